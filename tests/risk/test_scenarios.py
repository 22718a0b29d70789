"""Scenarios against cases worked by hand, the papers' figures and a simulation of events."""

import numpy as np
import pytest
from scipy import stats

from riskcore import InputError
from riskcore.config import load_site
from riskcore.period import Period
from riskcore.pipeline.what_if import assess_change
from riskcore.report import render_pdf
from riskcore.risk.aggregation import judge_site
from riskcore.risk.level.estimate import poisson_tails
from tests.sites import faded, steady, summarise, unit, without_tree, write_site

YEARS, MONTH = 90 / 365.25, 31 / 365.25
DATA = steady("2025-01-01", step="1h", q=50.0)
DATA.loc[["2025-01-10 08:00", "2025-02-10 08:00", "2025-03-10 08:00"], "t"] = [112, 130, 120]
DATA.loc[["2025-02-10 09:00", "2025-03-20 08:00"], "q"] = 10


def scenario(steps, loss, **keys):
    states = {f"stopped_{step}": [] for step in steps} | {"lost": [loss]}
    return {"event_tree": {"kind": "sequence", "steps": steps}, "end_states": states} | keys


SCENARIOS = {
    "hot": scenario(["alarm", "trip"], "fire", trigger={"variable": "t"}, frequency=0.1),
    "dry": scenario(["alarm"], "pump", trigger={"variable": "q", "side": "low"}, frequency=6),
    "leak": scenario(
        ["trip"], "fire", frequency=0.04, enabling={"wet": 0.5}, target_frequency=1e-6
    ),
}
KEYS = {
    "variables": unit()["variables"] | {"q": {"tag": "q", "target": 50, "low": 20, "key": True}},
    "barriers": {"alarm": 0.1, "trip": 0.01},
    "losses": {"fire": {"maximum": 1e6, "fatalities": 2}, "pump": {"maximum": 1e4}},
    "scenarios": SCENARIOS,
}
HOT, DRY, LEAK = faded(3, YEARS) * 1e3, faded(2, YEARS, 6) * 1e3, 0.02 * 1e4


@pytest.fixture
def report(tmp_path):
    def run(data=DATA, period="2025-03", earlier=(), **changes):
        keys = {k: v for k, v in without_tree(**KEYS | changes).items() if v is not None}
        return summarise(write_site(tmp_path, data, {"units": [keys]}), period, earlier)

    return run


@pytest.fixture
def study(report):
    nothing = dict.fromkeys(["source", "variables", "deviation", "window"])
    return lambda scenarios, **keys: report(scenarios=scenarios, **nothing | keys)


def codes(result):
    return {notice.code: notice.text for notice in result.units[0].notices}


def test_scenarios_add_up_and_the_record_checks_the_study(report):
    result = report(DATA.assign(p=0.001))
    (own,) = result.units
    hot, dry, leak = own.scenarios
    assert [each.annual_loss for each in own.scenarios] == pytest.approx([HOT, DRY, LEAK])
    assert result.annual_loss == pytest.approx(HOT + DRY + LEAK)
    assert result.outlook.annual_expected_loss == pytest.approx(result.annual_loss)
    assert result.annual_fatalities == pytest.approx(2e-6 * (HOT + LEAK))
    assert result.expected_loss == pytest.approx(1e3 + 1e3 + LEAK * MONTH)
    assert [each.expected_loss for each in own.episodes] == pytest.approx([1e3, 1e3])
    assert result.forecast_loss == pytest.approx(0.001 * 742 * 1e3 * 5.5 / 4.5)
    assert list(leak.end_state_frequencies.values()) == pytest.approx([0.0198, 0.0002])
    assert [each.exceeds_study for each in own.scenarios] == [True, False, False]
    assert [each.meets_target for each in own.scenarios] == [None, None, False]
    assert hot.study.p_value == pytest.approx(stats.poisson(0.1 * YEARS).sf(2))
    assert f"€{round(HOT - 100, -2):,.0f} a year" in codes(result)["exceeds_study"]
    assert (dry.study.seen, own.shared_upsets, result.worst_scenarios[0].id) == (2, 1, "hot")
    assert own.timeline.peak_risk == pytest.approx(1e3)
    halved = {each.id: each.annual_loss_removed for each in own.savings}
    assert halved == pytest.approx({"alarm": (HOT + DRY) / 2, "trip": (HOT + LEAK) / 2})


