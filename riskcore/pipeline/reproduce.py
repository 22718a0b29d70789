"""Computes a published report again from the archive alone, and compares the two."""

import csv
import io
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskcore.archive.build import PINS, SOURCE, run_archived
from riskcore.archive.diff import Difference, compare
from riskcore.archive.manifest import MANIFEST, PDF, RESULT, Manifest, digest
from riskcore.archive.report_checks import VerificationFindings
from riskcore.archive.revising import SITE_FILE, archived_site
from riskcore.archive.store import Archive, input_name
from riskcore.archive.verification import locate, verify
from riskcore.archive.versions import CODE, versions
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.pipeline import earlier_methods, restatement
from riskcore.pipeline.earlier_methods import Document
from riskcore.pipeline.job import Job
from riskcore.pipeline.publishing import report_files
from riskcore.pipeline.stages import UNIT_STAGES
from riskcore.pipeline.workspace import Workspace
from riskcore.results import Result
from riskcore.results.site import Revision
from riskcore.storage import translate_storage_errors

_ANSWER = ("other_versions", "mismatches", "identical", "notes")


@dataclass
class Reproduction:
    """The outcome of computing a published report again."""

    verified: VerificationFindings
    """Nothing is recomputed if this has faults."""
    files: dict[str, bytes] = field(default_factory=dict)
    """As recomputed, and unsigned."""
    result: Result | None = None
    """None if the archived code did the work."""
    other_versions: list[str] = field(default_factory=list)
    mismatches: list[str] = field(default_factory=list)
    identical: list[str] = field(default_factory=list)
    """The files that came out byte for byte."""
    notes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    in_part: bool = False
    """Whether the report is of an earlier method, so that only some figures were compared."""

    @property
    def agrees(self) -> bool:
        return not (self.verified.faults or self.mismatches)


@dataclass(frozen=True)
class _Case:
    """A verified report, with everything that it was computed from."""

    manifest: Manifest
    manifest_bytes: bytes
    issued: dict[str, bytes]
    inputs: dict[str, bytes]
    pins: str = ""
    """The address of its pinned versions in the archive."""


def reproduce(
    folder: str,
    *,
    archive: str | None = None,
    trusted: tuple[bytes, ...] = (),
    archived_code: bool = False,
    python: Path | None = None,
    on_step: Callable[[str], None] = lambda step: None,
) -> Reproduction:
    """Verify a report, recompute it and compare. `archive` is needed for a copied folder.

    With `archived_code`, the build that issued the report recomputes it, under `python` if given.
    """
    on_step("verify the report")
    outcome = Reproduction(verify(folder, archive=archive, trusted=trusted))
    if outcome.verified.faults:
        return outcome
    case = _fetch(folder, archive, outcome.verified)
    with tempfile.TemporaryDirectory(prefix="riskcore-") as scratch:
        if archived_code:
            on_step("run the archived code")
            _ask_archived_code(outcome, case, Path(scratch), python)
        else:
            _recompute_and_compare(outcome, case, Path(scratch), on_step)
    return outcome


def _recompute_and_compare(
    outcome: Reproduction, case: _Case, scratch: Path, on_step: Callable[[str], None]
) -> None:
    manifest = case.manifest
    same_code = manifest.versions.get(CODE) == versions()[CODE]
    outcome.other_versions = [
        f"{name} {then} then, {versions()[name]} now"
        for name, then in manifest.versions.items()
        if versions().get(name, then) != then and not (name == "riskcore" and same_code)
    ]
    try:
        issued = json.loads(case.issued[RESULT])
        job = _restore(manifest, case.inputs, Workspace(scratch))
        result = _recompute(job, on_step)
    except (InputError, KeyError, ValueError) as error:
        raise UnavailableError(
            f"{manifest.folder}: could not be computed again. {error}\n  Fix: {_how_to_check(case)}"
        ) from error
    revision = Revision.model_validate(issued["revision"])
    release = issued.get("release", result.release)
    outcome.result = result.model_copy(update={"revision": revision, "release": release})
    on_step("write the report")
    outcome.files = report_files(job, outcome.result)

    recomputed = json.loads(outcome.files[RESULT])
    then, now = earlier_methods.method_of(issued), earlier_methods.method_of(recomputed)
    if then > now:
        raise UnavailableError(
            f"{manifest.folder}: is of method {then}, and this riskcore knows {now}.\n"
            f"  Fix: {_how_to_check(case)}"
        )
    # One build has one method, so a report that names this build cannot plead an earlier one.
    if then < now and not same_code:
        _compare_in_part(outcome, case, issued, recomputed)
    else:
        _compare_models(outcome, case.inputs, job.all_inputs())
        _compare_files(outcome, job, manifest, case.issued)


