"""The one validated form of every instance."""

import copy
import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers import arc_summary, metrics
from tourq_solvers.arc_summary import ArcSummary
from tourq_solvers.arrays import Array, as_floats, check_size, cost_matrix, finite, numeric
from tourq_solvers.errors import InputError
from tourq_solvers.features import PLAIN_FEATURES, Feature
from tourq_solvers.frames import is_frame, labelled_costs
from tourq_solvers.labels import Labels, as_label, listed
from tourq_solvers.precedence import PartialOrder, window_pairs
from tourq_solvers.remarks import Doubt, InputRows

# Every attribute of a problem is in one of these lists, or else is computed from those that are.
# The first three are its content, which is stored and hashed in this order.
_ARRAYS = ("matrix", "points", "cluster", "visit_costs", "precedence", "k", "entry_costs", "rates")
_SCALARS = ("metric", "start", "end", "start_cluster", "end_cluster", "closed")
_LABELS = ("labels", "cluster_labels")
_NOT_CONTENT = ("name", "notes", "doubts", "input_rows")


class Problem:
    """Visit one node of every cluster, in an order that the precedence allows, at least cost.

    The arguments are copied, never changed.

    Args:
        costs: a square matrix of move costs; `inf` or None is a missing arc, and the diagonal is
            ignored. A pandas frame brings its labels.
        points: coordinates, a row for each node. Beside `costs` they serve only for drawing.
        metric: the distance between points: "euclidean", "manhattan", "chebyshev",
            "great-circle" (metres between rows of latitude and longitude), or a TSPLIB weight
            type such as "euc_2d".
        labels: a distinct name for each node; positions from 0 by default.
        clusters: the label of each node's cluster; by default each node is its own.
        visit_costs: what it costs to visit each node.
        precedence: pairs of cluster labels (before, after).
        k: cluster i comes before cluster j whenever j ≥ i + k; one number, or one for each
            cluster. Clusters count in order of first appearance, without the start's.
        start, end: the label of the first and of the last node.
        start_cluster, end_cluster: the same, leaving the choice of node to the solver.
        closed: whether the route returns to its first node; true unless an end is given.
        entry_costs: `entry_costs[v][c]` is charged on entering node v while cluster c is still
            to do. The cluster being entered counts as still to do.
        rates: a move costs its cost times one plus the rates of the clusters still to do.
        name: shown in job lists.
    """

    def __init__(
        self,
        costs: Any = None,
        *,
        points: Any = None,
        metric: str = "euclidean",
        labels: Iterable[Any] | None = None,
        clusters: Iterable[Any] | None = None,
        visit_costs: Any = None,
        precedence: Iterable[Iterable[Any]] = (),
        k: Any = None,
        start: Any = None,
        end: Any = None,
        start_cluster: Any = None,
        end_cluster: Any = None,
        closed: bool | None = None,
        entry_costs: Any = None,
        rates: Any = None,
        name: str = "problem",
    ) -> None:
        self.name = str(as_label(name))
        self.notes: list[str] = []
        """These say how the input was read."""
        self.doubts: list[Doubt] = []
        self.input_rows: InputRows | None = None
        if isinstance(costs, str | os.PathLike):
            raise InputError("costs must be numbers; tourq.read reads a file")
        if is_frame(costs):
            costs, own_labels = labelled_costs(costs)
            labels = own_labels if labels is None else labels
        self.matrix: Array | None = None if costs is None else cost_matrix(costs)
        self.metric = str(metric).lower()
        self.points: Array | None = None if points is None else self._checked_points(points)
        nodes = self.points if self.matrix is None else self.matrix
        if nodes is None:
            raise InputError("a problem needs costs or points")
        n = len(nodes)
        self.labels = Labels(range(n) if labels is None else listed(labels, "labels"), "node")
        if len(self.labels) != n:
            raise InputError(f"there are {len(self.labels)} labels for {n} nodes")
        self.cluster, self.cluster_labels = self._grouped(clusters)
        m = len(self.cluster_labels)
        self.visit_costs = _optional(visit_costs, "visit_costs", (n,))
        self.entry_costs = _optional(entry_costs, "entry_costs", (n, m))
        self.rates = _optional(rates, "rates", (m,))
        if self.rates is not None and self.rates.min() < 0:
            raise InputError("rates must not be negative")

        self.precedence: Array = np.empty((0, 2), np.int64)
        self.k: Array | None = None
        self.start: int | None = None
        self.end: int | None = None
        self.start_cluster = self._cluster_named(start_cluster, "start_cluster")
        self.end_cluster = self._cluster_named(end_cluster, "end_cluster")
        self.closed = end_cluster is None
        self._constrain(precedence, k, start, end, closed)
        if type(self) is Problem:  # A user's subclass may have attributes of its own.
            self._check_attributes()

    def constrained(
        self,
        *,
        precedence: Iterable[Iterable[Any]] = (),
        k: Any = None,
        start: Any = None,
        end: Any = None,
        start_cluster: Any = None,
        closed: bool | None = None,
    ) -> Self:
        """Return a copy with more precedence or another k, start or end."""
        other = copy.copy(self)
        for derived in ("order", "members"):
            vars(other).pop(derived, None)
        if start_cluster is not None:
            other.start = None
            other.start_cluster = self._cluster_named(start_cluster, "start_cluster")
        other._constrain(precedence, k, start, end, closed)
        return other

    def with_matrix(self, matrix: Array) -> Self:
        """Return a copy around other costs, which a `MatrixBuilder` has made."""
        other = copy.copy(self)
        other.matrix = matrix
        other.notes = list(self.notes)
        other.doubts = list(self.doubts)
        for derived in ("arcs", "magnitude", "integral"):
            vars(other).pop(derived, None)
        return other

    @property
    def warnings(self) -> list[str]:
        """List where the reading of the input is doubtful, each with the option that settles it."""
        return [doubt.message for doubt in self.doubts]

    @property
    def size(self) -> int:
        """Count the nodes."""
        return len(self.labels)

    @property
    def stops(self) -> int:
        """Count the clusters. A route has one stop in each."""
        return len(self.cluster_labels)

    @property
    def ordered(self) -> bool:
        """Say whether there is precedence beyond a start and an end."""
        return len(self.precedence) > 0 or self.k is not None

    @property
    def route_dependent(self) -> bool:
        return self.entry_costs is not None or self.rates is not None

    @property
    def features(self) -> frozenset[Feature]:
        """List what the problem asks for beyond the cheapest cycle through all nodes."""
        is_present = {
            Feature.CLUSTERS: self.stops < self.size,
            Feature.PRECEDENCE: self.ordered,
            Feature.ROUTE_DEPENDENT_COSTS: self.route_dependent,
            Feature.OPEN_ROUTE: not self.closed,
            Feature.FIXED_START: self.start_cluster is not None,
            Feature.FIXED_END: self.end_cluster is not None,
            Feature.MISSING_ARCS: self.arcs.missing > 0,
            Feature.VISIT_COSTS: self.visit_costs is not None,
        }
        return frozenset(feature for feature in Feature if is_present[feature])

    @property
    def plain(self) -> bool:
        """Say whether this is a TSP or ATSP, open or closed."""
        return self.features <= PLAIN_FEATURES

    @property
    def cyclic(self) -> bool:
        """Say whether a route is a cycle that is as good from any of its stops."""
        fixed = self.start_cluster is not None or self.end_cluster is not None
        return self.closed and not (fixed or self.ordered or self.route_dependent)

    @property
    def geographic(self) -> bool:
        return self.points is not None and self.metric in ("geo", "geom", "great-circle")

    @property
    def is_spatial(self) -> bool:
        """Say whether the costs grow with a distance that a k-d tree can search."""
        return self.matrix is None and not self.metric.startswith("xray")

    @cached_property
    def coordinates(self) -> Array:
        """Return the points in the form that `metrics.distance` takes."""
        assert self.points is not None
        return metrics.prepared(self.metric, self.points)

    def arc_costs(self, tails: Any, heads: Any) -> Array:
        """Return the costs between node positions, which broadcast. A missing arc is infinite."""
        if self.matrix is not None:
            return as_floats(self.matrix[tails, heads])
        a, b = (np.moveaxis(self.coordinates[nodes], -1, 0) for nodes in (tails, heads))
        return np.where(tails == heads, 0.0, metrics.distance(metrics.METRICS[self.metric], *a, *b))

    @cached_property
    def arcs(self) -> ArcSummary:
        if self.matrix is None:
            return arc_summary.of_points(self.metric, self.coordinates)
        return arc_summary.of_matrix(self.matrix)

    @cached_property
    def magnitude(self) -> float:
        """No route, and no part of one, costs more than this in absolute value."""
        step = max(-self.arcs.low, self.arcs.high)
        if self.rates is not None:
            step *= 1 + self.rates.sum()
        if self.visit_costs is not None:
            step += np.abs(self.visit_costs).max()
        if self.entry_costs is not None:
            step += np.abs(self.entry_costs).sum(axis=1).max()
        return float(step * self.stops)

    @cached_property
    def integral(self) -> bool:
        """Say whether every route's cost is an integer that float64 holds exactly."""
        extras = [a for a in (self.visit_costs, self.entry_costs, self.rates) if a is not None]
        whole = self.arcs.whole and all((extra == np.rint(extra)).all() for extra in extras)
        return whole and self.magnitude < 2**53

    @cached_property
    def members(self) -> list[Array]:
        """List the nodes that a route may use in each cluster."""
        by_cluster = np.argsort(self.cluster, kind="stable")
        members = np.split(by_cluster, np.cumsum(np.bincount(self.cluster))[:-1])
        for node in (self.start, self.end):
            if node is not None:
                members[self.cluster[node]] = np.array([node])
        return members

    @cached_property
    def order(self) -> PartialOrder:
        """Combine everything that orders the clusters: precedence, k, the start and the end."""
        everyone = np.arange(self.stops)
        pairs = [self.precedence]
        if self.k is not None:
            counted = everyone[everyone != self.start_cluster]
            pairs.append(window_pairs(counted, self.k[counted]))
        if self.start_cluster is not None:
            others = everyone[everyone != self.start_cluster]
            pairs.append(np.column_stack((np.full_like(others, self.start_cluster), others)))
        if self.end_cluster is not None:
            others = everyone[everyone != self.end_cluster]
            pairs.append(np.column_stack((others, np.full_like(others, self.end_cluster))))
        return PartialOrder.of(np.concatenate(pairs), self.cluster_labels)

    def describe(self) -> str:
        """Say in one line what kind of problem this is."""
        parts = [f"{self.size:,} nodes"]
        if self.stops < self.size:
            parts[0] += f" in {self.stops:,} clusters"
        parts.append("symmetric" if self.arcs.symmetric else "asymmetric")
        parts.append("closed" if self.closed else "open")
        if self.ordered:
            parts.append("with precedence")
        if self.route_dependent:
            parts.append("route-dependent costs")
        if self.arcs.missing == 1:
            parts.append("1 missing arc")
        elif self.arcs.missing:
            parts.append(f"{self.arcs.missing:,} missing arcs")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.describe()}>"

    def to_parts(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return JSON values and arrays that `from_parts` turns back into this problem.

        They leave out the name and the notes. The hash of these parts identifies the problem.
        """
        values = {name: getattr(self, name) for name in _SCALARS}
        values["labels"] = list(self.labels)
        values["arcs"] = list(self.arcs)
        if self.cluster_labels is not self.labels:
            values["cluster_labels"] = list(self.cluster_labels)
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return values, {name: array for name, array in arrays.items() if array is not None}

    @classmethod
    def from_parts(cls, values: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """Rebuild a problem around the arrays, without copying or checking them again."""
        problem = cls.__new__(cls)
        vars(problem).update({name: values[name] for name in _SCALARS}, name="problem")
        vars(problem).update(notes=[], doubts=[], input_rows=None)
        vars(problem).update({name: arrays.get(name) for name in _ARRAYS})
        problem.arcs = ArcSummary(*values["arcs"])
        problem.labels = problem.cluster_labels = Labels.of_checked(values["labels"], "node")
        if "cluster_labels" in values:
            problem.cluster_labels = Labels.of_checked(values["cluster_labels"], "cluster")
        return problem

    def _check_attributes(self) -> None:
        """Refuse an attribute that the hash would miss: two problems would share one instance."""
        known = {*_ARRAYS, *_SCALARS, *_LABELS, *_NOT_CONTENT}
        for name in vars(self).keys() - known:
            is_computed = isinstance(getattr(type(self), name, None), cached_property)
            if not is_computed:
                raise TypeError(f"Problem.{name} must be listed as content, or as not content")

    def _checked_points(self, points: Any) -> Array:
        if self.metric not in metrics.METRICS:
            raise InputError(f"unknown metric {self.metric!r}; use {', '.join(metrics.METRICS)}")
        points = np.atleast_1d(numeric(points, "points"))
        n = len(points if self.matrix is None else self.matrix)
        check_size(n, matrix=False)
        points = finite(points, "points", *((n, d) for d in metrics.dimensions(self.metric)))
        if self.metric in ("great-circle", "geom") and len(
            bad := np.argwhere(np.abs(points) > (90, 180))
        ):
            row, axis = bad[0]
            what = ("latitude", "longitude")[axis]
            raise InputError(f"points: {what} {points[row, axis]} in row {row} is out of range")
        return points

    def _grouped(self, clusters: Iterable[Any] | None) -> tuple[Array, Labels]:
        if clusters is None:
            return np.arange(self.size, dtype=np.int32), self.labels
        numbers: dict[Any, int] = {}
        cluster = [
            numbers.setdefault(as_label(label), len(numbers))
            for label in listed(clusters, "clusters")
        ]
        if len(cluster) != self.size:
            raise InputError(
                f"clusters must name the cluster of each of {self.size} nodes, "
                f"but has {len(cluster)} entries"
            )
        return np.array(cluster, np.int32), Labels(numbers, "cluster")

    def _cluster_named(self, label: Any, role: str) -> int | None:
        return None if label is None else self.cluster_labels.position(label, role)

    def _constrain(
        self, precedence: Iterable[Iterable[Any]], k: Any, start: Any, end: Any, closed: bool | None
    ) -> None:
        self._add_precedence(precedence)
        if start is not None:
            self.start = self.labels.position(start, "start")
            self.start_cluster = int(self.cluster[self.start])
        if end is not None:
            self.end = self.labels.position(end, "end")
            self.end_cluster = int(self.cluster[self.end])
            self.closed = False
        if closed is not None:
            self.closed = bool(closed)
        if self.end_cluster is not None and self.end_cluster == self.start_cluster:
            if self.start != self.end or closed is False:
                raise InputError("an open route cannot start and end in the same place")
            self.end = self.end_cluster = None
            self.closed = True
        if k is not None:
            self._set_k(k)
        if self.ordered:
            self.order  # noqa: B018  (building it reports a cycle)

    def _add_precedence(self, precedence: Any) -> None:
        pairs = self.precedence.tolist()
        rows = precedence.to_numpy() if is_frame(precedence) else precedence
        for pair in listed(rows, "precedence"):
            labels = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
            if len(labels) != 2:
                raise InputError(f"precedence must be pairs (before, after), not {pair!r}")
            pairs.append([self.cluster_labels.position(label, "precedence") for label in labels])
        self.precedence = np.unique(np.array(pairs, np.int64).reshape(-1, 2), axis=0)

    def _set_k(self, k: Any) -> None:
        values = numeric(k, "k")
        if self.start_cluster is not None and values.shape == (self.stops - 1,):
            values = np.insert(values, self.start_cluster, 1)
        if values.ndim == 0:
            values = np.full(self.stops, values)
        values = finite(values, "k", (self.stops,))
        if (values < 1).any() or (values != np.rint(values)).any():
            raise InputError("k must be a whole number, at least 1")
        self.k = np.minimum(values, self.stops).astype(np.int64)


def _optional(values: Any, what: str, shape: tuple[int, ...]) -> Array | None:
    """Return checked extra costs, or None if there are none or all are zero."""
    array = None if values is None else finite(values, what, shape)
    return array if array is not None and array.any() else None
