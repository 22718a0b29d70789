"""The roll-up, and the marks of a draft, on real reports of every release."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pypdf
import pytest
import yaml

from riskcore.archive.manifest import digest
from riskcore.archive.reviewing import approve, withdraw
from riskcore.config.placeholders import PLACEHOLDER_COSTS
from riskcore.notify.messages import about_report, report_receipt
from riskcore.results import Result
from tests.archive.reports import flip
from tests.browser import browser_page, download_page
from tests.sites import study_site

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parent / "formats"
QUARTER = ("--period", "2025-01..2025-03")
NAME = "=Nörth <i>works</i>"


@pytest.fixture(scope="module")
def published(tmp_path_factory, in_process):
    """`north` falls from 1,000 to 550 euros in March. `east` is in yen, and `draft` a draft."""
    folder = tmp_path_factory.mktemp("fleet")
    (folder / "actions.csv").write_text("id,action,due,closed,option\nA1,Fit it,2025-01-20,,second")
    (folder / "costs.csv").write_text("date,severity,cost\n2025-01-13,tripped,777k")
    north = {"id": "north", "name": NAME, "tolerance": {"acceptable": 600, "tolerable": 2000}}
    north["actions"] = {"path": "actions.csv"}
    draft = study_site() | {"id": "draft", "name": "Trial"}
    draft["units"][0]["losses"]["asset"] = {"maximum": PLACEHOLDER_COSTS["asset"]}
    east = study_site(incidents={"path": "costs.csv"}) | {"id": "east", "currency": "JPY"}
    south = study_site() | {"id": "south", "name": "South"}
    south["units"].append(study_site(0.1, id="v", name="Jetty")["units"][0])
    runs = [(study_site() | north, "2025-01"), (study_site(0.001) | north, "2025-03")]
    for site, period in [*runs, (east, "2025-03"), (south, "2025-03"), (draft, "2025-03")]:
        (folder / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
        where = ("--archive", folder / "archive", "--jobs", 1)
        done = in_process("run", folder / "site.yaml", "--period", period, *where)
        assert done.returncode == 0, done.stderr
        assert ("  Draft  " in done.stdout) == (site is draft)
    approve(str(folder / "archive/north/2025-03/r1"), "Manager")
    return folder / "archive"


@pytest.fixture
def archive(published, tmp_path):
    return shutil.copytree(published, tmp_path / "archive")


def text_of(content):
    pages = pypdf.PdfReader(io.BytesIO(content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_the_review_adds_only_what_adds_and_names_what_is_wanting(archive, in_process, tmp_path):
    done = in_process("roll-up", archive, *QUARTER, "--output", tmp_path / "q.pdf")
    assert done.returncode == 0, done.stderr
    content = (tmp_path / "q.pdf").read_bytes()
    text = text_of(content)
    assert "2 sites in EUR, Mar 2025 €7,050" in text  # 550 + 1,000 + 5,500
    assert f"{NAME}. Missing: 2025-02. Unapproved: 2025-01." in text
    assert "Draft, on placeholders: 2025-03" in text and "Missing: 2025-02" in done.stdout
    for words in ("Tolerable if reduced", "A1: Fit it", "JP¥777,000", "above the model"):
        assert words in text
    for manifest in archive.glob("*/*/r1/manifest.json"):
        assert digest(manifest.read_bytes()) in text
    assert in_process("roll-up", archive, *QUARTER, "--output", tmp_path / "q.pdf").returncode == 0
    assert (tmp_path / "q.pdf").read_bytes() == content


def test_the_flat_table_has_a_row_for_each_unit_and_keeps_text_text(archive, in_process, tmp_path):
    for name in ("t.csv", "t.parquet") * 2:
        sites = ("--site", "north", "--site", "south")
        done = in_process("roll-up", archive, *QUARTER, *sites, "--output", tmp_path / name)
        assert done.returncode == 0, done.stderr
    table = pd.read_parquet(tmp_path / "t.parquet")
    assert table[["site", "period", "unit", "approved"]].to_numpy().tolist() == [
        ["north", "2025-01", "u", False],
        ["north", "2025-03", "u", True],
        ["south", "2025-03", "u", False],
        ["south", "2025-03", "v", False],
    ]
    assert table["annual_loss"].tolist() == pytest.approx([1000, 550, 1000, 5500])
    typed = pd.read_csv(tmp_path / "t.csv")
    assert (table["site_name"][0], typed["site_name"][0]) == (NAME, f"'{NAME}")
    assert typed["annual_loss"].tolist() == pytest.approx(table["annual_loss"].tolist())


def test_a_withdrawn_or_altered_report_is_named_and_not_used(archive, in_process, tmp_path):
    withdraw(str(archive / "north/2025-01/r1"), "Wrong tag")
    flip(archive / "south/2025-03/r1/report.xlsx")
    done = in_process("roll-up", archive, *QUARTER, "--output", tmp_path / "t.csv")
    assert done.returncode == 1 and "south/2025-03/r1/report.xlsx" in done.stderr
    for words in ("Withdrawn: 2025-01", "Outdated: 2025-03", "Failed its check: 2025-03"):
        assert words in done.stdout
    assert sorted(pd.read_csv(tmp_path / "t.csv")["site"]) == ["draft", "east", "north"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ([*QUARTER, "--output", "q.docx"], ".pdf, .csv, .parquet"),
        ([*QUARTER, "--output", "q.csv", "--site", "nort"], "Did you mean 'north'?"),
        ([*QUARTER, "--output", "archive/q.csv"], "inside the archive"),
        ([*QUARTER, "--output", "mine.csv"], "is not a roll-up"),
        (["--period", "2020-01..2020-03", "--output", "q.csv"], "no report in force"),
    ],
)
def test_bad_input_writes_nothing(archive, in_process, tmp_path, monkeypatch, arguments, advice):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    done = in_process("roll-up", archive, *arguments)
    assert done.returncode == 2 and advice in done.stderr
    assert not list(tmp_path.rglob("q.*")) and (tmp_path / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize("name", sorted(path.stem for path in FIXTURES.glob("*.zip")))
def test_the_archives_of_earlier_releases_roll_up(in_process, tmp_path, name):
    with zipfile.ZipFile(FIXTURES / f"{name}.zip") as fixture:
        fixture.extractall(tmp_path / "old")
    for output in ("q.pdf", "q.csv"):
        done = in_process("roll-up", tmp_path / "old", *QUARTER, "--output", tmp_path / output)
        assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "q.csv")
    assert len(table)
    for row in table.itertuples():
        issued = tmp_path / f"old/s/{row.period}/r{row.revision}/result.json"
        assert row.annual_loss == pytest.approx(json.loads(issued.read_bytes())["annual_loss"])
    text = text_of((tmp_path / "q.pdf").read_bytes())
    assert ("One month's yearly rate" in text) == (name < "release-0.2.0")


def test_a_change_of_method_is_marked(in_process, tmp_path):
    with zipfile.ZipFile(FIXTURES / "release-0.2.0.zip") as fixture:
        fixture.extractall(tmp_path / "old")
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(study_site(), sort_keys=False))
    in_process("run", tmp_path / "site.yaml", "--period", "2025-04", "--archive", tmp_path / "old")
    months = ("--period", "2025-02..2025-04")
    in_process("roll-up", tmp_path / "old", *months, "--output", tmp_path / "q.pdf")
    text = text_of((tmp_path / "q.pdf").read_bytes())
    assert "Method changed: 2025-04" in text and "By another method" in text


def test_a_draft_is_marked_by_approve_verify_and_the_notices(archive, in_process):
    for site, is_draft in (("draft", True), ("south", False)):
        folder = archive / site / "2025-03/r1"
        assert ("is a draft" in in_process("approve", folder, "--by", "A").stdout) == is_draft
        assert ("Draft: " in in_process("verify", folder).stdout) == is_draft
        result = Result.model_validate_json((folder / "result.json").read_bytes())
        (message,) = about_report(report_receipt(result, str(folder)))
        assert message.subject.endswith("(draft)") == is_draft
    assert message.text.splitlines()[:5] == [
        "Risk level: €6,500 a year",
        "Verdict: Not judged",
        "Units with the highest risk level:",
        "  Jetty: €5,500 a year. Not judged.",
        "  Tank farm: €1,000 a year. Not judged.",
    ]


def test_a_reader_sees_levels_and_trends_and_rolls_up_only_their_sites(archive, in_process):
    made = in_process("token", "create", "Ana", "--site", "north,draft", "--archive", archive)
    with download_page(archive) as (_, address), browser_page() as page:
        link = f"{address}roll-up?period=2025-01..2025-03&kind=csv"
        assert page.goto(link).status == 401
        page.get_by_label("Your personal token").fill(made.stdout.strip())
        page.keyboard.press("Enter")
        north = page.get_by_role("row").filter(has_text=NAME)
        north.get_by_role("img", name="From €1,000 in Jan 2025 to €550").wait_for()
        assert "€550 a year" in north.inner_text() and "Draft" not in north.inner_text()
        assert "Draft" in page.get_by_role("row").filter(has_text="Trial").inner_text()

        def download(button):
            page.get_by_label("Months of the roll-up").select_option(label="2025, quarter 1")
            with page.expect_download(timeout=120_000) as started:
                page.get_by_role("button", name=button).click(no_wait_after=True)
            return started.value.path().read_bytes()

        text = text_of(download("Review (PDF)"))
        assert NAME in text and "Trial" in text and "South" not in text and "JP¥" not in text
        assert set(pd.read_csv(io.BytesIO(download("Table (CSV)")))["site"]) == {"north", "draft"}
        page.get_by_role("link", name=NAME, exact=True).click()
        assert "Tank farm: €550 a year" in page.get_by_role("listitem").inner_text()
        assert set(pd.read_csv(io.BytesIO(download("Table (CSV)")))["site"]) == {"north"}
        assert page.goto(f"{link}&site=south").status == 404
        assert page.goto(f"{address}roll-up?period=soon").status == 404
    assert '"sites": ["draft", "north"], "sha256"' in (archive / ".access/log.jsonl").read_text()
