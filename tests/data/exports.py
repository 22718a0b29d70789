"""Writing small exports, and reading them back as `inspect` and `pull` do."""

import pandas as pd

from riskcore import data
from riskcore.config.deviation import DeviationKeys
from riskcore.data import sources
from riskcore.data.cleaning import clean_samples
from riskcore.data.inspection import file_source, inspect_source
from riskcore.data.reading import Request
from riskcore.period import Period
from riskcore.yaml_schema import parse_document

HOURS = pd.date_range("2025-03-01", "2025-03-31 23:00", freq="h")


def write(folder, text, name="export.csv", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def inspected(path, timezone=None, **settings):
    return inspect_source(file_source(path, settings), timezone)


def read(source, timezone="UTC"):
    """The good samples of each tag, as (UTC time, value)."""
    found = {}
    with sources.read(source, Request(timezone)) as reading:
        for tag in reading.tags.all:
            raw, _ = clean_samples(reading, tag, source)
            series = pd.Series(raw.values, pd.to_datetime(raw.times, unit="us")).dropna()
            found[tag] = [(str(time), value) for time, value in series.items()]
    return found


def samples(path, zone="UTC", **settings):
    return read(file_source(path, settings), zone)


def table(folder, header, *rows, name="export.csv"):
    """`@` stands for a time that moves on by a minute in each row."""
    times = pd.date_range("2025-05-20 06:00", periods=len(rows), freq="min")
    lines = [row.replace("@", str(time)) for time, row in zip(times, rows, strict=True)]
    return write(folder, "\n".join([header, *lines, ""]), name)


def values(path, **settings):
    return {tag: [value for _, value in pairs] for tag, pairs in samples(path, **settings).items()}


def times(path, zone="UTC", **settings):
    return [time[:16] for time, _ in next(iter(samples(path, zone, **settings).values()))]


def warnings(path, **settings):
    return " ".join(inspected(path, **settings)["warnings"])


def unit(folder, text):
    return parse_document(text, DeviationKeys, file="site.yaml", folder=folder)


def pull(folder, frame=None, *, month="2025-03", zone="UTC", source="", variable="", more=""):
    """A unit whose key variable `t` has the limits 90 and 110."""
    if frame is not None:
        frame.to_csv(folder / "data.csv", index_label="time")
    text = (
        f"source: {{path: data.csv, {source}}}\n"
        f"variables: {{t: {{tag: t, low: 90, high: 110, key: true, {variable}}}}}\n{more}"
    )
    return data.pull(unit(folder, text), Period.parse(month, zone))
