"""Real costs, and the industry's record, beside the model."""

import csv

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import riskcore
from riskcore import InputError
from riskcore.config.records import Incidents
from riskcore.data.records.counts import read_incidents
from riskcore.risk.incurred import FALSE_WARNINGS, probability_of_ratio, probability_of_run
from riskcore.risk.industry import _RECORDS
from tests.sites import study_site


def register(folder, rows, heading="cost", separator=","):
    with (folder / "incidents.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([("date", "severity", heading), *rows])
    return {"path": str(folder / "incidents.csv")}


def assessed(folder, rows, **options):
    site = study_site(incidents=register(folder, rows, **options))
    return riskcore.assess(site, "2025-03").units[0]


def warnings(unit):
    return {each.code: each.text for each in unit.notices if each.level == "warning"}


def amounts(folder, cells, keys={}, **options):  # noqa: B006
    source = register(folder, [("2025-01-13", "fire", cell) for cell in cells], **options)
    read = read_incidents(Incidents(**source, **keys), {"": ["safe", "fire"]}, "UTC", None)
    return sorted(cost.amount for cost in read.costs if cost.amount is not None)


@pytest.mark.parametrize(
    ("cell", "amount"),
    [
        ("$12,500", 12_500),
        ("12.500 €", 12_500),
        ("12 500,50", 12_500.5),
        ("1.234.567,89", 1_234_567.89),
        ("CHF 12'500.-", 12_500),
        ("USD 1.2M", 1.2e6),
        ("US$1.250 million", 1.25e6),
        ("45k", 45_000),
        ("1,250 kEUR", 1.25e6),
        ("1,5 Mio. €", 1.5e6),
        ("approx. £3m", 3e6),
        ("₹1,20,000", 120_000),
        ("MXN 500", 500),
        ("1.2E+06", 1.2e6),
        ("0", 0),
    ],
)
def test_a_cost_is_read_as_people_write_it(tmp_path, cell, amount):
    assert amounts(tmp_path, [cell]) == [pytest.approx(amount)]


@pytest.mark.parametrize("cell", ["", "TBD", "-", "5-10k", ">1M", "(500)", "-500", "lots", "5%"])
def test_what_is_not_one_amount_is_unknown(tmp_path, cell):
    assert amounts(tmp_path, [cell, "7"]) == [7]


def test_the_heading_and_the_column_settle_the_scale_and_the_mark(tmp_path):
    assert amounts(tmp_path, ["12", "1.5M"], heading="Cost ($'000)") == [12e3, 1.5e6]
    assert amounts(tmp_path, ["12"], heading="total_cost_kEUR") == [12e3]
    assert amounts(tmp_path, ["1,250"], heading="Cost [k€]", separator=";") == [1250]
    assert amounts(tmp_path, ["12.345", "99.5"]) == [12.345, 99.5]
    assert amounts(tmp_path, ["12,345"], {"decimal": "comma"}) == [12.345]
    assert amounts(tmp_path, ["4100"], heading="Cost centre") == []
    assert amounts(tmp_path, ["5"], {"columns": {"cost": "Damage"}}, heading="Damage") == [5]
    with pytest.raises(InputError, match=r"row 2: 'lots' in the column 'cost' is not a cost"):
        amounts(tmp_path, ["lots"], {"columns": {"cost": "cost"}})


def test_twelve_months_of_known_costs_are_set_beside_as_many_modelled_events(tmp_path):
    rows = [
        ("2024-03-31", "fire", "9e9"),
        ("2024-04-01", "fire", "€900k"),
        ("2025-01-13", "fire", ""),
        ("2025-02-13", "tripped", "12,000"),
        ("2025-03-31", "tripped", "0"),
        ("2025-04-01", "fire", "unreadable"),
    ]
    unit = assessed(tmp_path, rows)
    incurred = unit.incurred
    assert (incurred.actual, incurred.events, incurred.events_without_cost) == (912_000, 3, 1)
    assert incurred.modelled == pytest.approx(2 * 10_000 + 1_010_000)
    assert not {"costs_exceed_model", "costs_unread"} & set(warnings(unit))
    without = assessed(tmp_path, rows, heading="remark")
    assert without.incurred is None and without.annual_loss == unit.annual_loss
    assert assessed(tmp_path, [("2025-01-13", "fire", "")]).incurred is None


def test_costs_far_above_the_model_name_the_loss_to_look_at(tmp_path):
    unit = assessed(tmp_path, [(f"2025-01-1{day}", "tripped", "80k") for day in range(3, 9)])
    text = warnings(unit)["costs_exceed_model"]
    assert "€480,000" in text and "€60,000" in text and "Look at the outage loss" in text
    assert "costs_exceed_model" in warnings(unit)
    assert (
        not assessed(tmp_path, [("2025-01-13", "tripped", "50k")])
        .incurred.end_states[0]
        .exceeds_model
    )


def test_an_end_state_without_losses_warns_unless_its_cost_is_petty(tmp_path):
    costly = assessed(tmp_path, [("2025-01-13", "safe", "50k")])
    assert "gives that end state no loss" in warnings(costly)["costs_exceed_model"]
    assert "costs_exceed_model" not in warnings(assessed(tmp_path, [("2025-01-13", "safe", "5")]))


@pytest.mark.parametrize("cell", ["$5,000", "5000 GBP", "5-10k"])
def test_another_currency_is_never_added_and_check_says_so(tmp_path, in_process, cell):
    rows = [("2025-01-13", "tripped", cell), ("2025-01-14", "tripped", "7 euros")]
    unit = assessed(tmp_path, rows)
    assert unit.incurred.actual == 7 and "costs_unread" in warnings(unit)
    site = study_site(incidents=register(tmp_path, rows))
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    assert warnings(unit)["costs_unread"] in in_process("check", tmp_path / "site.yaml").stdout


def test_the_probability_of_a_gap_is_that_of_lognormal_costs():
    spreads = [stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2)) for sigma in (2, 2.5, 3)]
    assert probability_of_ratio(30, 1) == pytest.approx(max(each.sf(30) for each in spreads))
    means = [each.rvs((200_000, 5), random_state=1).mean(axis=1) for each in spreads]
    simulated = max((each > 4).mean() for each in means)
    assert probability_of_ratio(4, 5) == pytest.approx(simulated, rel=0.05)


