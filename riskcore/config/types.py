"""The kinds of value that recur in a site file: durations, dates, probabilities, paths, secrets.

Paths and secrets keep their text as written, and look `${NAME}` up only when used, so a printed
or stored site never holds a secret.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote, quote_plus
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from riskcore.errors import InputError, suggest
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.ranges import rangeable

_SECONDS = {
    1: ("s", "sec", "secs", "second", "seconds"),
    60: ("min", "mins", "minute", "minutes"),
    3600: ("h", "hr", "hrs", "hour", "hours"),
    86400: ("d", "day", "days"),
    604800: ("w", "week", "weeks"),
    2629800: ("month", "months"),
    31557600: ("y", "year", "years"),
}
_PART = r"(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*"
_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")


def parse_duration(value: Any) -> timedelta:
    """Parse a length of time with its unit. A year is 365.25 days, and a month a twelfth of that.

    >>> parse_duration("1h 30min").total_seconds()
    5400.0
    """
    if isinstance(value, timedelta):
        return value
    text = str(value).strip().lower()
    units = {name: seconds for seconds, names in _SECONDS.items() for name in names}
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART})+", text) else []
    if not parts or any(unit not in units for _, unit in parts):
        raise Invalid(
            f"'{value}' is not a length of time.",
            "Write a number and a unit, such as 45s, 30min, 2h, 7d, 6 months or 1y.",
        )
    seconds = sum(float(number) * units[unit] for number, unit in parts)
    if not 0.001 <= seconds <= 200 * units["y"]:
        raise Invalid(f"'{value}' is out of range.", "Give a time above zero and under 200 years.")
    return timedelta(seconds=seconds)


def format_duration(length: timedelta) -> str:
    """Return the shortest exact spelling that `parse_duration` reads back.

    >>> format_duration(timedelta(minutes=90))
    '90min'
    """
    seconds = length.total_seconds()
    for size in (86400, 3600, 60):
        if seconds % size == 0:
            return f"{seconds / size:.0f}{_SECONDS[size][0]}"
    return f"{seconds:.15g}s"


def parse_moment(value: Any) -> date:
    """Parse an ISO 8601 date, or a date and time."""
    if isinstance(value, date):
        return value
    text = str(value)
    try:
        return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
    except ValueError:
        raise Invalid(
            f"'{value}' is not a date.", "Write it as YYYY-MM-DD or YYYY-MM-DD HH:MM."
        ) from None


def to_instant(moment: date, timezone: str, *, end: bool = False) -> datetime:
    """Return a `Moment` in UTC. A bare date that ends a span includes the whole of that day."""
    if not 1900 <= moment.year <= 2200:  # such as 9999-12-31 for "until further notice"
        return datetime(min(max(moment.year, 1900), 2201), 1, 1, tzinfo=UTC)
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment + timedelta(days=end), time())
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone)).astimezone(UTC)


def _probability(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f" If this is a percentage, write {value / 100:g}." if 1 < value <= 100 else ""
        raise Invalid(f"{value:g} is not a probability.", f"Give a number from 0 to 1.{hint}")
    return value


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[^\W_](?:[\w.-]{0,62}\w)?", text):
        raise Invalid(
            f"'{text}' cannot be used as a folder name.",
            "Use up to 64 letters, digits, dots, dashes and underscores, starting with a letter "
            "or digit. Free text belongs in 'name'.",
        )
    return text


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = ["UTC", "Europe/Berlin", "America/Chicago", *sorted(available_timezones())]
        raise Invalid(f"'{name}' is not a time zone.", suggest(name, zones, most=3)) from None
    return name


Duration = Annotated[
    timedelta,
    PlainValidator(parse_duration, json_schema_input_type=str),
    PlainSerializer(format_duration, return_type=str),
]
Moment = Annotated[
    date,
    PlainValidator(parse_moment, json_schema_input_type=str),
    PlainSerializer(lambda moment: moment.isoformat(), return_type=str),
]
Fraction = Annotated[
    float, AfterValidator(_probability), Field(json_schema_extra={"minimum": 0, "maximum": 1})
]
Amount = Annotated[float, Field(ge=0, le=1e18)]
if TYPE_CHECKING:
    Probability = float
    Estimate = float
else:
    Probability = rangeable(Fraction)
    Estimate = rangeable(Amount)
Positive = Annotated[float, Field(gt=0)]
Identifier = Annotated[str, AfterValidator(_identifier)]
Name = Annotated[str, Field(min_length=1)]
Label = Annotated[str, Field(coerce_numbers_to_str=True)]
TimeZone = Annotated[str, AfterValidator(_timezone)]


@dataclass(frozen=True)
class EnvText:
    """Text that may hold `${NAME}`."""

    written: str

    def reveal(self, place: str) -> str:
        def look_up(match: re.Match[str]) -> str:
            if match[1] not in os.environ:
                raise InputError(
                    place,
                    f"the environment variable {match[1]} is not set.",
                    f"Set {match[1]} where riskcore runs.",
                )
            return os.environ[match[1]]

        return _VARIABLE.sub(look_up, self.written)

    def redact(self, message: str) -> str:
        """Put `${NAME}` back wherever a library's message repeats a variable's value."""
        for name in _VARIABLE.findall(self.written):
            if value := os.environ.get(name):
                for form in (value, quote(value, safe=""), quote_plus(value)):
                    message = message.replace(form, f"${{{name}}}")
        return message

    def __str__(self) -> str:
        return self.written


@dataclass(frozen=True)
class FileReference(EnvText):
    """A path, relative to the site file's folder."""

    folder: Path = Path()

    def resolve(self, place: str) -> Path:
        text = self.reveal(place).replace("\\", "/")  # site files travel from Windows
        return self.folder / Path(text).expanduser()


@dataclass(frozen=True)
class FileInMemory(FileReference):
    """The content of a file that is on no disk, under the name that messages give it."""

    content: bytes = field(default=b"", repr=False)


def _one_text(value: Any) -> str:
    if not isinstance(value, str | Path | EnvText) or not str(value):
        raise Invalid("needs one piece of text.", "Write the value in quotes.")
    return str(value)


def _file(value: Any, info: ValidationInfo) -> FileReference:
    if isinstance(value, FileReference):
        return value
    return FileReference(_one_text(value), (info.context or {}).get("folder", Path()))


_AS_WRITTEN = PlainSerializer(lambda value: value.written, return_type=str)

Secret = Annotated[
    EnvText,
    PlainValidator(lambda value: EnvText(_one_text(value)), json_schema_input_type=str),
    _AS_WRITTEN,
]
SitePath = Annotated[FileReference, PlainValidator(_file, json_schema_input_type=str), _AS_WRITTEN]


def as_written(value: Any) -> Any:
    """Return Python values as the YAML reader gives them: mappings, lists, text and None.

    >>> as_written({"window": timedelta(hours=1), "steps": ("a", 0.1), "key": True})
    {'window': '1h', 'steps': ['a', '0.1'], 'key': 'true'}
    """
    if isinstance(value, Section):
        value = value.model_dump(mode="json", by_alias=True, exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): as_written(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(each) for each in value]
    if isinstance(value, timedelta):
        return format_duration(value)
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value)
