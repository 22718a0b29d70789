"""Drafts the files that `riskcore init` and `riskcore import-lopa` write."""

from importlib.resources import files

import pandas as pd

from riskcore._resources import shipped
from riskcore.config.site import site_schema
from riskcore.demo.simulation import STEP, Process, Tag, simulate
from riskcore.period import Period

_EXAMPLE = Process(
    seed=1,
    upsets_per_month=6,
    tags=(
        Tag("TI101", 360, 1.2, throughput=0.6, upset=14, lag_hours=1.5),
        Tag("FI102", 660, 4, throughput=3, upset=-6),
        Tag("PI103", 2.4, 0.03, throughput=1.2, upset=8),
    ),
)
_SEPARATOR = Process(
    seed=1,
    upsets_per_month=1.5,
    tags=(
        Tag("PI101 [barg]", 10, 0.12, throughput=0.6, upset=17, lag_hours=1.5),
        Tag("LT102A [%]", 50, 2, throughput=1),
        Tag("LT102B [%]", 50, 2, throughput=1),
        Tag("FI103 [t/h]", 66, 0.4, throughput=3, upset=-9),
    ),
)
SCHEMA_LINE = b"# yaml-language-server: $schema=site.schema.json\n"


def support_files() -> dict[str, bytes]:
    """Return the editor's schema and the DAG files."""
    dags = {f"dags/{path.name}": path.read_bytes() for path in sorted(shipped("dags").glob("*.py"))}
    return {"site.schema.json": site_schema().encode()} | dags


def example_files() -> dict[str, bytes]:
    """Return a site file with six months of simulated data, up to the last full month."""
    last = Period.last_full("UTC")
    times = pd.date_range(last.shifted(-5).start, last.end, freq=STEP, inclusive="left")
    table = simulate(_EXAMPLE, times.tz_localize(None))
    return {
        "site.yaml": (files(__package__) / "site.yaml").read_bytes(),
        "simulated.csv": table.to_csv(index_label="time", lineterminator="\n").encode(),
    }


def tutorial_files() -> dict[str, bytes]:
    """Return half a year of a simulated separator with one false spike, its study and its tests."""
    table = simulate(_SEPARATOR, pd.date_range("2025-01", "2025-07", freq=STEP, inclusive="left"))
    table.loc["2025-06-10 09:00", "PI101 [barg]"] = 40.0
    written = {each.name: each.read_bytes() for each in (files(__package__) / "tutorial").iterdir()}
    return {"export.csv": table.to_csv(index_label="time", lineterminator="\n").encode(), **written}
