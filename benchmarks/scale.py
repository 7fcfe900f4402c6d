"""How much added workers help, by recording jobs on two slots and replaying them on more.

`record` leaves its recordings in benchmarks/results, where `replay` finds them. In the
environment, `CASES=dp-28,day-1000` picks some jobs, and `SLOTS=64` some sizes of cluster.
"""

import heapq
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tourq
from benchmarks import replay as replaying
from benchmarks.harness import RESULTS, main, new_cluster, report, scratch
from benchmarks.replay import RECORDING_SLOTS, TARGET_SLOTS
from benchmarks.scale_cases import CASES, Case
from tests.rigged import PAIR
from tests.servers import Cluster, until
from tests.support import INSTANCES
from tourq_storage.statuses import Role
from tourq_workers.cluster.heartbeat import Heartbeat

_TIME_LIMIT = 300
"""On two slots, that is ten core-minutes. The papers' methods run to their end instead."""


def _path(name: str) -> Path:
    return RESULTS / f"{name}.json"


def _chosen_cases() -> dict[str, Case]:
    names = os.environ.get("CASES")
    return {name: CASES[name] for name in names.split(",")} if names else CASES


def _record(case: Case, limit: float, path: Path, keeps_cut_stage: bool = False) -> float:
    """Run a job on a real cluster of two slots, and return how long its tasks took."""
    replaying.add_methods()
    with scratch() as store, new_cluster(TOURQ_BLOB_URL=str(store)) as cluster:
        cluster.program = replaying.PROGRAM
        cluster.scheduler()
        cluster.worker(RECORDING_SLOTS)
        options = case.options or {"method": "recorded", "time_limit": limit}
        problem = case.problem(INSTANCES)
        lacking_slots = TARGET_SLOTS - RECORDING_SLOTS if options["method"] == "dp" else 0
        with (
            _claiming_slots(cluster, lacking_slots),
            tourq.Client(cluster.database_url, cluster.redis.url, store) as client,
        ):
            result = client.submit(problem, **options).wait()
        seconds = _span(cluster, result.job)
        ending = {"history": result.history.costs, "gap": result.gap}
        RESULTS.mkdir(exist_ok=True)
        recording = replaying.record(cluster.client, result, keeps_cut_stage)
        path.write_text(json.dumps(recording | ending))
        return seconds


@contextmanager
def _claiming_slots(cluster: Cluster, slots: int) -> Iterator[None]:
    """Show the scheduler a worker that takes no task, since `dp` follows the slots."""
    store = cluster.client.services()[0]["store"]
    heartbeat = Heartbeat(cluster.client.database, Role.WORKER, slots, store, lambda _: None)
    heartbeat.start()
    until(lambda: len(cluster.client.services()) == 3)
    time.sleep(1)
    yield
    heartbeat.join()


def _span(cluster: Cluster, job: int) -> float:
    (row,) = cluster.client.sql(
        "SELECT max(finished_at) - min(started_at) AS seconds FROM attempts "
        f"JOIN tasks ON id = task_id WHERE job_id = {job} AND outcome = 'done'"
    )
    return float(row["seconds"])


@contextmanager
def _replaying_cluster(slots: int) -> Iterator[Cluster]:
    replaying.add_methods()
    with new_cluster() as cluster:
        cluster.program = replaying.PROGRAM
        cluster.scheduler()
        for _ in range(0, slots, 16):
            cluster.worker(min(slots, 16))
        time.sleep(0.5)
        # A cluster in use has long since connected to its database.
        warm_up = cluster.folder / "warm-up.json"
        stages = dict.fromkeys((1, 2, 3), [(1.0, 1, 1)] * slots)
        warm_up.write_text(json.dumps({"main": stages, "side_starts": [], "waits": {}}))
        _replay_seconds(cluster, warm_up)
        yield cluster


def _replay_seconds(cluster: Cluster, path: Path) -> float:
    job = cluster.client.submit(PAIR, method="replay", recording=str(path))
    job.wait()
    return _span(cluster, job.id)


def _tasks(recording: replaying.Recording) -> list[list[float]]:
    stages = (*recording["main"].values(), *recording["side"].values())
    return [task for stage in stages for task in stage]


def _ideal_seconds(recording: replaying.Recording, slots: int) -> float:
    """Deal each stage's tasks, in turn, to the slot that is free first, with nothing in between."""
    free_at = [0.0] * slots

    def end_of(stage: list[list[float]], start: float) -> float:
        end = start
        for task in stage:
            finish = max(free_at[0], start) + replaying.charged_seconds(task)
            heapq.heapreplace(free_at, finish)
            end = max(end, finish)
        return end

    now = side_end = 0.0
    side_stages = list(zip(recording["side_starts"], recording["side"].values(), strict=False))
    for number, stage in recording["main"].items():
        if number in recording["waits"]:
            now = max(now, side_end)
        while side_stages and side_stages[0][0] <= int(number) and side_end <= now:
            side_end = end_of(side_stages.pop(0)[1], now)
        now = end_of(stage, now)
    return max(now, side_end)


def record() -> None:
    for name, case in _chosen_cases().items():
        seconds = _record(case, _TIME_LIMIT, _path(name))
        recording = replaying.read(str(_path(name)))
        traffic = sum(sum(task[1:]) for task in _tasks(recording))
        print(f"{name}: cost {recording['history'][-1][1]:.10g}, proved gap {recording['gap']}")
        report(f"{name}: MB a second that the store carried here", traffic / seconds / 1e6)


def replay() -> None:
    """One slot is taken to need just the sum of the tasks' times, which flatters it."""
    for slots in map(int, os.environ.get("SLOTS", "64,32,16").split(",")):
        with _replaying_cluster(slots) as cluster:
            for name, case in _chosen_cases().items():
                recording = replaying.read(str(_path(name)))
                work = sum(map(replaying.charged_seconds, _tasks(recording)))
                seconds = _replay_seconds(cluster, _path(name))
                target = case.min_speed_up if slots == TARGET_SLOTS else None
                what = f"{name}, {work:.0f} s of work: speed-up on {slots} slots"
                report(what, work / seconds, at_least=target)
                report("  with no overhead", work / _ideal_seconds(recording, slots))
                traffic = sum(sum(task[1:]) for task in _tasks(recording))
                report("  MB a second that the store would have to carry", traffic / seconds / 1e6)


def check() -> None:
    """A replay on two slots should take as long as the real run did."""
    path = RESULTS / "check.json"
    real_seconds = _record(CASES["points-100000"], 40, path, keeps_cut_stage=True)
    with _replaying_cluster(2) as cluster:
        ratio = _replay_seconds(cluster, path) / real_seconds
    report("the replay's time over the real run's", ratio)
    report("  off by, %", 100 * abs(ratio - 1), at_most=15)


if __name__ == "__main__":
    main(record, replay, check)
