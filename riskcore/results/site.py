"""The top of result.json: the site's figures, its ranking of units, and the report's revision."""

from typing import TYPE_CHECKING, Literal

from pydantic import AwareDatetime, computed_field

from riskcore._typing import WrittenKeys
from riskcore.results.change import TrendPoint
from riskcore.results.decisions import Options, Verdict
from riskcore.results.notebook import as_dataframe, as_html, headline
from riskcore.results.record import Record
from riskcore.results.review import ActionResult, IndustryComparison
from riskcore.results.scenarios import RankedScenario
from riskcore.results.unit import Headline, UnitResult

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
METHOD = 3
"""Raised whenever the same input comes to give other figures. Release 0.N.0 is method N."""


class Superseded(Record):
    """The earlier revision that a report replaces."""

    number: int
    manifest: str
    """The SHA-256 of its manifest.json."""
    currency: str
    expected_loss: float
    verdict: Verdict | None
    complete: bool


class Revision(Record):
    """A report's place among the revisions of its month."""

    number: int = 1
    supersedes: Superseded | None = None
    differences: list[str] = []
    """Why there is a new revision, in plain sentences."""


class Share(Record):
    """A part of an expected loss, as an amount and as a share."""

    name: str
    expected_loss: float
    share: float


class Largest(Record):
    """The largest unit, and the largest category and end state within that unit."""

    unit_id: str
    unit: Share
    category: Share
    end_state: Share


class RankedUnit(Share):
    """One unit in the site's ranking."""

    id: str
    quiet: bool
    """No episode, no warning but those that recur every month, no verdict worse than acceptable,
    and under a tenth of the site's expected loss and of its risk level."""
    annual_loss: float | None = None
    """Its risk level, and that as a share of the site's. None in a report of method 1 or 2."""
    annual_share: float | None = None


class _ReportHeading(Record):
    format: int = FORMAT
    method: int = 1
    """The version of the method that gave the figures."""
    release: str = ""
    """The version of riskcore that made the report. Empty before 0.3.0."""
    site: str
    """The site's id."""
    name: str
    period: str
    revision: Revision = Revision()
    period_start: AwareDatetime
    period_end: AwareDatetime
    timezone: str
    currency: str
    simulated: bool
    """Whether the site file declares its data to be simulated."""


class NotAssessed(Record):
    """A unit that the report leaves out, and why."""

    id: str
    name: str
    reason: str


class Result(Headline, _ReportHeading):
    """result.json: one site's month."""

    complete: bool
    """False when a unit was not assessed, and the totals therefore leave it out."""
    not_assessed: list[NotAssessed]
    ranking: list[RankedUnit]
    """The assessed units, highest risk level first."""
    trend: list[TrendPoint]
    """Up to twelve published months, ending with this one."""
    options: Options
    episode_count: int
    largest: Largest | None
    """None when the expected loss is zero."""
    units: list[UnitResult]
    worst_scenarios: list[RankedScenario] = []
    """Up to ten, highest risk level first."""
    assumptions: WrittenKeys = {}
    """Those at the top of the site file, beside its `tolerance`."""
    compared_keys: dict[str, bool] = {}
    """Of each key of the site file, whether the next report can see an edit to it."""
    actions: list[ActionResult] = []
    """Overdue, then open, each with the most at stake first; then closed, latest first."""
    industry: IndustryComparison | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def draft(self) -> bool:
        """Whether any unit rests on placeholders."""
        return any(unit.draft for unit in self.units)

    def to_json(self) -> bytes:
        return self.model_dump_json().encode() + b"\n"

    def to_dataframe(self, table: Literal["units", "scenarios", "episodes"]) -> "pd.DataFrame":
        """Return the site's units, scenarios or episodes, with a row for each.

        The first column, `unit`, is the unit's id. The others are the record's keys that hold a
        single value.
        """
        return as_dataframe(self.units, table)

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {text}" for label, text in self._headline())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self._headline())

    def _headline(self) -> list[tuple[str, str]]:
        title = f"{self.name}, {self.period}" + (" (simulated data)" if self.simulated else "")
        reasons = [("Not assessed", f"{each.name}: {each.reason}") for each in self.not_assessed]
        return [("Site", title), *headline(self, self.units, self.currency), *reasons]
