"""Reads dynamic fault trees in the Galileo format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import isfinite

from riskcore.barriers.dynamic.dependencies import reachable
from riskcore.barriers.fault_trees.expressions import TIME, Expression, Formula
from riskcore.barriers.fault_trees.lifetimes import lognormal
from riskcore.barriers.fault_trees.model import DynamicGate, Event, FaultTree, Rule
from riskcore.barriers.formats.tokens import MAX_WORDS, too_many_words
from riskcore.barriers.logic import Gate
from riskcore.errors import InputError, suggest

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*) | (?P<end>;) | "(?P<quoted>[^"\n]*)"
    | (?P<word>\w+\s*=\s*(?:"[^"\n]*"|[^\s;"]*) | (?:(?!//|/\*)[^\s;"])+) | (?P<stray>.+)""",
    re.VERBOSE | re.DOTALL,
)
_PRIORITY = re.compile(r"(pand|por)(?:(-incl?|<=)|(-excl?|<))?")
_SPARES = {"csp": 0, "wsp": None, "hsp": 1, "spare": None}
_KINDS = ("and", "or", "2of3", "vot2", "pand", "por", *_SPARES, "seq", "mutex", "fdep", "pdep=0.5")
_LAWS = [{"prob"}, {"lambda"}, {"lambda", "phases"}, {"shape", "rate"}, {"mean", "stddev"}]
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "repair": 0, "interval": 0}
"""Attributes of other tools, which are accepted only where they change nothing."""
MAX_PHASES = 1000


def is_galileo(text: str, file: str) -> bool:
    """Tell whether a file is in the Galileo format, by its ending or its `toplevel` line."""
    return file.lower().endswith(".dft") or bool(
        re.search(r"(?im)(^|\*/)[ \t]*toplevel\b[^:\n]{0,1000};", text)
    )


def read_galileo(text: str, file: str) -> FaultTree:
    """Read a fault tree from the text of a Galileo file."""
    reader = _GalileoReader(FaultTree(file))
    statements = list(_statements(text, file))
    for place, words in statements:
        reader.note_rule(place, words)
    for place, words in statements:
        reader.read(place, words)
    if reader.tree.top is None:
        raise InputError(file, "names no top event.", 'Start it with: toplevel "NAME";')
    reader.settle_dormancy()
    return reader.tree


def _statements(text: str, file: str) -> Iterator[tuple[str, list[str]]]:
    words: list[str] = []
    line, place = 1, file
    for count, token in enumerate(_TOKEN.finditer(text)):
        if count >= 2 * MAX_WORDS:  # each is followed by a space
            raise too_many_words(file)
        if token.lastgroup == "stray":
            cause = "a quotation mark or a comment is not closed."
            raise InputError(f"{file}, line {line}", cause, "Close it.")
        if token.lastgroup in ("quoted", "word"):
            place = place if words else f"{file}, line {line}"
            words.append(token[token.lastgroup])
        elif token.lastgroup == "end" and words:
            yield place, words
            words = []
        line += token[0].count("\n")
    if words:
        yield place, words


