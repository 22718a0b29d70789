"""The action list, from its file or database to the result, the PDF and the archive."""

import json
import sqlite3

import pypdf
import pytest
import yaml
from python_calamine import CalamineWorkbook

import riskcore
from riskcore import InputError
from tests.sites import study_site

HEADINGS = "id,action,owner,due,closed,opened,unit,option,scenario"
ROWS = [
    "A1,Fit a second trip,Projects,2025-02-15,,,u,second,",
    "A2,Review the <b>overfill</b> case,Process,2025-04-01,,,Tank farm,,Tank overfills",
    "A3,Retrain,Operations,2025-03-31,2025-04-01,,,,",
    "A4,Replace the trip,Instruments,2025-03-01,2025-03-31,,u,,overfill",
    "A5,Raised later,Process,2025-05-01,,2025-04-01,u,unknown,",
    "A6,Built long ago,Projects,,2024-12-31,,u,removed,",
]


def with_list(folder, rows=ROWS, headings=HEADINGS, **changes):
    (folder / "actions.csv").write_text("\n".join([headings, *rows]), encoding="utf-8")
    return study_site(**changes) | {"actions": {"path": str(folder / "actions.csv")}}


def test_the_list_is_read_as_it_stood_at_the_end_of_the_month(tmp_path):
    result = riskcore.assess(with_list(tmp_path) | {"timezone": "Asia/Tokyo"}, "2025-03")
    assert [(a.id, a.status, a.annual_loss_at_stake, a.lately_closed) for a in result.actions] == [
        ("A1", "overdue", pytest.approx(0.9 * 0.5 * 0.1 * 0.01 * 1e6), False),
        ("A3", "overdue", None, False),
        ("A2", "open", pytest.approx(1000), False),
        ("A4", "closed", None, True),
        ("A6", "closed", None, False),
    ]
    assert result.actions[1].closed is None
    (notice,) = result.notices
    assert (notice.code, notice.level) == ("action_overdue", "warning")
    assert "A1, Fit a second trip (Projects, due 15 Feb 2025, €450 a year at stake)" in notice.text
    assert not riskcore.assess(with_list(tmp_path), "2025-01").notices


def test_a_database_with_its_own_headings_and_statuses(tmp_path):
    with sqlite3.connect(tmp_path / "a.db") as database:
        database.execute("create table a (Ref, Task, Deadline, Completed, Status, Plant)")
        rows = [(1, "Do", "2025-01-20", None, "Done", "N"), (2, "Do", None, None, "Open", "S")]
        database.executemany("insert into a values (?, ?, ?, ?, ?, ?)", rows)
    source = {"url": f"sqlite:///{tmp_path / 'a.db'}", "table": "a", "where": {"Plant": "N"}}
    result = riskcore.assess(
        study_site() | {"actions": source | {"columns": {"action": "Task"}}}, "2025-03"
    )
    assert [(each.id, each.status) for each in result.actions] == [("1", "overdue")]
    assert [each.code for each in result.notices] == ["action_overdue", "doubtful_actions"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A9,Do,,2025-01-20,,,u,secnd,", "row 3: 'secnd' is not an option.*\n.*'second'"),
        ("A9,Do,,2025-01-20,,,u,,overfill; leak", "'leak' is not a scenario"),
        ("A9,Do,,2025-01-20,,,v,,", "'v' is not a unit"),
        ("A1,Do,,2025-01-20,,,,,", "the id 'A1' is used twice"),
        ("A9,Do,,soon,,,,,", "'soon' in the column 'due' is not a date"),
    ],
)
def test_a_bad_row_is_named_by_run_and_by_check(tmp_path, in_process, row, message):
    site = with_list(tmp_path, [ROWS[0], row])
    with pytest.raises(InputError, match=message):
        riskcore.assess(site, "2025-03")
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    done = in_process("check", tmp_path / "site.yaml")
    assert done.returncode == 2 and "actions.csv, row 3" in done.stderr


@pytest.mark.slow
def test_the_list_is_an_input_of_the_report(tmp_path, in_process):
    def run(period, rows, **changes):
        site = with_list(tmp_path, rows, **changes) | {"industry": "refining"}
        (tmp_path / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
        done = in_process("run", tmp_path / "site.yaml", "--period", period, "--archive", archive)
        assert done.returncode == 0, done.stderr
        return max((archive / "s" / period).glob("r*"))

    archive = tmp_path / "archive"
    run("2025-02", ROWS)
    first = run("2025-03", ROWS, trip=0.001)
    closed = json.loads((first / "result.json").read_bytes())["actions"][3]
    level = {"period": "2025-02", "before": 1000, "now": 550, "direction": "down"}
    assert closed["level"] == pytest.approx(level)
    pages = [
        " ".join(p.extract_text().split()) for p in pypdf.PdfReader(first / "report.pdf").pages
    ]
    assert "2 actions are overdue" in pages[0]
    for words in ("<b>overfill</b>", "Level down", "32 deaths", "only the scenarios listed"):
        assert words in " ".join(pages)
    sheet = CalamineWorkbook.from_path(first / "report.xlsx").get_sheet_by_name("Actions")
    assert any("Fit a second trip" in row for row in sheet.to_python())

    later = [*ROWS[:0:-1], "A1,Fit a second trip,Projects,2025-02-15,2025-04-02,,u,second,"]
    assert run("2025-03", later, trip=0.001) == first
    second = run("2025-03", [ROWS[0].replace("Projects", "Design"), *ROWS[1:]], trip=0.001)
    revision = json.loads((second / "result.json").read_bytes())["revision"]
    assert revision["differences"] == ["The action list differs in A1."]
    (tmp_path / "actions.csv").unlink()
    assert in_process("reproduce", first).returncode == 0


def test_a_study_s_recommendations_become_its_action_list(tmp_path, in_process):
    (tmp_path / "study.csv").write_text(
        "Cause,Frequency,IPL,PFD,Recommendation\n"
        "Valve shuts,0.1,PSV-1,0.01,=Add a trip\n"
        "Pump stops,0.2,PSV-1,0.01,=Add a trip\n"
        'Tube fails,0.01,PSV-1,0.01,"Inspect, then régler"\n',
        encoding="utf-8",
    )
    done = in_process("import-lopa", tmp_path / "study.csv", "--output", tmp_path / "site.yaml")
    assert done.returncode == 0, done.stderr
    assert "A1,'=Add a trip," in (tmp_path / "site-actions.csv").read_text(encoding="utf-8")
    result = riskcore.assess(tmp_path / "site.yaml", "2025-03")
    shares = {a.action: a.annual_loss_at_stake / result.annual_loss for a in result.actions}
    assert shares == pytest.approx({"=Add a trip": 30 / 31, "Inspect, then régler": 1 / 31})

    (tmp_path / "site.yaml").unlink()
    (tmp_path / "site-actions.csv").write_text("edited")
    again = in_process("import-lopa", tmp_path / "study.csv", "--output", tmp_path / "site.yaml")
    assert again.returncode == 2 and not (tmp_path / "site.yaml").exists()
