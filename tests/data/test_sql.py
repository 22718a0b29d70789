"""Real SQLite, PostgreSQL and MariaDB. For Oracle and SQL Server, the statements alone."""

import socket
from datetime import UTC, datetime
from itertools import cycle
from types import SimpleNamespace

import pandas as pd
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import mssql, oracle

from riskcore import data
from riskcore.config.records import Journal
from riskcore.data.formats import sql_dialects
from riskcore.data.records.table import read_record_table
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from tests.data.exports import unit
from tests.data.servers import mariadb_server
from tests.servers import postgres_server

PASSWORD = "p@ss/w:rd%41"
ODD = 'T"1; drop table x --'
TIMES = pd.date_range("2025-02-20", "2025-04-10", freq="h", tz="UTC")
VALUES = pd.Series(range(len(TIMES)), TIMES) % 17 + 91.125


@pytest.fixture(scope="module")
def postgres():
    pytest.importorskip("psycopg")
    with postgres_server(PASSWORD) as port:
        yield sa.URL.create("postgresql+psycopg", "plant", PASSWORD, "127.0.0.1", port, "postgres")


@pytest.fixture(scope="module")
def mariadb():
    pytest.importorskip("pymysql")
    with mariadb_server(PASSWORD, "Europe/Berlin") as port:
        yield sa.URL.create("mariadb+pymysql", "plant", PASSWORD, "127.0.0.1", port, "plant")


def as_written(url, monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    return f"{url.get_backend_name()}://plant:${{DB_PASSWORD}}@127.0.0.1:{url.port}/{url.database}"


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def database(request, tmp_path, monkeypatch):
    """An engine to fill, and the URL as a site file would give it."""
    if request.param == "sqlite":
        url, written = f"sqlite:///{tmp_path}/plant.db", "sqlite:///plant.db"
    else:
        url = request.getfixturevalue(request.param)
        written = as_written(url, monkeypatch)
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    return (
        lambda frame, name: frame.to_sql(name, engine, if_exists="replace", index=False)
    ), written


def site(folder, url, keys, tag="t"):
    source = f"source: {{url: '{url}', {keys}}}\n"
    return unit(folder, source + f"variables: {{t: {{tag: '{tag}', high: 110, key: true}}}}")


def pulled(folder, url, keys, tag="t", month="2025-03"):
    return data.pull(site(folder, url, keys, tag), Period.parse(month, "America/Chicago"))


def assert_has_the_values(found):
    expected = VALUES[:"2025-04-01 04:00"]
    assert list(found.samples["t"]["value"].items()) == list(expected.items())


@pytest.mark.parametrize(
    "times",
    [
        TIMES,
        TIMES.tz_localize(None),
        TIMES.strftime("%Y-%m-%dT%H:%M:%SZ"),
        TIMES.strftime("%d.%m.%Y %H:%M"),
        TIMES.as_unit("ms").asi8,
    ],
    ids=["aware", "naive", "ISO text", "other text", "epoch"],
)
def test_a_wide_table_with_awkward_names(tmp_path, database, times):
    fill, url = database
    if url.startswith("mariadb") and getattr(times, "tz", None):
        times = times.tz_localize(None)  # pandas cannot write a zone there; see the next test
    fill(pd.DataFrame({"Time Stamp": times, ODD: VALUES.to_numpy(), "select": 1}), "My Table")
    assert_has_the_values(pulled(tmp_path, url, "table: My Table, timezone: UTC", ODD))


def test_mariadbs_timestamps_are_instants_and_its_bits_are_numbers(tmp_path, mariadb, monkeypatch):
    hours = pd.date_range("2024-10-26 22:00:00.25", periods=6, freq="h", tz="UTC")  # clocks go back
    with sa.create_engine(mariadb, poolclass=sa.NullPool).begin() as connection:
        connection.exec_driver_sql("set time_zone = '+00:00'")
        connection.exec_driver_sql("create table bits (ts timestamp(3), t double, pump bit(1))")
        rows = [(f"{hour:%F %T.%f}", 90.5 + n, int(n != 4)) for n, hour in enumerate(hours)]
        connection.exec_driver_sql("insert into bits values (%s, %s, %s)", rows)
    for keys in ("table: bits", "query: select * from bits where ts >= :start"):
        found = data.pull(
            unit(
                tmp_path,
                f"source: {{url: '{as_written(mariadb, monkeypatch)}', {keys}}}\n"
                "variables: {t: {tag: t, high: 110, key: true}}\nother_tags: [pump]",
            ),
            Period.parse("2024-10", "America/Chicago"),
        )
        assert list(found.samples["t"].index) == list(hours)
        assert (found.minimum["pump"].min(), found.maximum["pump"].max()) == (0, 1)


def long_table():
    times = TIMES.tz_localize(None)
    good = pd.DataFrame({"tag": ODD, "ts": times, "value": VALUES.to_numpy(), "quality": 192})
    good.loc[::2, "tag"] = ODD.lower()
    bad = good.assign(value=500, quality=0)
    return pd.concat([good.assign(tag="other", value=1), bad[:9], good])


def test_a_long_table_with_quality(tmp_path, database):
    fill, url = database
    fill(long_table(), "history")
    found = pulled(tmp_path, url, "table: history, timezone: UTC", ODD)
    assert_has_the_values(found)
    fill(long_table()[::-1], "history")
    again = pulled(tmp_path, url, "table: history, timezone: UTC", ODD)
    assert again.quality.inputs == found.quality.inputs
    said = data.check(site(tmp_path, url, "table: history, timezone: UTC", ODD), "UTC")
    assert "2025-02-20 00:00 to 2025-04-10 00:00" in said[0]


def test_a_query_with_bound_times(tmp_path, database):
    fill, url = database
    fill(long_table(), "history")
    query = (
        "select ts, value as t from history where quality = 192 and tag not like 'oth%' "
        "and ts >= :start and ts < :end -- good rows;"
    )
    assert_has_the_values(pulled(tmp_path, url, f'query: "{query}", timezone: UTC', "t"))


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ("table: histroy", {}, "Did you mean 'history'"),
        ("table: history", {"tag": "othre"}, "Did you mean 'other'"),
        ("table: history", {"tag": "other", "month": "2028-01"}, "--period 2025-04"),
        ("query: select nothing from history", {}, "nothing"),
        ("query: 'select ts from history a, history b'", {}, "ambiguous"),
        ("query: select timeout(ts) from history", {}, "timeout"),
        ("query: select ts from history where count(ts) > 1", {}, "refused"),
        ("query: delete from history", {}, "refused"),
        ("query: 'select * from history where ts > :since'", {}, ":start"),
    ],
)
def test_bad_settings_are_input_errors(tmp_path, database, keys, options, message):
    fill, url = database
    fill(long_table(), "history")
    with pytest.raises(InputError, match=message):
        pulled(tmp_path, url, keys, **options)


