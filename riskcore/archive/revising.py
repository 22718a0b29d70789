"""Decides whether a published report must be revised, and words the reasons.

What counts is what was read, not where from: a source that has moved, or has grown by later
months, gives the same cleaned data.
"""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from riskcore._text import first_few, listed
from riskcore.archive.diff import compare
from riskcore.archive.manifest import RESULT, LedgerEntry, Manifest, digest
from riskcore.archive.store import Archive
from riskcore.config import Site
from riskcore.config.overrides import differences
from riskcore.config.types import EnvText
from riskcore.errors import InputError
from riskcore.yaml_schema import Section, parse_document
from riskcore.yaml_schema.section import walk

SITE_FILE = "site/site.json"
ACTIONS_FILE = "actions/actions.json"
UNIT_LOST = "it could not be assessed this time."
_MAX_EDITS = 20
_UNLIKE_YAML = re.compile(r"[\x7f-\x9f\u2028\u2029\ufffe\uffff]")  # JSON leaves these unescaped
_PULLED = {
    "barriers": "barrier models or logs",
    "options": "barrier models or logs of the options",
    "deviation": "records of abnormal periods",
}


class _MissingInputError(Exception):
    """Raised when an input of the published report is missing or altered."""


def archived_site(content: bytes, place: str, folder: Path = Path()) -> Site:
    """Load the copy of the site file that was stored with a report. Its paths start at `folder`."""
    text = _UNLIKE_YAML.sub(lambda match: f"\\u{ord(match[0]):04x}", content.decode())
    return parse_document(text, Site, file=place, folder=folder)


def reasons_to_revise(
    archive: Archive,
    entry: LedgerEntry,
    site: Site,
    inputs: Mapping[str, bytes],
    result: bytes,
) -> list[str]:
    """Return a sentence for each reason to revise a report, or none if it still stands."""
    damaged = f"Revision {entry.revision} is damaged in the archive, so the report is issued again."
    manifest = archive.manifest(entry)
    if manifest is None:
        return [damaged]
    try:
        reasons = _Comparison(archive, manifest, site, inputs).reasons(result)
    except _MissingInputError:
        return [damaged]
    if site.signing and not manifest.signer:
        reasons.append("The report is now signed.")
    others = set(manifest.inputs.values()) - set(map(digest, inputs.values()))
    lost = any(archive.input(sha256) is None for sha256 in others)
    if lost or any(archive.file(manifest, name) is None for name in manifest.files):
        reasons.append(damaged)
    return reasons


