"""Renders drafted site files, so that a user's text stays text in the YAML."""

import json
import re
import unicodedata
from datetime import timedelta
from typing import Any

import jinja2


def render(template: str, /, **values: Any) -> str:
    """Render a template of this package, which may use the filters below."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"quoted": _quoted, "comment": _comment, "figure": _figure}
    environment.filters["duration"] = duration
    return environment.get_template(template).render(**values)


def slug(text: str) -> str:
    """Make a name of letters, digits and underscores from any text."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text))
    return "_".join(words)[:60].strip("_")


def duration(length: timedelta) -> str:
    """Write a length of time as a site file does, to the minute."""
    hours, minutes = divmod(round(length / timedelta(minutes=1)), 60)
    return f"{60 * hours + minutes}min" if minutes else f"{hours}h"


def _figure(number: float | None) -> str:
    return "null" if number is None else f"{number:.12g}"


def _quoted(value: Any) -> str:
    """Quote a value as JSON, which is YAML, so that no text is read as anything else."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _comment(text: str) -> str:
    """Keep text on the one line of its comment."""
    return "".join(c if c.isprintable() else " " for c in text)
