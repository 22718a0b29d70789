"""Input that is too large is refused by name, under a cap on memory. The benchmark times it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
REFUSALS = {
    "wide_gate.dft": "limit of 12,000,000 nodes",
    "many_words.dft": "limit of 2,000,000 words",
    "many_elements.xml": "limit of 1,000,000 XML elements",
    "deep.xml": "more than 100 deep",
    "large.xml": "limit of 32 MiB",
    "many_values.yaml": "more than 500,000 values",
    "square.yaml": "limit of 50,000,000 entries",
    "many_rows.bif": "limit of 1,000,000 rows",
    "many_states.bif": "limit of 5,000,000 probabilities",
    "open_comments.bif": "not closed",
    "many_words.net": "limit of 2,000,000 words",
    "many_numbers.xdsl": "limit of 2,000,000 words",
    "deep_site.yaml": "nest",
    "aliases_site.yaml": "more than 500,000 values",
    "large_site.yaml": "limit of 8 MiB",
    "long_line.csv": "limit of 4 MiB",
    "many_columns.csv": "limit of 10,000",
    "many_tags.csv": "limit of 20,000",
    "packed.csv.gz": "limit of 128 MiB",
    "deep.json": "too deep",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
@pytest.mark.slow
def test_each_kind_of_input_has_a_limit():
    command = [sys.executable, ROOT / "benchmarks/limits.py", *REFUSALS]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert run.returncode == 0, run.stderr
    outcomes = {each["case"]: each["outcome"] for each in map(json.loads, run.stdout.splitlines())}
    assert {case: outcomes[case] for case in REFUSALS if REFUSALS[case] not in outcomes[case]} == {}
