"""Lower bounds for the general model."""

import numpy as np

from tourq_solvers import routes
from tourq_solvers.bounds import held_karp, walks
from tourq_solvers.bounds.on_clusters import relaxed_tour
from tourq_solvers.clustered.search import Search
from tourq_solvers.dp.estimate import anchored
from tourq_solvers.plain import assignment
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.problem import Problem
from tourq_workers.context import Context, Outcome
from tourq_workers.tasks.plain import with_bound

_WALK_ARCS_A_SECOND = 5e8


def on_clusters(context: Context, budget: float) -> Outcome:
    """The assignment and Held–Karp bounds on the cheapest arcs between clusters."""
    cycle = _relaxed(context, context.problem)
    return with_bound(Outcome(), cycle, held_karp.from_scratch(cycle, budget, context.stopped))


def on_walks(context: Context, budget: float) -> Outcome:
    """The walk bound. It leaves the blob "remainder", with which the dynamic program prunes."""
    problem, route = anchored(context.problem), context.incumbent()
    cycle = _relaxed(context, problem)
    assert route is not None and cycle.problem.matrix is not None
    prizes = assignment.solve(cycle, context.stopped).potentials.sum(axis=0)
    if cycle.problem.visit_costs is not None:
        prizes += cycle.problem.visit_costs
    target = routes.cost(context.problem, route)
    found = walks.ascend(problem, prizes, target, budget * _WALK_ARCS_A_SECOND, context.stopped)
    return Outcome(
        bound=found.bound, blobs={"remainder": {"ahead": found.ahead, "weights": found.weights}}
    )


def _relaxed(context: Context, problem: Problem) -> Cycle:
    least = context.derived(Search).least
    assert least is not None
    return Cycle(relaxed_tour(problem, least))


def warm_up() -> None:
    problem = Problem(np.arange(36).reshape(6, 6) % 7, start=0)
    held_karp.from_scratch(Cycle(problem), 1.0, bool)
    walks.ascend(problem, np.zeros(6), 0.0, 1.0, bool)
