"""Time windows imply precedence and rule out arcs. Bounds and the dynamic program rely on both."""

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, derived_matrix
from tourq_solvers.base.errors import InputError
from tourq_solvers.constraints.precedence.constraint import with_pairs
from tourq_solvers.costs import metrics
from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.windows.constraint import TimeWindows

MAX_NODES = 2_000
"""Beyond this, the tables of all pairs take too long to make."""
_MAX_NODES_FOR_SHORTEST_PATHS = 500


class Narrowed(NamedTuple):
    problem: Spec
    """The same feasible routes. Ignoring its windows gives a relaxation, for either objective."""
    deadlines: Array
    """Shape (nodes, clusters). If node v starts after deadlines[v, c], cluster c is missed."""
    conflict: str | None
    """A message that names stops whose windows rule out every route, if any were found."""


def narrowed(problem: Spec, windows: "TimeWindows") -> Narrowed:
    nodes = np.arange(problem.size)
    costs = problem.arc_costs(nodes[:, None], nodes)
    travel = np.where(costs < np.inf, windows.travel_times(problem, nodes[:, None], nodes), np.inf)
    direct = windows.service[:, None] + travel
    least = _least_times(problem, windows, direct)
    latest = windows.latest + windows.tolerance
    earliest = _earliest_starts(problem, windows, least)
    with np.errstate(invalid="ignore"):
        slack = np.where(least < np.inf, latest - least, -np.inf)
    deadlines = _max_in_clusters(problem, slack)

    visit_costs = problem.visit_costs
    if windows.minimises_finish:
        costs = travel
        is_first = problem.cluster == problem.start_cluster
        visit_costs = windows.service + np.where(is_first, windows.earliest, 0.0)
    is_in_time = earliest[:, None] + direct <= latest
    relaxed = problem.stated.replace(
        moves=problem.moves.with_matrix(
            derived_matrix(np.where(is_in_time, costs, np.inf)).finish(), None
        ),
        visit_costs=visit_costs,
        constraints=problem.constraints,
    ).with_constraint(
        dataclasses.replace(windows, travel=derived_matrix(travel).finish(), pace=1.0, speed=None)
    )

    can_precede = _max_in_clusters(problem, (earliest[:, None] <= deadlines).T).T
    conflict = _conflict(problem, windows, can_precede)
    if conflict is None:
        try:
            relaxed = with_pairs(relaxed, _implied_pairs(problem, can_precede))
        except InputError as error:
            conflict = f"with the order that the time windows imply, {error}"
    return Narrowed(relaxed, deadlines, conflict)


def _least_times(problem: Spec, windows: "TimeWindows", direct: Array) -> Array:
    """Return lower bounds on the time from starting at one node to reaching another by any path."""
    stated = problem.stated
    is_straight = stated.matrix is None and stated.metric in metrics.UNROUNDED
    if windows.travel is None and (is_straight or stated.roads is not None):
        return direct
    least = direct.copy()
    if problem.size <= _MAX_NODES_FOR_SHORTEST_PATHS:
        for via in range(problem.size):
            np.minimum(least, least[:, via, None] + least[via], out=least)
        return least
    np.fill_diagonal(least, np.inf)
    return np.minimum(direct, least.min(axis=1, keepdims=True) + least.min(axis=0))


def _earliest_starts(problem: Spec, windows: "TimeWindows", least: Array) -> Array:
    earliest = windows.earliest
    if problem.start_cluster is None:
        return earliest
    origins = problem.members[problem.start_cluster]
    reached = (earliest[origins, None] + least[origins]).min(axis=0)
    reached[origins] = 0.0
    return np.maximum(earliest, reached)


def _max_in_clusters(problem: Spec, table: Array) -> Array:
    """Reduce the columns, which are nodes, to the maximum over each cluster's usable ones."""
    starts = np.cumsum([0, *map(len, problem.members[:-1])])
    return np.maximum.reduceat(table[:, np.concatenate(problem.members)], starts, axis=1)


def _conflict(problem: Spec, windows: "TimeWindows", can_precede: Array) -> str | None:
    cannot_precede = ~can_precede
    np.fill_diagonal(cannot_precede, False)
    start = problem.start_cluster
    if start is not None and cannot_precede[start].any():
        name = _name(problem, windows, int(cannot_precede[start].argmax()))
        return f"{name} cannot be reached in time from {_name(problem, windows, start)}"
    if start is not None and problem.closed and cannot_precede[:, start].any():
        name = _name(problem, windows, int(cannot_precede[:, start].argmax()))
        return f"from {name}, no route is back at {_name(problem, windows, start)} in time"
    clashes = np.argwhere(cannot_precede & cannot_precede.T)
    if len(clashes) > 0:
        first, second = (_name(problem, windows, cluster) for cluster in clashes[0])
        return f"the time windows of {first} and {second} allow neither to come first"
    return None


def _name(problem: Spec, windows: "TimeWindows", cluster: int) -> str:
    """Name a cluster, with the window that its nodes span."""
    nodes = problem.members[cluster]
    window = f"from {windows.show(windows.earliest[nodes].min())}"
    if windows.latest[nodes].max() < np.inf:
        window += f" to {windows.show(windows.latest[nodes].max())}"
    return f"{problem.cluster_labels[cluster]} ({window})"


def _implied_pairs(problem: Spec, can_precede: Array) -> Array:
    """Return the precedence pairs that the windows force, without those that others imply."""
    must_precede = ~can_precede.T
    np.fill_diagonal(must_precede, False)
    if problem.start_cluster is not None:
        must_precede[:, problem.start_cluster] = False
    counts = must_precede.astype(np.float32)
    return np.argwhere(must_precede & (counts @ counts == 0))
