from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from riskcore.report import formats


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (0, "USD", "US$0"),
        (1e-9, "USD", "under US$0.001"),
        (0.004, "USD", "US$0.004"),
        (0.5, "USD", "US$0.50"),
        (12.34, "EUR", "€12.34"),
        (999.6, "GBP", "£1,000"),
        (999_600, "AUD", "A$1 million"),
        (410_444_000, "CAD", "CA$410 million"),
        (1e12, "JPY", "JP¥1 trillion"),
        (1234, "SGD", "SGD 1,230"),
        (1.2345, "KWD", "KWD 1.23"),
        (-2500, "USD", "−US$2,500"),
    ],
)
def test_money(amount, currency, text):
    assert formats.money(amount, currency).replace("\xa0", " ") == text


def test_no_two_dollars_look_alike():
    dollars = ["USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "BSD"]
    shown = {formats.money(5, currency) for currency in dollars}
    assert len(shown) == len(dollars)
    assert "$5" not in shown


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("losses.outage.maximum", "194400000", "€194.4 million"),
        ("losses.outage.value_per_hour.likely", "42000", "€42,000"),
        ("tolerance.profile.fire", "10000", "€10,000"),
        ("tolerance.fatalities.acceptable", "0.001", "0.001"),
        ("losses.environment.soil.quantity", "4000", "4,000"),
        ("variables.water.high", "80", "80"),
        ("variables.level.tag", "00123", "00123"),
        ("losses.outage.maximum", None, "–"),
    ],
)
def test_a_setting_has_a_currency_if_it_is_money(key, value, text):
    assert formats.setting(value, key, "EUR") == text


def test_a_length_of_time_allows_for_a_change_of_the_clocks():
    start, end = (datetime(2025, 3, 9, hour, tzinfo=ZoneInfo("America/Chicago")) for hour in (1, 4))
    assert formats.time_between(start, end) == "2 h"


def test_times_move_to_the_zone():
    time = datetime(2024, 2, 29, 23, 30, tzinfo=UTC)
    assert formats.moment(time, "Asia/Tokyo") == "1 Mar 08:30"
    assert formats.month(time, "Asia/Tokyo") == "March 2024"
    assert formats.date(time) == "29 Feb 2024"
