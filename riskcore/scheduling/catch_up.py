"""Finds the earlier months that a scheduled run takes up: missed ones, and incomplete ones."""

import json
import math
from dataclasses import dataclass, field

from riskcore._text import first_few
from riskcore.archive.revising import SITE_FILE
from riskcore.archive.store import Archive
from riskcore.config import Site
from riskcore.config.overrides import HIDDEN
from riskcore.errors import UnavailableError
from riskcore.period import Period
from riskcore.pipeline.publishing import issued_result
from riskcore.results import Result
from riskcore.results.change import IssuedReport
from riskcore.results.record import compact_json
from riskcore.storage import translate_storage_errors

# Choices of policy, which docs/operations.md states.
RECENT_MONTHS = 3
MAX_MISSED_MONTHS = 12
COMPLETE_COVERAGE = 0.999  # all but about 45 minutes of a month
MATERIAL_COVERAGE = 0.01
MATERIAL_LOSS_SHARE = 0.01
_SAME_COVERAGE = 1e-9


@dataclass(frozen=True)
class IncompleteMonth:
    """A recent month whose report lacks a unit or some data."""

    period: Period
    issued: IssuedReport
    site_json: str | None
    """The report's own site file with today's sources; None if the archive has lost it."""


@dataclass
class Backlog:
    """A site's months that need another run, and those that need a person."""

    missed: list[Period] = field(default_factory=list)
    incomplete: list[IncompleteMonth] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    """The text of each, by its subject."""


def find_backlog(location: str, site: Site, last: Period) -> Backlog:
    """Look through a site's months from its first report up to `last`.

    A month whose highest revision was withdrawn is left to whoever withdrew it.
    """
    archive, backlog = Archive(location), Backlog()
    with translate_storage_errors(archive.storage, "cannot be read"):
        ledger = archive.history(site.id)
        reported = sorted({entry.period for entry in ledger.entries if entry.period <= str(last)})
        months = Period.parse_range(f"{reported[0]}..{last}", site.timezone) if reported else []
        too_old: list[str] = []
        for age, period in enumerate(reversed(months)):
            revisions, is_recent = ledger.revisions(str(period)), age < RECENT_MONTHS
            if not revisions:
                since_last_report = str(period) > reported[-1]
                if is_recent or (since_last_report and age < MAX_MISSED_MONTHS):
                    backlog.missed.insert(0, period)
                else:
                    too_old.insert(0, str(period))
            elif is_recent and not ledger.withdrawals(entry := revisions[-1]):
                try:
                    issued = IssuedReport.model_validate_json(issued_result(archive, entry))
                except UnavailableError:  # publishing names the damage, and so does verifying
                    continue
                if is_incomplete(issued):
                    manifest = archive.manifest(entry)
                    stored = manifest and archive.input(manifest.inputs.get(SITE_FILE, ""))
                    site_json = _with_todays_sources(stored, site, issued) if stored else None
                    backlog.incomplete.insert(0, IncompleteMonth(period, issued, site_json))
    if too_old:
        backlog.warnings[f"{site.id} has no report up to {too_old[-1]}"] = (
            f"These months have no report, and are too old to be tried unasked: "
            f"{first_few(too_old, 24)}.\n  Fix: If they need one, run a backfill."
        )
    return backlog


def is_incomplete(report: IssuedReport) -> bool:
    """Tell whether data that arrives later could add to a report."""
    lacks_data = any(unit.coverage < COMPLETE_COVERAGE for unit in report.units)
    return lacks_data or bool(report.not_assessed)


def lost_data(issued: IssuedReport, result: Result) -> list[str]:
    """Return the units for which the sources now give less than the report already has."""
    now = {unit.id: unit.coverage for unit in result.units}
    return [u.id for u in issued.units if now.get(u.id, -1) < u.coverage - _SAME_COVERAGE]


def late_data_matters(issued: IssuedReport, result: Result) -> bool:
    """Tell whether data has arrived since a report, and moves it enough to be worth a revision."""
    before = {unit.id: unit.coverage for unit in issued.units}
    if any(unit.id not in before for unit in result.units):
        return True
    gain = max(unit.coverage - before[unit.id] for unit in result.units)
    losses = (issued.expected_loss, result.expected_loss), (issued.annual_loss, result.annual_loss)
    return gain > _SAME_COVERAGE and (
        gain >= MATERIAL_COVERAGE - _SAME_COVERAGE
        or (issued.verdict, issued.episode_count) != (result.verdict, result.episode_count)
        or not all(math.isclose(*pair, rel_tol=MATERIAL_LOSS_SHARE) for pair in losses)
    )


def _with_todays_sources(stored: bytes, site: Site, issued: IssuedReport) -> str:
    """Return a report's site file, so that later edits of limits and costs do not reach back.

    A unit is taken from today's file if it was not assessed, since its keys may have been the
    fault, or if the archive's copy hides one of its settings as a secret.
    """
    document, today = json.loads(stored), site.written()
    units = {unit.id: unit.written() for unit in site.units}
    assessed = {unit.id for unit in issued.units}
    for position, old in enumerate(document["units"]):
        if new := units.get(str(old["id"])):
            kept = old | {"source": new["source"]} if "source" in old and "source" in new else old
            usable = str(old["id"]) in assessed and HIDDEN not in json.dumps(kept)
            document["units"][position] = kept if usable else new
    for key in ("signing", "report", "actions"):
        document.pop(key, None)
        if key in today:
            document[key] = today[key]
    return compact_json(document).decode()
