import hashlib
import json
import subprocess
import sys

import pytest
from pypdf import PdfReader

from tests.sites import cost, steady, unit, write_site


def test_a_run_publishes_a_whole_folder_and_names_the_pdf(riskcore, tmp_path):
    data = steady(end="2025-03-11")
    data.loc["2025-03-05 08:00", "t"] = 140
    site = write_site(tmp_path, data)
    done = riskcore("run", site, "--period", "2025-03", "--archive", tmp_path / "a")
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "a/s/2025-03/r1"
    assert str(folder / "report.pdf") in done.stdout
    assert "learn u" in done.stderr
    result = json.loads((folder / "result.json").read_bytes())
    assert (result["site"], result["period"], result["currency"]) == ("s", "2025-03", "EUR")
    assert result["expected_loss"] == pytest.approx(cost(140))
    assert "32.3%" in PdfReader(folder / "report.pdf").pages[0].extract_text()
    on_disk = {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.is_file() and path.name != "manifest.json"
    }
    assert "units/u/profile.csv" in on_disk
    assert json.loads((folder / "manifest.json").read_bytes())["files"] == on_disk


def variable(**changes):
    return {"variables": {"t": unit()["variables"]["t"] | changes}}


UNFITTABLE = {
    "kind": "modified_inverted_normal",
    "variable": "t",
    "low": {"at": 50},
    "high": {"at": 150, "points": [[130, 10]]},
}


@pytest.mark.parametrize(
    ("changes", "period", "says"),
    [
        ({"windwo": "1h"}, "2025-03", "Did you mean 'window'?"),
        (variable(tag="missing"), "2025-03", "missing"),
        ({"barriers": {"trip": {"probability": 1.2}}}, "2025-03", "not a probability"),
        (variable(low=120), "2025-03", "low limit"),
        ({"losses": {"asset": {"maximum": 1000, "curve": UNFITTABLE}}}, "2025-03", "kind: chain"),
        ({}, "2025-07", "2025-03"),
        ({}, "2199-01", "has not ended"),
        ({}, "July", "YYYY-MM"),
    ],
)
def test_bad_input_exits_2_with_a_fix_and_publishes_nothing(
    in_process, tmp_path, changes, period, says
):
    site = write_site(tmp_path, **changes)
    done = in_process("run", site, "--period", period, "--archive", tmp_path / "a")
    assert done.returncode == 2
    assert says in done.stderr
    assert "Fix:" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.glob("a/s/*/r*"))


def test_check_finds_a_missing_tag(riskcore, tmp_path):
    done = riskcore("check", write_site(tmp_path, **variable(tag="missing")))
    assert (done.returncode, "site.yaml, line" in done.stderr) == (2, True)


def test_help_and_check_leave_the_heavy_libraries_alone(tmp_path):
    site = write_site(tmp_path)
    for arguments, heavy in (["--help"], ["pandas"]), (["check", site], []):
        command = [sys.executable, "-X", "importtime", "-m", "riskcore", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
        assert "typer" in imported
        assert not imported & {"pgmpy", "weasyprint", "airflow", *heavy}
