"""Parses YAML text to plain lists, mappings and strings, and remembers the line of each.

Every scalar stays text until a model says what it is. YAML's own guesses would turn the tag
`0101` into 65 and the barrier `NO` into false.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from riskcore.errors import InputError

MAX_DEPTH = 40
MAX_VALUES = 500_000  # counted after aliases are expanded

Keys = tuple[str | int, ...]

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass
class Origin:
    """One document as it was written, and where each of its values stands."""

    file: str
    folder: Path = Path()
    tree: Any = field(default=None, repr=False)
    numbers: dict[Keys, int] = field(default_factory=dict, repr=False)

    def place(self, keys: Keys) -> str:
        """Word where a value stands, such as `site.yaml, line 12 (units[0].window)`."""
        known = keys
        while known and known not in self.numbers:
            known = known[:-1]
        line = f", line {self.numbers[known]}" if known else ""
        dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        return f"{self.file}{line}" + (f" ({dotted.removeprefix('.')})" if keys else "")


def parse_tree(text: str, file: str, folder: Path = Path()) -> Origin:
    """Parse YAML text, refusing repeated keys and documents that are too deep or too large."""
    try:
        _check_depth(text, file)
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, file) from None
    if root is None:
        raise InputError(file, "is empty.", "Check that this is the right file, and save it again.")
    origin = Origin(file, folder)
    origin.tree = _TreeBuilder(origin).build(root, ())
    return origin


def _check_depth(text: str, file: str) -> None:
    """Refuse a deep or long document from its event stream, before it is held in memory."""
    depth = values = 0
    for event in yaml.parse(text, _Loader):
        if (values := values + isinstance(event, yaml.NodeEvent)) > MAX_VALUES:
            raise InputError(file, f"holds more than {MAX_VALUES:,} values.", "Split the file.")
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _too_deep(
                f"{file}, line {event.start_mark.line + 1}" if event.start_mark else file
            )


def _too_deep(place: str) -> InputError:
    return InputError(
        place,
        f"is nested more than {MAX_DEPTH} levels deep.",
        "Flatten it, and check that no alias refers to the entry that holds it.",
    )


def _syntax_error(error: yaml.YAMLError, text: str, file: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable text")
    fix = "Check the indentation, brackets and colons here and on the line before."
    if mark is None:
        return InputError(file, f"is not YAML: {problem}.", "Save it as plain UTF-8 text.")
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    if "\t" in line:
        fix = "Indent with spaces: YAML does not allow tabs."
    elif line.startswith("```"):
        fix = "Remove the lines of backticks, which came along from a page or a chat."
    elif "${" in line:
        fix = 'Inside braces or brackets, put quotes around the value: "${NAME}".'
    elif "\\" in line:
        fix = "Put a path with backslashes in single quotes, or use forward slashes."
    return InputError(f"{file}, line {mark.line + 1}", f"is not valid YAML: {problem}.", fix)


@dataclass
class _TreeBuilder:
    origin: Origin
    values: int = 0

    def build(self, node: yaml.Node, keys: Keys) -> Any:
        self._count(node, len(keys))
        self.origin.numbers.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*keys, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for name, (key, value) in self._entries(node, keys, len(keys)).items():
                self.origin.numbers[*keys, name] = key.start_mark.line + 1
                mapping[name] = self.build(value, (*keys, name))
            return mapping
        return None if node.tag.endswith(":null") else node.value.strip()

    def _count(self, node: yaml.Node, depth: int) -> None:
        self.values += 1
        if depth > MAX_DEPTH:
            raise _too_deep(self._at(node))
        if self.values > MAX_VALUES:
            raise InputError(
                self._at(node),
                f"holds more than {MAX_VALUES:,} values once its aliases are expanded.",
                "Use fewer aliases within aliases, or split the file.",
            )

    def _entries(self, node: yaml.Node, keys: Keys, depth: int) -> dict[str, Any]:
        """Return a mapping's entries, its own taking precedence over those merged in with `<<`."""
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            self._count(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(self._at(key), "a key must be a name.", "Put quotes around it.")
            name = key.value.strip()
            if key.tag.endswith(":merge"):
                for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(part, yaml.MappingNode):
                        raise InputError(
                            self._at(key), "'<<' needs a mapping.", "Refer to one, as in <<: *name."
                        )
                    for inherited, entry in self._entries(part, keys, depth + 1).items():
                        merged.setdefault(inherited, entry)
            elif name in own:
                raise InputError(
                    self._at(key),
                    f"'{name}' was already given on line {own[name][0].start_mark.line + 1}.",
                    "Remove or rename one of the two.",
                )
            else:
                own[name] = key, value
        return merged | own

    def _at(self, node: yaml.Node) -> str:
        return f"{self.origin.file}, line {node.start_mark.line + 1}"
