import json
import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from riskcore.config import load_site
from riskcore.config.overrides import edited
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.risk.barriers import check_barriers, pull_barriers
from riskcore.risk.barriers.results import barrier_notices
from tests.risk.barriers.records import DAYS, MARCH, ONE, TWO, built, found, unit_with
from tests.servers import postgres_server

LNG = Path(__file__).parents[3] / "examples/barriers/lng/site.yaml"
BARRIERS = (
    "barriers: {trip: {probability: 0.1, strength: 10}, relief: {probability: 0.5, strength: 4}}\n"
)
COUNTS = "month,safe,near miss,Fire\n2025-01,8,1,1\n2025-02,4,0,0\n2025-03,2,3,1\n"
TREE = """gates: {top: {or: [storm, pump]}}
events: {storm: {probability: 0.05, tags: [natural]}, pump: 0.1}"""
STORMS = "barriers: {trip: {fault_tree: t.yaml}}\n" + ONE


def counted(folder, log=COUNTS, keys="", barriers=BARRIERS, tree=TWO, **files):
    text = f"{barriers}{tree}incidents: {{path: log.csv, {keys}}}"
    return unit_with(folder, text, log_csv=log, **files)


def posteriors(barriers):
    return [each.posterior for each in found(barriers).barriers.values()]


def test_the_learning_site_gives_the_conjugate_posteriors(shared):
    unit = load_site(shared / "sites/learning.yaml").units[0]
    rows = np.loadtxt(
        shared / "sites/incident_counts.csv", delimiter=",", skiprows=1, usecols=range(1, 7)
    )
    for period, months in ((Period(2014, 2), 24), (Period(2013, 6), 16)):
        result, reached = found(built(unit, period)), rows[:months].sum(axis=0)[::-1].cumsum()[::-1]
        priors = np.array([each.probability for each in unit.barriers.values()])
        expected = (100 * priors + reached[1:]) / (100 + reached[:-1])
        assert [b.posterior for b in result.barriers.values()] == pytest.approx(expected, 1e-12)
        assert [b.prior for b in result.barriers.values()] == pytest.approx(priors, 1e-12)
        assert result.end_states["catastrophe"] == pytest.approx(expected.prod(), 1e-12)
        assert result.health.barriers["RPB"].conflict
        assert not result.health.barriers["DCEMB"].conflict


def test_health_shows_the_interval_the_trend_and_what_moved_it(tmp_path):
    barriers = built(counted(tmp_path))
    trip = found(barriers).health.barriers["trip"]
    assert (trip.low, trip.high) == pytest.approx(stats.beta(7, 23).ppf([0.05, 0.95]))
    assert [each.month for each in trip.trend] == ["2024-12", "2025-01", "2025-02", "2025-03"]
    assert [each.probability for each in trip.trend] == pytest.approx([0.1, 3 / 20, 3 / 24, 7 / 30])
    assert (trip.main_move, trip.moves["incidents"]) == (
        "incidents",
        pytest.approx(7 / 30 - 3 / 24),
    )
    first = barriers.uncertain[0]
    assert (first.low, first.point, first.high) == pytest.approx((trip.low, 7 / 30, trip.high))
    values = barriers.draw(np.array([[0.3, 0.8]]))
    worst = stats.beta(7, 23).ppf(0.3) * stats.beta(4, 6).ppf(0.8)
    assert barriers.end_states_given(values, DAYS)[0, :, 2] == pytest.approx(worst)
    assert barriers.scaled({"trip": 0.5}).end_states(DAYS)[0, 2] == pytest.approx(7 / 60 * 0.4)


def test_the_forecast_and_the_indicator_stand_in_the_result(tmp_path):
    record = found(built(counted(tmp_path))).health.incidents
    assert record.totals == {"safe": 14, "near_miss": 4, "fire": 2}
    assert record.forecast["fire"].mean == pytest.approx(20.5 / 3 * 7 / 30 * 0.4)
    assert list(record.months[-1].indicator.values()) == pytest.approx([0.9, 0.075, 0.025])


def test_later_rows_change_neither_the_pulled_bytes_nor_the_figures(tmp_path):
    def pulled(extra):
        log = f"date,severity\n2025-01-09,fire\n2025-03-31 23:59,near miss\n{extra}"
        return pull_barriers(counted(tmp_path, log), MARCH).to_json()

    assert pulled("") == pulled("2025-04-01 00:00,safe\n2025-05-02,not yet classed\n")
    assert json.loads(pulled(""))["incidents"]["months"]["2025-02"] == [0, 0, 0]


