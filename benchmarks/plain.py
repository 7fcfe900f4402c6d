"""`auto` on plain tours, beside LKH-3, OR-Tools and CP-SAT.

Where solvers are compared, each run has one core and two runs go side by side. The generator seeds
here were not used for tuning.
"""

import math
import statistics
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import tourq
from benchmarks import peers
from benchmarks.harness import RESULTS, command, main, report, scratch
from benchmarks.peers import Run
from tests.support import INSTANCES, cli, references
from tourq.generate import generate

FAMILIES = ("streets", "crane", "drill", "flow-shop", "uniform")
SEEDS = (101, 102, 103)


def ours(problem: Any, workers: int = 1, **options: Any) -> tuple[Run, tourq.Result]:
    result = tourq.solve(problem, workers=workers, **options)
    return Run(result.history.costs, result.seconds, result.optimal), result


def in_pairs(function: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*cases, strict=True)))


def optimum_and_proof(name: str, optimum: float) -> tuple[int, Run, Run]:
    problem = tourq.read(INSTANCES / name)
    hits = sum(
        ours(problem, seed=seed, target_cost=optimum)[0].cost == optimum for seed in range(5)
    )
    return hits, ours(problem)[0], peers.run("CP-SAT", problem.matrix, 0, 30)


def tsplib() -> None:
    best = {name: cost for name, (cost, _) in references("atsp", "road").items()}
    hits, runs, cp_sat = zip(*in_pairs(optimum_and_proof, best.items()), strict=True)
    report("files at the optimum on 5 seeds of 5", hits.count(5), at_least=20)
    runs, cp_sat = runs[:-1], cp_sat[:-1]  # the proofs are counted on TSPLIB alone
    report("proved", sum(run.proved for run in runs), at_least=18)
    report("proved by CP-SAT within 30 s", sum(run.proved for run in cp_sat))
    total, theirs = (sum(run.seconds for run in side) for side in (runs, cp_sat))
    report("total seconds", total)
    report("total over CP-SAT's", total / theirs, at_most=1)


def race(family: str, seed: int) -> dict[str, Run]:
    problem = generate(family, 1000, seed)
    lkh = peers.run("LKH", problem.matrix, seed, 600)
    runs = {"LKH": lkh, "tourq": ours(problem, seed=seed, target_cost=lkh.cost)[0]}
    if seed == SEEDS[0]:
        runs["OR-Tools"] = peers.run("OR-Tools", problem.matrix, seed, 10)
    reached = runs["tourq"].time_to(lkh.cost)
    print(
        f"{family} {seed}: LKH {lkh.cost} in {lkh.seconds:.1f} s; tourq {reached:.1f} s", flush=True
    )
    return runs


def families() -> None:
    cases = [(family, seed) for family in FAMILIES for seed in SEEDS]
    races, medians = dict(zip(cases, in_pairs(race, cases), strict=True)), []
    for family in FAMILIES:
        own = [races[family, seed] for seed in SEEDS]
        medians.append(
            statistics.median(r["tourq"].time_to(r["LKH"].cost) / r["LKH"].seconds for r in own)
        )
        report(f"{family}: median share of LKH's time", medians[-1], at_most=0.5)
        if own[0]["OR-Tools"].curve:
            report(
                "  OR-Tools after 10 s, % over LKH",
                100 * (own[0]["OR-Tools"].cost / own[0]["LKH"].cost - 1),
            )
    report("geometric mean", math.prod(medians) ** (1 / len(medians)), at_most=1 / 3)
    draw(races)


def draw(races: dict[tuple[str, int], dict[str, Run]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2), layout="constrained")
    axes = dict(zip(FAMILIES, figure.subplots(1, len(FAMILIES), sharey=True), strict=True))
    colours = {"tourq": "tab:blue", "LKH": "tab:red", "OR-Tools": "tab:gray"}
    for (family, seed), runs in races.items():
        for name, run in runs.items():
            excess = [100 * (cost / runs["LKH"].cost - 1) for _, cost in run.curve]
            style = {
                "marker": "o" if name == "LKH" else "",
                "label": name if seed == SEEDS[0] else None,
            }
            axes[family].step(
                [s for s, _ in run.curve], excess, where="post", color=colours[name], **style
            )
        axes[family].set(title=family, xscale="log", xlabel="seconds", xlim=(0.03, 150))
    axes[FAMILIES[0]].set_yscale("symlog", linthresh=0.1)
    axes[FAMILIES[0]].set(ylabel="% over one LKH run", ylim=(-0.15, 400))
    axes[FAMILIES[0]].legend()
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "cost-against-time.png", dpi=100)


def equal_time(family: str) -> tuple[Run, Run]:
    problem = generate(family, 3000, SEEDS[0])
    lkh = peers.run("LKH", problem.matrix, 0, 60)
    return lkh, ours(problem, time_limit=lkh.seconds, target_cost=min(lkh.cost, 1e15))[0]


def larger() -> None:
    families = (*FAMILIES, "wind")
    for family, (lkh, run) in zip(families, in_pairs(equal_time, zip(families)), strict=True):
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
    """Each run stops at a third of the allowed excess, or at its limit."""
    targets = {"pr1002": 0, "pr2392": 0, "fnl4461": 0.1}
    for name, excess in targets.items():
        optimum = references("tsp")[f"tsp/{name}.tsp"][0]
        flags = (
            f"--target-cost={optimum * (1 + excess / 300)}",
            "--workers=2",
        )
        run = command("solve", INSTANCES / f"tsp/{name}.tsp", *flags)
        what = f"{name}, {run['seconds']:.0f} s, proved gap {run['gap']:.2%}: % over the optimum"
        report(what, 100 * (run["cost"] / optimum - 1), at_most=excess)


def memory() -> None:
    with scratch() as folder:
        cli("generate", "uniform", "-n", 10_000, "-o", folder / "file")
        run = command("solve", folder / "file", "--time-limit=20")
    report(
        f"10,000 nodes, {run['wall']:.0f} s in all, gap {run['gap']:.2%}: peak over int32 size",
        run["peak_mb"] / 400,
        at_most=3,
    )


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


def compilation() -> None:
    with scratch() as folder:
        cli("generate", "uniform", "-n", 50, "-o", folder / "file")
        run = command("solve", folder / "file", TOURQ_CACHE_DIR=str(folder))
    report("one solve with nothing compiled, seconds", run["wall"], at_most=60)


if __name__ == "__main__":
    main(tsplib, families, larger, gaps, symmetric, memory, workers, compilation)
