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
