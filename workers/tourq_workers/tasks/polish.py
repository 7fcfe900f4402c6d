"""Runs local search after a task of a paper's method."""

from typing import Any

from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.plain import candidates, search
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.base import Task
from tourq_workers.messages.polish import Polish, PolishReport
from tourq_workers.tasks import run, runs
from tourq_workers.tasks.needs import graph_kernels

_INNER_KERNELS = (warm_ups.sampler, warm_ups.c_optimal, warm_ups.c_refinements)
"""Those of any task that can be polished. They must not be compiled while the job's clock runs."""


@runs(Polish, graph_kernels, warm_ups.local_search, warm_ups.kicks, *_INNER_KERNELS)
def polish(context: Context, task: Polish) -> Outcome[PolishReport]:
    inner_task: Task[Any] = task.inner
    inner = run(context, inner_task)
    assert inner.solution is not None
    polished = search.local_optimum(
        context.derived(_candidate_graph), inner.solution.route, context.should_stop
    )
    report = PolishReport(
        inner=inner.report,
        cost_before=routes.cost(context.problem, inner.solution.route),
        cost_after=routes.cost(context.problem, polished),
    )
    solution = Solution.of_route(polished)
    return Outcome(report, solution, bound=inner.bound, measurements=inner.measurements)


def _candidate_graph(problem: Spec) -> Graph:
    return candidates.by_cost(Cycle(problem))
