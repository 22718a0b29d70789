"""A LOPA study as either reader gives it, and the numbers as such studies write them."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from riskcore.config.scenario import MAX_FREQUENCY, MIN_FREQUENCY
from riskcore.data.names import bare, vocabulary
from riskcore.data.parsing.numbers import decimal_readings

_NO_VALUE = vocabulary("na none nil no notapplicable keine kein entfällt aucun néant") | {""}
_POWER = re.compile(
    r"(?:(?P<before>[\d.,]+) ?[x×*·] ?)?10 ?(?:\^|\*\*|(?=-))\(?(?P<n>[-+]?\d{1,9})\)?"
)
_ODDS = re.compile(r"(?P<times>[\d.,]+) ?(?:/|in|per|every) ?(?P<of>\d[\d.,]*)")
_YEARLY = re.compile(
    r" ?(?:/|per |pro |par )? ?(?:years?|yrs?|y|a|an|annum|jahre?n?)(?:\^?-1)?\.?$"
)
_ROUNDING = 0.06
"""A study prints its result to two digits or more, which may be off by this share."""


class UnreadableError(ValueError):
    """Raised for a cell that keeps its scenario from being imported. The message says why."""


@dataclass(frozen=True)
class Ipl:
    """An independent protection layer that a scenario takes credit for."""

    name: str
    pfd: float
    identity: str | None
    """The same for every mention of one layer; None if the study does not say which it is."""
    is_sif: bool = False
    required_sil: int | None = None
    set_point_cell: str = ""
    set_point_unit: str = ""
    """The unit in the heading of that cell."""


@dataclass(frozen=True)
class ProposedTrigger:
    """The excursions in an export that may be a scenario's demands."""

    variable: str
    side: str
    reason: str
    set_points: dict[Ipl, float]


@dataclass
class StudyScenario:
    """One initiating event with one consequence."""

    place: str
    node: str
    cause: str
    consequence: str
    frequency: float
    """Of the initiating event [1/year]."""
    enabling: list[tuple[str, float]] = field(default_factory=list)
    modifiers: list[tuple[str, float]] = field(default_factory=list)
    ipls: list[Ipl] = field(default_factory=list)
    target: float | None = None
    stated_result: float | None = None
    """The mitigated frequency that the study itself gives [1/year]."""
    number: str = ""
    category: str = ""
    """Who or what is harmed, where the study has a scenario for each."""
    severity: str = ""
    required_sil: int | None = None
    recommendations: list[str] = field(default_factory=list)
    event: Hashable = None
    """The same for the scenarios of one initiating event."""
    summed_in: Hashable = None
    """The same for the scenarios whose sum the target is for."""
    decimal_mark: str | None = "."
    trigger: ProposedTrigger | None = None
    doubts: list[str] = field(default_factory=list)
    """The matches with an export, and the set points, that were not taken."""

    @property
    def outcome(self) -> str:
        """The consequence, with its category."""
        return (
            f"{self.consequence} ({self.category})".strip() if self.category else self.consequence
        )

    @property
    def mitigated_frequency(self) -> float:
        """The initiating frequency times every probability and PFD [1/year]."""
        factors = [probability for _, probability in self.enabling + self.modifiers]
        return self.frequency * math.prod(factors + [ipl.pfd for ipl in self.ipls])

    @property
    def disagrees(self) -> bool:
        """Whether the study's own result differs from the product by more than its rounding."""
        return differs(self.stated_result, self.mitigated_frequency)


def differs(stated: float | None, product: float) -> bool:
    """Tell whether a figure that a study gives is off by more than its rounding."""
    if not stated:
        return False
    to_one_digit = float(f"{stated:.0e}") == stated == float(f"{product:.0e}")
    return not (to_one_digit or math.isclose(stated, product, rel_tol=_ROUNDING))


