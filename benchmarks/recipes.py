"""What two parts of `auto`'s recipes gain, measured by switching each off."""

from unittest import mock

import tourq
from benchmarks.harness import fastest, main, report
from tourq.generate import generate
from tourq_solvers.search.plain import branching_dive, child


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
    main(dive, few_pairs)
