"""Real Celery workers, Redis and PostgreSQL, with things going wrong."""

import functools
import json
import subprocess

import pytest

import tourq
from tests.faults import FAULTS, miscounted, sample_jobs, short_tasks
from tests.rigged import PAIR, RIGGED, RIGGED_METHOD
from tests.servers import PASSWORD, TOURQ, Cluster, free_port, until
from tests.support import cli_process
from tourq_scheduler.methods import METHODS
from tourq_storage import schema
from tourq_storage.leases import MAX_FAILURES
from tourq_workers import PROTOCOL


@functools.cache
@short_tasks()
def undisturbed():
    results = [tourq.solve(problem, **options) for problem, options in sample_jobs(1)]
    assert all(result.stats.get("rounds", 1) > 0 for result in results)
    return [(result.tour, result.stats) for result in results]


@pytest.fixture
def rigged(cluster, monkeypatch):
    monkeypatch.setitem(METHODS, "rigged", RIGGED_METHOD)
    cluster.program = RIGGED
    cluster.scheduler()
    return cluster


def sleepers(cluster, seconds, units=1, **options):
    return cluster.client.submit(PAIR, method="rigged", seconds=seconds, units=units, **options)


def outcomes(cluster, job):
    return [
        row["outcome"]
        for row in cluster.client.sql(f"SELECT outcome FROM task_runs WHERE job = {job.id}")
    ]


@pytest.fixture(scope="module")
def shared_cluster(postgres, tmp_path_factory):
    """The faults befall one cluster in turn, as they would in life."""
    with Cluster(postgres, tmp_path_factory.mktemp("logs"), TOURQ_LEASE_SECONDS="2") as cluster:
        cluster.ready(
            cluster.start(*TOURQ, "scheduler"), cluster.start(*TOURQ, "worker", "--concurrency=2")
        )
        yield cluster


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_changes_nothing(shared_cluster, fault):
    """Each fault meets every other kind of job, in turn. `benchmarks.soak` mixes them all."""
    cluster, samples = shared_cluster, sample_jobs(1)
    chosen = range(FAULTS.index(fault) % 2, len(samples), 2)
    expected = [undisturbed()[number] for number in chosen]
    with short_tasks(), cluster.paused("scheduler"):
        jobs = [cluster.client.submit(samples[i][0], **samples[i][1]) for i in chosen]
    until(lambda: all(job.status().status != "queued" for job in jobs))
    assert all(job.status().active for job in jobs)
    fault(cluster)
    results = [job.wait(120) for job in jobs]
    assert [(result.tour, result.stats) for result in results] == expected
    assert miscounted(cluster.client) == cluster.client.sql("SELECT name FROM blobs") == []
    assert PASSWORD not in cluster.logs()


def test_a_bad_task_fails_its_own_job_only(rigged):
    rigged.worker(2, TOURQ_LEASE_SECONDS="0.6")
    raising, crashing = (sleepers(rigged, 0, action=action) for action in ("error", "crash"))
    assert sleepers(rigged, 0.05, 20).wait(60).stats == {"done": 20}
    for job, cause, outcome in (
        (raising, "rigged to fail", "error"),
        (crashing, "stopped answering", "lost"),
    ):
        with pytest.raises(tourq.JobError, match=cause):
            job.wait(60)
        assert outcomes(rigged, job) == [outcome] * MAX_FAILURES
    tables = [rigged.client.sql(f"SELECT * FROM {table}") for table in schema.metadata.tables]
    assert PASSWORD not in str(tables) + rigged.logs()


def test_the_scheduler_goes_on_while_redis_is_down(rigged):
    worker = rigged.worker(TOURQ_LEASE_SECONDS="0.6")
    job = sleepers(rigged, 1e6, units=2)
    until(lambda: outcomes(rigged, job) == ["running"])
    rigged.redis.stop()
    # It finds out when it publishes the waiting task again.
    until(lambda: "this scheduler is unhealthy" in rigged.logs())
    rigged.kill(worker)
    until(lambda: outcomes(rigged, job) == ["lost"], 20, "the lease to be taken back")
    job.cancel()
    rigged.redis.start()
    rigged.worker()
    assert sleepers(rigged, 0).wait(30).stats == {"done": 1}


def test_sigterm_drains_a_task_that_outlasts_its_lease(rigged):
    worker, job = rigged.worker(), sleepers(rigged, 3)
    until(lambda: outcomes(rigged, job))
    worker.terminate()
    assert worker.wait(30) == 0
    assert outcomes(rigged, job) == ["done"]
    assert [service["role"] for service in rigged.client.services()] == ["scheduler"]


def test_sharing_joining_priority_and_cancelling(rigged):
    rigged.worker()
    huge = sleepers(rigged, 0.1, 10**12)
    until(lambda: outcomes(rigged, huge))
    sleepers(rigged, 0, 3).wait(30)
    urgent = sleepers(rigged, 0.02, 20, priority=1)
    urgent.wait(30)
    order = [
        row["job"] for row in rigged.client.sql("SELECT job FROM task_runs ORDER BY started_at")
    ]
    assert order[order.index(urgent.id) :][:20] == [urgent.id] * 20
    newcomer = rigged.name(rigged.worker())
    until(lambda: rigged.client.sql(f"SELECT 1 FROM task_runs WHERE worker = '{newcomer}'"))
    huge.cancel()
    endless = sleepers(rigged, 1e6, 2)
    until(lambda: outcomes(rigged, endless) == ["running"] * 2)
    endless.cancel()
    sleepers(rigged, 0).wait(30)


def test_an_incompatible_worker_refuses_and_says_why(cluster):
    job = cluster.client.submit(PAIR)
    with cluster.client.database.write() as tx:
        tx.execute(schema.jobs.update().values(protocol=PROTOCOL + 1))
    cluster.ready(cluster.start(*TOURQ, "scheduler"), cluster.start(*TOURQ, "worker"))
    until(lambda: f"they use protocol {PROTOCOL + 1}, and this worker uses" in cluster.logs())
    assert cluster.client.submit(PAIR).wait(30).cost == 2
    assert job.status().status == "queued"
    assert "every worker is of an incompatible version" in job.status().notice


@pytest.mark.parametrize("command", ["solve", "worker", "scheduler"])
def test_an_unreachable_service_is_named_without_its_password(atsp, command):
    arguments, port = [command, atsp] if command == "solve" else [command], free_port()
    broker = f"--broker=redis://:{PASSWORD}@127.0.0.1:{port}"
    said = cli_process(*arguments, broker, expect=1, timeout=30).stderr
    assert f"cannot reach the broker redis://:***@127.0.0.1:{port}" in said and PASSWORD not in said
    database = f"--database=postgresql://me:{PASSWORD}@127.0.0.1:{port}/db"
    if command != "solve":
        arguments.append(broker)
    said = cli_process(*arguments, database, expect=1, timeout=30).stderr
    assert "cannot use the database postgresql://me:***@" in said and PASSWORD not in said


def test_two_embedded_solves_share_one_new_sqlite_file(atsp):
    options = {"method": "barketau", "runs": 2_000_000}
    command = [*TOURQ, "solve", atsp, "--json", *(f"--{k}={v}" for k, v in options.items())]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    results = [json.loads(process.communicate()[0]) for process in processes]
    assert {result["job"] for result in results} == {1, 2}
    assert results[0]["tour"] == results[1]["tour"] == tourq.solve(atsp, **options).tour
