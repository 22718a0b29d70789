"""The `riskcore` command. Each module of this package holds one or a few subcommands."""

import gc
import io
import os
import sys
from pathlib import Path

from riskcore.cli.fault_tree import fault_tree
from riskcore.cli.output import print_error
from riskcore.errors import InputError, UnavailableError

_PLAIN_FLAGS = {"--json", "--cut-sets"}


def main() -> None:
    """Run the command. Exit with 0 if done, 1 on a failed check or an outage, 2 on bad input."""
    gc.set_threshold(100_000, 50)  # imports and page layout make many objects and little garbage
    sys.setswitchinterval(0.0005)  # or a thread that imports holds up each step of the reading
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no stage uses more, and idle ones spin
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console lacks some letters
    try:
        _run(sys.argv[1:])
    except InputError as error:
        print_error(error)
        sys.exit(2)
    except UnavailableError as error:
        print_error(error)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # a reader such as `head` has left, so nothing more may be flushed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        gc.freeze()  # so that the interpreter does not search every object as it exits


def _run(arguments: list[str]) -> None:
    """Run a subcommand. `fault-tree FILE [--json] [--cut-sets]` is called without the parser.

    Scripts run that once for each of many trees. Typer's parser imports pydantic, which takes
    longer than most trees take to solve.
    """
    match arguments:
        case ["fault-tree", file, *flags] if _is_readable(file) and set(flags) <= _PLAIN_FLAGS:
            fault_tree(Path(file), cut_sets="--cut-sets" in flags, as_json="--json" in flags)
        case _:
            from riskcore.cli.app import app

            app(prog_name="riskcore")


def _is_readable(argument: str) -> bool:
    return not argument.startswith("-") and os.access(argument, os.R_OK)
