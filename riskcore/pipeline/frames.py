"""Makes a site from what Python code hands in, with DataFrames in place of its sources."""

import io
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from riskcore._encoding import read_text
from riskcore.config import Site, Unit
from riskcore.config.types import FileInMemory, as_written
from riskcore.errors import InputError, suggest
from riskcore.yaml_schema.parsing import Origin, parse_tree
from riskcore.yaml_schema.validation import MAX_BYTES, validate_origin

SiteLike = str | PathLike[str] | Site | Mapping[str, Any]

_OF_THE_PLACE = ("url", "table", "query", "timeout", "pi", "overlap")
_OF_THE_FILE = ("sheet", "encoding", "separator", "header_row")
_OF_THE_TIMES = ("time_column", "time_format", "date_order")


def site_with_frames(site: SiteLike, frames: Mapping[str, pd.DataFrame]) -> Site:
    """Return a validated site in which each of `frames` is its unit's source.

    A frame is read as a Parquet file is. The source's keys on cleaning and layout still apply.
    """
    if not isinstance(frames, Mapping):
        raise InputError("data", "is not a mapping.", "Write data={unit's id: DataFrame}.")
    if isinstance(site, Site) and not frames:
        return site
    contents = {key: _as_parquet(_name(key), frame) for key, frame in frames.items()}
    if not isinstance(site, Site):
        origin = _origin(site)
        _allow_no_source(origin.tree, frames)
        site = validate_origin(origin, Site)
    known = [unit.id for unit in site.units]
    for key in frames:
        if key not in known:
            raise InputError("data", f"the site has no unit '{key}'.", suggest(str(key), known))
    units = [
        _reading(unit, frames[unit.id], contents[unit.id]) if unit.id in frames else unit
        for unit in site.units
    ]
    return site.model_copy(update={"units": units})


def _name(unit_id: str) -> str:
    return f"data[{unit_id!r}]"


def _origin(site: object) -> Origin:
    if isinstance(site, Mapping):
        return Origin("site", Path.cwd(), as_written(site))
    if not isinstance(site, str | PathLike):
        fix = "Give the path of a site file, a Site, or a dict of the site file's keys."
        raise InputError("site", f"is a {type(site).__name__}.", fix)
    path = Path(site)
    return parse_tree(read_text(path, max_bytes=MAX_BYTES), str(path), path.absolute().parent)


def _allow_no_source(tree: Any, frames: Mapping[str, pd.DataFrame]) -> None:
    """Give a source to each unit that has a frame and names no place for its data."""
    units = tree.get("units") if isinstance(tree, dict) else None
    for unit in units if isinstance(units, list) else ():
        if isinstance(unit, dict) and str(unit.get("id")) in frames:
            source = unit.setdefault("source", {})
            if isinstance(source, dict) and not {"path", "url", "pi"} & source.keys():
                source["path"] = _name(unit["id"])


def _reading(unit: Unit, frame: pd.DataFrame, content: bytes) -> Unit:
    """Return the unit with a source that reads `content`."""
    if not unit.has_source:
        raise InputError(_name(unit.id), "its unit has no 'source'.", "Give it one, or no data.")
    dropped = [*_OF_THE_PLACE, *_OF_THE_FILE]
    if isinstance(frame.index, pd.DatetimeIndex):
        dropped += _OF_THE_TIMES
    defaults = {key: type(unit.source).model_fields[key].default for key in dropped}
    path = FileInMemory(_name(unit.id), content=content)
    source = unit.source.model_copy(update=defaults | {"path": path})
    return unit.model_copy(update={"source": source})


def _as_parquet(name: str, frame: pd.DataFrame) -> bytes:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(name, f"is a {type(frame).__name__}.", "Give a pandas DataFrame.")
    if frame.columns.nlevels > 1:
        raise InputError(name, "has several rows of column names.", "Give each tag one name.")
    columns = list(frame.items())
    if not pd.api.types.is_integer_dtype(frame.index):  # which would only number the rows
        index = frame.index.to_frame(index=False)
        names = [each or "time" for each in frame.index.names]
        columns = [*index.set_axis(names, axis="columns").items(), *columns]
    table = pa.table([_as_arrow(values) for _, values in columns], [str(n) for n, _ in columns])
    content = io.BytesIO()
    pq.write_table(table, content, compression="none")
    return content.getvalue()


def _as_arrow(values: pd.Series) -> pa.Array:
    """Convert a column. One that mixes kinds, such as numbers and `Bad`, is read as text."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    try:
        return pa.array(values, from_pandas=True)
    except pa.ArrowException:
        return pa.array(values.astype("str"), from_pandas=True)
