"""Reading NetworkX's graphs and SciPy's sparse matrices, without importing either."""

from typing import Any

import numpy as np

from tourq.formats.hints import Hints
from tourq_solvers.base.arrays import MAX_MAGNITUDE, Array, MatrixBuilder, numeric, row_blocks
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels
from tourq_solvers.base.option_names import option
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_USUAL_WEIGHTS = ("weight", "cost", "distance", "length", "travel_time", "time", "duration")


def is_graph(data: Any) -> bool:
    return _is_networkx(data) or hasattr(data, "tocoo")


def _is_networkx(data: Any) -> bool:
    return all(hasattr(data, name) for name in ("nodes", "edges", "is_directed"))


def problem_of(data: Any, hints: Hints) -> Problem:
    """An edge that is absent, or an entry that is not stored, is a missing arc."""
    if _is_networkx(data):
        return _of_networkx(data, hints)
    if len(data.shape) != 2 or data.shape[0] != data.shape[1]:
        raise InputError(f"a sparse matrix must be square, not of shape {data.shape}")
    entries = data.tocoo(copy=True)
    entries.sum_duplicates()
    ends = np.column_stack((entries.row, entries.col))
    problem = _of_arcs(Labels(range(data.shape[0]), "node"), ends, entries.data, hints)
    problem.notes.insert(0, "a sparse matrix")
    directions = set(np.sign(entries.row - entries.col).tolist()) - {0}
    if len(directions) == 1 and not hints.both_ways and hints.rows is None:
        problem.doubts.append(
            Doubt(
                f"only one triangle is stored, so each arc runs one way; "
                f"{option('both_ways', True)} "
                f"adds the way back, and {option('rows', 'from')} confirms this"
            )
        )
    return problem


def _of_networkx(graph: Any, hints: Hints) -> Problem:
    nodes = list(graph.nodes)
    labels = Labels(nodes, "node")
    position = {node: number for number, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    names = {name for _, _, data in edges for name in data}
    weight = hints.weight or next((name for name in _USUAL_WEIGHTS if name in names), None)
    for tail, head, data in edges:
        if weight is not None and weight not in data:
            raise InputError(f"the edge from {tail} to {head} has no {weight!r}")
    ends = np.array([(position[tail], position[head]) for tail, head, _ in edges], int)
    costs = [1 if weight is None else data[weight] for _, _, data in edges]
    hints = hints if graph.is_directed() else hints.model_copy(update={"both_ways": True})
    problem = _of_arcs(labels, ends.reshape(-1, 2), costs, hints)
    problem.notes.insert(0, f"a graph with costs from {weight!r}" if weight else "a graph")
    if weight is None and names:
        text = f"every edge costs 1; {option('weight')} picks one of {', '.join(map(str, names))}"
        problem.doubts.append(Doubt(text))
    problem.reading = problem.reading._replace(objects=dict(zip(labels, nodes, strict=True)))
    return problem


def _of_arcs(labels: Labels, ends: Array, given_costs: Any, hints: Hints) -> Problem:
    costs = numeric(given_costs, "the weights").astype(float)
    is_missing = np.isnan(costs) if hints.missing == "nan" else hints.marks_as_missing(costs)
    costs = np.where(is_missing, np.inf, costs)
    for arc in np.flatnonzero(~(np.abs(costs) <= MAX_MAGNITUDE) & (costs != np.inf)):
        tail, head = labels.at(ends[arc])
        raise InputError(
            f"the arc from {tail} to {head} costs {costs[arc]}, which is not within ±1e15"
        )
    if hints.rows == "to":
        ends = ends[:, ::-1]
    if hints.both_ways:
        ends, costs = np.vstack((ends, ends[:, ::-1])), np.tile(costs, 2)
    if hints.road_stops is not None:
        roads, stops = Roads.of_arcs(list(labels), ends, costs, hints.road_stops)
        return Problem(roads=roads, labels=stops)
    matrix = MatrixBuilder(len(labels))
    for rows in row_blocks(len(labels)):
        matrix.put(rows, np.array([np.inf]))
    by_cost = np.argsort(costs, kind="stable")
    _, cheapest = np.unique(ends[by_cost] @ (len(labels), 1), return_index=True)
    matrix.put(tuple(ends[by_cost[cheapest]].T), costs[by_cost[cheapest]])
    return Problem(matrix, labels=labels)
