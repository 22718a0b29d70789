"""The `riskcore` command. Each module of this package holds one or a few subcommands."""

import gc
import io
import os
import sys
from importlib.metadata import version as installed_version
from typing import Annotated

import typer

from riskcore.cli.backtest import backtest
from riskcore.cli.fault_tree import fault_tree
from riskcore.cli.import_lopa import import_lopa
from riskcore.cli.inspect import inspect
from riskcore.cli.network import network
from riskcore.cli.output import Verbose, print_error
from riskcore.cli.reproduce import reproduce
from riskcore.cli.review import approve, withdraw
from riskcore.cli.roll_up import roll_up
from riskcore.cli.run import run
from riskcore.cli.serve import serve
from riskcore.cli.start import check, demo, example, init, schema
from riskcore.cli.token import token
from riskcore.cli.verify import verify
from riskcore.cli.what_if import what_if
from riskcore.errors import InputError, UnavailableError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for command in (
    demo,
    example,
    init,
    import_lopa,
    check,
    inspect,
    run,
    what_if,
    backtest,
    roll_up,
    fault_tree,
    network,
    verify,
    reproduce,
    approve,
    withdraw,
    serve,
    schema,
):
    app.command()(command)
app.add_typer(token)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"riskcore {installed_version('riskcore')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Monthly economic risk reports for process plants, from historian data."""


def main() -> None:
    """Set up the process, and run its command line."""
    gc.set_threshold(100_000, 50)  # imports and page layout make many objects and little garbage
    sys.setswitchinterval(0.0005)  # or a thread that imports holds up each step of the reading
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no stage uses more, and idle ones spin
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console lacks some letters
    try:
        run_command()
    finally:
        gc.freeze()  # so that the interpreter does not search every object as it exits


def run_command(arguments: list[str] | None = None) -> None:
    """Run a subcommand. Exit with 0 if done, 1 on a failed check or an outage, 2 on bad input."""
    try:
        app(arguments, prog_name="riskcore")
    except InputError as error:
        print_error(error)
        sys.exit(2)
    except UnavailableError as error:
        print_error(error)
        sys.exit(1)