def test_a_register_in_sql_with_the_plants_own_severities(tmp_path):
    rows = [("2025-01-04", "A", "Tier 3"), ("2025-02-11", "A", "tier-1"), ("2025-02-12", "B", "?")]
    rows += [("2025-03-02", "A", "Tier 3"), ("2025-03-03", "A", "First aid")]
    with closing(sqlite3.connect(tmp_path / "plant.db")) as database, database:
        database.execute("create table events (raised, unit, tier)")
        database.executemany("insert into events values (?, ?, ?)", rows)
    source = f"""incidents:
      url: sqlite:///{tmp_path.as_posix()}/plant.db
      table: events
      where: {{unit: A}}
      columns: {{date: raised, severity: tier}}
      severities: {{Tier 3: near_miss, Tier 1: fire, First aid: ignore}}"""
    barriers = built(unit_with(tmp_path, BARRIERS + TWO + source))
    assert posteriors(barriers) == pytest.approx([0.1, 3 / 7])
    assert "does not count demands that ended as 'safe'" in barrier_notices(barriers)[0].text


def test_forgetting_halves_a_months_weight(tmp_path):
    barriers = built(counted(tmp_path, keys="half_life: 1 month"))
    assert posteriors(barriers)[0] == pytest.approx((1 + 2 / 4 + 4) / (10 + 10 / 4 + 4 / 2 + 6))


def test_priors_without_a_strength_and_barriers_that_do_not_learn(tmp_path):
    weak = "barriers: {trip: 0.1, relief: {probability: 0.5, learns: false}}\n"
    alone = 0.01 / (0.01 + stats.binom(20, 0.1).sf(5))  # six failures in twenty fade the prior
    trip = (1 - alone) * 6.5 / 25 + alone * 6 / 20
    assert posteriors(built(counted(tmp_path, barriers=weak))) == pytest.approx([trip, 0.5])
    even = "barriers: {trip: {low: 0, high: 1}, relief: 0.5}\n"
    assert posteriors(built(counted(tmp_path, barriers=even))) == pytest.approx(
        [7 / 22, 2.5 / 7], 2e-3
    )


def test_a_conflict_is_a_warning(tmp_path):
    assert not barrier_notices(built(counted(tmp_path)))
    (notice,) = barrier_notices(built(counted(tmp_path, COUNTS + "2024-12,0,40,20\n")))
    assert (notice.level, notice.code) == ("warning", "prior_conflict")
    assert "of Trip: 66 of 80 demands ended worse than 'safe', where about 8.0" in notice.text


def grid(function):
    """The posterior mean of function(a, b) for `BARRIERS` and `COUNTS` in a count tree."""
    a, b = np.meshgrid(*[(np.polynomial.legendre.leggauss(60)[0] + 1) / 2] * 2)
    weight = np.outer(*[np.polynomial.legendre.leggauss(60)[1]] * 2)
    weight *= stats.beta(1, 9).pdf(a) * stats.beta(2, 2).pdf(b)
    weight *= ((1 - a) * (1 - b)) ** 14 * (a + b - 2 * a * b) ** 4 * (a * b) ** 2
    return (weight * function(a, b)).sum() / weight.sum()


def test_end_states_are_posterior_means_where_barriers_are_dependent(tmp_path):
    outage = "findings: [{barrier: relief, state: out_of_service, start: 2025-03-20}]\n"
    log = COUNTS.replace("2025-03", "2024-12")
    barriers = built(counted(tmp_path, log, tree=TWO.replace("sequence", "count") + outage))
    first, both = grid(lambda a, b: a), grid(lambda a, b: a * b)
    assert both < 0.97 * first * grid(lambda a, b: b)
    assert barriers.end_states(DAYS)[:, 2] == pytest.approx([both, both, first], rel=2e-3)
    assert barriers.end_states(DAYS).sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert barriers.scaled({"trip": 0.5}).end_states(DAYS)[0, 2] == pytest.approx(both / 2, 2e-3)
    result = found(barriers)
    assert result.end_states["fire"] == pytest.approx((19 * both + 12 * first) / 31, rel=2e-3)
    assert result.causes[0].at_risk == pytest.approx(1000 * (2 * both + first), rel=2e-3)
    drawn = barriers.draw(stats.qmc.Sobol(len(barriers.uncertain), seed=0).random(1024))
    assert barriers.end_states_given(drawn, DAYS)[:, 0, 2].mean() == pytest.approx(both, 0.01)
    assert result == found(built(barriers.unit))


