"""Validates a YAML document, and puts pydantic's errors in the user's terms."""

import re
import typing
from collections.abc import Iterator
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from riskcore._encoding import read_text
from riskcore.errors import InputError, InputErrors, suggest
from riskcore.yaml_schema.parsing import Keys, Origin, parse_tree
from riskcore.yaml_schema.section import Invalid, Section

MAX_BYTES = 8 * 2**20
_MAX_ERRORS = 12
_NUMBER = "Write digits with a decimal point and no separators, such as 1250000 or 0.05."
_EXPECTED = {
    "float": ("a number", _NUMBER),
    "finite": ("a finite number", _NUMBER),
    "int": ("a whole number", "Write digits only, such as 12."),
    "bool": ("true or false", "Write true or false."),
    "string": ("text", "Write one value, in quotes if it holds commas, colons or braces."),
    "list": ("a list", "Write it as [a, b], or one item a line, each after a dash."),
    "tuple": ("a list", "Write it as [a, b], or one item a line, each after a dash."),
    "dict": ("a set of keys", "Write it as {key: value}, or one indented key a line."),
    "model": ("a set of keys", "Write it as {key: value}, or one indented key a line."),
    "date": ("a date", "Write it as YYYY-MM-DD."),
    "datetime": ("a date and time", "Write it as YYYY-MM-DD or YYYY-MM-DD HH:MM."),
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}

S = TypeVar("S", bound=Section)


def read_document(path: Path, model: type[S]) -> S:
    """Read and validate a YAML file. Validators find its folder as `context["folder"]`."""
    text = read_text(path, max_bytes=MAX_BYTES)
    return parse_document(text, model, file=str(path), folder=path.absolute().parent)


def parse_document(text: str, model: type[S], *, file: str, folder: Path) -> S:
    """Parse and validate YAML text. Errors are placed in `file`; paths start from `folder`."""
    return validate_origin(parse_tree(text, file, folder), model)


def validate_origin(origin: Origin, model: type[S]) -> S:
    """Validate a document that has been parsed."""
    return _validated(origin.tree, model, origin, ())


def rewrite(section: Section, tree: Any, model: type[S], *, file: str) -> S:
    """Validate `tree` as if it stood in the place of `section`. Errors are placed in `file`."""
    old, at = section._origin, section._keys
    whole = tree
    for key in reversed(at):
        whole = {key: whole}
    origin = Origin(file, old.folder, whole)
    return _validated(tree, model, origin, at)


def _validated(tree: Any, model: type[S], origin: Origin, at: Keys) -> S:
    try:
        document = model.model_validate(tree, context={"folder": origin.folder})
    except ValidationError as failure:
        details = _without_echoes(failure.errors())
        explained = [_explain(detail, model, tree) for detail in details[:_MAX_ERRORS]]
        errors = [
            InputError(origin.place((*at, *keys)), cause, fix) for keys, cause, fix in explained
        ]
        raise InputErrors(errors) from None
    document.locate(origin, at)
    return document


def _without_echoes(details: list[ErrorDetails]) -> list[ErrorDetails]:
    """Drop errors that only follow from another, such as a key missing because it is misspelt."""
    unknown = [d["loc"] for d in details if d["type"] == "extra_forbidden"]

    def is_echo(detail: ErrorDetails) -> bool:
        loc = detail["loc"]
        if detail["type"] == "missing":
            misspelt = (str(other[-1]) for other in unknown if other[:-1] == loc[:-1])
            return any(suggest(word, [str(loc[-1])]).startswith("Did") for word in misspelt)
        return detail["type"] == "too_short" and any(
            d is not detail and d["loc"][: len(loc)] == loc for d in details
        )

    return [detail for detail in details if not is_echo(detail)]


def _explain(detail: ErrorDetails, model: type[Section], tree: Any) -> tuple[Keys, str, str]:
    kind, context, value = detail["type"], detail.get("ctx", {}), detail["input"]
    keys = _written_keys(detail["loc"], tree)
    if isinstance(invalid := context.get("error"), Invalid):
        return (*keys, *invalid.at), invalid.cause, invalid.fix
    if kind == "extra_forbidden":
        key = str(detail["loc"][-1])
        if value is None and re.match(r"\d", key):
            return keys, f"'{key}' follows a comma, so it was read as a key.", _NUMBER
        if value is None and ":" in key:
            return keys, f"'{key}' was read as one key.", "Put a space after the colon."
        return keys, f"'{key}' is not a known key.", suggest(key, _known(model, detail["loc"][:-1]))
    if kind == "missing":
        last = detail["loc"][-1]
        if isinstance(last, int):
            return keys, "this list is too short.", "Add the missing item."
        return keys, f"'{last}' is missing.", f"Add the key '{last}'."
    if value is None:
        return keys, "has no value.", "Give it a value, or remove the key."
    shown = _shown(value)
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return keys, f"{shown} is not allowed here.", suggest(str(value), choices)
    for name, words in _BOUNDS.items():
        if name in context:
            return keys, f"{shown} is out of range.", f"Give a value {words} {context[name]}."
    if kind in ("too_short", "string_too_short"):
        return keys, "is empty or too short.", f"Give at least {context['min_length']}."
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return keys, f"{shown} is not {expected[0]}.", expected[1]
    return keys, f"{shown} is not valid.", f"{detail['msg']}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a set of keys" if isinstance(value, dict) else "a list"
    return f"'{str(value)[:60]}'"


def _written_keys(loc: Keys, tree: Any) -> Keys:
    """Return the part of pydantic's location that is in the file; the rest names unions."""
    keys: list[str | int] = []
    for key in loc:
        in_list = isinstance(tree, list) and isinstance(key, int) and key < len(tree)
        if in_list or (isinstance(tree, dict) and key in tree):
            keys.append(key)
            tree = tree[key]
    return tuple(keys)


def _known(model: type[Section], loc: Keys) -> list[str]:
    """Return the keys allowed in the section at `loc`."""
    types: list[Any] = [model]
    for key in loc:
        below = [inner for outer in types for inner in _members(_child(outer, key))]
        types = below or types  # a step that leads nowhere names a member of a union
    return list(dict.fromkeys(key for section in types for key in _fields(section)))


def _fields(annotation: Any) -> dict[str, Any]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}
    return {}


def _child(annotation: Any, key: str | int) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is dict or (origin in (list, tuple) and isinstance(key, int)):
        return arguments[1 if origin is dict else 0]
    return _fields(annotation).get(str(key))


def _members(annotation: Any) -> Iterator[Any]:
    """Yield the alternatives of a union, without their `Annotated` wrappers."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        yield from _members(arguments[0])
    elif origin in (typing.Union, UnionType):
        for argument in arguments:
            yield from _members(argument)
    elif annotation is not None:
        yield annotation
