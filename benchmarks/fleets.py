"""Fleets on the public files: two cores and only a time limit, from command to answer.

In the environment, `FILES=Leuven,X-n1001` picks the files whose names hold one of these texts.
"""

import math
import os
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks import peers
from benchmarks.harness import command, in_pairs, main, report, scratch
from tests.support import INSTANCES, cli, references

LIMIT = 60
_LARGEST = "cvrp-large/Trentino-Alto-Adige.vrp"
_MIN_STOPS_TO_HALVE_PYVRP = 500


def files(*folders: str) -> dict[str, tuple[float, str]]:
    wanted = os.environ.get("FILES", "").split(",")
    found = references(*folders)
    return {name: found[name] for name in found if any(text in name for text in wanted)}


def _flags(name: str) -> list[str]:
    if name.startswith("balanced/"):
        return [f"--vehicles={Path(name).stem.rpartition('_')[2]}", "--objective=longest"]
    return ["--rounding=dimacs"] if "vrptw/" in name else []


def solved(name: str, limit: float, *flags: str) -> dict[str, Any]:
    """Add "excess", in percent over the reference."""
    run = command("solve", INSTANCES / name, f"--time-limit={limit}", *_flags(name), *flags)
    reference, _ = references(name.partition("/")[0])[name]
    run["excess"] = 100 * (run["cost"] / reference - 1)
    print(
        f"{name}: {run['excess']:.2f}% over, {len(run.get('routes', '.'))} routes, proved gap "
        f"{run['gap']:.1%}, {run['wall']:.0f} s, {run['peak_mb']:.0f} MB",
        flush=True,
    )
    return run


def report_mean(runs: list[dict[str, Any]], at_most: float) -> None:
    mean = fmean(run["excess"] for run in runs) if runs else math.nan
    report("mean % over the reference", mean, at_most=at_most)


def cvrp() -> None:
    runs = [solved(name, LIMIT) for name in files("cvrp")]
    report_mean(runs, 0.3)
    report("mean proved gap, %", 100 * fmean(run["gap"] for run in runs), at_most=10)


def belgium() -> None:
    runs = [solved(name, LIMIT) for name in files("cvrp-large") if name != _LARGEST]
    report_mean(runs, 1.0)
    report("  the worst", max(run["excess"] for run in runs), at_most=1.5)
    report("mean proved gap, %", 100 * fmean(run["gap"] for run in runs), at_most=15)


def largest() -> None:
    first = command("solve", INSTANCES / _LARGEST, "--target-gap=0.9")
    report("seconds to a first plan", first["wall"], at_most=20)
    run = solved(_LARGEST, 300)
    report_mean([run], 1.0)
    report("peak MB", run["peak_mb"], at_most=2000)


def windows() -> None:
    report_mean([solved(name, LIMIT) for name in files("vrptw") if "_10_" in name], 1.0)


def small_windows() -> None:
    report_mean([solved(name, 10) for name in files("vrptw") if "_10_" not in name], 0.1)


def shipments() -> None:
    """A reference's status ends in "with N vehicles"."""
    matched = []
    for name, (_, status) in files("pdptw").items():
        run = solved(name, LIMIT)
        if len(run["routes"]) <= int(status.split()[-2]):
            matched.append(run)
    report("files with the reference's vehicles", len(matched), at_least=6)
    report_mean(matched, 1.0)


def balanced() -> None:
    report_mean([solved(name, LIMIT) for name in files("balanced")], 1.0)


def pickups() -> None:
    report_mean([solved(name, 20) for name in files("pickups")], 0.5)


def three_vans() -> None:
    with scratch() as folder:
        cli("generate", "fleet", "-n", 60, "--seed", 101, "-o", folder / "day.json")
        seconds = [command("solve", folder / "day.json", "--vehicles=3")["wall"] for _ in range(3)]
    report("60 stops and no options: the slowest of three commands, s", max(seconds), at_most=3)


def excess_on_one_core(name: str, solver: str) -> float:
    if solver == "tourq":
        return float(solved(name, LIMIT, "--workers=1")["excess"])
    reference, _ = references(name.partition("/")[0])[name]
    cost = peers.pyvrp_on_file(INSTANCES / name, "vrptw/" in name, LIMIT)
    print(f"{name}: PyVRP {100 * (cost / reference - 1):.2f}% over", flush=True)
    return 100 * (cost / reference - 1)


def beside_pyvrp() -> None:
    """The two solvers run side by side, on one core each."""
    names = [*files("cvrp"), *(name for name in files("vrptw") if "_10_" in name)]
    found = in_pairs(excess_on_one_core, [(n, s) for n in names for s in ("tourq", "PyVRP")])
    excesses = dict(zip(names, zip(found[::2], found[1::2], strict=True), strict=True))
    for is_large, max_share in ((False, 1.0), (True, 0.5)):
        pairs = [excesses[name] for name in names if _is_large(name) == is_large]
        ours, theirs = (fmean(side) for side in zip(*pairs, strict=True))
        what = f"{'large' if is_large else 'small'} files: {ours:.2f}% over PyVRP's {theirs:.2f}%"
        report(what, ours / theirs, at_most=max_share)


def _is_large(name: str) -> bool:
    return "_10_" in name or int(name.split("-")[1][1:]) > _MIN_STOPS_TO_HALVE_PYVRP


if __name__ == "__main__":
    main(
        *(cvrp, belgium, largest, windows, small_windows, shipments, balanced, pickups),
        *(three_vans, beside_pyvrp),
    )
