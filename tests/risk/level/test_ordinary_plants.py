"""Demands of ordinary plants: shared causes, quiet records, stops and faulty instruments."""

import numpy as np
import pandas as pd
import pytest
import yaml

import riskcore
from tests import plants
from tests.plants import DEMAND, TIMES, YEARS, assess, notes, rows, scenario, upset, warnings
from tests.sites import faded

FOUR_A_YEAR = upset([*rows(7), len(TIMES) - 500])


def test_causes_of_one_deviation_share_its_episodes():
    shared = {
        "valve": scenario(3),
        "pump": scenario(0.5),
        "fan": scenario(1, enabling={"hot": 0.5}),
    }
    result = assess(FOUR_A_YEAR, scenarios=shared)
    alone = assess(FOUR_A_YEAR, scenarios={"any": scenario(4)})
    assert result.annual_loss == pytest.approx(faded(8, YEARS, 4) * DEMAND, rel=1e-3)
    assert [each.expected_loss / DEMAND for each in result.scenarios] == pytest.approx(
        [0.75, 0.125, 0.125]
    )
    assert [each.exceeds_study for each in result.scenarios] == [False] * 3
    assert (result.episodes[0].demands, result.shared_upsets) == (1, 0)
    assert "'Valve' 75%" in notes(result)["shared_trigger"]
    for key in ("forecast_loss", "expected_loss"):
        assert getattr(result, key) == pytest.approx(getattr(alone, key))
    assert result.timeline.peak_risk == pytest.approx(DEMAND)
    assert result.uncertainty.annual_loss.high == pytest.approx(alone.uncertainty.annual_loss.high)


def test_each_consequence_of_a_cause_takes_its_whole_share():
    shared = {name: scenario(3, cause="valve") for name in "ab"}
    result = assess(FOUR_A_YEAR, scenarios=shared | {"pump": scenario(1), "unstudied": scenario()})
    assert [each.episode_share for each in result.scenarios] == [0.75, 0.75, 0.25, 1]
    assert result.scenarios[0].study.assumed == pytest.approx(4 * YEARS)


def test_one_episode_fades_the_study_and_then_itself_without_a_cliff():
    times = pd.date_range("2022-01-01", "2025-04-01", freq="h", inclusive="left", name="time")
    frame = upset([1000], times=times)
    months = [
        "2022-12",
        "2023-01",
        "2024-02",
        "2024-03",
        "2024-04",
        "2024-12",
        "2025-01",
        "2025-02",
    ]
    rates = [
        assess(frame, month, scenarios={"hot": scenario(0.01)}).annual_loss / DEMAND
        for month in months
    ]
    assert rates[:2] == pytest.approx([faded(1, 1, 0.01), faded(1, 396 / 365.25, 0.01)], rel=3e-3)
    assert all(0.75 < rates[n + 1] / rates[n] <= 1 for n in (0, 2, 3, 5, 6))
    assert rates[-1] == pytest.approx(faded(0, 3, 0.01), rel=1e-3)


def test_two_episodes_against_a_sixth_of_one_are_not_consistent_with_the_study():
    result = assess(upset(rows(2)), scenarios={"hot": scenario(0.085)})
    assert not result.scenarios[0].study.consistent and "exceeds_study" in warnings(result)


def approaching(scale):
    heights = scale * -np.log((np.arange(120) + 0.5) / 120)  # exponential, and none over 5.5 scales
    return upset(
        np.arange(120) * 292 + 100, np.random.default_rng(0).permutation(heights), noise=0.1
    )


def test_near_misses_speak_before_the_first_demand():
    study = {"hot": scenario(0.01)}
    far, close = (assess(approaching(scale), scenarios=study) for scale in (0.2, 1.75))
    assert far.annual_loss == pytest.approx(faded(0, YEARS, 0.01) * DEMAND, rel=1e-3)
    assert far.level.is_assumed and "assumption alone" in notes(far)["no_peaks"]
    assert not warnings(far)
    (found,) = close.level.near_misses
    assert 0.5 < found.implied_rate / (60 * np.exp(-10 / 1.75)) < 3
    assert found.closest[0].value == approaching(1.75)["T"].max()
    assert close.annual_loss == pytest.approx(faded(0, YEARS, 0.01 + found.implied_rate) * DEMAND)
    assert "near_misses" in warnings(close)
    assert far.forecast_loss < close.forecast_loss and 12 * far.forecast_loss < far.annual_loss


