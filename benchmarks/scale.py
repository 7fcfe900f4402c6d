"""How much added workers help, by recording jobs on two slots and replaying them on more.

`record` leaves its recordings in benchmarks/results, where `replay` finds them.
"""

import heapq
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import tourq
from benchmarks import replay as replaying
from benchmarks.harness import RESULTS, main, new_cluster, report
from tests.rigged import PAIR
from tests.servers import Cluster
from tests.support import INSTANCES
from tourq.generate import generate
from tourq_scheduler.methods import METHODS

CORE_SECONDS = 600
SLOTS = (16, 32, 64)
_SEED = 101


class Case(NamedTuple):
    problem: Callable[[], tourq.Problem]
    options: dict[str, Any]
    min_speed_up: float | None


def _generated(kind: str, n: int, min_speed_up: float | None, **options: Any) -> Case:
    return Case(lambda: generate(kind, n, _SEED), options, min_speed_up)


CASES = {
    "streets-1000": _generated("streets", 1_000, 16),
    "streets-10000": _generated("streets", 10_000, 16),
    "points-100000": _generated("points", 100_000, 40),
    "points-1000000": _generated("points", 1_000_000, 40),
    "893fnl4461": Case(lambda: tourq.read(INSTANCES / "gtsp-large/893fnl4461.gtsp"), {}, 16),
    "dp-26": _generated("uniform", 26, None, method="dp", memory_limit=10),
}


def _path(name: str) -> Path:
    return RESULTS / f"{name}.json"


def _chosen_cases() -> dict[str, Case]:
    """`CASES=dp-26,points-100000` in the environment picks some."""
    names = os.environ.get("CASES")
    return {name: CASES[name] for name in names.split(",")} if names else CASES


def _recorded(case: Case, limit: float, path: Path) -> tuple[tourq.Result, float]:
    """Run a job on a real cluster of two slots. Return its result, and how long its tasks took."""
    with new_cluster() as cluster:
        cluster.scheduler()
        cluster.worker(2)
        job = cluster.client.submit(case.problem(), time_limit=limit, **case.options)
        result = job.wait()
        RESULTS.mkdir(exist_ok=True)
        path.write_text(json.dumps(replaying.record(cluster.client, job.id, CORE_SECONDS)))
        return result, _span(cluster, job.id, "outcome = 'done'")


def _span(cluster: Cluster, job: int, condition: str) -> float:
    (row,) = cluster.client.sql(
        "SELECT max(finished_at) - min(started_at) AS seconds FROM attempts "
        f"JOIN tasks ON id = task_id WHERE job_id = {job} AND {condition}"
    )
    return float(row["seconds"])


@contextmanager
def _replaying_cluster(slots: int) -> Iterator[Cluster]:
    METHODS["replay"] = replaying.REPLAY_METHOD
    with new_cluster() as cluster:
        cluster.program = replaying.PROGRAM
        cluster.scheduler()
        for _ in range(0, slots, 16):
            cluster.worker(min(slots, 16))
        time.sleep(0.5)
        # A cluster in use has long since connected to its database.
        warm_up = cluster.folder / "warm-up.json"
        stages = [[(1.0, 1, 1)] * slots] * 2
        warm_up.write_text(json.dumps({"main": stages, "side": [], "side_after": 0}))
        _replay_seconds(cluster, warm_up)
        yield cluster


def _replay_seconds(cluster: Cluster, path: Path) -> float:
    job = cluster.client.submit(PAIR, method="replay", recording=str(path))
    job.wait()
    return _span(cluster, job.id, "kind = 'replay.imitate'")


def _ideal_seconds(path: Path, slots: int) -> float:
    """Deal each main stage's tasks, in turn, to the slot that is free first."""
    total = 0.0
    for stage in json.loads(path.read_text())["main"]:
        busy_until = [0.0] * slots
        for seconds, _, _ in stage:
            heapq.heapreplace(busy_until, busy_until[0] + seconds)
        total += max(busy_until)
    return total


def record() -> None:
    for name, case in _chosen_cases().items():
        result, _ = _recorded(case, CORE_SECONDS / 2, _path(name))
        report(f"{name}: cost {result.cost}, proved gap, %", 100 * (result.gap or 0))


def replay() -> None:
    """One slot is taken to need just the sum of the tasks' times, which flatters it."""
    for slots in reversed(SLOTS):
        with _replaying_cluster(slots) as cluster:
            for name, case in _chosen_cases().items():
                work = json.loads(_path(name).read_text())["seconds"]
                speed_up = work / _replay_seconds(cluster, _path(name))
                what = f"{name}, {work:.0f} s of work: speed-up on {slots} slots"
                report(what, speed_up, at_least=case.min_speed_up if slots == 64 else None)
                report("  with no overhead", work / _ideal_seconds(_path(name), slots))


def check() -> None:
    """A replay on two slots should take as long as the real run did."""
    path = RESULTS / "check.json"
    _, real_seconds = _recorded(CASES["points-100000"], 40, path)
    with _replaying_cluster(2) as cluster:
        ratio = _replay_seconds(cluster, path) / real_seconds
    report("the replay's time over the real run's", ratio)
    report("  off by, %", 100 * abs(ratio - 1), at_most=15)


if __name__ == "__main__":
    main(record, replay, check)
