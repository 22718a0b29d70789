"""Which rows of a maintenance log count, and what their tests found."""

import pytest

from riskcore.errors import InputError
from riskcore.risk.barriers import pull_barriers
from tests.risk.barriers.records import MARCH, ONE, unit_with


def read(folder, head, *rows, keys="", date="date"):
    """The result of each row that counts, by its number, and the notices. The trip does not age."""
    lines = [f"2025-01-{day:02},trip,{row}" for day, row in enumerate(rows, 1)]
    text = f"barriers: {{trip: {{probability: 0.1}}}}\n{ONE}maintenance: {{path: log.csv, {keys}}}"
    unit = unit_with(folder, text, log_csv="\n".join([f"{date},item,{head}", *lines]))
    records = pull_barriers(unit, MARCH)
    return {int(entry.time[8:10]): entry.result for entry in records.maintenance}, records.notices


@pytest.mark.parametrize("heading", ["System status", "SysStatus", "WO_STATE", "Stage"])
def test_only_sap_orders_that_were_completed_count(tmp_path, heading):
    done = ["TECO CNF  PRT NMAT", "CLSD PCNF PRC"]
    others = ["CLSD NCMP PRC", "REL  CNF NMAT", "CRTD MANC", "CLSD DLFL", "REL PCNF"]
    assert read(tmp_path, heading, *done, *others) == ({1: "", 2: ""}, [])


@pytest.mark.parametrize(
    ("head", "done", "other"),
    [
        ("Status", "Work complete", "Not completed"),
        ("Status", "Closed", "Closed - cancelled"),
        ("Job status", "Done", "Partially complete"),
        ("Is completed", "Y", "N"),
        ("Cancelled", "", "X"),
        ("Result", "", "Not tested"),
        ("Status date,Note,Note,Status", "2025-02-01,a,b,Done", "2025-02-01,a,b,In progress"),
    ],
)
def test_work_that_was_not_done_does_not_count(tmp_path, head, done, other):
    assert read(tmp_path, head, done, other) == ({1: ""}, [])


@pytest.mark.parametrize("status", ["Closed - duplicate", "Erledigt", "", "PRC SETC"])
def test_an_unknown_status_is_refused_until_it_is_explained(tmp_path, status):
    with pytest.raises(InputError, match=r"(?s)row 3: it is not clear.*'maintenance\.statuses'"):
        read(tmp_path, "Order status", "Done", status)
    for meaning, days in (("done", [1, 2]), ("ignore", [1])):
        keys = f"statuses: {{'{status}': {meaning}}}"
        assert list(read(tmp_path, "Order status", "Done", status, keys=keys)[0]) == days


def test_one_word_of_a_status_can_be_explained(tmp_path):
    rows = ("REL CNF", "CLSD CNF NCMP", "TECO CNF XDUP")
    assert read(tmp_path, "Status", *rows, keys="statuses: {CNF: done, XDUP: ignore}")[0] == {1: ""}


def test_a_second_status_is_never_passed_over(tmp_path):
    rows = ("INIT,TECO", "CNCL,TECO", ",TECO", "Done,REL")
    found, (denied, unknown) = read(tmp_path, "User status,System status", *rows)
    assert list(found) == [1, 3]
    assert (denied.code, unknown.level) == ("doubtful_work", "warning")
    assert "'User status' is 'CNCL'" in denied.text
    assert "'User status' is 'INIT'" in unknown.text


def test_planned_dates_without_a_status_get_a_warning(tmp_path):
    _, (notice,) = read(tmp_path, "Order", "7", date="Planned", keys="columns: {date: Planned}")
    assert "even if it was only planned" in notice.text


RESULTS = {
    "failed": "FAIL|F|Not OK|NOK|n.i.O.|Unsat|Failed to close|Did not trip|Not passed|Stuck open"
    "|Fail / Pass|Passed after repair|Out of tolerance|No-go|Rejected|✗|Not completed - seized",
    "passed": "PASS|P|O.K.|Test passed|Satisfactory|No faults found|As found OK|i.O.|✓",
    "unclear": "Pass?|Passing|OK but slow|See report|N/A|Fail-safe|12.5|Completed",
}


@pytest.mark.parametrize("result", RESULTS)
def test_results_as_engineers_write_them(tmp_path, result):
    cells = RESULTS[result].split("|")
    found, _ = read(tmp_path, "Result", *cells)
    assert {cells[day - 1]: word for day, word in found.items()} == dict.fromkeys(cells, result)


@pytest.mark.parametrize(
    ("head", "passed", "failed", "keys"),
    [
        ("Status", "Passed", "Failed", ""),
        ("Test status", "OK", "Not OK", ""),
        ("Status", "Completed - pass", "Completed - fail", ""),
        ("Status", "P", "F", "results: {P: pass, F: fail}"),
        ("Result,As found,As left", "Pass,10.2,Pass", "Pass,Fail,Pass", ""),
        ("Passed (Y/N)", "Y", "N", ""),
        ("Failed", "No", "Yes", ""),
        ("Pass,Fail", "X,", ",X", ""),
        ("Befund", "Pass", "Fail", ""),
        ("Status,Result", "Done,Pass", "Rework,Fail", "where: {Status: Done}"),
        ("Status,Result", ",Pass", ",Fail", ""),
    ],
)
def test_a_failed_test_is_kept_wherever_it_is_written(tmp_path, head, passed, failed, keys):
    assert read(tmp_path, head, passed, failed, keys=keys) == ({1: "passed", 2: "failed"}, [])


def test_a_failed_test_on_an_open_order_counts_with_a_warning(tmp_path):
    found, (notice,) = read(tmp_path, "Status,Result", "REL NMAT,Fail", "REL NMAT,Pass")
    assert found == {1: "failed"}
    assert "counts as mended" in notice.text


def test_how_an_item_was_left_is_no_pass(tmp_path):
    rows = ("Repair,OK,", "Test,,OK", "Test,Sluggish,OK")
    assert read(tmp_path, "Action,Result,As left", *rows)[0] == {1: "", 2: "", 3: "unclear"}


def test_a_failed_test_of_another_unit_stays_out(tmp_path):
    rows = ("Kiln,Fail", "Mill,Fail")
    assert read(tmp_path, "Area,Result", *rows, keys="where: {Area: Kiln}")[0] == {1: "failed"}
