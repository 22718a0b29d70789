"""One unit's cleaned data, which is all that later stages see of the historian, and its storage.

The same data gives the same bytes, so a month that recurs in later reports is stored once.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from riskcore.data.signals import SignalTags
from riskcore.data.time import microseconds, months
from riskcore.results.quality import DataQuality
from riskcore.results.record import Notice

_TABLES = ("windows", "mean", "minimum", "maximum")
_CONTENTS = "data.json"


@dataclass(frozen=True)
class UnitData:
    """A unit's history and period. Every time is in UTC, and nothing is dated after the period.

    `windows`, `mean`, `minimum` and `maximum` share one index: the start of every window, with
    or without data. Windows restart at each local month's start, so a month's last may be short.
    Columns are the unit's variables under their names, then the other tags.
    """

    windows: pd.DataFrame
    """Seconds of each window: its `length`, how much is `excluded` as planned downtime, and how
    much of the rest is `covered` by good samples of every key variable and every given tag."""
    mean: pd.DataFrame
    """The time-weighted mean of good samples, or NaN. For a digital tag, its prevailing state."""
    minimum: pd.DataFrame
    """The lowest good sample that held at any time in the window, or NaN."""
    maximum: pd.DataFrame
    """The highest good sample that held at any time in the window, or NaN."""
    samples: dict[str, pd.DataFrame]
    """The good raw samples of each key variable, sorted by time: `value`, which holds from the
    index `until` the time in that column."""
    columns: dict[str, str]
    """The column of each tag that the site file names."""
    states: dict[str, list[str]]
    """For the column of a digital tag, the state that each value 0, 1, ... stands for."""
    quality: DataQuality
    timezone: str = "UTC"
    """Where the months are cut."""
    signals: SignalTags = field(default_factory=SignalTags, compare=False)
    """Only in data that was just read. The barriers' records keep what was made of them."""
    has_older: bool = False
    """Whether the source may hold samples from before these. It is not stored."""
    supplies: tuple[datetime, datetime] | None = None
    """Only in a copy from an earlier report: the time for which it stands in for the source."""

    def with_notices(self, notices: list[Notice]) -> "UnitData":
        """Return the data with further notices on its quality."""
        added = [notice for notice in notices if notice not in self.quality.notices]
        quality = self.quality.model_copy(update={"notices": [*self.quality.notices, *added]})
        return replace(self, quality=quality)


def pack(data: UnitData) -> dict[str, bytes]:
    """Write the data as Parquet and JSON files by name, from which `unpack` restores it exactly."""
    tables = {name: getattr(data, name) for name in _TABLES}
    tables |= {f"samples-{n}": frame for n, frame in enumerate(data.samples.values())}
    contents = {
        "timezone": data.timezone,
        "tables": {name: list(frame.columns) for name, frame in tables.items()},
        "samples": list(data.samples),
        "columns": data.columns,
        "states": data.states,
        "quality": data.quality.model_dump(mode="json"),
    }
    files = {_CONTENTS: json.dumps(contents, indent=1).encode()}
    arrow = {name: _to_arrow(frame) for name, frame in tables.items()}
    first = min(frame.index[0] for frame in tables.values() if len(frame))
    for month in months(microseconds(first), microseconds(data.windows.index[-1]), data.timezone):
        for name, frame in tables.items():
            start, stop = frame.index.searchsorted([month.start, month.end])
            files[f"{month}/{name}.parquet"] = _parquet(arrow[name][start:stop])
    return files


def unpack(files: Mapping[str, bytes]) -> UnitData:
    """Restore the data that `pack` wrote."""
    contents = json.loads(files[_CONTENTS])
    tables = {
        name: _frame([files[f] for f in sorted(files) if f.endswith(f"/{name}.parquet")], columns)
        for name, columns in contents["tables"].items()
    }
    return UnitData(
        **{name: tables[name] for name in _TABLES},
        samples={name: tables[f"samples-{n}"] for n, name in enumerate(contents["samples"])},
        columns=contents["columns"],
        states=contents["states"],
        quality=DataQuality.model_validate(contents["quality"]),
        timezone=contents["timezone"],
    )


def _to_arrow(frame: pd.DataFrame) -> pa.Table:
    label = "time"
    while label in frame.columns:
        label += "_"
    arrays = [pa.array(frame.index), *(pa.array(column) for _, column in frame.items())]
    return pa.table(arrays, names=[label, *frame.columns])


def _parquet(table: pa.Table) -> bytes:
    sink = io.BytesIO()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
    )
    return sink.getvalue()


def _frame(parts: list[bytes], columns: list[str]) -> pd.DataFrame:
    table = pa.concat_tables(
        pq.ParquetFile(pa.BufferReader(part), pre_buffer=False).read(use_threads=False)
        for part in parts
    )
    index = pd.DatetimeIndex(table.column(0).to_pandas(), name="time").tz_convert("UTC")
    if all(pa.types.is_floating(kind) for kind in table.schema.types[1:]):
        block = np.array([column.to_numpy() for column in table.columns[1:]]).reshape(
            len(columns), len(index)
        )
        return pd.DataFrame(block.T, index, columns, copy=False)
    return table.remove_column(0).to_pandas().set_axis(index)
