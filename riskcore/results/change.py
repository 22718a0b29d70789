"""The records of result.json on earlier months, and what is read back from their results."""

from pydantic import AwareDatetime

from riskcore._typing import WrittenKeys
from riskcore.results.decisions import Bands, Verdict
from riskcore.results.level import LevelBasis
from riskcore.results.outlook import Interval
from riskcore.results.record import Record


class Edit(Record):
    """A value in the site file that differs from the earlier report's."""

    unit_id: str | None
    key: str
    before: str | None
    after: str | None


class Change(Record):
    """Why the expected loss moved since the previous report. The five parts add up to `total`."""

    previous_period: str
    previous_loss: float
    total: float
    plant: float
    """This month's data against the previous month's, both on the previous assumptions."""
    barriers: float
    assumptions: float
    not_comparable: float
    """From units that were assessed in only one of the two months, though listed in both."""
    edits: list[Edit]
    loosened: list[str]
    """A plain sentence for each edit that lowers the risk shown, or eases its verdict."""
    method: float = 0.0
    """The previous month by this report's method, less its figure as issued. Also what the
    earlier method did not allow for in this month's barriers."""


class LevelParts(Record):
    """The parts of a change in the risk level."""

    demands: float = 0.0
    """How often and how far the process goes beyond its limits, on the previous barriers."""
    barriers: float = 0.0
    """Tests, bypasses, findings, wear and the record of demands."""
    assumptions: float = 0.0
    """Edits to the site file, and whatever cannot be told apart from them."""
    method: float = 0.0
    """The previous month by this report's method, less its level as issued."""
    not_comparable: float = 0.0
    """From units that were assessed in only one of the two months, though listed in both."""


class LevelAttribution(Record):
    """Why the risk level moved. `previous` and the `parts` add up to `annual_loss`."""

    previous_period: str
    previous: float
    parts: LevelParts


class TrendPoint(Record):
    """One published month in the trend."""

    period: str
    expected_loss: float
    annual_loss: float
    episode_count: int
    verdict: Verdict | None
    complete: bool
    coverage: float
    """That of the least covered unit."""
    partial: bool
    """Whether that coverage was low enough for a warning."""
    by_unit: dict[str, float]
    forecast_loss: float | None = None
    annual_loss_interval: Interval | None = None
    method: int = 1
    method_changed: bool = False
    """Whether the month before it in the trend was computed by another method."""
    annual_loss_as_designed: float | None = None
    annual_loss_by_unit: dict[str, float] = {}


class IssuedBarrier(Record):
    """The part of an earlier barrier's result that later reports rely on."""

    prior: float


class _IssuedScenario(Record):
    id: str
    annual_loss: float
    demand_rate: float
    end_state_frequencies: dict[str, float]


class IssuedUnit(Record):
    """The part of an earlier unit's result that later reports rely on."""

    id: str
    name: str
    coverage: float
    expected_loss: float
    expected_loss_by_end_state: dict[str, float]
    exposure: dict[str, float]
    end_states: dict[str, float]
    barriers: dict[str, IssuedBarrier]
    assumptions: WrittenKeys
    expected_loss_from_precursors: float
    level: LevelBasis | None = None
    annual_loss: float
    scenarios: list[_IssuedScenario] = []


class _Listed(Record):
    id: str


class _IssuedUncertainty(Record):
    annual_loss: Interval


class IssuedReport(Record):
    """The part of an earlier result.json that later reports rely on."""

    period: str
    period_end: AwareDatetime
    timezone: str
    currency: str
    expected_loss: float
    annual_loss: float
    episode_count: int
    verdict: Verdict | None
    tolerance: Bands | None
    not_assessed: list[_Listed]
    units: list[IssuedUnit]
    method: int = 1
    forecast_loss: float | None = None
    uncertainty: _IssuedUncertainty | None = None
    annual_loss_as_designed: float | None = None
    assumptions: WrittenKeys = {}
    compared_keys: dict[str, bool] = {}
