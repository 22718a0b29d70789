"""Notices on how a source was read and screened: their codes, levels and words."""

import numpy as np
import pandas as pd
import pytest

from riskcore.data import sources
from riskcore.data.reading import Request
from tests.data.exports import file_source, pull, write

HOURS = pd.date_range("2025-03-01", "2025-04-01", freq="1h", inclusive="left")


def hourly(heading, *cells):
    rows = [f"{time},{cell}" for time, cell in zip(HOURS, cells, strict=False)]
    return "\n".join([f"time,{heading}", *rows])


def read(path):
    with sources.read(file_source(path, {}), Request("Europe/Berlin")) as reading:
        return {each.code: each for each in reading.notices}


def screened(folder, frame, **keys):
    return {each.code: each for each in pull(folder, frame, **keys).quality.notices}


def noisy():
    noise = np.random.default_rng(1).normal(size=(len(HOURS), 2)).round(3)
    return pd.DataFrame({"t": 100 + noise[:, 0], "x": 50 + noise[:, 1]}, HOURS)


THREE_TAGS = "time,x,a,b\n" + "".join(f"2025-05-20 06:00,{w},1.5,2.5\n" for w in ("ab", "cd", "ef"))
WELLS = "time,well,p,x\n" + "".join(
    f"{time},{well},{well}.5,{n}.25\n" for well in range(12) for n, time in enumerate(HOURS[:20])
)


@pytest.mark.parametrize(
    ("code", "text", "words"),
    [
        ("skipped_hour", "time,x\n2025-03-30 01:30,1\n2025-03-30 02:30,2\n", "on 30 Mar 2025,"),
        ("doubtful_times", "Time (XYZT),x\n2025-03-03 01:30,1\n", "headed 'XYZT'"),
        ("more_tags_than_rows", THREE_TAGS, "6 tags in 3 rows"),
        ("mixed_assets", WELLS, "'tag_column'"),
        ("doubtful_quality", hourly("a,Quality,b,Quality,c", *["1.5,Good,2.5,Bad,3.5"] * 5), "'a'"),
        ("units_converted", hourly("p", "1 bar", "2 bar", "900 mbar"), "converted to bar"),
        ("text_beside_number", hourly("p", "1 bar", "2 bar", "3 est"), "'est'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_table_is_warned_of(tmp_path, code, text, words):
    notice = read(write(tmp_path, text))[code]
    assert notice.level == "warning"
    assert words in notice.text


def test_a_column_without_a_heading_that_begins_empty(tmp_path, short_sighted):
    path = write(tmp_path, hourly("a,", *["1.5,"] * 30, "1.5,7"))
    assert list(read(path)) == ["unnamed_column"]


def test_a_file_without_dates_among_others(tmp_path):
    write(tmp_path, hourly("a", 1, 2), "a.csv")
    write(tmp_path, "time,a\n00:10,5\n00:20,6\n", "b.csv")
    assert list(read(tmp_path)) == ["file_left_out"]


def test_a_changed_unit_of_a_tag_that_the_site_file_does_not_name_is_a_note(tmp_path):
    frame = noisy().assign(x=[f"{n % 7 + 1} {'bar' if n else 'mbar'}" for n in range(len(HOURS))])
    assert screened(tmp_path, frame, more="other_tags: all")["units_converted"].level == "note"


def test_a_repeated_time_is_noted_with_its_date_in_words(tmp_path):
    found = screened(tmp_path, pd.concat([noisy(), noisy()[30:31]]))
    assert list(found) == ["repeats"]
    assert "first at 2 Mar 2025 06:00." in found["repeats"].text


def test_a_stuck_tag_that_is_no_key_variable(tmp_path):
    frame = noisy()
    frame.loc["2025-03-10":"2025-03-20", "x"] = 50.123
    assert list(screened(tmp_path, frame, more="other_tags: all")) == ["stuck_evidence"]


def test_a_running_tag_that_is_mostly_missing(tmp_path):
    frame = noisy()
    frame.loc["2025-03-05":, "x"] = np.nan
    found = screened(tmp_path, frame, more="running: {tag: x, above: 10}")
    assert list(found) == ["running_unknown"]


def test_a_stop_that_a_key_variable_shows(tmp_path):
    frame = noisy()
    frame.loc["2025-03-10":"2025-03-12", "t"] -= 80
    found = screened(tmp_path, frame, more="running: {tag: t, above: 50}")
    assert set(found) == {"running_by_key_variable", "downtime"}
    assert "3 days" in found["downtime"].text
