"""Columns that may be a quality, under a heading that does not say so."""

import pandas as pd
import pytest

from tests.data.exports import HOURS, pull, table, values, warnings


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Piste,Aika,Arvo,Laatu", "TI200,@,7.5,hyvä", "TI200,@,7.5,huono"),
        ("tag,time,value,Kod", "TI200,@,7.5,0", "TI200,@,7.5,3"),
        ("Czas,TI200,Jakość", "@,7.5,dobra", "@,0,zła"),
        ("Czas,TI200,Kod", "@,7.5,192", "@,0,24"),
        ("time,TI200,F1", "@,7.5,", "@,7.5,X"),
        ("time,TI200,F1", "@,7.5,", "@,7.5,Suspect"),
    ],
)
def test_words_beside_the_values_are_warned_of_in_any_language(
    tmp_path, short_sighted, header, good, bad
):
    path = table(tmp_path, header, *[good] * 12, bad)
    assert "'quality_column'" in warnings(path)
    assert warnings(path, quality_column="none") == ""
    if word := good.rpartition(",")[2]:
        stated = {"quality_column": header.rpartition(",")[2], "good_quality": word}
        assert list(values(path, **stated).values())[-1] == [7.5] * 12


@pytest.mark.parametrize(
    ("heading", "usual", "other"),
    [
        ("P1", "Running", "Tripped"),
        ("XS-204", "ehjä", "lauennut"),
        ("Loop", "AUTO", "MAN"),
        ("Grade", "A", "B"),
        ("d", "Mo", "Di"),
    ],
)
def test_states_that_are_understood_are_not_warned_of(tmp_path, heading, usual, other):
    path = table(tmp_path, f"time,a,{heading}", *[f"@,7.5,{usual}"] * 5, f"@,0,{other}")
    assert warnings(path) == ""


def test_a_doubt_is_on_page_1_only_if_it_touches_the_figures(tmp_path):
    frame = pd.DataFrame({"t": 100 + HOURS.hour / 10, "tila": "käy"}, HOURS)
    frame.loc["2025-03-10", "tila"] = "seis"

    def warned(frame, more=""):
        notices = pull(tmp_path, frame, more=more).quality.notices
        return [each.code for each in notices if each.level == "warning"]

    assert warned(frame) == ["unused_quality"]
    assert warned(frame, "running: {tag: tila, states: [käy]}") == []
    frame.insert(1, "other", HOURS.hour + 0.5)
    assert warned(frame, "other_tags: all") == []


def test_a_numbered_status_after_each_tag_is_its_quality(tmp_path):
    rows = ["@,1.5, ,5.5, ", "@,2.5, ,0,U", "@,3.5, ,6.5, "]
    path = table(tmp_path, "time,a,Sts_00,b,Sts_01", *rows)
    assert values(path) == {"a": [1.5, 2.5, 3.5], "b": [5.5, 6.5]}
    path = table(tmp_path, "time,a,x,b,y", "@,1,j,5,n", "@,2,n,6,j")
    assert values(path, quality_column=["x", "y"], good_quality="j") == {"a": [1], "b": [6]}


def flagged(folder, header, row, good, bad, when_bad):
    """Forty rows, of which the five from the 30th are flagged and hold `when_bad`."""
    rows = [row.format(value=50.5 + n % 7, flag=good) for n in range(40)]
    rows[30:35] = [row.format(value=value, flag=bad) for value in when_bad]
    return table(folder, header, *rows)


USUAL = [51.5, 53.5, 52.5, 54.5, 51.5]


@pytest.mark.parametrize("flags", [("1", "0"), ("0", "1"), ("True", "False"), ("1.0", "0.0")])
@pytest.mark.parametrize("when_bad", [[0] * 5, [850] * 5, [51.5] * 5], ids=["0", "850", "frozen"])
@pytest.mark.parametrize(
    ("header", "row"),
    [("time,heat,Kelpo", "@,{value},{flag}"), ("time,Kelpo,heat", "@,{flag},{value}")],
)
def test_a_flag_under_which_the_value_is_dead_is_warned_of(tmp_path, header, row, flags, when_bad):
    path = flagged(tmp_path, header, row, *flags, when_bad)
    assert "'Kelpo' holds" in warnings(path)
    assert "the quality of heat" in warnings(path)
    stated = {"quality_column": "Kelpo", "good_quality": flags[0]}
    assert (len(values(path, **stated)["heat"]), warnings(path, **stated)) == (35, "")


