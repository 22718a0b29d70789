"""Reads the site's action list, as it stood at a month's end."""

import re
from datetime import datetime
from itertools import compress
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from riskcore._text import first_few
from riskcore.config import Site, Unit
from riskcore.data.names import bare, vocabulary
from riskcore.data.records.columns import Vocabulary, find_column, log_notices, no_column, open_log
from riskcore.errors import InputError, suggest
from riskcore.period import Period
from riskcore.results.notices import DOUBTFUL_ACTIONS
from riskcore.results.record import Notice, StoredInput
from riskcore.results.review import ListedAction

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

_HEADINGS = {
    "id": "id, action id, action no, action number, no, number, ref, reference",
    "action": "action, description, action description, recommendation, title",
    "owner": "owner, action owner, responsible, assigned to, assignee",
    "due": "due, due date, date due, target date, deadline",
    "closed": "closed, date closed, closed date, closed on, completed, date completed, "
    "completed on, completion date",
    "opened": "opened, date opened, opened on, raised, date raised, raised on, created, created on",
    "status": "status, state",
    "unit": "unit, unit id",
    "option": "option, option id",
    "scenario": "scenario, scenarios, scenario id",
}
_REQUIRED = ("id", "action", "due", "closed")
_DATES = ("due", "closed", "opened")
_ENDED = vocabulary("closed done complete completed cancelled canceled rejected")
_QUOTED_FORMULA = re.compile(r"^'(?=[=+@-])")  # how a CSV file keeps a spreadsheet from running it


class ActionRecords(StoredInput):
    """The action list, with nothing dated after the period. Stored as actions/actions.json."""

    actions: list[ListedAction] = []
    notices: list[Notice] = []
    """Warnings on how it was read."""


def read_actions(site: Site, period: Period | None) -> ActionRecords:
    """Read a site's actions. One opened after the period is left out, and a later closing too."""
    if (source := site.actions) is None:
        return ActionRecords()
    log, kept = open_log(source, site.timezone)
    columns = {
        role: find_column(log, source.columns, role, *usual.split(", "))
        for role, usual in _HEADINGS.items()
    }
    for role in _REQUIRED:
        if columns[role] is None:
            raise no_column(log, role)
    texts = {role: log.text(name) if name else [""] * len(log) for role, name in columns.items()}
    dates = {role: _local_times(log, columns[role]) for role in _DATES}

    def is_later(time: datetime | None) -> bool:
        return bool(period and time and time >= period.end)

    listed = [not is_later(time) for time in dates["opened"]]
    actions: dict[str, ListedAction] = {}
    undated = []
    for row in compress(range(len(log)), kept):
        if not listed[row]:
            continue
        cells = {role: _QUOTED_FORMULA.sub("", column[row]) for role, column in texts.items()}
        key = cells["id"]
        if not key or key in actions:
            cause = f"the id '{key}' is used twice." if key else f"'{columns['id']}' is empty."
            raise log.error(row, cause, "Give each action an id of its own.")
        closed = dates["closed"][row]
        if closed is None and bare(cells["status"]) in _ENDED:
            undated.append(key)
        ties = _Ties(log.places[row], must_exist=closed is None)
        unit = ties.unit(site, cells)
        actions[key] = ListedAction(
            id=key,
            action=cells["action"],
            owner=cells["owner"],
            due=dates["due"][row],
            closed=None if is_later(closed) else closed,
            unit_id=unit.id if unit else None,
            option=ties.find(cells["option"], "an option", _options(unit)) if unit else None,
            scenarios=ties.scenarios(unit, cells["scenario"]) if unit else [],
        )
    notices = log_notices(source, log, kept, listed)
    if undated:
        text = (
            "These actions count as open, since their status says that they have ended but they "
            f"have no date under '{columns['closed']}': {first_few(undated, 6)}."
        )
        notices.append(DOUBTFUL_ACTIONS(text))
    return ActionRecords(actions=[actions[key] for key in sorted(actions)], notices=notices)


def _local_times(log: "RecordTable", column: str | None) -> list[datetime | None]:
    times = log.times(column, blank=True) if column else [None] * len(log)
    return [time and time.astimezone(ZoneInfo(log.timezone)) for time in times]


def _options(unit: Unit) -> dict[str, str]:
    return {key: option.name for key, option in unit.options.items()}


def _scenarios(unit: Unit) -> dict[str, str]:
    return {each.id or unit.id: each.title for each in unit.all_scenarios}


def _by_id_or_name(names: dict[str, str]) -> Vocabulary[str]:
    titles = [(name, key) for key, name in names.items() if name]
    return Vocabulary([(key, key) for key in names] + titles)


class _Ties:
    """Finds what one row is tied to. A closed action may name what the site file no longer has."""

    def __init__(self, place: str, *, must_exist: bool) -> None:
        self._place = place
        self._must_exist = must_exist

    def find(self, word: str, kind: str, names: dict[str, str]) -> str | None:
        if not word:
            return None
        key = word if word in names else _by_id_or_name(names).get(word)
        if key is None and self._must_exist:
            fix = f"{suggest(word, names)} Or leave the cell empty."
            raise InputError(self._place, f"'{word}' is not {kind} in the site file.", fix)
        return key

    def unit(self, site: Site, cells: dict[str, str]) -> Unit | None:
        """Return the unit that the row names. That of a site with one need not be named."""
        if cells["unit"]:
            key = self.find(cells["unit"], "a unit", {each.id: each.name for each in site.units})
            return site.unit(key) if key else None
        word = cells["option"] or cells["scenario"]
        if word and len(site.units) > 1 and self._must_exist:
            fix = f"In a column 'unit', write: {first_few([u.id for u in site.units], 6, ' or ')}."
            raise InputError(self._place, f"names '{word}', but not its unit.", fix)
        return site.units[0] if word and len(site.units) == 1 else None

    def scenarios(self, unit: Unit, cell: str) -> list[str]:
        """Return the scenarios of a cell, which may list several with semicolons."""
        names = _scenarios(unit)
        words = [cell] if _by_id_or_name(names).get(cell) else cell.split(";")
        keys = (self.find(word.strip(), "a scenario of its unit", names) for word in words)
        return list(dict.fromkeys(filter(None, keys)))
