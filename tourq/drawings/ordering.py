"""Turns a drawing into a problem, and a route of that problem back into the drawing.

Node 0 is home. An open stroke has a node at each end, with a fixed leg between them that costs
nothing. A closed one is a cluster of the places where it may begin. Sections are groups in order.

A pinned stroke has no fixed leg. Its two ends are consecutive groups instead, which fixes its
direction without a one-way leg. Such a leg would make the whole problem asymmetric.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from tourq.drawings import messages
from tourq.drawings.analysis import Analysis
from tourq.drawings.comparison import Expectation
from tourq.drawings.document import Document, Passage
from tourq.drawings.strokes import Stroke
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.partial_order import MAX_CLUSTERS
from tourq_solvers.model.reading import Doubt, Drawing, DrawingRules
from tourq_solvers.problem import Problem

HOME = "home"

_MAX_ENTRIES = 16
_MAX_NODES_WITH_ENTRIES = 60_000
"""Contours get fewer entry points to stay below this. With one each, the problem is a plain TSP."""
_MIN_SHARE_OF_CONTOURS = 0.05
"""With a smaller share of contours in a large drawing, plain TSP search beats choosing entries."""
_MIN_STROKES_FOR_PLAIN_SEARCH = 1_000
_RELATIVE_ROUNDING = 1e-9


class _Node(NamedTuple):
    stroke: int
    point: int


class Ordering:
    """A drawing's nodes. They follow from the file and the rules, so a job stores only those."""

    def __init__(self, document: Document, suffix: str, data: bytes, rules: DrawingRules) -> None:
        self._suffix, self._data, self._rules = suffix, data, rules
        self.document = document
        self.analysis = Analysis(self.document, rules)
        self._strokes = self.analysis.strokes
        entries = _entries_per_contour(self._strokes)
        self._nodes = [
            _Node(number, point)
            for number, stroke in enumerate(self._strokes)
            for point in (_spread(stroke, entries) if stroke.is_closed else (0, 1))
        ]

    def problem(self) -> Problem:
        clusters = [self._cluster(node) for node in self._nodes]
        has_choices = len(set(clusters)) < len(clusters)
        problem = Problem(
            points=self._places(),
            labels=[HOME, *map(self._label, self._nodes)],
            clusters=[HOME, *clusters] if has_choices else None,
            visit_costs=[0.0, *map(self._visit_cost, self._nodes)],
            precedence=self._inside_first(has_choices) if self._rules.inside_first else (),
            start=HOME,
            **self._legs(),
            **self._groups(),
        )
        problem.doubts = list(map(Doubt, messages.warnings(self.analysis)))
        problem.notes.append(messages.summary(self.analysis))
        travels = self.analysis.travels_as_given()
        problem.drawing = Drawing(
            self._suffix,
            self._data,
            self._rules,
            self.document.unit,
            travel_out=math.fsum(travels[:-1]),
            travel_home=float(travels[-1]),
            own_route=self._own_route(),
            advice=messages.advice(self.analysis),
        )
        return problem

    def fits(self, places: Array, route: Array) -> bool:
        """Say whether a stored route fits. Another release may have read the file differently.

        `places` has the coordinates of the job's nodes, shape (nodes, 2).
        """
        own = self._places()
        if own.shape != places.shape or np.abs(own - places).max() > self._rounding():
            return False
        visits = self._visits(route)
        sections = [self._strokes[stroke].section for stroke, _ in visits]
        return (
            len(visits) == len(self._strokes)
            and sections == sorted(sections)
            and not any(point > 0 and self._strokes[stroke].is_rigid for stroke, point in visits)
        )

    def idle_moves(self, route: Array) -> Array:
        """Return the idle moves along the route, the move home last. Shape (moves, 2, 2)."""
        ends = [self._rules.home]
        for passage in self._passages(route):
            for number, is_backward, entry in passage.placements:
                piece = self.document.pieces[number]
                tips = [piece.points[entry]] * 2 if piece.is_closed else list(piece.points)
                ends += tips[::-1] if is_backward else tips
        return np.array([*ends, self._rules.home]).reshape(-1, 2, 2)

    def rewritten(self, places: Array, route: Array) -> tuple[bytes, Expectation]:
        """Return the file in the route's order, and what it must be checked against."""
        if not self.fits(places, route):
            raise InputError(
                "this version of tourq reads the drawing differently from the one that made the "
                "job, so that order could damage it; solve it again"
            )
        passages = self._passages(route)
        tolerance = min(self.analysis.tolerance, self.analysis.default_tolerance) + self._rounding()
        expected = Expectation(self.document, passages, tolerance)
        return self.document.rewritten(passages), expected

    def _places(self) -> Array:
        places = (self._strokes[stroke].points[point] for stroke, point in self._nodes)
        return np.array([self._rules.home, *places])

    def _rounding(self) -> float:
        corners = [piece.start for piece in self.document.pieces]
        return _RELATIVE_ROUNDING * (1 + float(np.abs(corners).max(initial=0)))

    def _visits(self, route: Array) -> list[_Node]:
        """List the node at which the route enters each stroke."""
        nodes = (self._nodes[node - 1] for node in route[1:].tolist())
        return [next(own) for _, own in itertools.groupby(nodes, lambda node: node.stroke)]

    def _passages(self, route: Array) -> list[Passage]:
        passages: list[Passage] = []
        for number, point in self._visits(route):
            stroke = self._strokes[number]
            section = self.analysis.sections[stroke.section]
            if section.is_pinned:
                passages += [Passage(each.piece, [each]) for each in stroke.placements]
                continue
            if not passages or passages[-1].at != section.at:
                passages.append(Passage(section.at, []))
            passages[-1].placements.extend(stroke.drawn_from(point))
        return passages

    def _own_route(self) -> list[int]:
        return [0] + [
            number
            for number, (stroke, point) in enumerate(self._nodes, 1)
            if point == 0 or not self._strokes[stroke].is_closed
        ]

    def _label(self, node: _Node) -> str:
        if self._strokes[node.stroke].is_closed:
            return f"{node.stroke + 1}.{node.point}"
        return f"{node.stroke + 1}.{('start', 'end')[node.point]}"

    def _cluster(self, node: _Node) -> str:
        return str(node.stroke + 1) if self._strokes[node.stroke].is_closed else self._label(node)

    def _is_pinned(self, stroke: Stroke) -> bool:
        return self.analysis.sections[stroke.section].is_pinned

    def _visit_cost(self, node: _Node) -> float:
        stroke = self._strokes[node.stroke]
        if stroke.is_closed or node.point == 0:
            return stroke.idle_from(node.point)
        if self._is_pinned(stroke):  # It has no free leg, so cancel the cost of the move along it.
            return -math.dist(*stroke.points)
        return 0.0

    def _legs(self) -> dict[str, Any]:
        two_way, one_way = [], []
        for number, stroke in enumerate(self._strokes, 1):
            if stroke.is_closed or self._is_pinned(stroke):
                continue
            if stroke.is_rigid or self._rules.keeps_direction:
                one_way.append((f"{number}.start", f"{number}.end"))
            else:
                two_way.append((f"{number}.start", f"{number}.end"))
        return {"fixed_legs": two_way, "fixed_arcs": one_way, "free_legs": bool(two_way or one_way)}

    def _groups(self) -> dict[str, Any]:
        groups = []
        for number, point in self._nodes:
            stroke = self._strokes[number]
            is_pinned_end = point > 0 and self._is_pinned(stroke)
            groups.append(f"section {stroke.section + 1}{' end' if is_pinned_end else ''}")
        if len(set(groups)) < 2:
            return {}
        return {"groups": [HOME, *groups], "groups_in_order": True}

    def _inside_first(self, has_choices: bool) -> list[tuple[str, str]]:
        names: dict[int, set[str]] = {}
        for node in self._nodes:
            name = self._cluster(node) if has_choices else self._label(node)
            names.setdefault(node.stroke, set()).add(name)
        pairs = self.analysis.nesting.pairs
        inner_section, outer_section = self.analysis.section_of_stroke[pairs].T
        pairs = pairs[inner_section == outer_section]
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


def _entries_per_contour(all_strokes: list[Stroke]) -> int:
    contours = sum(stroke.is_closed for stroke in all_strokes)
    is_long = len(all_strokes) >= _MIN_STROKES_FOR_PLAIN_SEARCH
    if contours == 0 or (is_long and contours < _MIN_SHARE_OF_CONTOURS * len(all_strokes)):
        return 1
    room = _MAX_NODES_WITH_ENTRIES - 2 * (len(all_strokes) - contours)
    return min(max(room // contours, 1), _MAX_ENTRIES)


def _spread(contour: Stroke, count: int) -> list[int]:
    """Choose up to `count` evenly spaced points of the contour, including its first."""
    if count == 1 or len(contour.points) <= count:
        return list(range(min(len(contour.points), count)))
    steps = np.diff(contour.points, axis=0, append=contour.points[:1])
    along = np.r_[0, np.hypot(*steps.T).cumsum()]
    targets = np.arange(count) * along[-1] / count
    return np.unique(np.abs(along[:-1] - targets[:, None]).argmin(axis=1)).tolist()
