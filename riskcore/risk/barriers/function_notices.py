"""Words the warnings and notes on safety functions."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from riskcore._text import first_few, hours_or_days
from riskcore.results.barriers import BarrierResult
from riskcore.results.record import Notice
from riskcore.results.safety_functions import PfdAverage, SafetyFunction
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.function_results import HIGH_DEMAND

_WARN_ABOVE_UNKNOWN_HOURS = 24.0  # less is a note; by judgement


def function_notices(
    barriers: UnitBarriers, results: Mapping[str, BarrierResult], annual_loss: float
) -> list[Notice]:
    """Return the notices on all of a unit's safety functions. `annual_loss` is its risk level."""
    notices, operation = _high_demand(barriers), barriers.updater.records.operation
    for key, barrier in results.items():
        if function := barrier.function:
            notices += [
                *_failures(barrier.name, function),
                *_bypasses(barrier.name, function, annual_loss),
                *_integrity(barrier.name, function),
                *_unknown(barrier.name, function),
            ]
        remarks = operation[key].remarks if key in operation else []
        notices += [Notice(level="note", code="signal", text=remark) for remark in remarks]
    return notices


def _high_demand(barriers: UnitBarriers) -> list[Notice]:
    """Note the ageing barriers, other than safety functions, that are demanded often."""
    often = [
        barrier.name or key
        for key, barrier in barriers.unit.barriers.items()
        if key in barriers.demands and not barrier.is_function
        if barriers.demands[key].rate > HIGH_DEMAND
    ]
    text = (
        f"Demanded more than once a year: {first_few(often, 3)}. Demands then reveal hidden "
        "failures before the proof tests do, so the losses are lower than the PFDs suggest."
    )
    return [Notice(level="note", code="high_demand", text=text)] if often else []


def _days(times: Sequence[datetime]) -> str:
    return first_few(list(dict.fromkeys(time.date().isoformat() for time in times)), 3)


def _warning(code: str, text: str) -> Notice:
    return Notice(level="warning", code=code, text=text)


def _failures(name: str, function: SafetyFunction) -> Iterator[Notice]:
    def days(outcome: str) -> str:
        return _days([event.time for event in function.events if event.outcome == outcome])

    if when := days("suspected_failure"):
        yield _warning(
            "suspected_failure",
            f"{name} is suspected to have failed on {when}: its set point was passed, and no trip "
            "was recorded. The figures count this only once it is in 'confirmed_failures'.",
        )
    if when := days("confirmed_failure"):
        yield _warning("confirmed_failure", f"{name} failed on a demand on {when}.")


def _bypasses(name: str, function: SafetyFunction, annual_loss: float) -> Iterator[Notice]:
    met = [each for each in function.bypasses if each.demands]
    passed = [event.time for event in function.events if event.outcome == "bypassed"]
    if count := sum(each.demands for each in met):
        yield _warning(
            "demand_during_bypass",
            f"{'A demand' if count == 1 else f'{count} demands'} came while {name} was bypassed "
            f"(from {_days([each.start for each in met])}, for "
            f"{hours_or_days(sum(each.hours for each in met))}), and "
            f"{'is' if count == 1 else 'are'} priced without it.",
        )
    elif passed:
        text = f"The set point of {name} was passed on {_days(passed)}, while it was bypassed."
        yield _warning("demand_during_bypass", text)
    taken = sum(each.added_risk or 0 for each in function.bypasses)
    if annual_loss and (months := 12 * taken / annual_loss) >= 1:
        yield _warning(
            "bypass_risk",
            f"{name} was bypassed for {hours_or_days(sum(b.hours for b in function.bypasses))}, "
            f"which took as much risk as {months:,.{int(months < 10)}f} months with it in service. "
            "The risk level assumes no bypasses.",
        )
    if any(each.ongoing for each in function.bypasses):
        yield _warning(
            "still_bypassed",
            f"{name} was still bypassed at the end of the month. The risk level takes it to be "
            "back in service.",
        )


def _band(figure: PfdAverage) -> str:
    band = f"SIL {figure.sil}" if figure.sil else "no SIL"
    return f"{band} (PFDavg {figure.pfd_average:.2g})"


def _integrity(name: str, function: SafetyFunction) -> Iterator[Notice]:
    needs = f"{name} must reach SIL {function.required_sil}"
    if function.as_designed.meets_required_sil is False:
        yield _warning(
            "sil_not_met", f"{needs}, but its design gives {_band(function.as_designed)}."
        )
    elif function.as_operated.meets_required_sil is False:
        yield _warning(
            "sil_not_met",
            f"{needs}, but with its real tests and bypasses it gave {_band(function.as_operated)}.",
        )
    if function.high_demand:
        yield _warning(
            "high_demand",
            f"{name} is demanded more than once a year, so its SIL band, which assumes rare "
            "demands, no longer describes it.",
        )


def _unknown(name: str, function: SafetyFunction) -> Iterator[Notice]:
    for hours, state, taken in (
        (function.bypass_unknown_hours, "bypassed", "It is priced as in service for that time."),
        (function.trip_unknown_hours, "tripped", "A trip or a failure then would not be seen."),
    ):
        if hours:
            unseen = state == "tripped" and any(e.outcome == "unknown" for e in function.events)
            yield Notice(
                level="warning" if unseen or hours > _WARN_ABOVE_UNKNOWN_HOURS else "note",
                code=f"{state}_unknown",
                text=f"For {hours_or_days(hours)} it is unknown whether {name} was {state}, since "
                f"its signal has no good data. {taken}",
            )
