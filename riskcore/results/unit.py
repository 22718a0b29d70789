"""The records of result.json on one unit: its figures, episodes, losses and timeline."""

from typing import Literal

from pydantic import AwareDatetime, computed_field

from riskcore._typing import WrittenKeys
from riskcore.results.barriers import BarrierResults
from riskcore.results.change import Change, LevelAttribution
from riskcore.results.decisions import (
    Bands,
    KeyAssumption,
    MatrixPoint,
    Priority,
    ProfileLimit,
    Saving,
    Verdict,
)
from riskcore.results.deviation import ModelResult
from riskcore.results.level import DisciplineCost, Dismissed, LevelBasis, SuspectedInstruments
from riskcore.results.notices import marks_a_draft
from riskcore.results.outlook import Outlook, Uncertainty
from riskcore.results.quality import DataQuality
from riskcore.results.record import Notice, Record
from riskcore.results.review import Incurred, LargeLosses
from riskcore.results.safety_functions import Indicators
from riskcore.results.scenarios import ScenarioResult


class CurveResult(Record):
    """A category's loss as one variable moves and the others stay at their targets."""

    variable: str
    kind: str
    parameters: dict[str, dict[str, float]]
    """By side: `at`, `maximum`, `shape` and so on, whether given or fitted."""
    points: list[tuple[float, float]]
    """The (value, loss) pairs that the site file gives."""
    worst_miss: float | None
    """For a fitted curve, its largest miss as a share of the point's loss."""
    values: list[float]
    losses: list[float]
    """The curve at `values`, for drawing."""


class CategoryResult(Record):
    """One loss category: its maximum, where that comes from, and its curves."""

    formula: str
    """`given`, `production`, `asset`, `health` or `environment`."""
    inputs: dict[str, float]
    """The numbers behind the maximum, under their site-file keys."""
    drafted: bool
    """Whether the cost is still the one that `riskcore init --from` made up."""
    combine: str
    curves: list[CurveResult]
    """Empty when the category always costs its maximum."""
    name: str = ""
    basis: str = ""


class EpisodeResult(Record):
    """One episode, its peak and its expected loss."""

    start: AwareDatetime
    end: AwareDatetime
    hours: float
    variable: str
    """The key variable that went furthest."""
    peak: float | None
    """Its worst raw sample. None for a logged abnormal period without good data."""
    peak_time: AwareDatetime
    side: Literal["low", "high"]
    limit: float
    expected_loss: float
    """What the episode adds to this period."""
    ongoing: bool
    """Whether it had not surely ended when the period did."""
    demands: int = 1
    """How many of its demands began in this period."""


class VariableResult(Record):
    """A key variable. The lists follow `Timeline.time`, with None where there is no data."""

    tag: str
    unit: str
    target: float | None
    low: float | None
    high: float | None
    lowest: float | None
    highest: float | None
    hours_outside: float
    minimum: list[float | None]
    mean: list[float | None]
    maximum: list[float | None]


class Timeline(Record):
    """The risk profile, for drawing. Where windows are merged, a point keeps their worst."""

    time: list[AwareDatetime]
    """The start of each point, which lasts until the next."""
    probability: list[float | None]
    risk: list[float | None]
    risk_by_end_state: dict[str, list[float | None]]
    excluded: list[bool]
    """Planned downtime."""
    peak_risk: float
    peak_time: AwareDatetime | None


class LossFigures(Record):
    """The figures that add up, from scenarios to a unit and from units to the site."""

    expected_loss: float
    """What the period's demands put at risk: the excursions, the carry-over and the study."""
    expected_loss_from_excursions: float
    """From the episodes that began in the period."""
    expected_loss_from_precursors: float
    """An indicator: the part of `forecast_loss` in spells that came to nothing. It is no part of
    `expected_loss`, except for a unit without key variables, where the two are the same."""
    expected_loss_from_carry_over: float
    """What an episode that began earlier added, by renewed demands or by getting worse."""
    expected_loss_from_study: float = 0.0
    """The period's share of the scenarios that leave no trace in the data."""
    expected_loss_by_category: dict[str, float]
    expected_loss_by_end_state: dict[str, float]
    annual_loss: float
    """The risk level: the expected loss per year as the plant runs now. The verdict is on it."""
    expected_fatalities: float | None
    """Over the same time as `expected_loss`. None where the site file counts no people."""
    annual_fatalities: float | None
    forecast_loss: float | None = None
    """What the deviation model expected of the period. None in a report of method 1."""
    annual_loss_as_designed: float | None = None
    """The risk level of the same demands, on barriers that are tested on time, never bypassed and
    as reliable as stated. None in a report of method 1 or 2."""
    annual_loss_by_category: dict[str, float] = {}
    """It and the next are empty in a report of method 1 or 2."""
    annual_loss_by_end_state: dict[str, float] = {}


