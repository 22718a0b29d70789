"""The site-file keys of a source: where a table is, and how to read it if that is in doubt."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from riskcore.config.key_classes import ASSUMPTION, LOCATION
from riskcore.config.types import Duration, EnvText, Name, Secret, SitePath
from riskcore.yaml_schema import Invalid, Section

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)
_PASSWORD = re.compile(
    r"://[^/:@]*:([^@]+)@|(?:passw(?:or)?d|pwd|token|secret)(?:=|%3D)([^&;]+)", re.IGNORECASE
)
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


def clock_zone(name: str) -> tzinfo | None:
    """Parse an IANA time zone or a fixed offset such as `+01:00`; None if `name` is neither."""
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _zone(name: str) -> str:
    if clock_zone(name) is None:
        raise Invalid(f"'{name}' is not a time zone.", "Write it as Europe/Berlin, UTC or +01:00.")
    return name


def _encoding(name: str) -> str:
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise Invalid(f"'{name}' is not an encoding.", "Name one such as cp1252.") from None
    return name


def _separator(name: str) -> str:
    if name not in SEPARATORS and (len(name) != 1 or not name.isascii() or name in '"\r\n'):
        choices = ", ".join(SEPARATORS)
        raise Invalid(f"'{name}' is not a separator.", f"Give one character, or one of {choices}.")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value is None else [value]


def _holds_no_password(address: EnvText | None, key: str) -> None:
    for match in _PASSWORD.finditer(address.written if address else ""):
        if not (match[1] or match[2]).startswith("${"):
            raise _written_password(key)


def _written_password(key: str) -> Invalid:
    return Invalid(
        "a password is written out here, so it would be kept with the site file.",
        'Put it in an environment variable, and write "${NAME}" in its place.',
        (key,),
    )


Names = Annotated[list[Name], BeforeValidator(_listed, json_schema_input_type=str | list[str])]


class TableSource(Section):
    """A table in files or in a database."""

    path: Annotated[SitePath | None, LOCATION] = None
    """A file, folder or glob, relative to the site file: CSV, Excel, Parquet or JSON Lines."""
    url: Annotated[SitePath | None, LOCATION] = None
    """A SQLAlchemy database URL. Write its password, or all of it, as `${NAME}`."""
    table: Annotated[Name | None, ASSUMPTION] = None
    """The database table or view, as `name` or `schema.name`."""
    query: Annotated[Name | None, ASSUMPTION] = None
    """A SELECT statement, in place of `table`. It may use `:start` and `:end`."""
    timeout: Annotated[Duration, LOCATION] = timedelta(minutes=30)
    """How long to wait for each reply of a database."""
    sheet: Annotated[Name | None, ASSUMPTION] = None
    """The sheet of a workbook."""
    encoding: Annotated[Annotated[str, AfterValidator(_encoding)] | None, LOCATION] = None
    """The text encoding, such as cp1251."""
    separator: Annotated[Annotated[str, AfterValidator(_separator)] | None, LOCATION] = None
    """comma, semicolon, tab, pipe, space, or one character."""
    header_row: Annotated[Annotated[int, Field(ge=0)] | None, LOCATION] = None
    """The row that names the columns, counted from 1; 0 if there is none."""
    decimal: Annotated[Literal["point", "comma"] | None, ASSUMPTION] = None
    """The decimal mark, which settles whether 1,234 is above a thousand."""
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, ASSUMPTION] = None
    """The order of day, month and year in a date such as 01/02/03."""
    time_format: Annotated[Name | None, ASSUMPTION] = None
    """A strptime pattern, for times in a form that is not recognised."""
    timezone: Annotated[Annotated[str, AfterValidator(_zone)] | None, ASSUMPTION] = None
    """The zone or fixed offset of times that state none, if it is not the site's."""

    def _kinds(self) -> list[str]:
        return ["path", "url"]

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [kind for kind in self._kinds() if getattr(self, kind) is not None]
        if len(given) != 1:
            choices = " or ".join(f"'{kind}'" for kind in self._kinds())
            cause = "names more than one place." if given else "does not say where the data is."
            raise Invalid(cause, f"Give just one of {choices}.")
        selections = [key for key in ("table", "query") if getattr(self, key)]
        if self.url and len(selections) != 1:
            raise Invalid("a database needs either 'table' or 'query'.", "Give one of the two.")
        if selections and not self.url:
            cause = f"'{selections[0]}' needs a database."
            raise Invalid(cause, "Give 'url', or remove it.", (selections[0],))
        if "timeout" in self.model_fields_set and not self.url:
            fix = "Remove it. For PI Web API, put it under 'pi'."
            raise Invalid("'timeout' needs a database.", fix, ("timeout",))
        _holds_no_password(self.url, "url")
        return self


