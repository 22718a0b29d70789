"""The records of result.json on tolerance, the risk matrix and the options."""

from typing import Literal

from riskcore._ranking import TIE_RELATIVE
from riskcore.results.record import Record

Verdict = Literal["acceptable", "tolerable", "intolerable"]
VERDICT_NAMES: dict[Verdict, str] = {
    "acceptable": "Acceptable",
    "tolerable": "Tolerable if reduced",
    "intolerable": "Intolerable",
}


class BandEdges(Record):
    """The upper edges of the ALARP bands, as an expected amount per year."""

    acceptable: float
    tolerable: float

    def verdict_on(self, annual_loss: float) -> Verdict:
        """Return the band that a yearly amount falls in. An edge belongs to the better band."""
        amount = annual_loss * (1 - TIE_RELATIVE)  # a study's round figures may land on an edge
        if amount <= self.acceptable:
            return "acceptable"
        return "tolerable" if amount <= self.tolerable else "intolerable"


class Bands(BandEdges):
    """The ALARP bands of the risk level, and of its fatalities if they have any."""

    fatalities: BandEdges | None = None
    basis: str = ""

    def verdict_on_fatalities(self, annual_fatalities: float | None) -> Verdict | None:
        """Return the band of the fatalities, or None if they are not counted or have no bands."""
        if self.fatalities is None or annual_fatalities is None:
            return None
        return self.fatalities.verdict_on(annual_fatalities)


class BandProbabilities(Record):
    """The probability that the true risk level lies in each band."""

    acceptable: float
    tolerable: float
    intolerable: float


class ProfileLimit(Record):
    """One end state's part of the risk profile against its limit."""

    end_state: str
    limit: float
    peak: float
    hours_above: float
    share_above: float
    """Of the covered time."""


class MatrixPoint(Record):
    """An end state in the risk matrix, over the next twelve months."""

    end_state: str
    frequency: float
    """Times a year."""
    loss: float
    """The mean loss each time."""
    annual_loss: float
    band: Verdict | None
    """Where this end state alone would stand against the unit's tolerance."""


class Saving(Record):
    """What one measure would take off the risk level. A negative amount adds risk."""

    unit_id: str
    unit_name: str
    kind: Literal["option", "halving"]
    id: str
    """The option's, or that of the barrier whose PFD is halved."""
    name: str
    annual_loss_removed: float
    share_removed: float
    """Of the unit's risk level."""
    yearly_rate_removed: float
    """The same as `annual_loss_removed`, except in a report of method 1."""
    annual_fatalities_removed: float | None
    annual_harm_removed: float = 0.0
    """The part of `annual_loss_removed` that is harm to people."""


class Appraised(Saving):
    """An option's saving, weighed against its cost."""

    cost: float
    annual_cost: float
    life_years: float
    present_benefit: float
    present_cost: float
    ratio: float | None
    """Discounted benefit over discounted cost. None for an option that costs nothing."""
    ratio_rank: int
    justified: bool
    """Whether the weighted benefit covers the cost."""
    weighted_benefit: float | None = None
    """The present benefit, with the part for people times the disproportion factor."""


class Options(Record):
    """The site's possible measures, ranked, and the one to recommend."""

    discount_rate: float
    disproportion: float
    listed: list[Appraised]
    """Most risk removed first."""
    halvings: list[Saving]
    """Most risk removed first, for the units that list no option."""
    urgent: Saving | None
    """Where the risk is intolerable, the measure that lowers it most, whatever it costs.
    Intolerable fatalities come before an intolerable loss."""
    recommended: Appraised | None
    """The justified option with the best ratio. Options overlap, so their benefits do not add."""


class Priority(Record):
    """One thing to do, and what it would take off the risk level. The amounts overlap."""

    unit_id: str
    unit_name: str
    kind: Literal["restore", "target", "option"]
    """To `restore` a barrier to its design, to meet a `target` frequency or a required SIL, or to
    carry out an `option`."""
    id: str
    """That of the barrier, the scenario or the option."""
    text: str
    annual_loss_removed: float


class KeyAssumption(Record):
    """A figure of the site file, where it comes from, and how much hangs on it."""

    unit_id: str | None
    """It and `unit_name` are None for the site's tolerance."""
    unit_name: str | None
    kind: Literal["barrier", "loss", "scenario", "tolerance"]
    id: str
    name: str
    value: float | None
    """A barrier's PFD as designed, a maximum loss, a study's frequency [1/year], or the most that
    is tolerable. None for a scenario without a frequency."""
    basis: str
    """Empty if the site file gives none."""
    annual_loss: float | None
    """The part of the risk level that is in proportion to it. None for a tolerance."""
