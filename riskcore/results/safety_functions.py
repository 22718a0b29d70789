"""The records of result.json on safety functions: as designed, as operated, and the indicators."""

from typing import Literal

from pydantic import AwareDatetime

from riskcore.results.record import Record


class PfdAverage(Record):
    """A PFDavg, with the SIL band that it lies in. The band covers the PFD alone."""

    pfd_average: float
    risk_reduction_factor: float | None
    """None for a PFDavg of 0."""
    sil: int
    """0 for a PFDavg of 0.1 or more."""
    meets_required_sil: bool | None


class SubsystemResult(Record):
    """One subsystem as designed."""

    id: str
    name: str
    voting: str
    test_interval: str
    pfd_average: float
    share: float
    """Of the sum over the function's subsystems."""


class Bypass(Record):
    """One stretch of bypass while the unit ran, cut to the period."""

    start: AwareDatetime
    end: AwareDatetime
    hours: float
    ongoing: bool
    demands: int
    added_loss: float
    """To the month's expected loss, through the demands that came meanwhile."""
    added_risk: float | None
    """The loss that it could be expected to add, at the risk level's rate of demands."""


class TripResult(Record):
    """A trip, or a demand beyond the set point that no trip answered."""

    time: AwareDatetime
    outcome: Literal[
        "on_demand",
        "spurious",
        "unmatched",
        "suspected_failure",
        "confirmed_failure",
        "bypassed",
        "unknown",
        "dismissed",
    ]
    """`unmatched` is a trip without process data; `unknown`, a demand without the trip's signal."""


class SafetyFunction(Record):
    """A barrier that has subsystems, a required SIL, or a record of trips or bypasses."""

    required_sil: int | None
    as_designed: PfdAverage
    """With every proof test on time, and no bypass."""
    as_operated: PfdAverage
    """With the achieved test cycle, the tests' results, the bypasses and the missed trips."""
    operated_months: int
    """Those whose bypasses count."""
    tests_assumed: bool = False
    """Whether no log covers its proof tests, which are then taken to be on time."""
    bypassed_share: float = 0.0
    """Of the running time, as the risk level takes it."""
    subsystems: list[SubsystemResult]
    demand_rate: float | None
    """Of the demands that reach it, at the risk level [1/year]."""
    high_demand: bool
    """Whether that rate, or the rate on record, is above one a year."""
    bypasses: list[Bypass]
    bypass_unknown_hours: float | None
    """The period's running time for which the signal has no good data. None without a signal."""
    trip_unknown_hours: float | None
    has_set_point: bool
    """Without one, a failure to trip cannot be seen."""
    events: list[TripResult]
    """Of the period."""
    suspected_failures: list[AwareDatetime] = []
    """The missed trips of all the pooled months that are neither confirmed nor dismissed."""
    successes: int
    """With `failures`: the demands on record that update it, beyond the incident log's."""
    failures: int


class Indicators(Record):
    """One month's process safety indicators, named as in API RP 754. None means not recorded."""

    month: str
    tier_1_events: int | None = None
    tier_2_events: int | None = None
    excursions: int | None = None
    """Tier 3: episodes beyond the safe operating limits."""
    demands_on_safety_systems: int | None = None
    """Tier 3: trips on demand, and demands beyond a set point without one."""
    spurious_trips: int | None = None
    failed_tests: int | None = None
    """Tier 3."""
    overdue_tests: int | None = None
    """Tier 4, at the month's end."""
    hours_bypassed: float | None = None
    """Tier 4."""
