"""Prints and writes the commands' output: results to standard output, the rest to error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from riskcore._logging import is_log_shown, show_log
from riskcore._text import escape_controls
from riskcore.errors import InputError


def say(text: object = "") -> None:
    """Print a line of results, with any terminal control code spelt out."""
    print(escape_controls(text), flush=True)


def print_error(error: object) -> None:
    """Print an error to standard error."""
    print(f"Error: {escape_controls(error)}", file=sys.stderr)


@contextmanager
def progress(title: str) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with each step: a spinner on a terminal, else a line a step."""
    if is_log_shown() or not sys.stderr.isatty():
        yield lambda step: print(escape_controls(f"{title}: {step}"), file=sys.stderr, flush=True)
        return

    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task(escape_controls(title))
        yield lambda step: shown.update(task, description=escape_controls(f"{title}: {step}"))


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Verbose = Annotated[
    bool,
    typer.Option("--verbose", "-v", callback=show_log, help="Log each step, and how long it took."),
]


def differing(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Return the files that are already there with other content."""
    paths = {folder / name: content for name, content in files.items()}
    return [
        path for path, content in paths.items() if path.is_file() and path.read_bytes() != content
    ]


def write_missing(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write those of the files that are not yet in the folder, each whole or not at all."""
    for name, content in files.items():
        if not (folder / name).is_file():
            write_whole(folder / name, content)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        cause = f"cannot be written ({error.strerror})."
        raise InputError(str(path), cause, "Choose a folder that you can write to.") from None


def say_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table in plain columns, which no terminal width cuts short."""

    def cell(value: str | float | None) -> str:
        return "-" if value is None else value if isinstance(value, str) else f"{value:.6g}"

    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [min(max(map(len, column)), 48) for column in zip(*lines, strict=True)]
    say()
    for line in lines:
        say("  ".join(map(str.ljust, line, widths)).rstrip())


def say_json(document: Any) -> None:
    """Print a document as strict JSON."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_note(text: str) -> None:
    """Print a remark to standard error."""
    print(escape_controls(text), file=sys.stderr)


def export_ending(path: Path, allowed: Sequence[str]) -> str:
    """Return the file's ending, refusing one that names no export format."""
    if path.suffix.lower() not in allowed:
        fix = f"End the name in one of: {', '.join(allowed)}."
        raise InputError(str(path), "does not name a format to export to.", fix)
    return path.suffix.lower()


def export(path: Path, content: str | bytes) -> None:
    """Write an exported model or chart, refusing to overwrite a different file."""
    files = {path.name: content.encode() if isinstance(content, str) else content}
    if differing(path.parent, files):
        raise InputError(str(path), "already exists.", "Choose another name, or remove that file.")
    write_missing(path.parent, files)
    print_note(f"Wrote {path}")
