"""The dynamic program, and Kotov's algorithm."""

import numba
import numpy as np

import tourq
from benchmarks.harness import command, fastest, main, new_cluster, report, scratch
from tests.servers import Cluster
from tests.support import INSTANCES, cli
from tourq.generate import generate
from tourq_solvers.base.arrays import Array


def linear() -> None:
    """Each size counts with the fastest of three runs, since the small one takes only a second."""
    runs = []
    with scratch() as folder:
        for n in (1000, 10_000):
            cli("generate", "corridor", "-n", n, "--k", 8, "--p", 10, "-o", folder / "file")
            tries = [command("solve", folder / "file", "--method=dp") for _ in range(3)]
            runs.append(min(tries, key=lambda run: run["seconds"]))
            assert runs[-1]["optimal"]
            report(f"n = {n}, seconds", runs[-1]["seconds"])
            report(f"n = {n}, peak MB", runs[-1]["peak_mb"])
    report("time for ten times the clusters", runs[1]["seconds"] / runs[0]["seconds"], at_most=12)
    report("memory for ten times the clusters", runs[1]["peak_mb"] / runs[0]["peak_mb"], at_most=10)


@numba.njit
def bare_min_plus(values: Array, block: Array, out: Array) -> None:
    for row in range(len(values)):
        for v in range(len(block)):
            lowest = np.int32(2**30)
            for u in range(block.shape[1]):
                lowest = min(lowest, np.int32(values[row, u] + block[v, u]))
            out[row, v] = lowest


def rate() -> None:
    m, p, rng = 17, 16, np.random.default_rng(0)
    values, block = (
        rng.integers(0, 999, (2, 20_000, p), np.int32),
        rng.integers(0, 999, (p, p), np.int32),
    )
    bare = len(values[0]) * p * p / fastest(lambda: bare_min_plus(values[0], block, values[1]), 20)
    problem = generate("corridor", m, p=p, k=m)
    whole = (
        m
        * (m - 1)
        * 2 ** (m - 2)
        * p
        * p
        / fastest(lambda: tourq.solve(problem, method="dp", workers=1))
    )
    report("bare loop, G relaxations/s", bare / 1e9)
    report("whole solve on one worker, G relaxations/s", whole / 1e9)
    report("their ratio", whole / bare, at_least=0.25)


def _seconds_on(cluster: Cluster, problem: tourq.Problem) -> float:
    return fastest(lambda: cluster.client.submit(problem, method="dp").wait(), 1)


def workers() -> None:
    """One job that mostly moves values, and one that mostly handles sets."""
    problems = [generate("corridor", 18, p=40, k=18), generate("uniform", 23)]
    with new_cluster() as cluster:
        cluster.scheduler()
        times = []
        for _ in range(2):
            cluster.worker()
            cluster.client.submit(generate("uniform", 19), method="dp").wait()
            times.append([_seconds_on(cluster, problem) for problem in problems])
    for problem, one, two in zip(problems, *times, strict=True):
        report(
            f"{problem.name}: {one:.1f} s on one Celery worker; two over one",
            one / two,
            at_least=1.6,
        )


def traffic() -> None:
    query = "SELECT sum(bytes_written) AS written FROM task_runs"
    with scratch() as folder:
        for kind, *sizes in (("uniform", "-n", 23), ("corridor", "-n", 18, "--p", 40, "--k", 18)):
            cli("generate", kind, *sizes, "-o", folder / kind)
            database = f"{folder}/{kind}.db"
            run = command("solve", folder / kind, "--method=dp", "--database", database)
            with tourq.Client(database) as client:
                written = client.sql(query)[0]["written"]
            report(f"{kind}: bytes written for each state", written / run["stats"]["states"])


def proofs() -> None:
    with scratch() as folder:
        cli("generate", "uniform", "-n", 24, "-o", folder / "atsp24")
        names = ["sop/ft53.4.sop", "sop/ft70.4.sop", "cutting/e1x_2.pcglns", "cutting/enc_9.pcglns"]
        for path in [*(INSTANCES / name for name in names), folder / "atsp24"]:
            run = command("solve", path, "--method=dp")
            said = run["error"] or f"{run['cost']} is optimal; {run['stats']['states']:,} states"
            print(f"{path.name}: {said} ({run['wall']:.1f} s, {run['peak_mb']:.0f} MB)", flush=True)


def kotov() -> None:
    problem = generate("one-two", 5000)
    report("planted, n = 5000, seconds", tourq.solve(problem, method="kotov").seconds, at_most=10)
    dense = 1 + (np.random.default_rng(0).random((5000, 5000)) < 0.7)
    dense = np.maximum(dense, dense.T)
    report("dense, n = 5000, seconds", tourq.solve(dense, method="kotov").seconds, at_most=10)


if __name__ == "__main__":
    main(linear, rate, workers, traffic, proofs, kotov)
