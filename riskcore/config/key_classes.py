"""Classes each key of the site file by whether an edit to it can move a figure.

A key states its class where it is defined, for all that stands under it. One that holds keys of
several classes states none, and each of those then must.
"""

from collections.abc import Iterator
from enum import Enum
from functools import cache
from typing import Any, get_args

from riskcore.yaml_schema import Section


class KeyClass(Enum):
    """What an edit to a key can change."""

    ASSUMPTION = "the figures that the same data gives"
    LOCATION = "only where data is found, and how it is fetched"
    PRESENTATION = "only how the report looks"


ASSUMPTION = KeyClass.ASSUMPTION
LOCATION = KeyClass.LOCATION
PRESENTATION = KeyClass.PRESENTATION


@cache
def key_classes(model: type[Section]) -> dict[str, KeyClass | None]:
    """Return the class of each key under a section, by its dotted path. None if it states none."""
    classes: dict[str, KeyClass | None] = {}
    for name, field in model.model_fields.items():
        stated = next((each for each in field.metadata if isinstance(each, KeyClass)), None)
        inner = next(_sections(field.annotation), None)
        if stated or inner is None:
            classes[name] = stated
        else:
            classes |= {f"{name}.{key}": each for key, each in key_classes(inner).items()}
    return classes


def assumed_keys(model: type[Section]) -> list[str]:
    """List the dotted paths of a section's assumptions. A key of no class counts as one."""
    return [key for key, each in key_classes(model).items() if each in (ASSUMPTION, None)]


def _sections(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for each in get_args(annotation):
        yield from _sections(each)
