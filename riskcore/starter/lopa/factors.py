"""Credits a scenario with the enabling conditions, modifiers and IPLs that its rows give it."""

import re
from dataclasses import dataclass, replace

from riskcore.data.formats.grid import Row
from riskcore.data.names import split_unit
from riskcore.data.parsing.cells import displayed
from riskcore.starter.loops import loop_tags
from riskcore.starter.lopa.cells import answer, identity, items, name_and_value
from riskcore.starter.lopa.columns import Columns, Factor
from riskcore.starter.lopa.roles import NOT_IN_PLACE, Role, plain
from riskcore.starter.lopa.study import (
    Ipl,
    Study,
    StudyScenario,
    UnreadableError,
    checked_probability,
    is_blank,
    parse_number,
)

_SIF = re.compile(r"\bsi[fs](?![a-z])|\bsil ?\d|safety instrumented")
_DENIAL = re.compile(r"not an ipl|no credit|not credited|not independent", re.IGNORECASE)
_ANOTHER_VALUE = re.compile(r"(?<![\w.])(?:0[.,]\d+|\dE-\d)\b(?! ?(?:m?bar|psi|[kM]Pa|m\b))")


@dataclass
class FactorReader:
    """Reads the factors of one table."""

    columns: Columns
    decimal_mark: str | None
    study: Study

    def add_factors(self, scenario: StudyScenario, rows: list[Row]) -> None:
        seen = set()
        for row in rows:
            added: list[tuple[Factor, int]] = []
            for index, factor in enumerate(self.columns.factors):
                cells = (index, *(row[n] for n in factor.own))
                if cells not in seen:  # a merged cell repeats in each row
                    seen.add(cells)
                    count = len(scenario.ipls)
                    self._add(scenario, factor, row)
                    added += [(factor, at) for at in range(count, len(scenario.ipls))]
            for n in [*self.columns.of(Role.TAG), *self.columns.of(Role.SET_POINT)]:
                owners = self.columns.owners(n)
                if positions := [at for factor, at in added if factor in owners]:
                    self._add_details(scenario, positions, row, n)

    def _add_details(self, scenario: StudyScenario, positions: list[int], row: Row, n: int) -> None:
        """Give each tag or set point in a cell to the IPL at one of `positions` that it is of."""
        heading = self.columns.headings[n]
        listed = [item.strip() for item in re.split(r"[\n\r;]", row[n]) if item.strip()]
        safeguards = sum(len(self._named_values(f, row)) for f in self.columns.owners(n))
        for index, item in enumerate(listed):
            named = [at for at in positions if scenario.ipls[at].identity == identity(item)]
            if not named and len(listed) == len(positions) == safeguards:
                named = [positions[index]]
            if is_blank(item) or (self.columns.roles[n] is Role.TAG and not loop_tags(item)):
                continue
            if len(named) != 1:
                scenario.doubts.append(f"it is not clear whose '{heading}' is '{item[:60]}'.")
                continue
            ipl = scenario.ipls[named[0]]
            if self.columns.roles[n] is Role.SET_POINT:
                both = "; ".join(filter(None, (ipl.set_point_cell, item)))
                ipl = replace(ipl, set_point_cell=both, set_point_unit=split_unit(heading)[1])
            elif not loop_tags(ipl.name):
                name = f"{ipl.name} {item}"
                ipl = replace(ipl, name=name, identity=identity(name))
            scenario.ipls[named[0]] = ipl

    def _add(self, scenario: StudyScenario, factor: Factor, row: Row) -> None:
        pairs = self._named_values(factor, row)
        for index, (name, text) in enumerate(pairs):
            what = f"'{name or factor.heading}'"
            if factor.value is None and text and _ANOTHER_VALUE.search(name):
                warning = f"{scenario.place}: of {what} and {text}, only the last value counts."
                self.study.warnings.append(warning)
            if why := self._why_no_ipl(factor, row, name, index, len(pairs)):
                self.study.decide(f"{scenario.place}: {what} earns no credit, since {why}.")
            elif is_blank(text):
                self.study.warnings.append(f"{scenario.place}: {what} has no value, so no credit.")
            elif (value := self._probability(factor, text, what)) == 1:
                continue
            elif factor.role is Role.IPL:
                is_sif = bool(_SIF.search(plain(f"{factor.heading} {name}")))
                scenario.ipls.append(Ipl(name or factor.heading, value, identity(name), is_sif))
            else:
                listed = scenario.enabling if factor.role is Role.ENABLING else scenario.modifiers
                listed.append((name or factor.heading, value))

    def _why_no_ipl(self, factor: Factor, row: Row, name: str, index: int, count: int) -> str:
        """Return why one of the `count` safeguards in a cell earns no credit, or nothing."""
        if factor.role is not Role.IPL:
            return ""
        for n in factor.credited:
            answers = items(row[n]) or [""]
            for said in [answers[index]] if len(answers) == count else answers:
                if not answer(said) and not re.fullmatch(r"[xX]|[0.,]*[1-9][\d.,]*", said):
                    return f"'{self.columns.headings[n]}' does not say yes"
        if re.search(NOT_IN_PLACE, plain(name)):
            return "its name says that it is no IPL in place"
        remarks = (row[n] for n in self.columns.of(None, Role.IGNORE) if n > factor.names[0])
        if len(self.columns.ipls) == count == 1 and any(map(_DENIAL.match, remarks)):
            return "a remark in its row says so"
        written = row[factor.names[0]]
        if factor.value is not None and written and not name and not answer(written):
            return f"it is given as '{written}'"
        return ""

    def _named_values(self, factor: Factor, row: Row) -> list[tuple[str, str]]:
        """Return each name with its value. One cell may list several."""
        names = [row[n] for n in factor.names if not is_blank(row[n])]
        if factor.value is None:
            of_ipl = factor.role is Role.IPL
            listed = [item for name in names for item in items(name)]
            pairs = [name_and_value(item, of_ipl=of_ipl) for item in listed]
            if sum(bool(value) for _, value in pairs) > 1 or not pairs or ";" in names[0]:
                return pairs
            words = " ".join(name for name, _ in pairs if name)
            return [(words, "".join(value for _, value in pairs))]
        names = [name for name in names if " " in name or answer(name) is None]
        values = [item for item in items(row[factor.value]) if not is_blank(item)]
        if len(values) < 2:
            words = " ".join(displayed(" ".join(names)).split())
            return [(words, "".join(values))] if names or values else []
        lines = items("".join(names[:1]))
        if len(lines) != len(values):
            raise UnreadableError(
                f"'{factor.heading}' has {len(lines)} names but {len(values)} values"
            )
        return list(zip(lines, values, strict=True))

    def _probability(self, factor: Factor, text: str, what: str) -> float:
        value = parse_number(text, self.decimal_mark)
        if factor.measure is Role.RRF:
            if value < 1:
                raise UnreadableError(f"{what} has a risk reduction factor under 1")
            return 1 / value
        if factor.measure is Role.CREDITS:
            return checked_probability(10.0 ** -min(abs(value), 99), what)
        if "%" in self.columns.headings[factor.own[-1]] and "%" not in text:
            if value <= 1:  # a spreadsheet stores 70% as 0.7
                raise UnreadableError(f"{what} could be {value:g}% or {100 * value:g}%")
            value /= 100
        return checked_probability(value, what)
