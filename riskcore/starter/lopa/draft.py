"""Writes a LOPA study as a site file that runs at once, with placeholders for the costs."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from riskcore._encoding import read_text
from riskcore._text import Identifiers, spreadsheet_csv
from riskcore.config.placeholders import PLACEHOLDER_COSTS
from riskcore.data.inspection import SourceSettings, file_source
from riskcore.errors import InputError
from riskcore.starter.draft import DraftedData
from riskcore.starter.lopa.open_pha import read_open_pha
from riskcore.starter.lopa.roles import Role
from riskcore.starter.lopa.study import Ipl, Study, StudyScenario
from riskcore.starter.lopa.worksheet import read_worksheet
from riskcore.starter.writing import render, slug

_MAX_STUDY_BYTES = 64 * 2**20
_MAX_ID = 40
_MAX_REASONS = 10


@dataclass(frozen=True)
class _Scenario:
    stated: StudyScenario
    steps: list[str]
    end_states: dict[str, dict[str, object]]
    more_keys: dict[str, object]
    """Those that link it to others, or keep what the study says of it."""


@dataclass
class _Unit:
    """One node of the study."""

    id: str
    node: str
    barriers: dict[str, Ipl] = field(default_factory=dict)
    bases: dict[str, str] = field(default_factory=dict)
    required_sils: dict[str, int] = field(default_factory=dict)
    set_points: dict[str, dict[str, float]] = field(default_factory=dict)
    losses: dict[str, str] = field(default_factory=dict)
    scenarios: dict[str, _Scenario] = field(default_factory=dict)
    _barrier_ids: Identifiers = field(default_factory=lambda: _identifiers("ipl"))
    _loss_ids: Identifiers = field(default_factory=lambda: _identifiers("consequence"))
    _scenario_ids: Identifiers = field(default_factory=lambda: _identifiers("scenario"))
    _cause_ids: Identifiers = field(default_factory=lambda: _identifiers("cause"))
    _sum_ids: Identifiers = field(default_factory=lambda: _identifiers("consequence"))

    def add(self, stated: StudyScenario, sharing: Counter[object], warnings: list[str]) -> None:
        """Add a scenario. `sharing` counts the study's scenarios of each event and each sum."""
        name = f"{stated.cause or stated.consequence} {stated.category}"
        key = self._scenario_ids.of(name, key=len(self.scenarios))
        steps = [
            self._barrier(ipl, (key, n), stated, warnings) for n, ipl in enumerate(stated.ipls)
        ]
        for twice in dict.fromkeys(step for step in steps if steps.count(step) > 1):
            warnings.append(
                f"{stated.place}: '{self.barriers[twice].name}' is credited twice. It can fail "
                "only once, so the report's frequency is higher than the study's."
            )
        for step, ipl in zip(steps, stated.ipls, strict=True):
            if sil := ipl.required_sil or _sil_asked_of(ipl, stated):
                self.required_sils[step] = max(sil, self.required_sils.get(step, 0))
            if (trigger := stated.trigger) and ipl in trigger.set_points:
                self.set_points.setdefault(step, {})[trigger.variable] = trigger.set_points[ipl]
        loss = self._loss_ids.of(f"{stated.category} {stated.consequence}".strip())
        self.losses[loss] = stated.outcome
        states = _identifiers("stopped")
        worst = states.of(loss)
        end_states: dict[str, dict[str, object]] = {
            states.of(f"stopped_by_{step}", key=n): {
                "name": f"Stopped by {self.barriers[step].name}",
                "losses": [],
            }
            for n, step in enumerate(steps)
        }
        end_states[worst] = {"name": stated.outcome, "losses": [loss]}
        keys: dict[str, object] = {"number": stated.number, "basis": _basis(stated)}
        if sharing[stated.event] > 1:
            keys["cause"] = self._cause_ids.of(stated.cause, key=stated.event)
        if sharing[stated.summed_in] > 1:
            keys["consequence"] = self._sum_ids.of(loss, key=stated.summed_in)
        keys["severity"] = stated.severity
        keys["required_sil"] = stated.required_sil
        keys["recommendations"] = stated.recommendations
        self.scenarios[key] = _Scenario(stated, steps, end_states, keys)

    def _barrier(
        self, ipl: Ipl, mention: tuple[str, int], stated: StudyScenario, warnings: list[str]
    ) -> str:
        """Return the id of an IPL. All its mentions with one PFD are one barrier."""
        key = self._barrier_ids.of(ipl.name, key=(ipl.identity or mention, ipl.pfd))
        if key not in self.barriers:
            others = [
                b.pfd for b in self.barriers.values() if ipl.identity and b.identity == ipl.identity
            ]
            if others:
                warnings.append(
                    f"{stated.place}: '{ipl.name}' has a PFD of {ipl.pfd:g} here, and "
                    f"{others[0]:g} elsewhere. They are drafted as two barriers; if they are one, "
                    "keep one."
                )
            self.barriers[key] = ipl
            self.bases[key] = _basis(stated)
        return key


