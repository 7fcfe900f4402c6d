"""Things that go wrong on a cluster. Each leaves it with a scheduler and a worker again."""

import functools
import signal
import time
from contextlib import contextmanager
from unittest import mock

from tests.servers import until
from tests.support import loosely_ordered, random_matrix
from tourq.generate import generate
from tourq_scheduler.papers import barketau
from tourq_scheduler.searches import annealing, tails
from tourq_workers.cluster.broker import Broker


@contextmanager
def short_tasks():
    """Plan brief tasks. Plans take this with them anywhere."""
    with (
        mock.patch.object(annealing, "_TASK_SECONDS", 0.02),
        mock.patch.object(tails, "_TASK_SECONDS", 0.1),
        mock.patch.object(barketau, "_TASK_SECONDS", 0.1),
    ):
        yield


def annealing_job(seed):
    """It is too large for its memory limit, so it anneals before the pruned program proves it."""
    options = {"seed": seed, "time_limit": 1e5, "memory_limit": "2MB"}
    return generate("sheet", 22, p=3), options


def proof_job(seed):
    """It breeds tours and branches side by side, since only a tree can reach its target."""
    return generate("drill", 70, 3), {"seed": seed, "time_limit": 1e5, "target_gap": 0.018}


def regions_job(seed, excess=0.02):
    """It sweeps once, or more for less excess, while tiles are bounded on the side track."""
    target = (1 + excess) * 0.7124 * 10**6 * 10_100**0.5
    return generate("points", 10_100), {"seed": seed, "time_limit": 1e5, "target_cost": target}


def directed_regions_job(seed):
    """Its ascent keeps step with its sweeps, because it has a target gap."""
    return _cranes(), {"seed": seed, "time_limit": 1e5, "target_gap": 0.01}


def cluster_regions_job(seed):
    """Its sweeps and its relaxation on nodes keep step, because it has a target gap."""
    return generate("towns", 260), {"seed": seed, "time_limit": 1e5, "target_gap": 0.15}


def windows_job(seed):
    """Its first beam is too narrow for a proof, so it anneals and bounds beside the next."""
    return generate("day", 80, k=40), {"seed": seed, "time_limit": 1e5, "target_gap": 0.3}


def fleet_job(seed, stops):
    """From 300 stops on, it cools two regions in each sweep."""
    return generate("fleet", stops, k=8), {"seed": seed}


def overlapping_job():
    """Its beams run on the side track while it anneals, and then rejoin."""
    return loosely_ordered(480, start=0), {"time_limit": 1e5, "target_cost": 13_000}


def beam_job(seed):
    options = {"method": "dp", "beam": 300, "shard_states": 1000, "memory_limit": "40kB"}
    return random_matrix(20, seed, high=9), options


@functools.cache
def _cranes():
    return generate("crane", 2_001)


def jobs_of_every_plan():
    """To be run under `short_tasks`. No time limit cuts any of them."""
    return [
        proof_job(0),
        (random_matrix(7, high=4), {"method": "barketau", "runs": 3_500_000, "seed": 4}),
        (random_matrix(200, high=9), {"method": "c-approx", "variant": "c-pq"}),
        (random_matrix(15, high=4), {"method": "dp", "shard_states": 3000}),
        (random_matrix(9), {}),
        (random_matrix(22, high=4), {}),
        (generate("sheet", 5, p=3), {}),
        (generate("crane", 120), {"seed": 2}),
        (generate("drill", 130), {"seed": 2}),
        beam_job(0),
        (generate("day", 25, k=8), {"method": "dp", "beam": 50, "shard_states": 400}),
        windows_job(0),
        (generate("crane", 60).constrained(groups="abc" * 20, revisit=True), {}),
        cluster_regions_job(0),
        (random_matrix(50, high=3), {"method": "kotov"}),
        (generate("fleet", 8), {}),
        (generate("fleet", 30, k=4), {"objective": "vehicles"}),
        fleet_job(0, 300),
        (generate("day", 25, k=12), {"if_infeasible": "drop", "max_duration": 200}),
        overlapping_job(),
        annealing_job(0),
        regions_job(0, excess=0.015),
        directed_regions_job(0),
    ]


