"""Opens a table or query of a SQL database as a grid. Nothing is ever committed."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy import exc

from riskcore.config.sources import TableSource
from riskcore.config.types import EnvText
from riskcore.data.formats import sql_dialects
from riskcore.data.formats.grid import Batch, Grid, Row
from riskcore.data.formats.sql_dialects import identifier
from riskcore.data.parsing.cells import as_text
from riskcore.errors import InputError, SignInError, UnavailableError, suggest

_BATCH_CELLS = 200_000
_SAMPLE_ROWS = 500
_SIGN_IN_FAULT = re.compile(r"authentication|password|access denied|login failed", re.IGNORECASE)


class Database(Grid):
    """A database table or query, read as a grid."""

    named = True

    def __init__(self, source: TableSource, connection: sa.Connection, bounds: dict[str, datetime]):
        self.name = f"table {source.table}" if source.table else "the query"
        self.title = source.table or "query"
        self.form = f"a database ({connection.dialect.name})"
        self.connection = connection
        self.filters: list[Any] = []
        self.order: list[int] = []
        self.verbatim: sa.TextClause | None = None
        """A query that must run as it is written, so that the server cannot narrow it."""
        self.origin: sa.FromClause
        if source.table:
            self.origin = _table(source, connection)
        else:
            query = _query(source, bounds)
            self.origin = query.columns().subquery("source")
            if not sql_dialects.can_be_wrapped(query.text, connection.dialect):
                self.verbatim = query
        probe = self.select(sa.literal_column("*")).limit(_SAMPLE_ROWS)
        names_only = connection.dialect.name == "oracle"  # its driver may refuse a named zone
        if names_only:
            probe = probe.where(sa.false())
        with connection.execute(probe if self.verbatim is None else self.verbatim) as result:
            self.names = list(result.keys())
            codes = [column[1] for column in result.cursor.description]
            self.sample = result.fetchmany(_SAMPLE_ROWS)
        self._types = [sql_dialects.column_type(code, connection.dialect) for code in codes]
        if names_only or any(self._types):
            typed = self.select(*map(self.column, range(len(codes)))).limit(_SAMPLE_ROWS)
            self.sample = connection.execute(typed).all()
        self.head = [self.names, *([as_text(cell).strip() for cell in row] for row in self.sample)]

    def column(self, position: int) -> sa.ColumnClause[Any]:
        name = identifier(self.names[position], self.connection.dialect)
        return sa.column(name, self._types[position])

    def select(self, *what: Any) -> sa.Select[Any]:
        return sa.select(*what).select_from(self.origin).where(*self.filters)

    def _stream(self, columns: Sequence[int]) -> Iterator[Sequence[Any]]:
        query = self.select(*map(self.column, columns)).order_by(*map(self.column, self.order))
        options = {"yield_per": (size := max(_BATCH_CELLS // len(columns), 100))}
        statement = query if self.verbatim is None else self.verbatim
        with self.connection.execute(statement, execution_options=options) as result:
            chosen = result if self.verbatim is None else result.columns(*columns)
            for rows in chosen.partitions(size):
                yield rows
                sql_dialects.restart_wait(self.connection)

    def rows(self) -> Iterator[Row]:
        yield self.names
        for rows in self._stream(range(len(self.names))):
            yield from ([as_text(cell) for cell in row] for row in rows)

    def batches(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Batch]:
        for rows in self._stream(columns):
            cells = dict(zip(columns, map(_array, zip(*rows, strict=True)), strict=True))
            yield Batch(start, cells)
            start += len(rows)


def _array(values: Sequence[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if kinds in ({float}, {str}, {datetime}):
        return pa.array(values)
    return pa.array([as_text(value) for value in values], pa.string())


def _table(source: TableSource, connection: sa.Connection) -> sa.TableClause:
    assert source.table
    inspector = sa.inspect(connection)
    schema, _, name = source.table.rpartition(".")
    dialect = connection.dialect
    schemas = [identifier(each, dialect) for each in inspector.get_schema_names()] if schema else []
    for within, table in ((None, source.table), (schema or None, name)):
        quoted = identifier(within, dialect) if within else None
        if (not within or quoted in schemas) and inspector.has_table(table, within):
            return sa.table(identifier(table, dialect), schema=quoted)
    known = inspector.get_table_names() + inspector.get_view_names()
    fix = suggest(name, known) if known else "Check the name, and write it as schema.name."
    raise source.error(f"the database has no table '{source.table}'.", fix, "table")


def _query(source: TableSource, bounds: dict[str, datetime]) -> sa.TextClause:
    assert source.query
    if re.match(r"(?i)\s*(?:insert|update|delete|merge|drop|alter|truncate|exec)", source.query):
        raise source.error("the query is refused: it is no SELECT.", "Write a SELECT.", "query")
    text = sa.text(source.query.strip().removesuffix(";") + "\n")
    wanted = set(text.compile().params)
    if unknown := sorted(wanted - set(bounds)):
        fix = r"Use only :start and :end, and write any other colon as \:."
        raise source.error(f"the query has a parameter :{unknown[0]}.", fix, "query")
    return text.bindparams(**{name: bounds[name] for name in wanted})


@contextmanager
def database(source: TableSource, start: datetime, end: datetime) -> Iterator[Database]:
    """Open the source's table. `start` and `end` fill the query's parameters of those names."""
    url = _url(source)
    try:
        options = sql_dialects.connect_arguments(url, source.timeout)
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    except (ImportError, exc.ArgumentError, ValueError):
        raise source.error(
            f"there is no driver for '{url.drivername}'.",
            "Install one: 'psycopg[binary]' for PostgreSQL, or 'pymysql' for MariaDB and MySQL.",
            "url",
        ) from None
    connected = False
    try:
        with engine.connect() as connection:
            connected = True
            sql_dialects.prepare_session(connection, source.timeout)
            yield Database(source, connection, {"start": start, "end": end})
    except exc.SQLAlchemyError as error:
        raise _explained(source, url, error, connected) from None
    finally:
        engine.dispose()


def _url(source: TableSource) -> sa.URL:
    assert source.url
    place = source.place("url")
    written = re.sub(
        r"(?<=:)\$\{\w+\}(?=@)",  # a password may hold characters that mean something in a URL
        lambda match: quote(EnvText(match[0]).reveal(place), safe=""),
        source.url.written,
    )
    text = EnvText(written).reveal(place)
    if not find_spec("MySQLdb"):  # SQLAlchemy's default, which needs a compiler to install
        text = re.sub(r"^(mysql|mariadb)://", r"\1+pymysql://", text)
    try:
        url = sa.make_url(re.sub(r"^postgres(?:ql)?://", "postgresql+psycopg://", text))
    except (exc.ArgumentError, ValueError):
        fix = "Write it as postgresql://user:${PASSWORD}@host/database or sqlite:///file.db."
        raise InputError(place, "is not a database URL.", fix) from None
    if url.get_backend_name() != "sqlite":
        return url
    path = (source.url.folder / Path(url.database or "")).absolute()
    if not path.is_file():
        raise InputError(place, "the SQLite file does not exist.", "Correct its path.")
    return url.set(database=path.as_uri(), query={"mode": "ro", "uri": "true"})


def _explained(
    source: TableSource, url: sa.URL, error: exc.SQLAlchemyError, connected: bool
) -> Exception:
    assert source.url
    said = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    said = source.url.redact(said)
    for secret in filter(None, (url.password, url.query.get("password"))):
        said = said.replace(str(secret), "***")
    if sql_dialects.may_pass(error, url, connected=connected):
        hint = " If it is only slow, raise 'timeout'." if connected else ""
        place = source.place("url")
        return UnavailableError(f"{place}: the database did not answer ({said}).{hint}")
    fix = "Check 'url', the account's rights, and the table or query."
    refused = SignInError if _SIGN_IN_FAULT.search(said) else InputError
    return refused(source.place(), f"the database refused ({said}).", fix)
