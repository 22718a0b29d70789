import sqlite3
from datetime import UTC, date, datetime

import openpyxl
import pytest

from riskcore.config.records import Incidents, Journal
from riskcore.config.safety_functions import Signal
from riskcore.config.sources import LogSource
from riskcore.data.records.abnormal_periods import abnormal_periods
from riskcore.data.records.counts import read_incidents
from riskcore.data.records.journal import read_journal
from riskcore.data.records.table import read_record_table
from riskcore.errors import InputError
from riskcore.period import Period
from tests.data.exports import unit, write


def log_of(path, zone="UTC", **settings):
    return read_record_table(LogSource(path=path, **settings), zone)


def periods_in(path):
    return abnormal_periods(unit(path.parent, f"deviation: {{log: {{path: {path.name}}}}}"), "UTC")


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_log_as_a_german_spreadsheet_saves_it(tmp_path, encoding):
    text = (
        "Störungsbuch;;;\r\nStand:;01.04.2025;;\r\n;;;\r\n"
        "BEGINN ;Ende;Kosten [€];Grund\r\n"
        '03.03.2025 08:00;03.03.2025 09:30;1.234,5;"Pumpe; undicht\r\nLager"\r\n;;;\r\n'
        "04.03.2025;05.03.2025;2.000;Prüfung\r\nSumme;;3.234,5;\r\n"
    )
    log = log_of(write(tmp_path, text, encoding=encoding), "Europe/Berlin")
    assert log.times(log.column("start", "beginn")) == [utc(2025, 3, 3, 7), utc(2025, 3, 3, 23)]
    assert log.times("ende", end=True) == [utc(2025, 3, 3, 8, 30), utc(2025, 3, 5, 23)]
    assert log.numbers("kosten") == [1234.5, 2000]
    assert log.text("grund") == ["Pumpe; undicht\nLager", "Prüfung"]
    assert log.places[1].endswith("row 8")


def test_one_column_can_settle_the_date_order_of_another(tmp_path):
    log = log_of(write(tmp_path, "start,end\n03/04/2025,03/25/2025\n"))
    assert log.times("start") == [utc(2025, 3, 4)]
    with pytest.raises(InputError, match="date_order"):
        log_of(write(tmp_path, "start,end\n03/04/2025,03/05/2025\n")).times("start")


@pytest.mark.parametrize(
    "cells",
    [("2025-02", "2025-03"), ("Feb-25", "März 2025"), ("2/2025", "202503"), ("1/2/25", "1/3/25")],
)
def test_months(tmp_path, cells):
    log = log_of(write(tmp_path, f"Month,Near miss\n{cells[0]},1\n{cells[1]},2\n"))
    assert list(map(str, log.months("month"))) == ["2025-02", "2025-03"]
    assert log.numbers("near_miss") == [1, 2]


def test_a_workbook_with_a_separate_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Hours", "Tag"])
    book.active.append([date(2025, 3, 4), datetime(2025, 3, 4, 13, 30).time(), 1.234, 10.5])
    book.create_sheet("Notes").append(["Kept by", "the night shift"])
    book.save(tmp_path / "log.xlsx")
    log = log_of(tmp_path / "log.xlsx")
    assert log.times("date", clock="time") == [utc(2025, 3, 4, 13, 30)]
    assert (log.numbers("hours"), log.text("tag")) == ([1.234], ["10.5"])


def test_a_database_table(tmp_path):
    with sqlite3.connect(tmp_path / "plant.db") as db:
        db.executescript("create table log (day, n); insert into log values ('2025-03-04', 2.125)")
    log = read_record_table(LogSource(url=f"sqlite:///{tmp_path}/plant.db", table="log"), "UTC")
    assert (log.times("day"), log.numbers("n")) == ([utc(2025, 3, 4)], [2.125])


def test_files_are_joined_by_the_names_of_their_columns(tmp_path):
    write(tmp_path, "day,n\n2025-03-04,1\n", "a.csv")
    write(tmp_path, "N,Day\n2,2025-04-04\n", "b.csv")
    assert log_of(tmp_path).numbers("n") == [1, 2]


