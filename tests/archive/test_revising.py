"""Revisions of a site whose unit has scenarios in place of an event tree, and no source."""

import pytest

from tests.pipeline.conftest import blank_pages, without_waiting_for_the_disk  # noqa: F401
from tests.pipeline.runs import run
from tests.sites import write_site

pytestmark = pytest.mark.usefixtures("blank_pages")


def study_unit(frequency=0.1, states=("safe", "fire")):
    losses = {"safe": [], "fire": ["asset"]}
    leak = {
        "frequency": frequency,
        "event_tree": {"kind": "sequence", "steps": ["trip"]},
        "end_states": {state: losses[state] for state in states},
    }
    return {
        "id": "study",
        "barriers": {"trip": 0.1},
        "scenarios": {"leak": leak},
        "losses": {"asset": {"maximum": 1000}},
    }


@pytest.mark.parametrize(
    ("edit", "reasons"),
    [
        ({}, []),
        (
            {"frequency": 0.2},
            ["Site file: units.study.scenarios.leak.frequency was 0.1 and is now 0.2."],
        ),
        (
            {"states": ("fire", "safe")},
            ["Site file: the end states of study, scenario leak are in another order."],
        ),
    ],
)
def test_an_edited_scenario_is_named_in_the_revision(tmp_path, edit, reasons):
    run(write_site(tmp_path, site={"units": [study_unit()]}), tmp_path / "a")
    again = run(write_site(tmp_path, site={"units": [study_unit(**edit)]}), tmp_path / "a")
    assert again.result.revision.differences == reasons and again.is_new == bool(reasons)
