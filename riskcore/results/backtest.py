"""The records of `riskcore backtest --json`."""

from riskcore.results.decisions import Bands, Verdict
from riskcore.results.outlook import Interval
from riskcore.results.record import Notice, Record


class BacktestMonth(Record):
    """One month's figures, as its report would have given them. With an `error`, it has none."""

    period: str
    expected_loss: float | None = None
    forecast_loss: float | None = None
    annual_loss: float | None = None
    interval: Interval | None = None
    """Of `annual_loss`."""
    annual_fatalities: float | None = None
    verdict: Verdict | None = None
    episodes: int | None = None
    pooled_months: int | None = None
    warnings: list[Notice] = []
    error: str | None = None


class NextMonthErrors(Record):
    """How well a twelfth of the level, and the plain mean, foretold next month's expected loss.

    The plain mean is of the last twelve months, as far as they were replayed.
    """

    months: int
    """How many were foretold."""
    short_means: int
    """For so many of them, the plain mean is of under twelve months."""
    level_closer: int
    """For so many, the level was the closer."""
    level_error: float | None
    plain_mean_error: float | None
    """Root mean square, in the site's currency. Both are None with too few months to judge."""


class BacktestSeries(Record):
    """A unit, or the site as a whole, month by month."""

    name: str
    months: list[BacktestMonth]
    tolerance: Bands | None
    warning_skill: float | None
    """Pooled over the months. None for the site, and with too few episodes to judge."""
    next_month: NextMonthErrors | None = None


class Backtest(Record):
    """How a site's figures would have behaved."""

    site: str
    currency: str
    total: BacktestSeries
    units: dict[str, BacktestSeries]

    @property
    def shown(self) -> list[BacktestSeries]:
        """The series to show: the site and its units, or a single unit under the site's verdict."""
        units = list(self.units.values())
        if len(units) > 1:
            return [self.total, *units]
        pairs = zip(units[0].months, self.total.months, strict=True)
        months = [own.model_copy(update={"verdict": site.verdict}) for own, site in pairs]
        tolerance = units[0].tolerance or self.total.tolerance
        return [units[0].model_copy(update={"months": months, "tolerance": tolerance})]