def test_without_a_study_a_quiet_record_keeps_the_upper_end_of_the_record_alone():
    result = assess(upset())
    assert result.annual_loss == pytest.approx(faded(0, YEARS) * DEMAND)
    assert result.uncertainty.annual_loss.high == pytest.approx(1.92 / YEARS * DEMAND, rel=0.01)


@pytest.mark.parametrize("months", [1, 2, 24])
def test_a_healthy_quiet_unit_gets_no_warning(months):
    frame = upset()[TIMES[-1] - pd.DateOffset(months=months) + pd.Timedelta("1D") :].assign(XS="OK")
    trip = {"probability": 0.01, "tripped": plants.TRIPPED, "set_point": {"t": 118}}
    assert not warnings(assess(frame, barriers={"alarm": 0.1, "trip": trip}))


def faulty(kind):
    frame = FOUR_A_YEAR.copy()
    readings = {
        "spike": [250],
        "sweep": np.repeat([0, 50, 100, 150, 200, 150, 100, 50, 0], 1),
        "steps": np.repeat([110, 120, 130, 140], 2),
        "dead": np.full(48 * 3, 180),
    }[kind]
    for row in (3000, 20_000):
        frame.iloc[row : row + len(readings), 0] = readings
    return frame


@pytest.mark.parametrize("kind", ["spike", "sweep", "steps", "dead"])
def test_a_suspected_instrument_fault_stays_priced_until_its_entry_is_pasted(kind):
    result = assess(faulty(kind))
    suspected = result.suspected_instruments
    assert [each.kind for each in suspected.faults] == [kind.replace("steps", "sweep")] * 2
    assert suspected.faults[-1].entry in warnings(result)["suspected_instrument"]
    assert result.annual_loss > 1.2 * suspected.annual_loss_without

    entries = yaml.safe_load("\n".join(each.entry for each in suspected.faults))
    review = {"reason": "Loose terminal", "by": "Instrument lead"}
    cleared = assess(faulty(kind), dismissed=[each | review for each in entries])
    assert cleared.annual_loss == pytest.approx(8 / YEARS * DEMAND, rel=0.01)
    assert cleared.annual_loss == pytest.approx(suspected.annual_loss_without)
    assert not warnings(cleared) and len(cleared.dismissed) == 2


def test_dismissed_time_is_unknown_and_leaves_the_months_figures():
    frame = upset(rows(4))
    frame.loc["2025-01-10":"2025-01-12", "T"] = 180
    entry = {
        "variable": "t",
        "start": "2025-01-10",
        "end": "2025-01-12",
        "reason": "Dead",
        "by": "Lead",
    }
    result = assess(frame, dismissed=[entry])
    assert (result.expected_loss, result.excluded_hours) == (0, 0)
    assert result.coverage == pytest.approx(28 / 31)
    assert result.variables["t"].highest < 102 and result.timeline.peak_risk < 0.1 * DEMAND


def test_a_fast_upset_is_not_taken_for_an_instrument():
    frame = upset()
    for row, height in zip(rows(12), np.linspace(11, 38, 12), strict=True):
        frame.iloc[row : row + 3, 0] += height * np.array([0.3, 1, 0.4])
    result = assess(frame)
    assert result.suspected_instruments is None and result.level.episodes == 12


@pytest.mark.parametrize(
    ("readings", "kinds"),
    [
        ([106, 114, 123, 60, 75, 90, 97], []),
        ([70, 40, 85, 112, 123, 116, 106], []),
        (np.repeat([0, 50, 100, 150, 200, 150, 100, 50, 0], 2), ["sweep"]),
    ],
)
def test_a_trip_or_a_restart_is_told_from_a_slow_sweep(readings, kinds):
    frame = upset()
    frame.iloc[3000 : 3000 + len(readings), 0] = readings
    suspected = assess(frame).suspected_instruments
    assert [each.kind for each in (suspected.faults if suspected else [])] == kinds


def test_a_coarse_recorders_steps_are_no_sweep():
    frame = upset()
    frame.iloc[3000:3018, 0] = np.repeat([105, 110, 115, 120, 125, 120, 115, 110, 105], 2)
    assert assess((frame / 5).round() * 5).suspected_instruments is None


