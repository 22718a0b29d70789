"""The tutorial, followed to the letter with nothing but the wheel."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest
from uv import find_uv_bin

from tests.conftest import ROOT


def edit(path, diff):
    """Apply a `diff` block. A line that ends in an ellipsis is known by its start."""
    lines = path.read_text(encoding="utf-8").splitlines()
    for mark, text in ((line[0], line[1:]) for line in diff.splitlines()):
        if mark != "+":
            (at,) = [n for n, line in enumerate(lines) if line.startswith(text.removesuffix("…"))]
        if mark == "-":
            del lines[at]
            continue
        if mark == "+":
            lines.insert(at, text)
        at += 1
    path.write_text("\n".join(lines), encoding="utf-8")


@pytest.mark.slow
def test_the_tutorial_runs_as_printed(tmp_path):
    subprocess.run([find_uv_bin(), "build", "-q", "--wheel", "-o", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    folder = tmp_path / "empty"
    folder.mkdir()
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    printed = ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if kind == "diff":
            edit(folder / "my-site/site.yaml", block)
        elif kind == "text":
            assert [line for line in block.splitlines() if line not in printed] == []
        else:
            done = subprocess.run(
                ["bash", "-ec", f'riskcore() {{ "{sys.executable}" -m riskcore "$@"; }}\n{block}'],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(tmp_path / "installed")},
                capture_output=True,
                encoding="utf-8",
            )
            assert done.returncode == 0, done.stderr
            printed += done.stdout

    commands = re.findall(r"^(?:riskcore|openssl) .*", page, re.MULTILINE)
    assert (len(commands), len(re.findall(r"^\+", page, re.MULTILINE))) == (8, 12)
    assert f"Next: {commands[2]}\n" in printed
    assert re.search(r"- \{variable: .*?, reason", page)[0] in printed
    assert "Verified" in printed
    assert "Approved by Plant manager" in printed

    report = folder / "reports/my-site/2025-06/r1"
    assert (report / "manifest.json.p7s").is_file()
    result = json.loads((report / "result.json").read_bytes())
    codes = {notice["code"] for unit in result["units"] for notice in unit["notices"]}
    assert not codes & {"draft", "placeholder_costs", "suspected_instrument", "limit_assumed"}
    assert {"dismissed", "exceeds_study"} <= codes
    assert result["verdict"]
    # λT/2 of the valve and of the transmitters' common cause
    pfd = result["units"][0]["barriers"]["pshh_101"]["pfd_average"]
    assert pfd == pytest.approx((1500e-9 + 0.1 * 500e-9) * 8766 / 2, rel=0.02)
