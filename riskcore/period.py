"""Calendar months, cut in a site's time zone."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from riskcore.errors import InputError

__all__ = ["Period"]  # users' copies of the DAG files call `containing`, `shifted` and `start`

YEAR = timedelta(days=365.25)
MONTH = YEAR / 12
HOUR_SECONDS = 3600.0
DAY_SECONDS = 24 * HOUR_SECONDS
YEAR_SECONDS = YEAR.total_seconds()


@dataclass(frozen=True, order=True)
class Period:
    """One calendar month, from local midnight on its first day up to that of the next month.

    Parameters
    ----------
    year, month : int
        The month, with January as 1.
    timezone : str, default "UTC"
        The IANA time zone in which it is cut.

    Examples
    --------
    >>> march = Period.parse("2025-03", "Europe/Berlin")
    >>> march.start.isoformat(), march.length / timedelta(hours=1)
    ('2025-02-28T23:00:00+00:00', 743.0)
    """

    year: int
    month: int
    timezone: str = "UTC"

    @classmethod
    def parse(cls, text: str, timezone: str = "UTC") -> Self:
        """Parse YYYY-MM as a month in an IANA time zone, or raise `InputError`."""
        match = re.fullmatch(r"([0-9]{4})-([0-9]{1,2})", text.strip())
        if not match or not 1 <= int(match[2]) <= 12 or not 1900 <= int(match[1]) <= 2200:
            raise InputError(
                "period", f"'{text}' is not a month.", "Write it as YYYY-MM, such as 2025-03."
            )
        return cls(int(match[1]), int(match[2]), timezone)

    @classmethod
    def parse_range(cls, text: str, timezone: str) -> list[Self]:
        """Parse one month, or `YYYY-MM..YYYY-MM` with both ends included."""
        ends = [cls.parse(part, timezone) for part in text.split("..", 1)]
        count = (ends[-1].year - ends[0].year) * 12 + ends[-1].month - ends[0].month + 1
        if count < 1:
            raise InputError("period", f"'{text}' runs backwards.", "Put the earlier month first.")
        return [ends[0].shifted(months) for months in range(count)]

    @classmethod
    def containing(cls, moment: datetime, timezone: str) -> Self:
        """Return the month in which an aware datetime falls, in a time zone."""
        local = moment.astimezone(ZoneInfo(timezone))
        return cls(local.year, local.month, timezone)

    @classmethod
    def last_full(cls, timezone: str, now: datetime | None = None) -> Self:
        """Return the last month that has ended in a time zone."""
        return cls.containing(now or datetime.now(UTC), timezone).shifted(-1)

    def ended(self, now: datetime | None = None) -> Self:
        """Return this period, or raise `InputError` if it is not over: a report stays for good."""
        if self.end > (now or datetime.now(UTC)):
            last = Period.last_full(self.timezone, now)
            cause = f"{self} has not ended in {self.timezone}."
            raise InputError("period", cause, f"Give {last} or earlier, or try 'riskcore what-if'.")
        return self

    def shifted(self, months: int) -> Self:
        """Return the period so many months later, or earlier if negative."""
        year, month = divmod(self.year * 12 + self.month - 1 + months, 12)
        return replace(self, year=year, month=month + 1)

    @property
    def quarter(self) -> str:
        """The range of months of its calendar quarter, such as 2025-04..2025-06."""
        first = self.shifted(-((self.month - 1) % 3))
        return f"{first}..{first.shifted(2)}"

    @property
    def start(self) -> datetime:
        """The first instant, in UTC."""
        return datetime(self.year, self.month, 1, tzinfo=ZoneInfo(self.timezone)).astimezone(UTC)

    @property
    def end(self) -> datetime:
        """The first instant of the next month, in UTC."""
        return self.shifted(1).start

    @property
    def length(self) -> timedelta:
        """The time from start to end, which a clock change makes an hour longer or shorter."""
        return self.end - self.start

    def __str__(self) -> str:
        return f"{self.year:04d}-{self.month:02d}"
