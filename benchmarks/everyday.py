"""Problems of 10 to 1,000 stops, solved with no options, alone and beside LKH-3.

A time is that of the whole call or command. Parameters were chosen on other seeds. In the
environment, `FAMILIES=streets,drill` picks some families for the races with LKH.
"""

import functools
import os
import re
import subprocess
import sys
import time
from statistics import geometric_mean, median

import tourq
from benchmarks import peers
from benchmarks.harness import command, fastest, in_pairs, main, report, scratch
from benchmarks.peers import Run
from tests.servers import TOURQ
from tests.support import INSTANCES, ROOT, cli
from tourq.generate import generate

FAMILIES = ("streets", "crane", "drill", "flow-shop", "uniform", "points")
SEEDS = range(101, 111)
_MIN_SHARE_NO_WORSE = 0.9
_LKH_LIMIT = 600


def whole_call(problem: tourq.Problem, **options: object) -> Run:
    """Solve from a bare array, so that checking and copying it are timed too."""
    began = time.perf_counter()
    if problem.matrix is None:
        result = tourq.solve(problem.points, format="points", metric=problem.metric, **options)
    else:
        result = tourq.solve(problem.matrix, **options)
    return Run(result.history.costs, time.perf_counter() - began, result.optimal)


def race(family: str, n: int, seed: int) -> tuple[Run, Run | None]:
    whole_call(generate(family, 130), target_gap=0.1)  # This loads the kernels.
    problem = generate(family, n, seed)
    data = problem.points if problem.matrix is None else problem.matrix
    return whole_call(problem, workers=1), peers.run("LKH", data, seed, _LKH_LIMIT)


def _against_lkh(n: int, max_share: float) -> None:
    families = os.environ.get("FAMILIES", ",".join(FAMILIES)).split(",")
    cases = [(family, n, seed) for family in families for seed in SEEDS]
    races = dict(zip(cases, in_pairs(race, cases), strict=True))
    for family in families:
        has_targets = family == "streets"
        own = [races[family, n, seed] for seed in SEEDS]
        _summarise(family, own, max_share if has_targets else None)
    _summarise("all", list(races.values()), max_share)


def _summarise(name: str, races: list[tuple[Run, Run | None]], max_share: float | None) -> None:
    """A race in which LKH gave no tour is no comparison, and so does not count as won."""
    compared = [(ours, lkh) for ours, lkh in races if lkh is not None]
    no_worse = sum(ours.cost <= lkh.cost for ours, lkh in compared)
    better = sum(ours.cost < lkh.cost for ours, lkh in compared)
    worst = max(100 * (ours.cost / lkh.cost - 1) for ours, lkh in compared)
    seconds = [geometric_mean(run.seconds for run in side) for side in zip(*compared, strict=True)]
    proved = sum(ours.proved for ours, _ in races)
    report(
        f"{name}: of {len(races)}, {proved} proved, {better} better, worst {worst:+.3f}%; no worse",
        no_worse,
        at_least=None if max_share is None else _MIN_SHARE_NO_WORSE * len(races),
    )
    what = f"  tourq {seconds[0]:.2f} s over LKH {seconds[1]:.2f} s"
    report(what, seconds[0] / seconds[1], at_most=max_share)


def lkh_200() -> None:
    _against_lkh(200, max_share=1)


def lkh_500() -> None:
    _against_lkh(500, max_share=0.5)


def lkh_1000() -> None:
    _against_lkh(1000, max_share=0.5)


def warm_calls() -> None:
    """Each call has one core."""
    targets = ((10, 30, 1000), (20, 30, 1000), (50, 150, 1000), (100, 150, 1000), (200, None, 2000))
    for n, max_median, max_slowest in targets:
        for family in (*FAMILIES, "wind"):
            whole_call(generate(family, n))
            runs = [whole_call(generate(family, n, seed), workers=1) for seed in SEEDS]
            times = [1000 * run.seconds for run in runs]
            proved = sum(run.proved for run in runs)
            what = f"{family}, n = {n}, {proved} proved; median ms"
            report(what, median(times), at_most=max_median)
            report("  the slowest", max(times), at_most=max_slowest)


def tilt() -> None:
    """A matrix that is symmetric but for potentials, whose proof looks near and never comes."""
    problem = tourq.read(INSTANCES.parent / "cases/other/tilt-200.csv")
    whole_call(problem)
    ours, lkh = whole_call(problem, workers=1), peers.run("LKH", problem.matrix, 0, _LKH_LIMIT)
    assert lkh is not None
    report(f"cost {ours.cost:.0f} beside LKH's {lkh.cost}; seconds", ours.seconds, at_most=2)
    report(f"  over LKH's {lkh.seconds:.2f}", ours.seconds / lkh.seconds, at_most=1)


def shell() -> None:
    """The baseline is a Python that only imports NumPy, which any solver's command would need."""
    example = ROOT / "examples/deliveries.csv"
    with scratch() as folder:
        database = {"TOURQ_DATABASE_URL": f"{folder}/tourq.db", "TOURQ_BROKER_URL": ""}
        # An installed package has its bytecode, whatever this shell says about writing it.
        bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/pyc"}
        run = functools.partial(
            subprocess.run, env=os.environ | database | bytecode, capture_output=True, check=True
        )
        baseline = fastest(functools.partial(run, [sys.executable, "-c", "import numpy"]), 10)
        for name, words in (("--help", ["--help"]), ("a tiny solve", ["solve", example])):
            seconds = fastest(functools.partial(run, [*TOURQ, *words]), 10)
            report(f"{name}: {seconds:.2f} s, over NumPy's {baseline:.2f} s", seconds / baseline)


def first_runs() -> None:
    """Each command begins with no compiled kernel, and stops at its first chance."""
    with scratch() as folder:
        example = command("solve", ROOT / "examples/deliveries.csv", TOURQ_CACHE_DIR=f"{folder}/0")
        report("the table of deliveries, seconds", example["wall"], at_most=5)
        for kind, n in (("uniform", 50), ("points", 200), ("sheet", 30), ("fleet", 60)):
            cli("generate", kind, "-n", n, "-o", folder / kind)
            cache = f"{folder}/cache-{kind}"
            run = command("solve", folder / kind, "--time-limit=1", TOURQ_CACHE_DIR=cache)
            report(f"{kind}, n = {n}: seconds in all", run["wall"])
            if kind != "fleet":  # A fleet has no routes until its kernels are compiled.
                first_tour = _seconds_to_first_tour(folder / kind, f"{folder}/shown-{kind}")
                report("  until a tour is shown", first_tour, at_most=10)


def _seconds_to_first_tour(file: object, cache: str) -> float:
    began = time.perf_counter()
    words = ["solve", str(file), f"--database={cache}.db", "--broker="]
    environment = os.environ | {"TOURQ_CACHE_DIR": cache}
    with subprocess.Popen(
        [*TOURQ, *words],
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stderr if re.search(r"best \d", line))
        seconds = time.perf_counter() - began
        process.terminate()
        process.stderr.read()
    return seconds


if __name__ == "__main__":
    main(warm_calls, tilt, shell, first_runs, lkh_200, lkh_500, lkh_1000)
