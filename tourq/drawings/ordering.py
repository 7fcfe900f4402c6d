"""Turns a drawing into a problem, and a route of that problem back into the drawing.

Node 0 is home. An open stroke has a node at each end, with a fixed leg between them that costs
nothing. A closed one is a cluster of the places where it may begin. Layers are groups in order.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from tourq.drawings import nesting, strokes
from tourq.drawings.document import Document, Placement
from tourq.drawings.strokes import Stroke
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError
from tourq_solvers.option_names import option
from tourq_solvers.precedence import MAX_CLUSTERS
from tourq_solvers.problem import Problem
from tourq_solvers.remarks import Doubt, Drawing, DrawingRules

HOME = "home"

_RELATIVE_TOLERANCE = 1e-4
"""By default, ends meet if they are within this share of the drawing's diagonal."""
_MAX_ENTRIES = 16
_MAX_NODES_WITH_ENTRIES = 60_000
"""Contours get fewer entries to stay below this. With one each, the plain search takes over."""
_MIN_SHARE_OF_CONTOURS = 0.05
"""Among many open strokes, fewer contours than this gain less than the plain search does."""
_MIN_STROKES_FOR_PLAIN_SEARCH = 1_000


class _Node(NamedTuple):
    stroke: int
    point: int


class Ordering:
    """The same file and rules always give the same nodes, so a job stores only those two."""

    def __init__(self, suffix: str, data: bytes, rules: DrawingRules) -> None:
        self._given = (suffix, data, rules)
        self._rules = rules
        self.document = _opened(suffix, data, rules.keeps_layers)
        pieces = self.document.pieces
        self._tolerance = (
            _default_tolerance(self.document) if rules.tolerance is None else rules.tolerance
        )
        chained = strokes.chained(pieces, self._tolerance, rules.keeps_direction)
        self._strokes = sorted(chained, key=lambda stroke: stroke.layer)
        entries = _entries_per_contour(self._strokes)
        self._nodes = [
            _Node(number, point)
            for number, stroke in enumerate(self._strokes)
            for point in (_spread(stroke, entries) if stroke.is_closed else (0, 1))
        ]

    def problem(self) -> Problem:
        document = self.document
        places = [self._strokes[stroke].points[point] for stroke, point in self._nodes]
        labels = [self._label(node) for node in self._nodes]
        clusters = [self._cluster(node) for node in self._nodes]
        has_choices = len(set(clusters)) < len(clusters)
        legs = [
            (f"{n}.start", f"{n}.end") for n, s in enumerate(self._strokes, 1) if not s.is_closed
        ]
        doubts = _doubts(document)
        problem = Problem(
            points=[self._rules.home, *places],
            labels=[HOME, *labels],
            clusters=[HOME, *clusters] if has_choices else None,
            visit_costs=[0.0, *map(self._idle, self._nodes)],
            precedence=self._inside_first(has_choices, doubts) if self._rules.inside_first else (),
            start=HOME,
            fixed_legs=() if self._rules.keeps_direction else legs,
            fixed_arcs=legs if self._rules.keeps_direction else (),
            free_legs=bool(legs),
            **self._layers(),
        )
        problem.doubts = doubts
        problem.notes.append(self._summary())
        own_route = [0] + [
            number
            for number, (stroke, point) in enumerate(self._nodes, 1)
            if point == 0 or not self._strokes[stroke].is_closed
        ]
        moves = np.hypot(*np.diff(self.moves_as_given(), axis=1)[:, 0].T)
        problem.drawing = Drawing(
            *self._given, document.unit, math.fsum(moves[:-1]), float(moves[-1]), own_route
        )
        return problem

    def moves_as_given(self) -> Array:
        """Return both ends of each idle move in the file's own order, and of the move home."""
        ends = itertools.chain.from_iterable((p.start, p.end) for p in self.document.pieces)
        return np.array([self._rules.home, *ends, self._rules.home]).reshape(-1, 2, 2)

    def rewritten(self, route: Array) -> bytes:
        if route.max() > len(self._nodes):
            raise InputError("this installation reads the drawing differently; solve it again")
        order: list[Placement] = []
        previous = None
        for node in route[1:].tolist():
            stroke, point = self._nodes[node - 1]
            if stroke != previous:
                order += self._strokes[stroke].drawn_from(point)
            previous = stroke
        return self.document.rewritten(order)

    def _label(self, node: _Node) -> str:
        if self._strokes[node.stroke].is_closed:
            return f"{node.stroke + 1}.{node.point}"
        return f"{node.stroke + 1}.{('start', 'end')[node.point]}"

    def _cluster(self, node: _Node) -> str:
        return str(node.stroke + 1) if self._strokes[node.stroke].is_closed else self._label(node)

    def _idle(self, node: _Node) -> float:
        stroke = self._strokes[node.stroke]
        return stroke.idle_from(node.point) if stroke.is_closed or node.point == 0 else 0.0

    def _layers(self) -> dict[str, Any]:
        if not self._strokes or self._strokes[-1].layer == 0:
            return {}
        layers = [f"layer {self._strokes[stroke].layer + 1}" for stroke, _ in self._nodes]
        return {"groups": [HOME, *layers], "groups_in_order": True}

    def _inside_first(self, has_choices: bool, doubts: list[Doubt]) -> list[tuple[str, str]]:
        pairs = nesting.inside_pairs(self.document, self._strokes, self._tolerance)
        inner_layer, outer_layer = np.array([each.layer for each in self._strokes], int)[pairs].T
        if num_late := len(np.unique(pairs[inner_layer > outer_layer, 0])):
            doubts.append(
                Doubt(
                    f"{num_late} shapes lie inside a contour of an earlier layer, and so are cut "
                    f"after it; {option('layers', 'ignore')} cuts them first"
                )
            )
        names: dict[int, set[str]] = {}
        for node in self._nodes:
            name = self._cluster(node) if has_choices else self._label(node)
            names.setdefault(node.stroke, set()).add(name)
        pairs = pairs[inner_layer == outer_layer]
        if len(pairs) > 0 and sum(map(len, names.values())) >= MAX_CLUSTERS:
            raise InputError(
                f"inner shapes can come first among up to {MAX_CLUSTERS:,} contours and ends of "
                f"strokes; give {option('inside_first', False)}"
            )
        return [
            pair
            for inner, outer in pairs.tolist()
            for pair in itertools.product(sorted(names[inner]), sorted(names[outer]))
        ]

    def _summary(self) -> str:
        contours = sum(stroke.is_closed for stroke in self._strokes)
        layers = self._strokes[-1].layer + 1 if self._strokes else 0
        return (
            f"{self._given[0][1:].upper()} in {self.document.unit}; shapes: "
            f"{len(self.document.pieces):,}, as open strokes: {len(self._strokes) - contours:,} "
            f"and contours: {contours:,}; layers: {layers}"
        )


