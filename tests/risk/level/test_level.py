"""The risk level of whole sites: pooling, the verdict, changes of level and suspected demands."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskcore import InputError
from riskcore.config import load_site
from tests.sites import faded, steady, summarise, unit, write_site

FLAT = {"asset": {"maximum": 1000, "fatalities": 0.01}}  # a demand costs 100, and 0.001 lives
WIDE = {"acceptable": 1e5, "tolerable": 1e6}


@pytest.fixture
def report(tmp_path):
    def run(data, period="2025-03", earlier=(), site=None, **keys):
        keys = {"losses": FLAT, "window": "1h"} | keys
        return summarise(write_site(tmp_path, data, site, **keys), period, earlier)

    return run


def monthly_upsets(start, end="2025-04-01"):
    data = steady(start, end, "1h")
    data.loc[(data.index.day == 10) & (data.index.hour == 8), "t"] = 120
    return data


def noisy(start="2023-04-01", end="2025-07-01"):
    """Four upsets a month, of which the highest crosses the limit and two come close."""
    data = steady(start, end, "1h")
    data["t"] += np.random.default_rng(0).normal(0, 0.3, len(data))
    for day, height in {3: 13, 11: 8.5, 19: 8, 26: 4}.items():
        data.loc[(data.index.day == day) & (data.index.hour == 8), "t"] += height
    return data


def notices(result, code):
    everything = [*result.notices, *(each for u in result.units for each in u.notices)]
    return [notice for notice in everything if notice.code == code]


def test_the_level_pools_36_months_of_the_source_with_a_gamma_interval(report):
    result = report(monthly_upsets("2021-01-01"), tolerance={"acceptable": 1100, "tolerable": 1500})
    law = stats.gamma(36, scale=100 * 365.25 / 1096)  # the assumed rate has faded away
    level, drawn = result.units[0].level, result.units[0].uncertainty
    assert (level.months, level.first_period, level.episodes) == (36, "2022-04", 36)
    assert result.annual_loss == pytest.approx(law.mean(), rel=1e-5)
    upper = stats.gamma(36.5, scale=100 * 365.25 / 1096).ppf(0.95)  # by Jeffreys' prior
    assert list(dict(drawn.annual_loss).values()) == pytest.approx([law.ppf(0.05), upper], rel=2e-3)
    assert drawn.bands.acceptable == pytest.approx(law.cdf(1100), abs=2e-3)
    assert (result.verdict, result.expected_loss) == ("tolerable", pytest.approx(100))


def test_only_months_with_good_data_are_counted(report):
    data = monthly_upsets("2023-01-01").astype({"t": object})
    data.loc[:"2023-12-31", "t"] = "Bad Input"
    assert report(data).units[0].level.months == 15


def test_a_log_is_not_taken_to_cover_the_years_before_its_first_entry(report, tmp_path):
    (tmp_path / "log.csv").write_text("start,end\n2023-10-03 00:00,2023-10-03 05:00\n")
    keys = unit()["deviation"] | {"log": {"path": "log.csv"}}
    level = report(monthly_upsets("2022-01-01"), deviation=keys).units[0].level
    assert (level.months, level.episodes) == (18, 19)


def test_a_given_probability_without_limits_has_jeffreys_shape(report):
    result = report(steady("2025-01-01", step="1h", p=0.001), variables={})
    law = stats.gamma(0.001 * 90 * 24 + 0.5, scale=100 * 365.25 / 90)
    assert result.annual_loss == pytest.approx(law.mean())
    assert result.outlook.interval.high == pytest.approx(law.ppf(0.95), rel=5e-3)
    assert result.expected_loss == pytest.approx(0.744 * 100) == result.forecast_loss


@pytest.mark.parametrize("at_site", [False, True])
def test_fatalities_can_set_the_verdict(report, at_site):
    tolerance = {"tolerance": WIDE | {"fatalities": {"acceptable": 1e-4, "tolerable": 1e-3}}}
    result = report(monthly_upsets("2025-01-01"), **({"site": tolerance} if at_site else tolerance))
    assert result.annual_fatalities == pytest.approx(faded(3, 90 / 365.25) * 0.001)
    assert (result.verdict, result.options.urgent.id) == ("intolerable", "trip")
    assert result.uncertainty.verdicts.intolerable > 0.99


@pytest.mark.parametrize(
    ("days", "tolerance", "verdict"),
    [
        (26, WIDE, "acceptable"),
        (24, WIDE, None),
        (3, {"acceptable": 1, "tolerable": 2}, "intolerable"),
    ],
)
def test_little_data_gets_no_verdict_but_an_intolerable_one(report, days, tolerance, verdict):
    data = monthly_upsets("2025-01-01", f"2025-03-{days + 1:02}")
    for result in (report(data, tolerance=tolerance), report(data, site={"tolerance": tolerance})):
        assert (result.verdict, result.verdict_withheld) == (verdict, verdict is None)


def test_a_unit_without_data_withholds_the_sites_verdict(report):
    units = [unit(), unit(id="gone", source={"path": "gone.csv"})]
    assert report(steady(), site={"units": units, "tolerance": WIDE}).verdict_withheld


@pytest.mark.parametrize(
    ("last_value", "cause", "suspected"),
    [(108.5, "gap", True), (108.5, "stop", True), (108.5, "planned", False), (102, "gap", False)],
)
def test_a_break_near_a_limit_is_a_suspected_demand(report, last_value, cause, suspected):
    data, keys = steady(on=1.0), {}
    data.loc["2025-03-10 07:50", "t"] = last_value
    hidden = slice("2025-03-10 08:00", "2025-03-10 11:50")
    data.loc[hidden, "on" if cause == "stop" else "t"] = 0 if cause == "stop" else np.nan
    if cause == "stop":
        keys["running"] = {"tag": "on", "above": 0.5}
    elif cause == "planned":
        keys["shutdowns"] = [{"start": "2025-03-10 08:00", "end": "2025-03-10 12:00"}]
    result = report(data, **keys)
    assert [n.level for n in notices(result, "suspected_demand")] == ["warning"] * suspected
    assert [each.cause for each in result.units[0].level.suspected_demands] == [cause] * suspected
    assert result.units[0].downtime_share == pytest.approx(0 if cause == "gap" else 4 / 744)


def test_a_drift_is_noticed_once_and_the_history_is_replayed_on_it(report):
    data = noisy()
    data.loc["2025-03-01":, "t"] += 3.5
    february = report(data, "2025-02")
    march = report(data, "2025-03", [february])
    april = report(data, "2025-04", [march])
    assert not notices(february, "level_changed") and not notices(april, "level_changed")
    (warning,) = notices(march, "level_changed")
    assert "risen since March 2025" in warning.text and "t from 100.4 to 103.9" in warning.text
    assert march.annual_loss == pytest.approx(36 * 100, rel=0.05)
    assert april.annual_loss == pytest.approx(36 * 100, rel=0.05)


def test_lowering_the_level_takes_half_a_year(report):
    data = noisy()
    data.loc[:"2024-12-31", "t"] += 3.5
    assert report(data, "2025-02").annual_loss > 3000
    june = report(data, "2025-06")
    assert [(c.since, c.direction) for c in june.units[0].level.changes] == [("2025-01", "down")]
    assert june.annual_loss == pytest.approx(12 * 100, rel=0.1)


def test_what_happened_a_year_before_is_a_season(report):
    data = noisy()
    data.loc[data.index.month.isin([3, 4]), "t"] += 3.5
    result = report(data)
    assert notices(result, "season") and not result.units[0].level.changes
    assert result.annual_loss == pytest.approx((12 + 2 * 2) * 100, rel=0.05)


def test_more_upsets_are_noticed_from_the_forecast_before_the_counts_show_it(report):
    data = noisy()
    data["p"] = 1e-3 * np.random.default_rng(1).gamma(1, 1, len(data))
    data.loc[["2025-03-05 08:00", "2025-03-22 08:00"], "t"] = 115
    assert not report(data).units[0].level.changes
    data.loc["2025-03-01":, "p"] *= 3
    result = report(data)
    (change,) = result.units[0].level.changes
    assert (change.since, change.signs[0]) == ("2025-03", "forecast")
    assert result.annual_loss == pytest.approx(36 * 100, rel=0.15)


def test_hovering_inside_a_limit_costs_less_than_sitting_beyond_it(report):
    results = []
    for value in (109.5, 112):
        data = noisy()
        data.loc["2025-03-01":, "t"] = value + (data.loc["2025-03-01":, "t"] - 100).clip(-0.4, 0.4)
        results.append(report(data))
    inside, beyond = results
    assert (inside.expected_loss, beyond.expected_loss) == (0, pytest.approx(93 * 100))
    assert inside.annual_loss < beyond.annual_loss == pytest.approx(1095 * 100, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"deviation": unit()["deviation"] | {"renew_after": 8}}, "such as 8h or 1d, or 'never'"),
        ({"deviation": unit()["deviation"] | {"renew_after": "1s"}}, "at least 5min"),
        ({"fire": {"losses": ["asset"], "reaches": 420}}, "temperature: 420"),
        ({"fire": {"losses": ["asset"], "reaches": {"tt": 420}}}, "Did you mean 't'"),
        ({"fire": {"losses": ["asset"], "reaches": {"t": 105}}}, "within the limits"),
        ({"fire": {"losses": ["asset"], "reachs": "maximum"}}, "Did you mean 'reaches'"),
        ({"fire": {"losses": ["aset"]}}, "Did you mean 'asset'"),
        ({"tolerance": WIDE | {"fatalities": {"acceptable": 1, "tolerable": 0.1}}}, "is above"),
    ],
)
def test_a_faulty_key_is_refused_with_its_fix(tmp_path, keys, says):
    keys = {"end_states": {"safe": []} | keys} if "fire" in keys else keys
    with pytest.raises(InputError, match=says):
        load_site(write_site(tmp_path, pd.DataFrame(), **keys))
