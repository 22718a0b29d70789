"""Formats numbers and times as people read them, for the report and the command line.

Times are shown in the zone that they carry, which in a result is the site's.
"""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo

from babel.dates import get_month_names

from riskcore._money import SCALES, plain, rounded
from riskcore._money import money as money
from riskcore._text import date_in_words
from riskcore._text import label as label

_MIN_LIVES = 1e-7
MAX_NAME_LENGTH = 120
_MONEY_KEY = re.compile(
    r"""(losses\..+\.(maximum|value_per_\w+|cost_per_\w+|soil|water|air)
        |barriers\..+\.test_cost
        |tolerance\.(acceptable|tolerable|profile\..+)
    )(\.(low|likely|high))?""",
    re.VERBOSE,
)
MISSING = "–"


def number(value: float | None, digits: int = 4) -> str:
    """Format a measurement to `digits` significant figures, never rounding whole digits away.

    >>> number(2.084721), number(123456.7), number(-0.5), number(3.2e-9)
    ('2.085', '123,457', '−0.5', '3.2e−9')
    """
    if value is None:
        return MISSING
    if value < 0:
        return "−" + number(-value, digits)
    if value and not 1e-5 <= value < 1e15:
        return f"{rounded(value, digits).normalize():e}".replace("-", "−")
    return plain(rounded(abs(value), max(digits, len(str(int(value))))))


def factor(value: float | None) -> str:
    """Format a PFD or another factor of a LOPA line, with the digits to multiply it by hand.

    >>> factor(0.0123456), factor(0.1), factor(2.5e-7)
    ('0.0123', '0.1', '2.5e−7')
    """
    return number(value, 3)


def digits_apart(value: float, *limits: float | None, least: int = 3) -> int:
    """Return the significant figures at which rounding leaves a value on its side of each limit.

    >>> digits_apart(10_004, 10_000), digits_apart(12_000, 10_000)
    (5, 3)
    """
    for digits in range(least, 15):
        shown = float(rounded(value, digits))
        if all(x is None or (shown > x, shown < x) == (value > x, value < x) for x in limits):
            return digits
    return 15


def percent(share: float | None, decimals: int = 1) -> str:
    """Format a share as a percentage. Nearly all is never shown as all, nor nearly none as none.

    >>> percent(0.666), percent(1), percent(0.99996), percent(0.00001)
    ('66.6%', '100%', '>99.9%', '<0.1%')
    """
    if share is None:
        return MISSING
    value, step = round(100 * share, decimals), 10**-decimals
    if value == 0 and share > 0:
        return f"<{step:g}%"
    if value == 100 and share < 1 - 1e-12:
        return f">{100 - step:g}%"
    return f"{value:g}%".replace("-", "−")


def likelihood(share: float) -> str:
    """Format a probability from draws, which cannot show that anything is certain.

    >>> likelihood(0.0), likelihood(0.426), likelihood(1.0)
    ('under 1%', '43%', 'over 99%')
    """
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def probability(probability: float | None) -> str:
    """Format a probability as a percentage, or as odds where that would be a string of zeros.

    >>> probability(0.0527), probability(1e-6), probability(0.99999)
    ('5.27%', '1 in 1 million', '>99.9%')
    """
    if probability is None:
        return MISSING
    if probability == 0 or probability > 0.999:
        return percent(probability)
    if probability >= 0.001:
        return f"{plain(rounded(100 * probability, 3))}%"
    return _one_in(probability, 3)


def _one_in(fraction: float, digits: int) -> str:
    if fraction < 1e-15:
        return "under 1 in 1,000 trillion"
    odds = rounded(1 / fraction, digits)
    for size, word in SCALES:
        if odds >= size:
            return f"1 in {plain(odds / size)} {word}"
    return f"1 in {plain(odds)}"


def duration(hours: float) -> str:
    """Format a length of time given in hours.

    >>> duration(0.25), duration(1.5), duration(50), duration(0.001)
    ('15 min', '1 h 30 min', '2 d 2 h', '4 s')
    """
    seconds = round(hours * 3600)
    if seconds < 60:
        return f"{seconds} s" if seconds else ("under 1 s" if hours else "none")
    minutes = round(seconds / 60)
    if minutes < 48 * 60:
        parts = zip(divmod(minutes, 60), ("h", "min"), strict=True)
    else:
        parts = zip(divmod(round(hours), 24), ("d", "h"), strict=True)
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)


def time_between(start: datetime, end: datetime) -> str:
    """Format the time that passed from `start` to `end`, across any change of the clocks."""
    return duration((end.timestamp() - start.timestamp()) / 3600)


def _local(time: datetime, zone: str | None) -> datetime:
    return time.astimezone(ZoneInfo(zone)) if zone else time