def test_a_wrong_password_is_bad_input_and_is_not_repeated(tmp_path, postgres, monkeypatch):
    monkeypatch.setenv("DB", f"postgresql://plant:hunter2@127.0.0.1:{postgres.port}/postgres")
    with pytest.raises(InputError, match="authentication") as caught:
        pulled(tmp_path, "${DB}", "table: history")
    assert "hunter2" not in str(caught.value)


def test_a_server_that_is_down_may_be_retried(tmp_path):
    pytest.importorskip("psycopg")
    with socket.socket() as closed, pytest.raises(UnavailableError):
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        pulled(tmp_path, f"postgresql://plant@127.0.0.1:{port}/db", "table: history")


def test_a_password_in_the_site_file_is_refused_without_repeating_it(tmp_path):
    with pytest.raises(InputError, match="environment variable") as caught:
        site(tmp_path, "postgresql://plant:hunter2@127.0.0.1/db", "table: history")
    assert "hunter2" not in str(caught.value)


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        pulled(tmp_path, "sqlite:///plant.db", "table: history")
    assert list(tmp_path.iterdir()) == []


def test_a_slow_reply_times_out_and_may_be_retried(tmp_path, database):
    fill, url = database
    fill(long_table(), "history")
    slow = {
        "sqlite": "with recursive n(i) as (select 1 union all select i + 1 from n) "
        "select max(i) from n",
        "postgresql": "select pg_sleep(20)",
        "mariadb": "select sleep(20)",
    }[url.partition(":")[0]]
    with pytest.raises(UnavailableError, match="raise 'timeout'"):
        pulled(tmp_path, url, f"query: '{slow}', timeout: 1s")


