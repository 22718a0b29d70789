"""Finds a fleet's site files, its archive and its notice settings."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from riskcore.errors import InputError

__all__ = ["Fleet"]  # users' copies of the DAG files call `Fleet.from_environment`

NOTIFY_FILE = "notify.yaml"
_SITE_KEY = re.compile(rb"^[\s{]{0,4}\W?(units|timezone|currency)\W?\s*:", re.MULTILINE)
_ID = re.compile(rb"""^["']?id["']?\s*:\s*["']?([^\s"'#]+)""", re.MULTILINE)


@dataclass(frozen=True)
class Fleet:
    """The site files that a scheduler runs, and where their reports and notices go.

    Attributes
    ----------
    sites : pathlib.Path
        A site file, or a folder of them.
    archive : str
        A folder, or an address such as `s3://bucket/prefix`.
    notify : pathlib.Path or None
        notify.yaml, if notices are sent.
    """

    sites: Path
    archive: str
    notify: Path | None

    @classmethod
    def from_environment(cls, default_sites: Path) -> Self:
        """Read the fleet from RISKCORE_SITES, RISKCORE_ARCHIVE and RISKCORE_NOTIFY.

        Parameters
        ----------
        default_sites : pathlib.Path
            Used if RISKCORE_SITES is not set. The other two default to `reports` and
            `notify.yaml` beside the site files.
        """
        sites = Path(os.environ.get("RISKCORE_SITES") or default_sites).absolute()
        folder = sites if sites.is_dir() else sites.parent
        beside = folder / NOTIFY_FILE
        notify = os.environ.get("RISKCORE_NOTIFY") or (beside if beside.is_file() else None)
        archive = os.environ.get("RISKCORE_ARCHIVE") or str(folder / "reports")
        return cls(sites, archive, Path(notify) if notify else None)

    def site_files(self) -> list[Path]:
        """List the site files in the folder or one level down, leaving out other YAML files.

        A file is told by its keys and not by parsing it, so that a broken site is still found.
        """
        if not self.sites.is_dir():
            return [self.sites]
        candidates = [*self.sites.glob("*.*"), *self.sites.glob("*/*.*")]
        paths = sorted(path for path in candidates if self._is_site(path))
        if not paths:
            fix = "Set RISKCORE_SITES to the folder of your site files."
            raise InputError(str(self.sites), "holds no site file.", fix)
        return paths

    def _is_site(self, path: Path) -> bool:
        hidden = any(part.startswith(".") for part in path.relative_to(self.sites).parts)
        if hidden or path.suffix.lower() not in (".yaml", ".yml") or path.is_dir():
            return False
        try:
            text = _plain_bytes(path)
        except OSError:
            return True  # so that it is reported
        return not text.strip() or bool(_SITE_KEY.search(text))


def stated_id(path: Path) -> str | None:
    """Return the id that a site file gives, if that can be told without parsing it."""
    try:
        match = _ID.search(_plain_bytes(path))
        return match[1].decode() if match else None
    except (OSError, ValueError):
        return None


def _plain_bytes(path: Path) -> bytes:
    """Read a file so that its ASCII can be searched, even if it was saved as UTF-16."""
    return path.read_bytes().replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
