"""The lower bound that every plain result carries from the start."""

import math

import numpy as np

from tourq_solvers import spatial
from tourq_solvers.bounds import one_tree
from tourq_solvers.plain import assignment
from tourq_solvers.plain.cycle import Cycle
from tourq_solvers.problem import Problem
from tourq_workers.context import Context, Outcome
from tourq_workers.tasks.plain import with_bound

_QUICK_TREE_NODES = 8_000


def first(context: Context) -> Outcome:
    """The assignment bound, or for symmetric costs the 1-tree bound."""
    cycle = context.derived(Cycle)
    if cycle.size < 3:
        tour = np.arange(cycle.size)
        bound = math.fsum(context.problem.arc_costs(tour, tour[::-1]))
    elif not cycle.symmetric:
        bound = assignment.solve(cycle, context.stopped).bound
    elif spatial.is_spatial(context.problem) and cycle.size > _QUICK_TREE_NODES:
        bound = one_tree.nearest_two(cycle)
    else:
        tree = one_tree.grow(cycle.costs, one_tree.begun(-cycle.potentials), math.inf, bool)
        bound = -math.inf if tree is None else tree
    return with_bound(Outcome(), cycle, bound)


def warm_up() -> None:
    cycle = Cycle(Problem(np.ones((4, 4))))
    assignment.solve(cycle, bool)
    prim = one_tree.begun(np.zeros(4))
    one_tree.grow(cycle.costs, prim, math.inf, bool)
