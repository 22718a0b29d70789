import io
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy
import pypdf
import pytest

from riskcore import report
from riskcore.archive.build import PINS, SOURCE, source_files
from riskcore.archive.manifest import FORMAT
from riskcore.archive.store import input_name
from riskcore.archive.verification import verify
from riskcore.archive.versions import versions
from riskcore.errors import InputError
from riskcore.pipeline import publishing, restatement
from riskcore.pipeline import reproduce as reproduction
from riskcore.pipeline.reproduce import reproduce
from riskcore.results import Result
from tests.archive.reports import BLANK, certificate, der, faults, flip, pem
from tests.conftest import ROOT
from tests.pipeline.runs import TREE, edit, history, run
from tests.sites import unit, write_site

FIXTURES = Path(__file__).parent.parent / "archive/formats"


@pytest.mark.slow
def test_a_signed_revision_is_reproduced_with_its_sources_gone(tmp_path, riskcore, monkeypatch):
    """With a learned model, a fault tree, a failed unit, and limits edited since last month."""
    learned = {"window": "1h", "deviation": {"model": "tan", "horizon": "2h"}}
    units = [
        unit(**learned, barriers={"trip": {"fault_tree": "trip.yaml"}}),
        unit(id="lost", source={"path": "absent.csv"}),
    ]
    signing = {"certificate": "key.pem", "password": "${KEY_PASSWORD}"}
    keys = {"name": 'Süd: "A" #1 <b>', "units": units, "signing": signing}
    site, issuer = write_site(tmp_path / "site", history(), keys), certificate("Test issuer")
    site.with_name("trip.yaml").write_text(TREE)
    site.with_name("key.pem").write_bytes(pem(*issuer, password=b"hunter2"))
    (tmp_path / "issuer.der").write_bytes(der(issuer))
    with monkeypatch.context() as publisher:
        publisher.setenv("KEY_PASSWORD", "hunter2")
        with monkeypatch.context() as quick:
            blank = lambda result, _: {"report.pdf": BLANK, "result.json": result.to_json()}  # noqa: E731
            quick.setattr(report, "render_files", blank)
            run(site, tmp_path / "a", "2025-03")
            run(site, tmp_path / "a", "2025-04")
        edit(site, "high: 110", "high: 112")
        run(site, tmp_path / "a", "2025-04")
    shutil.rmtree(site.parent)
    folder = (tmp_path / "a").rename(tmp_path / "moved") / "s/2025-04/r2"
    assert any("restated/data" in name for name in manifest_of(folder)["inputs"])

    options = "--trust", tmp_path / "issuer.der", "--output", tmp_path / "again"
    done = riskcore("reproduce", folder, *options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Every figure agrees" in done.stdout and "Warning" not in done.stderr
    signed, again = (
        (folder / "report.pdf").read_bytes(),
        (tmp_path / "again/report.pdf").read_bytes(),
    )
    assert signed.startswith(again) and len(signed) > len(again)
    for name in ("result.json", "report.xlsx", "units/u/profile.csv"):
        assert (folder / name).read_bytes() == (tmp_path / "again" / name).read_bytes()

    pdf = pypdf.PdfReader(io.BytesIO(signed), strict=True)
    assert (pdf.xmp_metadata.pdfaid_part, pdf.xmp_metadata.pdfaid_conformance) == ("3", "A")
    assert pdf.root_object["/MarkInfo"]["/Marked"]
    assert pdf.metadata.producer in (None, pdf.xmp_metadata.pdf_producer)
    assert pdf.attachments["result.json"] == [(folder / "result.json").read_bytes()]
    text = " ".join(pdf.pages[-1].extract_text().split())
    assert "supersedes revision 1" in text and "high was 110 and is now 112" in text


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_bytes())


@pytest.fixture
def site(tmp_path, blank_pages):
    return write_site(tmp_path / "site", history(), {"name": "A\x7f \u2029 B"}, window="1h")


