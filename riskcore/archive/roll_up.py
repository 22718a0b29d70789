"""Gathers a roll-up from the archive alone: each month's revision in force, once it is checked."""

from collections.abc import Sequence

from pydantic import ValidationError

from riskcore.archive.ledger_checks import check_revision, check_successor
from riskcore.archive.manifest import RESULT, LedgerEntry
from riskcore.archive.report_checks import ReportChecks, Standing
from riskcore.archive.site_ledger import SiteLedger
from riskcore.archive.store import Archive, entry_name
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.report.roll_up_table import table_rows
from riskcore.results import Result
from riskcore.results.roll_up import RolledSite, RollUp, UsedMonth
from riskcore.storage import translate_storage_errors

MAX_MONTHS = 120


def roll_up(
    archive: Archive, sites: Sequence[str], period: str, trusted: tuple[bytes, ...] = ()
) -> RollUp:
    """Read the sites' reports on a range of months, such as 2025-01..2025-12.

    A report's own files, ledger entry, reviews and signatures are checked; its inputs are not.
    """
    periods = Period.parse_range(period, "UTC")
    if len(periods) > MAX_MONTHS:
        raise InputError("period", f"'{period}' is over {MAX_MONTHS} months.", "Give fewer.")
    with translate_storage_errors(archive.storage, "cannot be read"):
        rolled = [_site(archive, site, list(map(str, periods)), trusted) for site in sites]
    return RollUp(periods, sorted(rolled, key=lambda site: (site.name.casefold(), site.id)))


def _site(
    archive: Archive, site_id: str, periods: list[str], trusted: tuple[bytes, ...]
) -> RolledSite:
    ledger = archive.history(site_id)
    site = RolledSite(site_id, ledger.entries[-1].headline.name if ledger.entries else site_id)
    site.faults += [
        f"{entry_name(site_id, number)} is missing or altered, so a revision may be overlooked"
        for number in range(1, ledger.next_sequence)
        if number not in ledger.by_sequence
    ]
    for period in periods:
        entry = ledger.in_force(period)
        if entry is None:
            site.absent[period] = "Withdrawn" if ledger.revisions(period) else "Missing"
            continue
        checks = ReportChecks(archive, trusted)
        if result := _checked_result(checks, entry, ledger):
            _add_month(site, entry, result, checks.findings.standing[entry.folder])
        else:
            site.absent[period] = "Failed its check"
            site.faults.append(str(checks.findings.faults[0]))
    return site


def _checked_result(checks: ReportChecks, entry: LedgerEntry, ledger: SiteLedger) -> Result | None:
    """Return a report's result, or None with the faults in `checks`."""
    archive = checks.archive
    findings = checks.findings
    manifest = check_revision(checks, entry, ledger)
    check_successor(checks, entry, ledger)
    if archive.sound_entry(entry.site, entry.sequence) is None:
        findings.fault("altered", entry_name(entry.site, entry.sequence))
    if findings.faults or manifest is None:
        return None
    try:
        return Result.model_validate_json(archive.file(manifest, RESULT) or b"")
    except ValidationError:
        findings.fault("altered", f"{entry.folder}/{RESULT}", "this riskcore cannot read it")
        return None


def _add_month(site: RolledSite, entry: LedgerEntry, result: Result, standing: Standing) -> None:
    is_new_method = site.latest is not None and site.latest.method != result.method
    month = UsedMonth(
        folder=entry.folder,
        manifest=entry.manifest,
        currency=result.currency,
        point=result.trend[-1].model_copy(update={"method_changed": is_new_method}),
        draft=result.draft,
        approved=bool(standing.approvals),
        outdated=bool(standing.changed_months),
    )
    site.used[entry.period] = month
    site.name = result.name
    site.latest = result
    site.rows += table_rows(result, month)
    for unit in result.units:
        site.indicators |= {(each.month, unit.id): each for each in unit.indicators}