def _basis(stated: StudyScenario) -> str:
    return f"LOPA study, {stated.place}"


def _sil_asked_of(ipl: Ipl, scenario: StudyScenario) -> int | None:
    """Return a scenario's required SIL if it is that of this IPL, and not of a SIF yet to come."""
    sil = scenario.required_sil
    if not sil or [each for each in scenario.ipls if each.is_sif] != [ipl]:
        return None
    if not scenario.target:
        return sil if ipl.pfd <= 10.0**-sil else None
    gap = scenario.mitigated_frequency / scenario.target
    fills_the_gap_without_it = 10**sil <= round(gap / ipl.pfd) < 10 ** (sil + 1)
    return sil if round(gap, 6) <= 1 or (fills_the_gap_without_it and gap < 10**sil) else None


def _identifiers(otherwise: str) -> Identifiers:
    def spelling(name: str) -> str:
        words = slug(name).lower()
        return (words if len(words) <= _MAX_ID else words[:_MAX_ID].rpartition("_")[0]) or otherwise

    return Identifiers(spelling=spelling, ignore_case=True)


def read_study(
    path: Path,
    settings: SourceSettings,
    roles: Mapping[str, Role],
    per_year: Mapping[str, float] = {},
) -> Study:
    """Read a worksheet or an Open-PHA study, and check each result against the study's own."""
    if _is_json(path):
        study = read_open_pha(read_text(path, max_bytes=_MAX_STUDY_BYTES), str(path))
    else:
        study = read_worksheet(file_source(path, settings), roles, per_year)
    if not study.scenarios:
        reasons = "".join(f"\n  {at}: {why}" for at, why in study.not_imported[:_MAX_REASONS])
        fix = "Correct the rows, or give columns their roles with --column."
        raise InputError(str(path), f"has no scenario that can be imported.{reasons}", fix)
    study.warnings += [
        f"{each.place}: the study's result is {each.stated_result:.3g} a year, but what was read "
        f"gives {each.mitigated_frequency:.3g}. Check that no column was missed, and the study."
        for each in study.scenarios
        if each.disagrees
    ]
    return study