def test_dependent_barriers_keep_their_posterior_means_beside_one_that_ages(tmp_path):
    ageing = "{rate_per_hour: 5e-5, since: 2024-03-12, test_interval: 6 months, learns: false}"
    tree = "event_tree: {kind: count, steps: [a, b, c]}\nend_states: {w: [], x: [], y: [], z: []}\n"
    keys = f"barriers: {{a: {ageing}, b: 0.1, c: 0.05}}\n"
    barriers = built(
        counted(tmp_path, "month,w,x,y,z\n2025-01,60,25,4,0", barriers=keys, tree=tree)
    )
    sample = barriers.posteriors.posterior.sample
    expected = np.tensordot(sample.weights, barriers.end_states_given(sample.points, DAYS), 1)
    assert barriers.end_states(DAYS) == pytest.approx(expected, rel=0.005)
    assert barriers.end_states(DAYS[:0]).shape == (0, 4)


def test_an_option_moves_the_posterior_in_proportion(tmp_path):
    unit = counted(tmp_path)
    better = edited(unit, {"barriers.trip.probability": 0.025}, "option")
    assert posteriors(built(better, before=built(unit))) == pytest.approx([7 / 120, 0.4])
    surer = edited(unit, {"barriers.trip.strength": 100}, "option")
    assert posteriors(built(surer, before=built(unit)))[0] == pytest.approx(16 / 120)
    (tmp_path / "t.yaml").write_text(TREE)
    other = edited(unit, {"barriers.trip": {"fault_tree": "t.yaml", "strength": 10}}, "option")
    assert posteriors(built(other, before=built(unit))) == pytest.approx([0.145, 0.4])


@pytest.mark.parametrize(("safe", "fires"), [(100, 0), (60, 40)])
def test_a_fault_tree_learns_in_either_direction(tmp_path, safe, fires):
    log, tree = (
        f"month,safe,fire\n2025-03,{safe},{fires}",
        "barriers: {trip: {fault_tree: t.yaml, strength: 100}}\n",
    )
    result = found(built(counted(tmp_path, log, barriers=tree, tree=ONE, t_yaml=TREE)))
    trip = result.health.barriers["trip"]
    assert (trip.prior, trip.current) == pytest.approx((0.145, (14.5 + fires) / 200))
    expected = stats.beta(14.5 + fires, 85.5 + safe).ppf([0.05, 0.95])
    assert (trip.low, trip.high) == pytest.approx(expected, rel=0.005)
    assert any("beyond its model" in cause.name for cause in result.causes) == bool(fires)


def test_an_empty_record_leaves_shared_causes_as_they_are(tmp_path):
    shared = "barriers: {trip: {fault_tree: t.yaml}, relief: {fault_tree: t.yaml, top: storm}}\n"
    barriers = built(counted(tmp_path, "date,severity\n", barriers=shared, t_yaml=TREE))
    assert barriers.end_states(DAYS)[0] == pytest.approx([0.855, 0.095, 0.05])
    assert found(barriers).health.incidents is None


def storms(folder, log, keys="", tree=TREE):
    prior = "{alpha: [2, 0.8], beta: [19, 0.38]}"
    source = f"precursors: {{path: log.csv, events: {{storm: {prior}}}, {keys}}}"
    return unit_with(folder, STORMS + source, log_csv=log, t_yaml=tree)


def test_published_precursors_are_carried_up_the_tree(tmp_path, published):
    event = published["precursors"]["B1"]
    log = "".join(f"{MARCH.shifted(n - 9)},{count}\n" for n, count in enumerate(event["counts"]))
    unit = storms(tmp_path, "month,storm\n" + log, "cumulative: true")
    for back in (0, 4):
        result = found(built(unit, MARCH.shifted(-back)))
        assert result.health.precursors[0].rate == pytest.approx(event["mean_rate"][9 - back], 0.01)
    storm = result.causes[0]
    assert 0.97 < storm.probability / -math.expm1(-event["mean_rate"][5]) < 1
    assert result.barriers["trip"].posterior == pytest.approx(1 - 0.9 * (1 - storm.probability))
    assert result.health.barriers["trip"].main_move == "precursors"


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        ("month,storm\n2025-01,2\n2025-02,0\n2025-03,1\n2025-04,9", ""),
        ("month,storm\n2025-03,3\n2025-01,2", "cumulative: true"),
        ("month,storm\n2024-10,5\n2024-12,6\n2025-03,9", "cumulative: true, since: 2025-01"),
        ("date,event\n2025-01-03,Storm\n2025-01-30,storm\n2025-03-09,storm", ""),
        ("month,event,count\n2025-02,storm,3", "since: 2025-01"),
    ],
)
def test_each_layout_of_precursors_gives_the_same_count(tmp_path, log, keys):
    (event,) = found(built(storms(tmp_path, log, keys))).health.precursors
    assert (event.count, event.months) == (3, 3)


