"""Journals of each layout. Every one holds bypasses of 5 and 2 hours in May 2025, or one trip."""

import pytest

from riskcore.config.records import Journal
from riskcore.config.safety_functions import Signal
from riskcore.data.records.journal import read_journal
from riskcore.data.time import HOUR, microseconds
from riskcore.errors import InputError
from riskcore.period import Period
from tests.data.exports import write
from tests.sites import assess, steady, write_site

MAY = Period(2025, 5, "UTC")
ON_OFF = {"states": "On", "normal": "Off"}
INTERVAL = {"columns": {"time": "From", "end": "Until"}}

INTERVALS = """Tag,Message,From,Until
K1,Stopped,2025-04-20 08:00,2025-04-20 08:05
ZS7,On,2025-05-06 10:00,2025-05-06 15:00
ZS7,On,2025-05-20 09:00,2025-05-20 11:00
K1,Stopped,2025-06-02 08:00,NULL
"""
CLEAR_ROWS = """Time,Tag,State,Time cleared
2025-04-20 08:00,K1,On,
2025-05-06 10:00,ZS7,On,
2025-05-06 10:00,ZS7,Off,2025-05-06 15:00
2025-05-20 09:00,ZS7,Off,2025-05-20 11:00
2025-05-20 09:00,ZS7,On,
2025-06-02 08:00,K1,Off,
"""
MODULES = """Time,Module,Parameter,State
2025-04-20 08:00,K1,Fault,On
2025-05-06 10:00,ZS7,Override,On
2025-05-06 10:20,ZS7,Signal,On
2025-05-06 10:30,ZS7,Signal,Off
2025-05-06 15:00,ZS7,Override,Off
2025-05-20 09:00,ZS7,Override,On
2025-05-20 11:00,ZS7,Override,Off
2025-06-02 08:00,K1,Fault,Off
"""
ACTIONS = """Time,Source,Condition,Action
2025-05-06 10:00,ZS7,HIGH,
2025-05-06 10:20,ZS7,HIGH,ACK
2025-05-06 11:00,ZS7,HIGH,RTN
2025-06-02 08:00,K1,LOW,
"""


def history(folder, text, signal, journal=None, bypass=True):
    source = Journal(path=write(folder, text), **journal or {})
    return read_journal(source, "UTC", MAY).history(Signal(event="ZS7", **signal), bypass=bypass)


def said(found):
    return " ".join(notice.text for notice in found.notices)


@pytest.mark.parametrize(
    ("text", "signal", "journal"),
    [
        (INTERVALS, ON_OFF, INTERVAL),
        (INTERVALS, {"states": "On"}, INTERVAL),
        (INTERVALS.replace("Message", "What"), {}, INTERVAL),
        (INTERVALS + "ZS7,On,2025-05-06 11:00,2025-05-06 12:00", {}, INTERVAL),
        (INTERVALS + "ZS7,Off,2025-05-06 15:00,2025-05-20 09:00", ON_OFF, INTERVAL),
        (INTERVALS.replace(" ", ",").replace("From,Until", "From,At,Until,By"), {}, INTERVAL),
        (CLEAR_ROWS, ON_OFF, {"columns": {"end": "Time cleared"}}),
        (MODULES, ON_OFF | {"where": {"Parameter": "override"}}, {}),
        (MODULES, ON_OFF | {"where": {"Parameter": ["Override", "Signal"]}}, {}),
        (
            MODULES.replace(",On", ","),
            {"states": [""], "normal": "Off", "where": {"Parameter": "Override"}},
            {},
        ),
        (
            MODULES.partition("\n")[2].replace(" ", ","),
            ON_OFF | {"where": {4: "Override"}},
            {"header_row": 0, "columns": {"time": 1, "event": 3, "state": 5}},
        ),
        (
            MODULES.replace("Override", "A").replace("ZS7,Signal", "K1,A"),
            ON_OFF,
            {"where": {"Module": "ZS7"}},
        ),
    ],
)
def test_each_layout_gives_the_hours_and_covers_the_month(tmp_path, text, signal, journal):
    found = history(tmp_path, text, signal, journal)
    assert (found.active.total / HOUR, found.notices, found.remark) == (7, [], "")
    assert found.known.starts[0] < microseconds(MAY.start)
    assert found.known.ends.tolist() == [microseconds(MAY.end)]


@pytest.mark.parametrize("end", ["", "2025-06-03 00:00"])
def test_an_interval_that_outlasts_the_month_is_cut_at_its_end(tmp_path, end):
    found = history(tmp_path, f"{INTERVALS}ZS7,On,2025-05-31 20:00,{end}", {}, INTERVAL)
    assert found.active.total / HOUR == 7 + 4


