"""Records the assumptions in each result, and puts earlier ones back to see what edits did."""

import hashlib
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from riskcore._typing import WrittenKeys
from riskcore.config import Site, Unit
from riskcore.config.barriers import BarrierKeys
from riskcore.config.deviation import DeviationKeys
from riskcore.config.historian import Shutdown
from riskcore.config.key_classes import assumed_keys, key_classes
from riskcore.config.overrides import differences, without_secrets
from riskcore.config.site import ProcessKeys
from riskcore.errors import InputError
from riskcore.results.change import IssuedReport, IssuedUnit
from riskcore.yaml_schema import Section, rewrite

_FAILURES = ("failed", "out_of_service")
_LOG = "deviation.log"
_RECORDS = ("incidents", "precursors", "maintenance", "journal", _LOG)
"""Of these the result notes that they are used, and the rules by which they are read."""


def _top_keys(model: type[Section]) -> set[str]:
    return {key.partition(".")[0] for key in assumed_keys(model)}.difference(_RECORDS)


_DEMANDS = (_top_keys(DeviationKeys) - {"dismissed"}) | {"log"}
"""These say what counts as a demand, so a change means reading the data again."""
_PRICES = _top_keys(ProcessKeys) - _DEMANDS - {"event_tree"}
BARRIERS = (_top_keys(BarrierKeys) - _PRICES) | {"models", "learning", "records"}

_KNOWN_TO_OLDER_REPORTS = {
    "source": {"good_quality", "missing", "sentinels", "hold", "stuck_after"},
    "incidents": {"where", "since", "half_life", "severities", "safe_recorded"},
    "precursors": {"where", "since", "half_life", "events"},
    "maintenance": {"where", "actions", "statuses", "results"},
    "journal": {"where"},
    _LOG: set(),
}
"""The keys of each table that releases before 0.3.0 compared, or did not have."""


def compared_keys() -> dict[str, bool]:
    """Tell of each key of the site file whether a report compares it with the previous one's."""
    assumed = set(assumed_keys(Site))
    return {key: key in assumed for key in key_classes(Site)}


def assumptions(unit: Unit, models: Mapping[str, str] = {}) -> WrittenKeys:
    """Return a unit's assumptions. Of records, only presence and rules; of models, a digest."""
    written = without_secrets(unit)
    recorded: WrittenKeys = {}
    for key in assumed_keys(Unit):
        _put(recorded, _place(key), _get(written, key.split(".")))
    for record in _RECORDS:
        _put(recorded, ["records", record], "used" if _get(written, record.split(".")) else None)
    for path, text in models.items():
        digest = hashlib.sha256("\n".join(text.splitlines()).encode()).hexdigest()[:16]
        _put(recorded, ["models", path], digest)
    return recorded


def site_level_assumptions(site: Site) -> WrittenKeys:
    """Return the assumptions at the top of the site file, but for the tolerance."""
    written = site.written()
    return {
        key: written[key] for key in assumed_keys(Site) if key in written.keys() - {"tolerance"}
    }


def _place(key: str) -> list[str]:
    """Return where a unit's key stands among its recorded assumptions."""
    table, _, name = key.rpartition(".")
    if table == _LOG:
        return ["log", name]
    return ["learning", key] if table in _RECORDS else key.split(".")


def _get(tree: Any, keys: list[str]) -> Any:
    for key in keys:
        tree = (tree or {}).get(key)
    return tree


def _put(tree: WrittenKeys, keys: list[str], value: Any) -> None:
    """Set a value, or with None remove it, copying each mapping on the way to it."""
    if value is None and _get(tree, keys) is None:
        return
    for key in keys[:-1]:
        tree[key] = dict(tree.get(key) or {})
        tree = tree[key]
    if value is None:
        del tree[keys[-1]]
    else:
        tree[keys[-1]] = value


def comparable(report: IssuedReport, site: Site) -> IssuedReport:
    """Give a report today's value of each assumption that it did not record, and so cannot show."""
    unknown = [key for key in assumed_keys(Site) if _was_passed_over(report, key)]
    if not unknown:
        return report
    now = {unit.id: assumptions(unit) for unit in site.units}
    places = [_place(key.removeprefix("units.")) for key in unknown if key.startswith("units.")]
    units = []
    for old in report.units:
        filled = dict(old.assumptions)
        for place in places if old.id in now else ():
            _put(filled, place, _get(now[old.id], place))
        units.append(old.model_copy(update={"assumptions": filled}))
    of_site = {key: value for key, value in site_level_assumptions(site).items() if key in unknown}
    return report.model_copy(update={"units": units, "assumptions": report.assumptions | of_site})


