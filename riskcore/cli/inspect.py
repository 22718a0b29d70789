"""`riskcore inspect`: shows how a historian export is read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore._text import first_few
from riskcore.cli.output import AsJson, Verbose, say, say_json
from riskcore.errors import InputError, suggest

if TYPE_CHECKING:
    from riskcore.data.inspection import TagSummary

SettingsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A key of a site file's source, such as date_order=dmy."
    ),
]
ZoneOption = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The site's time zone, such as Europe/Berlin.")
]


def check_zone(name: str | None) -> None:
    """Raise `InputError` unless `--timezone` names an IANA time zone."""
    from zoneinfo import ZoneInfo, available_timezones

    try:
        ZoneInfo(name or "UTC")
    except (KeyError, ValueError, OSError):
        fix = suggest(str(name), ["UTC", "Europe/Berlin", *sorted(available_timezones())], most=2)
        raise InputError("--timezone", f"'{name}' is not a time zone.", fix) from None


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file, folder or glob.")],
    as_json: AsJson = False,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    verbose: Verbose = False,
) -> None:
    """Show how a data file is read: every decision taken, and each tag's samples."""
    from riskcore.data.inspection import file_source, inspect_source, parse_settings

    check_zone(timezone)
    summary = inspect_source(file_source(file, parse_settings(settings or [])), timezone)
    if as_json:
        say_json(summary)
        return
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, decisions in summary["decisions"].items():
        alike.setdefault(tuple(decisions), []).append(name)
    for lines, names in alike.items():
        say(names[0] + (f" and {len(names) - 1} more like it" if names[1:] else ""))
        for line in lines:
            say(f"  {line}")
    say(f"\nFrom {summary['start']} to {summary['end']}.".replace("T", " "))
    if len(summary["start"].partition("T")[2].strip("0123456789:.")) == 0:
        say("The times state no zone, so a report reads them in the site's.")
    say()
    for line in _table(summary["tags"]):
        say(line)
    places: dict[tuple[str, str], list[str]] = {}
    for each in summary["ignored"]:
        places.setdefault((each["what"], each["reason"]), []).append(each["place"])
    if places:
        say("\nIgnored")
    for (what, reason), names in places.items():
        say(f"  {first_few(names, 1)}: {what}. {reason}")
    for warning in summary["warnings"]:
        say(f"\nWarning: {warning}")


def _table(tags: dict[str, "TagSummary"]) -> list[str]:
    rows = [["tag", "unit", "good", "bad", "min", "max", "mean", ""]]
    for name, tag in tags.items():
        figures = ["" if x is None else f"{x:.6g}" for x in (tag["min"], tag["max"], tag["mean"])]
        notes = [f"{reason}: {count:,}" for reason, count in list(tag["reasons"].items())[:5]]
        notes += [f"{number} is {state}" for number, state in enumerate(tag["states"])]
        counts = [f"{tag['good']:,}", f"{tag['bad']:,}"]
        name = " ".join(name.splitlines())
        rows.append([name, tag["unit"], *counts, *figures, "; ".join(notes + tag["remarks"])])
    widths = [min(max(map(len, column)), 60) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            text.rjust(width) if 2 <= n < 7 else text.ljust(width)
            for n, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