def month(time: datetime, zone: str | None = None) -> str:
    """Format a time as 'February 2014', whatever the machine's language."""
    time = _local(time, zone)
    return f"{get_month_names('wide', locale='en')[time.month]} {time.year}"


def day(time: datetime, zone: str | None = None) -> str:
    """Format a time as '3 Feb'."""
    time = _local(time, zone)
    return f"{time.day} {get_month_names('abbreviated', locale='en')[time.month]}"


def date(time: datetime, zone: str | None = None) -> str:
    """Format a time as '3 Feb 2014'."""
    return date_in_words(_local(time, zone))


def moment(time: datetime, zone: str | None = None) -> str:
    """Format a time as '3 Feb 09:05'."""
    return f"{day(time, zone)} {_local(time, zone):%H:%M}"


def count(amount: int, noun: str) -> str:
    """Format a number with its noun, in the plural unless it is one.

    >>> count(1, "episode"), count(1200, "episode")
    ('1 episode', '1,200 episodes')
    """
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def shorten(text: str, most: int = MAX_NAME_LENGTH) -> str:
    """Cut text to `most` characters, after a whole word if it has words.

    A last word with a digit or in capitals stays, since it often tells like names apart.

    >>> shorten("Crude distillation unit 2", 22), shorten("Crude distillation unit", 22)
    ('Crude distillation… 2', 'Crude distillation…')
    >>> shorten("PLANT.CDU.TI101", 12)
    'PLANT.CD…101'
    """
    if len(text) <= most:
        return text
    last = text.rpartition(" ")[2]
    kept = len(last) < most / 3 and (last.isupper() or any(map(str.isdigit, last)))
    ending = f"… {last}" if kept else "…"
    words = text[: max(most - len(ending) + 1, 0)].rpartition(" ")[0].rstrip(",;: ")
    if len(words) >= most / 4:
        return words + ending
    tail = (most - 1) // 3
    return f"{text[: most - 1 - tail]}…{text[len(text) - tail :]}"


def setting(value: float | str | None, key: str, currency: str, digits: int = 9) -> str:
    """Format the value of a site-file key, with the currency if the key is one of money.

    >>> setting("194400000", "losses.asset.maximum.high", "USD"), setting(3240, "hours", "USD")
    ('US$194.4 million', '3,240')
    >>> setting("6 months", "barriers.trip.test_interval", "USD")
    '6 months'
    """
    if value is None:
        return MISSING
    if isinstance(value, str) and not re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", value):
        return value
    if _MONEY_KEY.fullmatch(key):
        return money(float(value), currency, digits)
    return number(float(value), digits)


def period(text: str, short: bool = False) -> str:
    """Format a YYYY-MM period in words.

    >>> period("2025-03"), period("2025-03", short=True)
    ('March 2025', 'Mar 2025')
    """
    names = get_month_names("abbreviated" if short else "wide", locale="en")
    return f"{names[int(text[5:])]} {text[:4]}"


def frequency(per_year: float | None) -> str:
    """Format a frequency per year to two figures, as a return period if it is rare.

    >>> frequency(12.34), frequency(0.02), frequency(3e-5), frequency(2.5e-7)
    ('12 a year', '1 in 50 years', '1 in 33,000 years', '1 in 4 million years')
    """
    if per_year is None:
        return MISSING
    if per_year == 0 or per_year > 0.5:
        return f"{number(float(rounded(per_year, 2)))} a year" if per_year else "never"
    return f"{_one_in(per_year, 2)} years"


def lives(expected: float | None) -> str:
    """Format an expected number of fatalities, without an exponent.

    >>> lives(4.44e-6), lives(3e-12)
    ('0.0000044', '<0.0000001')
    """
    if expected is None:
        return MISSING
    if 0 < abs(expected) < _MIN_LIVES:
        return f"<{_MIN_LIVES:.7f}"
    return plain(rounded(expected, 2)).replace("-", "−")


def rounded_together(parts: list[float], digits: int = 3) -> list[float]:
    """Round parts to the precision of the largest, so that they sum to their rounded sum.

    >>> rounded_together([1004, 1004, 1004, 0])
    [1010.0, 1000.0, 1000.0, 0.0]
    """
    largest = max(map(abs, parts))
    if not largest:
        return parts
    step = 10.0 ** (math.floor(math.log10(largest)) - digits + 1)
    steps = [round(part / step) for part in parts]
    while short := round(sum(parts) / step) - sum(steps):
        sign = 1 if short > 0 else -1
        steps[max(range(len(parts)), key=lambda i: sign * (parts[i] / step - steps[i]))] += sign
    return [count * step for count in steps]


def signed_money(amount: float, currency: str, small: bool = False) -> str:
    """Format a rounded change with its sign. `small` says that a zero is only rounding."""
    if not amount:
        return "Almost none" if small else "None"
    return ("+" if amount > 0 else "") + money(amount, currency, 6)