def test_a_report_in_a_bucket_is_reproduced(site, bucket):
    outcome = reproduce(run(site, bucket).folder)
    assert outcome.agrees and "report.pdf" in outcome.identical
    assert not run(site, bucket).is_new


@pytest.mark.parametrize("same_versions", [True, False])
def test_a_figure_that_does_not_follow_from_the_data_fails(
    site, tmp_path, monkeypatch, same_versions
):
    summarise = restatement.site_result
    with monkeypatch.context() as patch:
        lowered = {"expected_loss": 1.0}
        patch.setattr(
            restatement, "site_result", lambda job: summarise(job).model_copy(update=lowered)
        )
        if not same_versions:
            patch.setattr(publishing, "versions", lambda: {"numpy": "0.1"})
        folder = run(site, tmp_path / "a").folder
    assert not faults(folder)
    (mismatch,) = reproduce(folder).mismatches
    assert mismatch.startswith("result.json: expected_loss was 1 and is")


def test_other_pages_fail_under_the_same_versions_and_are_noted_otherwise(
    site, tmp_path, monkeypatch
):
    folder = run(site, tmp_path / "a").folder
    pages = lambda result, _: {"report.pdf": BLANK + b"\n", "result.json": result.to_json()}  # noqa: E731
    monkeypatch.setattr(report, "render_files", pages)
    assert reproduce(folder).mismatches == ["report.pdf is not what the result gives"]
    monkeypatch.setattr(reproduction, "versions", lambda: versions() | {"weasyprint": "99"})
    outcome = reproduce(folder)
    assert outcome.agrees and "weasyprint" in outcome.other_versions[0]
    assert outcome.notes == ["Not compared, as other versions can change them: report.pdf."]


def test_a_model_that_does_not_follow_from_the_data_fails(site, tmp_path, monkeypatch):
    store = publishing._store

    def with_another_model(job, *rest):
        job.work.put(
            "inputs/units/u/model", job.work.get("inputs/units/u/model") | {"base_rate": 0.77}
        )
        return store(job, *rest)

    monkeypatch.setattr(publishing, "_store", with_another_model)
    (mismatch,) = reproduce(run(site, tmp_path / "a").folder).mismatches
    assert mismatch.startswith("units/u/model/model.json: base_rate was 0.77")


def test_it_takes_one_report_and_its_sound_inputs(site, tmp_path, riskcore):
    folder = run(site, tmp_path / "a").folder
    copy = str(shutil.copytree(folder, tmp_path / "copy"))
    assert reproduce(copy, archive=str(tmp_path / "a")).agrees
    with pytest.raises(InputError, match="--archive"):
        reproduce(copy)
    with pytest.raises(InputError, match="is not one report"):
        reproduce(str(tmp_path / "a"))
    flip(damaged := next((tmp_path / "a/_inputs").glob("*/*")))
    done = riskcore("reproduce", folder)
    assert done.returncode == 1 and damaged.name in done.stdout


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_an_archive_of_each_format_verifies_reproduces_and_grows(tmp_path, blank_pages, version):
    with zipfile.ZipFile(FIXTURES / f"format-{version}.zip") as fixture:
        fixture.extractall(tmp_path / "a")
    found = verify(str(tmp_path / "a"))
    assert not found.faults and len(found.reports) == 2 and len(found.signatures) == 1
    for folder in found.reports:
        outcome = reproduce(str(tmp_path / "a" / folder))
        assert [text for text in outcome.mismatches if "report." not in text] == []
        assert outcome.result.expected_loss > 0
    later = run(write_site(tmp_path / "site", history(), window="1h"), tmp_path / "a", "2025-04")
    assert later.result.change.previous_period == "2025-03" and not faults(tmp_path / "a")


