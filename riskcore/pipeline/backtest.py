"""Replays past months as `run` would, each on what was known by its end, and publishes nothing."""

from collections.abc import Callable, Sequence
from math import sqrt
from statistics import fmean

from riskcore.config import Site, Unit
from riskcore.period import Period
from riskcore.pipeline.in_memory import add_up, assess_units
from riskcore.pipeline.job import raise_failures
from riskcore.pipeline.validate import check_settings
from riskcore.results import UnitResult
from riskcore.results.backtest import Backtest, BacktestMonth, BacktestSeries, NextMonthErrors
from riskcore.results.change import IssuedReport
from riskcore.results.deviation import ModelResult
from riskcore.results.unit import Headline
from riskcore.risk.tolerance import bands

_MIN_SCORED_EPISODES = 3  # as for the skill of one month
_MIN_MEAN_MONTHS = 3  # a mean of fewer would be too easy to beat
_MIN_FORETOLD_MONTHS = 2
_MIN_COMPARED_COVERAGE = 0.5  # a month with less data would pass for a quiet one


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
    covered: dict[str, set[str]] = {unit.id: set() for unit in site.units}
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
            if own.coverage >= _MIN_COMPARED_COVERAGE:
                covered[own.id].add(str(period))
    if first_failures and not earlier:
        raise_failures(list(first_failures.values()))
    return Backtest(
        site=site.id,
        currency=site.currency,
        total=_series(site, whole, set.intersection(*covered.values())),
        units={
            unit.id: _series(unit, months[unit.id], covered[unit.id], assessed[unit.id])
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
    of: Site | Unit,
    months: list[BacktestMonth],
    covered: set[str],
    results: Sequence[UnitResult] = (),
) -> BacktestSeries:
    return BacktestSeries(
        name=of.title,
        months=months,
        tolerance=bands(of.tolerance),
        warning_skill=_warning_skill([result.model for result in results]),
        next_month=next_month_errors([month for month in months if month.period in covered]),
    )


def next_month_errors(months: Sequence[BacktestMonth]) -> NextMonthErrors:
    """Compare two forecasts of each month's expected loss, both made at the end of the one before.

    They are a twelfth of the risk level, and the plain mean of those of the last twelve months that
    are among `months`. The root mean square favours a right mean, as the level aims to be.
    """
    losses = {month.period: month.expected_loss or 0.0 for month in months}
    by_level = []
    by_mean = []
    short_means = 0
    for month in months:
        period = Period.parse(month.period, "UTC")
        came = losses.get(str(period.shifted(1)))
        year = [str(period.shifted(-back)) for back in range(12)]
        known = [losses[each] for each in year if each in losses]
        if came is not None and len(known) >= _MIN_MEAN_MONTHS:
            by_level.append(abs((month.annual_loss or 0) / 12 - came))
            by_mean.append(abs(fmean(known) - came))
            short_means += len(known) < len(year)

    def root_mean_square(errors: list[float]) -> float | None:
        enough = len(errors) >= _MIN_FORETOLD_MONTHS
        return sqrt(fmean(error**2 for error in errors)) if enough else None

    return NextMonthErrors(
        months=len(by_level),
        short_means=short_means,
        level_closer=sum(own < plain for own, plain in zip(by_level, by_mean, strict=True)),
        level_error=root_mean_square(by_level),
        plain_mean_error=root_mean_square(by_mean),
    )


def _warning_skill(months: Sequence[ModelResult]) -> float | None:
    """Pool the Brier skill ahead of episodes over the months' scored windows."""
    error = sum(m.warning_error or 0 for m in months)
    base = sum(m.warning_error_base_rate or 0 for m in months)
    enough = sum(m.episodes_scored or 0 for m in months) >= _MIN_SCORED_EPISODES
    return 1 - error / base if base and enough else None