def _number(word: str, place: str, most: float = float("inf"), signed: bool = False) -> float:
    key, _, text = (each.strip(' \t\n"') for each in word.partition("="))
    above, slash, below = text.partition("/")
    try:
        value = float(above) / (float(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = float("nan")
    if not (isfinite(value) and (signed or 0 <= value <= most)):
        wanted = "a number" if signed else f"a number from 0 {'to 1' if most == 1 else 'up'}"
        raise InputError(place, f"'{text}' is not a value for '{key}'.", f"Give {wanted}.")
    return value


@dataclass
class _GalileoReader:
    tree: FaultTree
    rules: dict[str, str] = field(default_factory=dict)
    """The kind of each dependency and restriction, known before the gates are read."""
    spares: dict[str, str] = field(default_factory=dict)
    without_dormancy: set[str] = field(default_factory=set)

    def note_rule(self, place: str, words: list[str]) -> None:
        if len(words) < 2:
            cause = f"'{words[0]}' is neither a gate nor an event."
            raise InputError(place, cause, "Follow it with a gate's kind and inputs, or 'lambda='.")
        if match := re.fullmatch(r"(seq|mutex|fdep)|(pdep)\s*=.*", words[1].lower()):
            self.rules[words[0]] = match[1] or match[2]

    def read(self, place: str, words: list[str]) -> None:
        name, kind = words[0], words[1].lower()
        if name.lower() == "toplevel":
            if len(words) > 2 or self.tree.top is not None:
                fix = "Keep one 'toplevel', with one name and a semicolon after it."
                raise InputError(place, "there is more than one top event.", fix)
            self.tree.top = words[1]
        elif name == "param" and len(words) == 2 and "=" not in kind:
            cause = f"the parameter '{words[1]}' has no value."
            raise InputError(place, cause, "Remove 'param', and write numbers in its place.")
        elif "=" in kind and name not in self.rules and not _PRIORITY.fullmatch(kind):
            self.tree.add(name, _event(name, words[1:], place), place)
            if not any(word.lower().startswith("dorm") for word in words[1:]):
                self.without_dormancy.add(name)
        else:
            self._gate(name, kind, self._inputs(name, words[2:], place), place)

    def _inputs(self, name: str, inputs: list[str], place: str) -> list[str]:
        """Return a gate's inputs without dependencies, which are listed only to be drawn there."""
        for each in inputs:
            if self.rules.get(each) == "mutex":
                cause = f"the mutex '{each}' is an input of '{name}', but has no output."
                raise InputError(place, cause, "Remove it from the inputs; it applies anyway.")
        if not (kept := [each for each in inputs if self.rules.get(each) not in ("fdep", "pdep")]):
            raise InputError(place, f"'{name}' has no input that can fail.", "Give it one.")
        return kept

    def _gate(self, name: str, kind: str, inputs: list[str], place: str) -> None:
        add, listed = self.tree.add, tuple(inputs)
        if kind in ("and", "or"):
            add(name, Gate(kind, listed), place)  # type: ignore[arg-type]
        elif vote := re.fullmatch(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", kind):
            if vote[2] and int(vote[2]) != len(inputs):
                cause = f"'{name}' is {kind}, but has {len(inputs)} inputs."
                raise InputError(place, cause, "Correct the count or the inputs.")
            add(name, Gate("atleast", listed, int(vote[1] or vote[3])), place)
        elif priority := _PRIORITY.fullmatch(kind):
            add(name, DynamicGate(priority[1], listed, bool(priority[3])), place)  # type: ignore[arg-type]
        elif kind in _SPARES:
            self.spares[add(name, DynamicGate("spare", listed), place)] = kind
        elif kind == "seq":
            self.tree.add_sequence(name, listed, place)
        elif kind == "mutex":
            add(name, Rule("exclusion", listed), place)
        elif name in self.rules:
            probability = 1.0 if kind == "fdep" else _number(kind, place, 1)
            add(name, Rule("dependency", listed, probability), place)
        else:
            cause = f"'{kind}' is not a kind of gate that can be solved."
            raise InputError(place, cause, suggest(kind, _KINDS))

    def settle_dormancy(self) -> None:
        """Make an event that states no dormancy cold, if it waits for cold spare gates alone."""
        events = self.tree.events
        waiting: dict[bool, set[str]] = {True: set(), False: set()}
        for name, kind in self.spares.items():
            waiting[kind == "csp"].update(reachable(self.tree.inputs(name)[1:], self.tree.inputs))
        for name in (waiting[True] - waiting[False]) & self.without_dormancy:
            events[name] = replace(events[name], dormancy=0.0)
        for name, kind in self.spares.items():
            stated = [events.get(each) for each in self.tree.inputs(name)[1:]]
            usual = _SPARES[kind]
            if usual is not None and any(each and each.dormancy != usual for each in stated):
                self.tree.notes.append(
                    f"'{name}' is a {kind} gate, but not all of its spares have dorm={usual}. Each "
                    "event's own 'dorm' is used."
                )


def _event(name: str, words: list[str], place: str) -> Event:
    known = {"dorm", *_NEUTRAL}.union(*_LAWS)
    values: dict[str, float] = {}
    for word in words:
        key = word.partition("=")[0].strip().lower()
        if key not in known or "=" not in word or key in values:
            cause = f"'{key}' is given twice." if key in values else f"'{word}' is not supported."
            fix = f"End each statement with a semicolon. {suggest(key, sorted(known))}"
            raise InputError(place, cause, fix)
        most = 1 if key == "prob" else float("inf")
        values[key] = _number(word, place, most, signed=key == "mean")
    for key, neutral in _NEUTRAL.items():
        if values.pop(key, neutral) != neutral:
            fix = "Remove it. Tests and repairs belong in the site file and its maintenance log."
            raise InputError(place, f"'{key}' on the event '{name}' is not supported.", fix)
    if values.get("prob") == 0 and "lambda" in values:  # some tools write both, and zero one
        del values["prob"]
    elif values.get("lambda") == 0 and "prob" in values:
        del values["lambda"]
    dormancy, phases = values.pop("dorm", 1.0), values.get("phases", 1)
    if set(values) not in _LAWS:
        raise InputError(
            place,
            f"the event '{name}' has {' and '.join(values) or 'no law of failure'}.",
            "Give 'lambda' (with 'phases' for Erlang), 'prob', 'shape' with 'rate' for Weibull, or "
            "'mean' with 'stddev' for log-normal.",
        )
    if phases % 1 or not 1 <= phases <= MAX_PHASES:
        fix = f"Give a whole number from 1 to {MAX_PHASES}."
        raise InputError(place, f"'{name}' has {phases:g} phases.", fix)
    return Event(_law(values), dormancy=dormancy, phases=int(phases))


def _law(values: dict[str, float]) -> Expression:
    if "lambda" in values:
        return Formula("exponential", (values["lambda"], TIME))
    if "shape" in values:  # Storm calls the scale 'rate'
        return Formula("Weibull", (values["rate"], values["shape"], 0.0, TIME))
    if "mean" in values:
        return Formula("lognormal", (values["mean"], values["stddev"], TIME), function=lognormal)
    return values["prob"]