def _compare_in_part(
    outcome: Reproduction, case: _Case, issued: Document, recomputed: Document
) -> None:
    outcome.in_part = True
    try:
        wrong = earlier_methods.mismatches(issued, recomputed)
    except (KeyError, TypeError, AttributeError) as error:
        wrong = [f"is not as any release writes it ({error!r})"]
    outcome.mismatches += [f"{RESULT}: {text}" for text in wrong]
    outcome.unchecked.append(f"{earlier_methods.NOT_CHECKED}. {_how_to_check(case)}")


def _how_to_check(case: _Case) -> str:
    if SOURCE in case.inputs:
        return "Add --archived-code, which runs the build that issued the report."
    release = case.manifest.versions.get("riskcore", "")
    return f"Release {release} of riskcore, which issued the report, can reproduce it in full."


def _ask_archived_code(
    outcome: Reproduction, case: _Case, scratch: Path, python: Path | None
) -> None:
    """Hand the verified report to the build that issued it, and take over that build's answer."""
    if SOURCE not in case.inputs:
        cause = "was issued before the archive kept riskcore's source."
        fix = f"Leave out --archived-code. {_how_to_check(case)}"
        raise InputError(case.manifest.folder, cause, fix)
    folder = Workspace(scratch / "case")
    folder.write("issued", case.issued | {MANIFEST: case.manifest_bytes})
    folder.write("inputs", case.inputs)
    run_archived(case.inputs, Path(folder.root), python, case.pins)

    answer = folder.get("answer")
    if answer is None:
        cause = "ended without running the archived code."
        raise InputError(
            str(python or sys.executable), cause, "Give --python a Python interpreter."
        )
    for key in _ANSWER:
        setattr(outcome, key, answer[key])
    outcome.files = folder.read("recomputed")
    outcome.unchecked.append(
        "whether the archived code is an unaltered riskcore. Its SHA-256 is "
        f"{case.manifest.inputs[SOURCE]}."
    )


def answer_case() -> None:
    """Reproduce the report in the folder named on the command line, as an archived build.

    A later release calls this, so the folder's layout and the keys of the answer never change.
    """
    folder = Workspace(Path(sys.argv[1]))
    issued = folder.read("issued")
    content = issued.pop(MANIFEST)
    case = _Case(Manifest.parse(content, MANIFEST), content, issued, folder.read("inputs"))
    outcome = Reproduction(VerificationFindings())
    _recompute_and_compare(outcome, case, Path(folder.root, "work"), lambda step: None)
    folder.write("recomputed", outcome.files)
    folder.put("answer", {key: getattr(outcome, key) for key in _ANSWER})


def _fetch(folder: str, archive: str | None, verified: VerificationFindings) -> _Case:
    """Return the manifest, the issued files and the inputs, each checked as it is read."""
    place = locate(folder)
    if len(verified.identities) != 1 or (place.inside is not None and place.inside.count("/") < 2):
        raise InputError(folder, "is not one report.", "Give a folder such as site/2025-03/r1.")
    if place.inside is None and archive is None:
        cause = "was copied out of its archive, where the data that it was computed from is."
        raise InputError(
            folder, cause, "Give the archive, or an unpacked bundle, with --archive DIR."
        )
    opened = Archive(place.storage if archive is None else archive)
    ((label, name),) = verified.identities.items()
    with translate_storage_errors(opened.storage, "cannot be read"):
        content = opened.checked(f"{name}/{MANIFEST}", verified.reports[label])
        if content is None:
            raise FileNotFoundError(f"{name} is not in place")
        manifest = Manifest.parse(content, name)
        files = {file: opened.file(manifest, file) for file in manifest.files}
        read = opened.storage.each(opened.input, manifest.inputs.values())
        inputs = dict(zip(manifest.inputs, read, strict=True))
        pins = opened.storage.address(input_name(manifest.inputs.get(PINS, "")))
        return _Case(manifest, content, _all_there(files), _all_there(inputs), pins)


