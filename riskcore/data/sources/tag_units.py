"""Keeps each tag to one unit, whatever stands beside its numbers or in its unit column.

The first pass over a source only notes which units each tag has. If one needs converting, the
source is read again.
"""

from dataclasses import dataclass, field

import numpy as np

from riskcore._text import first_few, listed
from riskcore._typing import FloatArray
from riskcore.data.parsing.numbers import Suffixes
from riskcore.data.parsing.status_codes import StatusCodes
from riskcore.data.parsing.units import MULTIPLIERS, conversion_factor, is_unit, unit_key
from riskcore.data.reading import Reading
from riskcore.errors import InputError
from riskcore.results.notices import TEXT_BESIDE_NUMBER, UNITS_CONVERTED

_MAX_UNITS = 200


@dataclass
class _Range:
    """The values that a tag has in one unit."""

    place: str
    known: bool
    """False for text beside a number that may be no unit at all."""
    lowest: float = np.inf
    highest: float = -np.inf

    @property
    def largest(self) -> float:
        return max(self.highest, -self.lowest)


@dataclass
class _Decision:
    unit: str = ""
    factors: dict[str, float] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    """Texts whose numbers cannot be used."""


class TagUnits:
    """Decides the unit of each of a source's tags, and converts its values on the next pass."""

    def __init__(self, stated: dict[str, float]) -> None:
        self._stated = stated
        self._seen: dict[str, dict[str, _Range]] = {}
        self._decisions: dict[str, _Decision] = {}

    def restart(self) -> None:
        """Forget the last pass, whose tags or numbers may have been misjudged."""
        self._seen, self._decisions = {}, {}

    def apply(
        self,
        place: str,
        tag: str,
        values: FloatArray,
        unit: str,
        suffixes: Suffixes | None,
        status_codes: StatusCodes,
    ) -> FloatArray:
        """Return a tag's values in its one unit. `unit` is that of numbers with no suffix."""
        decision = self._decisions.get(tag, _Decision())
        if suffixes is None and not decision.dropped:
            self._note(place, tag, unit, values, known=True)
            return _scaled(values, decision.factors.get(unit, 1.0))
        values = values.copy()
        suffixes = suffixes or Suffixes([""], np.zeros(len(values), np.intp), np.zeros(len(values)))
        for code in np.unique(suffixes.codes):
            rows = (suffixes.codes == code) & ~np.isnan(values)
            text, known = suffixes.texts[code] or unit, not np.isnan(suffixes.as_words[rows]).any()
            self._note(place, tag, text, values[rows], known=known)
            if text in decision.dropped:
                values[rows] = status_codes.value(f"quality: marked {text}")
            elif known or text in decision.factors:
                values[rows] = _scaled(values[rows], decision.factors.get(text, 1.0))
            else:
                values[rows] = suffixes.as_words[rows]
        return values

    def _note(self, place: str, tag: str, unit: str, values: FloatArray, *, known: bool) -> None:
        lowest = np.fmin.reduce(values, initial=np.inf)
        seen = self._seen.setdefault(tag, {})
        if lowest < np.inf and (unit in seen or len(seen) < _MAX_UNITS):
            span = seen.setdefault(unit, _Range(place, known))
            span.lowest = min(span.lowest, float(lowest))
            span.highest = max(span.highest, float(np.fmax.reduce(values)))

    def settle(self, reading: Reading) -> bool:
        """Decide each tag's unit, and say whether the source must be read again."""
        if self._decisions:
            return False
        again = False
        for tag, seen in self._seen.items():
            decision = self._decisions[tag] = self._decide(tag, seen, reading.is_named(tag))
            again |= bool(decision.dropped) or any(
                factor != 1 or not seen[text].known for text, factor in decision.factors.items()
            )
        return again

    def _decide(self, tag: str, seen: dict[str, _Range], named: bool) -> _Decision:
        """Choose a tag's unit, and each other text's factor. `named` says that the tag is used."""
        if all(not span.known and _is_label(span) for span in seen.values()):
            return _Decision()  # states, such as `0 Stopped` and `1 Running`
        if len(seen) == 1:
            return _as_written(seen)
        factors = {text: self._stated[text] for text in seen if text in self._stated}
        unstated = _needing_a_factor(seen, factors)
        if len(unstated) == 1 and not factors:
            return _as_written(unstated)
        factors |= _multipliers(tag, unstated)
        dropped = [text for text, span in seen.items() if not span.known and text not in factors]
        decision = _Decision(factors=factors, dropped=dropped)
        _convert_to_first_unit(decision, tag, unstated, named)
        return decision

    def report(self, reading: Reading) -> None:
        """Give each tag its unit, and say what was converted or dropped."""
        for tag, decision in self._decisions.items():
            seen = self._seen.get(tag, {})
            reading.tags.units[tag] = decision.unit or reading.tags.units.get(tag, "")
            scaled = {text: factor for text, factor in decision.factors.items() if factor != 1}
            for text, factor in scaled.items():
                said = reading.decisions.setdefault(seen[text].place, [])
                said.append(f"Values of {tag} with '{text}' are multiplied by {factor:g}.")
            if converted := [t for t in scaled if t not in self._stated and t not in MULTIPLIERS]:
                reading.doubt(
                    [tag],
                    UNITS_CONVERTED,
                    f"{tag} changes its unit. Values in {listed(converted)} were converted to "
                    f"{decision.unit}, so its limits must be in {decision.unit}. To confirm or "
                    "change that, state 'unit_factors' in the source.",
                )
            if decision.dropped:
                texts = first_few([f"'{text}'" for text in decision.dropped], 4)
                reason = "It is not known what the text means."
                place = seen[decision.dropped[0]].place
                reading.ignore(place, f"Numbers of {tag} with {texts}", reason)
                reading.doubt(
                    [tag],
                    TEXT_BESIDE_NUMBER,
                    f"Some numbers of {tag} have {texts} beside them and were left out, so any "
                    "excursion there is missed. To use them, state 'unit_factors' in the source.",
                )


