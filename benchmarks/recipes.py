"""Each of `auto`'s recipes beside the last release: two cores, from command to answer."""

from pathlib import Path
from statistics import geometric_mean
from unittest import mock

import numpy as np

import tourq
from benchmarks.harness import command, fastest, main, released, report, scratch
from tests.support import INSTANCES
from tourq.export import problem_json
from tourq.generate import generate
from tourq_solvers.search.plain import branching_dive, child


def _beside_the_release(cases: list[tuple[Path | tourq.Problem, float | None]]) -> None:
    """Each case is a problem and its time limit, if it has one."""
    cost_ratios, time_ratios = [], []
    with released("0.2.0") as before, scratch() as folder:
        for problem, limit in cases:
            path = problem if isinstance(problem, Path) else folder / f"{problem.name}.json"
            if not isinstance(problem, Path):
                with path.open("w") as file:
                    problem_json.write(problem, file)
            words = ["solve", path, *([f"--time-limit={limit}"] if limit else [])]
            old, new = command(*words, **before), command(*words)
            cost_ratios.append(new["cost"] / old["cost"])
            time_ratios.append(new["wall"] / old["wall"])
            print(
                f"{path.name} ({new['stats']['recipe']}): {cost_ratios[-1] - 1:+.3%} cost; "
                f"gap {new['gap']:.2%}, was {old['gap']:.2%}; "
                f"{new['wall']:.1f} s, was {old['wall']:.1f}",
                flush=True,
            )
    report("% more cost, on the mean", 100 * (geometric_mean(cost_ratios) - 1), at_most=0.1)
    report("times the seconds, on the mean", geometric_mean(time_ratios), at_most=1.1)


def tours() -> None:
    sizes = {"uniform": (12, 22, 2_500), "drill": (200,), "streets": (100, 500), "crane": (1_000,)}
    cases = [(generate(kind, n, 5), None) for kind in sizes for n in sizes[kind]]
    limited = [generate("streets", 1_000, 5), *(generate("points", n, 5) for n in (3_000, 40_000))]
    _beside_the_release([*cases, *((problem, 10) for problem in limited)])


def routes() -> None:
    files = (
        *("sop/rbg323a.sop", "sop/kro124p.3.sop", "gtsp/157rat783.gtsp", "cutting/e1x_10.pcglns"),
        *("soplib/R.700.1000.15.sop.gz", "soplib/R.500.100.15.sop.gz", "cutting/ec_7.pcglns"),
    )
    generated = [generate("sheet", 8, 5), generate("sheet", 40, 5), generate("radiation", 30, 5)]
    _beside_the_release(
        [*((INSTANCES / name, 12) for name in files), *((problem, None) for problem in generated)]
    )


def windows() -> None:
    files = ("n150w120.001.txt", "n200w140.004.txt", "n80w200.001.txt", "rbg233.tw", "rbg050b.tw")
    loose = generate("points", 300, 5).constrained(windows={7: (0, 3e6), 9: (5e6, np.inf)})
    cases = [(INSTANCES / "tsptw" / name, 10) for name in files]
    _beside_the_release([*cases, (generate("day", 1_000, 5), 10), (loose, None)])


def dive() -> None:
    """What Zhang's truncated branch and bound gains on random costs, over patching alone."""

    def patched(graph, successor, should_stop):
        return child.patch_cycles(graph, child.new_child(len(successor)), successor)

    def seconds(problems: list[tourq.Problem]) -> float:
        return fastest(lambda: [tourq.solve(problem) for problem in problems], repeats=1)

    for nodes, count in ((200, 6), (800, 3), (3_000, 1)):
        problems = [generate("uniform", nodes, seed) for seed in range(count)]
        with mock.patch.object(branching_dive, "best_tour", patched):
            without = seconds(problems)
        report(f"{nodes} nodes: times as long without it", without / seconds(problems))


def few_pairs() -> None:
    """What the plain search gains over annealing, with ten precedence pairs among 1,000 stops."""
    for kind in ("streets", "points"):
        problem = generate(kind, 1_000, 1)
        pairs = [(problem.labels[i], problem.labels[i + 500]) for i in range(1, 11)]
        problem = problem.constrained(start=problem.labels[0], precedence=pairs)
        with mock.patch("tourq_solvers.prepare.few_pairs._MAX_PAIRS", 0):
            without = tourq.solve(problem, time_limit=10).cost
        excess = without / tourq.solve(problem, time_limit=10).cost - 1
        report(f"{kind}: % more cost without it", 100 * excess)


if __name__ == "__main__":
    main(tours, routes, windows, dive, few_pairs)
