"""Builds the C-optimal cycles of a range of start vertices."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.kernels.costs import dense
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.papers import c_approx
from tourq_storage.results import Measurement
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.c_approx import BuildCycles, CyclesReport
from tourq_workers.tasks import runs


@runs(BuildCycles, warm_ups.c_optimal, warm_ups.c_refinements)
def build_cycles(context: Context, task: BuildCycles) -> Outcome[CyclesReport]:
    problem = context.problem
    matrix, column_sums = context.derived(_matrix_and_column_sums)
    spans = context.derived(_spans_to_refine, task)
    visit_cost = 0.0 if problem.visit_costs is None else problem.visit_costs.sum()
    first_start = context.unit * task.starts_per_task

    measurements: list[Measurement] = []
    best_cost = np.inf
    for start in range(first_start, min(first_start + task.starts_per_task, problem.size)):
        if measurements and context.should_stop():
            break
        cycle = c_approx.c_optimal(matrix, column_sums, start, start)
        cost = c_approx.refine_all(matrix, cycle, spans) + visit_cost
        measurements.append(Measurement("start_cost", start, cost, str(problem.labels[start])))
        if cost < best_cost:
            best_cost = cost
            best_tour = cycle[:-1]
            context.found(best_tour)
    report = CyclesReport(
        costs=tuple(measurement.value for measurement in measurements),
        best_start=problem.labels[best_tour[0]],
    )
    return Outcome(report, solution=Solution.of_route(best_tour), measurements=measurements)


def _matrix_and_column_sums(problem: Spec) -> tuple[Array, Array]:
    matrix = dense(problem)
    return matrix, matrix.sum(axis=0, dtype=np.float64)


def _spans_to_refine(problem: Spec, task: BuildCycles) -> Array:
    if task.variant == "c-hat":
        return c_approx.halving_spans(problem.size)
    passes = task.passes if task.variant == "c-pq" else 0
    return c_approx.segment_spans(problem.size, task.stride, task.segment, passes)
