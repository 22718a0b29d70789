"""Formats amounts of money, alike in the report and in notices."""

from decimal import ROUND_HALF_UP, Decimal

LOCALE = "en_001"  # international English, in which no dollar or yen has the bare sign
SCALES = ((10**12, "trillion"), (10**9, "billion"), (10**6, "million"))
MIN_MONEY = 0.001


def rounded(value: float, digits: int) -> Decimal:
    """Round half up to significant figures."""
    exact = Decimal(repr(float(value)))
    return exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), ROUND_HALF_UP)


def plain(value: Decimal) -> str:
    """Write a number with separators, and without an exponent or trailing zeros."""
    return f"{value.normalize():,f}"


def money(amount: float, currency: str, digits: int = 3) -> str:
    """Format an amount to `digits` significant figures, in an ISO 4217 currency.

    >>> money(12345.6, "USD"), money(3_840_000, "EUR"), money(0.004, "CAD")
    ('US$12,300', '€3.84 million', 'CA$0.004')
    """
    from babel.numbers import get_currency_precision, get_currency_symbol

    if amount < 0:
        return "−" + money(-amount, currency, digits)
    symbol = get_currency_symbol(currency, LOCALE)
    if symbol[-1].isalpha():
        symbol += " "
    if 0 < amount < MIN_MONEY:
        return f"under {symbol}{MIN_MONEY}"
    value = rounded(amount, digits)
    for size, word in SCALES:
        if value >= size:
            return f"{symbol}{plain(value / size)} {word}"
    if value.normalize().as_tuple().exponent == -1 and get_currency_precision(currency) == 2:
        return f"{symbol}{amount:,.2f}"  # nobody writes cents with one digit
    return symbol + plain(value)
