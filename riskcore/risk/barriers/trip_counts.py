"""Counts the demands that a barrier met and failed, beyond those that the incident log has."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore._timeseries import moment
from riskcore._typing import BoolArray
from riskcore.config.barriers import Barrier, BarrierKeys
from riskcore.config.dismissals import Dismissal
from riskcore.config.scenario import Scenario
from riskcore.config.types import to_instant
from riskcore.data.records.counts import IncidentCounts
from riskcore.period import DAY_SECONDS, HOUR_SECONDS, Period
from riskcore.risk.barriers.build import event_tree
from riskcore.risk.barriers.operation import TRIPS, BarrierEvent, Operation, Span


@dataclass(frozen=True)
class TripRecord:
    """One barrier's trips and failures to trip, beside the unit's incident log."""

    key: str
    unit: BarrierKeys
    operation: Operation | None
    incidents: IncidentCounts
    period: Period

    @property
    def barrier(self) -> Barrier:
        return self.unit.barriers[self.key]

    @cached_property
    def events(self) -> list[BarrierEvent]:
        """Its trips and missing trips, less those whose demand was a dismissed reading."""
        readings = self._dismissed(lambda each: each.variable in self.barrier.set_point)
        events = self.operation.events if self.operation else []
        return [e for e in events if e.outcome in TRIPS or not _lies_in(readings, e)]

    @cached_property
    def missed(self) -> list[BarrierEvent]:
        """The set points passed without a trip. Each is a failure until it is dismissed."""
        reviews = self._dismissed(lambda each: each.barrier == self.key)
        return [
            event
            for event in self.events
            if event.outcome == "no_trip"
            if self.is_confirmed(event) or not _lies_in(reviews, event)
        ]

    @cached_property
    def successes(self) -> Counter[str]:
        """By month, the trips on demand that the incident log does not have."""
        trips = Counter(self.month_of(e.start) for e in self.events if e.outcome == "on_demand")
        return trips - self._logged(failed=False)

    @cached_property
    def failures(self) -> Counter[str]:
        """By month, the missed trips and confirmed failures that the incident log does not have."""
        times = [*(event.start for event in self.missed), *self.unseen_failures]
        return Counter(map(self.month_of, times)) - self._logged(failed=True)

    @cached_property
    def confirmed(self) -> list[float]:
        """When each confirmed failure happened, up to the period's end [s since 1970]."""
        stated = (to_instant(day, self.period.timezone) for day in self.barrier.confirmed_failures)
        return sorted(time.timestamp() for time in stated if time < self.period.end)

    def is_confirmed(self, event: BarrierEvent) -> bool:
        """Tell whether the site file, or the month's incident log, confirms a missing trip."""
        if any(_is_about(time, event) for time in self.confirmed):
            return True
        month = self.month_of(event.start)
        missing = sum(
            e.outcome == "no_trip" and self.month_of(e.start) == month for e in self.events
        )
        return self._logged(failed=True)[month] >= missing

    @property
    def unseen_failures(self) -> list[float]:
        """The confirmed failures that the data does not show as a missing trip."""
        return [t for t in self.confirmed if not any(_is_about(t, event) for event in self.missed)]

    def month_of(self, time: float) -> str:
        return str(Period.containing(moment(time), self.period.timezone))

    def _dismissed(self, applies: Callable[[Dismissal], bool]) -> list[Span]:
        return [each.seconds(self.period.timezone) for each in self.unit.dismissed if applies(each)]

    def _logged(self, *, failed: bool) -> Counter[str]:
        """Count by month the logged demands whose end state shows that it failed, or held."""
        if not self.incidents.months:
            return Counter()
        shows_failed, shows_held = shown_by_end_states(self.unit.all_scenarios, self.key)
        shows = shows_failed if failed else shows_held
        months = self.incidents.months.items()
        return Counter({month: round(float(shows @ np.array(counts))) for month, counts in months})


def shown_by_end_states(scenarios: list[Scenario], key: str) -> tuple[BoolArray, BoolArray]:
    """Tell which end states show that a barrier failed, and which that it held."""
    if_failed = np.concatenate([_possible(scenario, key, 1.0) for scenario in scenarios])
    if_held = np.concatenate([_possible(scenario, key, 0.0) for scenario in scenarios])
    return if_failed & ~if_held, if_held & ~if_failed


def _possible(scenario: Scenario, key: str, pfd: float) -> BoolArray:
    if key not in scenario.barriers:
        return np.ones(len(scenario.end_states), dtype=bool)
    pfds = dict.fromkeys(scenario.barriers, 0.5) | {key: pfd}
    reached = event_tree(scenario).probabilities(pfds) > 0
    if scenario.modifiers:  # the last end state may turn out as the one before
        reached[-2:-1] |= reached[-1]
    return reached


def _lies_in(spans: list[Span], event: BarrierEvent) -> bool:
    return any(start < event.end and event.start < end for start, end in spans)


def _is_about(time: float, event: BarrierEvent) -> bool:
    """Tell whether a stated day, or a time known to the hour, means a demand."""
    return event.start - DAY_SECONDS < time <= event.end + HOUR_SECONDS
