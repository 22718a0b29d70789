"""Records a unit's assumptions in each result, and puts earlier ones back to see what edits did."""

import hashlib
from collections.abc import Mapping

from riskcore._typing import WrittenKeys
from riskcore.config import Unit
from riskcore.config.overrides import differences, without_secrets
from riskcore.config.site import ProcessKeys
from riskcore.errors import InputError
from riskcore.yaml_schema import rewrite

# These say what counts as a demand, so a change means reading the data again.
_DEMANDS = ("variables", "other_tags", "window", "running", "deviation")
_CLEANING = ("good_quality", "missing", "sentinels", "hold", "stuck_after")  # under `source`
_PRICES = ("losses", "end_states", "scenarios", "dismissed")
BARRIERS = ("barriers", "event_tree", "findings", "models", "learning")
_RECORDED = (*_DEMANDS, *_PRICES, *BARRIERS, "shutdowns", "tolerance")
_NOT_RECORDS = {"id", "name", "source", "options", "top_event", *_RECORDED}
_OF_RECORDS = {"where", "since", "half_life", "severities", "safe_recorded", "events", "actions"}
_LOG = "log"  # the plant's record of abnormal periods is data, though it stands under `deviation`


def assumptions(unit: Unit, models: Mapping[str, str] = {}) -> WrittenKeys:
    """Return a unit's assumptions. Of records, only presence and rules; of models, a digest."""
    written = without_secrets(unit)
    logged = (written.get("deviation") or {}).pop(_LOG, None)
    records = [key for key, value in written.items() if value and key not in _NOT_RECORDS]
    noted = {
        "source": {
            key: value for key, value in written.get("source", {}).items() if key in _CLEANING
        },
        "models": {path: _digest(text) for path, text in models.items()},
        "records": dict.fromkeys(records + [f"deviation.{_LOG}"] * bool(logged), "used"),
        "learning": {
            f"{record}.{key}": value
            for record in records
            for key, value in written[record].items()
            if key in _OF_RECORDS
        },
    }
    recorded = {key: written[key] for key in _RECORDED if key in written}
    return recorded | {key: value for key, value in noted.items() if value}


def _digest(text: str) -> str:
    return hashlib.sha256("\n".join(text.splitlines()).encode()).hexdigest()[:16]


def differ(before: WrittenKeys, after: WrittenKeys, keys: tuple[str, ...]) -> bool:
    """Tell whether two sets of assumptions differ under any of `keys`."""
    return any(any(differences(before.get(key), after.get(key))) for key in keys)


def demands_differ(before: WrittenKeys, unit: Unit) -> bool:
    """Tell whether the same historian data would now give other demands."""
    return differ(before, assumptions(unit), (*_DEMANDS, "source"))


def is_edited(before: WrittenKeys, unit: Unit) -> bool:
    """Tell whether the same data would now give other demands or other prices."""
    reordered = _order(before) != _order(assumptions(unit))
    return reordered or demands_differ(before, unit) or differ(before, assumptions(unit), _PRICES)


def _order(stated: WrittenKeys) -> list[list[str]]:
    scenarios = stated.get("scenarios") or {"": stated}
    return [[key, *scenario["end_states"]] for key, scenario in scenarios.items()]


def restated(unit: Unit, before: WrittenKeys, *, new_tags: bool = False) -> ProcessKeys | None:
    """Return the unit on earlier assumptions and today's sources, or None if it is invalid.

    `new_tags` keeps today's tags, for when the historian has renamed the old ones.
    """
    now = unit.written()
    keys = (*_DEMANDS, *_PRICES)
    tree = {key: now[key] for key in now if key in ProcessKeys.model_fields and key not in keys}
    tree |= {key: before[key] for key in keys if key in before}
    if unit.has_source:
        source = {key: value for key, value in now["source"].items() if key not in _CLEANING}
        tree["source"] = source | before.get("source", {})
    if not before.get("variables") and not before.get("deviation"):  # it had no source then
        tree.pop("source", None)
    elif not unit.has_source:
        return None
    if new_tags:
        tree["variables"] = {
            name: stated | ({"tag": unit.variables[name].tag} if name in unit.variables else {})
            for name, stated in tree.get("variables", {}).items()
        }
    if "source" in tree and _LOG in (now.get("deviation") or {}):
        tree["deviation"] = tree.get("deviation", {}) | {_LOG: now["deviation"][_LOG]}
    try:
        return rewrite(unit, tree, ProcessKeys, file="the previous report's assumptions")
    except InputError:
        return None
