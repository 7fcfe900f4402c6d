"""The C-optimal cycles of a range of start vertices."""

import numpy as np

from tourq_solvers import c_approx
from tourq_solvers.arrays import Array
from tourq_solvers.costs import dense
from tourq_solvers.problem import Problem
from tourq_storage.results import Measurement
from tourq_workers.context import Context, Outcome


def cycles(context: Context, per_task: int, variant: str, p: int, q: int, k: int) -> Outcome:
    problem, n = context.problem, context.problem.size
    matrix, entering = context.derived(_matrix_and_sums)
    spans = context.derived(_spans, variant, p, q, k)
    visits = 0.0 if problem.visit_costs is None else problem.visit_costs.sum()
    outcome, lowest = Outcome(), np.inf
    for start in range(context.unit * per_task, min((context.unit + 1) * per_task, n)):
        if outcome.measurements and context.stopped():
            break
        cycle = c_approx.c_optimal(matrix, entering, start, start)
        cost = c_approx.refine_all(matrix, cycle, spans) + visits
        label = problem.labels[start]
        outcome.measurements.append(Measurement("start_cost", start, cost, str(label)))
        if cost < lowest:
            lowest, outcome.route = cost, cycle[:-1]
            outcome.output["start"] = label
    outcome.output["costs"] = [measurement.value for measurement in outcome.measurements]
    return outcome


def _matrix_and_sums(problem: Problem) -> tuple[Array, Array]:
    matrix = dense(problem)
    return matrix, matrix.sum(axis=0, dtype=np.float64)


def _spans(problem: Problem, variant: str, p: int, q: int, k: int) -> Array:
    if variant == "c-hat":
        return c_approx.halving_spans(problem.size)
    return c_approx.window_spans(problem.size, p, q, k if variant == "c-pq" else 0)


def warm_up() -> None:
    for unit in (1, 0.5):
        matrix, entering = _matrix_and_sums(Problem(np.full((3, 3), unit)))
        cycle = c_approx.c_optimal(matrix, entering, 0, 0)
        c_approx.refine_all(matrix, cycle, c_approx.halving_spans(3))
