"""Reads from a maintenance log's statuses and results whether work was done, and what it found."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

from riskcore._text import first_few
from riskcore.config.records import IGNORE, Maintenance
from riskcore.data.names import bare, name_words, vocabulary
from riskcore.data.parsing.cells import displayed
from riskcore.data.parsing.kinds import TIMES, cell_kind
from riskcore.data.records.columns import Vocabulary, find_column, passes
from riskcore.results.notices import DOUBTFUL_WORK
from riskcore.results.record import Notice

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

# An SAP order has one of these system statuses. Its other codes say nothing of the work, except
# NCMP (not completed) and DLFL or DLT (deleted), which stand beside CLSD.
_SAP_DONE = vocabulary("teco clsd")
_SAP_OPEN = vocabulary("crtd rel pcnf")
_DONE = _SAP_DONE | vocabulary("done complete completed comp closed close finished")
_NOT_DONE = vocabulary(
    """ncmp dlfl dlt canc cncl void not incomplete partial partially planned open scheduled due
    overdue progress inprogress pending waiting hold cancelled canceled deferred postponed skipped
    deleted aborted"""
)
_PASSED = vocabulary(
    "pass passed ok okay good satisfactory sat acceptable accepted successful success bestanden"
)
_FILLERS = vocabulary("work order test tested proof all and as found left technically")
_YES = vocabulary("yes y true x 1 100 ja")
_NO = vocabulary("no n false 0 nein")
_RESULT_CODES = dict.fromkeys(("p", "ok", "io", "✓", "✔"), "passed")
_RESULT_CODES |= dict.fromkeys(("f", "ng", "reject", "rejected", "✗", "✘"), "failed")

# These match words, as `name_words` gives them.
_FAILURE = re.compile(
    r"\b(?:fail(?! (?:safe|open|close))(?:s|ed|ure|ures)?|nok|notok|bad|unsat\w*|unacceptable"
    r"|unsuccessful|defect\w*|fault\w*|stuck|seized|inoperable|ft[cof]|n i o|nio|nicht bestanden"
    r"|no (?:go|good|trip)|out of (?:tol|spec)\w*|after (?:repair|replac)\w*"
    r"|(?:not|didn t) (?:ok|good|pass|sat|accept|success|trip|clos(?!ed)|open|lift|operat)\w*)\b"
)
_NO_FAILURE = re.compile(r"\b(?:no (?:failure|fault|defect|leak)s?|(?:did )?not fail(?:ed)?)\b")
_UNTESTED = re.compile(
    r"\b(?:not (?:be |yet )?(?:tested|done|performed|carried|completed|run|due)|no test|untested"
    r"|cancell?ed|deferred|postponed|skipped|aborted|incomplete|pending|planned|scheduled)\b"
)
_STATUS_HEADING = re.compile(r"status|statut|\b(?:stat|state|sttxt|estado|stato)$")
_DONE_HEADING = re.compile(r"(?:is |work )?(?:done|completed?|closed|finished|performed)")
_VOID_HEADING = re.compile(r"(?:is )?(?:cancell?ed|deleted|deletion flag)")
_RESULT_HEADING = re.compile(r"result|outcome|verdict|ergebnis|as ?found|as ?left|pass fail|^p f$")
_VERDICT = re.compile(r"(?:test )?(?:pass|passed|ok|fail|failed|failure found)(?: y n| yes no)?")
_ASIDE_HEADING = re.compile(r"\b(?:date|time|by|changed|comments?|notes?|remarks?)\b")
_PLAN_HEADING = re.compile(r"plan|sched|\b(?:due|basic|target)\b")


@lru_cache(maxsize=10_000)
def read_status(cell: str) -> bool | None:
    """Tell whether a status, which may be a set of words, means done; None if that is not clear.

    >>> [read_status(cell) for cell in ("TECO CNF PRC", "CLSD NCMP", "Closed - duplicate")]
    [True, False, None]
    """
    words = set(name_words(cell).split()) - _FILLERS
    if words & _NOT_DONE:
        return False
    if words & _SAP_DONE and all(len(word) <= 4 for word in words):
        return True
    if words & _SAP_OPEN:
        return False
    return True if words and words <= _DONE | _PASSED else None


@lru_cache(maxsize=10_000)
def read_result(cell: str) -> str:
    """Return `failed`, `untested`, `passed` or `unclear`, or nothing for a blank.

    Any sign of a failure makes it one, and a pass with any unknown word beside it is unclear.

    >>> [read_result(cell) for cell in ("FAIL - retest OK", "No faults found", "Pass, but slow")]
    ['failed', 'passed', 'unclear']
    """
    text = _NO_FAILURE.sub("ok", name_words(cell))
    if _FAILURE.search(text):
        return "failed"
    if _UNTESTED.search(text):
        return "untested"
    words = set(text.split()) - _FILLERS - _DONE
    if words and words <= _PASSED and "?" not in cell:
        return "passed"
    return "unclear" if text else ""


class WorkOutcomes:
    """The statuses and results of a log's rows.

    The first column of statuses must show that the work was done, and no other may deny it. A test
    that failed was done, whatever its status.
    """

    def __init__(self, log: "RecordTable", source: Maintenance, roles: dict[str, str]) -> None:
        self._log = log
        self._source = source
        self._date = roles["date"]
        self._own_statuses = Vocabulary.of(source.statuses.items())
        self._own_results = Vocabulary.of(source.results.items())
        self._cells = _cells_by_heading(log)
        free = [
            name
            for name in self._cells
            if name not in roles.values() and not _ASIDE_HEADING.search(name_words(name))
        ]
        self._results = self._result_columns(free)
        self._statuses = self._status_columns([name for name in free if name not in self._results])
        self._chosen = {log.column(name) for name in source.where}
        judged = {*self._results, *self._statuses}
        others = {name: v for name, v in source.where.items() if log.column(name) not in judged}
        self._kept = passes(log, source.where)
        self._kept_if_failed = passes(log, others)
        self._doubts: dict[tuple[str, str], set[str]] = defaultdict(set)
        """The cells that raised a doubt, by its kind and their column."""

    def _mostly(self, column: str, is_known: Callable[[str], bool]) -> bool:
        filled = [cell for cell in self._cells[column] if cell]
        return 2 * sum(map(is_known, filled)) > len(filled)

    def _result_columns(self, free: list[str]) -> list[str]:
        if stated := find_column(self._log, self._source.columns, "result"):
            return [stated]
        status = find_column(self._log, self._source.columns, "status")
        columns = []
        for name in free:
            heading = name_words(name)
            headed = _RESULT_HEADING.search(heading) or _VERDICT.fullmatch(heading)
            filled = not _STATUS_HEADING.search(heading) and self._mostly(name, _is_verdict)
            if name != status and (headed or filled):
                columns.append(name)
        return columns

    def _status_columns(self, free: list[str]) -> list[str]:
        """Return the columns that are headed or filled like a status, the one to go by first."""
        columns = []
        for name in free:
            heading = name_words(name)
            known = {read_status(cell) for cell in set(self._cells[name]) if len(cell) < 60}
            if _STATUS_HEADING.search(heading) or _DONE_HEADING.fullmatch(heading):
                columns.append((known <= {None}, name))
            elif _VOID_HEADING.fullmatch(heading):
                columns.append((True, name))
            elif {True, False} <= known and self._mostly(name, _is_status):
                columns.append((False, name))
        usual = ("status", "system status", "order status", "work order status")
        first = find_column(self._log, self._source.columns, "status", *usual)
        others = [name for _, name in sorted(columns) if name != first]
        return [first, *others] if first else others

    def _status(self, column: str, row: int) -> bool | None:
        """Tell whether one column shows a row as done. A value that `where` lists does."""
        cell = self._cells[column][row]
        heading = name_words(column)
        if column in self._chosen:
            return self._kept[row]
        if own := self._own_statuses.get(cell):
            return own != IGNORE
        if _VOID_HEADING.fullmatch(heading):
            return not cell or bare(cell) in _NO
        is_answer = bare(cell) in _YES | _NO or cell_kind(cell) in TIMES
        if _DONE_HEADING.fullmatch(heading) and is_answer:
            return bare(cell) not in _NO
        words = re.findall(r"\w+", cell)
        own_words = set(map(self._own_statuses.get, words))
        if "done" in own_words and IGNORE not in own_words:
            return _NOT_DONE.isdisjoint(map(bare, words))
        return False if IGNORE in own_words else read_status(cell)

    def _result(self, column: str, row: int) -> str:
        cell = self._cells[column][row]
        if own := self._own_results.get(cell):
            return f"{own}ed"
        heading = name_words(column)
        result = read_result(cell)
        if column in self._statuses:
            is_verdict = result == "failed" or (result == "passed" and column == self._statuses[0])
            return result if is_verdict else ""
        if _VERDICT.fullmatch(heading) and bare(cell) in _YES | _NO:
            return "failed" if ("fail" in heading) == (bare(cell) in _YES) else "passed"
        result = _RESULT_CODES.get(bare(cell) or cell, result)
        return "" if "left" in heading and result != "failed" else result

    def result(self, row: int) -> str:
        """Return the worst that any column says of a row. A measured value gives way to a word."""
        found = set()
        for column in (*self._results, *self._statuses):
            result = self._result(column, row)
            is_measured = result == "unclear" and self._cells[column][row][0].isdecimal()
            found.add("measured" if is_measured else result)
        for result in ("failed", "untested", "unclear", "passed"):
            if result in found:
                return result
        return "unclear" if "measured" in found else ""

    def is_left_out(self, row: int) -> bool:
        """Tell whether `where` leaves a row out, or its status or result shows it as not done."""
        if not self._kept_if_failed[row]:
            return True
        result = self.result(row)
        if result == "failed":
            return False
        is_open = any(self._status(column, row) is False for column in self._statuses[:1])
        return not self._kept[row] or result == "untested" or is_open

    def confirm_done(self, row: int) -> bool:
        """Tell whether a row that is not left out counts. Raise `InputError` if that is unclear."""
        result = self.result(row)
        if not self._statuses and not result and _PLAN_HEADING.search(name_words(self._date)):
            self._doubts["planned", self._date] = set()
        counts = True
        for column in self._statuses:
            cell = self._cells[column][row]
            done = self._status(column, row)
            if result == "failed":
                if read_status(_FAILURE.sub("", name_words(cell))) is False:
                    self._doubts["unmended", column].add(cell)
            elif done is False:
                self._doubts["denied", column].add(cell)
                counts = False
            elif done is None and column != self._statuses[0]:
                if cell:
                    self._doubts["unknown", column].add(cell)
            elif done is None and (result != "passed" or (cell and not self._result(column, row))):
                cause = f"it is not clear whether '{cell}' means done, in the column '{column}'."
                fix = (
                    "Say under 'maintenance.statuses' whether it is done or ignore, or under "
                    "'results' that it is a pass or a fail. Or name another 'status' in 'columns'."
                )
                raise self._log.error(row, cause, fix)
        return counts

    def notices(self) -> list[Notice]:
        """Word the doubts that `confirm_done` met."""
        notices = []
        for (kind, column), cells in sorted(self._doubts.items()):
            seen = first_few([f"'{cell[:40]}'" for cell in sorted(cells)], 5)
            fix = "Say under 'maintenance.statuses' whether each is done or ignore."
            texts = {
                "planned": f"work is dated by '{column}' and has no status, so it counts even if "
                "it was only planned. Name its 'status', or the 'date' done, under 'columns'.",
                "unmended": f"a failed test counts as mended, though its '{column}' is {seen}. If "
                "the fault is still there, add an outage under 'findings'.",
                "denied": f"work is not counted where '{column}' is {seen}, though its status is "
                f"not open. {fix}",
                "unknown": f"work counts as done, though '{column}' is {seen}, which may be a "
                f"status. {fix}",
            }
            settled = kind == "unknown" and "status" in self._source.columns
            notices.append(DOUBTFUL_WORK(f"In {self._log.name}, {texts[kind]}", warn=not settled))
        return notices


def _cells_by_heading(log: "RecordTable") -> dict[str, list[str]]:
    """Return each column's cells. One with no heading of its own is called by its number."""
    columns = {}
    for number, name in enumerate(log.columns):
        own = name if name and name not in columns else f"column {number + 1} {name}".strip()
        columns[own] = [displayed(row[number]) for row in log.rows]
    return columns


def _is_verdict(cell: str) -> bool:
    return bare(cell) in ("pass", "passed", "fail", "failed")


def _is_status(cell: str) -> bool:
    return read_status(cell) is not None
