"""The search over the general model. Stage s leaves each island's run in "walks/s/unit/"."""

import numpy as np

from tourq_solvers.bounds.on_clusters import cheapest_steps
from tourq_solvers.clustered.annealing import Walk, new_walk
from tourq_solvers.clustered.search import Search
from tourq_solvers.problem import Problem
from tourq_workers.context import Context, Outcome

_HEAT = (0.3, 1.5)
_REHEAT = (0.1, 0.7)
_COLD = 0.04
"""Temperatures in typical rises: ranges to start a fresh run and a reheated one; the end."""


def first(context: Context) -> Outcome:
    """A feasible route and a bound at once."""
    search, rng = context.derived(Search), context.generator()
    walk = new_walk(search.fresh(rng))
    search.typical_rise(walk, rng, context.stopped)
    return Outcome(
        route=search.route(walk.best), bound=cheapest_steps(context.problem, search.least)
    )


def anneal(
    context: Context, saved: str, save: str, part: int, parts: int, work: float, fresh: int
) -> Outcome:
    """One of the `parts` of an island's run. The first `fresh` islands ignore the best route."""
    search, rng = context.derived(Search), context.generator()
    if part == 0:
        route = context.incumbent() if context.unit >= fresh else None
        walk = new_walk(search.fresh(rng) if route is None else search.nodes(route))
        heat = np.exp(rng.uniform(*np.log(_HEAT if route is None else _REHEAT)))
        schedule = search.typical_rise(walk, rng, context.stopped) * np.geomspace(
            heat, _COLD, parts + 1
        )
    else:
        (state,) = context.load(f"{saved}{context.unit}/")
        schedule = state.pop("schedule")
        walk = Walk(**state)
    search.cool(walk, schedule[part], schedule[part + 1], work, rng, context.stopped)
    route = search.route(walk.best)
    if part + 1 < parts:
        return Outcome(
            route=route, blobs={f"{save}{context.unit}/": walk._asdict() | {"schedule": schedule}}
        )
    if route is not None and parts > 1:
        route = search.best_within_window(route, context.stopped)
    return Outcome(route=route)


def warm_up() -> None:
    search, rng = Search(Problem(np.ones((3, 3)))), np.random.default_rng(0)
    search.cool(new_walk(search.fresh(rng)), 1.0, 1.0, 100, rng, bool)
