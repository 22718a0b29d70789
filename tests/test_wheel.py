import json
import os
import subprocess
import sys
import zipfile

import pytest
from pypdf import PdfReader
from uv import find_uv_bin

from tests.conftest import ROOT


@pytest.mark.slow
def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    subprocess.run([find_uv_bin(), "build", "-q", "--wheel", "-o", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path / "installed")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    found = python("-c", "from riskcore._resources import shipped; print(shipped('templates'))")
    assert found.startswith(str(tmp_path / "installed"))
    python("-m", "riskcore", "demo", "--months", "2")
    folders = sorted(tmp_path.glob("reports/demo/*/r1"))
    assert [folder.parent.name for folder in folders] == ["2025-11", "2025-12"]
    result = json.loads((folders[-1] / "result.json").read_bytes())
    assert len(result["units"]) == 3
    assert all(unit["model"]["brier_skill"] > 0 for unit in result["units"] if unit["episodes"])
    assert "simulated" in PdfReader(folders[-1] / "report.pdf").pages[0].extract_text().lower()
    assert len(PdfReader(folders[-1] / "report.pdf").pages) <= 22
    trip = result["units"][1]["barriers"]["trip"]["function"]
    assert (trip["as_designed"]["sil"], trip["as_operated"]["meets_required_sil"]) == (2, False)
    assert (result["priorities"][0]["unit_id"], result["priorities"][0]["id"]) == (
        "cracker",
        "trip",
    )
