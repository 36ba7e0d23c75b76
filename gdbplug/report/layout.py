"""Places the boxes and arrows of a small pattern, in columns by distance from one node."""

import math
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

_MARGIN, _ROW_GAP, _SHORTEST_ARROW, _BEND, _LOOP_HEIGHT = 8, 40, 52, 24, 22
_LONGEST_NAME = 32


class Vertex(NamedTuple):
    title: str
    note: str = ""
    group: str = ""  # vertices of a group share a colour
    dashed: bool = False


class Edge(NamedTuple):
    source: int
    target: int
    label: str = ""
    directed: bool = True
    dashed: bool = False


@dataclass
class Box:
    vertex: Vertex
    width: float
    height: float
    x: float = 0  # of its centre
    y: float = 0


class Arrow(NamedTuple):
    path: str
    head: str  # the corners of a triangle; empty if the edge has no direction
    label: str
    x: float  # of the label's centre
    y: float
    dashed: bool


class Drawing(NamedTuple):
    boxes: list[Box]
    arrows: list[Arrow]
    left: float
    top: float
    width: float
    height: float


@lru_cache(maxsize=2048)
def lay_out(vertices: tuple[Vertex, ...], edges: tuple[Edge, ...], width: int) -> Drawing:
    """The flattest layout that fits `width`, or else the narrowest."""
    vertices = tuple(each._replace(title=_clipped(each.title), note=_clipped(each.note)) for each in vertices)
    edges = tuple(edge._replace(label=_clipped(edge.label)) for edge in edges)
    layouts = [_from_root(root, vertices, edges) for root in range(min(len(vertices), 12))]
    return min(layouts, key=lambda layout: (max(layout.width, width) // 20, layout.height))


def text_width(text: str, size: float) -> float:
    """An estimate, on the wide side, since the reader's font is unknown."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw" for letter in text)
    return size * (0.58 * len(text) + 0.14 * sum(map(str.isupper, text)) + 0.42 * wide)


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def _from_root(root: int, vertices: tuple[Vertex, ...], edges: tuple[Edge, ...]) -> Drawing:
    height = 44 if any(vertex.note for vertex in vertices) else 30
    boxes = [
        Box(vertex, 22 + max(text_width(vertex.title, 13), text_width(vertex.note, 11), 10), height)
        for vertex in vertices
    ]
    columns = _columns(root, len(vertices), edges)
    most_parallel = max(Counter(frozenset(edge[:2]) for edge in edges).values(), default=1)
    row_height, left = height + _ROW_GAP + _BEND * (most_parallel - 1), 0.0
    for column, following in zip(columns, [*columns[1:], []], strict=True):
        width = max(boxes[vertex].width for vertex in column)
        for row, vertex in enumerate(column):
            boxes[vertex].x, boxes[vertex].y = left + width / 2, (row - (len(column) - 1) / 2) * row_height
        crossing = [edge for edge in edges if {*edge[:2]} & {*column} and {*edge[:2]} & {*following}]
        left += width + max([_SHORTEST_ARROW, *(text_width(edge.label, 10) + 44 for edge in crossing)])
    arrows, corners = _arrows(boxes, edges, row_height)
    for x, y, width, tall in [(box.x, box.y, box.width, box.height) for box in boxes] + [
        (arrow.x, arrow.y, text_width(arrow.label, 10), 12) for arrow in arrows
    ]:
        corners += [complex(x - width / 2, y - tall / 2), complex(x + width / 2, y + tall / 2)]
    xs, ys = [corner.real for corner in corners], [corner.imag for corner in corners]
    size = max(xs) - min(xs) + 2 * _MARGIN, max(ys) - min(ys) + 2 * _MARGIN
    return Drawing(boxes, arrows, min(xs) - _MARGIN, min(ys) - _MARGIN, *size)


def _columns(root: int, count: int, edges: tuple[Edge, ...]) -> list[list[int]]:
    """Breadth first, so that no edge skips a column. Separate parts follow one another."""
    unplaced = [root, *(vertex for vertex in range(count) if vertex != root)]
    columns: list[list[int]] = []
    while unplaced:
        neighbours = [
            other
            for vertex in (columns[-1] if columns else [])
            for edge in edges
            if vertex in edge[:2]
            for other in edge[:2]
            if other in unplaced
        ]
        columns.append(list(dict.fromkeys(neighbours)) or unplaced[:1])
        unplaced = [vertex for vertex in unplaced if vertex not in columns[-1]]
    return columns


def _arrows(
    boxes: list[Box], edges: tuple[Edge, ...], row_height: float
) -> tuple[list[Arrow], list[complex]]:
    """The arrows, and the points that they reach. Points are complex numbers."""
    totals = Counter(frozenset(edge[:2]) for edge in edges)
    drawn: Counter[frozenset[int]] = Counter()
    arrows: list[Arrow] = []
    reached: list[complex] = []
    for edge in edges:
        pair = frozenset(edge[:2])
        source, target = boxes[edge.source], boxes[edge.target]
        if source is target:
            curve = _loop(source, drawn[pair])
        else:
            bend = (drawn[pair] - (totals[pair] - 1) / 2) * _BEND * (1 if edge.source < edge.target else -1)
            if source.x == target.x:
                passes_a_box = abs(source.y - target.y) > 1.5 * row_height
                bend = 2.5 * bend + passes_a_box * math.copysign(source.width / 2 + 45, source.y - target.y)
            curve = _link(source, target, bend)
        drawn[pair] += 1
        spots = [_along(curve, share) for share in (0.5, 0.28, 0.72)]
        label = next((spot for spot in spots if not _covers_a_label(spot, edge.label, arrows)), spots[0])
        label -= 8j * (source is target)
        path = "M{} Q{} {}".format(*map(_point, curve))
        head = _head(curve) if edge.directed else ""
        arrows.append(Arrow(path, head, edge.label, label.real, label.imag, edge.dashed))
        reached.append(spots[0])
    return arrows, reached


Curve = tuple[complex, complex, complex]  # quadratic: its start, control point and end


def _loop(box: Box, nesting: int) -> Curve:
    top, spread = complex(box.x, box.y - box.height / 2), min(12 + 10 * nesting, box.width / 2)
    return top - spread, top - 2j * _LOOP_HEIGHT * (1 + nesting), top + spread


def _link(source: Box, target: Box, bend: float) -> Curve:
    start, end = complex(source.x, source.y), complex(target.x, target.y)
    if source.x != target.x:
        side = math.copysign(0.5, target.x - source.x)
        rise = max(-8, min(8, (target.y - source.y) / 5))
        start += complex(side * source.width, rise)
        end -= complex(side * target.width, rise)
    control = (start + end) / 2 + 2j * bend * (end - start) / abs(end - start)
    if source.x == target.x:
        start, end = _on_border(source, control), _on_border(target, control)
    return start, control, end


def _on_border(box: Box, towards: complex) -> complex:
    way = towards - complex(box.x, box.y)
    return complex(box.x, box.y) + way / max(abs(way.real) * 2 / box.width, abs(way.imag) * 2 / box.height)


def _along(curve: Curve, share: float) -> complex:
    return (1 - share) ** 2 * curve[0] + 2 * share * (1 - share) * curve[1] + share**2 * curve[2]


def _covers_a_label(spot: complex, label: str, arrows: list[Arrow]) -> bool:
    return any(
        abs(spot.imag - arrow.y) < 12 and abs(spot.real - arrow.x) < text_width(label + arrow.label, 10) / 2
        for arrow in arrows
    )


def _head(curve: Curve) -> str:
    way = (curve[2] - curve[1]) / abs(curve[2] - curve[1])
    return " ".join(_point(curve[2] + way * corner) for corner in (0, -9 + 4j, -9 - 4j))


def _point(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
