"""Puts names in place of the site file's ids, in the labels of tables and charts."""

import re
from collections.abc import Iterable
from datetime import datetime

from riskcore._text import key_in_words, name_or_label
from riskcore.report import formats
from riskcore.results import UnitResult

_GRADES = {"forecast grade": "Peak forecast", "monitor grade": "Unusual behaviour"}
_QUOTED_OR_SNAKE_CASE = re.compile(r"(?<!\w)'([^']+)'(?!\w)|(?<![\w'.])[a-z]+(?:_[a-z]+)+(?![\w'])")
_QUOTED_OR_DATE = re.compile(
    r"(?<!\w)'[^']+'(?!\w)|(?<= )(\d{4}-\d\d-\d\d)(?=[.,;:)]?(?: |$)|\)[.,;])"
)


class Names:
    """The names of the ids that some units use. An id with two names is only spelt as words."""

    def __init__(self, units: list[UnitResult]) -> None:
        scenarios = [(s.id, name_or_label(s.id, s.name)) for unit in units for s in unit.scenarios]
        self._scenarios = _unambiguous(scenarios)
        self._losses = _unambiguous(
            (key, name_or_label(key, loss.name)) for u in units for key, loss in u.losses.items()
        )
        self._end_states = _unambiguous(
            (key, name) for unit in units for key, name in unit.end_state_names.items()
        )
        tags = [(tag.name, tag.tag) for unit in units for tag in unit.quality.tags]
        self._as_tagged = {key: tag for key, tag in tags if key == tag.lower() and "_" not in key}
        variables = [key for key, tag in tags if key != tag]
        variables += [key for unit in units for key in unit.variables]
        keys: list[str] = []
        for unit in units:
            keys += [*unit.losses, *unit.end_states]
            keys += [state for each in unit.scenarios for state in each.end_state_frequencies]
        barriers = [
            (k, name_or_label(k, b.name)) for unit in units for k, b in unit.barriers.items()
        ]
        own = [(key, self.variable(key)) for key in variables]
        own += [(key, self.end_state(key)) for key in keys]
        self._all = _unambiguous([*own, *scenarios, *barriers])
        self._spelt_out = {*variables, *keys}
        self._worded = {notice.text for unit in units for notice in unit.notices}

    def variable(self, key: str) -> str:
        """Name a variable. One that repeats its tag takes the tag's case: CO, and never Co."""
        return self._as_tagged.get(key) or formats.label(key)

    def loss(self, key: str) -> str:
        """Name a loss category."""
        return self._losses.get(key) or formats.label(key)

    def end_state(self, key: str) -> str:
        """Name an end state. With several scenarios, its key is `scenario: end state`."""
        scenario, separator, state = key.partition(": ")
        if separator and scenario in self._scenarios:
            name = self._end_states.get(key) or formats.label(state)
            title = self._scenarios[scenario]
            # An imported scenario is called "cause: consequence", and so names its last end state.
            return title if title.endswith(f": {name}") else f"{title}: {name}"
        return self._end_states.get(key) or formats.label(key)

    def attribute(self, name: str) -> str:
        """Name an input of the model, which is a variable or a statistic of one."""
        words = [key_in_words(w) if w in self._spelt_out else w for w in name.split(" ")]
        return _GRADES.get(name) or " ".join(words)

    def by_loss(self, amounts: dict[str, float]) -> list[tuple[str, float]]:
        """Return (name, amount) pairs in place of amounts by the categories' keys."""
        return [(self.loss(key), amount) for key, amount in amounts.items()]

    def by_end_state(self, amounts: dict[str, float]) -> list[tuple[str, float]]:
        """Return (name, amount) pairs in place of amounts by the end states' keys."""
        return [(self.end_state(key), amount) for key, amount in amounts.items()]

    def in_words(self, text: str) -> str:
        """Replace each id in a text by its name or its words, and write its dates in words.

        Only template overrides call this. A notice is worded in full, and so is left as it is.
        """
        if text in self._worded:
            return text

        def named(match: re.Match[str]) -> str:
            if match[1] is not None:
                return f"'{self._all.get(match[1], match[1])}'"
            return match[0].replace("_", " ") if match[0] in self._spelt_out else match[0]

        return _QUOTED_OR_SNAKE_CASE.sub(named, _QUOTED_OR_DATE.sub(_date_in_words, text))


def _date_in_words(match: re.Match[str]) -> str:
    try:
        return formats.date(datetime.fromisoformat(match[1] or ""))
    except ValueError:  # a quotation, or a tag that only looks like a date
        return match[0]


def _unambiguous(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Map each id to its name, or to its own words where it has several."""
    names: dict[str, str] = {}
    for key, name in pairs:
        names[key] = name if names.get(key, name) == name else formats.label(key)
    return names