@pytest.mark.parametrize("count", [24, 90])
def test_clamped_peaks_are_censored(count):
    heights = 11 + 10 * -np.log((np.arange(count) + 0.5) / count)
    frame = upset(rows(count), np.random.default_rng(1).permutation(heights)).clip(upper=116)
    curve = {"kind": "capped_quadratic", "variable": "t", "high": {"at": 150}}
    losses = {"production": {"maximum": 1e6, "curve": curve}, "asset": {"maximum": 0}}
    result = assess(frame, losses=losses)
    truth = count / YEARS * 0.1 * 1e6 * np.minimum((heights / 50) ** 2, 1).mean()
    assert result.annual_loss == pytest.approx(truth, rel=0.3)
    assert "stop at 116" in warnings(result)["peaks_clamped"]

    relief = {"alarm": 0.1, "trip": {"probability": 0.01, "set_point": {"t": 115.5}}}
    assert "peaks_clamped" not in warnings(assess(frame, losses=losses, barriers=relief))


@pytest.mark.parametrize(("keys", "clamped"), [({}, False), ({"valid_range": [-50, 200]}, True)])
def test_a_flow_that_stops_is_not_clamped_at_zero(keys, clamped):
    frame = upset(rows(12), -np.linspace(110, 150, 12)).clip(lower=0)
    variables = {"t": {"tag": "T", "target": 100, "low": 70, "key": True} | keys}
    assert ("peaks_clamped" in warnings(assess(frame, variables=variables))) == clamped


def test_start_up_excuses_only_the_side_of_the_stopped_value():
    running = TIMES.day != 10
    starts = np.flatnonzero(np.diff(running * 1, prepend=1) == 1)
    frame = upset(starts[::2] + 1).assign(RUN=running * 1.0)
    frame.loc[~running, "T"] = 30
    frame.iloc[starts, 0] = 70  # still warming up
    variables = {"t": {"tag": "T", "target": 100, "low": 90, "high": 110, "key": True}}
    result = assess(
        frame, variables=variables, running={"tag": "RUN", "above": 0.5, "start_up": "8h"}
    )
    assert result.level.episodes == 12
    assert result.annual_loss == pytest.approx(12 / YEARS * DEMAND, rel=0.01)
    assert not warnings(result)


def test_a_unit_is_charged_for_the_part_of_the_year_that_it_runs():
    winter = TIMES.month.isin([11, 12, 1])
    frame = upset(np.flatnonzero(winter)[500::1000][:8]).assign(RUN=winter * 1.0)
    keys = {"running": {"tag": "RUN", "above": 0.5}, "scenarios": {"hot": scenario(4)}}
    result = assess(frame, **keys)
    assert result.annual_loss == pytest.approx(4 * DEMAND, rel=0.01)
    assert result.scenarios[0].study.consistent and "25%" in notes(result)["part_year"]
    assert assess(frame["2024-06-01":], **keys).level.running_share == 1


@pytest.mark.parametrize(("before", "after"), [(13, 11), (11, 13), (3, 2), (2, 3)])
def test_another_share_of_time_on_a_plateau_is_no_change_of_level(before, after):
    frame = upset(rows(10) // 48 * 48 - 3)
    frame.loc[TIMES.hour >= np.where(TIMES < "2024-06-01", before, after), "T"] -= 6
    result = assess(frame)
    assert not result.level.changes
    assert result.annual_loss == pytest.approx(10 / YEARS * DEMAND, rel=0.01)


def test_a_drift_is_noticed_though_the_season_hides_it():
    frame = upset(rows(60), 7.0)
    frame["T"] -= 2.5 * np.cos(2 * np.pi * TIMES.day_of_year / 365)
    frame.loc["2024-12":, "T"] += 3
    (change,) = assess(frame).level.changes
    assert (change.since, change.direction) == ("2024-12", "up") and "margin" in change.signs


@pytest.mark.parametrize("period", ["2024-12", "2025-01"])
def test_an_undeclared_stop_is_no_change_of_level(period):
    frame = upset(rows(8), -14.0)
    frame.loc["2024-12", "T"] -= 70
    variables = {"t": {"tag": "T", "target": 100, "low": 90, "key": True}}
    result = assess(frame, period, variables=variables)
    assert not result.level.changes
    assert "shutdowns" in warnings(result)["long_episode"]


@pytest.mark.parametrize("together", [True, False])
def test_units_that_are_upset_together_widen_the_sites_interval(together):
    frames = {f"u{n}": upset(rows(6) + n * (2 if together else 500), seed=n) for n in range(3)}
    result = riskcore.assess(
        plants.site(*(plants.unit(id=key) for key in frames)), "2025-01", frames
    )
    added = sum(unit.uncertainty.annual_loss.high for unit in result.units)
    assert (result.uncertainty.annual_loss.high == pytest.approx(added)) == together
    assert ("upset_together" in warnings(result)) == together
