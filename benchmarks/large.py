"""`auto` on large plain tours, on two cores and from command to answer."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import command, main, report, scratch
from tests.support import INSTANCES, references
from tourq.generate import generate

FAMILIES = ("streets", "crane", "drill", "wind", "flow-shop", "uniform", "slope")
MAX_OVERRUN_SECONDS = 10
_SEED = 101
_SIDE = 10**6
_TOUR_CONSTANT = 0.7124
"""The best tour of n random points in an area A is about this times √(nA)."""


def _solved(name: str, file: Path, limit: float) -> dict[str, Any]:
    run = command("solve", file, f"--time-limit={limit}", "--workers=2")
    what = f"{name} in {limit} s, cost {run['cost']}: seconds over the limit"
    report(what, run["wall"] - limit, at_most=MAX_OVERRUN_SECONDS)
    return run


def _matrix(family: str, n: int) -> Any:
    if family != "slope":
        return generate(family, n, _SEED).matrix
    # Manhattan moves are dearer uphill, which node potentials make symmetric but for rounding.
    x, y = np.random.default_rng(_SEED).uniform(0, _SIDE, (2, n))
    rows = (abs(x - x[i]) + np.maximum(2 * (y - y[i]), (y[i] - y) / 2) for i in range(n))
    return np.array([np.rint(row).astype(np.int32) for row in rows])


def matrices() -> None:
    """A proved gap of 0.5% or less shows that ten minutes cannot gain more than that."""
    for family in FAMILIES:
        with scratch() as folder:
            np.save(file := folder / "matrix.npy", _matrix(family, 10_000))
            run = _solved(family, file, 60)
            report("  proved gap, %", 100 * run["gap"], at_most=3)
            report("  peak memory over the matrix", run["peak_mb"] / 400, at_most=3)


def ten_minutes() -> None:
    """These families' proved gaps leave room for ten minutes to gain more than 0.5%."""
    for family in ("drill", "wind", "streets"):
        with scratch() as folder:
            np.save(file := folder / "matrix.npy", _matrix(family, 10_000))
            brief, long = (_solved(family, file, limit)["cost"] for limit in (60, 600))
        report("  one minute over ten, %", 100 * (brief / long - 1), at_most=0.5)


def tsplib() -> None:
    for name, max_excess in (
        ("rl5915", None),
        ("pla7397", None),
        ("usa13509", 0.1),
        ("pla85900", 0.3),
    ):
        run = _solved(name, INSTANCES / f"tsp/{name}.tsp", 30)
        optimum = references("tsp")[f"tsp/{name}.tsp"][0]
        what = f"  proved gap {run['gap']:.2%}; over the optimum, %"
        report(what, 100 * (run["cost"] / optimum - 1), at_most=max_excess)


def _points_file(folder: Path, n: int, is_clumped: bool) -> Path:
    rng = np.random.default_rng(_SEED)
    points = rng.uniform(0, _SIDE, (n, 2))
    if is_clumped:  # As in the DIMACS challenge, there are n / 100 normal clumps.
        centres = points[rng.integers(0, n // 100, n)]
        points = centres + rng.normal(0, _SIDE / math.sqrt(n), (n, 2))
    header = f"TYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION"
    rows = np.column_stack((np.arange(1, n + 1), np.rint(points)))
    np.savetxt(folder / "points.tsp", rows, fmt="%d", header=header, comments="")
    return folder / "points.tsp"


def _excess(run: dict[str, Any], n: int) -> float:
    return float(100 * (run["cost"] / (_TOUR_CONSTANT * _SIDE * math.sqrt(n)) - 1))


def points() -> None:
    with scratch() as folder:
        run = _solved("100,000 points", _points_file(folder, 100_000, False), 60)
        report("  proved gap, %", 100 * run["gap"], at_most=2.5)
        for name, is_clumped in (("clumped", True), ("uniform", False)):
            file = _points_file(folder, 1_000_000, is_clumped)
            first = command("solve", file, "--time-limit=0.01", "--workers=2")
            report(f"a million {name} points: seconds to a first tour", first["wall"], at_most=15)
            run = _solved(f"a million {name} points", file, 60)
            report(f"  proved gap {run['gap']:.2%}; peak MB", run["peak_mb"], at_most=2000)
        report("  over the estimated optimum, %", _excess(run, 1_000_000), at_most=2)


def five_minutes() -> None:
    with scratch() as folder:
        run = _solved("a million points", _points_file(folder, 1_000_000, False), 300)
    what = f"  proved gap {run['gap']:.2%}; over the estimated optimum, %"
    report(what, _excess(run, 1_000_000), at_most=1)


if __name__ == "__main__":
    main(tsplib, matrices, points, five_minutes, ten_minutes)
