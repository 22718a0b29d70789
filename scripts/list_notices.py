"""Writes the manual's list of notices from their declarations."""

import ast
from itertools import pairwise
from pathlib import Path

from riskcore.results import notices
from riskcore.results.notices import NoticeKind, Rank

PAGE = Path(__file__).parent.parent / "docs" / "notices.md"
_INTRODUCTION = """\
# Notices

<!-- `make notices` writes this page from riskcore/results/notices.py. -->

The site and each unit have `notices` in result.json, each with a `level`, a `code` and a `text`.
A warning goes on page 1, and a note stays in the chapters. Match on the code, since the text may be
reworded.

| rank on page 1 | at stake |
| --- | --- |"""
_HEADINGS = "| code | level | rank | meaning |\n| --- | --- | --- | --- |"


def _meanings(body: list[ast.stmt]) -> dict[str, str]:
    """Return the docstring under each assignment, by the name that is assigned."""
    meanings = {}
    for statement, following in pairwise(body):
        match statement, following:
            case ast.Assign(targets=[ast.Name(name)]), ast.Expr(ast.Constant(str(text))):
                meanings[name] = " ".join(text.split())
    return meanings


def _row(kind: NoticeKind, meaning: str) -> str:
    level = "warning or note" if kind.level == "either" else kind.level
    rank = "" if kind.rank is Rank.NONE else kind.rank.value
    return f"| `{kind.code}` | {level} | {rank} | {meaning} |"


def page() -> str:
    """Return the page: the ranks, and then a table under each comment that names a topic."""
    source = Path(notices.__file__).read_text(encoding="utf-8")
    body = ast.parse(source).body
    ranks = next(each for each in body if isinstance(each, ast.ClassDef) and each.name == "Rank")
    lines = [_INTRODUCTION]
    lines += [f"| {Rank[name].value} | {text} |" for name, text in _meanings(ranks.body).items()]
    meanings = _meanings(body)
    for line in source.splitlines():
        name = line.partition(" = ")[0]
        if line.startswith("# "):
            lines.append(f"\n#{line}\n\n{_HEADINGS}")
        elif isinstance(kind := getattr(notices, name, None), NoticeKind):
            if name not in meanings:
                raise SystemExit(f"{name} has no meaning. Write it as a docstring under {name}.")
            lines.append(_row(kind, meanings[name]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
