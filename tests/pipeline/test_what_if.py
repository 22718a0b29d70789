"""`what-if` gives what a run of the edited site file would, and reads no more than it must."""

import pytest

from riskcore.config import load_site
from riskcore.config.overrides import edited
from riskcore.period import Period
from riskcore.pipeline import source_data, what_if
from tests.sites import cost, steady, write_site

DATA = steady()
DATA.loc["2025-03-10 08:00":"2025-03-10 09:50", "t"] = 130
DATA.loc["2025-03-20 08:00":"2025-03-20 09:50", "t"] = 115


@pytest.mark.parametrize(
    ("change", "reads", "expected_loss"),
    [
        ({"barriers.trip.probability": 0.05}, 1, (cost(130) + cost(115)) / 2),
        ({"losses.asset.maximum": 2000}, 1, (cost(130) + cost(115)) * 2),
        ({"variables.t.high": 120}, 2, cost(130)),
        ({"variables.t.valid_range": [0, 125]}, 2, cost(115)),
        ({"source.path": "other.csv"}, 2, cost(140) + cost(115)),
        ({"shutdowns": [{"start": "2025-03-19", "end": "2025-03-21"}]}, 2, cost(130)),
    ],
)
def test_the_source_is_read_again_only_for_a_change_that_concerns_it(
    tmp_path, monkeypatch, change, reads, expected_loss
):
    site, calls, read_source = load_site(write_site(tmp_path, DATA)), [], source_data.read_source
    DATA.replace(130, 140).to_csv(tmp_path / "other.csv")
    monkeypatch.setattr(source_data, "read_source", lambda *a: calls.append(a) or read_source(*a))
    units = site.units[0], edited(site.units[0], change, "--set")
    before, after = what_if.assess_change(site, Period.parse("2025-03", "UTC"), units, {}, print)
    assert before.expected_loss == pytest.approx(cost(130) + cost(115))
    assert after.expected_loss == pytest.approx(expected_loss)
    assert len(calls) == reads