def test_precursors_replace_a_failure_rate_inside_a_dynamic_module(tmp_path):
    tree = "gates: {top: {spare: [storm, b], dormancy: hot}}\nmission_hours: 730.5\n"
    tree += "events: {storm: {rate_per_hour: 1e-9}, b: {rate_per_hour: 1e-3}}"
    result = found(built(storms(tmp_path, "month,storm\n2025-03,4", tree=tree)))
    expected = math.expm1(-result.health.precursors[0].rate) * math.expm1(-0.7305)
    assert result.barriers["trip"].posterior == pytest.approx(expected)


def test_the_lng_example_gives_the_share_of_natural_and_security_hazards():
    result = found(built(load_site(LNG).units[0]))
    shares = {each.tag: each.share for each in result.cause_tags}
    assert 0 < shares["security"] < shares["natural"] < 1
    assert [each.count for each in result.health.precursors] == [5, 2, 3]
    assert [each.overdue_days for each in result.health.inspections] == [38, 0]


def test_checking_reads_the_records_without_pgmpy():
    code = (
        "import sys; from riskcore.config import load_site\n"
        "from riskcore.risk.barriers import check_barriers\n"
        f"check_barriers(load_site({str(LNG)!r}).units[0], 'UTC'); print('pgmpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    ("log", "keys", "message"),
    [
        (
            COUNTS + "2025-04,1,-2,0",
            "",
            r"row 5: the count -2 in the column 'near miss' is negative",
        ),
        (COUNTS + "2025-04,1,0.5,0", "", "not whole"),
        (COUNTS + "2025-04,1,,0", "", "'near miss' is empty"),
        (COUNTS + "2025-03,1,0,0", "", "2025-03 is listed twice"),
        (COUNTS.replace("Fire", "fier"), "", "(?s)the severity 'fier' is not known.*mean 'fire'"),
        ("month,safe,fire\n2025-01,1,0", "", "no column for the end state 'near_miss'"),
        ("date,severity\n2025-01-02,Major", "", "row 2: the severity 'Major' is not known"),
        ("date,severity\n2025-01-02,fire\n,fire", "", "row 3: 'date' is empty"),
        ("date,kind\n2025-01-02,fire", "", "no column that is known to hold the severity"),
        (COUNTS, "severities: {Major: blaze}", "'blaze' is not one of the unit's end states"),
        (COUNTS, "since: March", "not a month"),
    ],
)
def test_a_bad_incident_record_is_refused(tmp_path, log, keys, message):
    with pytest.raises(InputError, match=message):
        check_barriers(counted(tmp_path, log, keys), "UTC")


def test_an_end_state_that_cannot_happen_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ended in 'fire', which the barriers .* make impossible"):
        built(counted(tmp_path, barriers="barriers: {trip: 0.1, relief: 0}\n"))


@pytest.mark.parametrize(
    ("log", "keys", "tree", "message"),
    [
        (
            "month,storm\n2025-01,3\n2025-02,2",
            "cumulative: true",
            TREE,
            "row 3: .* falls from 3 to 2",
        ),
        ("month,storm\n2025-01,-1", "", TREE, "negative"),
        ("month,rain\n2025-01,1", "", TREE, "no column 'storm'"),
        ("date,event\n2025-01-02,strom", "", TREE, "'strom' is not one of the events"),
        ("month,storm\n2025-01,1", "", TREE.replace("storm", "gale"), "not a basic event"),
    ],
)
def test_bad_precursors_are_refused(tmp_path, log, keys, tree, message):
    with pytest.raises(InputError, match=message):
        check_barriers(storms(tmp_path, log, keys, tree), "UTC")


@pytest.mark.parametrize("again", ["2025-2", "Feb 2025", "2025-02-01"])
def test_a_month_is_repeated_however_it_is_spelled(tmp_path, again):
    with pytest.raises(InputError, match=r"row 5: .* is listed twice"):
        built(counted(tmp_path, f"{COUNTS}{again},9,0,0\n"))


