"""Runs Kotov's construction."""

import math

import numpy as np

from tourq_solvers.model.solution import Solution
from tourq_solvers.papers import kotov
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.kotov import Construct, ConstructionReport
from tourq_workers.tasks import runs


@runs(Construct)
def construct(context: Context, task: Construct) -> Outcome[ConstructionReport]:
    problem = context.problem
    assert problem.matrix is not None
    cheap = problem.matrix == problem.arcs.low
    np.fill_diagonal(cheap, False)
    assigned = kotov.assignment(cheap)
    built = kotov.construct(cheap, assigned)
    visits = [] if problem.visit_costs is None else problem.visit_costs.tolist()
    bound = math.fsum([*problem.arc_costs(np.arange(problem.size), assigned).tolist(), *visits])
    report = ConstructionReport(
        groups=built.groups,
        red_vertices=built.red,
        uncovered_red_vertices=built.uncovered,
        path_arcs=built.path_arcs,
        cheap_arcs=int(cheap[built.tour, np.roll(built.tour, -1)].sum()),
        assignment_bound=int(bound) if problem.integral else bound,
    )
    return Outcome(report, solution=Solution.of_route(built.tour), bound=bound)
