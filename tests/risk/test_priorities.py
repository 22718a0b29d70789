"""What a result ranks, multiplies out and advises, against figures worked out by hand."""

import math

import pandas as pd
import pytest

import riskcore
from tests import plants
from tests.plants import assess, rows, upset

ASSET = {"asset": {"maximum": 1e6}}
STATES = {"safe": [], "fire": ["asset"]}
TESTED = {"rate_per_hour": 1e-7, "since": "2020-01-01", "test_interval": "1y"}


def study(steps, frequency=0.1, kind="sequence", **keys):
    states = {f"stopped_{n}": [] for n in range(len(steps))} | {"fire": ["asset"]}
    tree = {"kind": kind, "steps": steps}
    return {"frequency": frequency, "event_tree": tree, "end_states": states} | keys


def line(result):
    scenario = result.scenarios[0]
    last = list(scenario.end_state_frequencies.values())[-1]
    assert math.prod(each.factor for each in scenario.calculation) == pytest.approx(last, rel=1e-9)
    return [(each.name, pytest.approx(each.factor, rel=2e-3)) for each in scenario.calculation]


def test_a_plain_sequence_needs_no_adjustment():
    leak = study(["alarm", ["a", "b"]], enabling={"running": 0.5}, modifiers={"ignition": 0.3})
    result = assess(
        None, barriers={"alarm": 0.1, "a": 0.1, "b": 0.2}, scenarios={"leak": leak}, losses=ASSET
    )
    assert line(result) == [
        ("Demands a year", 0.05),
        ("Alarm", 0.1),
        ("A or B", 0.28),
        ("ignition", 0.3),
    ]


@pytest.mark.parametrize(
    ("barriers", "scenario", "reason", "factor"),
    [
        (
            {"a": 0.1, "b": 0.1},
            study(["a", "b"], kind="count", end_states=STATES),
            "not a plain sequence",
            0.19 / 0.01,
        ),
        ({"a": 0.1}, study(["a", "a"]), "credited twice", 10),
        (
            {"a": 0.1, "b": {"probability": 0.1, "given": [{"fails": "a", "probability": 0.6}]}},
            study(["a", "b"]),
            "depend on others",
            0.6 / 0.15,
        ),
        # The mean of t² over a cycle is 4/3 of the square of its mean.
        ({"a": TESTED, "b": TESTED}, study(["a", "b"], 1e-4), "test cycles", 4 / 3),
    ],
)
def test_whatever_is_not_a_product_is_a_named_factor(barriers, scenario, reason, factor):
    name, found = line(assess(None, barriers=barriers, scenarios={"s": scenario}, losses=ASSET))[-1]
    assert reason in name
    assert found == factor


def test_a_beaten_barrier_shows_as_used_beside_its_stated_pfd():
    barriers = {"alarm": {"probability": 0.1, "set_point": {"t": 105}}, "trip": 0.01}
    result = assess(upset(rows(6)), barriers=barriers)
    assert line(result)[1:] == [("Alarm", 1), ("Trip", 0.01)]
    assert result.scenarios[0].calculation[1].stated == pytest.approx(0.1)


def studied(name, **keys):
    return {"id": name, "barriers": {"trip": 0.1}, "losses": ASSET} | keys


def test_a_unit_without_an_episode_this_month_still_leads_by_its_level():
    quiet_month = plants.unit(id="cracker", barriers={"alarm": 0.1, "trip": 0.01})
    small = studied("small", scenarios={"s": study(["trip"], 0.01)})
    data = {"cracker": upset(rows(8))}
    result = riskcore.assess(plants.site(small, quiet_month), "2025-01", data)
    cracker = result.units[1]
    assert cracker.expected_loss == 0
    assert result.ranking[0].id == "cracker"
    assert result.ranking[0].annual_share == pytest.approx(1 - 1000 / result.annual_loss)
    assert result.uncertainty.annual_tornado[0].unit_id == "cracker"
    rate = cracker.scenarios[0].demand_rate
    assert cracker.annual_loss_by_category == pytest.approx(
        {"production": rate * 0.1 * plants.SHUTDOWN, "asset": rate * 1e-3 * plants.FIRE}
    )
    shares = {cause.id: cause.annual_share for cause in cracker.causes}
    assert shares == pytest.approx({"alarm": 1, "trip": 1e-3 * plants.FIRE / plants.DEMAND})


