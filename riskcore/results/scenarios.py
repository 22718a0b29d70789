"""The records of result.json on a unit's scenarios, and on their study against the record."""

from typing import Literal

from riskcore.results.barriers import EventTreeResult
from riskcore.results.record import Record


class StudyCheck(Record):
    """The episodes that a study assumed over the pooled months, and those that came.

    Both are of all the scenarios that share the trigger.
    """

    years: float
    assumed: float
    seen: int
    p_value: float
    """The Poisson probability of so many or more, if the study is right."""
    exceeded: bool
    overstated: bool
    """Whether so few came that the study is contradicted the other way."""
    annual_loss_above_study: float
    """The scenario's risk level, less what it would be at the study's frequency."""
    consistent: bool = True
    """False if the count is unusual at the study's frequency, even short of contradicting it."""
    implied_by_near_misses: float = 0.0
    """The episodes that near misses imply over the same time."""
    near_misses_exceed: bool = False
    """Whether those contradict the study."""
    pool: str = ""
    """The id of the first scenario with this trigger."""


class TargetCheck(Record):
    """The last end state's target frequency [1/year], and what is still needed to meet it."""

    frequency: float
    met: bool
    risk_reduction_needed: float
    """1 if it is met."""
    sil_needed: int
    """Of one further safety function; 0 for a reduction of at most 10. It covers the PFD alone."""
    beyond_any_sil: bool
    reached: float | None = None
    """The frequency set against it: with a `consequence`, the sum over that one's causes."""


class TriggerResult(Record):
    """The limits whose excursions are a scenario's demands."""

    variable: str
    low: float | None
    high: float | None


class Factor(Record):
    """One factor of a scenario's LOPA line."""

    name: str
    factor: float
    """As the risk level uses it: demands a year, a PFD as operated, a probability or a ratio."""
    kind: Literal["demands", "step", "modifier", "adjustment"]
    """The `adjustment` leads from the plain product to the exact figure, where the event tree is
    no sequence or its steps do not fail independently."""
    stated: float | None = None
    """The study's demands a year, a step's PFD as designed, or a modifier as given."""
    barriers: list[str] = []
    """Those of a step."""


class ScenarioResult(Record):
    """One scenario. A unit without `scenarios` has one, under the unit's own id."""

    id: str
    name: str
    trigger: TriggerResult | None
    frequency: float | None
    """Of the initiating event, as the study assumed [1/year]."""
    enabling: dict[str, float]
    modifiers: dict[str, float]
    demand_rate: float
    """Demands a year, from the record, the study or both."""
    demands: int | None
    """Those of its trigger that began this month. None if they leave no trace in the data."""
    expected_loss: float
    forecast_loss: float
    annual_loss: float
    annual_fatalities: float | None
    end_state_frequencies: dict[str, float]
    """Per year, mildest first."""
    event_tree: EventTreeResult
    exceeds_study: bool | None
    """None without a `frequency`."""
    meets_target: bool | None
    """None without a `target_frequency`."""
    study: StudyCheck | None
    target: TargetCheck | None
    annual_loss_as_designed: float | None = None
    episode_share: float | None = None
    """Of its trigger's episodes. None if it leaves no trace in the data."""
    cause: str | None = None
    consequence: str | None = None
    number: str = ""
    severity: str = ""
    required_sil: int | None = None
    recommendations: list[str] = []
    basis: str = ""
    calculation: list[Factor] = []
    """The demand rate first. The product is the last end state's frequency."""
    end_state_names: dict[str, str] = {}
    """The `name` of each end state that has one."""


class RankedScenario(Record):
    """One of the site's costliest scenarios."""

    unit_id: str
    unit_name: str
    id: str
    name: str
    annual_loss: float
    share: float
    """Of the site's risk level."""
    exceeds_study: bool | None
    meets_target: bool | None
