import json

import pytest

from tests.sites import cost, steady, unit, write_site


@pytest.mark.slow
def test_sites_and_months_run_side_by_side_and_a_failed_unit_holds_up_nothing(riskcore, tmp_path):
    data = steady(end="2025-05-01")
    data.loc["2025-04-10 08:00", "t"] = 130
    whole = write_site(tmp_path / "whole", data, site={"id": "whole"})
    units = [unit(), unit(id="lost", name="Lost unit", source={"path": "gone.csv"})]
    partial = write_site(tmp_path / "partial", data, site={"id": "partial", "units": units})
    archive = tmp_path / "archive"
    done = riskcore(
        "run", whole, partial, "--period", "2025-03..2025-04", "--archive", archive, "--jobs", 2
    )
    assert done.returncode == 1
    assert "unit lost was not assessed" in done.stderr
    assert "gone.csv" in done.stderr
    for site in ("whole", "partial"):
        result = json.loads((archive / site / "2025-04/r1/result.json").read_bytes())
        assert result["change"]["previous_period"] == "2025-03"
        assert result["change"]["plant"] == pytest.approx(cost(130))
        assert result["complete"] == (site == "whole")
    assert "Lost unit" in result["notices"][0]["text"]


@pytest.mark.slow
def test_a_complete_report_is_not_superseded_for_want_of_a_source(riskcore, tmp_path):
    site = write_site(tmp_path, site={"units": [unit(), unit(id="v", source={"path": "v.csv"})]})
    steady().to_csv(tmp_path / "v.csv")
    run = ["run", site, "--period", "2025-03", "--archive", tmp_path / "a", "--jobs", 1]
    riskcore(*run, check=True)
    (tmp_path / "v.csv").unlink()
    done = riskcore(*run)
    assert (done.returncode, "stays in force" in done.stderr, "v.csv" in done.stderr) == (
        1,
        True,
        True,
    )
    assert [path.name for path in (tmp_path / "a/s/2025-03").iterdir()] == ["r1"]
