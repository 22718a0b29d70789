"""The report gives names in place of ids, in the glossary's words, and does not mislead."""

import re
from pathlib import Path

import pytest

from riskcore.report import chapters, summary
from riskcore.report.charts.profile import loss_curve
from riskcore.report.names import Names
from riskcore.results.record import Notice
from tests.report.conftest import html_of, text_of
from tests.sites import steady, summarise, without_tree, write_site


def page_one(result):
    return text_of(html_of(result).partition("</section>")[0])


def warned(result, *texts, code="aside"):
    """Give the result's units one of the warnings each, and no other notice."""
    units = [
        unit.model_copy(update={"notices": [Notice(level="warning", code=code, text=text)]})
        for unit, text in zip(result.units, texts, strict=True)
    ]
    return result.model_copy(update={"units": units, "notices": []})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two months of a site whose ids all have an underscore, with a cost lowered in between."""
    data = steady("2025-02-01", p=0.001, CO=1.0)
    for start in (500, 5000):
        data.iloc[start : start + 7, 0] = [104, 109, 115, 120, 115, 109, 104]
    curve = {"kind": "capped_quadratic", "variable": "heater_outlet", "high": {"at": 150}}
    tree = {"kind": "sequence", "steps": ["fuel_trip"]}

    def month(period, maximum, earlier=()):
        unit = without_tree(
            id="crude_unit",
            name="Crude distillation",
            variables={
                "heater_outlet": {"tag": "t", "target": 100, "high": 110, "key": True},
                "co": {"tag": "CO"},
            },
            barriers={
                "fuel_trip": {"name": "Heater trip", "probability": 0.1},
                "relief_valve": {"name": "Relief valve", "probability": 0.1},
            },
            losses={
                "lost_output": {"maximum": maximum, "curve": curve},
                "health": {"maximum": {"low": 500, "high": 1500}, "fatalities": 1},
            },
            scenarios={
                "run_away": {
                    "name": "Heater runs away",
                    "trigger": {"variable": "heater_outlet"},
                    "event_tree": tree,
                    "end_states": {"no_harm": [], "tube_burst": ["lost_output"]},
                },
                "blow_by": {
                    "name": "Gas blows through",
                    "frequency": 0.1,
                    "event_tree": tree | {"steps": ["relief_valve"]},
                    "end_states": {"no_harm": [], "jet_fire": ["health"]},
                },
            },
        )
        fatalities = {"acceptable": 1e-4, "tolerable": 1}
        tolerance = {"acceptable": 1e12, "tolerable": 1e13, "fatalities": fatalities}
        site = {"units": [unit], "tolerance": tolerance}
        path = write_site(tmp_path_factory.mktemp("study"), data, site=site)
        return summarise(path, period, earlier)

    return month("2025-03", 150_000_000, [month("2025-02", 194_400_000)])


@pytest.fixture(scope="module")
def html(study):
    return html_of(study)


@pytest.fixture(scope="module")
def twelve(make_result):
    return make_result(units=12, name="Northern complex atmospheric and vacuum distillation")


def test_an_id_shows_only_as_a_key_in_the_list_of_edits(html):
    alternatives = " ".join(re.findall(r' alt="([^"]*)"', html))
    assert re.findall(r"\S*[a-z]_[a-z]\S*", f"{text_of(html)} {alternatives}") == [
        "'set_point'.",  # a key that a note asks for
        "losses.lost_output.maximum",
    ]
    for words in ("maximum lost output loss was lowered", "Heater runs away: Tube burst"):
        assert words in text_of(html)


def test_a_loss_curve_names_its_variable(study):
    (unit,) = study.units
    assert ">Heater outlet<" in loss_curve(study, unit, unit.losses["lost_output"].curves[0])


def test_an_override_can_still_put_names_for_ids(study):
    text = "The month's 'fuel_trip' and 'co' read heater_outlet, by 'renew_after' and flow_a."
    assert Names(study.units).in_words(text) == (
        "The month's 'Heater trip' and 'CO' read heater outlet, by 'renew_after' and flow_a."
    )


def test_the_first_releases_summary_says_nothing_untrue_as_an_override(make_result):
    old = (Path(__file__).parent / "released/summary-0.1.0.html").read_text(encoding="utf-8")

    def page(result):
        html = html_of(result, templates={"sections/summary.html": old})
        return text_of(html.partition("</section>")[0])

    withheld = make_result()
    assert withheld.verdict_withheld
    assert "Too much of the month is unknown to give a verdict." in page(withheld)
    assert "No tolerance" not in page(withheld)
    assert "At this rate" not in page(withheld)
    assert "No tolerance is set" in page(make_result(tolerance=None))
    lives = {"acceptable": 1e-9, "tolerable": 1e-8}
    bands = {"acceptable": 1e9, "tolerable": 1e10, "fatalities": lives}
    on_lives = page(make_result(tolerance=None, site={"tolerance": bands}))
    assert "The risk to life sets the verdict." in on_lives
    assert "their own" not in on_lives


def test_a_notice_is_printed_as_written_even_by_an_override(study):
    text = "'system' must be 'fuel_trip', and holds heater_outlet 2025-01-02 only."
    result = warned(study, text)
    assert text in page_one(result)
    assert text_of(html_of(result)).count("must be 'fuel_trip'") > 1
    assert "must be 'Heater trip'" not in text_of(html_of(result))
    assert Names(result.units).in_words(text) == text


def test_a_warning_of_another_release_ranks_among_the_doubts(study):
    codes = ["short_record", "retired_code", "sil_not_met", "placeholder_costs"]
    notices = [Notice(level="warning", code=code, text=f"Of {code}.") for code in codes]
    result = warned(study, "Of nothing.", code="loosened").model_copy(update={"notices": notices})
    assert [line.text[3:-1] for line in summary.warnings(result)] == [
        *("placeholder_costs", "sil_not_met", "nothing", "retired_code", "short_record")
    ]
    assert "Of retired_code." in text_of(html_of(result))


def test_an_id_with_two_names_takes_neither(study):
    (unit,) = study.units
    renamed = [each.model_copy(update={"name": "Another"}) for each in unit.scenarios]
    names = Names([unit, unit.model_copy(update={"scenarios": renamed})])
    assert names.end_state("run_away: tube_burst") == "Run away: Tube burst"


def test_an_edited_amount_has_its_currency(html):
    assert "€194.4 million</td><td>€150 million" in html


def test_every_table_has_headers_and_every_chart_a_description(html):
    tables = re.findall(r"<table.*?</table>", html, re.DOTALL)
    assert len(tables) > 10
    assert all(re.search("<th[ >]", table) for table in tables)
    assert not re.search(r"<th( [^>]*)?></th>", html)
    descriptions = re.findall(r'<img [^>]*alt="([^"]*)"', html)
    assert len(descriptions) == html.count("<img ") > 5
    assert all(len(each.split()) > 6 for each in descriptions)


def test_the_words_are_the_glossarys(html, study):
    glossary = (Path(__file__).parents[2] / "docs/glossary.md").read_text(encoding="utf-8")
    terms = re.findall(r'class="term">([^<]+)', html)
    assert terms
    assert [term for term in terms if f"| {term} |" not in glossary] == []
    assert "chance" not in html.lower()
    assert not re.search("safeguard|measures|outcome|probabilit", page_one(study).lower())


def test_a_verdict_on_fatalities_is_answered_by_the_barrier_that_protects_life(study):
    assert study.options.halvings[0].name == "Heater trip"  # which removes the most money
    assert "Strengthen “Relief valve”" in page_one(study)


def test_a_large_site_lists_its_worst_scenarios_with_whole_names(twelve):
    assert f"Heat beyond its limit · {twelve.name} unit 0" in page_one(twelve)


def test_warnings_that_differ_only_in_their_figures_share_a_line_on_page_one(twelve):
    result = warned(twelve, *(f"Fire is priced at {n}% of its maximum." for n in range(12)))
    (line,) = summary.warnings(result)
    assert line.text.endswith("Likewise for 11 more units.")
    everything = text_of(html_of(result)).partition("All warnings A unit's")[2]
    assert all(f"unit {n}: Fire is priced at {n}%" in everything for n in range(12))


def test_warnings_on_different_things_keep_their_own_lines(twelve):
    result = warned(twelve, *(f"The sensor TI{n} is stuck." for n in range(12)))
    assert len(summary.warnings(result)) == 12


def test_a_unit_without_key_variables_claims_no_count_of_episodes(tmp_path):
    path = write_site(tmp_path, steady(p=0.01), variables={}, losses={"asset": {"maximum": 1000}})
    result = summarise(path, "2025-03")
    assert "0 episodes" not in text_of(html_of(result))
    assert "Forecast loss" not in page_one(result)  # it would only repeat the expected loss


def test_a_withheld_verdict_is_not_given_as_odds(result):
    assert result.units[0].verdict_withheld
    assert "likely to be acceptable" not in html_of(result)


def test_an_episode_that_crossed_no_limit_says_that_it_was_logged(result):
    (unit,) = result.units
    assert not any(map(chapters.is_within_limits, unit.episodes))
    logged = [unit.episodes[0].model_copy(update={"peak": 105.0})]
    units = [unit.model_copy(update={"episodes": logged})]
    text = text_of(html_of(result.model_copy(update={"units": units})))
    assert "105 °C ‡" in text
    assert "‡ The plant logged this period as abnormal" in text


def test_only_so_many_units_are_drawn_and_every_one_keeps_its_figures(twelve, monkeypatch):
    drawn = 'alt="The risk profile through the month'
    assert html_of(twelve).count(drawn) == 12
    monkeypatch.setattr("riskcore.report.chapters.MAX_CHARTED", 7)
    html = html_of(twelve)
    assert html.count(drawn) == 7
    assert len(re.findall(r'<h2 id="unit-\d+"', html)) == 12


def test_an_override_can_still_word_dates_but_not_in_a_name():
    text = "Due 2025-12-06 (or 2025-01-02). See 'log 2025-12-06', a 2025-12-06.csv and 2025-99-01."
    assert Names([]).in_words(text) == (
        "Due 6 Dec 2025 (or 2 Jan 2025). See 'log 2025-12-06', a 2025-12-06.csv and 2025-99-01."
    )
