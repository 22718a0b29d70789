"""Keeps the raw samples of a source with an `overlap`, so that next month reads only new ones.

Raw samples are kept, not cleaned ones, so all that follows the reading runs as after a full read.
Whatever casts doubt on them leads to a full read.
"""

import hashlib
import io
import json
import logging
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from riskcore._text import date_in_words
from riskcore._typing import FloatArray
from riskcore.config.sources import Source
from riskcore.data.parsing.status_codes import positions
from riskcore.data.reading import Reading, Request, digest_samples
from riskcore.data.time import DAY, Times, microseconds, to_local
from riskcore.period import Period
from riskcore.results.notices import NOT_READ_AGAIN
from riskcore.results.quality import IgnoredInput
from riskcore.results.record import Notice, Record
from riskcore.storage import Storage

logger = logging.getLogger(__name__)

_INDEX = "index.json"


class _KeptTag(Record):
    unit: str
    sha256: str


class _Index(Record):
    """Written last, so a folder without it is incomplete."""

    settings: str
    """The digest of all that decides which samples a request gives, apart from its times."""
    changes: int
    start: int
    tags: dict[str, _KeptTag]
    words: list[str]
    decisions: dict[str, list[str]]
    ignored: list[IgnoredInput]


@dataclass(frozen=True)
class SampleStore:
    """The place where one unit's samples are kept, and the month that is being read."""

    storage: Storage
    period: Period
    changes: int
    """How many reports and withdrawals the site's ledger held before the reading."""

    def last_month(self, source: Source, request: Request) -> "KeptSamples | None":
        """Return last month's samples, if they can stand in for the start of this request.

        They cannot if the ledger has gained anything since but the report that they were read for.
        """
        if source.overlap == "all":
            return None
        folder = str(self.period.shifted(-1))
        try:
            index = _Index.model_validate_json(self.storage.read(f"{folder}/{_INDEX}") or b"")
        except (OSError, ValidationError):
            return None
        if index.changes + 1 != self.changes:
            return None
        cut = microseconds(self.period.start) - microseconds(source.overlap)
        if index.settings != _settings(source, request) or not index.start <= request.start < cut:
            return None
        return KeptSamples(self.storage, folder, index, request, cut)

    def keep(self, source: Source, reading: Reading) -> None:
        """Replace what is kept with a reading, unless that raised a doubt."""
        try:
            self.storage.remove("")
            if not reading.notices:
                self._write(source, reading)
        except OSError as error:  # it only saves time
            logger.warning("The samples could not be kept for next month: %s", error)

    def _write(self, source: Source, reading: Reading) -> None:
        tags = {}
        for n, tag in enumerate(tag for tag in reading.tags.all if tag in reading.buffer):
            content = _to_parquet(*reading.buffer.series(tag))
            self.storage.write(f"{self.period}/{n}.parquet", content)
            tags[tag] = _KeptTag(unit=reading.tags.units[tag], sha256=_sha256(content))
        index = _Index(
            settings=_settings(source, reading.request),
            changes=self.changes,
            start=reading.request.start,
            tags=tags,
            words=reading.buffer.status_codes.texts,
            decisions=reading.decisions,
            ignored=list(reading.ignored),
        )
        self.storage.write(f"{self.period}/{_INDEX}", index.model_dump_json().encode())


@dataclass(frozen=True)
class KeptSamples:
    """Last month's samples. Those before `cut` [µs] need not be read again."""

    storage: Storage
    folder: str
    index: _Index
    request: Request
    cut: int

    def complete(self, recent: Reading) -> bool:
        """Add the older samples to a reading from `cut` on. Return False if they do not fit it.

        They fit if it has the same tags, was read in the same way, and agrees on its first day.
        A difference there may be the end of a longer correction.
        """
        if not self._read_alike(recent):
            return False
        buffer, compared = recent.buffer, 0
        words = np.array([buffer.status_codes.value(word) for word in self.index.words])
        recent.request = self.request
        for n, (tag, kept) in enumerate(self.index.tags.items()):
            try:
                content = self.storage.read(f"{self.folder}/{n}.parquet") or b""
            except OSError:
                return False
            if _sha256(content) != kept.sha256:
                return False
            times, values = _from_parquet(content, words)
            first_day = self._first_day(times, values)
            if first_day != self._first_day(*buffer.series(tag)):
                return False
            compared += len(first_day)
            older = (times >= self.request.start) & (times < self.cut)
            recent.add(times[older], {tag: values[older]})
        recent.decisions, recent.ignored = self.index.decisions, dict.fromkeys(self.index.ignored)
        recent.inputs = [digest_samples(each.name, recent) for each in recent.inputs]
        return compared > 0

    @property
    def notice(self) -> Notice:
        """The warning of a report that uses these samples."""
        day = date_in_words(to_local(self.cut, self.request.timezone))
        return NOT_READ_AGAIN(
            f"Older months were not read again: the samples from before {day} were kept from "
            "earlier runs, so a later correction to them is not in these figures. Running the "
            "month again reads everything."
        )

    def _read_alike(self, recent: Reading) -> bool:
        index, units = self.index, recent.tags.units
        said = {line for lines in index.decisions.values() for line in lines}
        return (
            not recent.notices
            and all(units.get(tag) == kept.unit for tag, kept in index.tags.items())
            and all(tag in index.tags for tag in units if tag in recent.buffer)
            and all(said.issuperset(lines) for lines in recent.decisions.values())
            and set(recent.ignored) <= set(index.ignored)
        )

    def _first_day(self, times: Times, values: FloatArray) -> list[tuple[int, int]]:
        rows = (times >= self.cut) & (times < self.cut + DAY)
        return sorted(zip(times[rows].tolist(), values[rows].view(np.int64).tolist(), strict=True))


def _settings(source: Source, request: Request) -> str:
    stated = source.model_dump(mode="json", exclude={"overlap"})
    keys = [version("riskcore"), stated, request.timezone, request.tags, request.everything]
    return _sha256(json.dumps(keys, sort_keys=True).encode())


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _to_parquet(times: Times, values: FloatArray) -> bytes:
    missing, stream = np.isnan(values), io.BytesIO()
    words = np.where(missing, positions(values), -1)
    table = pa.table({"time": times, "value": np.where(missing, 0, values), "word": words})
    pq.write_table(
        table,
        stream,
        compression="zstd",
        use_dictionary=["value", "word"],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
    )
    return stream.getvalue()


def _from_parquet(content: bytes, words: FloatArray) -> tuple[Times, FloatArray]:
    times, values, word = (column.to_numpy() for column in pq.read_table(io.BytesIO(content)))
    return times, np.where(word < 0, values, words[word])
