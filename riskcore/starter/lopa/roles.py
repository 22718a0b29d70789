"""What a column of a LOPA worksheet can hold, and the headings that say so."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum, auto

from riskcore.errors import InputError, suggest


class Role(StrEnum):
    """What a column holds. Users name these with `--column`."""

    NUMBER = auto()
    NODE = auto()
    CAUSE = auto()
    CONSEQUENCE = auto()
    CATEGORY = auto()
    SEVERITY = auto()
    FREQUENCY = auto()
    FREQUENCY_EXPONENT = auto()
    RETURN_PERIOD = auto()
    FREQUENCY_UNIT = auto()
    COUNT = auto()  # multiplies the frequency
    ENABLING = auto()
    MODIFIER = auto()
    IPL = auto()
    CREDITED = auto()  # whether the safeguard beside it is an IPL
    PFD = auto()  # the value of the enabling condition, modifier or IPL before it
    RRF = auto()
    CREDITS = auto()
    TAG = auto()  # of the IPL's instrument
    SET_POINT = auto()
    MITIGATED = auto()
    TARGET = auto()
    TARGET_EXPONENT = auto()
    SIL = auto()
    RECOMMENDATION = auto()
    IGNORE = auto()


FACTORS = (Role.ENABLING, Role.MODIFIER, Role.IPL)
VALUES = (Role.PFD, Role.RRF, Role.CREDITS)
OF_AN_IPL = (Role.TAG, Role.SET_POINT)
FORM_OF = {
    Role.FREQUENCY_EXPONENT: Role.FREQUENCY,
    Role.RETURN_PERIOD: Role.FREQUENCY,
    Role.TARGET_EXPONENT: Role.TARGET,
}

OFTEN = r"freq|haufigkeit|per (?:year|yr|annum|hour)|/ ?(?:yr?|year|a|h)\b"
KIND_OF_IPL = (
    r"\b(?:bpcs|dcs|alarms?|operator (?:response|action|intervention)|psv|prv|relief|sif|sis|esd|"
    r"trips?|interlocks?|dikes?|dykes?|bunds?|(?:process )?design|mitigation|mechanical)\b"
)
IPL = (
    r"\bipls?\d*\b|protecti\w+ layers?|layers? of protection|\b(?:safeguards?|barriers?|schutz\w+)"
)
NOT_IN_PLACE = (
    r"\bnon ?-?ipl|\bnot (?:an? )?(?:ipl|independent|installed)|\b(?:no|not|un) ?credit|"
    r"recommend|propos|\b(?:planned|future|to be (?:added|installed))\b"
)
_NEEDED = r"\breq|need|necessary|\bgap\b|shortfall|deficit|remaining|missing"
NO_LAYER = (
    rf"{NOT_IN_PLACE}|{_NEEDED}|\b(?:total|combined|overall|sum|cumulative|product)\b|"
    r"\b(?:new|additional|extra|further) (?:ipl|sif|rrf|risk red|safeguard|layer)|\ball ipls"
)
"""Headings of what is still to come, or only adds up other columns."""
_ID = r"(?:no|nr|number|num|#)\W*$"
# The first pattern that a heading matches decides.
_PATTERNS = (
    (Role.IGNORE, r"comment|remark|\bnotes?\b|justif|\bbasis\b|\bsource\b|\bowner|\bdue\b"),
    (Role.IGNORE, rf"(?:ipl|layer|safeguard|cause|event|consequence|recommendation|action) {_ID}"),
    (Role.IGNORE, r"\b(?:number|no\.?|#) of (?:ipl|layer|safeg|fatal|people|person)|^fatalities"),
    (Role.RECOMMENDATION, r"^(?:lopa |pha |hazop )?(?:recommendation|action|empfehlung)\w*(?! st)"),
    (Role.IGNORE, r"\bsil\b.*(?:achiev|actual|\bmet\b|\?)|(?:achieved|actual|verified) sil"),
    (Role.SIL, r"\bsil\b|(?:required|target) .*integrity level"),
    (Role.TARGET, r"^required (?:\w+ )?(?:frequency|likelihood)"),
    (Role.MITIGATED, r"^(?:total|overall) mitigated"),
    (Role.IGNORE, rf"{NO_LAYER}|target (?:sif )?(?:pfd|rrf|risk red)|(?:pfd\w*|rrf) target"),
    (Role.NUMBER, rf"^(?:(?:scenario|lopa|row|serial) ?)?(?:{_ID}|(?:id|item|sn|ref)\W*$)"),
    (Role.IGNORE, r"\bratio\b|\bref|\bun ?-?mitigated|(?:freq|likelihood).*\b(?:before|without)\b"),
    (Role.IGNORE, r"design (?:press|temp)|interval|response time"),
    (Role.SET_POINT, r"set[ -]?(?:point|press)|setting|(?:trip|alarm) (?:point|limit)|^sp\b"),
    (Role.SET_POINT, r"grenzwert|schaltpunkt"),
    (Role.TAG, r"^(?:instrument |sensor |initiator )?tags?(?: no| number| name)?\W*\d*$"),
    (Role.IGNORE, r"\b(?:kg|lbs?|te?|tonnes?|m3|l|gal|k?[jw]|usd|eur) ?(?:/|per )|[$€£]|\bcost"),
    (Role.SEVERITY, r"severity|^(?:s|sev|schwere\w*)\W*$|consequence (?:level|class|rank|rating)"),
    (Role.CATEGORY, r"^(?:consequence |impact |risk |loss )?(?:categor|receptor)"),
    (Role.CATEGORY, r"^(?:consequence|impact|loss) type|^type of (?:consequence|impact|loss)"),
    (Role.IGNORE, r"categor|\brank|\btype\b|\bmet\b|\?|\bstatus\b"),
    (Role.TARGET, r"target|toler|\btm?e[lf]\b|\btrf\b|criteri|acceptable|\bziel|\bcible"),
    (Role.MITIGATED, r"mitigated|\b(?:me[lf]|iel)\b|intermediate|residual|consequence freq"),
    (Role.MITIGATED, r"outcome|^(?:final|result\w*)\b|(?:freq|likelihood).*\b(?:after|with)\b"),
    (Role.COUNT, r"\b(?:number|no\.?|#) of\b|\bqty\b|\bcount\b|multiplier|opportunities$"),
    (Role.COUNT, r"^(?:batches|operations|opportunities|transfers|deliveries) ?(?:/|per|a )"),
    (Role.ENABLING, r"enabl|time at risk|\bee\d*\b|\bec\d*\b"),
    (Role.MODIFIER, r"modifier|\bcm\d*\b|ignit|occupan|presen|fatal|vulnerab|exposure|\bzund"),
    (Role.MODIFIER, r"\baccess\b|^p(?:rob\w*)?\b.*(?:personnel|people|injur|explosion)"),
    (Role.FREQUENCY, rf"{OFTEN}|likelihood|\b(?:ief|icl)\b|return period|\bmtbf\b"),
    (Role.FREQUENCY, r"(?:^(?!rate$)|failure |demand |event |cause )rate\b"),
    (Role.FREQUENCY, r"initiat.* (?:factor|index|exponent)"),
    (Role.RRF, r"\brrf\d*\b|risk reduction"),
    (Role.CREDITS, r"\bcredits?\b"),
    (Role.PFD, r"\bpfd|probabilit|^(?:p|prob|value|factor|wahrscheinlichkeit)\W*\d*$"),
    (Role.IPL, f"{IPL}|{KIND_OF_IPL}"),
    (Role.CAUSE, r"\bcauses?\b|initiat(?:ing|or|ion)|\bthreat|^ie\b|ursache|auslos|\bcausa"),
    (Role.CONSEQUENCE, r"consequen|\bimpact|hazardous event|\beffect|\bfolge|auswirk|consecuen"),
    (Role.NODE, r"^(?:node|unit|section|equipment|knoten|area)\b"),
)


def plain(heading: str) -> str:
    """Reduce a heading to lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", heading.replace("_", " ")).casefold()
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def role_of(heading: str) -> Role | None:
    """Return what a heading says that its column holds.

    >>> [str(role_of(text)) for text in ("Initiating event", "IE freq. (/yr)", "IPL 2", "TMEL")]
    ['cause', 'frequency', 'ipl', 'target']
    """
    words = plain(heading[:300])
    return next((role for role, pattern in _PATTERNS if re.search(pattern, words)), None)


