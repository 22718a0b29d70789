"""Lists the versions of the software that a report's figures and bytes depend on."""

import contextlib
import hashlib
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from riskcore.archive.build import source_files

CODE = "riskcore code"

_LIBRARIES = """
    riskcore numpy scipy pandas pyarrow pgmpy oxidd pydantic tzdata babel jinja2 matplotlib
    pygraphviz pillow weasyprint pydyf fonttools pyphen font-source-sans-pro fontpkg-ibm-plex-serif
    fontpkg-noto-sans-devanagari fontpkg-noto-sans-thai noto-cjk-sans-jp-regular xlsxwriter pyhanko
"""


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, riskcore and its libraries, by name."""
    installed = {"python": platform.python_version()}
    for name in _LIBRARIES.split():
        with contextlib.suppress(PackageNotFoundError):
            installed[name] = version(name)
    system = f"{platform.system()} {platform.machine()}"
    return installed | _text_libraries() | {"system": system, CODE: _code()}


def _code() -> str:
    """Return a digest of the code, which tells apart two checkouts with one version number."""
    return hashlib.sha256(b"".join(source_files().values())).hexdigest()[:16]


def _text_libraries() -> dict[str, str]:
    """Return what the system has that decides the PDF's line breaks, fonts and packing."""
    import zlib

    installed = {"zlib": zlib.ZLIB_RUNTIME_VERSION}
    with contextlib.suppress(OSError, ImportError, AttributeError):
        from weasyprint.text.ffi import harfbuzz_subset, pango

        number = pango.pango_version()
        installed["pango"] = f"{number // 10000}.{number // 100 % 100}.{number % 100}"
        installed["font subsetter"] = "HarfBuzz" if harfbuzz_subset else "fontTools"
    return installed
