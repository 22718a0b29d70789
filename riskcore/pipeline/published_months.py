"""Copies into a job the pooled months that its sources lack, from the inputs of earlier reports.

A historian may keep only a year, and an export only a month. The archive keeps the cleaned data of
every report, so the risk level can still pool 36 months. The copies become inputs of the new
report, which therefore reproduces without the earlier ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from riskcore.archive.manifest import Manifest
from riskcore.archive.store import Archive
from riskcore.config import Unit
from riskcore.data.unit_data import UnitData, unpack
from riskcore.period import Period
from riskcore.pipeline.job import Job
from riskcore.pipeline.stages import assess
from riskcore.risk.pooling import (
    MIN_GAIN,
    accounted_share,
    best_copy,
    is_better_copy,
    pooled_months,
)
from riskcore.storage import translate_storage_errors

_CONTENTS = "data.json"


@dataclass(frozen=True)
class PublishedData:
    """The reports in force for a site's pooled months before the reported one, newest first."""

    archive: Archive
    manifests: list[Manifest]

    @classmethod
    def open(cls, archive: str | None, site_id: str, period: Period) -> Self | None:
        """Read the manifests, and change nothing in the archive. Return None if there are none."""
        if archive is None:
            return None
        opened, months = Archive(archive), [str(month) for month in pooled_months(period)[:-1]]
        with translate_storage_errors(opened.storage, "cannot be read"):
            latest = opened.history(site_id).latest()
            entries = [latest[month] for month in reversed(months) if month in latest]
            manifests = [*filter(None, opened.storage.each(opened.manifest, entries))]
        return cls(opened, manifests) if manifests else None

    def copies(self, unit_id: str, month: Period) -> Iterator[dict[str, bytes]]:
        """Yield each different, undamaged copy of a unit's month, packed as `unpack` reads it."""
        seen = set()
        for manifest in self.manifests:
            for part in ("data", "older"):
                base = f"units/{unit_id}/{part}/"
                if f"{base}{month}/windows.parquet" not in manifest.inputs:
                    continue
                digests = {
                    name.removeprefix(base): digest
                    for name, digest in manifest.inputs.items()
                    if name.startswith(f"{base}{month}/")
                }
                if (content := frozenset(digests.values())) in seen:
                    continue
                seen.add(content)
                digests[_CONTENTS] = manifest.inputs[base + _CONTENTS]
                with translate_storage_errors(self.archive.storage, "cannot be read"):
                    read = self.archive.storage.each(self.archive.input, digests.values())
                files = {name: each for name, each in zip(digests, read, strict=True) if each}
                if len(files) == len(digests):
                    yield files

    def better_months(
        self, unit: Unit, period: Period, from_source: Sequence[UnitData]
    ) -> dict[str, dict[str, bytes]]:
        """Return the packed months of which a report has more than the source, oldest first."""
        better = {}
        for month in pooled_months(period)[:-1]:
            _, share = best_copy(unit, from_source, month)
            copies = self.copies(unit.id, month)
            while share <= 1 - MIN_GAIN and (files := next(copies, None)):
                other = accounted_share(unit, unpack(files), month)
                if is_better_copy(other, share):
                    better[str(month)], share = files, other
        return better


def copy_published_months(job: Job, unit: Unit, published: PublishedData | None) -> bool:
    """Copy the months of which a report has more than the source. Tell whether any differ."""
    folder, copied = job.inputs(unit.id), {}
    if published:
        from_source = [folder.load_pulled()[0], *folder.load_older(published=False)]
        copied = published.better_months(unit, job.period, from_source)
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
