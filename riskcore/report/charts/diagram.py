"""Draws boxes and arrows as SVG, placed by Graphviz.

Graphviz is given only numbered boxes of fixed size. The text is measured in the report's own font
and escaped as the SVG is written, so no label is read as markup and no system font moves a box.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, takewhile
from xml.sax.saxutils import escape

import pygraphviz

from riskcore.report import formats
from riskcore.report.charts import style
from riskcore.report.fonts import FALLBACK, SANS

_SIZE, _LEADING, _PAD, _MAX_LINES = 8.5, 10.5, 6.0, 6
_LOOKS = {  # fill, outline, text
    "plain": ("#ffffff", style.BLUE, style.INK),
    "tinted": (style.PAPER, style.GREY, style.INK),
    "strong": (style.NAVY, style.NAVY, "#ffffff"),
}


@dataclass(frozen=True)
class _Box:
    title: list[str]
    note: list[str]
    look: str
    width: float

    @property
    def height(self) -> float:
        return _LEADING * (len(self.title) + len(self.note)) + 1.5 * _PAD


class Diagram:
    """A diagram, sized in points. `across` runs the arrows left to right instead of downwards."""

    def __init__(self, *, across: bool = False, along: float = 24, beside: float = 10) -> None:
        self._graph = pygraphviz.AGraph(
            directed=True, rankdir="LR" if across else "TB", ranksep=along / 72, nodesep=beside / 72
        )
        self._graph.node_attr.update(shape="box", fixedsize="true", label="")
        self._graph.edge_attr.update(arrowsize="0.5")
        self._boxes: list[_Box] = []
        self._arrows: list[tuple[int, int, str, bool]] = []

    def box(self, title: str, note: str = "", *, look: str = "plain", width: float = 110) -> int:
        """Add a box with a bold title and a note under it, and return its number."""
        room = width - 2 * _PAD
        box = _Box(wrap(title, room), wrap(note, room), look, width)
        self._graph.add_node(len(self._boxes), width=width / 72, height=box.height / 72)
        self._boxes.append(box)
        return len(self._boxes) - 1

    def arrow(
        self, tail: int, head: int, label: str = "", *, dashed: bool = False, weight: int = 1
    ) -> None:
        """Add an arrow. A heavier one is kept straighter; `along` makes room for a label."""
        self._graph.add_edge(tail, head, weight=weight)
        self._arrows.append((tail, head, label, dashed))

    def level(self, *boxes: int) -> None:
        """Keep boxes in one rank."""
        self._graph.add_subgraph(boxes, name=f"level{boxes[0]}", rank="same")

    def size(self) -> tuple[float, float]:
        """Return the width and the height [points]."""
        if not self._graph.has_layout:
            self._graph.layout("dot")
        _, _, width, height = map(float, self._graph.graph_attr["bb"].split(","))
        return width + 4, height + 4

    def scale(self, max_height: float = 480) -> float:
        """Return the factor by which the diagram must shrink to fit the page."""
        width, height = self.size()
        return min(1, style.WIDTH / width, max_height / height)

    def svg(self, max_height: float = 480) -> str:
        """Return the diagram as SVG, shrunk to fit the page."""
        (width, height), scale = self.size(), self.scale(max_height)
        parts = [self._draw_arrow(*arrow) for arrow in self._arrows]
        parts += [self._draw_box(number, box) for number, box in enumerate(self._boxes)]
        return style.printable(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * scale:.1f}pt" '
            f'height="{height * scale:.1f}pt" viewBox="-2 {2 - height} {width} {height}" '
            f'font-family="{SANS},{FALLBACK}" font-size="{_SIZE}">{"".join(parts)}</svg>'
        )

    def _draw_box(self, number: int, box: _Box) -> str:
        x, y = _point(self._graph.get_node(number).attr["pos"])
        fill, outline, ink = _LOOKS[box.look]
        top = y - box.height / 2
        lines = [(line, 600) for line in box.title] + [(line, 400) for line in box.note]
        return (
            f'<rect x="{x - box.width / 2}" y="{top}" width="{box.width}" height="{box.height}" '
            f'rx="2" fill="{fill}" stroke="{outline}" stroke-width="0.7"/>'
        ) + "".join(
            _text(line, x, top + 12.5 + row * _LEADING, ink, weight=weight)
            for row, (line, weight) in enumerate(lines)
        )

    def _draw_arrow(self, tail: int, head: int, label: str, dashed: bool) -> str:
        end, *rest = self._graph.get_edge(tail, head).attr["pos"].split()
        (tip_x, tip_y), points = _point(end.removeprefix("e,")), [_point(p) for p in rest]
        (first_x, first_y), (x, y) = points[0], points[-1]
        angle = math.atan2(tip_y - y, tip_x - x)
        dx, dy = 2.2 * math.sin(angle), -2.2 * math.cos(angle)
        curve = " ".join(f"{a},{b}" for a, b in points[1:])
        dash = ' stroke-dasharray="2.5 2"' if dashed else ""
        drawn = (
            f'<path d="M{first_x},{first_y} C{curve}" fill="none" stroke="{style.GREY}" '
            f'stroke-width="0.7"{dash}/><path fill="{style.GREY}" '
            f'd="M{tip_x},{tip_y} L{x + dx:.2f},{y + dy:.2f} L{x - dx:.2f},{y - dy:.2f}Z"/>'
        )
        if not label:
            return drawn
        x, y = (first_x + tip_x) / 2, (first_y + tip_y) / 2
        if abs(tip_x - first_x) > abs(tip_y - first_y):
            return drawn + _text(label, x, y - 4, style.GREY)
        return drawn + _text(label, x + 6, y + 2.5, style.GREY, anchor="start")


def _point(position: str) -> tuple[float, float]:
    x, y = position.split(",")
    return float(x), -float(y)


def _text(
    text: str, x: float, y: float, ink: str, *, weight: int = 400, anchor: str = "middle"
) -> str:
    return (
        f'<text x="{x:.2f}" y="{y:.2f}" fill="{ink}" font-weight="{weight}" '
        f'text-anchor="{anchor}">{escape(text)}</text>'
    )


def wrap(text: str, room: float, size: float = _SIZE, max_lines: int = _MAX_LINES) -> list[str]:
    """Wrap text into lines no wider than `room`, between words where possible."""
    lines: list[str] = []
    rest = " ".join(text.split())
    while rest:
        widths = accumulate(size * style.advance(character) for character in rest)
        end = max(sum(1 for _ in takewhile(lambda width: width <= room, widths)), 1)
        if end < len(rest):
            if len(lines) == max_lines - 1:
                return [*lines, formats.shorten(rest, max(end - 1, 1))]
            end = max(rest.rfind(" ", 0, end + 1), rest.rfind("_", 0, end)) + 1 or end
        lines.append(rest[:end].strip())
        rest = rest[end:].lstrip()
    return lines
