"""Replays past months as `run` would, each on what was known by its end, and publishes nothing."""

from collections.abc import Callable, Sequence

from riskcore.config import Site
from riskcore.period import Period
from riskcore.pipeline.in_memory import add_up, assess_units
from riskcore.pipeline.job import raise_failures
from riskcore.pipeline.validate import check_settings
from riskcore.results import UnitResult
from riskcore.results.backtest import Backtest, BacktestMonth, BacktestSeries
from riskcore.results.change import IssuedReport
from riskcore.results.deviation import ModelResult
from riskcore.results.unit import Headline
from riskcore.risk.tolerance import bands

_MIN_SCORED_EPISODES = 3  # as for the skill of one month


def backtest(
    site: Site,
    periods: Sequence[Period],
    archive: str | None = None,
    on_step: Callable[[str], None] = lambda step: None,
) -> Backtest:
    """Assess a site month by month. An `archive` is only read, for months that a source lacks.

    Raises the first month's error if no month can be assessed.
    """
    for unit in site.units:
        check_settings(unit)
    whole: list[BacktestMonth] = []
    months: dict[str, list[BacktestMonth]] = {unit.id: [] for unit in site.units}
    assessed: dict[str, list[UnitResult]] = {unit.id: [] for unit in site.units}
    earlier: list[IssuedReport] = []
    first_failures = None
    for period in periods:
        units, failures = assess_units(site, period, archive, on_step)
        first_failures = first_failures or failures
        for unit_id, failure in failures.items():
            months[unit_id].append(BacktestMonth(period=str(period), error=str(failure.error())))
        if not units:
            whole.append(BacktestMonth(period=str(period), error="No unit was assessed."))
            continue
        result = add_up(site, period, units, failures, earlier)
        earlier = [IssuedReport.model_validate_json(result.to_json())]
        whole.append(_month(period, result, result.episode_count))
        for own in result.units:
            assessed[own.id].append(own)
            months[own.id].append(_month(period, own, len(own.episodes)))
    if first_failures and not earlier:
        raise_failures(list(first_failures.values()))
    return Backtest(
        site=site.id,
        currency=site.currency,
        total=_series(site.title, whole, site, None),
        units={
            unit.id: _series(unit.title, months[unit.id], site, unit.id, assessed[unit.id])
            for unit in site.units
        },
    )


def _month(period: Period, figures: Headline, episodes: int) -> BacktestMonth:
    level = figures.level if isinstance(figures, UnitResult) else None
    return BacktestMonth(
        period=str(period),
        expected_loss=figures.expected_loss,
        forecast_loss=figures.forecast_loss,
        annual_loss=figures.annual_loss,
        interval=figures.uncertainty.annual_loss if figures.uncertainty else None,
        annual_fatalities=figures.annual_fatalities,
        verdict=figures.verdict,
        episodes=episodes,
        pooled_months=level.months if level else None,
        warnings=[notice for notice in figures.notices if notice.level == "warning"],
    )


def _series(
    name: str,
    months: list[BacktestMonth],
    site: Site,
    unit_id: str | None,
    results: Sequence[UnitResult] = (),
) -> BacktestSeries:
    tolerance = site.unit(unit_id).tolerance if unit_id else site.tolerance
    return BacktestSeries(
        name=name,
        months=months,
        tolerance=bands(tolerance),
        warning_skill=_warning_skill([result.model for result in results]),
    )


def _warning_skill(months: Sequence[ModelResult]) -> float | None:
    """Pool the Brier skill ahead of episodes over the months' scored windows."""
    error = sum(m.warning_error or 0 for m in months)
    base = sum(m.warning_error_base_rate or 0 for m in months)
    enough = sum(m.episodes_scored or 0 for m in months) >= _MIN_SCORED_EPISODES
    return 1 - error / base if base and enough else None
