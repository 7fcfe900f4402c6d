"""Writing a problem as tourq's JSON."""

import json
from typing import Any, TextIO

import numpy as np

from tourq_solvers.base.arrays import Array, json_numbers
from tourq_solvers.problem import Problem


def write(problem: Problem, file: TextIO) -> None:
    """Write everything that the problem states, with each row of numbers on a line of its own."""
    separator = "{"
    for key, value in _collect_members(problem).items():
        file.write(f'{separator}\n "{key}": ')
        if not isinstance(value, np.ndarray):
            file.write(json.dumps(value, ensure_ascii=False))
        elif value.ndim == 2:
            _write_rows(value, file)
        else:
            file.write(json.dumps(json_numbers(value)))
        separator = ","
    file.write("\n}\n")


def _collect_members(problem: Problem) -> dict[str, Any]:
    """Return the members of the problem's JSON object, with the large arrays last."""
    node_labels = problem.labels
    cluster_labels = problem.cluster_labels
    members: dict[str, Any] = {"version": 1, "name": problem.name, "closed": problem.closed}
    if problem.start is not None:
        members["start"] = node_labels[problem.start]
    if problem.end is not None:
        members["end"] = node_labels[problem.end]
    # A first or last node implies its cluster.
    if problem.start is None and problem.start_cluster is not None:
        members["start_cluster"] = cluster_labels[problem.start_cluster]
    if problem.end is None and problem.end_cluster is not None:
        members["end_cluster"] = cluster_labels[problem.end_cluster]
    members["labels"] = list(node_labels)
    if cluster_labels is not node_labels:
        members["clusters"] = cluster_labels.at(problem.cluster)
    if problem.points is not None:
        members["metric"] = problem.metric
    for constraint in problem.constraints:
        members |= constraint.to_arguments(problem)
    members |= {
        "visit_costs": problem.visit_costs,
        "rates": problem.rates,
        "points": problem.points,
        "entry_costs": problem.entry_costs,
        "costs": problem.matrix if problem.roads is None else None,
        "roads": None if problem.roads is None else problem.roads.arcs(node_labels),
    }
    return {key: value for key, value in members.items() if value is not None}


def _write_rows(rows: Array, file: TextIO) -> None:
    separator = "["
    for row in rows:
        file.write(f"{separator}\n  {json.dumps(json_numbers(row))}")
        separator = ","
    file.write("\n ]")
