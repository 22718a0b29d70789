"""Refuses a worksheet whose columns can be read in two ways, and names the options that choose."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from riskcore.errors import InputError
from riskcore.starter.lopa.cells import answer, items, name_and_value
from riskcore.starter.lopa.columns import Columns, Factor
from riskcore.starter.lopa.frequency import states_unit
from riskcore.starter.lopa.roles import NO_LAYER, NOT_IN_PLACE, OFTEN, VALUES, Role, plain
from riskcore.starter.lopa.study import StudyScenario, UnreadableError, differs, parse_number

_MAX_CREDITS = 4  # those of SIL 4
_MIN_UNNAMED_PFD = 1e-4  # a smaller number under no layer's name is more likely a result
_RANKED = re.compile(
    r"\b(?:log(?:10)?|exp\w*|index|factor|class|level|score|rating|code|band)\b|"
    r"(?:10|1e)\W{0,3}[a-z]\b(?<!/[ah])|\b[01] ?(?:-|to) ?\d\b"
)
_GENERAL = re.compile(
    r"\b(?:ipls?|cms?|pfd[a-z]*|rrf|by|of|for|from|the|independent|risk|reduction|factors?)\b|\W|"
    r"protecti\w+|layers?|safeguards?|credits?|conditional|modifiers?|probabilit\w+|existing|value"
)
_MEANING = {
    Role.FREQUENCY: "initiating events a year",
    Role.FREQUENCY_EXPONENT: "exponents, 2 for 0.01 a year",
    Role.RETURN_PERIOD: "years between events",
    Role.COUNT: "numbers that multiply the frequency",
    Role.MODIFIER: "probabilities of a conditional modifier",
    Role.CREDITED: "whether the safeguard beside it is an IPL",
    Role.PFD: "PFDs or probabilities that earn credit",
    Role.RRF: "risk reduction factors of a layer in place",
    Role.CREDITS: "credits, 2 for a PFD of 0.01",
    Role.TARGET: "the tolerable frequency a year",
    Role.TARGET_EXPONENT: "exponents, 5 for 1e-5 a year",
    Role.MITIGATED: "the study's result",
    Role.IGNORE: "nothing to import",
}


@dataclass
class Doubts:
    """The doubts about one table. A column whose role the user gave is never in doubt."""

    place: str
    columns: Columns
    decimal_mark: str | None
    _found: dict[int, tuple[str, tuple[Role, ...]]] = field(default_factory=dict)

    def check_columns(self) -> None:
        """Raise `InputError` unless headings and cells agree on what each column holds."""
        self._check_frequencies()
        for factor in self.columns.factors:
            self._check_measure(factor)
            self._check_is_factor(factor)
        for n in self.columns.of(None, Role.IGNORE, *VALUES):
            if n not in self.columns.used:
                self._check_unused(n)
        self._refuse()

    def check_results(self, scenarios: list[StudyScenario]) -> list[str]:
        """Raise `InputError` if the results put a column in doubt. Return the lesser doubts."""
        columns = self.columns
        checked = [each for each in scenarios if each.stated_result]
        if checked and not any(each.disagrees for each in checked):
            return []
        if columns.ipls:
            self._check_just_enough(columns.ipls[-1], scenarios)
        warnings = []
        start = columns.single[Role.FREQUENCY]
        ends = [n for factor in columns.factors for n in factor.own] + columns.of(Role.MITIGATED)
        for n in set(columns.of(None, Role.PFD)) - columns.used - columns.stated.keys():
            numbers = self._numbers(n)
            if start < n <= max(ends, default=start) + 1 and any(0 < x < 1 for x in numbers):
                why = "stands among the factors, and its heading is not known"
                self._doubt(n, why, Role.MODIFIER, Role.PFD, Role.MITIGATED, Role.IGNORE)
            elif any(0 < number < 1 for number in numbers):
                warnings.append(
                    f"{self.place}: {self._label(n)} holds what look like probabilities, and is "
                    "not used. If it is a modifier or an IPL, say so with --column."
                )
        self._refuse()
        return warnings

    def _check_just_enough(self, last: Factor, scenarios: list[StudyScenario]) -> None:
        """Doubt a last layer that gives each scenario exactly the reduction that it needs."""
        n = last.own[-1]
        credited = [each for each in scenarios if each.target and each.ipls]
        if last.value is None:
            credited = [each for each in credited if each.ipls[-1].name == last.heading]
        if not credited or any(differs(each.target, each.mitigated_frequency) for each in credited):
            return
        is_bare_rrf = last.measure is Role.RRF and not re.search(r"\d", last.heading)
        is_sif = re.search(r"\bsi[fs]\b", plain(last.heading))
        if is_bare_rrf or is_sif or self.columns.single.get(Role.SIL) == n + 1:
            why = "makes each scenario just meet its target, as the reduction needed would"
            self._doubt(n, why, last.measure, Role.IGNORE)

    def _check_frequencies(self) -> None:
        columns = self.columns
        for role in (Role.FREQUENCY, Role.TARGET):
            if len(rivals := [n for n in columns.of(role) if columns.cells[n]]) > 1:
                for n in rivals:
                    self._doubt(n, f"is one of {len(rivals)} that may be the {role}", role)
        for n in columns.of(Role.COUNT):
            if set(self._numbers(n)) - {1}:
                self._doubt(n, "may multiply the frequency", Role.COUNT, Role.IGNORE)
        n = columns.single[Role.FREQUENCY]
        words = plain(columns.headings[n])
        numbers = self._numbers(n)
        whole = bool(numbers) and all(number.is_integer() for number in numbers)
        has_unit = states_unit(words) or Role.FREQUENCY_UNIT in columns.single
        is_rank = whole and (_RANKED.search(words) or not has_unit)
        if set(numbers) == {1} and "freq" in words and not _RANKED.search(words):
            is_rank = False
        if is_rank or min(numbers, default=0) < 0 or re.search(r"\blog(?:10)?\b", words):
            why = "may hold exponents, or a risk matrix's ranks"
            self._doubt(n, why, Role.FREQUENCY, Role.FREQUENCY_EXPONENT, Role.RETURN_PERIOD)
        for n in columns.of(Role.TARGET):
            numbers = self._numbers(n)
            is_scaled = re.search(r"\d|period|\bin\b", plain(columns.headings[n]))
            is_scaled = is_scaled if not _RANKED.search(plain(columns.headings[n])) else None
            if numbers and not is_scaled and not any(0 < number < 1 for number in numbers):
                why = "may hold exponents or ranks"
                self._doubt(n, why, Role.TARGET, Role.TARGET_EXPONENT, Role.IGNORE)

    def _check_measure(self, factor: Factor) -> None:
        """Doubt a column whose numbers are not of the kind that its heading says."""
        n = factor.own[-1]
        numbers = self._numbers(n)
        words = plain(self.columns.headings[n])
        if factor.measure is Role.CREDITS:
            alike = (f.own[-1] for f in self.columns.factors if f.measure is Role.CREDITS)
            seen = {number for each in alike for number in self._numbers(each)}
            fits = all(0 <= x <= _MAX_CREDITS and (2 * x).is_integer() for x in seen)
            fits &= bool(seen - {0.5, 1}) or (seen == {1} and "credits" in words)
        elif factor.measure is Role.RRF:
            fits = min(numbers, default=1) >= 1
        else:
            fits = "%" in words or any(0 < x < 1 for x in numbers) or set(numbers) == {1}
        if numbers and not fits:
            why = "may hold PFDs, credits or risk reduction factors"
            self._doubt(n, why, *VALUES, Role.IGNORE)

    def _check_is_factor(self, factor: Factor) -> None:
        """Doubt a column that may be a result, or the reduction that is still needed."""
        columns = self.columns
        n = factor.own[-1]
        if not columns.holds_values(n):
            return
        words = plain(columns.headings[n])
        alike = (
            f for f in columns.factors if f.role is factor.role and f.heading != factor.heading
        )
        is_unnamed = factor.value is None and not _GENERAL.sub("", words)
        if is_unnamed and any(columns.holds_values(each.own[-1]) for each in alike):
            why = "may repeat other columns, or be their product"
            roles = [factor.measure, Role.CREDITED] if factor.role is Role.IPL else [factor.role]
            if not any(name_and_value(cell)[0] for cell in columns.cells[n]):
                self._doubt(n, why, *roles, Role.IGNORE)
        if factor.role is not Role.IPL:
            is_last = columns.ipls and n > max(columns.ipls[-1].own)
            is_risk = is_last and re.search("(?<!at )risk|likelihood", words)
            if is_risk or (re.search(OFTEN, words) and not re.search("modifier|probab", words)):
                self._doubt(n, "may be a result", factor.role, Role.MITIGATED, Role.IGNORE)
            return
        of_ipls = (f for f in columns.ipls if re.search(r"\bipl", plain(f.heading)))
        if re.match("safeguard(?!.*ipl)", plain(factor.heading)) and any(of_ipls):
            self._doubt(n, "may be of safeguards that are no IPLs", factor.measure, Role.IGNORE)
        first = min(columns.ipls[0].own)
        results = columns.of(Role.TARGET, Role.MITIGATED, Role.RECOMMENDATION)
        is_late = any(first < each < n for each in results)
        is_late &= not any(each > n for each in columns.of(Role.MITIGATED))
        if columns.roles[n] in VALUES and factor.value is None and columns.roles[n - 1] is not None:
            is_late |= bool(re.search(NOT_IN_PLACE, plain(columns.headings[n - 1])))
        if is_late or (factor.measure is Role.RRF and columns.single.get(Role.SIL) == n + 1):
            why = "may be the reduction that is still needed"
            self._doubt(n, why, factor.measure, Role.IGNORE)
        elif factor.value is None and any(0 < x < _MIN_UNNAMED_PFD for x in self._numbers(n)):
            self._doubt(n, "may be a result", factor.measure, Role.MITIGATED, Role.IGNORE)

    def _check_unused(self, n: int) -> None:
        """Doubt a column that may deny a safeguard its credit, or give it its only value."""
        columns = self.columns
        words = plain(columns.headings[n])
        for ipl in columns.ipls:
            has_values = columns.holds_values(ipl.own[-1])
            if role := columns.roles[n] if columns.roles[n] in VALUES else None:
                if ipl is columns.ipls[-1] and columns.cells[ipl.own[-1]] and not has_values:
                    why = f"may belong to '{ipl.heading}', or be the reduction still needed"
                    self._doubt(n, why, role, Role.IGNORE)
            elif has_values and min(ipl.own) - 1 <= n <= max(ipl.own + ipl.credited) + 1:
                denies = any(len(c) < 16 and answer(c) is False for c in columns.cells[n])
                if denies and not re.search(rf"{NO_LAYER}|\bmet\b|toler|accept|comment", words):
                    why = f"may say that '{ipl.heading}' is no IPL"
                    self._doubt(n, why, Role.CREDITED, Role.IGNORE)

    def _numbers(self, n: int) -> list[float]:
        numbers = []
        for item in (item for cell in self.columns.cells[n] for item in items(cell)):
            with suppress(UnreadableError):
                numbers.append(parse_number(name_and_value(item)[1] or item, self.decimal_mark))
        return numbers

    def _doubt(self, n: int, why: str, *roles: Role) -> None:
        if n not in self.columns.stated and self.columns.cells[n]:
            self._found.setdefault(n, (why, roles))

    def _label(self, n: int) -> str:
        return f"column {n + 1}, '{self.columns.headings[n]}',"

    def _refuse(self) -> None:
        causes = []
        options = []
        for n, (why, roles) in sorted(self._found.items()):
            heading = self.columns.headings[n]
            is_plain = re.fullmatch(r'[^"$`!\\]+', heading)
            name = heading if is_plain and self.columns.headings.count(heading) == 1 else n + 1
            causes.append(f"{self._label(n)} {why}.")
            for role in roles:
                meaning = _MEANING.get(role, "probabilities of an enabling condition")
                options.append(f'\n    --column "{role}={name}" if it holds {meaning}')
            if Role.FREQUENCY_EXPONENT in roles:
                options.append("\n    If it holds ranks, write each as a frequency a year.")
        if causes:
            fix = "Say what the worksheet means, or correct it:" + "".join(options)
            raise InputError(self.place, "\n  ".join(causes), fix)