def test_mariadb_tells_a_wrong_password_from_a_server_that_is_down(tmp_path, mariadb, monkeypatch):
    url = as_written(mariadb, monkeypatch)
    with socket.socket() as closed, pytest.raises(UnavailableError):
        closed.bind(("127.0.0.1", 0))
        pulled(tmp_path, url.replace(str(mariadb.port), str(closed.getsockname()[1])), "table: t")
    monkeypatch.setenv("DB_PASSWORD", "hunter2")
    with pytest.raises(InputError, match="Access denied"):
        pulled(tmp_path, url, "table: t")


@pytest.mark.parametrize("stored", ["TS", "Time Stamp", "ts", "DATE"])
def test_oracle_is_asked_for_a_name_as_it_stores_it(stored):
    dialect = oracle.dialect()
    name = sql_dialects.identifier(dialect.normalize_name(stored), dialect)
    statement = sa.select(sa.column(name)).select_from(sa.table(name))
    assert str(statement.compile(dialect=dialect)) == f'SELECT "{stored}" \nFROM "{stored}"'


@pytest.mark.parametrize("kind", ["DB_TYPE_TIMESTAMP_TZ", "DB_TYPE_TIMESTAMP_LTZ"])
def test_an_oracle_time_with_a_zone_is_the_instant_stored(tmp_path, monkeypatch, kind):
    """SQLite stands in for the server, and for a driver that drops the offset."""
    zoned = sql_dialects.column_type(SimpleNamespace(name=kind), oracle.dialect())
    plain = sql_dialects.column_type(SimpleNamespace(name="DB_TYPE_TIMESTAMP"), oracle.dialect())
    statement = sa.select(sa.column("ts", zoned), sa.column("t", plain))
    sent = str(statement.compile(dialect=oracle.dialect()))
    assert ("sys_extract_utc(ts)" in sent, plain) == (True, None)
    url = f"sqlite:///{tmp_path}/plant.db"
    stamps = [f"2025-03-10T{hour}:00:00-05:00" for hour in (12, 13, 14)]
    pd.DataFrame({"ts": stamps, "t": [100.0, 101.0, 102.0]}).to_sql("h", url, index=False)

    def fetched(cell):
        is_time = str(cell).startswith("2025-")
        return datetime.fromisoformat(cell).replace(tzinfo=None) if is_time else cell

    def like_oracle(connection, _):
        connection.row_factory = lambda _, row: tuple(map(fetched, row))
        connection.create_function(
            "sys_extract_utc", 1, lambda text: str(datetime.fromisoformat(text).astimezone(UTC))
        )

    types = cycle([zoned, plain])
    monkeypatch.setattr(sql_dialects, "column_type", lambda *_: next(types))
    sa.event.listen(sa.Engine, "connect", like_oracle)
    try:
        samples = pulled(tmp_path, url, "table: h, timezone: Europe/Berlin").samples["t"]
        log = read_record_table(Journal(url=url, table="h"), "Europe/Berlin")
    finally:
        sa.event.remove(sa.Engine, "connect", like_oracle)
    expected = [datetime(2025, 3, 10, hour, tzinfo=UTC) for hour in (17, 18, 19)]
    assert list(samples.index) == log.times("ts") == expected


@pytest.mark.parametrize(
    "query",
    [
        "select ts, value as t from history where quality = 192 and value > 1 order by ts desc",
        "WITH h AS (select * from history where quality = 192) "
        "select ts, 5 as x, value as t from h where value > 1",
    ],
)
def test_sql_server_gets_a_query_with_order_or_with_as_it_is_written(tmp_path, monkeypatch, query):
    """SQLite stands in for the server, and is sent what SQL Server would be."""
    can_be_wrapped, sent = sql_dialects.can_be_wrapped, set()
    assert can_be_wrapped("select * from history", mssql.dialect())
    monkeypatch.setattr(
        sql_dialects, "can_be_wrapped", lambda text, _: can_be_wrapped(text, mssql.dialect())
    )
    long_table().to_sql("history", f"sqlite:///{tmp_path}/plant.db")

    def note(connection, statement, *_):
        sent.add(str(statement.compile(dialect=mssql.dialect())).strip())

    sa.event.listen(sa.Engine, "before_execute", note)
    try:
        found = pulled(tmp_path, "sqlite:///plant.db", f"query: '{query}', timezone: UTC")
    finally:
        sa.event.remove(sa.Engine, "before_execute", note)
    assert_has_the_values(found)
    assert sent == {query}
