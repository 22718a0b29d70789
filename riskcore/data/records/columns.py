"""Finds and checks the columns of the incident, precursor and maintenance records."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from riskcore._text import first_few
from riskcore.config.records import PlantRecord
from riskcore.data.names import bare, fold
from riskcore.errors import InputError
from riskcore.results.notices import FILTER_MATCHES_NOTHING, SHEET_LEFT_OUT
from riskcore.results.record import Notice

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

T = TypeVar("T")

MAX_COUNT = 1e9


def open_log(source: PlantRecord, timezone: str) -> tuple["RecordTable", list[bool]]:
    """Return the whole log, and which rows pass `where`.

    All rows help to tell the order of dates.
    """
    from riskcore.data.records.table import read_record_table

    log = read_record_table(source, timezone)
    return log, passes(log, source.where)


def passes(log: "RecordTable", where: Mapping[str, list[str]]) -> list[bool]:
    """Tell which rows have one of the values listed, in each column that is named."""
    kept = [True] * len(log)
    for column, values in where.items():
        wanted = set(map(fold, values))
        kept = [k and fold(cell) in wanted for k, cell in zip(kept, log.text(column), strict=True)]
    return kept


def log_notices(
    source: PlantRecord, log: "RecordTable", kept: list[bool], due: list[bool]
) -> list[Notice]:
    """Warn of sheets left out, and of a `where` that keeps none of the rows that are `due`."""
    notices = [SHEET_LEFT_OUT(f"{e.place} {e.cause} {e.fix}") for e in log.left_out]
    if not any(due) or any(compress(kept, due)):
        return notices
    parts = []
    for column, values in source.where.items():
        counts = Counter(compress(log.text(column), due))
        seen = [f"'{text[:40]}'" for text in sorted(counts, key=lambda t: (-counts[t], t))]
        wanted = " or ".join(f"'{value}'" for value in values)
        parts.append(f"'{column}' must be {wanted}, and holds {first_few(seen, 8)}")
    text = f"'where' matches no row of {log.name}, so none counts: {'; '.join(parts)}."
    return [*notices, FILTER_MATCHES_NOTHING(text)]


def find_column(
    log: "RecordTable", stated: Mapping[Any, str], role: str, *usual: str
) -> str | None:
    """Return the column that the site file names for a role, or else one with a usual heading."""
    return log.column(stated[role]) if role in stated else log.find(*usual)


def no_column(log: "RecordTable", role: str) -> InputError:
    """Make the error for a record in which no column is known to play a role."""
    return InputError(
        log.name,
        f"has no column that is known to hold the {role}.",
        f"Name it with 'columns: {{{role}: ...}}'. The log has: {', '.join(log.columns[:20])}.",
    )


def require_dates(log: "RecordTable", column: str, values: list[Any], kept: list[bool]) -> None:
    """Refuse any kept row without a date."""
    for row, (value, wanted) in enumerate(zip(values, kept, strict=True)):
        if wanted and value is None:
            raise log.error(row, f"'{column}' is empty.", "Fill it in, or remove the row.")


def counts_in(log: "RecordTable", column: str, *, blank: bool = False) -> list[Any]:
    """Read a column of counts, refusing any that is negative or not whole."""
    values = log.numbers(column, blank=blank)
    for row, value in enumerate(values):
        if value is not None and (value % 1 or not 0 <= value <= MAX_COUNT):
            what = "negative" if value < 0 else "too large" if value > MAX_COUNT else "not whole"
            cause = f"the count {value:g} in the column '{column}' is {what}."
            fix = "Give the number of events: 0, 1, 2 and so on."
            if value % 1:
                fix += " If the mark groups thousands, state the log's 'decimal'."
            raise log.error(row, cause, fix)
    return values


@dataclass
class Vocabulary(Generic[T]):
    """Looks up users' words, as exactly as is needed to tell them apart: P1 is not P1+."""

    meanings: list[tuple[str, T]]
    """Of two that are spelled alike, the first holds."""
    _found: dict[str, T | None] = field(default_factory=dict)

    @classmethod
    def of(cls, *sources: Iterable[tuple[str, T]]) -> "Vocabulary[T]":
        meanings: dict[str, T] = {}
        for word, meaning in (pair for source in sources for pair in source):
            meanings.setdefault(word, meaning)
        return cls(list(meanings.items()))

    @property
    def words(self) -> list[str]:
        return [word for word, _ in self.meanings]

    def get(self, word: str) -> T | None:
        if not word:
            return dict(self.meanings).get("")
        if word not in self._found:
            self._found[word] = None
            for spelling in (str, fold, _plain):
                meant = [m for known, m in self.meanings if spelling(known) == spelling(word) != ""]
                if meant and all(each == meant[0] for each in meant):
                    self._found[word] = meant[0]
                    break
        return self._found[word]


def _plain(word: str) -> str:
    """Drop spaces and inner punctuation. A sign at the end, or a dot in a number, is kept."""
    signs = "".join(c for c in word if (c in "+<>." and any(map(str.isdigit, word))) or c == "+")
    return bare(word) + signs + "-" * word.endswith("-")