@pytest.mark.parametrize(
    ("header", "row", "when_bad"),
    [
        ("time,heat,Kelpo", "@,{value},{flag}", [3, 700, 12, 950, 2]),
        ("time,flow,Valid", "@,{value},{flag}", USUAL),
        ("time,heat,heat_ok", "@,{value},{flag}", USUAL),
        ("time,FI101,FI101_K", "@,{value},{flag}", USUAL),
        ("time,heat,Kod,flow,Kod.1", "@,{value},{flag},7.5,1", USUAL),
        ("time,tag,value,Kod", "@,heat,{value},{flag}", USUAL),
    ],
)
def test_a_flag_that_speaks_of_its_neighbour_is_warned_of(
    tmp_path, short_sighted, header, row, when_bad
):
    path = flagged(tmp_path, header, row, 1, 0, when_bad)
    assert "'quality_column'" in warnings(path)
    assert warnings(path, quality_column="none") == ""


@pytest.mark.parametrize(
    ("header", "usual", "when_other"),
    [
        ("pressure,Pump Status", 1, [0] * 5),
        ("pressure,P1", 1, [0] * 5),
        ("pressure,P101A_ST", 1, [0] * 5),
        ("pressure,running", True, [0] * 5),
        ("FI101,Käy", 1, [0] * 5),
        ("Feed flow,Status", 1, [0] * 5),
        ("heat,Käy", 1, USUAL),
        ("heat,UPS OK", 1, USUAL),
        ("TI101,TI101_HH", 0, [120] * 5),
        ("heat,Hälytys", 0, [81.5, 85.5, 88.5, 84.5, 80.5]),
    ],
)
def test_a_switch_or_an_alarm_is_no_quality(tmp_path, header, usual, when_other):
    other = type(usual)(not usual)
    path = flagged(tmp_path, f"time,{header}", "@,{value},{flag}", usual, other, when_other)
    assert (list(values(path)), warnings(path)) == (header.split(","), "")


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("time,Quality,a,Quality,b", {}),
        ("time,Status,a,Status.1,b", {}),
        ("time,Sts_00,a,Sts_01,b", {}),
        ("time,,a,,b", {}),
        ("time,x,a,y,b", {"quality_column": ["x", "y"]}),
        ("time,x,a,x,b", {"quality_column": "x"}),
    ],
)
def test_a_quality_may_stand_before_its_value(tmp_path, header, settings):
    path = table(tmp_path, header, "@,Good,1,Good,5", "@,Bad,2,Good,6", "@,Good,3,Bad,7")
    assert values(path, **settings) == {"a": [1, 3], "b": [5, 6]}


@pytest.mark.parametrize(
    ("good", "bad", "when_bad", "warned"),
    [
        ("Good", "Bad", USUAL, True),
        ("192", "24", USUAL, True),
        ("hyvä", "huono", [0] * 5, True),
        ("koivu", "kuusi", USUAL, False),
    ],
)
def test_words_before_a_value_need_a_sign_of_quality(tmp_path, good, bad, when_bad, warned):
    path = flagged(tmp_path, "time,Laji,heat", "@,{flag},{value}", good, bad, when_bad)
    assert ("the quality of heat" in warnings(path)) == warned


def test_a_stated_quality_judges_only_its_own_block(tmp_path):
    path = table(tmp_path, "time,a,x,time,b,y", "@,1,j,@,5,n", "@,2,n,@,6,j")
    assert values(path, quality_column=["x", "y"], good_quality="j") == {"a": [1], "b": [6]}


def test_qualities_that_could_judge_either_side_are_warned_of(tmp_path):
    header = "time,x,Quality,a,Quality,b"
    path = table(tmp_path, header, "@,1,Good,2,Bad,3", "@,4,Good,5,Good,6")
    assert "the quality of 'x' or of 'a'" in warnings(path)
    assert warnings(path, quality_column="Quality") == ""
    path = table(tmp_path, header, "@,RUN,Good,2,Bad,3", "@,RUN,Good,5,Good,6")
    assert (values(path), warnings(path)) == ({"x": [1, 1], "a": [2, 5], "b": [6]}, "")
