"""Words the notices of a published report, a breached tolerance, a roll-up and a fault."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from riskcore._ranking import ranked
from riskcore.archive.overview import DRAFT_MEANING
from riskcore.notify.settings import Event
from riskcore.report import formats
from riskcore.results import Result, UnitResult
from riskcore.results.change import IssuedReport
from riskcore.results.decisions import VERDICT_NAMES
from riskcore.results.record import Record
from riskcore.results.roll_up import RollUp

_MAX_UNITS = 5


class UnitLevel(TypedDict):
    """One unit in a receipt."""

    name: str
    annual_loss: float
    verdict: str | None


class Receipt(TypedDict):
    """The summary of a published report that notices and downstream Airflow tasks are given."""

    site: str
    name: str
    period: str
    report: str
    currency: str
    expected_loss: float
    annual_loss: float
    verdict: str | None
    complete: bool
    warnings: int
    breaches: list[str]
    draft: NotRequired[bool]
    """Whether it rests on placeholders."""
    units: NotRequired[list["UnitLevel"]]
    """Up to five, highest risk level first."""
    supersedes: NotRequired[int | None]
    """The number of the revision that this one replaces."""
    remarks: NotRequired[list[str]]
    """What moved since that revision and why, and what is left to do."""
    earlier: NotRequired[list["Receipt"]]
    """The reports on earlier months that the same task published first."""


class Message(Record):
    """One notice, ready to be sent to whoever wants its event."""

    event: Event
    key: str
    """The same whenever the same thing is announced."""
    site: str | None
    subject: str
    text: str
    details: dict[str, Any] = {}


def report_receipt(
    result: Result,
    folder: str,
    superseded: IssuedReport | None = None,
    remarks: Sequence[str] = (),
) -> Receipt:
    """Summarise a published report for notices and downstream tasks."""
    old = result.revision.supersedes
    return {
        "site": result.site,
        "name": result.name,
        "period": result.period,
        "report": f"{folder}/report.pdf",
        "currency": result.currency,
        "expected_loss": result.expected_loss,
        "annual_loss": result.annual_loss,
        "verdict": result.verdict,
        "complete": result.complete,
        "warnings": sum(n.level == "warning" for x in (result, *result.units) for n in x.notices),
        "breaches": _breaches(result),
        "draft": result.draft,
        "units": [
            {"name": unit.name, "annual_loss": unit.annual_loss, "verdict": unit.verdict}
            for unit in _by_level(result)[:_MAX_UNITS]
        ],
        "supersedes": old.number if old else None,
        "remarks": [*_what_moved(result, superseded), *result.revision.differences, *remarks],
    }


def _by_level(result: Result) -> list[UnitResult]:
    return ranked(result.units, lambda unit: unit.annual_loss, name=lambda unit: unit.name)


def _verdict_name(verdict: str | None) -> str:
    return next((name for key, name in VERDICT_NAMES.items() if key == verdict), "Not judged")


def _what_moved(result: Result, before: IssuedReport | None) -> list[str]:
    """Word what a revision supersedes, and each headline figure that differs."""
    if (old := result.revision.supersedes) is None:
        return []

    def amounts(then: float, now: float) -> tuple[str, str]:
        return formats.money(then, old.currency, 4), formats.money(now, result.currency, 4)

    figures = {"The risk level": amounts(before.annual_loss, result.annual_loss)} if before else {}
    figures["The verdict"] = f"'{_verdict_name(old.verdict)}'", f"'{_verdict_name(result.verdict)}'"
    figures["The expected loss"] = amounts(old.expected_loss, result.expected_loss)
    if before:
        figures["The number of episodes"] = str(before.episode_count), str(result.episode_count)
        coverage = {unit.id: unit.coverage for unit in before.units}
        for unit in result.units:
            shares = coverage.get(unit.id, 0.0), unit.coverage
            figures[f"The coverage of {unit.name}"] = f"{shares[0]:.1%}", f"{shares[1]:.1%}"
    moved = [f"{name} was {a} and is now {b}." for name, (a, b) in figures.items() if a != b]
    heading = f"Revision {result.revision.number} supersedes revision {old.number}."
    return [heading, *(moved or ["No headline figure moved."])]


def _breaches(result: Result) -> list[str]:
    breaches = []
    judged: list[Result | UnitResult] = [result, *_by_level(result)]
    for each in judged:
        if each.tolerance and each.annual_loss > each.tolerance.tolerable:
            rate, limit = (
                formats.money(amount, result.currency, 4)
                for amount in (each.annual_loss, each.tolerance.tolerable)
            )
            breaches.append(f"{each.name}: {rate} a year is above the tolerable {limit}.")
        lives = each.annual_fatalities
        if each.tolerance and each.tolerance.verdict_on_fatalities(lives) == "intolerable":
            breaches.append(
                f"{each.name}: {formats.lives(lives)} fatalities a year are intolerable."
            )
    for unit in result.units:
        breaches += [f"{unit.name}: {n.text}" for n in unit.notices if n.code == "profile_limit"]
    return breaches


def about_report(report: Receipt) -> list[Message]:
    """Word the notice that a report is out and, if so, that a tolerance is breached."""
    title = f"{report['name']}, {formats.period(report['period'])}"
    currency = report["currency"]
    units = report.get("units", [])
    lines = [
        f"Risk level: {formats.money(report['annual_loss'], currency)} a year",
        f"Verdict: {_verdict_name(report['verdict'])}",
        *(["Units with the highest risk level:"] if len(units) > 1 else []),
        *(f"  {_level_in_words(unit, currency)}" for unit in units if len(units) > 1),
        f"Expected loss of the month: {formats.money(report['expected_loss'], currency)}",
        f"Report: {report['report']}",
    ]
    if report.get("draft"):
        title += " (draft)"
        lines.insert(1, DRAFT_MEANING)
    if not report["complete"]:
        lines.append("The total is incomplete: a unit was not assessed.")
    if report["warnings"]:
        lines.append(f"Read the figures with the {formats.count(report['warnings'], 'warning')}.")

    lines += report.get("remarks", [])

    def message(event: Event, subject: str, text: list[str]) -> Message:
        revision = "/".join(report["report"].replace("\\", "/").split("/")[-4:-1])
        return Message(
            event=event,
            key=f"{event} {revision}",
            site=report["site"],
            subject=f"{subject}: {title}",
            text="\n".join(text),
            details={key: value for key, value in report.items() if key != "earlier"},
        )

    subject = "Risk report revised" if report.get("supersedes") else "Risk report published"
    messages = [each for earlier in report.get("earlier", []) for each in about_report(earlier)]
    messages.append(message("published", subject, lines))
    if report["breaches"]:
        messages.append(message("breached", "Risk above tolerance", [*report["breaches"], *lines]))
    return messages


def _level_in_words(unit: UnitLevel, currency: str) -> str:
    level = formats.money(unit["annual_loss"], currency)
    return f"{unit['name']}: {level} a year. {_verdict_name(unit['verdict'])}."


def about_roll_up(rolled: RollUp, address: str, sha256: str) -> Message:
    """Word the notice of a roll-up. It is of no one site, so it goes to those who hear of all."""
    lines = [f"Roll-up: {address}"]
    for site in rolled.sites:
        if result := site.latest:
            level = UnitLevel(
                name=site.name, annual_loss=result.annual_loss, verdict=result.verdict
            )
            lines.append(f"{_level_in_words(level, result.currency)} As of {result.period}.")
        else:
            lines.append(f"{site.name}: no report to use.")
        lines += [f"  {matter}: {months}" for matter, months in site.caveats().items()]
        lines += [f"  Fault: {fault}" for fault in site.faults]
    return Message(
        event="roll_up",
        key=f"roll_up {sha256}",
        site=None,
        subject=f"Risk roll-up: {rolled.span}",
        text="\n".join(lines),
        details={"roll_up": address, "sha256": sha256, "sites": [s.id for s in rolled.sites]},
    )


def about_failure(site: str | None, what: str, text: str, run_id: str) -> Message:
    """Word the notice of a failure."""
    subject = f"riskcore failed: {what}"
    return Message(
        event="failed", key=f"failed {run_id} {what}", site=site, subject=subject, text=text
    )


def about_warning(site: str | None, what: str, text: str, occasion: str = "") -> Message:
    """Word a warning, which each recipient gets once for each `occasion`."""
    key, subject = f"warning {what} {occasion}", f"riskcore warning: {what}"
    return Message(event="warning", key=key, site=site, subject=subject, text=text)
