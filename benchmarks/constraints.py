"""Time windows, groups, road networks and fixed legs: two cores, from command to answer."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

import numpy as np

import tourq
from benchmarks import peers
from benchmarks.harness import command, main, report, scratch
from tests.support import INSTANCES, cli, references
from tourq.generate import generate

SEED = 11
LIMIT = 20


def windows() -> None:
    runs = []
    for name, (reference, _) in references("tsptw").items():
        run = command("solve", INSTANCES / name, f"--time-limit={LIMIT}", f"--seed={SEED}")
        runs.append((run["cost"], reference, run["optimal"]))
        proved = "*" * run["optimal"]
        print(f"{name} ({reference:g}): {run['cost']}{proved} in {run['wall']:.1f} s", flush=True)
    report("feasible", sum(cost is not None for cost, *_ in runs), at_least=len(runs))
    report("at the reference", sum(cost <= known for cost, known, _ in runs), at_least=20)
    report("mean % over", fmean(100 * (cost / known - 1) for cost, known, _ in runs), at_most=0.05)
    report("proved", sum(is_proved for *_, is_proved in runs), at_least=12)


def window_peers() -> None:
    """Each peer uses one core, so the two go side by side."""
    excesses: dict[str, list[float]] = {"OR-Tools": [], "PyVRP": []}
    files = references("tsptw")
    for name, (reference, _) in files.items():
        problem = tourq.read(INSTANCES / name)
        assert problem.timing is not None
        data = np.c_[problem.matrix, problem.timing.earliest, problem.timing.latest].astype(int)
        with ThreadPoolExecutor(2) as pool:
            runs = [pool.submit(peers.run, peer, data, SEED, LIMIT) for peer in excesses]
        costs = [np.inf if run.result() is None else run.result().cost for run in runs]
        print(f"{name} ({reference:g}): {dict(zip(excesses, costs, strict=True))}", flush=True)
        for own, cost in zip(excesses.values(), costs, strict=True):
            if cost < np.inf:
                own.append(100 * (cost / reference - 1))
    for peer, own in excesses.items():
        report(f"{peer}: feasible, of {len(files)}", len(own))
        report("  at the reference", sum(excess <= 0 for excess in own))
        report("  mean % over, where feasible", fmean(own))


def day() -> None:
    with scratch() as folder:
        for n, k in ((1000, 20), (1000, 200), (10_000, 20)):
            cli("generate", "day", "-n", n, "--k", k, "--seed", SEED, "-o", folder / "day.json")
            first = command("solve", folder / "day.json", "--target-cost=1e12")
            what = f"{n:,} stops, windows of about {k}: seconds to a feasible route"
            seconds = first["wall"] if first["cost"] else np.inf
            report(what, seconds, at_most=10 if n == 1000 else None)
            run = command("solve", folder / "day.json", f"--time-limit={LIMIT}")
            report(f"  % gained in {LIMIT} s", 100 * (1 - run["cost"] / first["cost"]))
            report("  proved gap, %", 100 * run["gap"])


def legs_and_groups() -> None:
    """The proved gap is set beside that of the same points without fixed legs or groups."""
    rng = np.random.default_rng(SEED)
    for n in (1000, 20_000):
        plain = generate("points", n, SEED)
        assert plain.points is not None
        free = tourq.solve(plain, time_limit=LIMIT)
        assert free.tour is not None and free.gap is not None
        report(f"{n:,} points without either: proved gap, %", 100 * free.gap)
        cells = (plain.points // (np.ptp(plain.points) / 6.999)).astype(int) @ (1, 8)
        moves = np.array(free.tour).reshape(-1, 2)
        cases = {
            "5 colours": {"groups": rng.integers(0, 5, n)},
            "49 districts": {"groups": cells},
            "every other leg of that tour fixed": {"fixed_legs": moves},
            "the same, one way": {"fixed_arcs": moves},
            "ten of them, one way": {"fixed_arcs": moves[:: len(moves) // 10]},
        }
        for name, constraints in cases.items():
            result = tourq.solve(plain.constrained(**constraints), time_limit=LIMIT, seed=1)
            assert result.gap is not None
            dearer = 100 * (result.cost / free.cost - 1)
            report(f"  {name}: {dearer:.2f}% dearer; proved gap, %", 100 * result.gap)


def groups() -> None:
    """Each colour is also toured by itself, with a like share of the time, as a plain problem."""
    rng = np.random.default_rng(SEED)
    plain = generate("points", 20_000, SEED)
    assert plain.points is not None
    colours = rng.integers(0, 5, plain.size)
    together = tourq.solve(plain.constrained(groups=colours), time_limit=LIMIT).cost
    problems = [tourq.Problem(points=plain.points[colours == c], metric="euc_2d") for c in range(5)]
    apart = sum(tourq.solve(problem, time_limit=LIMIT / 5).cost for problem in problems)
    report("20,000 points in 5 colours: % over their own tours", 100 * (together / apart - 1))


def roads() -> None:
    """The network is a grid of two-way streets with random lengths, in a CSV file."""
    rng = np.random.default_rng(SEED)
    grid = np.arange(448**2).reshape(448, 448)
    across = np.c_[grid[:, :-1].ravel(), grid[:, 1:].ravel()]
    streets = np.r_[across, np.c_[grid[:-1].ravel(), grid[1:].ravel()]]
    arcs = np.c_[np.r_[streets, streets[:, ::-1]], rng.integers(50, 150, 2 * len(streets))]
    with scratch() as folder:
        np.savetxt(folder / "roads", arcs, "%d", ",", header="from,to,metres", comments="")
        np.savetxt(folder / "stops", rng.choice(grid.size, 2000, replace=False), "%d")
        began = time.perf_counter()
        cli("inspect", folder / "roads", "--stops", folder / "stops")
        seconds = time.perf_counter() - began
        report("2,000 stops on 200,704 junctions: seconds to prepare", seconds, at_most=60)
        run = command("solve", folder / "roads", "--stops", folder / "stops", "--time-limit=10")
    what = f"  with 10 s to solve, past {len(run['path']):,} junctions and {run['peak_mb']:.0f} MB"
    report(f"{what}; seconds in all", run["wall"])


if __name__ == "__main__":
    main(windows, window_peers, day, legs_and_groups, groups, roads)
