"""Reads the LOPA scenarios of an Open-PHA study (.opha).

The format is as Kenexis describes it in open-pha-format-review.md, in its Software-Utilities.
"""

import html
import json
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskcore.data.names import fold
from riskcore.errors import InputError
from riskcore.starter.lopa.study import (
    Ipl,
    Study,
    StudyScenario,
    UnreadableError,
    checked_frequency,
    checked_probability,
    differs,
    parse_number,
    parse_sil,
)

Record = dict[str, Any]

_UNSET = ("", "null", "empty")
_CATEGORIES = ("Safety", "Environment", "Asset", "Community", "Reputation")


def read_open_pha(text: str, file: str) -> Study:
    """Read a study in either of its trees: causes with consequences, or the other way round."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = f"is not a whole Open-PHA study ({getattr(error, 'msg', 'it is too deep')})."
        raise InputError(file, cause, "Save it again from Open-PHA, unencrypted.") from None
    if not isinstance(document, dict) or not _records(document, "Nodes"):
        cause = "has no nodes, so it is no Open-PHA study, or an empty or encrypted one."
        raise InputError(file, cause, "Save it again from Open-PHA, unencrypted.")
    study = Study(_text(_part(document, "Overview"), "Study_Name"))
    reader = _Reader(
        study,
        by_credits=_text(_part(document, "Settings"), "Lopa_Mode") == "Implicit",
        document=document,
    )
    for node in _records(document, "Nodes"):
        for deviation in _records(node, "Deviations"):
            for pair in _pairs(deviation):
                reader.add(Path(file).name, node, deviation, *pair)
    reader.check_sums()
    measure = "credits" if reader.by_credits else "frequencies and PFDs"
    study.decisions.insert(0, f"{file}: read as an Open-PHA study in {measure}.")
    return study


def _part(record: Record, key: str) -> Record:
    value = record.get(key)
    return value if isinstance(value, dict) else {}


def _records(record: Record, key: str) -> list[Record]:
    """Return a list's records, without the blank one that stands for none."""
    value = record.get(key)
    records = [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []
    return [r for r in records if any(_text(r, name) or _records(r, name) for name in r)]


def _text(record: Record, *keys: str) -> str:
    """Return the first of these fields that is set."""
    for key in keys:
        value = record.get(key)
        text = str(value).lower() if isinstance(value, bool) else value
        if isinstance(text, str | int | float) and str(text).strip() not in _UNSET:
            return " ".join(html.unescape(str(text)).split())
    return ""


def _pairs(deviation: Record) -> Iterator[tuple[Record, Record]]:
    for cause in _records(deviation, "Causes"):
        for consequence in _records(cause, "Consequences") or [{}]:
            yield cause, consequence
    for consequence in _records(deviation, "Consequences"):
        for cause in _records(consequence, "Causes") or [{}]:
            yield cause, consequence


@dataclass
class _Reader:
    study: Study
    by_credits: bool
    document: Record
    _libraries: dict[str, dict[str, Record]] = field(default_factory=dict)
    _stated_sums: dict[Hashable, float] = field(default_factory=dict)

    def _find(self, library: str, key: str) -> Record:
        """Return the record of this ID in one of the study's lists, or an empty one."""
        if library not in self._libraries:
            listed = _records(self.document, library)
            listed += _records(_part(self.document, "Risk_Criteria"), library)
            self._libraries[library] = {_text(each, "ID"): each for each in listed}
        return self._libraries[library].get(key, {}) if key else {}

    def _is_shown(self, *path: str) -> bool:
        """Tell whether a column is visible, as it must be for Open-PHA to count its factors."""
        shown = _part(_part(self.document, "Settings"), "Column_Visibility")
        for key in path[:-1]:
            shown = _part(shown, f"{key}_Children")
        return _text(shown, path[-1]) != "false"

    def add(
        self, file: str, node: Record, deviation: Record, cause: Record, result: Record
    ) -> None:
        names = _text(node, "Node_Description"), _text(cause, "Cause"), _text(result, "Consequence")
        if not any(names[1:]):
            return
        path = (names[0], _text(deviation, "Deviation"), names[1] or names[2])
        place = f"{file}, {' > '.join(name[:60] for name in path if name)}"
        try:
            if any(_text(each, "Disabled") == "true" for each in (node, deviation, cause, result)):
                raise UnreadableError("it is disabled")
            frequency = self._frequency(cause)
            if _text(result, "Lopa_Required") == "false":
                raise UnreadableError(f"'{names[2][:60]}' is not on the study's LOPA worksheet")
            categories = [each for each in _CATEGORIES if _text(result, f"Tmel_{each}")]
            scenarios = []
            for category in categories if categories and "Causes" in result else ["Safety"]:
                scenario = StudyScenario(place, *names, frequency, event=id(cause))
                scenario.category = category if categories not in ([], ["Safety"]) else ""
                self._add_factors(scenario, cause, result, category)
                self._add_findings(scenario, cause, result, category)
                scenarios.append(scenario)
        except UnreadableError as error:
            self.study.not_imported.append((place, str(error)))
        else:
            self.study.scenarios += scenarios

    def check_sums(self) -> None:
        """Warn where the study's result for a consequence is not the sum of its causes."""
        for key, stated in self._stated_sums.items():
            causes = [each for each in self.study.scenarios if each.summed_in == key]
            total = sum(each.mitigated_frequency for each in causes)
            if causes and differs(stated, total):
                self.study.warnings.append(
                    f"{causes[0].place}: the study's result for '{causes[0].outcome}' is "
                    f"{stated:.3g} a year, but the causes that were read give {total:.3g}."
                )

    def _frequency(self, cause: Record) -> float:
        likelihood = self._find("Likelihoods", _text(cause, "Likelihood_ID"))
        if not (text := _text(likelihood if self.by_credits else cause, "Frequency")):
            raise UnreadableError("the cause has no frequency")
        return checked_frequency(parse_number(text, "."), "the cause's frequency")

    def _add_factors(
        self, scenario: StudyScenario, cause: Record, result: Record, category: str
    ) -> None:
        """Add the enabling events, modifiers and IPLs that stand in visible columns."""
        by_cause = "Causes" not in result
        outer = ("Nodes", "Deviations", "Causes" if by_cause else "Consequences")
        inner = (*outer, "Consequences" if by_cause else "Causes")
        of_cause, of_result = (outer, inner) if by_cause else (inner, outer)
        for listed, holder, path, prefix in (
            (scenario.enabling, cause, (*of_cause, "Enabling_Events"), "EE"),
            (scenario.modifiers, result, (*of_result, "Conditional_Modifiers"), "CM"),
            (scenario.modifiers, result, (*of_result, f"Conditional_Modifiers_{category}"), "CM"),
        ):
            key = f"{prefix}_Credit" if self.by_credits else f"{prefix}_Probability"
            for each in _records(holder, path[-1]):
                name = _text(each, f"{prefix}_Description")
                if not name and not _text(each, key):
                    continue
                if not (self._is_shown(*path) and self._is_shown(*path, key)):
                    self.study.decide(f"'{name}' earns no credit, since its column is hidden.")
                elif (value := self._credit(scenario, each, key, name)) < 1:
                    listed.append((name or "unnamed", value))
        for reference in _records(result, "Safeguard_IDs") + _records(cause, "Safeguard_IDs"):
            shown = self._is_shown(*inner, "Safeguard_IDs")
            self._add_safeguard(scenario, _text(reference, "ID"), shown)

    def _add_findings(
        self, scenario: StudyScenario, cause: Record, result: Record, category: str
    ) -> None:
        """Add the target, the study's result, the severity, the SIL and the recommendations."""
        if target := _text(result, f"Tmel_{category}", "Tmel"):
            scenario.target = checked_frequency(parse_number(target, "."), "the target")
        stated = parse_number(_text(result, f"Mel_{category}", "Mel") or "0", ".")
        if "Causes" in result:
            scenario.summed_in = (id(result), category)
            self._stated_sums[scenario.summed_in] = stated
        else:
            scenario.stated_result = stated
        severity = _text(result, f"{category}_Severity_ID", "Consequence_Severity_ID")
        scenario.severity = _text(self._find("Severities", severity), "RM_Description", "Code")
        sil = _text(result, f"Recommended_Sil_{category}", "Recommended_Sil")
        scenario.required_sil = parse_sil(sil)
        for kind in ("Lopa_Recommendation", "Pha_Recommendation"):
            for each in _records(result, f"{kind}_IDs") + _records(cause, f"{kind}_IDs"):
                if text := _text(self._find(f"{kind}s", _text(each, "ID")), kind):
                    scenario.recommendations.append(text)

    def _add_safeguard(self, scenario: StudyScenario, key: str, shown: bool) -> None:
        if not (safeguard := self._find("Safeguards", key)):
            raise UnreadableError(f"its safeguard '{key[:40]}' is not in the study")
        words, tag = _text(safeguard, "Safeguard"), _text(safeguard, "Ipl_Tag")
        name = f"{tag} {words}".strip() if tag not in words else words
        measure = "Ipl_Credit" if self.by_credits else "Pfd"
        if _text(safeguard, "Is_Ipl") != "true" or _text(safeguard, "Disabled") == "true":
            self.study.decide(f"'{name}' earns no credit, since it is not marked as an IPL in use.")
        elif not (shown and self._is_shown("Safeguards", measure)):
            self.study.decide(f"'{name}' earns no credit, since its column is hidden.")
        elif (pfd := self._credit(scenario, safeguard, measure, name)) < 1:
            sil = parse_sil(_text(safeguard, "Selected_Sil"))
            scenario.ipls.append(Ipl(name or "IPL", pfd, fold(tag) or key, required_sil=sil))

    def _credit(self, scenario: StudyScenario, record: Record, key: str, name: str) -> float:
        """Return a factor's probability, or 1 with a warning if the study gives none."""
        if not (text := _text(record, key)):
            self.study.warnings.append(f"{scenario.place}: '{name}' has no value, so no credit.")
            return 1.0
        value = parse_number(text, ".")
        if self.by_credits:
            value = 10.0 ** -max(min(value, 99), -1)
        return checked_probability(value, f"'{name}'")