def test_last_digits_may_differ_but_then_the_pdf_must_follow_from_the_issued_result(
    site, tmp_path, monkeypatch
):
    def render(result, _):
        pdf = BLANK + f"% {result.expected_loss!r}\n".encode()
        return {"report.pdf": pdf, "result.json": result.to_json()}

    def rounded(job, summarise=restatement.site_result):
        result = summarise(job)
        return result.model_copy(update={"expected_loss": result.expected_loss * (1 + 1e-13)})

    with monkeypatch.context() as patch:
        patch.setattr(restatement, "site_result", rounded)
        other_pages = run(site, tmp_path / "a").folder
        patch.setattr(report, "render_files", render)
        honest = run(site, tmp_path / "b").folder
    monkeypatch.setattr(report, "render_files", render)
    assert reproduce(honest).agrees and not reproduce(other_pages).agrees


@pytest.mark.slow
def test_the_reports_of_release_0_1_0_reproduce_with_their_template_override(tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.1.0.zip") as fixture:
        fixture.extractall(tmp_path)
    found = verify(str(tmp_path))
    assert not found.faults and len(found.reports) == len(found.signatures) == 3
    for folder in ("s/2025-02/r1", "s/2025-03/r2"):
        outcome = reproduce(str(tmp_path / folder))
        assert outcome.mismatches == [] and outcome.in_part
        assert "Release 0.1.0 of riskcore" in outcome.unchecked[0]
        assert outcome.result.units[0].model.kind == "tan"
    pages = pypdf.PdfReader(io.BytesIO(outcome.files["report.pdf"])).pages
    assert any("Our own summary" in page.extract_text() for page in pages)


def test_the_reports_of_release_0_2_0_reproduce_and_the_next_shows_the_method(tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.2.0.zip") as fixture:
        fixture.extractall(tmp_path / "a")
    found = verify(str(tmp_path / "a"))
    assert not found.faults and len(found.reports) == len(found.signatures) == 3
    outcome = reproduce(str(tmp_path / "a/s/2025-03/r2"))
    assert outcome.mismatches == [] and outcome.in_part
    pages = pypdf.PdfReader(io.BytesIO(outcome.files["report.pdf"])).pages
    assert any("Our own summary" in page.extract_text() for page in pages)
    result = outcome.result  # today's March, against 0.2.0's February
    assert "method_changed" in {notice.code for notice in result.notices}
    change = result.level_change
    assert change.parts.method != 0
    assert change.previous + sum(dict(change.parts).values()) == pytest.approx(result.annual_loss)


def test_the_reports_of_release_0_3_0_reproduce_in_full(tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.3.0.zip") as fixture:
        fixture.extractall(tmp_path)
    found = verify(str(tmp_path))
    assert not found.faults and len(found.reports) == len(found.signatures) == 3
    outcome = reproduce(str(tmp_path / "s/2025-03/r2"))
    assert outcome.mismatches == [] and not outcome.in_part
    assert outcome.result.release == "0.3.0"


def issue_under_an_earlier_method(site, archive, monkeypatch, edit=lambda result: None, code="old"):
    """Publish a report whose losses are double today's, as if a method had since changed."""

    def doubled(job, summarise=restatement.site_result):
        result = summarise(job).model_dump(mode="json") | {"method": 1}
        for figures in (result, *result["units"]):
            figures["expected_loss"] *= 2
            for key in ("expected_loss_by_category", "expected_loss_by_end_state"):
                figures[key] = {name: 2 * amount for name, amount in figures[key].items()}
        edit(result)
        return Result.model_validate(result)

    with monkeypatch.context() as patch:
        patch.setattr(restatement, "site_result", doubled)
        if code:
            patch.setattr(publishing, "versions", lambda: versions() | {"riskcore code": code})
        return run(site, archive).folder


def test_an_honest_report_of_an_earlier_method_is_reproduced_in_part(
    site, tmp_path, monkeypatch, riskcore
):
    done = riskcore("reproduce", issue_under_an_earlier_method(site, tmp_path / "a", monkeypatch))
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("Reproduced only in part")
    assert "Not checked: the expected loss" in done.stdout and "--archived-code" in done.stdout


@pytest.mark.parametrize(
    ("alter", "named"),
    [
        (lambda result: result["units"][0].update(coverage=0.5), "coverage was 0.5"),
        (lambda result: result["units"][0]["episodes"].pop(), "episodes was a list of"),
        (lambda result: result["units"][0]["episodes"][0].update(peak=1), "peak was 1"),
        (lambda result: result["units"][0]["barriers"]["trip"].update(posterior=0), "posterior"),
        (lambda result: result.update(expected_loss=1), "expected_loss is 1, but its units'"),
    ],
)
def test_an_altered_report_of_an_earlier_method_fails(site, tmp_path, monkeypatch, alter, named):
    outcome = reproduce(issue_under_an_earlier_method(site, tmp_path / "a", monkeypatch, alter))
    assert not outcome.agrees and named in outcome.mismatches[0]


def test_a_report_of_this_build_cannot_plead_an_earlier_method(site, tmp_path, monkeypatch):
    outcome = reproduce(issue_under_an_earlier_method(site, tmp_path / "a", monkeypatch, code=""))
    assert not outcome.agrees and not outcome.in_part


def test_each_build_is_kept_once_with_its_pinned_versions(site, tmp_path):
    months = [Path(run(site, tmp_path / "a", month).folder) for month in ("2025-03", "2025-04")]
    first, second = (manifest_of(folder)["inputs"] for folder in months)
    assert (first[SOURCE], first[PINS]) == (second[SOURCE], second[PINS])
    stored = {name: tmp_path / "a" / input_name(first[name]) for name in (SOURCE, PINS)}
    assert f"numpy=={numpy.__version__}" in stored[PINS].read_text().split()
    assert not {"pytest", "apache-airflow"} & set(re.findall("[^=\n]+", stored[PINS].read_text()))
    with zipfile.ZipFile(stored[SOURCE]) as source:
        assert source.read("riskcore/errors.py") == (ROOT / "riskcore/errors.py").read_bytes()
        assert "templates/report.html" in source.namelist()


@pytest.mark.slow
def test_archived_code_runs_only_on_request_and_after_verification(tmp_path, riskcore):
    """The issuing build is a copy of riskcore that prices every demand twice over."""
    build, ran = tmp_path / "build", tmp_path / "ran"
    for name, content in source_files().items():
        (build / name).parent.mkdir(parents=True, exist_ok=True)
        (build / name).write_bytes(content)
    with (build / "riskcore/risk/losses.py").open("a") as file:
        file.write(f"open({str(ran)!r}, 'w').close()\n")
        file.write("_maximum = maximum_loss\nmaximum_loss = lambda *given: 2 * _maximum(*given)\n")
    site = write_site(tmp_path / "site", history(), window="1h")
    arguments = ["run", site, "--period", "2025-03", "--archive", tmp_path / "a"]
    subprocess.run([sys.executable, "-m", "riskcore", *arguments], cwd=build, check=True)
    ran.unlink()
    folder = tmp_path / "a/s/2025-03/r1"

    assert not reproduce(str(folder)).agrees and not ran.exists()
    done = riskcore("reproduce", folder, "--archived-code")
    assert done.returncode == 0 and "Every figure agrees" in done.stdout, done.stdout + done.stderr
    assert "report.pdf" in done.stdout and ran.exists()

    ran.unlink()
    flip(tmp_path / "a" / input_name(manifest_of(folder)["inputs"][SOURCE]))
    assert not reproduce(str(folder), archived_code=True).agrees and not ran.exists()


def test_a_program_that_is_not_python_is_refused(site, tmp_path, riskcore):
    folder = run(site, tmp_path / "a", "2025-03").folder
    done = riskcore("reproduce", folder, "--archived-code", "--python", shutil.which("true"))
    assert done.returncode == 2 and "Give --python a Python interpreter" in done.stderr


def test_a_report_without_archived_code_names_its_release(tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.1.0.zip") as fixture:
        fixture.extractall(tmp_path)
    with pytest.raises(InputError, match=r"Release 0\.1\.0 of riskcore"):
        reproduce(str(tmp_path / "s/2025-02/r1"), archived_code=True)
