"""Turning a user's values into a checked `Spec`."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from tourq_solvers.base.arrays import Array, cost_matrix, finite, is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.frames import labelled_costs
from tourq_solvers.base.labels import Labels, as_label, in_node_order, listed
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.constraints.vehicles.constraint import Vehicles
from tourq_solvers.constraints.vehicles.inputs import starting_anywhere
from tourq_solvers.costs import metrics
from tourq_solvers.costs.changeovers import between_orders
from tourq_solvers.costs.move_costs import MoveCosts
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.constraint import Constraint
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.spec import Spec

Given: TypeAlias = dict[type[Constraint], dict[str, Any]]


def by_constraint(named: dict[str, Any], others: dict[str, Any]) -> Given:
    """Sort a call's named and other keywords by the constraint that they belong to.

    Some arguments, such as `objective`, belong to several constraints. One that does not know the
    chosen value gets the default in its place, which makes it give up any earlier choice.
    """
    if unknown := others.keys() - {argument.name for argument in registry.arguments()}:
        raise TypeError(f"a Problem got an unexpected keyword argument {min(unknown)!r}")
    values = {name: value for name, value in (named | others).items() if _is_given(value)}
    for argument in registry.arguments():
        value = values.get(argument.name)
        is_known = isinstance(value, str) and value in argument.choices
        if argument.choices and value is not None and not is_known:
            raise InputError(
                f"{option(argument.name)} must be one of {', '.join(argument.choices)}, "
                f"not {value!r}"
            )
    given: Given = {}
    for kind in registry.CONSTRAINTS:
        for argument in kind.arguments:
            name, choices = argument.name, argument.choices
            if name in values:
                is_own = not choices or values[name] in choices
                given.setdefault(kind, {})[name] = values[name] if is_own else choices[0]
    return given


def constrained(
    spec: Spec, start: Any, end: Any, closed: bool | None, revisit: bool, given: Given
) -> tuple[Spec, bool]:
    """Return the problem with these ends and constraints, and whether its start is only implied."""
    if revisit and spec.matrix is not None and spec.roads is None:  # Points move in straight lines.
        roads, _ = Roads.of_matrix(spec.matrix, spec.labels)
        spec = spec.replace(moves=spec.moves.with_matrix(roads.distances(), roads))
    ends = position(spec.labels, start, "start"), position(spec.labels, end, "end")
    spec = spec.with_ends(*ends, closed)

    needs_start = any(
        kind.needs_start
        for kind in registry.CONSTRAINTS
        if _asks_for_something(given.get(kind, {})) or kind.find(spec)
    )
    has_implied_start = needs_start and spec.closed and spec.start_cluster is None
    if has_implied_start:
        first_is_the_end = spec.end_cluster == 0 and spec.stops > 1
        spec = spec.replace(start_cluster=1 if first_is_the_end else 0)
    return _with_constraints(spec, given), has_implied_start


def _with_constraints(spec: Spec, given: Given) -> Spec:
    """Build the constraints in the order of the registry, and check them together."""
    kinds_before = _vehicle_kinds(spec)
    for kind in registry.CONSTRAINTS:
        own = given.get(kind, {})
        if own and kind.needs_fleet and spec.vehicles is None:
            raise InputError(f"{option(next(iter(own)))} needs {option('vehicles')}")
        known = kind.find(spec)
        if known is None:
            must_build = _asks_for_something(own) or kind.is_implied(spec)
        elif own or known.may_be_outdated(spec):
            must_build = True
        else:
            must_build = _vehicle_kinds(spec) != kinds_before and kind.is_implied(spec)
        if must_build:
            built = kind.from_arguments(spec, **own)
            spec = spec.without(kind) if built is None else spec.with_constraint(built)
    for kind in registry.CONSTRAINTS:
        spec = kind.settled(spec)
    in_order = (kind.find(spec) for kind in registry.CONSTRAINTS)
    spec = spec.replace(constraints=tuple(filter(None, in_order)))
    for constraint in spec.constraints:
        constraint.check(spec)
    return spec


def _vehicle_kinds(spec: Spec) -> Sequence[Kind] | None:
    return None if spec.fleet is None else spec.fleet.kinds


def costs_of_orders(products: Any, changeovers: Any, costs: Any) -> Array:
    if products is None or changeovers is None or costs is not None:
        raise InputError("give products and changeovers together, in place of costs")
    return between_orders(products, changeovers)


def for_orders(
    given: Given, start: Any, closed: bool | None, has_vehicles: bool = False
) -> tuple[Given, bool | None]:
    """Return `given` and `closed` with the defaults that suit orders on machines.

    A schedule does not return to its first order, and a machine may begin with any order.
    """
    names = {name for own in given.values() for name in own}
    if closed is None and not names.isdisjoint(("windows", "vehicles", "capacity")):
        closed = False
    if start is None and Vehicles in given:
        given = given | {Vehicles: starting_anywhere(given[Vehicles], has_vehicles)}
    return given, closed


def checked_moves(
    costs: Any, points: Any, metric: str, roads: Any, labels: Iterable[Any] | None
) -> tuple[MoveCosts, Labels]:
    if isinstance(costs, str | os.PathLike):
        raise InputError("costs must be numbers; tourq.read reads a file")
    if is_frame(costs):
        costs, own_labels = labelled_costs(costs)
        labels = own_labels if labels is None else labels
    metric = str(metric).lower()
    if costs is None and roads is None and points is not None:
        costs = metrics.matrix_of_wide_points(metric, points)
        points = points if costs is None else None
    matrix = None if costs is None else cost_matrix(costs)
    if roads is not None:
        if costs is not None:
            raise InputError("give costs or roads, not both")
        if not isinstance(roads, Roads):
            roads, labels = Roads.of_list(roads, labels)
        matrix = roads.distances()
    if points is not None:
        points = metrics.checked_points(metric, points, None if matrix is None else len(matrix))
    elif matrix is None:
        raise InputError("a problem needs costs or points")

    n = len(points if matrix is None else matrix)
    checked = Labels(range(n) if labels is None else listed(labels, "labels"), "node")
    if len(checked) != n:
        raise InputError(f"there are {len(checked)} labels for {n} nodes")
    return MoveCosts(matrix, points, metric, roads), checked


def numbered_clusters(labels: Labels, clusters: Iterable[Any] | None) -> tuple[Array, Labels]:
    """Return the number of each node's cluster, and the clusters' labels."""
    if clusters is None:
        return np.arange(len(labels), dtype=np.int32), labels
    numbers: dict[Any, int] = {}
    names = listed(in_node_order(clusters, labels), "clusters")
    cluster = [numbers.setdefault(as_label(name), len(numbers)) for name in names]
    if len(cluster) != len(labels):
        raise InputError(
            f"clusters must name the cluster of each of {len(labels)} nodes, "
            f"but has {len(cluster)} entries"
        )
    return np.array(cluster, np.int32), Labels(numbers, "cluster")


def position(labels: Labels, label: Any, role: str) -> int | None:
    return None if label is None else labels.position(label, role)


def extra_costs(values: Any, what: str, shape: tuple[int, ...]) -> Array | None:
    """Return checked extra costs, or None if there are none or all are zero."""
    array = None if values is None else finite(values, what, shape)
    return array if array is not None and array.any() else None


def _asks_for_something(values: dict[str, Any]) -> bool:
    """Say whether any value is more than the default of an argument that constraints share."""
    defaults = {"objective": "cost", "if_infeasible": "fail"}
    return any(name not in defaults or values[name] != defaults[name] for name in values)


def _is_given(value: Any) -> bool:
    is_empty_default = isinstance(value, tuple) and len(value) == 0
    return value is not None and value is not False and not is_empty_default
