"""The public `Problem`: a `Spec` built from a user's values, with how its input was read."""

from collections.abc import Iterable
from typing import Any, Generic, Self, TypeVar

import numpy as np

from tourq_solvers import statement
from tourq_solvers.base.arrays import Array, derived_matrix
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import as_label, in_node_order
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.constraints.precedence.constraint import Precedence
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model import parts
from tourq_solvers.model.reading import Doubt, Drawing, InputRows, Reading
from tourq_solvers.model.spec import Spec

Value = TypeVar("Value")


class _OfReading(Generic[Value]):
    """An attribute that is kept in the problem's `reading`. Unlike a Spec's, it can be set."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, problem: "Problem", owner: type | None = None) -> Value:
        value: Any = self if problem is None else getattr(problem.reading, self._name)
        return value

    def __set__(self, problem: "Problem", value: Value) -> None:
        change: dict[str, Any] = {self._name: value}
        problem.reading = problem.reading._replace(**change)


class Problem(Spec):
    """Visit one node of every cluster, in an order that the precedence allows, at least cost.

    The arguments are copied, and a problem never changes: `constrained` returns a new one.

    A pandas Series with a value for each node is matched by label if its index consists of labels.
    It is read by position if its index is anything else, or is 0, 1, 2, … in any order.
    `products`, `rates` and `k` are always read by position.

    Args:
        costs: a square matrix of move costs; `inf` or None is a missing arc, and the diagonal is
            ignored. A pandas frame brings its labels.
        points: coordinates, a row for each node. Beside `costs` they serve only for drawing.
            Points with one coordinate or more than three are turned into a matrix of distances.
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
            They are numbers, clock times such as "8:30", dates with times, or None, and a node
            may have a list of such pairs. A closed route must be back by the latest time of its
            start, which is the first node unless one is given.
        due_by: "start" or "end": which of its service a stop's latest time bounds.
        late_cost: lets stops be late, at this cost for each unit of time; one number, a list or
            a mapping.
        service_times: how long each stop takes; one number, a list or a mapping.
        travel_times: a square matrix of how long the moves take; by default their costs.
        speed: a move takes its cost divided by this; in km/h for places on Earth.
        objective: what to minimise: "cost", "finish" for the time at which all is over, or "prize"
            for the prizes lost. A fleet also has "longest" for its costliest route, and "vehicles"
            for the number of vehicles and then the cost.
        time_unit: the unit of times that are given as numbers: "seconds", "minutes" (the default)
            or "hours". It matters beside clock times or a speed in km/h.
        revisit: whether the route may pass through nodes again, by shortest paths.
        roads: arcs (from, to, cost) in place of `costs`. The route passes through any junction,
            and stops at those in `labels`, or at all.
        free_legs: whether the fixed legs between points cost nothing, as a pen's strokes do.
        groups_in_order: whether the groups must come in order of first appearance. The start must
            be the first node, and alone in its group.
        vehicles: how many vehicles share the stops, or a list with a mapping for each kind. Its
            keys are any of `name`, `count`, `date`, `start`, `end`, `skills`, `shift`, `breaks`,
            `max_distance`, `max_duration`, `capacity` and `fixed_cost`. With a `start` of None a
            route begins at its first stop, and with an `end` of None it ends at its last.
        shift, breaks, max_distance, max_duration: limits on the one route, or on each vehicle that
            has none of its own. A shift is (earliest, latest), and a break is (length, earliest,
            latest).
        capacity, fixed_cost: the most that a vehicle carries, with a number for each dimension,
            and what it costs to use one. They apply to each vehicle that has none of its own.
        demands, collections: what is brought to each stop and what is taken away; one amount, a
            list or a mapping. With several dimensions, a stop's amount is a list.
        shipments: rows (pickup, delivery) or (pickup, delivery, amount).
        skills: the skills, as words, that a vehicle needs to serve each stop; a list or a mapping.
        prizes: what it costs to leave each stop out; one number, a list or a mapping. A stop whose
            prize is None must be visited.
        priorities: a number or a word such as "high" for each stop. They imply
            `if_infeasible="drop"`, which then leaves out the least important stops first.
        top_priority: whether the "largest" or the "smallest" number is the most important.
        if_infeasible: what to do if not all stops can be served: "fail", "drop" to leave out the
            fewest, or "late" to serve all with the least lateness.
        products, changeovers: in place of `costs`, each order's product, and the costs between
            products as rows (from, to, cost), a mapping of mappings, or a frame.

    Attributes:
        labels, cluster_labels: the names of the nodes and of the clusters. Other attributes, and
            the methods, refer to nodes and clusters by their positions in these, from 0.
        cluster: the cluster of each node, as an array.
        start, end, start_cluster, end_cluster: the fixed first and last node and cluster, or None.
        closed: whether the route returns to its first node.
        visit_costs, entry_costs, rates: the arguments as arrays, or None if all are zero.
    """

    reading: Reading
    name = _OfReading[str]("The name that job lists show. It can be set.")
    notes = _OfReading[list[str]]("Remarks on how the input was read, such as the columns used.")
    doubts = _OfReading[list[Doubt]]("The `warnings` as records, which also say when each applies.")
    input_rows = _OfReading[InputRows | None]("The table that the nodes were read from, or None.")
    drawing = _OfReading[Drawing | None]("The drawing that the problem was made from, or None.")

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
        products: Iterable[Any] | None = None,
        changeovers: Any = None,
        **of_other_constraints: Any,
    ) -> None:
        given = statement.by_constraint(locals(), of_other_constraints)
        if is_of_orders := products is not None or changeovers is not None:
            costs = statement.costs_of_orders(products, changeovers, costs)
            given, closed = statement.for_orders(given, start, closed)
        moves, labels = statement.checked_moves(costs, points, metric, roads, labels)
        cluster, cluster_labels = statement.numbered_clusters(labels, clusters)
        visit_costs = in_node_order(visit_costs, labels)
        n, m = len(labels), len(cluster_labels)
        spec = Spec(
            moves=moves,
            labels=labels,
            cluster=cluster,
            cluster_labels=cluster_labels,
            visit_costs=statement.extra_costs(visit_costs, "visit_costs", (n,)),
            entry_costs=statement.extra_costs(entry_costs, "entry_costs", (n, m)),
            rates=statement.extra_costs(rates, "rates", (m,)),
            start_cluster=statement.position(cluster_labels, start_cluster, "start_cluster"),
            end_cluster=statement.position(cluster_labels, end_cluster, "end_cluster"),
            closed=end_cluster is None,
        )
        if spec.rates is not None and spec.rates.min() < 0:
            raise InputError("rates must not be negative")
        spec, has_implied_start = statement.constrained(spec, start, end, closed, revisit, given)
        reading = Reading(str(as_label(name)), [], [], has_implied_start=has_implied_start)
        self._fill(spec, reading._replace(is_of_orders=is_of_orders))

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
        **of_other_constraints: Any,
    ) -> Self:
        """Return a copy with further or changed constraints.

        The arguments mean what they do for `Problem`, and include those of its other constraints,
        such as `windows` and `vehicles`. `precedence`, `fixed_legs` and `fixed_arcs` are added to
        what the problem has. Any other value takes the place of the old one, and None keeps that.

        One service time, prize or load for all stops follows a change of the depots. A problem that
        was read back from a job has only a value for each node, so give that number again.
        """
        given = statement.by_constraint(locals(), of_other_constraints)
        if self.reading.is_of_orders:
            any_start = self.start if start is None else start
            has_vehicles = self.vehicles is not None
            given, closed = statement.for_orders(given, any_start, closed, has_vehicles)
        spec: Spec = self
        if start_cluster is not None:
            cluster = self.cluster_labels.position(start_cluster, "start_cluster")
            spec = self.replace(start=None, start_cluster=cluster)
        elif self.reading.has_implied_start:
            spec = self.replace(start_cluster=None)
        spec, has_implied_start = statement.constrained(spec, start, end, closed, revisit, given)
        return self._copy(spec, self.reading._replace(has_implied_start=has_implied_start))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values for some of its `fields`, which are not checked.

        This is for tourq's own use. To change a problem, use `constrained`.
        """
        return self._copy(Spec(**self.fields() | changes), self.reading)

    def with_clusters_as_groups(self) -> Self:
        """Return a copy whose route visits all nodes of each cluster, one cluster after another."""
        has_cluster_as_end = (self.start is None and self.start_cluster is not None) or (
            self.end is None and self.end_cluster is not None
        )
        if self.ordered or self.route_dependent or has_cluster_as_end:
            raise InputError(
                f"{option('groups', 'together')} cannot take clusters that have an order or costs "
                "of their own"
            )
        cluster, cluster_labels = statement.numbered_clusters(self.labels, None)
        ends = {"start_cluster": self.start, "end_cluster": self.end}
        single = self.replace(cluster=cluster, cluster_labels=cluster_labels, **ends)
        return single.constrained(groups=self.cluster_labels.at(self.cluster))

    @property
    def warnings(self) -> list[str]:
        """Warnings that the input may have been misread, each with the option that settles it."""
        return [doubt.message for doubt in self.doubts]

    @property
    def cost_unit(self) -> str | None:
        """The unit of a result's cost, such as "m" or "minutes", or None if it is not known."""
        if self.drawing is not None:
            return self.drawing.unit
        if self.objective is not None:
            return self.objective.objective_unit(self)
        return self.reading.unit or self.travel_unit

    # Public API for users' programs. tourq itself mostly calls `find` on the constraint's class.

    @property
    def precedence(self) -> Array:
        """The given pairs (before, after) as positions of clusters, without those of `k`."""
        found = Precedence.find(self)
        return np.empty((0, 2), np.int64) if found is None else found.pairs

    @property
    def k(self) -> Array | None:
        """The argument `k` as an array with a number for each cluster, or None."""
        found = Precedence.find(self)
        return None if found is None else found.k

    @property
    def legs(self) -> FixedLegs | None:
        """The fixed legs and arcs, or None. Their `ends` are pairs of node positions."""
        return FixedLegs.find(self)

    @property
    def groups(self) -> Groups | None:
        """The groups, or None. Their `of_node` gives each node's position in their `labels`."""
        return Groups.find(self)

    @property
    def timing(self) -> TimeWindows | None:
        """The time windows, or None. They have the arrays `earliest`, `latest` and `service`."""
        return TimeWindows.find(self)

    @property
    def minimises_finish(self) -> bool:
        """Whether the objective is "finish", so that a result's cost is a time."""
        return self.timing is not None and self.timing.minimises_finish

    def arc_times(self, tails: Any, heads: Any) -> Array:
        """Return how long the moves take, as `arc_costs` returns their costs.

        Only a problem whose `timing` is not None has travel times.
        """
        return TimeWindows.of(self).travel_times(self, tails, heads)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.describe()}>"

    def to_parts(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return JSON values and arrays that `from_parts` turns back into this problem.

        They leave out the name and the notes. The hash of these parts identifies the problem.
        """
        return parts.of_spec(self)

    @classmethod
    def derived(cls, costs: Array, visit_costs: Array | None = None, **others: Any) -> Self:
        """Make a problem from costs that tourq has worked out, which may pass the limit of 1e15.

        The solvers use this for parts and relaxations. `others` are arguments of `Problem`.
        """
        problem = cls(derived_matrix(costs), **others)
        if visit_costs is None or not visit_costs.any():
            return problem
        return problem.replace(visit_costs=np.array(visit_costs, float))

    @classmethod
    def from_parts(cls, values: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """Rebuild a problem from what `to_parts` returned, without copying or checking it again."""
        problem = cls.__new__(cls)
        spec = parts.as_spec(values | arrays, registry.CONSTRAINTS)
        problem._fill(spec, Reading("problem", [], []))
        return problem

    def _fill(self, spec: Spec, reading: Reading) -> None:
        Spec.__init__(self, **spec.fields())
        self.reading = reading.copy()

    def _copy(self, spec: Spec, reading: Reading) -> Self:
        other = type(self).__new__(type(self))
        other._fill(spec, reading)
        for name in vars(self):  # A user's subclass may have attributes of its own.
            if not hasattr(type(self), name) and name not in vars(other):
                setattr(other, name, getattr(self, name))
        return other