def test_a_trigger_may_have_its_own_limit_and_what_fires_nothing_is_warned_of(report):
    trigger = {"variable": "t", "side": "high", "limit": 125}
    result = report(scenarios={"hot": scenario(["trip"], "fire", trigger=trigger)})
    assert (result.expected_loss, result.annual_loss) == (0, pytest.approx(faded(1, YEARS) * 1e4))
    assert "2 of this month's 2" in codes(result)["episode_without_scenario"]
    assert "the low limit of q" in codes(result)["limit_without_scenario"]


@pytest.mark.parametrize(("years", "demands", "expected"), [(1, 1, 0.09516), (5, 3, 0.01439)])
def test_the_probability_of_so_many_demands(years, demands, expected):
    assert poisson_tails(demands, 0.1 * years)[0] == pytest.approx(expected, rel=1e-3)


def test_the_separator_of_lassen_2008_needs_sil_1_and_no_source(study):
    keys = {"modifiers": {"ignition": 0.3, "occupancy": 0.7}, "target_frequency": 3e-5}
    result = study(
        {"burst": scenario(["relief"], "fire", frequency=0.101, **keys)},
        barriers={"relief": 0.08},
        tolerance={"acceptable": 1e4, "tolerable": 1e5},
    )
    (burst,) = result.units[0].scenarios
    assert burst.end_state_frequencies["lost"] == pytest.approx(1.6968e-3)
    assert 1 / burst.target.risk_reduction_needed == pytest.approx(0.01768, rel=1e-3)
    assert (burst.target.sil_needed, result.verdict) == (1, "tolerable")  # for the missed target
    assert result.expected_loss == pytest.approx(1696.8 * MONTH)
    assert "no_record" in codes(result)
    assert render_pdf(result).startswith(b"%PDF")


def test_a_loss_without_a_known_peak_costs_what_it_reaches_or_its_maximum(report):
    lost = {"stopped": [], "lost": {"losses": ["asset"], "reaches": {"t": 125}}}
    scenarios = {
        "dry": scenario(["alarm"], "asset", trigger={"variable": "q"}),
        "leak": scenario(["alarm"], "asset", frequency=1) | {"end_states": lost},
        "bare": scenario([], "asset", frequency=1, modifiers={"ignition": 0.5}),
    }
    losses = [
        s.annual_loss
        for s in report(losses=unit()["losses"], scenarios=scenarios).units[0].scenarios
    ]
    assert losses == pytest.approx([faded(2, YEARS) * 100, 25, 500])


def test_the_interval_and_the_outlook_agree_with_a_simulation_of_events(report):
    outlook = report(barriers={"alarm": {"low": 0.01, "high": 0.5}, "trip": 0.01}).outlook
    random, size = np.random.default_rng(0), 400_000
    alarm = random.uniform(0.01, 0.5, size)  # one draw for both scenarios
    fires = random.gamma(3.5, 1 / YEARS, size) * alarm * 0.01 + random.gamma(0.5, 0.04, size) * 0.01
    pumps = random.gamma(2.5, 1 / (YEARS + 0.5 / 6), size) * alarm
    interval = np.quantile(1e6 * fires + 1e4 * pumps, [0.05, 0.95])
    assert [outlook.interval.low, outlook.interval.high] == pytest.approx(interval, rel=0.12)
    years = 1e6 * random.poisson(fires) + 1e4 * random.poisson(pumps)
    for row in outlook.at_risk[:2]:
        assert row.value_at_risk == pytest.approx(np.quantile(years, 1 - 1 / row.years), abs=11_000)


@pytest.mark.parametrize("safe_recorded", [True, False])
def test_a_shared_barrier_learns_from_the_incidents_of_all_scenarios(
    report, tmp_path, safe_recorded
):
    rows = ["hot,stopped_alarm,6", "dry,stopped_alarm,4"] * safe_recorded
    rows += ["hot,stopped_trip,3", "dry,lost,1", "leak,lost,1"]
    text = "date,scenario,severity,count\n" + "".join(f"2025-02-03,{row}\n" for row in rows)
    (tmp_path / "log.csv").write_text(text)
    barriers = {
        "alarm": {"probability": 0.1, "strength": 10},
        "trip": {"probability": 0.1, "strength": 20},
    }
    (own,) = report(barriers=barriers, incidents={"path": "log.csv"}).units
    # Without the safe demands, only the three that the trip stopped say anything.
    expected = [5 / 24, 3 / 24] if safe_recorded else [0.1, 2 / 23]
    assert [barrier.posterior for barrier in own.barriers.values()] == pytest.approx(expected)
    assert own.health.incidents.totals["hot: stopped_trip"] == 3


