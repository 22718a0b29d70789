"""Words the warnings and notes on safety functions."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from riskcore._text import date_in_words, first_few, hours_or_days, name_or_label
from riskcore.results.barriers import BarrierResult
from riskcore.results.notices import (
    BYPASS_RISK,
    BYPASSED_UNKNOWN,
    CONFIRMED_FAILURE,
    DEMAND_DURING_BYPASS,
    HIGH_DEMAND,
    SIGNAL,
    SIL_NOT_MET,
    STILL_BYPASSED,
    SUSPECTED_FAILURE,
    TRIPPED_UNKNOWN,
)
from riskcore.results.record import Notice
from riskcore.results.safety_functions import PfdAverage, SafetyFunction
from riskcore.risk.barriers import function_results
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.wording import dismissal_entry

_WARN_ABOVE_UNKNOWN_HOURS = 24.0  # less is a note; by judgement


def function_notices(
    barriers: UnitBarriers, results: Mapping[str, BarrierResult], annual_loss: float
) -> list[Notice]:
    """Return the notices on all of a unit's safety functions. `annual_loss` is as designed."""
    notices = _high_demand(barriers)
    operation = barriers.updater.records.operation
    for key, barrier in results.items():
        if function := barrier.function:
            name = name_or_label(key, barrier.name)
            notices += [
                *_failures(key, name, function),
                *_bypasses(name, function, annual_loss),
                *_integrity(name, function),
                *_unknown(name, function),
            ]
        remarks = operation[key].remarks if key in operation else []
        notices += [SIGNAL(remark) for remark in remarks]
    of_journal = {notice.text: notice for each in operation.values() for notice in each.notices}
    return [*notices, *of_journal.values()]


def _high_demand(barriers: UnitBarriers) -> list[Notice]:
    """Note the ageing barriers, other than safety functions, that are demanded often."""
    often = [
        name_or_label(key, barrier.name)
        for key, barrier in barriers.unit.barriers.items()
        if key in barriers.demands and not barrier.is_function
        if barriers.demands[key].rate > function_results.HIGH_DEMAND
    ]
    text = (
        f"Demanded more than once a year: {first_few(often, 3)}. Demands then reveal hidden "
        "failures before the proof tests do, so the losses are lower than the PFDs suggest."
    )
    return [HIGH_DEMAND(text, warn=False)] if often else []


def _days(times: Sequence[datetime]) -> str:
    return first_few(list(dict.fromkeys(date_in_words(time) for time in times)), 3)


def _failures(key: str, name: str, function: SafetyFunction) -> Iterator[Notice]:
    def days(outcome: str) -> str:
        return _days([event.time for event in function.events if event.outcome == outcome])

    if times := function.suspected_failures:
        entry = dismissal_entry("barrier", key, times[-1].date(), times[-1].date())
        yield SUSPECTED_FAILURE(
            f"{name} is suspected to have failed on {_days(times[::-1])}: its set point was "
            "passed, and no trip was recorded. Each counts as a failure. Confirm it in "
            f"'confirmed_failures', or explain it under 'dismissed': {entry}"
        )
    if when := days("confirmed_failure"):
        yield CONFIRMED_FAILURE(f"{name} failed on a demand on {when}.")


def _bypasses(name: str, function: SafetyFunction, annual_loss: float) -> Iterator[Notice]:
    met = [each for each in function.bypasses if each.demands]
    passed = [event.time for event in function.events if event.outcome == "bypassed"]
    if count := sum(each.demands for each in met):
        yield DEMAND_DURING_BYPASS(
            f"{'A demand' if count == 1 else f'{count} demands'} came while {name} was bypassed "
            f"(from {_days([each.start for each in met])}, for "
            f"{hours_or_days(sum(each.hours for each in met))}), and "
            f"{'is' if count == 1 else 'are'} priced without it."
        )
    elif passed:
        text = f"The set point of {name} was passed on {_days(passed)}, while it was bypassed."
        yield DEMAND_DURING_BYPASS(text)
    taken = sum(each.added_risk or 0 for each in function.bypasses)
    if annual_loss and (months := 12 * taken / annual_loss) >= 1:
        yield BYPASS_RISK(
            f"{name} was bypassed for {hours_or_days(sum(b.hours for b in function.bypasses))}, "
            f"which added {months:,.{int(months < 10)}f} months' worth of the level as designed."
        )
    if any(each.ongoing for each in function.bypasses):
        yield STILL_BYPASSED(
            f"{name} was still bypassed at the end of the month. The risk level takes that to "
            "last as long again."
        )


def _band(figure: PfdAverage) -> str:
    band = f"SIL {figure.sil}" if figure.sil else "no SIL"
    return f"{band} (PFDavg {figure.pfd_average:.2g})"


def _integrity(name: str, function: SafetyFunction) -> Iterator[Notice]:
    needs = f"{name} must reach SIL {function.required_sil}"
    if function.as_designed.meets_required_sil is False:
        yield SIL_NOT_MET(f"{needs}, but its design gives {_band(function.as_designed)}.")
    elif function.as_operated.meets_required_sil is False:
        yield SIL_NOT_MET(f"{needs}, but as it is kept it gives {_band(function.as_operated)}.")
    if function.high_demand:
        yield HIGH_DEMAND(
            f"{name} is demanded more than once a year, so its SIL band, which assumes rare "
            "demands, no longer describes it.",
            warn=True,
        )


def _unknown(name: str, function: SafetyFunction) -> Iterator[Notice]:
    for kind, hours, state, taken in (
        (
            BYPASSED_UNKNOWN,
            function.bypass_unknown_hours,
            "bypassed",
            "It is priced as in service for that time.",
        ),
        (
            TRIPPED_UNKNOWN,
            function.trip_unknown_hours,
            "tripped",
            "A trip or a failure then would not be seen.",
        ),
    ):
        if not hours and kind is TRIPPED_UNKNOWN and (when := _days(_unknown_times(function))):
            text = f"The set point of {name} was passed on {when}, between two samples of its trip "
            yield kind(text + "signal. It is unknown whether it tripped.", warn=True)
        elif hours:
            unseen = state == "tripped" and bool(_unknown_times(function))
            yield kind(
                f"For {hours_or_days(hours)} it is unknown whether {name} was {state}, since "
                f"its signal has no good data. {taken}",
                warn=unseen or hours > _WARN_ABOVE_UNKNOWN_HOURS,
            )


def _unknown_times(function: SafetyFunction) -> list[datetime]:
    return [event.time for event in function.events if event.outcome == "unknown"]
