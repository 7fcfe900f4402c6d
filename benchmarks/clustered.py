"""`auto` on clustered and precedence-constrained instances: two cores, 30 s, three seeds.

A run stops early when it reaches the reference cost.
"""

from statistics import fmean

import tourq
from benchmarks.harness import main, report
from benchmarks.plain import ours
from tests.support import INSTANCES, references
from tourq.generate import generate

SEEDS = (11, 12, 13)
LIMIT = 30


def excesses(name: str, reference: float) -> list[float]:
    """Each seed's percentage over the reference."""
    problem, options = (
        tourq.read(INSTANCES / name),
        {"time_limit": LIMIT, "target_cost": reference + 1e-6},
    )
    results = [tourq.solve(problem, seed=seed, workers=2, **options) for seed in SEEDS]
    runs = ", ".join(f"{r.cost:g}{'*' * r.optimal} in {r.seconds:.1f} s" for r in results)
    print(f"{name} ({reference:g}): {runs}", flush=True)
    _, status = references(name.partition("/")[0])[name]
    below = [result for result in results if round(result.cost, 6) < reference]
    if below and status in (
        "optimal",
        "best known",
    ):  # That means a misread file, or a false route.
        report(f"  runs below a cost that is {status}", len(below), at_most=0)
    return [100 * (round(result.cost, 6) / reference - 1) for result in results]


def gtsp() -> None:
    found = {name: excesses(name, cost) for name, (cost, _) in references("gtsp").items()}
    report("mean % over the best known", fmean(map(fmean, found.values())), at_most=0.03)
    small = [max(runs) for name, runs in found.items() if tourq.read(INSTANCES / name).stops <= 89]
    report("worst % on files of up to 89 sets", max(small), at_most=0)


def pcgtsp() -> None:
    rows = references("pcgtsp", "cutting").items()
    worst = [max(excesses(name, cost)) for name, (cost, _) in rows]
    report("worst % over the reference", max(worst), at_most=0)
    statuses = [status for _, (_, status) in rows]
    beaten = [
        excess < 0 for excess, status in zip(worst, statuses, strict=True) if status == "PCGLNS"
    ]
    report(f"of {len(beaten)} costs of PCGLNS, beaten on every seed", sum(beaten), at_least=5)


def sop() -> None:
    found = {name: excesses(name, cost) for name, (cost, _) in references("sop").items()}
    report(
        "files at the reference on every seed",
        sum(max(runs) <= 0 for runs in found.values()),
        at_least=22,
    )
    report("prob.100, mean % over", fmean(found.pop("sop/prob.100.sop")))
    report("the others, mean % over", fmean(map(fmean, found.values())), at_most=0.3)


def large() -> None:
    problem = tourq.read(INSTANCES / "shipyard/Lc128v2518.txt")
    costs = [
        tourq.solve(problem, time_limit=LIMIT, seed=seed, workers=2).cost for seed in range(11, 16)
    ]
    report(f"Lc128v2518, {costs}: spread in %", 100 * (max(costs) / min(costs) - 1), at_most=0.5)
    curve = ours(generate("sheet", 1000, 11), 2, time_limit=LIMIT)[0].curve
    report("1,000 contours: seconds to the first route", curve[0][0], at_most=10)
    at_ten = min(cost for seconds, cost in curve if seconds <= 10)
    report("% gained by 10 s", 100 * (1 - at_ten / curve[0][1]))
    report("% gained from 10 s to 30 s", 100 * (1 - curve[-1][1] / at_ten), at_least=0.01)


if __name__ == "__main__":
    main(gtsp, pcgtsp, sop, large)
