"""Changes a site file without editing it, hides its secrets, and compares two versions of it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from riskcore.config.types import EnvText, FileReference
from riskcore.errors import InputError, suggest
from riskcore.yaml_schema import Section, rewrite
from riskcore.yaml_schema.section import walk

HIDDEN = "***"

S = TypeVar("S", bound=Section)


def edited(section: S, changes: Mapping[str, Any], place: str) -> S:
    """Return the section with new values at dotted paths, validated again. None removes a key."""
    tree = section.written()
    for path, value in changes.items():
        _set(tree, path, value, f"{place} ({path})")
    return rewrite(section, tree, type(section), file=place)


def _set(tree: Any, path: str, value: Any, place: str) -> None:
    if isinstance(tree, list):
        children = {str(position): position for position in range(len(tree))}
    else:
        children = {key: key for key in tree}
    # A key may itself hold dots, so the longest one that starts the path is taken.
    heads = [name for name in children if path == name or path.startswith(f"{name}.")]
    head = max(heads, key=len, default=None)
    if head is None:
        if "." in path or value is None or isinstance(tree, list):
            first = path.partition(".")[0]
            raise InputError(
                place, f"the site file has no '{first}' there.", suggest(first, children)
            )
        tree[path] = value
    elif head != path:
        if not isinstance(tree[children[head]], dict | list):
            raise InputError(place, f"'{head}' is a single value.", f"End the path at '{head}'.")
        _set(tree[children[head]], path[len(head) + 1 :], value, place)
    elif value is None:
        del tree[children[head]]
    else:
        tree[children[head]] = value


def without_secrets(section: Section) -> Any:
    """Return the section as written, with `${NAME}` kept and any typed-in secret hidden."""
    tree = section.written()
    for keys, value in walk(section):
        is_path = isinstance(value, FileReference) and "://" not in value.written
        if isinstance(value, EnvText) and not is_path:
            _replace(tree, keys, value.written, _hidden(value.written, keys[-1]))
    return tree


def _hidden(text: str, key: str | int) -> str:
    def hide(match: re.Match[str]) -> str:
        return match[0] if re.fullmatch(r"\$\{\w+\}", match[2]) else match[1] + HIDDEN

    if key in ("password", "token") or "://" not in text:
        return text if re.fullmatch(r"\$\{\w+\}", text) else HIDDEN
    text = re.sub(r"(://[^:/@]*:)(.*)(?=@)", hide, text)
    return re.sub(r"([?&][^=&]*=)([^&]*)", hide, text)


def _replace(tree: Any, keys: tuple[str | int, ...], old: str, new: str) -> None:
    """Replace a value at `keys`, or higher up, where a shorthand may have put it."""
    for key in keys:
        if not (isinstance(tree, list) or (isinstance(tree, dict) and key in tree)):
            return
        if tree[key] == old:  # type: ignore[index]
            tree[key] = new  # type: ignore[index]
        tree = tree[key]  # type: ignore[index]


def differences(before: Any, after: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Yield (dotted path, before, after) for each value that differs. `1e3` equals `1000`."""
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from differences(before.get(key), after.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for position, pair in enumerate(zip(before, after, strict=True)):
            yield from differences(*pair, f"{path}.{position}")
    elif before != after and not _same_number(before, after):
        yield path, before, after


def _same_number(before: Any, after: Any) -> bool:
    try:
        return float(before) == float(after)
    except (TypeError, ValueError):
        return False


def flattened(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield (dotted path, value) for each value in a section as written."""
    if not isinstance(tree, dict | list):
        yield path, tree
        return
    for key, child in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield from flattened(child, f"{path}.{key}".lstrip("."))
