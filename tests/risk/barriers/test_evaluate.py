import math
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskcore.config import load_site
from riskcore.config.barriers import BarrierKeys
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.risk.barriers import build_barriers, check_barriers, pull_barriers
from riskcore.risk.barriers.results import barrier_notices, describe_barriers
from riskcore.risk.barriers.updating import BarrierRecords
from riskcore.yaml_schema import parse_document

EXAMPLES = Path(__file__).parents[3] / "examples/barriers"
MARCH = Period(2025, 3)
DAYS = pd.DatetimeIndex(["2025-03-05", "2025-03-15", "2025-03-25"], tz="UTC")
COSTS = np.array([0, 10, 100, 1000])
FILES = {
    "trip.yaml": "gates: {top: {or: [power, valve]}}\n"
    "events: {power: 0.1, valve: {probability: 0.2, tags: [equipment]}}",
    "deluge.yaml": "gates: {top: {noisy_or: {power: 0.5, pump: 1}, leak: 0.05}}\n"
    "events: {power: 0.1, pump: {probability: 0.3, tags: [equipment]}}",
    "people.yaml": "nodes: {power: 0.1, tired: {probability: 0.25, tags: [human]}, never: 0,\n"
    "  slow: {parents: [power, tired], table: [0.9, 0.6, 0.4, 0.05]},\n"
    "  complaint: {parents: [tired], table: [0.8, 0.1]}}",
    "other.yaml": "gates: {top: {or: [power]}}\nevents: {power: 0.4}",
    "ageing.yaml": "gates: {top: {or: [a]}}\n"
    "events: {a: {rate_per_hour: {low: 1e-4, high: 3e-4}, test_interval_hours: 240}}",
}
SHARED = """barriers:
  alarm: {network: people.yaml, node: slow}
  trip: {fault_tree: trip.yaml}
  deluge: {fault_tree: deluge.yaml}
event_tree: {kind: sequence, steps: [alarm, trip, deluge]}
end_states: {safe: [], a: [], b: [], c: []}
"""
ONE = "event_tree: {kind: sequence, steps: [trip]}\nend_states: {safe: [], fire: []}\n"


