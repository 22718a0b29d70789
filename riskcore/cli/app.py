"""Joins the subcommands into one Typer application."""

from typing import Annotated

import typer

from riskcore.cli.backtest import backtest
from riskcore.cli.fault_tree import fault_tree
from riskcore.cli.import_lopa import import_lopa
from riskcore.cli.inspect import inspect
from riskcore.cli.network import network
from riskcore.cli.output import Verbose
from riskcore.cli.reproduce import reproduce
from riskcore.cli.review import approve, withdraw
from riskcore.cli.run import run
from riskcore.cli.serve import serve
from riskcore.cli.start import check, demo, init, schema
from riskcore.cli.token import token
from riskcore.cli.verify import verify
from riskcore.cli.what_if import what_if

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for command in (
    demo,
    init,
    import_lopa,
    check,
    inspect,
    run,
    what_if,
    backtest,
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
        from importlib.metadata import version as installed_version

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
