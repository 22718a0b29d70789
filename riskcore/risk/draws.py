"""Draws a unit's uncertain figures, and sums draws up as intervals and chances of each band."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from riskcore._typing import FloatArray, IntArray
from riskcore.config import Unit
from riskcore.results.decisions import Bands
from riskcore.results.level import LevelBasis
from riskcore.results.outlook import TornadoBar, Uncertainty
from riskcore.results.record import Record
from riskcore.risk.level.annual import draw_level, level_tornado
from riskcore.risk.outlook.forecast import AnnualLossModel, annual_loss_model
from riskcore.risk.scenario_risk import UnitRisk
from riskcore.risk.tolerance import (
    Judgement,
    band_probabilities,
    drawn_bands,
)
from riskcore.risk.uncertainty import DRAWS, UncertainInputs, interval, shuffled, widest_first


class UnitDraws(Record):
    """The draws that the site's intervals and outlook need from a unit, beyond its result."""

    drawn_loss: list[float]
    drawn_annual_loss: list[float]
    drawn_annual_fatalities: list[float] | None
    year: AnnualLossModel | None
    episode_starts: list[float] = []
    """Of the pooled months, which begin at `pooled_since` [s since 1970]."""
    pooled_since: float = 0.0

    def bands(self, stated: Bands | None) -> tuple[IntArray | None, IntArray | None]:
        """Return the band of each draw's loss and of its fatalities, where they are judged."""
        lives = self.drawn_annual_fatalities
        return (
            drawn_bands(np.array(self.drawn_annual_loss), stated),
            drawn_bands(np.array(lives), stated.fatalities) if stated and lives else None,
        )


def unit_uncertainty(
    unit: Unit, risk: UnitRisk, basis: LevelBasis | None
) -> tuple[UnitDraws, Uncertainty]:
    """Draw the month's loss and the level, shuffled alike so that units can be added."""

    def listed(drawn: FloatArray) -> list[float]:
        return list(shuffled(unit.id, np.resize(drawn, DRAWS)).tolist())

    level = risk.level
    uncertain = UncertainInputs(unit, level.barriers)
    parts = [(each.month.losses, part) for each in risk.scenarios for part in each.month.parts]
    drawn = draw_level(level, uncertain)
    counts_people = risk.month.losses.counts_people
    draws = UnitDraws(
        drawn_loss=listed(uncertain.expected_loss(uncertain.draws, parts)),
        drawn_annual_loss=listed(drawn.annual_loss),
        drawn_annual_fatalities=listed(drawn.annual_fatalities) if counts_people else None,
        year=annual_loss_model(level, drawn, basis) if level.years else None,
        episode_starts=risk.month.record.episodes[:, 0].tolist(),
        pooled_since=risk.month.record.month_edges[0],
    )
    tornado = uncertain.tornado(
        partial(uncertain.expected_loss, parts=parts), risk.figures.expected_loss
    )
    annual_tornado = level_tornado(level, uncertain)
    return draws, describe_uncertainty(draws, risk.judgement, tornado, annual_tornado)


def describe_uncertainty(
    draws: UnitDraws,
    judgement: Judgement,
    tornado: list[TornadoBar],
    annual_tornado: list[TornadoBar],
    unit_bands: Sequence[IntArray | None] = (),
) -> Uncertainty:
    """Summarise the draws. `unit_bands` holds what a site's verdict takes in beyond its own."""
    loss, lives = draws.bands(judgement.tolerance)
    judged = [each for each in (loss, lives, *unit_bands) if each is not None]
    if judged and judgement.shortfalls:
        judged.append(np.ones(DRAWS, dtype=np.intp))  # no draw is then acceptable
    fatalities = draws.drawn_annual_fatalities
    return Uncertainty(
        expected_loss=interval(np.array(draws.drawn_loss)),
        annual_loss=interval(np.array(draws.drawn_annual_loss)),
        annual_fatalities=interval(np.array(fatalities)) if fatalities else None,
        draws=DRAWS,
        tornado=widest_first(tornado),
        annual_tornado=widest_first(annual_tornado),
        bands=band_probabilities(loss),
        fatality_bands=band_probabilities(lives),
        verdicts=band_probabilities(*judged),
    )
