"""Recognises and compares engineering units, and converts those that differ only in scale."""

import re
import unicodedata

MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "Mio": 1e6, "G": 1e9, "Bil": 1e9}
"""What dashboards write after a number that they have shortened."""

_ONE = (
    r"(?:[°º]|(?:o|gr)(?=c)|deg\.? ?|degrees? ?|grad ?)[cfkr]?|[cfk]|celsius|fahrenheit|kelvin"
    r"|%(?: ?\w{1,4})?"
    r"|pct|percent|‰|pp[mb][vw]?|ph|rpm|ntu|api|cp|cst|db|ohm|ω|[km]?hz|m?bar ?\(?[gaü]?\)?"
    r"|psi[gad]?|[hkm]?pa ?\(?[ga]?\)?|atm|torr|(?:mm|in|m) ?(?:hg|h2o|wc|ws)"
    r"|[kmμ]?(?:va|var|wh|v|a|w|j|s|g)"
    r"|g[jw]h?|amps?|volts?|[ns]?[kcmμ]?m\^?[23]?|ft\^?[23]?|in|m?l|gal|k?bbl|k?lbs?|t|tons?|tonnes?"
    r"|[$€£¥₹]|k?mol|(?:mm)?btu|kcal|mph|gpm|lpm|k?bpd|tph|s?cfm|m*scf[dhm]?|h|hrs?|min|sec|d|day|u|1"
)
_UNIT_PATTERN = re.compile(rf"(?:{_ONE})(?: ?[/*·] ?(?:{_ONE}))*|-+|none|units?")
_ABSOLUTE_ZERO = {"c": -273.15, "f": -459.67}
_PREFIXES = {"n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0, "h": 1e2}
_PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_PASCALS = {"Pa": 1.0, "bar": 1e5, "psi": 6894.757293168}
_SCALED = re.compile(
    r"([nμumchkKMG]??)(Pa|bar|psi|Wh|W|VA|var|V|A|J|Hz|Ω|S|g|m|l|L|s)(\(?[ga]\)?|/.+)?"
)
_SYNONYMS = {"celsius": "c", "fahrenheit": "f", "kelvin": "k", "pct": "%", "percent": "%"}
_SYNONYMS |= {"hr": "h", "hour": "h", "sec": "s", "day": "d", "none": "", "-": ""}


def is_unit(text: str) -> bool:
    """Tell whether text is an engineering unit.

    >>> [is_unit(text) for text in ("°C", "[m³/h]", "barg", "W/m^2", "TI101", "level")]
    [True, True, True, True, False, False]
    """
    text = unicodedata.normalize("NFKC", text).strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        return True
    return len(text) < 30 and bool(
        _UNIT_PATTERN.fullmatch(re.sub(r"/[a-z]{1,3}[23]?g?$", "", text.lower()))
    )


def lowest_possible(unit: str) -> float | None:
    """Return absolute zero if the unit is degrees Celsius or Fahrenheit, and otherwise None."""
    match = re.fullmatch(r"(?:°|deg ?)([cf])", unicodedata.normalize("NFKC", unit).lower())
    return _ABSOLUTE_ZERO[match[1]] if match else None


def unit_key(unit: str) -> str:
    """Return the form in which two spellings of one unit are equal.

    >>> unit_key("Deg C") == unit_key("°C"), unit_key("M3/HR") == unit_key("m³/h")
    (True, True)
    """
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    text = re.sub(r"(?:degrees?|deg|grad|â?°|\ufffd|\?)\.? ?(?=[cfk])|[\s^()\[\]]", "", text)
    return "/".join(_SYNONYMS.get(part, part) for part in text.split("/"))


def conversion_factor(unit: str, target: str) -> float | None:
    """Return what turns a value in `unit` into one in `target`, or None if that is not known.

    >>> conversion_factor("bar", "mbar"), conversion_factor("MW", "kW")
    (1000.0, 1000.0)
    >>> conversion_factor("barg", "bar"), conversion_factor("°F", "°C")
    (None, None)
    """
    ours, theirs = _scale(unit), _scale(target)
    if ours and theirs and ours[0] == theirs[0]:
        return float(f"{ours[1] / theirs[1]:.12g}")
    return 1.0 if unit_key(unit) == unit_key(target) else None


def _scale(unit: str) -> tuple[str, float] | None:
    """Return a unit's base, and its size in that base."""
    match = _SCALED.fullmatch(unicodedata.normalize("NFKC", unit).replace(" ", ""))
    if not match or (match[1] == "M" and match[2] in ("bar", "g", "m", "l", "L", "s", "S", "A")):
        return None  # more often a thousand, or a thousandth in capitals, than a million
    base = "Pa" if match[2] in _PASCALS else match[2].replace("L", "l")
    return base + unit_key(match[3] or ""), _PREFIXES[match[1]] * _PASCALS.get(match[2], 1.0)
