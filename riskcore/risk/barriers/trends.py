"""Traces how the PFD of each barrier that learns or ages has moved by month, and why."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from riskcore._ranking import ranked
from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.importance_sampling import normal_points
from riskcore.barriers.proof_testing import JUST_BEFORE
from riskcore.period import Period
from riskcore.results.barrier_health import BarrierHealth, PfdTrendPoint
from riskcore.results.barriers import BarrierResult
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.posterior import BarrierPosteriors
from riskcore.risk.barriers.timeline import BarrierTimeline

TREND_MONTHS = 24
_TIMES = 61
_VARIED_TIMES = 6
_DRAWS = 1024
_NOTICEABLE = 0.005


class _MonthlyPfd(NamedTuple):
    """Each barrier's PFD over one month."""

    stated: FloatArray
    mean: FloatArray
    """Of the posterior, and in `low` and `high` its 90% interval."""
    low: FloatArray
    high: FloatArray


def barrier_health(
    barriers: UnitBarriers, results: dict[str, BarrierResult], doubted: set[str]
) -> dict[str, BarrierHealth]:
    """Describe each barrier that moves. `doubted` names those that the record contradicts."""
    period = barriers.period
    now = barriers.posteriors
    earlier = barriers.updater.at(period.shifted(-1))
    by_month = {
        month: _monthly_pfd(barriers, month, now if month == period else barriers.updater.at(month))
        for month in _months(barriers)
    }

    # The PFD's change since last month, with one cause let in at a time.
    last_month = by_month[period.shifted(-1)].mean
    aged = _mean(barriers, period, earlier, fine=True)
    with_precursors = _mean(barriers, period, replace(earlier, rates=now.rates), fine=True)
    with_tests = _mean(
        barriers, period, replace(earlier, rates=now.rates, tested=now.tested), fine=True
    )
    with_incidents = by_month[period].mean
    with_findings = np.array([result.posterior for result in results.values()])
    all_moves = {
        "ageing": aged - last_month,
        "precursors": with_precursors - aged,
        **({"tests": with_tests - with_precursors} if now.tested else {}),
        "incidents": with_incidents - with_tests,
        "findings": with_findings - with_incidents,
    }

    strengths = {pfd_prior.learned_pfd.barrier: pfd_prior.strength for pfd_prior in now.pfd_priors}
    health = {}
    for column, (key, result) in enumerate(results.items()):
        if key not in strengths and not _moves(barriers, key):
            continue
        trend = [
            PfdTrendPoint(
                month=str(month),
                stated=pfd.stated[column],
                probability=pfd.mean[column],
                low=pfd.low[column],
                high=pfd.high[column],
                tested=_tested(barriers, key, month),
            )
            for month, pfd in by_month.items()
        ]
        round_off = 1e-9 * result.posterior
        moves = {
            cause: 0.0 if abs(move[column]) < round_off else move[column]
            for cause, move in all_moves.items()
        }
        main = ranked(moves, {cause: abs(move) for cause, move in moves.items()}.__getitem__)[0]
        health[key] = BarrierHealth(
            name=result.name,
            prior=result.prior,
            current=result.posterior,
            low=_with_findings(trend[-1].low, trend[-1].probability, result.posterior),
            high=_with_findings(trend[-1].high, trend[-1].probability, result.posterior),
            previous=last_month[column],
            moves=moves,
            main_move=main if abs(moves[main]) > _NOTICEABLE * last_month[column] else None,
            strength=strengths.get(key),
            conflict=key in doubted,
            trend=trend,
        )
    return health


def _moves(barriers: UnitBarriers, key: str) -> bool:
    model = barriers.model
    leaves = map(model.leaves.get, model.under([model.own[key]]))
    watching = any(key in model.barriers_with(name) for name in model.precursor_events)
    is_tested = any(barrier == key for barrier, _ in barriers.posteriors.tested)
    return watching or is_tested or any(leaf and leaf.ages for leaf in leaves)


