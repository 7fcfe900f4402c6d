"""A range of Barketau's runs."""

import numpy as np

from tourq_solvers import barketau, rng
from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem
from tourq_workers.context import Context, Outcome

_BINS = 48
_PILOT_RUNS = 256
_STEPS_BETWEEN_CHECKS = 2_000_000


def sample(context: Context, runs: int, per_task: int, eta: float, sampler: str) -> Outcome:
    law, seed = context.derived(barketau.law_of, eta), rng.stream(context.seed)
    by_vertex = sampler == "paper"
    at_once = max(1, _STEPS_BETWEEN_CHECKS // context.problem.size ** (2 if by_vertex else 1))
    low = context.unit * per_task
    high = min(low + per_task, runs)
    pieces: list[Array] = []
    lowest, best = np.inf, None
    for first in range(low, high, at_once):
        if pieces and context.stopped():
            break
        totals, tour = barketau.sample(law, by_vertex, seed, first, min(at_once, high - first))
        pieces.append(totals)
        if totals.min() < lowest:
            lowest, best = totals.min(), tour
    totals, edges = np.concatenate(pieces), _bin_edges(law)
    counts, _ = np.histogram(totals.clip(edges[0], edges[-1]), _BINS, (edges[0], edges[-1]))
    output = {
        "runs": len(totals),
        "mean": totals.mean(),
        "squares": totals.var() * len(totals),
        "edges": edges.tolist(),
        "counts": counts.tolist(),
    }
    return Outcome(output, route=best)


def _bin_edges(law: barketau.Law) -> Array:
    """Six deviations each side of the mean of a fixed pilot sample, so that all tasks agree."""
    pilot, _ = barketau.sample(law, False, rng.stream(0), 0, _PILOT_RUNS)
    reach = max(6 * pilot.std(), 1e-9 * abs(pilot.mean())) or 1.0
    return np.linspace(pilot.mean() - reach, pilot.mean() + reach, _BINS + 1)


def warm_up() -> None:
    _bin_edges(barketau.law_of(Problem(np.ones((3, 3))), 0.5))