@dataclass
class Study:
    """The scenarios that could be read, and an account of everything else."""

    title: str
    scenarios: list[StudyScenario] = field(default_factory=list)
    not_imported: list[tuple[str, str]] = field(default_factory=list)
    """Where, and why."""
    warnings: list[str] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)
    """How the file was read, in words."""

    def decide(self, note: str) -> None:
        if note not in self.decisions:
            self.decisions.append(note)

    def sums(self) -> list[list[StudyScenario]]:
        """Return each set of scenarios that has one target for its sum."""
        groups = defaultdict(list)
        for scenario in self.scenarios:
            if scenario.summed_in is not None:
                groups[scenario.summed_in].append(scenario)
        return [group for group in groups.values() if len(group) > 1]


def parse_sil(text: str) -> int | None:
    """Return the SIL in a cell such as `SIL 2`, or None if it asks for none."""
    level = re.fullmatch(r"(?:sil[ -]?)?([1-4])(?:\.0)?(?: ?[(,].*| sif)?", spelt_out(text))
    return int(level[1]) if level else None


def is_blank(text: str) -> bool:
    """Tell whether a cell says that there is nothing, as a dash or N/A does."""
    return bare(text) in _NO_VALUE and "?" not in text


def spelt_out(text: str) -> str:
    """Return text in lower case and plain characters, with `10^-3` for a raised power."""
    raised = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: f"^{match[0]}", text)
    plain = unicodedata.normalize("NFKC", raised).lower().replace("−", "-").replace("–", "-")
    return " ".join(plain.split())


def parse_number(text: str, decimal_mark: str | None = None, *, yearly: bool = False) -> float:
    """Parse a probability, a factor or, if `yearly`, a frequency that may end in "per year".

    `decimal_mark` settles the likes of 1,000. Raises `UnreadableError`.

    >>> [parse_number(text) for text in ("1.00E-02", "0,3", "70%", "1/8", "2 × 10⁻³")]
    [0.01, 0.3, 0.7, 0.125, 0.002]
    >>> [parse_number(text, yearly=True) for text in ("0.1/yr", "1 in 20 years")]
    [0.1, 0.05]
    """
    plain = spelt_out(text)
    if yearly and (unit := _YEARLY.search(plain)):
        plain = plain[: unit.start()]
        if not _ODDS.fullmatch(plain) and not re.search("/|p[ear]|-1", unit[0]):
            raise UnreadableError(f"'{text}' is a length of time, and not a frequency")

    def number(digits: str) -> float:
        readings = decimal_readings(digits.strip())
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if decimal_mark in readings:
            return readings[decimal_mark]
        either = " or ".join(f"{value:g}" for value in sorted(readings.values()))
        what = f"could be {either} (add --set decimal=point or comma)"
        raise UnreadableError(f"'{text[:60]}' {what if readings else 'is not a number'}")

    try:
        if plain.endswith("%"):
            value = number(plain[:-1]) / 100
        elif power := _POWER.fullmatch(plain):
            value = number(power["before"] or "1") * 10.0 ** int(power["n"])
        elif odds := _ODDS.fullmatch(plain):
            value = number(odds["times"]) / number(odds["of"])
        else:
            value = number(plain)
    except (ZeroDivisionError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise UnreadableError(f"'{text[:60]}' is not a number")
    return float(f"{value:.12g}")


def checked_probability(value: float, what: str) -> float:
    """Return `value`, or raise `UnreadableError` unless it is above 0 and at most 1."""
    if value == 0:
        raise UnreadableError(f"{what} is 0, which would make the scenario impossible")
    if not 0 < value <= 1:
        raise UnreadableError(f"{what} is {value:g}, which is not a probability")
    return value


def checked_frequency(value: float, what: str) -> float:
    """Return `value`, or raise `UnreadableError` unless a site file can hold it as a frequency."""
    if value <= 0:
        raise UnreadableError(f"{what} is {value:g}, and a frequency per year is above 0")
    if not MIN_FREQUENCY <= value <= MAX_FREQUENCY:
        raise UnreadableError(f"{what} is {value:g} a year, which no plant has; check its unit")
    return value