def test_the_tornado_takes_each_range_through_the_level():
    losses = {"asset": {"maximum": {"low": 5e5, "likely": 1e6, "high": 4e6}}}
    result = assess(None, barriers={"trip": 0.1}, scenarios={"s": study(["trip"])}, losses=losses)
    bar = next(each for each in result.uncertainty.annual_tornado if "maximum" in each.name)
    assert (bar.loss_at_low, bar.loss_at_high) == pytest.approx((5e3, 4e4))


def test_the_design_is_restored_before_targets_are_met_or_options_bought(tmp_path):
    pd.DataFrame({"date": ["2021-01-01"], "item": "trip"}).to_csv(tmp_path / "log.csv", index=False)
    unit = studied(
        "u",
        barriers={"trip": TESTED, "relief": 0.1},
        maintenance={"path": str(tmp_path / "log.csv")},
        scenarios={
            "late": study(["trip"], 1e-3),
            "short": study(["relief"], 0.1, target_frequency=1e-3),
        },
        options={
            "second": {"name": "A second valve", "annual_cost": 1, "backup": {"relief": 0.01}}
        },
    )
    result = riskcore.assess(plants.site(unit), "2024-12")
    assert [(each.kind, each.id) for each in result.priorities] == [
        ("restore", "trip"),
        ("target", "short"),
        ("option", "second"),
    ]
    removed = [each.annual_loss_removed for each in result.priorities]
    gap = result.annual_loss - result.annual_loss_as_designed
    assert removed == pytest.approx([gap, 0.9 * 1e4, 0.99 * 1e4])
    assert result.priorities[0].text == "Restore Trip to its design: test it on time."


def test_a_missed_sil_is_valued_at_the_edge_of_its_band():
    barriers = {"trip": {"probability": 0.05, "required_sil": 2}}
    result = assess(None, barriers=barriers, scenarios={"s": study(["trip"])}, losses=ASSET)
    (priority,) = result.priorities
    assert (priority.kind, priority.annual_loss_removed) == ("target", pytest.approx(4000))


def test_key_assumptions_are_ranked_and_show_a_missing_basis():
    unit = studied(
        "u",
        barriers={"trip": {"probability": 0.1, "basis": 2023}, "relief": 0.01},
        losses={"asset": {"name": "Plant", "maximum": 1e6, "basis": "Insurer's survey"}},
        scenarios={"big": study(["trip"]), "small": study(["relief"], basis="LOPA sheet 4")},
    )
    tolerance = {"acceptable": 1, "tolerable": 2, "basis": "Company standard"}
    result = riskcore.assess(plants.site(unit, tolerance=tolerance), "2025-01")
    found = [(each.name, each.basis, each.annual_loss) for each in result.key_assumptions]
    assert found == [
        ("Plant", "Insurer's survey", pytest.approx(11_000)),
        ("Trip", "2023", pytest.approx(10_000)),
        ("Big", "", pytest.approx(10_000)),
        ("Relief", "", pytest.approx(1000)),
        ("Small", "LOPA sheet 4", pytest.approx(1000)),
        ("Tolerance", "Company standard", None),
    ]


def test_a_placeholder_makes_a_draft():
    keys = {"barriers": {"trip": 0.1}, "scenarios": {"s": study(["trip"])}}
    assert assess(None, **keys, losses={"asset": {"maximum": 11_111_111}}).draft
    assert not assess(None, **keys, losses=ASSET).draft
