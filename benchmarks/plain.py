"""`auto` on plain tours of a few thousand nodes.

Where solvers are compared, each run has one core and two runs go side by side. The generator seeds
here were not used for tuning.
"""

import math
import statistics
from typing import Any

import tourq
from benchmarks import peers
from benchmarks.harness import command, in_pairs, main, report
from benchmarks.peers import Run
from tests.support import INSTANCES, references
from tourq.generate import generate

FAMILIES = ("streets", "crane", "drill", "flow-shop", "uniform")
SEEDS = (101, 102, 103)


def ours(problem: Any, workers: int = 1, **options: Any) -> tuple[Run, tourq.Result]:
    result = tourq.solve(problem, workers=workers, **options)
    return Run(result.history.costs, result.seconds, result.optimal), result


def equal_time(family: str) -> tuple[Run, Run] | None:
    """tourq stops at LKH's cost, since the question is only whether it gets there in time."""
    problem = generate(family, 3000, SEEDS[0])
    lkh = peers.run("LKH", problem.matrix, 0, 60)
    if lkh is None:
        return None
    return lkh, ours(problem, time_limit=lkh.seconds, target_cost=lkh.cost)[0]


def larger() -> None:
    families = (*FAMILIES, "wind")
    for family, runs in zip(families, in_pairs(equal_time, zip(families)), strict=True):
        if runs is None:
            report(f"{family}, n = 3000: LKH gave no tour; % over LKH", math.nan, at_most=0)
            continue
        lkh, run = runs
        what = f"{family}, n = 3000, LKH {lkh.seconds:.0f} s, tourq {run.seconds:.0f} s: % over LKH"
        report(what, 100 * (run.cost / lkh.cost - 1), at_most=0)


def proved_gap(family: str) -> float | None:
    return ours(generate(family, 1000, SEEDS[0]), time_limit=30)[1].gap


def gaps() -> None:
    found = in_pairs(proved_gap, zip(FAMILIES))
    for family, gap in zip(FAMILIES, found, strict=True):
        report(f"{family}, proved gap within 30 s on one core, %", 100 * gap)
    report("mean, %", 100 * statistics.fmean(found), at_most=1.5)


def symmetric() -> None:
    for name, excess in {"pr2392": 0, "fnl4461": 0.1}.items():
        optimum = references("tsp")[f"tsp/{name}.tsp"][0]
        run = command("solve", INSTANCES / f"tsp/{name}.tsp", "--workers=2")
        what = f"{name}, {run['wall']:.0f} s, proved gap {run['gap']:.2%}: % over the optimum"
        report(what, 100 * (run["cost"] / optimum - 1), at_most=excess)


def workers() -> None:
    problem = generate("streets", 2000, SEEDS[0])
    two = ours(problem, 2, time_limit=15)[0]
    one = ours(problem, 1, target_cost=two.cost)[0]
    report("seconds for one worker", one.time_to(two.cost))
    report(
        "two workers reach that cost sooner by",
        one.time_to(two.cost) / two.time_to(two.cost),
        at_least=1.6,
    )


if __name__ == "__main__":
    main(larger, gaps, symmetric, workers)
