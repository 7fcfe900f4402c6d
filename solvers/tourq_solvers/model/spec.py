"""The definition of a problem: everything that is hashed, stored and solved."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.clock import Clock
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.costs.move_costs import MoveCosts
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.constraint import Constraint
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.fleet import Fleet, Kind
from tourq_solvers.model.partial_order import PartialOrder


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spec:
    """A validated, immutable problem. `Problem` builds it, and documents the fields.

    Nodes and clusters are numbered from 0, in the order of their labels.
    """

    moves: MoveCosts
    labels: Labels
    cluster: Array
    """The cluster of each node. Shape (nodes,), int32."""
    cluster_labels: Labels
    """Where no clusters were given, it is the same object as `labels`."""
    visit_costs: Array | None = None
    """Shape (nodes,)."""
    entry_costs: Array | None = None
    """Shape (nodes, clusters)."""
    rates: Array | None = None
    """Shape (clusters,)."""
    start: int | None = None
    end: int | None = None
    start_cluster: int | None = None
    end_cluster: int | None = None
    """If `start` or `end` is set, so is its cluster."""
    closed: bool = True
    constraints: tuple[Constraint, ...] = ()

    def fields(self) -> dict[str, Any]:
        """Return the values that define the problem, by the names that `replace` takes."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(Spec)}

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values for some of its `fields`, which are not checked."""
        return dataclasses.replace(self, **changes)

    def with_matrix(self, matrix: Array) -> Self:
        """Return a copy with another cost matrix, in the form of `matrix`. It is not checked."""
        return self.replace(moves=self.moves.with_matrix(matrix, self.roads))

    def with_constraint(self, constraint: Constraint) -> Self:
        """Return an unchecked copy with this constraint object, in place of any of its class."""
        by_kind = {type(each): each for each in (*self.constraints, constraint)}
        return self.replace(constraints=tuple(by_kind.values()))

    def without(self, *kinds: type[Constraint]) -> Self:
        """Return an unchecked copy without the constraints of these classes."""
        kept = [each for each in self.constraints if not isinstance(each, kinds)]
        return self.replace(constraints=tuple(kept))

    def with_ends(self, start: int | None, end: int | None, closed: bool | None) -> Self:
        """Return a copy with these node positions as its ends. None leaves a value as it is."""
        changes: dict[str, Any] = {}
        if start is not None:
            changes |= {"start": start, "start_cluster": int(self.cluster[start])}
        if end is not None:
            changes |= {"end": end, "end_cluster": int(self.cluster[end]), "closed": False}
        if closed is not None:
            changes["closed"] = bool(closed)
        other = self.replace(**changes)
        if other.end_cluster is None or other.end_cluster != other.start_cluster:
            return other
        if other.start != other.end or closed is False:
            raise InputError("an open route cannot start and end in the same place")
        return other.replace(end=None, end_cluster=None, closed=True)

    @property
    def stated(self) -> "Spec":
        """The problem as its user stated it: itself, unless a search has rewritten its costs."""
        return self

    @property
    def matrix(self) -> Array | None:
        """The cost matrix as it is stored, or None if the costs are distances between `points`.

        It is int32, with 2**31 - 1 for a missing arc, or float64, with infinity. `arc_costs` reads
        either form.
        """
        return self.moves.matrix

    @property
    def points(self) -> Array | None:
        """The coordinates as they were given, with a row for each node, or None."""
        return self.moves.points

    @property
    def metric(self) -> str:
        """The name of the distance between `points`, such as "euclidean"."""
        return self.moves.metric

    @property
    def roads(self) -> Roads | None:
        """The network whose shortest paths the route follows, with `roads` or `revisit`."""
        return self.moves.roads

    @property
    def coordinates(self) -> Array:
        """The `points`, which must exist, padded to three columns and with degrees as radians."""
        return self.moves.coordinates

    @property
    def arcs(self) -> ArcSummary:
        """A summary of the moves' costs: `low`, `high`, `missing`, `whole` and `symmetric`.

        `missing` counts the missing arcs, and `whole` says that all costs are whole numbers. For
        points, `low` and `high` are only bounds.
        """
        return self.moves.summary

    def arcs_among(self, nodes: Array | slice) -> ArcSummary:
        """Return a summary like `arcs`, of the moves between the nodes at these positions."""
        return self.moves.summary_among(nodes)

    def arc_costs(self, tails: Any, heads: Any) -> Array:
        """Return the costs of the moves from `tails` to `heads`. A missing arc's is infinite.

        Both are node positions, or NumPy arrays of them that broadcast together.
        """
        return self.moves.between(tails, heads)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def stops(self) -> int:
        """The number of clusters. A route has one stop in each."""
        return len(self.cluster_labels)

    @property
    def ordered(self) -> bool:
        """Whether some clusters must come before others, by `precedence` or `k`."""
        return any(constraint.orders_clusters for constraint in self.constraints)

    @property
    def route_dependent(self) -> bool:
        """Whether a move's cost depends on what is still to do, by `entry_costs` or `rates`."""
        return self.entry_costs is not None or self.rates is not None

    @property
    def objective(self) -> Constraint | None:
        """The constraint that measures the objective "finish" or "prize", or else None."""
        return next((each for each in self.constraints if each.is_objective), None)

    @cached_property
    def fleet(self) -> Fleet | None:
        """The vehicles as the solvers see them, or None for one route through all stops.

        One route with optional stops, soft windows or limits such as a shift is a fleet of one
        vehicle here. `vehicles` has only a fleet that was asked for.
        """
        return next(filter(None, (each.fleet(self) for each in self.constraints)), None)

    @property
    def the_fleet(self) -> Fleet:
        """The same as `fleet`, for a problem that is known to have one."""
        assert self.fleet is not None, "the problem has no fleet"
        return self.fleet

    @property
    def vehicles(self) -> Fleet | None:
        """The fleet that `vehicles` or `capacity` asked for, or None. It lists its `kinds`."""
        return None if self.fleet is None or self.fleet.is_lone else self.fleet

    @property
    def only_vehicle(self) -> Kind:
        """A vehicle with no limits and the route's ends, for a problem without clusters."""
        if self.closed:
            depot = self.start_cluster or 0
            return Kind(name=None, number=1, start=depot, end=depot)
        return Kind(name=None, number=1, start=self.start_cluster, end=self.end_cluster)

    @cached_property
    def is_optional(self) -> Array:
        """Whether each node may be left out. Shape (nodes,)."""
        is_optional = np.zeros(self.size, bool)
        for constraint in self.constraints:
            is_optional |= constraint.may_be_left_out(self)
        return is_optional

    @property
    def clock(self) -> Clock:
        """What the problem's times mean: their `unit`, and any `midnight` that they count from."""
        return next(filter(None, (each.shown_clock(self) for each in self.constraints)), Clock())

    @property
    def clock_unit(self) -> str | None:
        """The unit in which times count from midnight, if clock times were given, or else None."""
        return self.clock.unit if self.clock.shows_clock else None

    @property
    def travel_unit(self) -> str | None:
        """The unit of the moves' costs, such as "m" or "minutes", if the problem tells it."""
        kilometres = self.moves.kilometres_per_cost
        if kilometres is not None:
            return "km" if kilometres == 1 else "m"
        return next(filter(None, (each.travel_unit(self) for each in self.constraints)), None)

    @property
    def features(self) -> frozenset[Feature | str]:
        """What the problem asks for beyond the cheapest cycle through all nodes."""
        is_present = {
            Feature.CLUSTERS: self.stops < self.size,
            Feature.ROUTE_DEPENDENT_COSTS: self.route_dependent,
            Feature.OPEN_ROUTE: not self.closed,
            Feature.FIXED_START: self.start_cluster is not None,
            Feature.FIXED_END: self.end_cluster is not None,
            Feature.MISSING_ARCS: self.arcs.missing > 0,
            Feature.VISIT_COSTS: self.visit_costs is not None,
        }
        own = [feature for feature in is_present if is_present[feature]]
        return frozenset([*own, *(constraint.feature for constraint in self.constraints)])

    @property
    def plain(self) -> bool:
        """Whether this is a TSP or ATSP, open or closed, with no clusters or other constraints."""
        return self.features <= PLAIN_FEATURES

    @property
    def cyclic(self) -> bool:
        """Whether a route is closed, and every rotation of it is feasible at the same cost."""
        fixed = self.start_cluster is not None or self.end_cluster is not None
        return self.closed and not (fixed or self.ordered or self.route_dependent)

    @property
    def geographic(self) -> bool:
        """Whether the `points` are latitudes and longitudes."""
        return self.points is not None and self.metric in ("geo", "geom", "great-circle")

    @property
    def is_spatial(self) -> bool:
        """Whether the costs are distances between `points` in a plane, in space or on Earth."""
        return self.matrix is None and not self.metric.startswith("xray")

    @cached_property
    def magnitude(self) -> float:
        """A bound on the absolute cost of any route, and of any part of one."""
        step = self.arcs.magnitude
        if self.fleet is not None:  # Each stop may have a route of its own.
            step = 2 * step + max(kind.fixed_cost for kind in self.fleet.kinds)
        if self.rates is not None:
            step *= 1 + self.rates.sum()
        if self.visit_costs is not None:
            step += np.abs(self.visit_costs).max()
        if self.entry_costs is not None:
            step += np.abs(self.entry_costs).sum(axis=1).max()
        return float(step * self.stops)

    @cached_property
    def integral(self) -> bool:
        """Whether every route's cost is an integer that float64 holds exactly."""
        if not all(each.has_whole_extra_cost(self) for each in self.constraints):
            return False
        if self.objective is not None:
            return self.objective.has_whole_objective(self)
        extras = [a for a in (self.visit_costs, self.entry_costs, self.rates) if a is not None]
        if self.fleet is not None:
            extras.append(np.array([kind.fixed_cost for kind in self.fleet.kinds]))
        whole = self.arcs.whole and all((extra == np.rint(extra)).all() for extra in extras)
        return whole and self.magnitude < 2**53

    @cached_property
    def members(self) -> list[Array]:
        """For each cluster, the positions of the nodes that a route may use in it."""
        by_cluster = np.argsort(self.cluster, kind="stable")
        members = np.split(by_cluster, np.cumsum(np.bincount(self.cluster))[:-1])
        for node in (self.start, self.end):
            if node is not None:
                members[self.cluster[node]] = np.array([node])
        return members

    @cached_property
    def order(self) -> PartialOrder:
        """The partial order of the clusters that the precedence, the start and the end imply."""
        everyone = np.arange(self.stops)
        pairs = [np.empty((0, 2), np.int64), *(each.order(self) for each in self.constraints)]
        if self.start_cluster is not None:
            others = everyone[everyone != self.start_cluster]
            pairs.append(np.column_stack((np.full_like(others, self.start_cluster), others)))
        if self.end_cluster is not None:
            others = everyone[everyone != self.end_cluster]
            pairs.append(np.column_stack((others, np.full_like(others, self.end_cluster))))
        return PartialOrder.of(np.concatenate(pairs), self.cluster_labels)

    def describe(self) -> str:
        """Say in one line what kind of problem this is."""
        phrases = [counted(self.size, "node")]
        if self.stops < self.size:
            phrases[0] += f" in {self.stops:,} clusters"
        phrases.append("symmetric" if self.arcs.symmetric else "asymmetric")
        if self.vehicles is None:
            phrases.append("closed" if self.closed else "open")
        phrases += filter(None, (constraint.describe() for constraint in self.constraints))
        if self.route_dependent:
            phrases.append("route-dependent costs")
        if self.roads is not None:
            phrases.append(f"by shortest paths through {len(self.roads.starts) - 1:,} junctions")
        if self.arcs.missing:
            phrases.append(counted(self.arcs.missing, "missing arc"))
        return ", ".join(phrases)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
