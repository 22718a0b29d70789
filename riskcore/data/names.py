"""Compares names of tags and columns without regard to case and spacing."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from riskcore.data import limits

_UNIT = re.compile(r"(.*\S)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")


def fold(name: str) -> str:
    """Return the form in which two spellings of one tag are equal.

    >>> fold(" TI 101") == fold("ti101")
    True
    """
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare(name: str) -> str:
    """Reduce a name to its letters and digits, for comparing it with a vocabulary.

    >>> bare("Qualité_OPC "), bare("I/O Timeout")
    ('qualiteopc', 'iotimeout')
    """
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def name_words(tag: str) -> str:
    """Return the words of a tag's name in lower case, with spaces between them.

    >>> name_words("10TI101.PV"), name_words("AmbientTemp_Süd")
    ('10 ti 101 pv', 'ambient temp sud')
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tag)
    return " ".join(bare(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced))


def vocabulary(words: str) -> frozenset[str]:
    """Make a set of bare words from text."""
    return frozenset(map(bare, words.split()))


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading without the brackets at its end, and what they hold.

    >>> split_unit("Level [m]"), split_unit("Level")
    (('Level', 'm'), ('Level', ''))
    """
    match = _UNIT.fullmatch(heading[:500])
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def column_number(letters: str) -> int:
    """Return the number, from 1, of a spreadsheet's column.

    >>> column_number("AB")
    28
    """
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def setting(key: str, *values: str) -> str:
    """Word the fix that names the source's setting that would settle a doubt."""
    choices = " or ".join(f"'{key}: {value}'" for value in values)
    return f"Add {choices} to the source (for inspect and init: --set {key}={values[0]})."


class TagNames:
    """The tags of one source, each under the first spelling seen."""

    def __init__(self) -> None:
        self.units: dict[str, str] = {}
        self._folded: dict[str, list[str]] = {}
        self._aliases: dict[str, list[str]] = {}

    @property
    def all(self) -> list[str]:
        return list(self.units)

    def register(
        self, name: str, *, unit: str = "", aliases: Iterable[str] = (), beside: Sequence[str] = ()
    ) -> str:
        """Return the tag that `name` spells. Columns `beside` it in one table are other tags."""
        if name not in self.units:
            alike = self._folded.setdefault(fold(name), [])
            if same := [known for known in alike if known not in beside]:
                return same[0]
            if len(self.units) >= limits.TAGS:
                raise limits.too_large("the source", "has more tags", limits.TAGS)
            alike.append(name)
            self.units[name] = unit
            for alias in {fold(alias) for alias in aliases if alias}:
                self._aliases.setdefault(alias, []).append(name)
        return name

    def matches(self, written: str) -> list[str]:
        """Return the tags that a name in the site file could mean, by the closest kind of match."""
        if written in self.units:
            return [written]
        return self._folded.get(fold(written)) or self._aliases.get(fold(written), [])
