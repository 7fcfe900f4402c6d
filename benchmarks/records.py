"""`auto` against the records of large clustered and ordered instances, and the gaps that it proves.

Each run has two cores and only a time limit, and is timed from command to answer.
"""

from statistics import fmean
from typing import Any

import numpy as np

import tourq
from benchmarks.harness import command, main, report, scratch
from tests.support import INSTANCES, cli, references
from tourq.generate import generate

SEEDS = (11, 12, 13)
_PAIR_COUNTS = (1, 10)
_MAX_LARGE_EXCESSES = {"479pr2392": 0.5, "893fnl4461": 0.5, "1183rl5915": 0.5, "2702usa13509": 1}


def _run(name: str, limit: float, seed: int) -> dict[str, Any]:
    return command(
        "solve", INSTANCES / name, f"--time-limit={limit}", f"--seed={seed}", "--workers=2"
    )


def _runs(name: str, limit: float) -> list[dict[str, Any]]:
    """Return each seed's run, with its percentage over the reference as "excess"."""
    reference, _ = references(name.partition("/")[0])[name]
    runs = [_run(name, limit, seed) for seed in SEEDS]
    for run in runs:
        run["excess"] = 100 * (run["cost"] / reference - 1)
    listed = ", ".join(f"{r['cost']}{'*' * r['optimal']} in {r['wall']:.0f} s" for r in runs)
    print(f"{name} ({reference:.0f}): {listed}", flush=True)
    return runs


def soplib() -> None:
    for name in references("soplib"):
        nodes, _, percent = name.split(".")[1:4]
        max_excess = 0
        if percent == "1":
            max_excess = 2
        elif (nodes, percent) == ("700", "15"):
            max_excess = -1
        report("  worst % over", max(run["excess"] for run in _runs(name, 30)), at_most=max_excess)
    report(
        "  mean % over", fmean(run["excess"] for run in _runs("sop/prob.100.sop", 30)), at_most=1
    )


def gtsp() -> None:
    excesses = [run["excess"] for name in references("gtsp") for run in _runs(name, 10)]
    report("mean % over the best known in 10 s", fmean(excesses), at_most=0.03)


def gtsp_large() -> None:
    for name, max_excess in _MAX_LARGE_EXCESSES.items():
        runs = _runs(f"gtsp-large/{name}.gtsp", 60)
        report("  mean % over", fmean(run["excess"] for run in runs), at_most=max_excess)
        report("  worst proved gap, %", 100 * max(run["gap"] for run in runs), at_most=15)
        report("  peak MB", max(run["peak_mb"] for run in runs), at_most=1000)


def gaps() -> None:
    worst = max(max(_gaps(name)) for name in references("gtsp"))
    report("gtsp: worst proved gap, %", worst, at_most=5)
    for folder in ("cutting", "shipyard"):
        names = [f"{folder}/{path.name}" for path in sorted((INSTANCES / folder).iterdir())]
        report(f"{folder}: mean proved gap, %", fmean(map(fmean, map(_gaps, names))), at_most=15)


def _gaps(name: str) -> list[float]:
    found = [100 * _run(name, 60, seed)["gap"] for seed in SEEDS]
    print(f"  {name}: {', '.join(f'{gap:.2f}%' for gap in found)}", flush=True)
    return found


def few_pairs() -> None:
    for kind, n in (("uniform", 1000), ("streets", 1000), ("streets", 3000), ("points", 3000)):
        by_seed = [_cost_of_pairs(kind, n, seed) for seed in SEEDS]
        for count in _PAIR_COUNTS:
            mean = fmean(excesses[count] for excesses in by_seed)
            report(f"{kind}, n = {n:,}, {count} pairs: mean % dearer", mean, at_most=0.1)


def _cost_of_pairs(kind: str, n: int, seed: int) -> dict[int, float]:
    """The seed makes the problem, and draws the pairs from the best tour without any."""
    rng = np.random.default_rng(seed)
    problem = generate(kind, n, seed).constrained(start=1)
    plain = tourq.solve(problem, workers=2)
    excesses = {}
    for count in _PAIR_COUNTS:
        places = np.sort(1 + rng.choice(n - 1, (count, 2), replace=False))
        pairs = [(plain.tour[before], plain.tour[after]) for before, after in places]
        result = tourq.solve(problem.constrained(precedence=pairs), seed=1, workers=2)
        excesses[count] = 100 * (result.cost / plain.cost - 1)
        gaps_text = f"gap {result.gap:.2%} for {plain.gap:.2%}"
        print(f"  {count} pairs: {excesses[count]:+.3f}%, {gaps_text}", flush=True)
    return excesses


def ten_times() -> None:
    """This has ten times the sets of the largest public file, each of five points."""
    with scratch() as folder:
        cli("generate", "towns", "-n", 27_000, "--seed", SEEDS[0], "-o", folder / "towns.json")
        first = command("solve", folder / "towns.json", "--target-cost=1e15")
        run = command("solve", folder / "towns.json", "--time-limit=60")
    report("27,000 sets: seconds to a first route", first["wall"])
    report(f"  % gained in {run['wall']:.0f} s", 100 * (1 - run["cost"] / first["cost"]))
    report("  proved gap, %", 100 * run["gap"])
    report("  peak MB", run["peak_mb"], at_most=1000)


if __name__ == "__main__":
    main(soplib, gtsp, gtsp_large, gaps, few_pairs, ten_times)
