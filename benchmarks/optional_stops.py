"""Prizes and overfull days: two cores and only a time limit, from command to answer."""

import json
from statistics import fmean

import numpy as np

import tourq
from benchmarks import fleets
from benchmarks.harness import command, in_pairs, main, report, scratch
from tests.support import INSTANCES, references

_MAX_SMALL_NODES = 450


def _shortfall(name: str, limit: float) -> float:
    """Return how far the score is below the reference, in percent."""
    run = command("solve", INSTANCES / name, f"--time-limit={limit}")
    shortfall = 100 * (1 - run["prize"] / references("orienteering")[name][0])
    print(f"{name}: {shortfall:.2f}% under, proved gap {run['gap']:.1%}", flush=True)
    return shortfall


def _is_small(name: str) -> bool:
    return tourq.read(INSTANCES / name).size <= _MAX_SMALL_NODES


def small_orienteering() -> None:
    names = filter(_is_small, fleets.files("orienteering"))
    report("mean % under the optimum", fmean(_shortfall(name, 10) for name in names), at_most=0.1)


def large_orienteering() -> None:
    names = [name for name in fleets.files("orienteering") if not _is_small(name)]
    shortfalls = [_shortfall(name, fleets.LIMIT) for name in names]
    report("mean % under the reference", fmean(shortfalls), at_most=0.5)
    report("  the worst", max(shortfalls), at_most=0.5)


def prizes() -> None:
    fleets.report_mean([fleets.solved(n, fleets.LIMIT) for n in fleets.files("prize-vrptw")], 1.0)


def prizes_beside_pyvrp() -> None:
    runs = [(name, solver) for name in fleets.files("prize-vrptw") for solver in ("tourq", "PyVRP")]
    found = in_pairs(fleets.excess_on_one_core, runs)
    ours, theirs = fmean(found[::2]), fmean(found[1::2])
    report(f"{ours:.2f}% over PyVRP's {theirs:.2f}%", ours / theirs, at_most=1)


def overfull_day(stops: int = 200, seed: int = 0) -> dict[str, object]:
    """Return JSON for a van to 25 stops, with a break, two windows each and too much work."""
    rng = np.random.default_rng(seed)
    side = 60 * (stops / 200) ** 0.25
    points = np.vstack(([side / 2] * 2, rng.uniform(0, side, (stops, 2))))
    mornings, afternoons = rng.integers(480, 660, stops), rng.integers(780, 900, stops)
    opens = zip(mornings.tolist(), afternoons.tolist(), strict=True)
    return {
        "points": points.tolist(),
        "windows": [None, *([[a, a + 90], [b, b + 90]] for a, b in opens)],
        "service_times": [0, *rng.integers(10, 27, stops).tolist()],
        "vehicles": stops // 25,
        "shift": [480, 1020],
        "breaks": [[30, 690, 810]],
    }


def overfull() -> None:
    for stops, at_most in ((200, 10), (2_000, None)):
        with scratch() as folder:
            (folder / "day.json").write_text(json.dumps(overfull_day(stops)))
            run = command("solve", folder / "day.json", "--if-infeasible=drop")
        what = f"{stops:,} stops, of which {len(run['unvisited'])} are left out: seconds"
        report(what, run["wall"], at_most=at_most)


def windows_of_one_route() -> None:
    """A fleet of one, beside the search that one route with windows gets by default."""
    excesses: list[list[float]] = [[], []]
    for name, (reference, _) in list(fleets.files("tsptw").items())[::3]:
        for own, flags in zip(excesses, ([], ["--vehicles=1"]), strict=True):
            cost = command("solve", INSTANCES / name, "--time-limit=3", *flags)["cost"]
            own.append(np.inf if cost is None else 100 * (cost / reference - 1))
        print(f"{name}: {excesses[0][-1]:.2f}% over, and as a fleet {excesses[1][-1]:.2f}%")
    report("mean % over the reference", fmean(excesses[0]))
    report("  as a fleet", fmean(excesses[1]))


if __name__ == "__main__":
    main(
        *(small_orienteering, large_orienteering, prizes, prizes_beside_pyvrp),
        *(overfull, windows_of_one_route),
    )
