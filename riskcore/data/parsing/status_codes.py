"""Recognises the status words that historians write in place of a value, and digital states.

A word is stored as a NaN whose spare bits hold its position in a vocabulary. A tag is then one
float array, which can be sorted, cut and spilled to disk without losing why a sample is missing.
"""

import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from riskcore._typing import FloatArray
from riskcore.data.names import bare, vocabulary

_STATUS = vocabulary(
    """empty other-text nan na n/a nv null none nil nat inf infinity undefined unknown missing err
    error no-data no-value no-sample no-result no-good-data pt-created configure scan-off intf-shut
    shutdown arc-off-line out-of-serv out-of-service not-connect not-connected set-to-bad unit-down
    over-range under-range inp-outrange out-of-range overflow underflow over under ovf ovr filtered
    failed doubtful suspect questionable uncertain stale snapfix dcs-failed access-denied
    invalid ungültig fehler kein-wert keine-daten erreur invalide mauvais schlecht"""
)
_STATUS_PARTS = re.compile(
    r"^bad|^invalid|^uncertain|^quality|^sentinel|timeout|(?:comm?s?|calc|io|sensor|device|config)"
    r"\w*(?:fail|err|lost|loss)|nodata|nogood|notfound|nomorevalues|noevents|resizetoshow"
)
_OFF = vocabulary(
    """off stop stopped closed close false no inactive down idle disabled not-running offline aus
    zu halt nein falsch arrêt fermé faux non parado cerrado desligado fermo uit"""
)
_ON = vocabulary(
    """on run running open opened true yes active up started start enabled online ein an auf läuft
    betrieb ja wahr marche ouvert vrai oui marcha abierto ligado marcia aan"""
)
_BEYOND_SCALE = re.compile(
    r"(?:over|under|out|outof)(?:range|flow)|^(?:over|under|ovf|ovr)$|exceeded"
    r"|^quality8[4-7]$"  # OPC's codes for a value beyond the engineering range
)
_EQUIPMENT_STATES = vocabulary("out-of-service unit-down failed")
STATE = "state: "
"""Put before a word that reads as a status, where the source says that it is a good state."""
EMPTY = "empty"
OTHER = "other text"
_QUIET_NAN = np.uint64(0x7FF8 << 48)
_POSITION = np.uint64(0xFFFFFFFF)
_MAX_WORDS = 100_000
_MAX_WORD_LENGTH = 60


def is_status(word: str) -> bool:
    """Tell whether a word says that there is no value.

    >>> [is_status(word) for word in ("I/O Timeout", "Comm Fail", "#-1", "---", "RUN")]
    [True, True, True, True, False]
    """
    key = bare(word)
    if word.startswith(STATE):
        return False
    if not key or word.startswith(("#", "[-", "?")) or re.match(r"-?1\.#", word):
        return True
    return key in _STATUS or bool(_STATUS_PARTS.search(key))


def is_equipment_state(word: str) -> bool:
    """Tell whether a status word is also what plants call a state of their equipment."""
    return bare(word) in _EQUIPMENT_STATES


def switch_position(word: str) -> int | None:
    """Return 0 for OFF and its synonyms, 1 for RUN and its synonyms, and None for other words."""
    key = bare(word)
    return 0 if key in _OFF else 1 if key in _ON else None


def is_beyond_scale(word: str) -> bool:
    """Tell whether a status says that the value was off the instrument's scale."""
    return bool(_BEYOND_SCALE.search(bare(word)))


def damaged_numbers(reasons: dict[str, int]) -> str | None:
    """Word how many cells were dropped although they are mostly digits, if any were.

    >>> damaged_numbers({"Error 404": 5, "H150.5": 2, "#-1": 9})
    "2 cells that look like numbers could not be read, such as 'H150.5'"
    """
    damaged = {
        word: count
        for word, count in reasons.items()
        if not is_status(word) and 2 * sum(map(str.isdecimal, word)) > len(bare(word))
    }
    if not damaged:
        return None
    total = sum(damaged.values())
    cells = (
        "One cell that looks like a number"
        if total == 1
        else f"{total:,} cells that look like numbers"
    )
    return f"{cells} could not be read, such as '{next(iter(damaged))}'"


def has_numbers(states: list[str]) -> bool:
    """Tell whether a tag with these states can be held against a limit: it has none, or two."""
    firsts = [state.split("/")[0] for state in states]
    stops = [word for word in firsts[:1] if is_equipment_state(word) and len(firsts) == 2]
    return all(switch_position(word) is not None for word in firsts[len(stops) :])


class StatusCodes:
    """The status words of one source, each stored as a NaN. A plain NaN is the word `EMPTY`."""

    def __init__(self) -> None:
        self.texts = [EMPTY, OTHER]
        self._positions = {EMPTY: 0, OTHER: 1}

    def value(self, word: str) -> np.float64:
        """Return the NaN that stands for `word`.

        Spellings that differ only in case are one word.
        """
        word = unicodedata.normalize("NFC", " ".join(word.split()))[:_MAX_WORD_LENGTH] or EMPTY
        key = word.casefold()
        if key not in self._positions:
            if len(self.texts) >= _MAX_WORDS:
                return self.value(OTHER)
            self._positions[key] = len(self.texts)
            self.texts.append(word)
        return (_QUIET_NAN | np.uint64(self._positions[key])).view(np.float64)

    def where(self, values: FloatArray, word: str) -> NDArray[np.bool_]:
        return values.view(np.uint64) == self.value(word).view(np.uint64)

    def statuses(self, values: FloatArray) -> NDArray[np.bool_]:
        """Mark the values for which a word other than `EMPTY` already says that there is none."""
        marked = np.zeros(len(values), bool)
        missing = np.isnan(values)
        seen, rows = np.unique(positions(values[missing]), return_inverse=True)
        words = [self.texts[at] if at else "" for at in seen]
        certain = [
            bool(word) and is_status(word) and not is_equipment_state(word) for word in words
        ]
        marked[missing] = np.array(certain, bool)[rows]
        return marked

    def count(self, values: FloatArray) -> dict[str, int]:
        """Return how often each word occurs, the commonest first."""
        seen, counts = np.unique(positions(values[np.isnan(values)]), return_counts=True)
        pairs = [(self.texts[at], int(count)) for at, count in zip(seen, counts, strict=True)]
        return dict(sorted(pairs, key=lambda pair: (-pair[1], pair[0])))


def positions(missing: FloatArray) -> NDArray[np.int64]:
    """Return the place in the vocabulary of each NaN."""
    return (missing.view(np.uint64) & _POSITION).astype(np.int64)


def is_empty(values: FloatArray) -> NDArray[np.bool_]:
    """Mark the values that came from empty cells."""
    return np.isnan(values) & (values.view(np.uint64) & _POSITION == 0)
