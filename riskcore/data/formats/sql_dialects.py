"""Holds what differs between SQL servers: names, types, time-outs and the meaning of errors."""

import math
import re
import time
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc
from sqlalchemy.types import TypeDecorator, TypeEngine

CONNECT_SECONDS = 30
_MYSQL = ("mysql", "mariadb")
_MYSQL_TIMESTAMP, _MYSQL_BIT = 7, 16  # the column types of its client protocol
_ORACLE_ZONED = ("DB_TYPE_TIMESTAMP_TZ", "DB_TYPE_TIMESTAMP_LTZ")  # as its drivers name them
# Too many connections, shutdown, user's limits, lock wait, deadlock, killed, and time limits.
_MYSQL_PASSING = {1040, 1053, 1203, 1226, 1205, 1213, 1317, 1927, 1969, 3024}
_MYSQL_PASSING |= {2002, 2003, 2005, 2006, 2013, 2055}  # the client's: no or a lost connection
# SQLSTATE: connection, rollback, resources, cancelled or shut down, lock, and ODBC's time-outs.
_PASSING_STATES = ("08", "40", "53", "57", "55P03", "HYT")
_PASSING_WORDS = re.compile(
    r"timed out|time-?out (?:expired|of)|deadlock|is locked|^interrupted|dbprocess is dead"
    r"|ORA-0(?:1013|1555|3113|3114|3156)|DPY-40(?:11|24)",
    re.IGNORECASE,
)
_SETTINGS_FAULT = re.compile(
    r"authentication|password|does not exist|access denied|login failed|unable to open|pg_hba"
    r"|invalid connection|data source name not found|can't open lib|ORA-(?:01017|28000)",
    re.IGNORECASE,
)


def connect_arguments(url: sa.URL, timeout: timedelta) -> dict[str, Any]:
    """Return the driver's time-outs, apart from any that the URL sets."""
    seconds = math.ceil(timeout.total_seconds())
    connect = min(seconds, CONNECT_SECONDS)
    sockets = {"connect_timeout": connect, "read_timeout": seconds, "write_timeout": seconds}
    libpq = {"connect_timeout": connect, "keepalives_idle": 60}  # to notice a server that is gone
    by_driver: dict[str, dict[str, Any]] = {
        "psycopg": libpq,
        "psycopg2": libpq,
        "pymysql": sockets,
        "mysqldb": sockets,
        "mariadbconnector": sockets,
        "mysqlconnector": {"connection_timeout": seconds},
        "pyodbc": {"timeout": connect},
        "pymssql": {"login_timeout": connect, "timeout": seconds},
        "oracledb": {"tcp_connect_timeout": connect},
    }
    arguments = by_driver.get(url.get_driver_name(), {})
    return {key: value for key, value in arguments.items() if key not in url.query}


def prepare_session(connection: sa.Connection, timeout: timedelta) -> None:
    """Make the session read-only, and limit the wait for each reply, where the server can."""
    dialect, seconds = connection.dialect, timeout.total_seconds()
    driver: Any = connection.connection.driver_connection
    milliseconds = min(math.ceil(1000 * seconds), 2**31 - 1)
    if dialect.name == "postgresql":
        connection.execution_options(postgresql_readonly=True)
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")
    elif dialect.name in _MYSQL:
        connection.exec_driver_sql("START TRANSACTION READ ONLY")
    elif dialect.name == "oracle":
        driver.call_timeout = milliseconds
    elif dialect.driver == "pyodbc":
        driver.timeout = math.ceil(seconds)
    elif dialect.name == "sqlite":
        info = connection.info
        driver.set_progress_handler(lambda: time.monotonic() - info["asked"] > seconds, 100_000)
        sa.event.listen(connection, "before_cursor_execute", lambda *_: restart_wait(connection))


def restart_wait(connection: sa.Connection) -> None:
    """Note that a new reply is awaited, for SQLite, which has no time-out of its own."""
    connection.info["asked"] = time.monotonic()


def identifier(name: str, dialect: sa.Dialect) -> sa.quoted_name:
    """Quote a name as the server spells it. SQLAlchemy shows Oracle's capitals in lower case."""
    if dialect.requires_name_normalize:
        name = dialect.denormalize_name(name)
    return sa.quoted_name(str(name), True)


def can_be_wrapped(query: str, dialect: sa.Dialect) -> bool:
    """Tell whether a query may stand in a FROM clause. SQL Server allows no WITH or ORDER there."""
    return dialect.name != "mssql" or not re.search(r"(?i)\b(?:with|order|option)\b", query)


class _MysqlInstant(TypeDecorator[datetime]):
    """A TIMESTAMP, read as the instant that is stored and not in the connection's time zone."""

    impl = sa.types.NullType
    cache_ok = True

    def column_expression(self, column: Any) -> Any:
        return sa.func.unix_timestamp(column, type_=self)

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        if not value:  # the zero date stands for none
            return None
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(value * 10**6))


class _MysqlBits(TypeDecorator[int]):
    """A BIT, which most drivers give as bytes."""

    impl = sa.types.NullType
    cache_ok = True

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> int | None:
        return int.from_bytes(value) if isinstance(value, bytes | bytearray) else value


class _OracleInstant(TypeDecorator[datetime]):
    """A TIMESTAMP WITH (LOCAL) TIME ZONE, read in UTC, since the driver drops its offset."""

    impl = sa.types.NullType
    cache_ok = True

    def column_expression(self, column: Any) -> Any:
        return sa.func.sys_extract_utc(column, type_=self)

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        return value.replace(tzinfo=UTC) if value else None


def column_type(type_code: object, dialect: sa.Dialect) -> TypeEngine[Any] | None:
    """Return a type for a column that the driver would give wrongly, or else None."""
    if getattr(type_code, "name", None) in _ORACLE_ZONED:
        return _OracleInstant()
    if dialect.name not in _MYSQL:
        return None
    if type_code == _MYSQL_TIMESTAMP:
        return _MysqlInstant()
    return _MysqlBits() if type_code == _MYSQL_BIT else None


def may_pass(error: exc.SQLAlchemyError, url: sa.URL, *, connected: bool) -> bool:
    """Tell a fault that a retry may cure from a wrong setting, by the server's code if it has one.

    The class of the exception does not tell: MariaDB's drivers raise `OperationalError` for both.
    """
    if not isinstance(error, exc.DBAPIError):
        return isinstance(error, exc.TimeoutError)
    first = next(iter(getattr(error.orig, "args", ())), None)
    code = getattr(error.orig, "errno", first)
    if url.get_backend_name() in _MYSQL and isinstance(code, int):
        return code in _MYSQL_PASSING
    state = getattr(error.orig, "sqlstate", None) or getattr(error.orig, "pgcode", None)
    if url.get_driver_name() == "pyodbc":
        state = first
    if connected and isinstance(state, str):
        return state.startswith(_PASSING_STATES)
    if connected:
        return error.connection_invalidated or bool(_PASSING_WORDS.search(str(error.orig)))
    return not _SETTINGS_FAULT.search(str(error.orig))
