"""Copies into a job, from earlier reports, the time that its sources no longer reach back to.

A historian may keep only a year, and an export only a month. The archive keeps the cleaned data of
every report, so the risk level can still pool 36 months. The source is the truth from its first row
on, gaps included. Before that, the truth is what it held when a report in force last read it. The
copies become inputs of the new report, which therefore reproduces without the earlier ones.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Self

from riskcore._text import first_few, month_in_words
from riskcore.archive.manifest import Manifest
from riskcore.archive.revising import SITE_FILE
from riskcore.archive.store import Archive
from riskcore.config import Unit
from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.pipeline.job import Job
from riskcore.pipeline.published_operation import (
    EarlierOperation,
    ReportedOperation,
    earlier_operation,
)
from riskcore.pipeline.stages import assess
from riskcore.pipeline.supplied import SUPPLIED, Supplied, supplied_copies
from riskcore.results.notices import REPORTED_MONTHS_LOST
from riskcore.results.record import Notice
from riskcore.risk.barriers.operation import Operation
from riskcore.risk.inputs import UnitRecords, pooled_data
from riskcore.risk.pooling import MAX_POOLED_MONTHS, accounted_share, pooled_months
from riskcore.storage import translate_storage_errors

_CONTENTS = "data.json"


class _Piece(NamedTuple):
    """The time within one month that is taken from the data under `base` in a report's inputs."""

    manifest: Manifest
    base: str
    month: Period
    start: datetime
    end: datetime