@pytest.mark.parametrize("sigma", [1, 2, 3])
@pytest.mark.parametrize("events", [1, 4, 20])
def test_under_5_percent_of_plants_with_right_but_skewed_costs_are_warned(sigma, events):
    plants = np.random.default_rng(events).lognormal(-(sigma**2) / 2, sigma, (4000, events))
    limit = optimize.brentq(lambda x: probability_of_ratio(x, events) - FALSE_WARNINGS, 1, 100)
    warned = [each.mean() > limit or probability_of_run(each) < FALSE_WARNINGS for each in plants]
    assert np.mean(warned) < 0.05


def test_a_steady_gap_warns_where_one_unlucky_event_of_the_same_sum_does_not(tmp_path):
    def warns(*costs):
        rows = [("2025-01-13", "tripped", cost) for cost in costs]
        return "costs_exceed_model" in warnings(assessed(tmp_path, rows))

    assert warns("30k", "30k", "30k", "30k") and not warns("117k", "1k", "1k", "1k")
    assert not warns(*["15k"] * 30)


def test_the_industry_changes_no_figure_and_money_is_compared_only_in_dollars():
    plain = riskcore.assess(study_site(), "2025-03")
    result = riskcore.assess(study_site() | {"industry": "refining"}, "2025-03")
    assert result.model_copy(update={"industry": None}) == plain
    record = result.industry
    assert record.modelled_large_loss_rate is None and record.far_below
    assert (record.death_rate, record.large_loss_rate) == pytest.approx((0.01553, 0.01989), 1e-3)

    def modelled(usd_rate):
        keys = {"industry": "power", "usd_rate": usd_rate}
        return riskcore.assess(study_site() | keys, "2025-03").industry

    assert modelled(10).modelled_large_loss_rate == pytest.approx(0.5 * 0.1 * 0.01)
    assert modelled(9.95).modelled_large_loss_rate == 0  # the outage is no property
    assert modelled(10).large_loss_rate is None and not modelled(10).far_below
    with pytest.raises(InputError, match="in US dollars already"):
        riskcore.assess(study_site() | {"currency": "USD", "usd_rate": 2}, "2025-03")


def test_the_industry_records_are_the_published_ones(shared):
    with (shared / "data/losses/industry_rates.csv").open() as file:
        published = {
            row["industry"].lower().replace(" ", "_"): tuple(
                int(row[key]) for key in ("facility_years", "deaths", "n_10M")
            )
            for row in csv.DictReader(file)
        }
    assert {key: record[1:] for key, record in _RECORDS.items()} == published
