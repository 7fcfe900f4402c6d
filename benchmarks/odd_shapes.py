"""Inputs of unusual shape, with a time limit of 5 s: from command to answer."""

import itertools
import json
from typing import Any

import numpy as np

from benchmarks.harness import command, main, report, scratch

_MAX_SECONDS, _MAX_MB = 8, 1000


def _points(count: int) -> Any:
    return np.random.default_rng(count).integers(0, 100_000, (count, 2))


def _solved(what: str, problem: dict[str, Any], has_target: bool = True) -> dict[str, Any]:
    with scratch() as folder:
        (folder / "problem.json").write_text(json.dumps(problem))
        run = command("solve", folder / "problem.json", "--time-limit=5")
    assert run.get("cost") is not None, run["error"]
    report(f"{what}: seconds", run["wall"], at_most=_MAX_SECONDS if has_target else None)
    report("  peak MB", run["peak_mb"], at_most=_MAX_MB)
    return run


def one_huge_cluster() -> None:
    clusters = [min(node, 2000) for node in range(20_000)]
    problem = {"points": _points(20_000).tolist(), "clusters": clusters}
    _solved("2,000 single points and a cluster of 18,000", problem)


def chain() -> None:
    pairs = list(itertools.pairwise(np.random.default_rng(0).permutation(100_000).tolist()))
    problem = {"points": _points(100_000).tolist(), "precedence": pairs, "closed": False}
    report("  proved gap", _solved("a chain through 100,000 stops", problem)["gap"], at_most=0)
    _solved("the same with five free stops", problem | {"precedence": pairs[5:]}, has_target=False)


def few_places() -> None:
    for count in (25, 300):
        places = _points(count)
        optimum = _solved(f"{count} places", {"points": places.tolist()})["cost"]
        stops = {"points": places[np.arange(3000) % count].tolist()}
        excess = 100 * (_solved("3,000 stops on them", stops)["cost"] / optimum - 1)
        report("  % over the optimum", excess, at_most=1e-9 if count == 25 else None)


if __name__ == "__main__":
    main(one_huge_cluster, chain, few_places)