def role_of_parts(parts: list[str]) -> Role | None:
    """Return the role of a column's lowest heading, unless the one above it changes that."""
    roles = [role for part in reversed(parts) if (role := role_of(part))]
    if len(roles) < 2:
        return roles[0] if roles else None
    lower, upper = roles[:2]
    if lower in (Role.SIL, Role.RECOMMENDATION) or (lower is Role.TARGET and upper != Role.IGNORE):
        return lower
    if lower in (Role.CATEGORY, Role.SEVERITY):
        return Role.IGNORE if upper in (Role.CAUSE, Role.FREQUENCY, *FACTORS) else lower
    if upper in (Role.IGNORE, Role.TARGET, Role.MITIGATED, Role.SIL, Role.RECOMMENDATION):
        return Role.IGNORE if lower in (Role.IGNORE, Role.IPL, *VALUES, *OF_AN_IPL) else upper
    if upper in (*FACTORS, Role.CAUSE) and lower in (Role.NUMBER, Role.NODE):
        return Role.IGNORE
    if upper in FACTORS and lower is Role.TAG:
        return upper
    return upper if upper in FACTORS and lower is Role.PFD else lower


def parse_roles(written: Sequence[str]) -> dict[str, Role]:
    """Parse `--column ROLE=HEADING` options, by heading."""
    stated = {}
    for text in written:
        role, _, heading = (part.strip() for part in text.partition("="))
        if role.lower() not in set(Role) or not heading:
            fix = suggest(role, Role, most=30) if heading else "Write it as ROLE=HEADING."
            raise InputError(f"--column {text}", "does not give a column its role.", fix)
        stated[heading] = Role(role.lower())
    return stated