def calculations(study: Study) -> list[str]:
    """Word each scenario's product as it was read, and each sum of causes, against the target."""

    def against(result: float, target: float | None) -> str:
        verdict = "misses" if target and round(result / target, 9) > 1 else "meets"
        held = f"which {verdict} the target of {target:.3g}" if target else "with no target"
        return f"= {result:.3g} a year, {held}"

    lines = []
    sums = study.sums()
    summed = {group[0].summed_in for group in sums}
    for each in study.scenarios:
        factors = [*each.enabling, *each.modifiers, *((ipl.name, ipl.pfd) for ipl in each.ipls)]
        product = "".join(f" × {value:.3g} ({name})" for name, value in factors)
        result = against(each.mitigated_frequency, each.target)
        if each.summed_in in summed:
            result = f"= {each.mitigated_frequency:.3g} a year, which is part of a sum"
        number = f" (no. {each.number})" if each.number else ""
        lines.append(f"{each.place}{number}: {': '.join(filter(None, (each.cause, each.outcome)))}")
        lines.append(f"  {each.frequency:.3g} a year{product} {result}")
    for group in sums:
        results = [each.mitigated_frequency for each in group]
        terms = " + ".join(f"{result:.3g}" for result in results)
        lines.append(f"All causes of '{group[0].outcome}':")
        lines.append(f"  {terms} {against(sum(results), group[0].target)}")
    return lines


def study_lines(study: Study) -> list[str]:
    """Word how a study was read, what was left out of it, and its warnings."""
    return [
        *study.decisions,
        *calculations(study),
        *(f"Not imported: {place}: {why}." for place, why in study.not_imported),
        *(f"Warning: {warning}" for warning in study.warnings),
    ]


def _is_json(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(64).replace(b"\0", b"")
    except OSError:
        return False  # the worksheet's reader words the error
    return path.suffix.lower() == ".opha" or bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*\{", start))


def _units(study: Study, warnings: list[str]) -> list[_Unit]:
    units: dict[str, _Unit] = {}
    ids = _identifiers("unit")
    links = (link for each in study.scenarios for link in (each.event, each.summed_in))
    sharing: Counter[object] = Counter(filter(None, links))
    for scenario in study.scenarios:
        if scenario.node not in units:
            units[scenario.node] = _Unit(ids.of(scenario.node), scenario.node)
        units[scenario.node].add(scenario, sharing, warnings)
    return list(units.values())


def draft_files(
    study: Study, output: Path, timezone: str | None, data: DraftedData | None = None
) -> dict[str, bytes]:
    """Return any action list and then the site file, by their names."""
    files = {}
    if actions := draft_actions(study):
        files[f"{slug(output.stem) or 'site'}-actions.csv"] = actions
    listed = next(iter(files), "")
    return files | {output.name: draft_site(study, output, timezone, listed, data).encode()}


def draft_site(
    study: Study,
    output: Path,
    timezone: str | None,
    actions: str = "",
    data: DraftedData | None = None,
) -> str:
    """Return the text of a site file with a unit for each node. Its warnings go to `study`.

    `actions` names the file of the action list, if there is one. `data` is the export in which
    scenarios have their triggers.
    """
    units = _units(study, study.warnings)
    folder = output.resolve().parent.name if output.stem == "site" else output.stem
    return render(
        "lopa/site.yaml.j2",
        id=slug(folder).replace("_", "-") or "site",
        file=output.name,
        timezone=timezone or "UTC",
        study=study,
        units=units,
        actions=actions,
        data=data,
        cost=PLACEHOLDER_COSTS["asset"],
        numbered=_numbered,
    )


def draft_actions(study: Study) -> bytes | None:
    """Return an action list as CSV, with a row for each of a unit's recommendations, if any."""
    tied: dict[tuple[str, str], list[str]] = {}
    for unit in _units(study, []):
        for key, scenario in unit.scenarios.items():
            for text in scenario.stated.recommendations:
                tied.setdefault((unit.id, text), []).append(key)
    rows = [
        [f"A{number}", text, "", "", "", unit_id, "; ".join(keys)]
        for number, ((unit_id, text), keys) in enumerate(tied.items(), start=1)
    ]
    headings = ["id", "action", "owner", "due", "closed", "unit", "scenario"]
    return spreadsheet_csv([headings, *rows]) if rows else None


def _numbered(factors: list[tuple[str, float]]) -> dict[str, float]:
    """Key factors by name, numbering any name that recurs."""
    names = Identifiers(spelling=lambda name: name[:200])
    return {names.of(name, key=n): value for n, (name, value) in enumerate(factors)}
