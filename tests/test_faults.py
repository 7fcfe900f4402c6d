"""Real Celery workers, Redis and PostgreSQL, with things going wrong."""

import functools
import json
import subprocess
import time

import pytest

import tourq
from tests.faults import FAULTS, miscounted, sample_jobs
from tests.rigged import PAIR, RIGGED
from tests.servers import PASSWORD, TOURQ, free_port, until
from tests.support import cli, random_matrix
from tourq_storage import schema
from tourq_storage.leases import MAX_FAILURES
from tourq_workers import PROTOCOL


@functools.cache
def undisturbed():
    results = [tourq.solve(problem, **options) for problem, options in sample_jobs(1)]
    return [(result.tour, result.stats) for result in results]


@pytest.fixture
def rigged(cluster):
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


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_changes_nothing(cluster, fault):
    expected = undisturbed()
    cluster.ready(
        cluster.start(*TOURQ, "scheduler"), cluster.start(*TOURQ, "worker", "--concurrency=2")
    )
    jobs = [cluster.client.submit(problem, **options) for problem, options in sample_jobs(1)]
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
    arguments, port = [command, *[atsp] * (command == "solve")], free_port()
    broker = f"--broker=redis://:{PASSWORD}@127.0.0.1:{port}"
    said = cli(*arguments, broker, expect=1, timeout=30).stderr
    assert f"cannot reach the broker redis://:***@127.0.0.1:{port}" in said and PASSWORD not in said
    database = f"--database=postgresql://me:{PASSWORD}@127.0.0.1:{port}/db"
    said = cli(*arguments, database, *[broker] * (command != "solve"), expect=1, timeout=30).stderr
    assert "cannot use the database postgresql://me:***@" in said and PASSWORD not in said


def test_two_embedded_solves_share_one_new_sqlite_file(atsp):
    options = {"method": "barketau", "runs": 4_000_000}
    command = [*TOURQ, "solve", atsp, "--json", *(f"--{k}={v}" for k, v in options.items())]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    results = [json.loads(process.communicate()[0]) for process in processes]
    assert {result["job"] for result in results} == {1, 2}
    assert results[0]["tour"] == results[1]["tour"] == tourq.solve(atsp, **options).tour


def test_instances_are_fetched_once_and_the_cache_is_bounded(monkeypatch, tmp_path, client):
    from tourq_storage import instances
    from tourq_workers import cache

    fetched, parts = [], instances.parts
    monkeypatch.setattr(
        instances, "parts", lambda *where: fetched.append(where[1]) or parts(*where)
    )
    monkeypatch.setattr(cache, "cache_folder", lambda _: tmp_path)
    monkeypatch.setenv("TOURQ_CACHE_MB", "0.4")
    keys = []
    for seed in range(4):
        problem = tourq.Problem(random_matrix(200, seed))
        client.create(problem)
        keys.append(instances.digest(problem))
        for _ in range(2):
            assert (cache.fetch(client.database, keys[-1]).problem.matrix == problem.matrix).all()
        time.sleep(0.02)
    assert fetched == keys
    assert {path.stem for path in tmp_path.glob("*.instance")} == set(keys[2:])


def test_delete_and_prune_free_the_storage(either, tmp_path):
    url = either.database.url.render_as_string(hide_password=False)
    jobs = [either.create(random_matrix(700, seed), method="barketau", runs=9) for seed in range(3)]
    tours = [job.run().tour for job in jobs[:2]]
    cli("prune", "--database", url)
    assert [job.result().tour for job in jobs[:2]] == tours
    jobs[0].delete()
    assert either.prune(older_than_days=1) == 0
    assert "1 job" in cli("prune", "--older-than=0", "--database", url).stderr
    assert [job.job for job in either.jobs()] == [3], "an active job is never pruned"
    assert len(either.sql("SELECT hash FROM instances")) == 1
    assert sum(path.stat().st_size for path in tmp_path.glob("tourq.db*")) < 3e6