def sample_jobs(seed, size=1.0):
    """Return a job for each kind of plan, to be made under `short_tasks`.

    No time limit cuts them, and many of their tours have equal costs.
    """
    return [
        (
            random_matrix(40, seed, high=3),
            {"method": "barketau", "runs": int(1.3e6 * size), "seed": seed},
        ),
        (random_matrix(14, seed, high=4), {"method": "dp", "shard_states": int(3000 / size)}),
        proof_job(seed),
        annealing_job(seed),
        regions_job(seed),
        directed_regions_job(seed),
        beam_job(seed),
        cluster_regions_job(seed),
        windows_job(seed),
        fleet_job(seed, 50),
    ]


def miscounted(client):
    """Tasks of finished jobs that were not done exactly once. A job may end beside side tasks."""
    return client.sql(
        "SELECT t.job_id, t.number FROM tasks t JOIN jobs j ON j.id = t.job_id WHERE j.status = "
        "'done' AND NOT (t.number < 0 AND t.status = 'stopped') "
        "AND 1 <> (SELECT count(*) FROM attempts WHERE task_id = t.id AND outcome = 'done')"
    )


def frozen_at_work(cluster):
    """A worker, stopped by SIGSTOP in the middle of a task if any job is still active."""
    worker = cluster.running("worker")[0]
    holds = (
        f"SELECT 1 FROM task_runs WHERE outcome = 'running' AND worker = '{cluster.name(worker)}'"
    )

    def caught():
        cluster.signal(worker, signal.SIGSTOP)
        time.sleep(0.02)
        if cluster.client.sql(holds) or not cluster.client.sql(
            "SELECT 1 FROM jobs WHERE ended IS NULL"
        ):
            return True
        cluster.signal(worker, signal.SIGCONT)
        return False

    until(caught)
    return worker, holds


def kill_worker(cluster):
    cluster.kill(frozen_at_work(cluster)[0])
    cluster.worker(2)


def kill_pool_child(cluster):
    worker, _ = frozen_at_work(cluster)
    for child in cluster.children(worker):
        child.kill()
    cluster.signal(worker, signal.SIGCONT)


def freeze_past_the_lease(cluster):
    worker, holds = frozen_at_work(cluster)
    try:
        until(lambda: not cluster.client.sql(holds))
        time.sleep(0.5)
    finally:
        cluster.signal(worker, signal.SIGCONT)


def deliver_twice(cluster):
    broker = Broker(cluster.redis.url)
    for _ in range(10):
        broker.publish(
            [
                row["id"]
                for row in cluster.client.sql("SELECT id FROM tasks ORDER BY id DESC LIMIT 6")
            ]
        )
        time.sleep(0.05)
    broker.close()


def restart_redis_empty(cluster):
    """It goes down while tasks run, and stays down until after they have ended."""
    worker, holds = frozen_at_work(cluster)
    cluster.redis.stop()
    cluster.signal(worker, signal.SIGCONT)
    until(lambda: not cluster.client.sql(holds))
    time.sleep(0.5)
    cluster.redis.start()


def restart_postgres(cluster):
    cluster.postgres.stop()
    cluster.postgres.start()


def restart_scheduler(cluster):
    for scheduler in cluster.running("scheduler"):
        cluster.kill(scheduler)
    cluster.scheduler()


def second_scheduler(cluster):
    cluster.scheduler()


def lose_all_workers(cluster):
    for worker in cluster.running("worker"):
        cluster.kill(worker)
    cluster.worker(2)


def drain_worker(cluster):
    worker = cluster.running("worker")[0]
    worker.terminate()
    assert worker.wait(60) == 0
    cluster.worker(2)


FAULTS = (
    kill_worker,
    kill_pool_child,
    freeze_past_the_lease,
    deliver_twice,
    restart_redis_empty,
    restart_postgres,
    restart_scheduler,
    second_scheduler,
    lose_all_workers,
    drain_worker,
)
