"""The records of a roll-up: what the archive holds on some months of some sites."""

from dataclasses import dataclass, field

from riskcore._text import month_in_words
from riskcore.period import Period
from riskcore.results.change import TrendPoint
from riskcore.results.safety_functions import Indicators
from riskcore.results.site import Result

TableRow = dict[str, str | float | bool | None]


@dataclass(frozen=True)
class UsedMonth:
    """A month's revision in force, which has passed its check."""

    folder: str
    manifest: str
    """The SHA-256 of its manifest.json."""
    currency: str
    point: TrendPoint
    """With `method_changed` set against the month before it in the roll-up."""
    draft: bool
    approved: bool
    outdated: bool
    """Whether an earlier month that it compares itself with has changed since."""


@dataclass
class RolledSite:
    """One site's months."""

    id: str
    name: str
    used: dict[str, UsedMonth] = field(default_factory=dict)
    """By period, oldest first."""
    absent: dict[str, str] = field(default_factory=dict)
    """Why each other month is not used: it is missing, withdrawn or failed its check."""
    faults: list[str] = field(default_factory=list)
    latest: Result | None = None
    """Of the last month used."""
    indicators: dict[tuple[str, str], Indicators] = field(default_factory=dict)
    """By month and unit, from the newest report that has them."""
    rows: list[TableRow] = field(default_factory=list)
    """Of the flat table."""

    def caveats(self) -> dict[str, str]:
        """Name the months that a reader must be told of, under what is the matter with them."""
        found: dict[str, list[str]] = {}
        for period, why in self.absent.items():
            found.setdefault(why, []).append(period)
        currency = None
        for period, month in self.used.items():
            matters = {
                "Draft, on placeholders": month.draft,
                "Outdated": month.outdated,
                "Unapproved": not month.approved,
                "Incomplete": not month.point.complete,
                "Partial data": month.point.partial,
                "Method changed": month.point.method_changed,
                "Currency changed": currency not in (None, month.currency),
            }
            for matter in filter(matters.get, matters):
                found.setdefault(matter, []).append(period)
            currency = month.currency
        return {matter: ", ".join(periods) for matter, periods in found.items()}


@dataclass(frozen=True)
class RollUp:
    """Some consecutive months of some sites."""

    periods: list[Period]
    sites: list[RolledSite]

    @property
    def span(self) -> str:
        """The months in words, such as 'January 2025 to March 2025'."""
        ends = dict.fromkeys([self.periods[0], self.periods[-1]])
        return " to ".join(month_in_words(str(period)) for period in ends)

    @property
    def file_stem(self) -> str:
        return f"roll-up-{self.periods[0]}-to-{self.periods[-1]}"
