"""The one validated form of every instance."""

import copy
import dataclasses
import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats, cost_matrix, finite, is_frame, numeric
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.frames import labelled_costs
from tourq_solvers.base.labels import Labels, as_label, listed, paired
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.legs.constraint import FixedLegs, Groups
from tourq_solvers.constraints.windows.constraint import Timing
from tourq_solvers.costs import arc_summary, metrics
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model import parts
from tourq_solvers.model.description import described
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.partial_order import PartialOrder, band_pairs
from tourq_solvers.model.reading import Doubt, Drawing, InputRows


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
        fixed_legs: pairs of labels that must be next to each other, in either order.
        fixed_arcs: pairs of labels (from, to) that must follow each other in this order.
        groups: the label of each node's group, or None. The route finishes one group before it
            begins another.
        windows: each node's earliest and latest start, or a mapping from some labels to those.
            They are numbers, clock times such as "8:30", or None. A closed route must be back
            by the latest time of its start, which is the first node unless one is given.
        service_times: how long each stop takes; one number, a list or a mapping.
        travel_times: a square matrix of how long the moves take; by default their costs.
        speed: a move takes its cost over this; in km/h for places on Earth.
        objective: "cost", or "finish" for the time at which the route is over.
        time_unit: what times count beside a clock or km/h: "seconds", "minutes" or "hours".
        revisit: whether the route may pass through nodes again, by shortest paths.
        roads: arcs (from, to, cost) in place of `costs`. The route passes through any junction,
            and stops at those in `labels`, or at all.
        free_legs: whether the fixed legs between points cost nothing, as a pen's strokes do.
        groups_in_order: whether the groups must come in order of first appearance. The start must
            be the first node, and alone in its group.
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
        fixed_legs: Iterable[Iterable[Any]] = (),
        fixed_arcs: Iterable[Iterable[Any]] = (),
        groups: Iterable[Any] | None = None,
        windows: Any = None,
        service_times: Any = None,
        travel_times: Any = None,
        speed: float | None = None,
        objective: str | None = None,
        time_unit: str | None = None,
        revisit: bool = False,
        roads: Any = None,
        free_legs: bool = False,
        groups_in_order: bool = False,
    ) -> None:
        self.name = str(as_label(name))
        self.notes: list[str] = []
        """These say how the input was read."""
        self.doubts: list[Doubt] = []
        self.input_rows: InputRows | None = None
        self.drawing: Drawing | None = None
        if isinstance(costs, str | os.PathLike):
            raise InputError("costs must be numbers; tourq.read reads a file")
        if is_frame(costs):
            costs, own_labels = labelled_costs(costs)
            labels = own_labels if labels is None else labels
        self.matrix: Array | None = None if costs is None else cost_matrix(costs)
        self.roads: Roads | None = None
        if roads is not None:
            if costs is not None:
                raise InputError("give costs or roads, not both")
            if not isinstance(roads, Roads):
                roads, labels = Roads.of_list(roads, labels)
            self.roads = roads
            self.matrix = roads.distances()
        self.metric = str(metric).lower()
        self.points: Array | None = None
        if points is not None:
            num_nodes = None if self.matrix is None else len(self.matrix)
            self.points = metrics.checked_points(self.metric, points, num_nodes)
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
        self.legs: FixedLegs | None = None
        self.groups: Groups | None = None
        self.timing: Timing | None = None
        self._start_is_implied = False
        self._tie(fixed_legs, fixed_arcs, groups)
        if free_legs:
            self._free_the_legs()
        self._allow_revisits(revisit)
        self._set_timing(
            windows=windows,
            service_times=service_times,
            travel_times=travel_times,
            speed=speed,
            objective=objective,
            time_unit=time_unit,
        )
        self._constrain(precedence, k, start, end, closed)
        if groups_in_order:
            self._order_the_groups()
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
        fixed_legs: Iterable[Iterable[Any]] = (),
        fixed_arcs: Iterable[Iterable[Any]] = (),
        groups: Iterable[Any] | None = None,
        revisit: bool = False,
        **timing: Any,
    ) -> Self:
        """Return a copy with more precedence or fixed legs, or with other values for the rest.

        `timing` takes `windows` and the arguments of a Problem that go with them.
        """
        other = copy.copy(self)
        for derived in ("order", "members"):
            vars(other).pop(derived, None)
        other._tie(fixed_legs, fixed_arcs, groups)
        other._allow_revisits(revisit)
        other._set_timing(**timing)
        if other._start_is_implied:
            other.start_cluster = None
        if start_cluster is not None:
            other.start = None
            other.start_cluster = self._cluster_named(start_cluster, "start_cluster")
        other._constrain(precedence, k, start, end, closed)
        return other

    def with_matrix(self, matrix: Array) -> Self:
        """Return a copy around other costs, which a `MatrixBuilder` has made."""
        other = copy.copy(self)
        other._set_matrix(matrix)
        other.notes = list(self.notes)
        other.doubts = list(self.doubts)
        return other

    def with_clusters_as_groups(self) -> Self:
        """Return a copy in which every node is a stop, and each cluster is a group."""
        has_cluster_as_end = (self.start is None and self.start_cluster is not None) or (
            self.end is None and self.end_cluster is not None
        )
        if self.ordered or self.route_dependent or has_cluster_as_end:
            raise InputError(
                f"{option('groups', 'together')} cannot take clusters that have an order or costs "
                "of their own"
            )
        other = copy.copy(self)
        other.cluster, other.cluster_labels = other._grouped(None)
        other.start_cluster, other.end_cluster = self.start, self.end
        vars(other).pop("magnitude", None)
        return other.constrained(groups=self.cluster_labels.at(self.cluster))

    @property
    def stated(self) -> "Problem":
        """Return the problem as its user stated it. One made for a search overrides this."""
        return self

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
    def minimises_finish(self) -> bool:
        return self.timing is not None and self.timing.minimises_finish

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
            Feature.TIME_WINDOWS: self.timing is not None,
            Feature.GROUPS: self.groups is not None,
            Feature.FIXED_LEGS: self.legs is not None,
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

    def arc_times(self, tails: Any, heads: Any) -> Array:
        """Return how long those moves take. One that has no travel time takes forever."""
        assert self.timing is not None
        if self.timing.travel is not None:
            return as_floats(self.timing.travel[tails, heads])
        return self.timing.pace * self.stated.arc_costs(tails, heads)

    @cached_property
    def arcs(self) -> ArcSummary:
        return self.arcs_among(slice(None))

    def arcs_among(self, nodes: Array | slice) -> ArcSummary:
        """Sum up the moves between the nodes at these positions."""
        if self.matrix is None:
            return arc_summary.of_points(self.metric, self.coordinates[nodes])
        return arc_summary.of_matrix(self.matrix[nodes][:, nodes])

    @cached_property
    def magnitude(self) -> float:
        """No route, and no part of one, costs more than this in absolute value."""
        step = self.arcs.magnitude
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
        if self.timing is not None and self.timing.minimises_finish:
            return self.timing.has_whole_times(self.arcs.whole)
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
            pairs.append(band_pairs(counted, self.k[counted]))
        if self.start_cluster is not None:
            others = everyone[everyone != self.start_cluster]
            pairs.append(np.column_stack((np.full_like(others, self.start_cluster), others)))
        if self.end_cluster is not None:
            others = everyone[everyone != self.end_cluster]
            pairs.append(np.column_stack((others, np.full_like(others, self.end_cluster))))
        return PartialOrder.of(np.concatenate(pairs), self.cluster_labels)

    def describe(self) -> str:
        """Say in one line what kind of problem this is."""
        return described(self)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.describe()}>"

    def to_parts(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return JSON values and arrays that `from_parts` turns back into this problem.

        They leave out the name and the notes. The hash of these parts identifies the problem.
        """
        return parts.of_attributes(vars(self), list(self.arcs))

    @classmethod
    def from_parts(cls, values: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """Rebuild a problem around the arrays, without copying or checking them again."""
        problem = cls.__new__(cls)
        vars(problem).update(parts.as_attributes(values, arrays), arcs=ArcSummary(*values["arcs"]))
        return problem

    def _check_attributes(self) -> None:
        """Refuse an attribute that the hash would miss: two problems would share one instance."""
        for name in vars(self):
            is_computed = isinstance(getattr(type(self), name, None), cached_property)
            if not is_computed and not parts.is_listed(name):
                raise TypeError(f"Problem.{name} must be listed as content, or as not content")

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
        pairs = paired(precedence, self.cluster_labels, "precedence", "(before, after)")
        self.precedence = np.unique(np.concatenate((self.precedence, pairs)), axis=0)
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
        self._imply_start()
        if k is not None:
            self._set_k(k)
        if self.ordered:
            self.order  # noqa: B018  (building it reports a cycle)

    def _imply_start(self) -> None:
        """A closed route with windows needs a place to leave from and to be back at."""
        needs_start = self.timing is not None and self.closed
        self._start_is_implied = needs_start and self.start_cluster is None
        if self._start_is_implied:
            is_the_end = self.end_cluster == 0 and self.stops > 1
            self.start_cluster = 1 if is_the_end else 0

    def _set_matrix(self, matrix: Array) -> None:
        self.matrix = matrix
        for derived in ("arcs", "magnitude", "integral"):
            vars(self).pop(derived, None)

    def _tie(self, fixed_legs: Any, fixed_arcs: Any, groups: Iterable[Any] | None) -> None:
        for name, pairs in (("fixed_legs", fixed_legs), ("fixed_arcs", fixed_arcs)):
            ends = paired(pairs, self.labels, name, "(from, to)")
            if len(ends) > 0:
                self.legs = FixedLegs.joined(self.legs, ends, name == "fixed_arcs", self.labels)
        if groups is not None:
            self.groups = Groups.of(groups, self.cluster, self.cluster_labels)

    def _free_the_legs(self) -> None:
        if self.legs is None or self.matrix is not None:
            raise InputError("free_legs needs points, and fixed legs between them")
        self.legs = dataclasses.replace(self.legs, are_free=True)

    def _order_the_groups(self) -> None:
        if self.groups is None or self.start != 0 or 0 in self.groups.of_node[1:]:
            raise InputError(
                "groups_in_order needs groups, and a start that is the first node and alone in its "
                "group"
            )
        self.groups = dataclasses.replace(self.groups, are_in_order=True)

    def _allow_revisits(self, revisit: bool) -> None:
        """Points need nothing, as their moves are straight lines."""
        if revisit and self.matrix is not None and self.roads is None:
            self.roads, _ = Roads.of_matrix(self.matrix, self.labels)
            self._set_matrix(self.roads.distances())
            if self.timing is not None:
                self.timing.check_against(self.matrix, self.arcs.low, passes_junctions=True)

    def _set_timing(self, **arguments: Any) -> None:
        given = {name: value for name, value in arguments.items() if value is not None}
        if given and self.timing is not None:
            given = self.timing.arguments() | given
        if "windows" in given:
            kilometres = metrics.KILOMETRES.get(self.metric) if self.matrix is None else None
            self.timing = Timing.of(self.labels, kilometres, **given)
            self.timing.check_against(self.matrix, self.arcs.low, self.roads is not None)
            vars(self).pop("integral", None)
        elif given:
            raise InputError(f"{option(next(iter(given)))} needs time windows")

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
