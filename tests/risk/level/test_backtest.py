"""The backtest's comparison of the level with a plain mean, against figures worked by hand."""

import json

import pytest

from riskcore.period import Period
from riskcore.pipeline.backtest import next_month_errors
from riskcore.results.backtest import BacktestMonth
from tests.sites import steady, write_site


def months(losses, level):
    return [
        BacktestMonth(period=str(Period(2023, 1).shifted(n)), expected_loss=loss, annual_loss=level)
        for n, loss in enumerate(losses)
        if loss is not None
    ]


def test_both_forecasts_use_only_what_was_known():
    # The means of 3, 4 and 5 months are 3, 5 and 4, and a twelfth of the level is 4.
    errors = next_month_errors(months([0, 3, 6, 11, 0, 4], level=48))
    assert (errors.months, errors.short_means, errors.level_closer) == (3, 3, 2)
    assert errors.level_error == pytest.approx(((7**2 + 4**2 + 0) / 3) ** 0.5)
    assert errors.plain_mean_error == pytest.approx(((8**2 + 5**2 + 0) / 3) ** 0.5)


def test_the_mean_forgets_a_month_after_twelve():
    errors = next_month_errors(months([60] + [0] * 14, level=0))
    assert (errors.months, errors.short_means, errors.level_error) == (12, 9, 0)
    squares = sum((60 / count) ** 2 for count in range(3, 13))
    assert errors.plain_mean_error == pytest.approx((squares / 12) ** 0.5)


def test_a_missing_month_is_neither_foretold_nor_taken_for_a_quiet_one():
    errors = next_month_errors(months([2, 2, 2, None, 2, 2, 2], level=12))
    assert (errors.months, errors.level_error, errors.plain_mean_error) == (2, 1, 0)


def test_the_command_compares_them_or_says_that_it_has_too_few_months(tmp_path, in_process):
    data = steady("2025-01-01", "2025-06-10", "1h")
    data.loc[["2025-01-10 08:00", "2025-04-10 08:00"], "t"] = 120
    path = write_site(tmp_path, data, losses={"asset": {"maximum": 1200}})
    found = json.loads(in_process("backtest", path, "--period=2025-01..2025-06", "--json").stdout)
    errors = found["units"]["u"]["next_month"]
    assert errors == found["total"]["next_month"]
    assert errors["months"] == 2  # April and May, since June has too little data
    # An episode costs 120. The means were 40 before April's, and 60 before a quiet May.
    assert errors["plain_mean_error"] == pytest.approx(((80**2 + 60**2) / 2) ** 0.5)
    for last, says in (("05", "of 2 months"), ("04", "Too few months")):
        shown = in_process("backtest", path, f"--period=2025-01..2025-{last}").stdout
        assert says in " ".join(shown.split())