def _months(barriers: UnitBarriers) -> list[Period]:
    """Return the trend's months: from just before the first record, or from when one was new."""
    period = barriers.period
    updater = barriers.updater
    counted = [updater.months, *updater.precursors.values()]
    starts = [Period.parse(min(each), period.timezone).shifted(-1) for each in counted if each]
    starts += [
        Period.containing(datetime.fromtimestamp(schedule.since, UTC), period.timezone)
        for schedule in barriers.model.schedules.values()
        if np.isfinite(schedule.since)
    ]
    first = min([*starts, period.shifted(-1)])
    return [m for m in map(period.shifted, range(1 - TREND_MONTHS, 1)) if m >= first]


def _outputs(
    barriers: UnitBarriers, line: BarrierTimeline, posteriors: BarrierPosteriors
) -> FloatArray:
    probabilities = barriers.probabilities(line, posteriors)
    return line.solve(barriers.solver, probabilities)[:, barriers.model.columns("barriers")]


def _mean(
    barriers: UnitBarriers, month: Period, posteriors: BarrierPosteriors, *, fine: bool
) -> FloatArray:
    hours = round(month.length.total_seconds() / 3600)
    line = BarrierTimeline.through(barriers.model, month, hours if fine else _TIMES)
    return np.asarray(_outputs(barriers, line, posteriors).mean(axis=0))


def _monthly_pfd(
    barriers: UnitBarriers, month: Period, posteriors: BarrierPosteriors
) -> _MonthlyPfd:
    """Return, by barrier: the PFD as stated, its posterior mean, and its 90% interval."""
    model = barriers.model
    fine = month >= barriers.period.shifted(-1)
    stated = mean = _mean(barriers, month, posteriors, fine=fine)
    if len(posteriors.means):
        stated = _mean(barriers, month, BarrierPosteriors(), fine=fine)
    ends = np.array([mean, mean])
    exact = {
        pfd_prior.learned_pfd.barrier: pfd_prior.leaves(bounds)[pfd_prior.learned_pfd.key]
        for pfd_prior, bounds in zip(
            posteriors.pfd_priors, posteriors.posterior.interval.T, strict=True
        )
        if not pfd_prior.learned_pfd.modelled and _is_plain(barriers, pfd_prior.learned_pfd.barrier)
    }
    then = replace(barriers, posteriors=posteriors)
    if len(exact) < len(model.own) and (count := len(then.uncertain)):
        line = BarrierTimeline.through(model, month, _VARIED_TIMES)
        values = then.draw(ndtr(normal_points(_DRAWS if fine else _DRAWS // 4, count)))
        drawn = then.outputs_given(values, line, "barriers").mean(axis=1)
        coarse = _outputs(barriers, line, posteriors).mean(axis=0)
        scale = np.divide(mean, coarse, out=np.ones_like(mean), where=coarse > 0)
        ends = np.minimum(np.quantile(drawn, [0.05, 0.95], axis=0) * scale, 1)
    for column, key in enumerate(model.own):
        if key in exact:
            ends[:, column] = exact[key] * barriers.switches.get(NodeKey(NodeKind.SCALE, key), 1)
    return _MonthlyPfd(stated, mean, *ends)


def _is_plain(barriers: UnitBarriers, key: str) -> bool:
    is_tested = (key, "") in barriers.model.tested_items
    return key in barriers.unit.barriers and not (barriers.unit.barriers[key].given or is_tested)


def _tested(barriers: UnitBarriers, key: str, month: Period) -> bool:
    last = np.array([month.end.timestamp() - JUST_BEFORE])
    return any(
        month.start.timestamp() <= (done := schedule.last_test(last)[0]) <= last[0]
        and done > schedule.since
        for (barrier, _), schedule in barriers.model.schedules.items()
        if barrier == key and schedule.logged is not None  # an assumed test is no evidence
    )


def _with_findings(bound: float, without: float, current: float) -> float:
    """Move a bound as findings moved the mean, which is exact for an outage."""
    if current > without:
        return bound + (1 - bound) * (current - without) / (1 - without)
    return bound * current / without if without else bound
