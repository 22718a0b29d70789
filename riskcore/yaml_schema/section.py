"""The base class of every mapping in a document."""

import copy
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, PrivateAttr

from riskcore.errors import InputError
from riskcore.yaml_schema.parsing import Keys, Origin


class Invalid(ValueError):
    """Raised by a validator. `at` leads from the value being checked to the faulty key."""

    def __init__(self, cause: str, fix: str, at: Keys = ()) -> None:
        super().__init__(cause)
        self.cause, self.fix, self.at = cause, fix, at


class Section(BaseModel):
    """A frozen mapping that refuses unknown keys and remembers where it was written.

    The docstring under a field becomes its description in the JSON Schema.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,  # most sections are validated only as part of another
    )

    _origin: Origin = PrivateAttr(default_factory=lambda: Origin("settings"))
    _keys: Keys = PrivateAttr(default=())

    def place(self, *keys: str | int) -> str:
        return self._origin.place((*self._keys, *keys))

    def error(self, cause: str, fix: str, *keys: str | int) -> InputError:
        """Make the error for a fault found after validation, at this section or `keys` below it."""
        return InputError(self.place(*keys), cause, fix)

    def locate(self, origin: Origin, at: Keys = ()) -> None:
        for keys, value in walk(self, at):
            if isinstance(value, Section):
                value._origin, value._keys = origin, keys

    def written(self) -> Any:
        """Return a copy of this section as the user wrote it, with aliases expanded."""
        tree = self._origin.tree
        for key in self._keys:
            tree = tree[key]
        return copy.deepcopy(tree)


def walk(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Yield every value in a validated document, with the keys that lead to it."""
    yield keys, value
    children: Any = ()
    if isinstance(value, Section):
        fields = type(value).model_fields
        children = ((fields[name].alias or name, child) for name, child in value)
    elif isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list | tuple):
        children = enumerate(value)
    for key, child in children:
        yield from walk(child, (*keys, key))