def _scaled(values: FloatArray, factor: float) -> FloatArray:
    return values if factor == 1 else np.where(np.isnan(values), values, values * factor)


def _is_label(span: _Range) -> bool:
    return span.lowest == span.highest and span.lowest.is_integer()


def _as_written(seen: dict[str, _Range]) -> _Decision:
    """Keep the one unit that a tag has."""
    (unit,) = seen
    return _Decision(unit, {unit: 1.0})


def _needing_a_factor(seen: dict[str, _Range], stated: dict[str, float]) -> dict[str, _Range]:
    """Return the texts that have no stated factor. A bare zero needs none."""
    rest = {text: span for text, span in seen.items() if text not in stated}
    if "" in rest and not rest[""].largest and MULTIPLIERS.keys().isdisjoint(rest):
        del rest[""]
    return rest


def _convert_to_first_unit(
    decision: _Decision, tag: str, seen: dict[str, _Range], named: bool
) -> None:
    """Give each unit that is still undecided its factor to the first, or drop or refuse it."""
    decided = {*decision.factors, *decision.dropped}
    units = [text for text in seen if text not in decided and unit_key(text)]
    if not units:
        return
    decision.unit = units[0]
    for unit in units:
        factor = conversion_factor(unit, decision.unit)
        if factor is not None:
            decision.factors[unit] = factor
        elif named or (is_unit(unit) and is_unit(decision.unit)):
            cause = f"the tag '{tag}' has values in both {decision.unit} and {unit}."
            raise InputError(seen[unit].place, cause, _fix(unit))
        else:
            decision.dropped.append(unit)
    scales = {decision.factors.get(unit, 1.0) for unit in units}
    if "" in seen and len(scales) > 1:
        cause = f"the tag '{tag}' has values in {listed(units)}, and some with no unit."
        raise InputError(seen[""].place, cause, _fix(units[-1]))


def _multipliers(tag: str, seen: dict[str, _Range]) -> dict[str, float]:
    """Return the factors of suffixes such as K, which must continue the range of the others."""
    short = sorted((text for text in seen if text in MULTIPLIERS), key=MULTIPLIERS.__getitem__)
    plain = [text for text in seen if text not in MULTIPLIERS and seen[text].known]
    if not short or (len(short) == 1 and not plain):
        return {}
    reached = max((seen[text].largest for text in plain), default=None)
    for text in short:
        span, factor = seen[text], MULTIPLIERS[text]
        smallest = max(span.lowest, -span.highest, 1)
        # It fits if multiplying brings it nearer to the values below it, on a logarithmic scale.
        if reached is not None and not smallest * factor / 1000**0.5 < reached <= factor:
            cause = f"some values of '{tag}' end in '{text}', which may be a unit or a multiplier."
            raise InputError(span.place, cause, _fix(text, factor))
        reached = span.largest * factor
    return {text: MULTIPLIERS[text] for text in short}


def _fix(text: str, factor: float = 1) -> str:
    return (
        "Export the tag in one unit. Or give the factor of each, as in "
        f"'unit_factors: {{{text}: {factor:.0f}}}' in the source (for inspect and init: "
        f"--set unit_factors={text}:{factor:.0f})."
    )