def _opened(suffix: str, data: bytes, keeps_layers: bool) -> Document:
    """Each format's library is slow to import, so only the one that is needed is."""
    if suffix == ".svg":
        from tourq.drawings.svg import SvgDocument

        return SvgDocument(data, keeps_layers)
    from tourq.drawings.dxf import DxfDocument

    return DxfDocument(data, keeps_layers)


def _default_tolerance(document: Document) -> float:
    ends = [point for piece in document.pieces for point in piece.points]
    return _RELATIVE_TOLERANCE * float(np.hypot(*np.ptp(ends, axis=0))) if ends else 0.0


def _entries_per_contour(all_strokes: list[Stroke]) -> int:
    contours = sum(stroke.is_closed for stroke in all_strokes)
    is_long = len(all_strokes) >= _MIN_STROKES_FOR_PLAIN_SEARCH
    if contours == 0 or (is_long and contours < _MIN_SHARE_OF_CONTOURS * len(all_strokes)):
        return 1
    room = _MAX_NODES_WITH_ENTRIES - 2 * (len(all_strokes) - contours)
    return min(max(room // contours, 1), _MAX_ENTRIES)


def _spread(contour: Stroke, count: int) -> list[int]:
    """Choose up to this many of the contour's points, evenly along it and with the first."""
    if count == 1 or len(contour.points) <= count:
        return list(range(min(len(contour.points), count)))
    steps = np.diff(contour.points, axis=0, append=contour.points[:1])
    along = np.r_[0, np.hypot(*steps.T).cumsum()]
    marks = np.arange(count) * along[-1] / count
    return np.unique(np.abs(along[:-1] - marks[:, None]).argmin(axis=1)).tolist()


def _doubts(document: Document) -> list[Doubt]:
    messages = list(document.warnings)
    if document.kept:
        kinds = ", ".join(f"{kind} ({count:,})" for kind, count in document.kept.items())
        messages.append(f"these are kept as they are, and not ordered: {kinds}")
    if not document.pieces:
        messages.append("the drawing has no strokes to order")
    return list(map(Doubt, messages))
