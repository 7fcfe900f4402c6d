"""The speed of the sampler and the C-approximations, and of the machinery under them."""

from functools import partial
from typing import Any

import numpy as np

import tourq
from benchmarks.harness import command, fastest, main, new_cluster, report, scratch
from tests.support import INSTANCES, cli, references
from tourq.generate import generate
from tourq_solvers.base.arrays import Array
from tourq_solvers.jit import rng
from tourq_solvers.kernels.costs import dense
from tourq_solvers.papers import barketau, c_approx


def sampler() -> None:
    law, seed = barketau.law_of(tourq.read(INSTANCES / "atsp/rbg443.atsp"), 0.1), rng.stream(0)
    linear = fastest(lambda: barketau.sample(law, False, seed, 0, 100_000)) / 100_000
    paper = fastest(lambda: barketau.sample(law, True, seed, 0, 1000)) / 1000
    report("O(n) sampler on rbg443, ns a vertex", linear / 443 * 1e9)
    report("times the speed of the O(n²) form", paper / linear, at_least=20)


def numpy_cycle(matrix: Array, entering: Array, start: int) -> list[int]:
    sums, route = entering + matrix[:, start], [start]
    for others in range(len(matrix) - 2, -1, -1):
        sums[route[-1]] = -np.inf
        sums -= matrix[route[-1]]
        route.append(int((matrix[route[-1]] * float(others) - sums).argmin()))
    return [*route, start]


def cycles() -> None:
    matrix = dense(generate("uniform", 2000))
    entering = matrix.sum(axis=0, dtype=float)
    assert numpy_cycle(matrix, entering, 7) == c_approx.c_optimal(matrix, entering, 7, 7).tolist()
    ours = fastest(lambda: [c_approx.c_optimal(matrix, entering, s, s) for s in range(50)])
    plain = fastest(lambda: [numpy_cycle(matrix, entering, s) for s in range(50)])
    report("c-approx at n = 2000, times the speed of NumPy", plain / ours, at_least=5)
    with scratch() as folder:
        cli("generate", "uniform", "-n", 5000, "-o", folder / "file")
        result = command("solve", folder / "file", "--method=c-approx")
    report(f"n = 5000, {result['stats']['starts']} starts, seconds", result["seconds"])
    report("peak MB of the process that holds both workers", result["peak_mb"], at_most=1000)


def quality() -> None:
    best = references("tsp", "atsp")
    for name in ("tsp/dantzig42.tsp", "tsp/hk48.tsp"):
        for variant, k in (("c", None), ("c-hat", None), ("c-pq", 1), ("c-pq", 2)):
            cost = tourq.solve(INSTANCES / name, method="c-approx", variant=variant, k=k).cost
            report(f"{name} {variant} {k or ''}, % over", 100 * (cost / best[name][0] - 1))
    for name in ("atsp/ftv33.atsp", "atsp/kro124p.atsp", "atsp/ftv170.atsp"):
        cost = tourq.solve(INSTANCES / name, method="barketau").cost
        report(f"{name} barketau, % over", 100 * (cost / best[name][0] - 1))


def _seconds_on_one_and_two(problem: tourq.Problem, job: dict[str, Any]) -> list[list[float]]:
    """Time the job on one worker and on two: first embedded, and then under Celery."""
    embedded = [fastest(partial(tourq.solve, problem, workers=count, **job), 1) for count in (1, 2)]
    with new_cluster() as cluster:
        cluster.scheduler()
        celery = []
        for _ in range(2):
            cluster.worker()
            celery.append(fastest(lambda: cluster.client.submit(problem, **job).wait(), 1))
    return [embedded, celery]


def workers() -> None:
    """On a shared host equal tasks differ by half, so each time is the least of three rounds."""
    problem = generate("uniform", 400)
    pace = tourq.solve(problem, method="barketau", runs=500_000, workers=1).seconds / 500_000
    job = {"method": "barketau", "runs": int(30 / pace)}
    embedded, celery = np.min([_seconds_on_one_and_two(problem, job) for _ in range(3)], axis=0)
    report("one embedded worker, seconds", embedded[0])
    report("embedded, two workers over one", embedded[0] / embedded[1], at_least=1.8)
    report("Celery, two workers over one", celery[0] / celery[1], at_least=1.8)
    report("cluster time over embedded time", celery[1] / embedded[1], at_most=1.1)


if __name__ == "__main__":
    main(sampler, cycles, quality, workers)
