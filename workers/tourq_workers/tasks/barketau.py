"""Runs Barketau's sampler."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit import rng
from tourq_solvers.model.solution import Solution
from tourq_solvers.papers import barketau
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels import warm_ups
from tourq_workers.messages.barketau import Sample, SampleReport
from tourq_workers.tasks import runs

_BINS = 48
_PILOT_RUNS = 256
_STEPS_BETWEEN_CHECKS = 2_000_000


@runs(Sample, warm_ups.sampler)
def sample(context: Context, task: Sample) -> Outcome[SampleReport]:
    law = context.derived(barketau.law_of, task.eta)
    seed = rng.stream(context.seed)
    by_vertex = task.sampler == "paper"
    steps_per_run = context.problem.size**2 if by_vertex else context.problem.size
    runs_per_check = max(1, _STEPS_BETWEEN_CHECKS // steps_per_run)
    first_run = context.unit * task.runs_per_task
    end_run = min(first_run + task.runs_per_task, task.runs)

    pieces: list[Array] = []
    best_cost = np.inf
    best_tour = None
    for run in range(first_run, end_run, runs_per_check):
        if pieces and context.should_stop():
            break
        costs, tour = barketau.sample(law, by_vertex, seed, run, min(runs_per_check, end_run - run))
        pieces.append(costs)
        if costs.min() < best_cost:
            best_cost = costs.min()
            best_tour = tour
            context.found(tour)
    report = _statistics(np.concatenate(pieces), _bin_edges(law))
    return Outcome(report, solution=Solution.of_route(best_tour))


def _statistics(costs: Array, edges: Array) -> SampleReport:
    counts, _ = np.histogram(costs.clip(edges[0], edges[-1]), _BINS, (edges[0], edges[-1]))
    return SampleReport(
        runs=len(costs),
        mean=costs.mean(),
        squared_deviations=costs.var() * len(costs),
        bin_edges=edges.tolist(),
        bin_counts=counts.tolist(),
    )


def _bin_edges(law: barketau.Law) -> Array:
    """Span the mean ± 6 standard deviations of a fixed pilot sample, so that all tasks agree."""
    pilot, _ = barketau.sample(law, False, rng.stream(0), 0, _PILOT_RUNS)
    reach = max(6 * pilot.std(), 1e-9 * abs(pilot.mean()))
    if reach == 0:
        reach = 1.0
    return np.linspace(pilot.mean() - reach, pilot.mean() + reach, _BINS + 1)