class PiServer(Section):
    """A PI Data Archive behind PI Web API."""

    url: Secret
    """Such as https://pi.example.com/piwebapi."""
    server: Name
    """The name of the Data Archive."""
    username: Secret | None = None
    """For Basic authentication."""
    password: Secret | None = None
    """For Basic authentication, as `${NAME}`."""
    token: Secret | None = None
    """For Bearer authentication, as `${NAME}`."""
    kerberos: bool = False
    """Whether to sign in with the Kerberos ticket of the account that runs riskcore."""
    ca_file: SitePath | None = None
    """The PEM certificate of the authority that signed the server's, if it is a private one."""
    tag_filter: Name | None = None
    """The points that `other_tags: all` stands for, such as `CDU.*`."""
    timeout: Duration = timedelta(seconds=60)
    """How long to wait for each reply."""
    retries: Annotated[int, Field(ge=0, le=10)] = 4
    """How often to repeat a request that failed for a passing reason."""
    page_size: Annotated[int, Field(ge=2, le=1_000_000)] = 50_000
    """The values asked for in one request."""

    @model_validator(mode="after")
    def _secrets_stay_outside(self) -> Self:
        _holds_no_password(self.url, "url")
        for key in ("password", "token"):
            if (secret := getattr(self, key)) and "${" not in secret.written:
                raise _written_password(key)
        if (self.username is None) != (self.password is None):
            raise Invalid("'username' and 'password' go together.", "Give both, or neither.")
        if sum(map(bool, (self.token, self.username, self.kerberos))) > 1:
            fix = "Keep one of 'kerberos', 'token' and 'username'."
            raise Invalid("there are two ways to sign in.", fix)
        return self


class Source(TableSource):
    """Where the historian data is. Settings left out are worked out from the data."""

    pi: Annotated[PiServer | None, LOCATION] = None
    """A PI Web API server, in place of `path` or `url`."""
    layout: Annotated[Literal["wide", "long", "file_per_tag"] | None, LOCATION] = None
    """A column for each tag, a row for each sample, or a file named after each tag."""
    time_column: Annotated[Names, ASSUMPTION] = []
    """The time column, or the date and the time column: by name, or by number from 1."""
    tag_column: Annotated[Names, ASSUMPTION] = []
    """The column that names the tag in the long layout, or several to be joined with dots."""
    value_column: Annotated[Name | None, ASSUMPTION] = None
    """The column that holds the value, in the long layout."""
    quality_column: Annotated[Names, ASSUMPTION] = []
    """The column that says whether a sample is good, or one beside each tag's; or `none`."""
    good_quality: Annotated[Names, ASSUMPTION] = []
    """The codes or words of the quality column that mean good. All others are bad."""
    missing: Annotated[Names, ASSUMPTION] = []
    """Further numbers or words that stand for no value."""
    unit_factors: Annotated[
        dict[Name, Annotated[float, Field(gt=0, allow_inf_nan=False)]], ASSUMPTION
    ] = {}
    """For a tag with several units or marks beside its numbers: what each multiplies them by."""
    overlap: Annotated[Literal["all"] | Duration, LOCATION] = "all"
    """Of a database or PI: read only this much before a new month again, and keep the rest."""
    sentinels: Annotated[bool, ASSUMPTION] = True
    """Whether well-known stand-ins such as -9999 and 1e30 mean no value."""
    hold: Annotated[Duration | None, ASSUMPTION] = None
    """For samples stored only on change: the age up to which a value holds."""
    stuck_after: Annotated[Duration, ASSUMPTION] = timedelta(hours=4)
    """How long a tag that normally moves must stay the same to count as stuck."""

    def _kinds(self) -> list[str]:
        return ["path", "url", "pi"]


class LogSource(TableSource):
    """A log or register, in a file or a database. Settings left out are worked out from it."""
