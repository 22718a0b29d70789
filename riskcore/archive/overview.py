"""Reads what a list of reports shows beyond the ledger, from a result of any release."""

from contextlib import suppress

from pydantic import ValidationError

from riskcore.archive.manifest import RESULT, Manifest
from riskcore.archive.store import Archive
from riskcore.results.decisions import Verdict
from riskcore.results.notices import marks_a_draft
from riskcore.results.record import Notice, Record

DRAFT_MEANING = "A draft rests on placeholders, so its figures are not the plant's."


class UnitOverview(Record):
    """A unit's level and verdict."""

    name: str
    annual_loss: float
    verdict: Verdict | None
    notices: list[Notice]


class Overview(Record):
    """A report's method, and its units."""

    method: int = 1
    units: list[UnitOverview]

    @property
    def draft(self) -> bool:
        return any(marks_a_draft(notice) for unit in self.units for notice in unit.notices)


def read_overview(archive: Archive, manifest: Manifest | None, folder: str) -> Overview | None:
    """Return the overview of the report in a folder, or None if its result is not sound."""
    name = f"{folder}/{RESULT}".lstrip("/")
    if content := archive.checked(name, manifest.files.get(RESULT) if manifest else None):
        with suppress(ValidationError):
            return Overview.model_validate_json(content)
    return None