def _all_there(files: dict[str, bytes | None]) -> dict[str, bytes]:
    if lost := [name for name, content in files.items() if content is None]:
        raise FileNotFoundError(f"{lost[0]} is missing or altered")
    return {name: content for name, content in files.items() if content is not None}


def _restore(manifest: Manifest, inputs: dict[str, bytes], work: Workspace) -> Job:
    site = archived_site(inputs[SITE_FILE], f"the archived {SITE_FILE}")
    job = Job(site, Period.parse(manifest.period, site.timezone), work)
    job.restore_inputs(inputs)
    return job


def _recompute(job: Job, on_step: Callable[[str], None]) -> Result:
    for unit in job.site.units:
        if job.why_not_assessed(unit.id) is None:
            for name in ("learn", "assess"):
                on_step(f"{name} {unit.id}")
                UNIT_STAGES[name](job, unit.id)
    return restatement.site_result(job)


def _compare_models(
    outcome: Reproduction, then: dict[str, bytes], now: Mapping[str, bytes]
) -> None:
    for name in then:
        if name.startswith("units/") and name.endswith("/model/model.json"):
            differences = list(compare(json.loads(then[name]), json.loads(now[name])))
            if differences and outcome.other_versions:  # the figures decide whether that matters
                outcome.notes.append(f"{name} was learned differently: {differences[0]}.")
            else:
                outcome.mismatches += [f"{name}: {each}" for each in differences]


def _compare_files(
    outcome: Reproduction, job: Job, manifest: Manifest, issued: dict[str, bytes]
) -> None:
    """Compare each file. Under the same versions, one result must give one PDF and workbook."""
    files = outcome.files
    if manifest.signer:  # a signature is appended to the PDF that it signs
        issued = issued | {PDF: _unsigned(issued[PDF], manifest)}
    outcome.identical = [name for name in issued if issued[name] == files.get(name)]
    others = []
    for name in sorted(set(issued) - set(outcome.identical)):
        if name in files and name.endswith(".json"):
            _record_differences(
                outcome, name, compare(json.loads(issued[name]), json.loads(files[name]), name)
            )
        elif name in files and name.endswith(".csv"):
            _record_differences(
                outcome, name, compare(_columns(issued[name]), _columns(files[name]), name)
            )
        elif name in files and name.startswith("units/") and _rounded_otherwise(outcome, name):
            outcome.notes.append(f"{name} differs; it was compared only as the stored model.")
        else:
            others.append(name)
    if others and outcome.other_versions:
        outcome.notes.append(
            f"Not compared, as other versions can change them: {', '.join(others)}."
        )
    elif others and not outcome.mismatches:
        if RESULT not in outcome.identical:  # another processor has rounded differently
            files = report_files(job, Result.model_validate_json(issued[RESULT]))
        wrong = [name for name in others if issued[name] != files.get(name)]
        outcome.mismatches += [f"{name} is not what the result gives" for name in wrong]


def _unsigned(pdf: bytes, manifest: Manifest) -> bytes:
    from riskcore.archive.manifest import read_checksum

    _, start = read_checksum(pdf) or (None, None)
    return start if start and digest(start) == manifest.unsigned_pdf else pdf


def _record_differences(
    outcome: Reproduction, name: str, differences: Iterable[Difference]
) -> None:
    """Record differences. Other versions may reword and add fields, but not move a figure."""
    passed = []
    for each in differences:
        if each.is_figure or not outcome.other_versions:
            outcome.mismatches.append(f"{name}: {each}")
        elif each.kind != "new":
            passed.append(each)
    if passed:
        outcome.notes.append(
            f"{name}: {len(passed)} texts or fields differ between the versions; {passed[0]}."
        )


def _columns(table: bytes) -> dict[str, list[Any]]:
    def cell(text: str) -> Any:
        try:
            return float(text)
        except ValueError:
            return text or None

    header, *rows = csv.reader(io.StringIO(table.decode()))
    return {name: [cell(row[n]) for row in rows] for n, name in enumerate(header)}


def _rounded_otherwise(outcome: Reproduction, name: str) -> bool:
    """Tell whether the result, or the model that a unit's file exports, differs in any digit."""
    model = f"{name.rpartition('/')[0]}/deviation.json"
    return not {RESULT, model} <= set(outcome.identical)
