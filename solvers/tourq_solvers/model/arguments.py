"""The arguments of `Problem` that state a problem again."""

from typing import Any

from tourq_solvers.model.spec import Spec


def arguments_of(problem: Spec) -> dict[str, Any]:
    """Return JSON values and arrays, with the large ones last.

    A matrix is in its stored form, which `as_floats` reads.
    """
    node_labels = problem.labels
    cluster_labels = problem.cluster_labels
    arguments: dict[str, Any] = {"closed": problem.closed}
    if problem.start is not None:
        arguments["start"] = node_labels[problem.start]
    if problem.end is not None:
        arguments["end"] = node_labels[problem.end]
    # A first or last node implies its cluster.
    if problem.start is None and problem.start_cluster is not None:
        arguments["start_cluster"] = cluster_labels[problem.start_cluster]
    if problem.end is None and problem.end_cluster is not None:
        arguments["end_cluster"] = cluster_labels[problem.end_cluster]
    arguments["labels"] = list(node_labels)
    if cluster_labels is not node_labels:
        arguments["clusters"] = cluster_labels.at(problem.cluster)
    if problem.points is not None:
        arguments["metric"] = problem.metric
    for constraint in problem.constraints:
        own = constraint.to_arguments(problem)
        arguments |= {name: value for name, value in own.items() if value is not None}
    arguments |= {
        "visit_costs": problem.visit_costs,
        "rates": problem.rates,
        "points": problem.points,
        "entry_costs": problem.entry_costs,
        "costs": problem.matrix if problem.roads is None else None,
        "roads": None if problem.roads is None else problem.roads.arcs(node_labels),
    }
    return {key: value for key, value in arguments.items() if value is not None}
