"""The real scheduler, Celery, Redis and PostgreSQL, with tasks that only sleep."""

import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil
import redis

import tourq
from benchmarks.harness import fastest, main, new_cluster, report, scratch
from tests.rigged import PAIR, RIGGED, RIGGED_METHOD
from tests.servers import Cluster, until
from tourq.generate import generate
from tourq_scheduler.methods import METHODS

MARKS = (5_000, 10_000, 95_000, 100_000)


@contextmanager
def rigged(*slots: int) -> Iterator[Cluster]:
    METHODS["rigged"] = RIGGED_METHOD
    with new_cluster() as cluster:
        cluster.program = RIGGED
        cluster.scheduler()
        for count in slots:
            cluster.worker(count)
        time.sleep(0.5)
        yield cluster


def stages() -> None:
    with rigged(1, 1) as cluster:
        cluster.client.submit(PAIR, method="rigged", seconds=0.05, units=2, stages=100).wait()
        rows = cluster.client.sql(
            "SELECT min(started_at) - lag(max(finished_at)) OVER (ORDER BY stage) AS gap "
            "FROM attempts JOIN tasks ON id = task_id GROUP BY stage ORDER BY stage OFFSET 1"
        )
    gaps = [1000 * row["gap"] for row in rows]
    report("between stages, median ms", statistics.median(gaps))
    report("95th percentile", statistics.quantiles(gaps, n=20)[-1], at_most=50)


def throughput() -> None:
    """One job of 100,000 empty tasks. Every service shares the two cores."""
    with rigged(12) as cluster:
        scheduler = psutil.Process(cluster.running("scheduler")[0].pid)
        job, marks = cluster.client.submit(PAIR, method="rigged", units=10**6), []
        for mark in MARKS:
            while (done := job.status().stats["done"]) < mark:
                time.sleep(0.5)
            marks.append((done, time.monotonic(), sum(scheduler.cpu_times()[:2])))
    early, late = ([b - a for a, b in zip(*pair, strict=True)] for pair in (marks[:2], marks[2:]))
    report("tasks a second up to 10,000", early[0] / early[1], at_least=200)
    report("tasks a second up to 100,000", late[0] / late[1], at_least=200)
    report("scheduler ms a task at 10,000", 1000 * early[2] / early[0])
    report("at 100,000 over that", late[2] / late[0] / (early[2] / early[0]), at_most=1.2)


def efficiency() -> None:
    with rigged(16, 16, 16, 16) as cluster:
        job = {"method": "rigged", "seconds": 2, "units": 640}
        cold, warm = (
            fastest(lambda: cluster.client.submit(PAIR, **job).wait(), 1) for _ in range(2)
        )
    report(
        "64 slots with 2 s tasks, while all 64 processes first connect, % efficiency", 2000 / cold
    )
    report("once they are connected", 2000 / warm, at_least=90)


def many_slots() -> None:
    """The test server allows as many connections as Compose's does."""
    with rigged(*[16] * 16) as cluster:
        job = {"method": "rigged", "seconds": 1, "units": 256 * 30}
        cluster.client.submit(PAIR, **job | {"units": 256 * 5}).wait()
        seconds = fastest(lambda: cluster.client.submit(PAIR, **job).wait(), 1)
        (row,) = cluster.client.sql("SELECT count(*) AS n FROM pg_stat_activity WHERE datid > 0")
        retried = cluster.client.sql("SELECT 1 FROM task_runs WHERE outcome <> 'done'")
    report("256 slots with 1 s tasks, % efficiency", 3000 / seconds, at_least=85)
    report("connections", row["n"], at_most=300)
    report("attempts that were lost", len(retried), at_most=0)


def recovery() -> None:
    with rigged(1) as cluster:
        job = cluster.client.submit(PAIR, method="rigged", seconds=1e6)
        until(lambda: job.status().status == "running")
        cluster.worker()
        cluster.kill(cluster.running("worker")[0])
        moved = "SELECT 1 FROM task_runs WHERE attempt = 2"
        report(
            "from SIGKILL to running elsewhere, s",
            fastest(lambda: until(lambda: cluster.client.sql(moved)), 1),
            at_most=20,
        )
        job.cancel()
        report(
            "from cancel to the next job done, s",
            fastest(lambda: cluster.client.submit(PAIR, method="rigged").wait(), 1),
            at_most=3,
        )


def large_instance() -> None:
    problem = generate("uniform", 10_000)
    with rigged(2, 2) as cluster, redis.from_url(cluster.redis.url) as broker:
        job = {"method": "rigged", "seconds": 0.5, "units": 8}
        report(
            "submitting 10,000 nodes, s",
            fastest(lambda: cluster.client.submit(problem, **job), 1),
            at_most=10,
        )
        cluster.client.job(1).wait()
        report(
            "MB that Redis received in all", broker.info()["total_net_input_bytes"] / 1e6, at_most=1
        )


def traffic() -> None:
    """What a task of each kind takes and moves, for the projection to many workers."""
    jobs = [
        (generate("uniform", 1000), {"method": "barketau"}),
        (generate("uniform", 2000), {"method": "c-approx"}),
        (generate("corridor", 17, p=20, k=17), {"method": "dp"}),
        (generate("sheet", 200), {"time_limit": 4}),
    ]
    with scratch() as folder, tourq.Client(folder / "db", "") as client:
        for problem, options in jobs:
            client.create(problem, **options).run(2)
        for row in client.sql(
            "SELECT kind, avg(seconds) AS s, avg(bytes_read) / 1e6 AS read, "
            "avg(bytes_written) / 1e6 AS written FROM task_runs "
            "WHERE outcome = 'done' GROUP BY kind HAVING count(*) > 5"
        ):
            print("{kind}: {s:.2f} s, {read:.3f} MB read, {written:.3f} MB written".format(**row))


if __name__ == "__main__":
    main(stages, efficiency, many_slots, recovery, large_instance, traffic, throughput)
