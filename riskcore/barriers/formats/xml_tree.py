"""Parses XML into elements that know their line. Entities are refused, and nothing is fetched."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any
from xml.parsers import expat

from riskcore.errors import InputError

MAX_DEPTH = 100
MAX_ELEMENTS = 1_000_000  # more than a real model holds in a file of the largest size


@dataclass(eq=False, slots=True)
class Element:
    """An XML element, with its place in the file for error messages."""

    tag: str
    attributes: dict[str, str]
    place: str
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(self.place, cause, fix)

    def need(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f"<{self.tag}> has no '{attribute}'.", f'Add {attribute}="...".')
        return value

    def whole(self, attribute: str) -> int:
        text = self.need(attribute)
        if not text.isdecimal() or len(text) > 9:
            raise self.error(f"{attribute}='{text}' is not a whole number.", "Write digits only.")
        return int(text)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag.lower() == tag]

    def one(self, tag: str) -> "Element":
        if len(children := self.all(tag)) != 1:
            raise self.error(f"<{self.tag}> has {len(children)} <{tag}> elements.", "Give it one.")
        return children[0]


def number(text: str, place: str) -> float:
    """Parse a finite number, or raise an `InputError` at `place`."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        fix = "Write digits with a decimal point, such as 0.05 or 1e-6."
        raise InputError(place, f"'{text[:40]}' is not a number.", fix)
    return value


def parse_xml(text: str, file: str, counter: Iterator[int] | None = None) -> Element:
    """Parse XML text and return its root element. The files of one model share a `counter`."""
    counter = counter or count()
    parser = expat.ParserCreate()
    stack = [Element("", {}, file)]
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))

    def place() -> str:
        return f"{file}, line {parser.CurrentLineNumber + blank_lines}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise InputError(place(), f"is nested more than {MAX_DEPTH} deep.", "Flatten it.")
        if next(counter) >= MAX_ELEMENTS:
            cause = f"has more than the limit of {MAX_ELEMENTS:,} XML elements."
            raise InputError(file, cause, "Export only the part of the model that is needed.")
        element = Element(tag.rpartition(":")[2], attributes, place())
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: Any) -> None:
        raise InputError(
            place(),
            f"uses the XML entity '{name}', and entities are never expanded.",
            "Write its text in place, and remove the declaration.",
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML: {expat.ErrorString(error.code)}."
        raise InputError(place(), cause, "Correct it, or export the file again.") from None
    return stack[0].children[0]
