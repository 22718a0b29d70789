"""Writes the manual's references of site-file keys and result keys, from their models."""

import ast
import html
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from riskcore.config.site import site_schema
from riskcore.results import Result
from riskcore.results.record import Record

DOCS = Path(__file__).parent.parent / "docs"
_SITE = """\
# Keys of the site file

<!-- `make keys` writes this page from the models in riskcore/config. -->

A file starts with the keys of [Site](#site). [The site file](site-file.md) explains how they work
together, and `riskcore schema` prints them for an editor."""
_RESULT = """\
# Keys of result.json

<!-- `make keys` writes this page from the records in riskcore/results. -->

A file starts with the keys of [Result](#result). Amounts are in the site's currency and are not
rounded. A later release may add keys, and removes none."""

Schema = dict[str, Any]


def _kind(schema: Schema) -> str:
    """Word the type of one key, with a link to any section that it holds."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if choices := schema.get("enum", [schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{choice}`" for choice in choices)
    if options := schema.get("anyOf", schema.get("oneOf")):
        kinds = (_kind(each) for each in options if each.get("type") != "null")
        return " or ".join(dict.fromkeys(kinds))
    values = schema.get("additionalProperties")
    if isinstance(values, dict):
        return f"mapping to {_kind(values)}"
    if isinstance(items := schema.get("items"), dict):
        return f"list of {_kind(items)}"
    kind = schema.get("type", "any")
    words = {"string": "text", "array": "list", "object": "mapping", "boolean": "true or false"}
    return words.get(kind, kind) if isinstance(kind, str) else "text"


def _text(description: str) -> str:
    parts = " ".join(description.split()).replace("|", "\\|").split("`")
    return "`".join(part if n % 2 else html.escape(part, False) for n, part in enumerate(parts))


def _page(introduction: str, schema: Schema, *, mark_required: bool) -> str:
    """Return a heading and a table of keys for each section of a JSON Schema."""
    lines = [introduction]
    for name, section in {schema["title"]: schema, **schema["$defs"]}.items():
        lines += ["", f"## {name}", "", _text(section.get("description", "")) or _kind(section)]
        if keys := section.get("properties"):
            lines += ["", "| Key | Holds | Meaning |", "| --- | --- | --- |"]
            for key, each in keys.items():
                required = " (required)" * (mark_required and key in section.get("required", ()))
                meaning = _text(each.get("description", ""))
                lines.append(f"| `{key}`{required} | {_kind(each)} | {meaning} |")
    return "\n".join(lines) + "\n"


def _result_schema() -> Schema:
    """Return the schema of result.json, with the docstring under each field as its description.

    The records do not ask pydantic for these, since reading their source would slow every run.
    """
    schema = Result.model_json_schema(mode="serialization")
    sections = {schema["title"]: schema, **schema["$defs"]}
    for record in _subclasses(Record):
        keys = sections.get(record.__name__, {}).get("properties", {})
        for base in record.__mro__[: record.__mro__.index(Record)]:
            for key, meaning in _field_docstrings(base).items():
                keys.get(key, {}).setdefault("description", meaning)
    return schema


def _subclasses(base: type[Record]) -> Iterator[type[Record]]:
    for each in base.__subclasses__():
        if each.__module__.startswith("riskcore.results"):
            yield each
            yield from _subclasses(each)


@cache
def _field_docstrings(record: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(record)).body
    assert isinstance(definition, ast.ClassDef)
    meanings = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                meanings[name] = text
    return meanings


def pages() -> dict[str, str]:
    """Return the text of each page, by its file's name."""
    return {
        "site-keys.md": _page(_SITE, json.loads(site_schema()), mark_required=True),
        "result-keys.md": _page(_RESULT, _result_schema(), mark_required=False),
    }


if __name__ == "__main__":
    for file, text in pages().items():
        (DOCS / file).write_text(text, encoding="utf-8")