@pytest.fixture
def keys(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda text: parse_document(text, BarrierKeys, file="site.yaml", folder=tmp_path)


def built(unit, period=MARCH):
    records = BarrierRecords.model_validate_json(pull_barriers(unit, period).to_json())
    return build_barriers(unit, period, records)


def found(barriers, days=DAYS):
    size = len(barriers.unit.end_states)
    return describe_barriers(
        barriers, pd.DataFrame(np.resize(COSTS[:size], (len(days), size)), days)
    )


def by_hand(only=None, trip_scale=1, **changes):
    """The end states of `SHARED` by enumeration; with `only`, jointly with that cause."""
    chances = {"power": 0.1, "valve": 0.2, "pump": 0.3, "link": 0.5, "leak": 0.05, "tired": 0.25}
    chances |= {"scale": trip_scale} | changes
    total = np.zeros(4)
    for case in product([1, 0], repeat=len(chances)):
        on = dict(zip(chances, case, strict=True))
        weight = math.prod(p if on[n] else 1 - p for n, p in chances.items()) * on.get(only, 1)
        slow = [[0.05, 0.4], [0.6, 0.9]][on["power"]][on["tired"]]
        trip = (on["power"] or on["valve"]) and on["scale"]
        deluge = (on["power"] and on["link"]) or on["pump"] or on["leak"]
        total[0] += weight * (1 - slow)
        total[1 + trip + (trip and deluge)] += weight * slow
    return total


def test_richmond_site_gives_the_published_end_states(published):
    barriers = built(load_site(EXAMPLES.parent / "richmond/site.yaml").units[0])
    expected = pytest.approx(published["richmond"]["end_states"], rel=1e-5)
    assert barriers.end_states(DAYS)[0] == expected
    assert list(found(barriers, DAYS[:0]).end_states.values()) == expected
    assert barriers.end_states(DAYS[:0]).shape == (0, 5)


def test_the_example_gives_the_published_end_states(published):
    site = load_site(EXAMPLES / "published.yaml")
    tesoro, lng, bounds = (published[key] for key in ("tesoro", "lng", "richmond"))
    cases = {
        "tesoro-shipp": tesoro["shipp"]["expected"],
        "tesoro-non-sequential": tesoro["non_sequential"]["expected"],
        "lng-shipp": lng["shipp"],
        "lng-non-sequential": lng["non_sequential"],
        "macondo": published["macondo"]["expected"],
        "reactor": list(published["reactor"]["expected"].values()),
    }
    for name, expected in cases.items():
        assert built(site.unit(name)).end_states(DAYS)[0] == pytest.approx(expected, 1e-4, 0), name
    for name, case in zip(("lower", "upper"), bounds["accident_bounds"], strict=False):
        accident = built(site.unit(f"richmond-{name}")).end_states(DAYS)[0, -1]
        assert accident == pytest.approx(case["expected"], 5e-3)


def test_published_accident_bounds(published, keys):
    for case in published["richmond"]["accident_bounds"]:
        text = f"barriers: {dict(zip('uvwxyz', case['barriers'], strict=True))}\n"
        text += "event_tree: {kind: count, steps: [[u, v], w, x, y, z]}\n"
        barriers = built(keys(text + f"end_states: { {n: [] for n in 'abcde'} }"))
        assert barriers.end_states(DAYS)[0, -1] == pytest.approx(case["expected"], 5e-3)


def test_published_reactor_with_the_alarm_failed(published, keys):
    unit = load_site(EXAMPLES / "published.yaml").unit("reactor")
    outage = keys("barriers: {trip: 0.1}\nfindings: [{barrier: trip, state: failed}]\n" + ONE)
    finding = outage.findings[0].model_copy(update={"barrier": "alarm"})
    result = found(built(unit.model_copy(update={"findings": [finding]})))
    assert result.end_states == pytest.approx(published["reactor"]["given_alarm_failed"])
    assert sum(path.probability for path in result.event_tree.paths) == pytest.approx(1)


def test_trees_and_networks_that_share_a_cause_stay_exact(keys):
    barriers = built(keys(SHARED))
    assert barriers.end_states(DAYS) == pytest.approx(np.tile(by_hand(), (3, 1)))
    halved = barriers.scaled({"trip": 0.5})
    assert halved.end_states(DAYS)[0] == pytest.approx(by_hand(trip_scale=0.5))
    assert found(halved).barriers["trip"].posterior == pytest.approx(0.14)
    assert "shared_causes" in [notice.code for notice in barrier_notices(barriers)]


def test_causes_tags_suspects_and_bounds_agree_with_enumeration(keys):
    result, loss = found(built(keys(SHARED))), 3 * by_hand() @ COSTS

    def saved(*names):
        return loss - 3 * by_hand(**dict.fromkeys(names, 0)) @ COSTS

    ids = {"power": "power", "valve": "valve", "pump": "pump", "tired": "tired"}
    ids["top (leak)"] = "leak"
    at_risk = {cause.id: cause.at_risk for cause in result.causes}
    assert at_risk == pytest.approx({key: saved(name) for key, name in ids.items()})
    assert list(at_risk.values()) == sorted(at_risk.values(), reverse=True)
    assert result.causes[0].barriers == ["alarm", "trip", "deluge"]
    assert {tag.tag: tag.share * loss for tag in result.cause_tags} == pytest.approx(
        {
            "equipment": saved("valve", "pump"),
            "human": saved("tired"),
            "untagged": saved("power", "leak"),
        }
    )
    suspects = {each.id: each.posterior for each in result.likeliest_causes["c"]}
    assert suspects == pytest.approx({k: by_hand(n)[3] / by_hand()[3] for k, n in ids.items()})
    assert result.without_leaks.expected_loss == pytest.approx(loss - saved("leak"))


@pytest.mark.parametrize(
    ("finding", "changes"),
    [
        ("barrier: deluge, state: out_of_service", {"leak": 1}),
        ("barrier: deluge, probability: 0.5", {"leak": 0.5, "pump": 0, "link": 0}),
        ("event: valve, state: failed", {"valve": 1}),
        ("event: valve, state: working", {"valve": 0}),
        ("event: pump, probability: 0.6", {"pump": 0.6}),
        ("node: power, state: yes", {"power": 1}),
        ("node: complaint, state: yes", {"tired": 0.2 / 0.275}),
    ],
)
def test_a_finding_changes_only_its_own_days(keys, finding, changes):
    unit = keys(SHARED + f"findings: [{{{finding}, start: 2025-03-10, end: 2025-03-15}}]")
    barriers, usual, during = built(unit), by_hand(), by_hand(**changes)
    assert barriers.end_states(DAYS) == pytest.approx(np.array([usual, during, usual]))
    result = found(barriers)
    assert list(result.end_states.values()) == pytest.approx((25 * usual + 6 * during) / 31)
    assert result.findings[0].added_loss == pytest.approx((during - usual) @ COSTS)
    assert result.barriers["trip"].prior == pytest.approx(0.28)
    assert found(built(unit, Period(2025, 2)), DAYS[:0]).findings == []


def test_a_finding_and_a_cause_are_told_by_their_names(keys, tmp_path):
    tree = "gates: {top: {name: No shut-off, or: [valve]}}\nevents: {valve: 0.2}"
    (tmp_path / "named.yaml").write_text(tree)
    text = """barriers:
  a: {name: First trip, fault_tree: named.yaml, independent: true}
  b: {name: Second trip, fault_tree: named.yaml, independent: true}
findings: [{barrier: a, event: top, state: failed, start: 2025-03-30}]
event_tree: {kind: sequence, steps: [[a, b]]}
end_states: {safe: [], fire: []}
"""
    result = found(built(keys(text)))
    assert result.findings[0].text == "No shut-off: failed"
    assert {"valve (First trip)", "valve (Second trip)"} <= {each.name for each in result.causes}


def test_finding_dates_are_local(keys):
    text = "barriers: {trip: 0.1}\nfindings: [{barrier: trip, state: failed, start: 2025-03-10}]\n"
    barriers = built(keys(text + ONE), Period(2025, 3, "Asia/Kolkata"))
    times = pd.DatetimeIndex(["2025-03-09 18:29", "2025-03-09 18:30"], tz="UTC")
    assert barriers.scaled({"trip": 0.5}).end_states(times)[:, 1] == pytest.approx([0.05, 1])


def test_an_independent_barrier_shares_nothing(keys):
    text = "barriers: {a: {fault_tree: trip.yaml}, b: {fault_tree: trip.yaml, independent: %s}}\n"
    text += "event_tree: {kind: count, steps: [a, b]}\nend_states: {x: [], y: [], z: []}"
    assert built(keys(text % "false")).end_states(DAYS)[0, 2] == pytest.approx(0.28)
    assert built(keys(text % "true")).end_states(DAYS)[0, 2] == pytest.approx(0.28**2)


def test_a_tested_barrier_follows_the_calendar_for_every_drawn_rate(keys):
    barriers = built(keys("barriers: {trip: {fault_tree: ageing.yaml, since: 2025-03-01}}\n" + ONE))
    times = pd.DatetimeIndex(["2025-03-10 23:30", "2025-03-11 00:30"], tz="UTC")
    hours = np.array([239.5, 0.5])
    assert barriers.end_states(times)[:, 1] == pytest.approx(1 - np.exp(-2e-4 * hours))
    assert [(u.name, u.low, u.high) for u in barriers.uncertain] == [
        ("Failure rate of a", 1e-4, 3e-4)
    ]
    rates = barriers.draw(np.array([[0.0], [0.25], [1.0]]))
    assert rates[:, 0] == pytest.approx([1e-4, 1.5e-4, 3e-4])
    given = barriers.end_states_given(rates, times)
    assert given[..., 1] == pytest.approx(1 - np.exp(-rates * hours))


def test_only_ranges_that_reach_an_end_state_are_uncertain(keys):
    text = "barriers: {trip: {low: 0.1, high: 0.3}, spare: {probability: {low: 0, high: 1}}}\n"
    barriers = built(keys(text + ONE))
    assert [each.name for each in barriers.uncertain] == ["PFD of trip"]
    assert barriers.end_states_given(np.array([[0.3]]), DAYS)[0, :, 1] == pytest.approx([0.3] * 3)


def test_building_reads_no_file(keys, tmp_path):
    unit = keys(SHARED)
    pulled = pull_barriers(unit, MARCH)
    for name in FILES:
        (tmp_path / name).unlink()
    assert build_barriers(unit, MARCH, pulled).end_states(DAYS)[0] == pytest.approx(by_hand())


def test_impossible_findings_are_refused(keys):
    barriers = built(keys(SHARED + "findings: [{node: never, state: yes}]"))
    with pytest.raises(InputError, match=r"findings\[0\].*impossible: never: yes"):
        barriers.end_states(DAYS)


def tree(text):
    states = "end_states: {x: [], y: [], z: []}"
    return f"barriers: {{alarm: 0.1, trip: 0.2}}\n{states}\nevent_tree: {text}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree("{kind: sequence, steps: [alarm, trap]}"), "Did you mean 'trip'"),
        (tree("{kind: sequence, steps: [alarm]}"), "has 2 end states, but 3"),
        (tree("{kind: count, steps: [[alarm, trip]]}"), "at most 2 end states"),
        (tree("{kind: count, steps: [[alarm, alarm], trip]}"), "twice"),
        (tree("{kind: shipp, steps: [alarm, trip]}"), "needs 'management'"),
        (tree("{kind: paths, paths: [{holds: trip, end_state: x}]}"), "case in which trip fails"),
        (tree("{kind: paths, paths: [{holds: trip, end_state: w}]}"), "'w' is not one of"),
        (
            tree(
                "{kind: paths, paths: [{holds: trip, end_state: x}, {fails: alarm, end_state: y}]}"
            ),
            "paths 1 and 2 both cover the case in which trip holds and alarm fails",
        ),
        (ONE + "barriers: {trip: {fault_tree: absent.yaml}}", "line 3.*'absent.yaml' cannot be"),
        (ONE + "barriers: {trip: {fault_tree: trip.yaml, probability: 1}}", "exactly one way"),
        (ONE + "barriers: {trip: {network: people.yaml, node: slew}}", "Did you mean 'slow'"),
        (
            ONE + "barriers: {trip: {probability: 1, given: [{fails: trip, probability: 1}]}}",
            "cycle",
        ),
        (SHARED.replace("deluge.yaml", "other.yaml"), "'power' differs between people.yaml"),
        (SHARED + "findings: [{node: tired, state: very}]", "'very' is not a state of 'tired'"),
        (SHARED + "findings: [{event: top, state: failed}]", "different things"),
        (SHARED + "findings: [{event: ghost, state: failed}]", "no event 'ghost'"),
        (SHARED + "findings: [{barrier: trip, state: working}]", "can still fail"),
        (SHARED + "findings: [{node: tired, state: yes}, {node: tired, state: no}]", "contradicts"),
        (
            SHARED
            + "findings: [{barrier: trip, state: failed, start: 2025-03-02, end: 2025-02-02}]",
            "ends before it starts",
        ),
    ],
)
def test_faults_are_refused_by_name(keys, text, message):
    with pytest.raises(InputError, match=message):
        check_barriers(keys(text), "UTC")
