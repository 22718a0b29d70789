"""The table of notices is the only source of them, and the manual and the tests keep up with it."""

import ast
import re
import runpy
from pathlib import Path

import pytest

from riskcore.results.notices import HIGH_DEMAND, KINDS, SIL_NOT_MET, NoticeKind, Rank

ROOT = Path(__file__).parent.parent


def test_the_manual_lists_every_notice():
    page = (ROOT / "docs/notices.md").read_text(encoding="utf-8")
    script = runpy.run_path(str(ROOT / "scripts/list_notices.py"))
    assert page == script["page"](), "Run `make notices`."
    assert re.findall(r"^\| `(\w+)`", page, re.MULTILINE) == list(KINDS)


def expected_strings(node):
    """The strings that a test expects. A key such as result["coverage"] is none."""
    if isinstance(node, ast.Constant):
        yield node.value
    elif isinstance(node, ast.Subscript) and not isinstance(node.value, ast.Call):
        yield from expected_strings(node.value)
    else:
        for child in ast.iter_child_nodes(node):
            yield from expected_strings(child)


def test_every_notice_has_a_test_that_expects_its_code():
    expected = set()
    for path in set(ROOT.glob("tests/**/test_*.py")) - {Path(__file__)}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            parts = [node] if isinstance(node, ast.Assert) else getattr(node, "decorator_list", [])
            expected.update(text for part in parts for text in expected_strings(part))
    untested = [code for code in KINDS if code not in expected]
    assert not untested, "Raise each in a test, and name its code in the `assert`."


def test_only_the_table_makes_notices():
    sources = (ROOT / "riskcore").rglob("*.py")
    makers = [
        path.relative_to(ROOT).as_posix()
        for path in sources
        if re.search(r"(?<!class )\bNotice(Kind)?\(", path.read_text(encoding="utf-8"))
    ]
    assert makers == ["riskcore/results/notices.py"]


def test_every_warning_has_a_rank_and_no_note_has():
    for kind in KINDS.values():
        assert (kind.rank is Rank.NONE) == (kind.level == "note"), kind.code


def test_a_kind_is_declared_once_and_keeps_its_level():
    with pytest.raises(ValueError, match="declared twice"):
        NoticeKind("sil_not_met", "note", Rank.NONE)
    with pytest.raises(TypeError, match="takes 'warn'"):
        SIL_NOT_MET("Text.", warn=False)
    with pytest.raises(TypeError, match="takes 'warn'"):
        HIGH_DEMAND("Text.")