class Headline(LossFigures):
    """The figures that a unit and a site both have."""

    uncertainty: Uncertainty | None
    """None only in a report of method 1, when no input had a range."""
    outlook: Outlook | None
    """None when there is no running time to judge from."""
    change: Change | None = None
    """It and the next are None when there is no earlier report to compare with."""
    level_change: LevelAttribution | None = None
    tolerance: Bands | None
    verdict: Verdict | None
    """The worse of loss and fatalities, and for a site also of its units. None if not judged."""
    verdict_withheld: bool = False
    """Whether there is no verdict because too much of the month is unknown."""
    shortfalls: list[str] = []
    """A sentence for each target or required SIL that is missed. With any, no verdict is
    acceptable."""
    verdict_held: bool = False
    """Whether the verdict would be acceptable but for those."""
    discipline_costs: list[DisciplineCost] = []
    """`annual_loss` less `annual_loss_as_designed`, by barrier and cause, largest first."""
    priorities: list[Priority] = []
    """Up to three: first what restores the design, then missed targets, then for a site the best
    option."""
    key_assumptions: list[KeyAssumption] = []
    """Up to eight on which most of the risk level hangs, and then the tolerances."""
    notices: list[Notice]
    """A site's own notices do not repeat those of its units."""


class _UnitHeading(Record):
    id: str
    name: str


class UnitResult(BarrierResults, Headline, _UnitHeading):
    """One unit's month."""

    coverage: float
    """The share of the period, less planned downtime, that has good data."""
    covered_hours: float
    excluded_hours: float
    window: str
    horizon: str
    precursor_demands: float
    maximum_loss: dict[str, float]
    end_state_categories: dict[str, list[str]]
    end_state_maximum_loss: dict[str, float]
    exposure: dict[str, float]
    """What the period's demands would have cost if each had reached this end state."""
    profile_limits: list[ProfileLimit]
    matrix: list[MatrixPoint]
    savings: list[Saving]
    """For each of the unit's options or, if it lists none, for halving each barrier."""
    assumptions: WrittenKeys
    """The unit's limits, model, barriers, losses and tolerance, as its site file gave them."""
    episodes: list[EpisodeResult]
    carried_over: EpisodeResult | None
    """An episode that began before the period and ran into it."""
    model: ModelResult
    losses: dict[str, CategoryResult]
    quality: DataQuality
    variables: dict[str, VariableResult]
    timeline: Timeline
    level: LevelBasis | None = None
    """None if the unit has no running time in any pooled month."""
    indicators: list[Indicators] = []
    """For the twelve months up to the period."""
    scenarios: list[ScenarioResult] = []
    shared_upsets: int = 0
    """The upsets of the pooled months that fired more than one trigger."""
    dismissed: list[Dismissed] = []
    """The entries that bear on the pooled months."""
    suspected_instruments: SuspectedInstruments | None = None
    top_event: str = ""
    has_source: bool = True
    """If not, it is priced from its study alone, and lacks no data: its `coverage` is 1."""
    downtime_share: float = 0.0
    """The share of the period that `shutdowns` or the `running` rule excluded."""
    end_state_reaches: dict[str, Literal["maximum"] | dict[str, float]] = {}
    end_state_names: dict[str, str] = {}
    """The `name` of each end state that has one."""
    incurred: Incurred | None = None
    """None without a cost on record in the last twelve months."""
    large_losses: LargeLosses | None = None
    """None if the amounts cannot be put in US dollars."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def draft(self) -> bool:
        """Whether it rests on placeholders, so that its figures are not the plant's own."""
        return any(marks_a_draft(each) for each in self.notices)

    @property
    def is_judged(self) -> bool:
        """Whether the unit ran this month, or needs no data to be judged."""
        return bool(self.covered_hours) or not self.has_source
