"""Decides which tags of a source a unit uses, and under what names."""

from dataclasses import dataclass

import numpy as np

from riskcore._text import key_in_words
from riskcore._typing import BoolArray, FloatArray
from riskcore.config.deviation import DeviationKeys
from riskcore.config.historian import Variable
from riskcore.data.reading import Reading
from riskcore.errors import InputErrors, suggest
from riskcore.yaml_schema.parsing import Keys


@dataclass(frozen=True)
class UsedTag:
    """A tag that the unit uses, and the part that it plays."""

    name: str
    tag: str
    """As the source spells it."""
    at: Keys = ()
    """Where the site file names it."""
    variable: Variable | None = None
    given: bool = False
    """Whether it holds the probability of deviation."""
    literal: bool = False
    """Whether it is no sensor, so that a constant value is no fault."""
    switch: bool = False
    """Whether its numbers are states, if it has only a few."""

    @property
    def title(self) -> str:
        """Its name in a sentence: a variable's id in words, or else the tag as it is spelt."""
        return key_in_words(self.name) if self.variable else self.name

    @property
    def key(self) -> bool:
        return bool(self.variable and self.variable.key)

    @property
    def required(self) -> bool:
        """Whether time counts as covered only while this tag is good."""
        return self.key or self.given

    def beyond(self, values: FloatArray) -> BoolArray:
        assert self.variable
        low, high = self.variable.low, self.variable.high
        return (values < (-np.inf if low is None else low)) | (
            values > (np.inf if high is None else high)
        )


def running_tag(unit: DeviationKeys) -> str | None:
    """Return the tag that says whether the unit is running, if there is one."""
    if unit.running is None:
        return None
    variable = unit.variables.get(unit.running.tag)
    return variable.tag if variable else unit.running.tag


def named_tags(unit: DeviationKeys) -> dict[str, Keys]:
    """Return each tag that the site file names, and the first place where it does."""
    places: list[tuple[str, Keys]] = [
        (variable.tag, ("variables", name, "tag")) for name, variable in unit.variables.items()
    ]
    places += [(tag, ("deviation", "tag")) for tag in unit.deviation.tags]
    if unit.other_tags != "all":
        places += [(tag, ("other_tags", n)) for n, tag in enumerate(unit.other_tags)]
    if running := running_tag(unit):
        places.append((running, ("running", "tag")))
    places += [(signal.tag, (*at, "tag")) for at, signal in unit.signals.items() if signal.tag]
    first: dict[str, Keys] = {}
    for tag, keys in places:
        first.setdefault(tag, keys)
    return first


def find_tags(unit: DeviationKeys, reading: Reading) -> dict[str, str]:
    """Return the source's spelling of each named tag.

    Raises `InputError` for those that it lacks.
    """
    spellings, errors = {}, []
    for written, keys in named_tags(unit).items():
        matches = reading.tags.matches(written)
        if len(matches) == 1:
            spellings[written] = matches[0]
        elif matches:
            cause = f"'{written}' could be any of {len(matches)} tags in the source."
            errors.append(unit.error(cause, f"Write one of: {'; '.join(matches[:6])}.", *keys))
        else:
            fix = suggest(written, reading.tags.all) if reading.tags.all else "Check its name."
            errors.append(unit.error(f"the source has no tag '{written}'.", fix, *keys))
    if errors:
        raise InputErrors(errors[:12])
    return spellings


def choose_columns(
    unit: DeviationKeys, reading: Reading, spellings: dict[str, str]
) -> list[UsedTag]:
    """Return the tags to use: the variables, then the other tags."""
    places = {spellings[written]: keys for written, keys in reversed(named_tags(unit).items())}
    literal = {spellings[tag] for tag in unit.deviation.tags}
    given = literal if unit.deviation.model == "given" else set()
    columns = [
        UsedTag(name, tag, ("variables", name, "tag"), variable, tag in given, tag in given)
        for name, variable in unit.variables.items()
        for tag in [spellings[variable.tag]]
    ]
    others = [spellings[tag] for tag in unit.deviation.tags]
    if unit.other_tags == "all":
        others += [tag for tag in reading.tags.all if tag in reading.buffer]
    else:
        others += [spellings[tag] for tag in unit.other_tags]
    used, names = {column.tag for column in columns}, set(unit.variables)
    for tag in dict.fromkeys(tag for tag in others if tag not in used):
        name = tag
        while name in names:
            name += " (tag)"
        names.add(name)
        columns.append(UsedTag(name, tag, places.get(tag, ()), None, tag in given, tag in literal))
    return columns
