"""Packs riskcore's own source and pinned versions for the archive, and runs an archived copy.

Inputs are stored under their digests, so the archive holds each build once.
"""

import io
import os
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from riskcore._resources import shipped
from riskcore.errors import InputError, UnavailableError

SOURCE = "software/source.zip"
PINS = "software/requirements.txt"

# Later releases start an archived build as `python FOLDER CASE`, and rely on nothing else in it.
_MAIN = b"from riskcore.pipeline.reproduce import answer_case\n\nanswer_case()\n"
_SUFFIXES = (".py", ".html", ".css")
_MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_ERROR_CHARACTERS = 600  # shown, from the end of a failed run's error output


def source_files() -> dict[str, bytes]:
    """Return riskcore's modules and templates, laid out as in a checkout."""
    files = {}
    for root in (Path(__file__).parent.parent, shipped("templates")):
        for path in root.rglob("*"):
            inside = path.relative_to(root)
            if path.suffix in _SUFFIXES and "_shipped" not in inside.parts:
                name = f"{root.name}/{inside.as_posix()}"
                files[name] = path.read_bytes().replace(b"\r\n", b"\n")
    return dict(sorted(files.items()))


@cache
def build_files() -> dict[str, bytes]:
    """Return the inputs that keep this build: its source, and the libraries that it runs on."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as source:
        for name, content in ({"__main__.py": _MAIN} | source_files()).items():
            entry = zipfile.ZipInfo(name)  # dated 1980, so that one build has one digest
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            source.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return {SOURCE: packed.getvalue(), PINS: _pins().encode()}


def _pins() -> str:
    """List the installed version of every library that riskcore needs, at any remove."""
    installed: dict[str, str] = {}
    waiting, seen = [("riskcore", "")], set()
    while waiting:
        name, extra = waiting.pop()
        if (name, extra) in seen:
            continue
        seen.add((name, extra))
        try:
            package = distribution(name)
        except PackageNotFoundError:
            continue
        installed[name] = package.version
        for needed in map(Requirement, package.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(needed.name), each) for each in ("", *needed.extras)]
    installed.pop("riskcore", None)
    return "".join(f"{name}=={version}\n" for name, version in sorted(installed.items()))


def run_archived(inputs: Mapping[str, bytes], case: Path, python: Path | None, pins: str) -> None:
    """Run a report's archived build on the folder `case`. `pins` is where its pins are stored."""
    code = case.with_name("code")
    try:
        with zipfile.ZipFile(io.BytesIO(inputs[SOURCE])) as source:
            if sum(entry.file_size for entry in source.infolist()) > _MAX_UNPACKED_BYTES:
                raise zipfile.BadZipFile("it is too large")
            source.extractall(code)
    except zipfile.BadZipFile as error:
        fix = "Leave out --archived-code."
        raise InputError(f"the archived {SOURCE}", f"cannot be unpacked: {error}.", fix) from None

    # Isolated mode keeps the caller's own riskcore off the path, and the build needs no secret.
    command = [str(python or sys.executable), "-I", str(code), str(case)]
    kept = ("PATH", "HOME", "LANG", "TMPDIR", "TEMP", "SYSTEMROOT", "LD_LIBRARY_PATH")
    kept_too: tuple[str, ...] = (
        "DYLD_FALLBACK_LIBRARY_PATH",
        "WEASYPRINT_DLL_DIRECTORIES",
    )  # where Pango may be
    kept_too += ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")  # which decide how sums round
    environment = {name: os.environ[name] for name in (*kept, *kept_too) if name in os.environ}
    try:
        done = subprocess.run(command, env=environment, capture_output=True, check=False)
    except OSError as error:
        cause = f"cannot be run ({error.strerror})."
        raise InputError(command[0], cause, "Give --python a Python interpreter.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()[-_MAX_ERROR_CHARACTERS:]
        raise UnavailableError(
            f"The archived code did not run to its end: {said}\n  Fix: Install its libraries in a "
            f"new virtual environment with 'pip install -r {pins}', and give that environment's "
            "interpreter with --python."
        )