class _Comparison:
    """A comparison of a published report's stored inputs with those of the present run."""

    def __init__(
        self, archive: Archive, manifest: Manifest, site: Site, inputs: Mapping[str, bytes]
    ) -> None:
        self._archive, self._manifest, self._site, self._inputs = archive, manifest, site, inputs
        now = {name: digest(content) for name, content in inputs.items()}
        then = manifest.inputs
        self._changed = {name for name in now | then if now.get(name) != then.get(name)}

    def reasons(self, result: bytes) -> list[str]:
        reasons = self._site_file() if SITE_FILE in self._changed else []
        for unit in self._site.units:
            reasons += [f"{unit.title}: {text}" for text in self._unit(f"units/{unit.id}/")]
        if ACTIONS_FILE in self._changed:
            reasons += _action_differences(*self._json(ACTIONS_FILE))
        if self._differs("branding/"):
            reasons.append("The logo or the templates differ.")
        if (issued := self._archive.file(self._manifest, RESULT)) is None:
            raise _MissingInputError
        moved = [d for d in compare(json.loads(issued), json.loads(result)) if d.is_figure]
        months = sorted(Path(name).stem for name in self._changed if name.startswith("earlier/"))
        if months and any({"trend", "change"} & set(each.path[:3]) for each in moved):
            reasons.append(f"It compares itself with a newer report on {_months(months)}.")
        pooled = any(re.match(r"units/[^/]+/(older|published)/", name) for name in self._changed)
        if json.loads(issued).get("method", 1) != json.loads(result).get("method", 1):
            reasons.append("The software's method has changed.")
        elif moved and pooled and not reasons:
            reasons.append("The data of older months, which the risk level pools, differs.")
        if moved and not reasons:
            reasons.append(
                "The same input now gives other figures, as after a change of software: "
                f"{moved[0]}."
            )
        return reasons

    def _differs(self, prefix: str) -> bool:
        return any(name.startswith(prefix) for name in self._changed)

    def _both(self, prefix: str) -> tuple[dict[str, bytes], dict[str, bytes]]:
        """Return the published and the present files under a prefix."""
        then = {}
        for name, sha256 in self._manifest.inputs.items():
            if name.startswith(prefix):
                same = name not in self._changed
                content = self._inputs[name] if same else self._archive.input(sha256)
                if content is None:
                    raise _MissingInputError
                then[name.removeprefix(prefix)] = content
        now = {
            n.removeprefix(prefix): self._inputs[n] for n in self._inputs if n.startswith(prefix)
        }
        return then, now

    def _json(self, name: str) -> list[Any]:
        return [json.loads(files.get("", b"{}")) for files in self._both(name)]

    @cached_property
    def _old_site(self) -> Site | None:
        with contextlib.suppress(InputError):  # an older riskcore may have had other keys
            return archived_site(self._both(SITE_FILE)[0][""], SITE_FILE)
        return None

    def _site_file(self) -> list[str]:
        then, now = _parsed_values(self._old_site), _parsed_values(self._site)
        places = _keys_of_paths(self._site)
        before, after = self._json(SITE_FILE)
        edits = [
            f"Site file: {self._named(path)} was {_shown(old)} and is now {_shown(new)}."
            for path, old, new in differences(_without_sources(before), _without_sources(after))
            if not (old is not None and isinstance(new, str) and new in places)
            and not (then and _under(then, path) == _under(now, path) != {})
        ]
        for old, new in zip(before["units"], after["units"], strict=False):
            for owner, states in _end_states(new).items():
                was = _end_states(old).get(owner, [])
                if was != states and sorted(was) == sorted(states):
                    edits.append(f"Site file: the end states of {owner} are in another order.")
        if len(edits) > _MAX_EDITS:
            edits[_MAX_EDITS:] = [f"Site file: {len(edits) - _MAX_EDITS} more values differ."]
        return edits

    def _named(self, path: str) -> str:
        first, *rest = path.split(".")
        if first == "units" and rest:
            rest[0] = self._site.units[int(rest[0])].id
        return ".".join([first, *rest])

    def _unit(self, base: str) -> Iterator[str]:
        failure = f"{base}failure/failure.json"
        if failure in self._inputs:
            if failure not in self._manifest.inputs:
                yield UNIT_LOST
            elif failure in self._changed:
                yield "the reason why it could not be assessed differs."
        elif not any(name.startswith(f"{base}data/") for name in self._manifest.inputs):
            yield "it is now assessed."
        else:
            if self._differs(f"{base}data/"):
                yield from _data_differences(*self._both(f"{base}data/"))
            if self._differs(f"{base}pulled/"):
                then, now = self._json(f"{base}pulled/pulled.json")
                for key, what in _PULLED.items():
                    old = _without_locations(then.get(key) or None, _keys_of_paths(self._old_site))
                    if old != _without_locations(now.get(key) or None, _keys_of_paths(self._site)):
                        yield f"the {what} differ."


