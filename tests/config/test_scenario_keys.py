"""The keys that link a unit's scenarios, and those that keep what the study says of each."""

import pytest

from riskcore import InputError
from riskcore.config import load_site
from tests.sites import steady, without_tree, write_site

SCENARIO = {
    "frequency": 0.1,
    "event_tree": {"kind": "sequence", "steps": []},
    "end_states": {"lost": ["fire"]},
}


def scenarios(folder, first, second):
    stated = {"a": SCENARIO | first, "b": SCENARIO | second}
    unit = without_tree(barriers={}, losses={"fire": {"maximum": 1e6}}, scenarios=stated)
    site = load_site(write_site(folder, steady("2025-03-01", step="1h"), {"units": [unit]}))
    return site.units[0].all_scenarios


def test_a_scenario_keeps_what_the_study_says_of_it(tmp_path):
    keys = {"number": 12, "severity": 4, "required_sil": 2, "recommendations": ["Add a trip"]}
    links = {"cause": "stuck", "consequence": "fire"}
    first, second = scenarios(tmp_path, keys | links, links)
    assert (first.number, first.severity, first.required_sil) == ("12", "4", 2)
    assert (first.recommendations, second.recommendations) == (["Add a trip"], [])
    assert (second.cause, second.consequence) == ("stuck", "fire")


@pytest.mark.parametrize(
    ("link", "key", "value"),
    [
        ("cause", "frequency", 0.2),
        ("cause", "trigger", {"variable": "t"}),
        ("consequence", "target_frequency", 1e-4),
    ],
)
def test_linked_scenarios_must_agree(tmp_path, link, key, value):
    with pytest.raises(InputError, match=f"share the {link} 'x', but not its '{key}'"):
        scenarios(tmp_path, {link: "x"}, {link: "x", key: value})
    assert len(scenarios(tmp_path, {link: "x"}, {link: "y", key: value})) == 2
