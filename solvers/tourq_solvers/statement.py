"""Turning a user's values into a checked `Spec`."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from tourq_solvers.base.arrays import Array, cost_matrix, finite, is_frame
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.frames import labelled_costs
from tourq_solvers.base.labels import Labels, as_label, listed
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.costs import metrics
from tourq_solvers.costs.move_costs import MoveCosts
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.constraint import Constraint
from tourq_solvers.model.spec import Spec

Given: TypeAlias = dict[type[Constraint], dict[str, Any]]


def by_constraint(named: dict[str, Any], others: dict[str, Any]) -> Given:
    """Sort a call's named and other keywords by the constraint that they belong to."""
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
        for name, choices in ((each.name, each.choices) for each in kind.arguments):
            if name in values and (not choices or values[name] in choices):
                given.setdefault(kind, {})[name] = values[name]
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

    asked_for = {kind for kind, values in given.items() if values != {"objective": "cost"}}
    needs_start = any(
        kind.needs_start for kind in registry.CONSTRAINTS if kind in asked_for or kind.find(spec)
    )
    has_implied_start = needs_start and spec.closed and spec.start_cluster is None
    if has_implied_start:
        first_is_the_end = spec.end_cluster == 0 and spec.stops > 1
        spec = spec.replace(start_cluster=1 if first_is_the_end else 0)

    for kind in registry.CONSTRAINTS:
        if kind in given and kind.needs_fleet and spec.fleet is None:
            raise InputError(f"{option(next(iter(given[kind])))} needs {option('vehicles')}")
        if kind in given or (kind.find(spec) is None and kind.is_implied(spec)):
            built = kind.from_arguments(spec, **given.get(kind, {}))
            spec = spec.without(kind) if built is None else spec.with_constraint(built)
    in_order = (kind.find(spec) for kind in registry.CONSTRAINTS)
    spec = spec.replace(constraints=tuple(filter(None, in_order)))
    for constraint in spec.constraints:
        constraint.check(spec)
    return spec, has_implied_start


def checked_moves(
    costs: Any, points: Any, metric: str, roads: Any, labels: Iterable[Any] | None
) -> tuple[MoveCosts, Labels]:
    if isinstance(costs, str | os.PathLike):
        raise InputError("costs must be numbers; tourq.read reads a file")
    if is_frame(costs):
        costs, own_labels = labelled_costs(costs)
        labels = own_labels if labels is None else labels
    matrix = None if costs is None else cost_matrix(costs)
    if roads is not None:
        if costs is not None:
            raise InputError("give costs or roads, not both")
        if not isinstance(roads, Roads):
            roads, labels = Roads.of_list(roads, labels)
        matrix = roads.distances()
    metric = str(metric).lower()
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
    cluster = [
        numbers.setdefault(as_label(label), len(numbers)) for label in listed(clusters, "clusters")
    ]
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


def _is_given(value: Any) -> bool:
    is_empty_default = isinstance(value, tuple) and len(value) == 0
    return value is not None and value is not False and not is_empty_default