def test_days_add_up_and_missing_months_get_a_note(tmp_path):
    log = "date,safe,near miss,fire\n2024-12-01,4,0,0\n2024-12-15,5,1,0\n2025-03-20,0,0,0\n"
    barriers = built(counted(tmp_path, log))
    assert posteriors(barriers)[0] == pytest.approx(2 / 20)
    assert "lacks 2 of the months" in barrier_notices(barriers)[0].text


def out_of_service(folder, dates, february):
    log = f"month,safe,near miss,fire\n2025-01,8,1,1\n2025-02,{february}\n"
    finding = f"findings: [{{barrier: trip, state: out_of_service, {dates}}}]\n"
    return built(counted(folder, log, tree=TWO + finding))


def test_incidents_during_an_outage_do_not_count_against_the_barrier(tmp_path):
    barriers = out_of_service(tmp_path, "start: 2025-02-01, end: 2025-02-28", "0,29,1")
    assert posteriors(barriers) == pytest.approx([3 / 20, 4 / 36])
    assert not barriers.updater.conflicts
    assert not found(barriers).findings


def test_an_outage_of_a_week_explains_a_quarter_of_the_months_demands(tmp_path):
    barriers = out_of_service(tmp_path, "start: 2025-02-08, end: 2025-02-14", "14,6,0")
    p = np.linspace(0, 1, 20_001)
    density = stats.beta(3, 17).pdf(p) * (1 - p) ** 14 * (0.25 + 0.75 * p) ** 6
    assert posteriors(barriers) == pytest.approx([p @ density / density.sum(), 3 / 12], rel=0.01)


def test_a_registers_dates_say_which_incidents_met_an_outage(tmp_path):
    log = "date,severity\n2025-03-02,safe\n2025-03-09,near miss\n"
    log += "2025-03-10,near miss\n2025-03-20,fire\n2025-03-21,near miss\n"
    out = "findings: [{barrier: trip, state: out_of_service, start: 2025-03-10, end: 2025-03-20}]\n"
    barriers = built(counted(tmp_path, log, tree=TWO + out))
    assert barriers.posteriors.means == pytest.approx([3 / 13, 3 / 8])


def test_counts_prevail_over_an_outage_that_they_contradict(tmp_path):
    barriers = out_of_service(tmp_path, "start: 2025-02-01, end: 2025-02-28", "4,1,0")
    assert posteriors(barriers)[0] == pytest.approx(4 / 25)


def test_a_register_in_postgresql_follows_the_sites_months(tmp_path, monkeypatch):
    psycopg = pytest.importorskip("psycopg")
    with postgres_server("secret") as port:
        url = f"postgresql://plant:secret@127.0.0.1:{port}/postgres"
        monkeypatch.setenv("PLANT_URL", url)
        with psycopg.connect(url) as database:
            database.execute(
                "create table events (occurred timestamptz, severity int, count numeric(4, 1));"
                "insert into events values ('2025-03-31 21:30+00', 1, 1),"
                "('2025-03-31 22:30+00', 1, 1), ('2025-02-28 23:00:00.5+00', 2, 3)"
            )
        keys = "{url: '${PLANT_URL}', table: events, severities: {1: fire, 2: near_miss}}"
        unit = unit_with(tmp_path, f"{BARRIERS}{TWO}incidents: {keys}")
        pulled = pull_barriers(unit, Period(2025, 3, "Europe/Berlin"))
    assert pulled.incidents.months == {"2025-03": [0, 3, 1]}


@pytest.mark.parametrize(
    ("keys", "model", "finding"),
    [
        ("fault_tree: t.yaml", TREE, "event: pump, state: failed"),
        ("network: t.yaml, node: top", "nodes: {top: 0.145}", "node: top, state: 'yes'"),
    ],
)
def test_a_good_record_does_not_soften_a_known_failure(tmp_path, keys, model, finding):
    barriers = f"barriers: {{trip: {{{keys}, strength: 10}}}}\n"
    tree = f"{ONE}findings: [{{{finding}, start: 2025-03-20}}]\n"
    unit = counted(tmp_path, "month,safe,fire\n2025-01,90,0\n", "", barriers, tree, t_yaml=model)
    barriers = built(unit)
    assert barriers.end_states(DAYS)[:, 1] == pytest.approx([0.0145, 0.0145, 1])
    assert found(barriers).barriers["trip"].posterior == pytest.approx((19 * 0.0145 + 12) / 31)