def _action_differences(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Name the actions that were added, removed or edited. Their order does not count."""
    old, new = ({each["id"]: each for each in side.get("actions", [])} for side in (then, now))
    differing = [key for key in old | new if old.get(key) != new.get(key)]
    return [f"The action list differs in {first_few(differing, 6)}."] if differing else []


def _end_states(unit: dict[str, Any]) -> dict[str, list[str]]:
    """Return the end states of a unit as written and of each of its scenarios, by their owner."""
    owners = {str(unit["id"]): unit}
    for key, scenario in (unit.get("scenarios") or {}).items():
        owners[f"{unit['id']}, scenario {key}"] = scenario
    return {name: list(keys.get("end_states") or ()) for name, keys in owners.items()}


def _without_sources(site: dict[str, Any]) -> dict[str, Any]:
    """Drop the site file's keys that count only through the data read, or not at all."""
    units = [{key: v for key, v in unit.items() if key != "source"} for unit in site["units"]]
    return {key: value for key, value in site.items() if key != "signing"} | {"units": units}


def _parsed_values(site: Site | None) -> dict[str, Any]:
    """Return each value as parsed, so that `60min` equals `1h` and defaults are filled in."""
    return {
        ".".join(map(str, keys)): (value, getattr(value, "low", 0), getattr(value, "high", 0))
        for keys, value in walk(site)
        if keys and not (value and isinstance(value, Section | dict | list | tuple))
    }


def _under(values: dict[str, Any], path: str) -> dict[str, Any]:
    return {key: v for key, v in values.items() if key == path or key.startswith(f"{path}.")}


def _keys_of_paths(site: Site | None) -> dict[str, str]:
    """Return, for each path or secret as written, the first key of the site file that holds it."""
    holders = [(v.written, str(keys)) for keys, v in walk(site) if isinstance(v, EnvText)]
    return dict(sorted(holders, reverse=True))


def _without_locations(value: Any, places: dict[str, str]) -> Any:
    """Drop what tells only where a file was, and on which system it was saved."""
    if isinstance(value, dict):
        return {
            places.get(k, k): _without_locations(v, places)
            for k, v in value.items()
            if k != "sha256"
        }
    if isinstance(value, list):
        return [_without_locations(item, places) for item in value]
    return places.get(value, value.replace("\r\n", "\n")) if isinstance(value, str) else value


def _data_differences(then: dict[str, bytes], now: dict[str, bytes]) -> Iterator[str]:
    before, after = json.loads(then["data.json"]), json.loads(now["data.json"])
    months = {name.partition("/")[0] for name in then | now if then.get(name) != now.get(name)}
    differing = [
        month
        for month in sorted(months - {"data.json"})
        if not _same_tables(_tables(then, before, month), _tables(now, after, month))
    ]
    if differing:
        yield f"the cleaned data of {_months(differing)} differs."
    elif _samples_counted(before) != _samples_counted(after):
        yield "the number of good or bad samples differs."


def _samples_counted(contents: dict[str, Any]) -> dict[str, tuple[int, int]]:
    return {tag["name"]: (tag["good"], tag["bad"]) for tag in contents["quality"]["tags"]}


def _tables(files: dict[str, bytes], contents: dict[str, Any], month: str) -> dict[str, Any]:
    """Decode a month's Parquet tables, since their bytes change with the version of pyarrow."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    variables = {f"samples-{n}": f"samples of {name}" for n, name in enumerate(contents["samples"])}
    tables = {}
    for name, content in files.items():
        if name.startswith(f"{month}/"):
            frame = pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()
            tables[variables.get(Path(name).stem, Path(name).stem)] = frame.sort_index(axis=1)
    return tables


def _same_tables(then: dict[str, Any], now: dict[str, Any]) -> bool:
    return then.keys() == now.keys() and all(then[name].equals(now[name]) for name in then)


def _months(months: list[str]) -> str:
    if len(months) > 3:
        return f"{len(months)} months from {months[0]} to {months[-1]}"
    return listed(months)


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, list) and all(isinstance(v, dict) and "id" in v for v in value):
        value = [item["id"] for item in value]
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    text = text if isinstance(value, str) else text.replace('"', "")
    return text if len(text) <= 80 else f"{text[:79]}…"