def test_an_option_may_change_a_frequency_and_an_edit_to_one_is_called_out(report):
    options = {"coat": {"annual_cost": 1, "set": {"scenarios.leak.frequency": 0.01}}}
    february = report(period="2025-02", options=options)
    assert february.options.listed[0].annual_loss_removed == pytest.approx(0.75 * LEAK)
    edited = SCENARIOS | {"leak": SCENARIOS["leak"] | {"frequency": 0.02}}
    change = report(
        earlier=[february], scenarios=edited, barriers={"alarm": 0.2, "trip": 0.01}
    ).change
    assert change.plant == pytest.approx(LEAK * 3 / 365.25)
    assert (change.barriers, change.assumptions) == pytest.approx((2e3, -LEAK * MONTH / 2))
    assert "frequency of the scenario 'Leak' was lowered" in change.loosened[0]


def test_the_usual_errors_of_a_study_are_warned_of(study, tmp_path):
    tree = (
        "gates: {a: {or: [power, x]}, b: {or: [power, y]}}\nevents: {power: 0.01, x: 0.1, y: 0.1}"
    )
    (tmp_path / "tree.yaml").write_text(tree)
    barriers = {key: {"fault_tree": "tree.yaml", "top": key} for key in "ab"}
    twice = scenario(["a", "b"], "fire", frequency=1)
    twice["event_tree"]["steps"] = ["a", "a"]
    result = study(
        {"twice": twice, "both": scenario(["a", "b"], "fire", frequency=1)}, barriers=barriers
    )
    frequencies = [each.end_state_frequencies["lost"] for each in result.units[0].scenarios]
    assert frequencies == pytest.approx([0.109, 0.01 + 0.99 * 0.01])
    assert "A in 'Twice'" in codes(result)["credited_twice"]
    assert "A and B in 'Both'" in codes(result)["not_independent"]


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({}, "nothing says how often"),
        ({"trigger": {"variable": "tt"}}, "Did you mean 't'"),
        ({"trigger": {"variable": "q", "side": "high"}}, "no high limit"),
        ({"trigger": {"variable": "t", "limit": 120}}, "no side"),
        ({"trigger": {"variable": "t", "side": "low", "limit": 120}}, "other side"),
        ({"trigger": {"variable": "t"}, "enabling": {"a": 0.5}}, "have met them"),
        ({"frequency": 0}, "out of range"),
        ({"frequency": 1, "end_states": {"lost": ["fire"]}}, "has 2 end states"),
        (scenario(["trp"], "fire", frequency=1), r"scenarios.s.event_tree.*\n.*'trip'"),
        (scenario(["trip"], "fir", frequency=1), "Did you mean 'fire'"),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_fix(tmp_path, changes, says):
    keys = without_tree(**KEYS | {"scenarios": {"s": scenario(["trip"], "fire") | changes}})
    with pytest.raises(InputError, match=says):
        load_site(write_site(tmp_path, site={"units": [keys]}))


def test_scenarios_take_the_place_of_the_event_tree(tmp_path):
    with pytest.raises(InputError, match="Move it into a scenario"):
        load_site(write_site(tmp_path, **KEYS | {"end_states": {"a": [], "b": ["fire"]}}))


@pytest.mark.parametrize("start", [3, 4])
def test_a_frequency_meets_a_short_outage_for_just_its_length(study, start):
    outage = {"start": f"2025-03-10 0{start}:00", "end": f"2025-03-10 0{start + 1}:00"}
    finding = {"barrier": "trip", "state": "out_of_service"} | outage
    (own,) = study({"leak": SCENARIOS["leak"]}, findings=[finding]).units
    added = 0.02 / 8766 * (1 - 0.01) * 1e6
    assert own.findings[0].added_loss == pytest.approx(added)
    assert own.expected_loss == pytest.approx(LEAK * MONTH + added)


def test_the_summary_alone_has_the_figures_worked_by_hand(report, tmp_path):
    report(DATA.assign(p=0.001), tolerance={"acceptable": 1e4, "tolerable": 1e5})
    site = load_site(tmp_path / "site.yaml")

    summary, _ = assess_change(site, Period(2025, 3), (site.units[0], site.units[0]), {}, print)

    assert summary.annual_loss == pytest.approx(HOT + DRY + LEAK)
    assert summary.expected_loss == pytest.approx(1e3 + 1e3 + LEAK * MONTH)
    assert summary.forecast_loss == pytest.approx(0.001 * 742 * 1e3 * 5.5 / 4.5)
    assert (summary.episode_count, summary.verdict) == (2, "tolerable")
    assert judge_site(site, [summary]).verdict == "tolerable"
