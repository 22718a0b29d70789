"""An honest report must reproduce, and stay in force, on a processor that rounds differently."""

import copy
import json
import os
import zipfile
from pathlib import Path

import pytest

from riskcore._ranking import descending, largest, ranked
from riskcore.archive.diff import compare
from tests.archive.make_fixture import publish

FIXTURE = Path(__file__).parent.parent / "archive/formats/release-0.1.0.zip"
# numpy, OpenBLAS and the C library each choose their arithmetic by the processor's features.
OLDER_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",
}


@pytest.fixture(scope="module")
def issued():
    with zipfile.ZipFile(FIXTURE) as archive:
        return json.loads(archive.read("s/2025-03/r2/result.json"))


def figures(before, after):
    return [".".join(each.path) for each in compare(before, after) if each.is_figure]


@pytest.mark.slow
def test_another_processor_reproduces_a_report_and_issues_no_revision(tmp_path, riskcore):
    archive, older = publish(tmp_path), os.environ | OLDER_PROCESSOR
    done = riskcore("reproduce", archive / "s/2025-03/r2", env=older)
    assert done.returncode == 0 and "Every figure agrees" in done.stdout, done.stdout + done.stderr
    done = riskcore(
        "run", tmp_path / "site.yaml", "--period=2025-03", "--archive", archive, env=older
    )
    assert "already published" in done.stdout, done.stdout + done.stderr
    (unit,) = json.loads((archive / "s/2025-03/r2/result.json").read_bytes())["units"]
    sensors = [cause["id"] for cause in unit["causes"] if cause["id"].startswith("sensor")]
    assert sensors == ["sensor_a", "sensor_b", "sensor_c"]  # the tree lists c first


def test_entries_are_matched_by_id(issued):
    other = copy.deepcopy(issued)
    other["units"][0]["causes"].reverse()
    assert not list(compare(issued, other))
    other["units"][0]["causes"][0]["at_risk"] *= 1.001
    assert figures(issued, other) == ["units.u.causes.valve.at_risk"]


def test_a_tie_may_be_cut_off_differently():
    before = [{"id": "valve", "posterior": 0.5}, {"id": "sensor_c", "posterior": 0.1}]
    assert not figures(before, [before[0], {"id": "sensor_a", "posterior": 0.1}])
    assert figures(before, [before[0], {"id": "sensor_a", "posterior": 0.2}])


def test_the_far_tail_is_held_to_its_absolute_error(issued):
    other = copy.deepcopy(issued)
    curves = issued["outlook"]["total_exceeds"][:], other["outlook"]["total_exceeds"]
    before = issued | {"outlook": issued["outlook"] | {"total_exceeds": curves[0]}}
    curves[0][-2], curves[1][-2] = 3.57998e-08, 3.57981e-08
    assert not figures(before, other)
    curves[1][60] *= 1.001
    assert figures(before, other) == ["outlook.total_exceeds.60"]


def test_value_at_risk_is_held_to_its_stated_error(issued):
    other = copy.deepcopy(issued)
    century = other["outlook"]["at_risk"][1]
    century["value_at_risk"] += century["value_at_risk_error"] / 2
    assert not figures(issued, other)
    century["value_at_risk"] += century["value_at_risk_error"]
    assert figures(issued, other) == ["outlook.at_risk.1.value_at_risk"]


def test_a_headline_figure_is_held_to_one_part_in_a_million(issued):
    other = issued | {"expected_loss": issued["expected_loss"] * (1 + 3e-6)}
    assert figures(issued, other) == ["expected_loss"]


def test_the_sign_of_a_principal_component_is_arbitrary():
    def model(loadings):
        return {"pca": {"loadings": loadings}}

    assert not figures(model([[0.6], [0.8]]), model([[-0.6], [-0.8]]))
    assert figures(model([[0.6], [0.8]]), model([[0.6], [-0.8]]))


@pytest.mark.parametrize("nudge", [-3e-16, 0, 3e-16])
def test_rankings_do_not_turn_on_last_digits(nudge):
    values = {"b": 0.3 + nudge, "d": nudge, "a": 0.3, "e": 0.31, "c": 0.0}
    assert ranked(values, values.get) == ["e", "a", "b", "c", "d"]
    assert descending(values.values()) == [3, 0, 2, 1, 4]
    assert largest([0.1, 0.3, float("nan"), 0.3 + nudge]) == 1
