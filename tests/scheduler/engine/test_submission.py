"""Jobs of other protocols. tests/released has the same for real databases of real releases."""

from types import SimpleNamespace

import pytest

import tourq
from tests.support import random_matrix
from tourq.generate import generate
from tourq_scheduler.engine import dispatch, resumption
from tourq_scheduler.engine.service import take_over_an_older_job
from tourq_storage import jobs, leases
from tourq_workers import PROTOCOL

OLDER = PROTOCOL - 1


def begun_under(protocol, client, **values):
    """Make a job with one task running, whose plan this version cannot read."""
    job = client.create(random_matrix(9), method="c-approx", initial_tour=range(9))
    with client.database.write() as tx:
        (task, _) = dispatch.issue(tx, job.id, 2)
        lease = leases.claim(tx, task, "old worker", PROTOCOL, 60)
        jobs.update(tx, job.id, protocol=protocol, plan="?", batches="?", **values)
    return job, lease


def protocols(client):
    return [row["protocol"] for row in client.sql("SELECT protocol FROM jobs ORDER BY id")]


def test_tasks_of_the_old_plan_neither_commit_nor_come_back(either):
    job, lease = begun_under(OLDER, either)
    resumption.replan_if_older(either.database, job.id)
    with either.database.write() as tx:
        assert not leases.complete(tx, lease, "{}", 0, 0)
    job.cancel()
    job.resume()
    assert job.run().tour == tourq.solve(random_matrix(9), method="c-approx").tour
    old_tasks = either.sql("SELECT status FROM tasks WHERE number < 2")
    assert old_tasks == [{"status": "stopped"}] * 2


def test_a_job_of_a_newer_version_is_left_alone(client):
    job, _ = begun_under(PROTOCOL + 1, client)
    with pytest.raises(tourq.InputError, match="newer version of tourq"):
        job.resume()
    assert job.status().status == "running"


def test_a_job_stays_with_older_services_while_they_can_finish_it(client):
    begun_under(OLDER, client, embedded=False)
    alive = [SimpleNamespace(role=role, protocol=OLDER) for role in ("scheduler", "worker")]
    take_over_an_older_job(client.database, alive)
    assert protocols(client) == [OLDER]
    take_over_an_older_job(client.database, alive[1:])
    assert protocols(client) == [PROTOCOL]


def test_a_job_that_cannot_be_planned_fails_alone_and_keeps_its_tour(client):
    broken, _ = begun_under(OLDER, client, embedded=False, options='{"retired": 1}')
    begun_under(OLDER, client, embedded=False)
    for _ in range(2):
        take_over_an_older_job(client.database, [])
    assert protocols(client) == [OLDER, PROTOCOL]
    result = broken.result()
    assert (result.status, result.tour) == ("failed", list(range(9)))
    assert "retired" in result.error


@pytest.mark.parametrize(
    ("options", "ended"), [({}, "converged"), ({"time_limit": 1}, "time limit")]
)
def test_a_new_plan_knows_whether_the_limit_was_given(client, options, ended):
    job = client.create(generate("fleet", 60), **options)
    with client.database.write() as tx:
        jobs.update(tx, job.id, protocol=OLDER)
    assert job.run().ended == ended