@dataclass(frozen=True)
class PublishedData:
    """The reports in force on a site's other months, the last to be published first."""

    archive: Archive
    manifests: list[Manifest]
    _documents: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, archive: str | None, site_id: str, period: Period) -> Self | None:
        """Read the manifests, and change nothing in the archive. Return None if there are none."""
        if archive is None:
            return None
        opened = Archive(archive)
        shifts = range(1 - MAX_POOLED_MONTHS, MAX_POOLED_MONTHS)
        months = {str(period.shifted(shift)) for shift in shifts if shift}
        with translate_storage_errors(opened.storage, "cannot be read"):
            latest = opened.history(site_id).latest()
            entries = [entry for month, entry in latest.items() if month in months]
            entries.sort(key=lambda entry: entry.sequence, reverse=True)
            manifests = [*filter(None, opened.storage.each(opened.manifest, entries))]
        return cls(opened, manifests) if manifests else None

    def supply(
        self, unit: Unit, period: Period, from_source: Sequence[UnitData], records: UnitRecords
    ) -> dict[str, bytes]:
        """Return the files for the time before the source's first row, as `with_supplied` reads."""
        if not unit.has_source or records.older_unreadable:  # then that row's time is not known
            return {}
        reach = min(copy.quality.first for copy in from_source)
        months = pooled_months(period)[:-1]
        files: dict[str, bytes] = {}
        pieces = {}
        with translate_storage_errors(self.archive.storage, "cannot be read"):
            for month in months:
                for position, piece in enumerate(self._pieces(unit, month, reach)):
                    folder = f"{month}.{position}" if position else str(month)
                    if packed := self._packed(piece):
                        files |= {f"{folder}/{name}": content for name, content in packed.items()}
                        pieces[folder] = piece
            spans = {folder: (piece.start, piece.end) for folder, piece in pieces.items()}
            copies = [*from_source, *supplied_copies(files, Supplied(spans=spans))]
            supplied = Supplied(
                spans=spans,
                operation=self._operation(unit, period, list(pieces.values()), copies, records),
                notices=self._lost_months(unit, months, copies),
            )
        return files | {SUPPLIED: supplied.to_json()} if files or supplied.notices else {}

    def _pieces(self, unit: Unit, month: Period, reach: datetime) -> Iterator[_Piece]:
        """Yield a month's time before `reach`, each part from the last report to have read it."""
        end = min(reach, month.end)
        for manifest in self.manifests:
            for part in ("data", "older"):
                if end <= month.start:
                    return
                base = f"units/{unit.id}/{part}/"
                first = self._first_row(unit, manifest, base, month)
                if first and first < end:
                    yield _Piece(manifest, base, month, max(first, month.start), end)
                    end = first

    def _first_row(
        self, unit: Unit, manifest: Manifest, base: str, month: Period
    ) -> datetime | None:
        """Return the time at which some data begins, if it has the month and the unit's tags."""
        if f"{base}{month}/windows.parquet" not in manifest.inputs:
            return None
        if not (contents := self._document(manifest, base + _CONTENTS)):
            return None
        columns = contents["columns"]
        keys = {columns.get(variable.tag) for variable in unit.key_variables.values()}
        has_tags = keys & set(contents["samples"]) if keys else unit.deviation.tag in columns
        return datetime.fromisoformat(contents["quality"]["first"]) if has_tags else None

    def _packed(self, piece: _Piece) -> dict[str, bytes]:
        """Return a piece's month as `unpack` reads it, or nothing if a file is damaged."""
        digests = {
            name.removeprefix(piece.base): digest
            for name, digest in piece.manifest.inputs.items()
            if name.startswith((f"{piece.base}{piece.month}/", piece.base + _CONTENTS))
        }
        read = self.archive.storage.each(self.archive.input, digests.values())
        files = {name: each for name, each in zip(digests, read, strict=True) if each}
        return files if len(files) == len(digests) else {}

    def _operation(
        self,
        unit: Unit,
        period: Period,
        pieces: list[_Piece],
        copies: Sequence[UnitData],
        records: UnitRecords,
    ) -> dict[str, EarlierOperation]:
        """Return each barrier's trips and bypasses in the pieces, from the first pooled month."""
        if not (pieces and records.barriers.operation):
            return {}
        pooled = pooled_data(unit, period, copies, records)
        shutdowns = [(start, end) for start, end in pooled.shutdowns.tolist()]
        in_order = sorted(pieces, key=lambda piece: piece.start)
        earlier = {}
        for key, own in records.barriers.operation.items():
            parts = [part for piece in in_order if (part := self._reported(unit.id, key, piece))]
            since = min(float(pooled.month_edges[0]), own.since)
            until = max([own.since, *(part.span[1] for part in parts)])
            signals = set(unit.barriers[key].signals)
            earlier[key] = earlier_operation(parts, signals, (since, until), shutdowns)
        return earlier

    def _reported(self, unit_id: str, key: str, piece: _Piece) -> ReportedOperation | None:
        """Return a barrier's record in the report that a piece is from, if that has one."""
        pulled = self._document(piece.manifest, f"units/{unit_id}/pulled/pulled.json")
        operation = pulled.get("barriers", {}).get("operation", {}).get(key)
        units = self._document(piece.manifest, SITE_FILE).get("units", [])
        barriers = {str(each["id"]): each.get("barriers") or {} for each in units}
        if not (operation and (stated := barriers.get(unit_id, {}).get(key))):
            return None
        signals = {signal for signal in ("tripped", "bypassed") if stated.get(signal)}
        span = (piece.start.timestamp(), piece.end.timestamp())
        return ReportedOperation(Operation.model_validate(operation), signals, span)

    def _lost_months(
        self, unit: Unit, months: list[Period], copies: Sequence[UnitData]
    ) -> list[Notice]:
        """Warn of the months that have a report on the unit, and now have no data."""
        reports = {manifest.period: manifest for manifest in self.manifests}
        lost = [
            month_in_words(str(month))
            for month in months
            if str(month) in reports
            and not any(accounted_share(unit, copy, month) for copy in copies)
            and self._first_row(unit, reports[str(month)], f"units/{unit.id}/data/", month)
        ]
        text = (
            f"The risk level lacks {first_few(lost, 3)}, although the archive has reports on that "
            "time. Either the source holds older rows, and so counts as having no data for it, or "
            "the archive's copy is damaged. Restore the data, or remove stray older rows."
        )
        return [REPORTED_MONTHS_LOST(text)] if lost else []

    def _document(self, manifest: Manifest, name: str) -> Any:
        """Return one of a report's JSON inputs, which is empty if it is missing or damaged."""
        digest = manifest.inputs.get(name, "")
        if digest not in self._documents:
            self._documents[digest] = json.loads(self.archive.input(digest) or b"{}")
        return self._documents[digest]


def copy_published_months(job: Job, unit: Unit, published: PublishedData | None) -> bool:
    """Copy the time that the source no longer reaches back to. Tell whether the copies changed."""
    folder = job.inputs(unit.id)
    copied = {}
    if published:
        data, records = folder.load_pulled()
        copied = published.supply(unit, job.period, [data, *folder.load_older()], records)
    return folder.save_published(copied)


def pool_published_months(job: Job, archive: str | None) -> None:
    """Assess again each unit whose record the archive makes longer.

    This waits until a report is published, since only then are the months before it sure to be.
    """
    published = PublishedData.open(archive, job.site.id, job.period)
    for unit in job.site.units:
        if job.has_result(unit.id):
            changed = copy_published_months(job, unit, published)
            if changed or job.inputs(unit.id).has_published:  # a retry may have copied them
                assess(job, unit.id)
