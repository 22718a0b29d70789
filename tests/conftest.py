import inspect
import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import yaml
from hypothesis import settings

from riskcore.cli import run_command
from tests.buckets import bucket, location, s3_endpoint  # noqa: F401

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

settings.register_profile("riskcore", derandomize=True, deadline=None, max_examples=40)
settings.load_profile("riskcore")

SERVER_FIXTURES = {"airflow", "bucket", "s3_endpoint", "postgres", "mariadb"}
SERVER_STARTERS = {
    "LocalAirflow",
    "browser_page",
    "download_page",
    "kerberos_realm",
    "mariadb_server",
    "postgres_server",
    "redis_server",
}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if isinstance(item, pytest.Function) and needs_a_server(item):
            item.add_marker("server")


def needs_a_server(test):
    """Tell whether a test takes a server's fixture, names one as a parameter, or starts one."""
    parameters = test.callspec.params.values() if hasattr(test, "callspec") else ()
    fixtures = {*test.fixturenames, *(each for each in parameters if isinstance(each, str))}
    names_used = set(inspect.unwrap(test.function).__code__.co_names)
    return bool(fixtures & SERVER_FIXTURES or names_used & SERVER_STARTERS)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the public data in ../shared, which is not part of the repository")
    return SHARED


@pytest.fixture(scope="session")
def published():
    """The figures of the papers' worked examples."""
    return yaml.safe_load((ROOT / "tests/published.yaml").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def riskcore():
    """Run the command line in a process of its own, as a user would."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "riskcore", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", **options)

    return run


@pytest.fixture(scope="session")
def in_process():
    """Run the command line without the seconds that a new process takes to import everything."""

    def run(*arguments):
        arguments = [str(each) for each in arguments]
        with (
            redirect_stdout(io.StringIO()) as stdout,
            redirect_stderr(io.StringIO()) as stderr,
            pytest.raises(SystemExit) as ended,
        ):
            run_command(arguments)
        status = ended.value.code
        return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())

    return run