def _was_passed_over(report: IssuedReport, key: str) -> bool:
    """Tell whether a key may have had a value that the report did not record."""
    if report.compared_keys:
        return report.compared_keys.get(key) is False
    table, _, name = key.removeprefix("units.").rpartition(".")
    if table in _KNOWN_TO_OLDER_REPORTS:
        return name not in _KNOWN_TO_OLDER_REPORTS[table]
    return key == "units.options" or not key.startswith("units.")


def baseline(report: IssuedReport, old: IssuedUnit, unit: Unit) -> WrittenKeys:
    """Return a unit's earlier assumptions, with what has happened since and was only entered.

    That is later shutdowns, outages, ended findings and confirmed failures. An entry that
    is taken back, or a shutdown entered for a month already reported, stays an edit.
    """
    before = dict(old.assumptions)
    now = assumptions(unit)
    if _past_shutdowns(before, report) == _past_shutdowns(now, report):
        _put(before, ["shutdowns"], now.get("shutdowns"))
    else:
        earlier = [each for each in before.get("shutdowns", []) if _stop_before(each, report)]
        later = [each for each in now.get("shutdowns", []) if not _stop_before(each, report)]
        before["shutdowns"] = earlier + later
    known = [_found(each) for each in before.get("findings", [])]
    entered = now.get("findings", [])
    if all(each in map(_found, entered) for each in known):
        before["findings"] = [
            each for each in entered if _found(each) in known or each.get("state") in _FAILURES
        ]
    for key, barrier in old.assumptions.get("barriers", {}).items():
        today = now["barriers"].get(key)
        if isinstance(barrier, dict) and isinstance(today, dict):
            failures = today.get("confirmed_failures")
            if all(day in (failures or ()) for day in barrier.get("confirmed_failures", ())):
                _put(before, ["barriers", key, "confirmed_failures"], failures)
    return before


def _stop_before(entry: WrittenKeys, report: IssuedReport) -> tuple[datetime, datetime] | None:
    """Return the part of a shutdown that lies before the end of a report's month."""
    start, end = Shutdown.model_validate(entry).span(report.timezone)
    return (start, min(end, report.period_end)) if start < report.period_end else None


def _past_shutdowns(stated: WrittenKeys, report: IssuedReport) -> set[Any]:
    return {_stop_before(each, report) for each in stated.get("shutdowns", [])} - {None}


def _found(finding: WrittenKeys) -> WrittenKeys:
    """Return a finding without what is filled in later."""
    return {key: value for key, value in finding.items() if key not in ("end", "note")}


def differ(before: WrittenKeys, after: WrittenKeys, keys: set[str]) -> bool:
    """Tell whether two sets of assumptions differ under any of `keys`."""
    return any(any(differences(before.get(k) or None, after.get(k) or None)) for k in keys)


def demands_differ(before: WrittenKeys, unit: Unit) -> bool:
    """Tell whether the same historian data would now give other demands."""
    return differ(before, assumptions(unit), _DEMANDS)


def is_edited(before: WrittenKeys, unit: Unit) -> bool:
    """Tell whether the same data would now give other demands or other prices."""
    now = assumptions(unit)
    return end_state_order(before) != end_state_order(now) or differ(
        before, now, _DEMANDS | _PRICES
    )


def end_state_order(stated: WrittenKeys) -> list[list[str]]:
    """List each scenario's id, and then its end states."""
    scenarios = stated.get("scenarios") or {"": stated}
    return [[key, *scenario["end_states"]] for key, scenario in scenarios.items()]


def restated(unit: Unit, before: WrittenKeys, *, new_tags: bool = False) -> ProcessKeys | None:
    """Return the unit on earlier assumptions and today's sources, or None if it is invalid.

    `new_tags` keeps today's tags, for when the historian has renamed the old ones.
    """
    tree = {key: value for key, value in unit.written().items() if key in ProcessKeys.model_fields}
    has_log = _get(tree, _LOG.split("."))
    for key in assumed_keys(ProcessKeys):
        if not key.startswith(_LOG) or (has_log and _get(before, ["records", _LOG])):
            _put(tree, key.split("."), _get(before, _place(key)))
    if not before.get("variables") and not before.get("deviation"):  # it had no source then
        tree.pop("source", None)
        tree.pop("deviation", None)
    elif not unit.has_source:
        return None
    if new_tags:
        tree["variables"] = {
            name: stated | ({"tag": unit.variables[name].tag} if name in unit.variables else {})
            for name, stated in tree.get("variables", {}).items()
        }
    try:
        return rewrite(unit, tree, ProcessKeys, file="the previous report's assumptions")
    except InputError:
        return None