@pytest.mark.parametrize(
    ("text", "journal", "message"),
    [
        (INTERVALS, {"columns": {"time": "From"}}, "add 'end: Until'"),
        (CLEAR_ROWS, {}, "add 'end: Time cleared'"),
        (INTERVALS.replace("15:00", "09:00"), INTERVAL, "row 3: it ends before it starts"),
        (MODULES.partition("\n")[2], {}, "header_row: 0"),
        (MODULES.replace(",On", ","), {}, 'A blank state is written ""'),
    ],
)
def test_a_missing_key_is_named_in_a_refusal(tmp_path, text, journal, message):
    with pytest.raises(InputError, match=message):
        history(tmp_path, text, ON_OFF, journal)


@pytest.mark.parametrize(
    ("text", "signal", "journal", "message"),
    [
        (CLEAR_ROWS.replace("Time cleared", "T2"), ON_OFF, {}, "have no length"),
        (INTERVALS.replace("Until", "T2"), ON_OFF, {"columns": {"time": "From"}}, "as 'end'"),
        (INTERVALS.replace("On", "Off"), ON_OFF, INTERVAL, "from 'normal' to 'states'"),
        (MODULES, ON_OFF, {}, "'where: {Parameter: ...}'"),
        (MODULES.replace("Parameter", "Meldung"), ON_OFF, {}, "'where: {Meldung: ...}'"),
        (INTERVALS.replace("On", "Tripped", 1), {}, INTERVAL, "'where: {Message: ...}'"),
        (MODULES, ON_OFF | {"where": {"Parameter": "Overide"}}, {}, "holds 'Override', 'Signal'"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(tmp_path, text, signal, journal, message):
    (notice,) = history(tmp_path, text, signal, journal).notices
    assert notice.level == "warning"
    assert message in notice.text


def test_operators_and_measured_values_are_not_taken_for_alarms(tmp_path):
    rows = [
        f"2025-05-{day} {hour}:00,ZS7,{state},{who},Level at {day}.5"
        for day, who in ((10, "day shift"), (31, "night shift"))
        for hour, state in ((10, "On"), (12, "Off"))
    ]
    found = history(tmp_path, "\n".join(["Time,Tag,State,User,Message", *rows]), ON_OFF)
    assert (found.active.total / HOUR, found.notices) == (4, [])


@pytest.mark.parametrize(
    ("signal", "journal"),
    [
        ({"states": "HIGH", "where": {"Action": ""}}, {}),
        ({"states": "HIGH"}, {"where": {"Action": [None]}}),
        ({"states": "", "normal": "RTN"}, {"columns": {"state": "Action"}}),
    ],
)
def test_a_blank_marks_the_onset(tmp_path, signal, journal):
    found = history(tmp_path, ACTIONS, signal, journal, bypass=False)
    assert (len(found.onsets), found.notices) == (1, [])


def test_acknowledgements_that_count_as_trips_get_a_warning(tmp_path):
    found = history(tmp_path, ACTIONS, {"states": "HIGH"}, bypass=False)
    assert "'where: {Action: \"\"}'" in said(found)


def test_a_trip_without_an_end_hides_no_later_one(tmp_path):
    text = INTERVALS.replace("2025-05-06 15:00", "")
    found = history(tmp_path, text, {}, INTERVAL, bypass=False)
    assert (len(found.onsets), round(found.active.total / HOUR)) == (2, 2)


@pytest.mark.parametrize(
    ("days", "noted"), [(range(20, 29), True), ((20, 28), False), ((20,), True)]
)
def test_a_silence_at_the_end_is_noted_if_it_is_long_for_the_journal(tmp_path, days, noted):
    rows = [f"2025-05-{day} 08:00,K1,On" for day in days]
    found = history(tmp_path, "\n".join(["Time,Tag,State", *rows]), ON_OFF)
    assert ("The journal ends" in said(found)) == noted


def test_the_report_has_a_journals_notices_once(tmp_path):
    signal = {"event": "ZS7", **ON_OFF}
    trip = {"probability": 0.1, "bypassed": signal, "tripped": signal}
    data = steady("2025-05-01", "2025-06-01", "30min")
    path = write_site(tmp_path, data, barriers={"trip": trip}, journal={"path": "export.csv"})
    write(tmp_path, MODULES.replace("2025-06-02", "2025-05-21"))
    notices = [each for each in assess(path, "2025-05")["notices"] if "journal" in each["code"]]
    assert [each["code"] for each in notices] == ["journal_ends_early", "doubtful_journal"]
    assert "21 May 2025" in notices[0]["text"]


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ({"event": "ZS7"}, "'states' is missing"),
        ({"event": "ZS7", "states": "On"}, "name 'end'"),
        ({"tag": "t"}, "'states' is missing"),
        ({"tag": "t", "states": ""}, "no blank state"),
        ({"tag": "t", "states": "On", "where": {"a": "b"}}, "'where' goes with 'event'"),
    ],
)
def test_a_signal_that_cannot_be_read_is_refused(tmp_path, signal, message):
    trip = {"probability": 0.1, "bypassed": signal}
    path = write_site(tmp_path, barriers={"trip": trip}, journal={"path": "export.csv"})
    with pytest.raises(InputError, match=message):
        assess(path, "2025-03")
