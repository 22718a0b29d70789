"""The site-file keys of what was looked into and dismissed: readings, and suspected failures."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.types import Moment, Name, to_instant
from riskcore.yaml_schema import Invalid, Section

REASON_TO_FILL = "WHAT WAS FOUND"
NAME_TO_FILL = "WHO LOOKED"
"""What stands for the reason and the name in an entry that a report offers to paste."""
_TO_FILL = {"reason": REASON_TO_FILL, "by": NAME_TO_FILL}


class Dismissal(Section):
    """Readings that were not the process, or a missing trip that was no failure."""

    variable: Name | None = None
    """The variable whose readings are left out. That time is then unknown, not downtime."""
    barrier: Name | None = None
    """In its place: the barrier whose suspected failures in that time do not count."""
    start: Moment
    """The first moment concerned, in the site's time zone."""
    end: Moment
    """The last. A bare date includes the whole of that day."""
    reason: Annotated[str, Field(min_length=1)]
    """What was found. The report prints it."""
    by: Annotated[str, Field(min_length=1)]
    """Who looked into it."""

    def seconds(self, timezone: str) -> tuple[float, float]:
        """Return its start, and the first moment after it [s since 1970]."""
        end = to_instant(self.end, timezone, end=True).timestamp()
        if isinstance(self.end, datetime):
            end += 1e-3  # so that a sample at that very moment is inside
        return to_instant(self.start, timezone).timestamp(), end

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.variable is None) == (self.barrier is None):
            raise Invalid("an entry is about one thing.", "Give either 'variable' or 'barrier'.")
        start, end = self.seconds("UTC")
        if end <= start:
            raise Invalid("the entry ends before it starts.", "Correct it.", ("end",))
        for key, placeholder in _TO_FILL.items():
            if getattr(self, key).strip() in ("", placeholder):
                fix = "Say what was found, and who looked into it."
                raise Invalid(f"'{key}' has not been filled in.", fix, (key,))
        return self


class DismissalKeys(Section):
    """The key of a unit that its data and its barriers share."""

    dismissed: Annotated[list[Dismissal], ASSUMPTION] = []
    """Readings, and suspected failures of barriers, that were looked into and do not count."""