def test_errors_name_the_row_and_the_fix(tmp_path):
    log = log_of(write(tmp_path, "start,count,end\n2025-03-04,1,\nsoon,two,\n"))
    for call, message in [
        (lambda: log.times("start"), "row 3: 'soon'.*not a date"),
        (lambda: log.numbers("count"), "row 3: 'two'.*not a number"),
        (lambda: log.times("end"), "row 2: 'end' is empty"),
        (lambda: log.column("counts"), "Did you mean 'count'"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert log.times("end", blank=True) == [None, None]


def test_a_header_alone_is_an_empty_log(tmp_path):
    log = log_of(write(tmp_path, "start,end\n"))
    assert (log.times("start"), log.numbers("end"), log.months("end")) == ([], [], [])


def test_rows_can_be_left_out(tmp_path):
    log = log_of(write(tmp_path, "day,n\n2025-03-04,1\n2025-04-04,2\n"))
    assert log.where([True, False]).numbers("n") == [1]


def test_a_filter_that_matches_nothing_lists_the_values_up_to_the_period(tmp_path):
    text = (
        "Date,Area,Severity\n2025-01-20,Boiler,Trip\n2025-02-20,Kiln,Trip\n2025-04-20,Mill,Trip\n"
    )

    def warnings(area):
        source, notices = Incidents(path=write(tmp_path, text), where={"Area": area}), []
        read_incidents(
            source, {"": ["safe", "trip"]}, "UTC", Period.parse("2025-03"), notices=notices
        )
        return [notice.text for notice in notices if notice.level == "warning"]

    assert warnings("kiln") == []
    assert warnings("Kiln 2")[0].endswith("must be 'Kiln 2', and holds 'Boiler', 'Kiln'.")


def test_a_sheet_of_a_log_with_one_more_column_is_warned_of(tmp_path):
    book = openpyxl.Workbook()
    for sheet, more in ((book.active, []), (book.create_sheet("Later"), ["Owner"])):
        sheet.append(["Date", "Severity", *more])
        sheet.append([date(2025, 1, 20), "Trip", *more])
    book.save(tmp_path / "log.xlsx")
    source, notices = Incidents(path=tmp_path / "log.xlsx"), []
    read_incidents(source, {"": ["safe", "trip"]}, "UTC", None, notices=notices)
    assert "sheet Later was left out" in notices[0].text
    with pytest.raises(InputError, match="sheet Later: was left out"):
        periods_in(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="sheet Later: was left out"):
        read_journal(Journal(path=tmp_path / "log.xlsx"), "UTC", None)


@pytest.mark.parametrize("text", ["tripped\n2025-01-20 07:30\n", "Day,At,Why\n2025-01-20,7:30,x\n"])
def test_a_log_of_single_times_lists_instants(tmp_path, text):
    instant = utc(2025, 1, 20, 7, 30).timestamp()
    assert periods_in(write(tmp_path, text)) == [(instant, instant)]


@pytest.mark.parametrize("header", ["Start,At,End,Until", "From Date,From Time,To Date,To Time"])
def test_a_period_takes_the_time_of_day_after_each_date(tmp_path, header):
    path = write(tmp_path, f"{header}\n2025-01-05,14:00,2025-01-05,16:00\n")
    assert periods_in(path) == [(utc(2025, 1, 5, 14).timestamp(), utc(2025, 1, 5, 16).timestamp())]


@pytest.mark.parametrize(
    ("header", "hour"), [("Date,Uhrzeit", 14), ("Event Date,Event Time", 14), ("Date,Duration", 0)]
)
def test_a_journal_takes_the_time_of_day_after_its_date(tmp_path, header, hour):
    path = write(tmp_path, f"{header},Tag,State\n2025-01-05,14:00,HS,ON\n")
    microseconds = utc(2025, 1, 5, hour).timestamp() * 1e6
    journal = read_journal(Journal(path=path), "UTC", None)
    assert journal.history(Signal(event="HS", states="ON")).onsets.tolist() == [microseconds]


def test_a_journal_whose_filter_matches_nothing_lists_the_values(tmp_path):
    path = write(tmp_path, "Time,Area,Tag,State\n2025-01-05 14:00,Kiln,HS,ON\n")
    journal = read_journal(Journal(path=path, where={"Area": "Mill"}), "UTC", None)
    assert "holds 'Kiln'" in journal.history(Signal(event="HS", states="ON")).remark


@pytest.mark.parametrize(
    ("heading", "settings", "hour", "month"),
    [
        ("When", {}, 21, "2025-03"),
        ("When (UTC)", {}, 23, "2025-04"),
        ("When [CET]", {}, 21, "2025-03"),
        ("When", {"timezone": "UTC"}, 23, "2025-04"),
        ("When (UTC)", {"timezone": "+03:00"}, 20, "2025-03"),
    ],
)
def test_the_zone_of_a_log_decides_its_times_and_months(tmp_path, heading, settings, hour, month):
    path = write(tmp_path, f"{heading},What\n2025-03-31 23:30,trip\n")
    log = log_of(path, "Europe/Berlin", **settings)
    assert log.times("when") == [utc(2025, 3, 31, hour, 30)]
    assert str(log.months("when")[0]) == month


def test_a_log_may_follow_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Incident register"], ["Owner", "Process safety"], ["Revision", 3]):
        book.active.append(row)
    sheet = book.create_sheet("Log")
    sheet.append(["Päivä", "Severity"])
    sheet.append([date(2025, 1, 20), "Trip"])
    book.save(tmp_path / "log.xlsx")
    assert log_of(tmp_path / "log.xlsx").times("Päivä") == [utc(2025, 1, 20)]
