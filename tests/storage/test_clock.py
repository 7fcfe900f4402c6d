"""A job is charged only while one of its tasks runs."""

import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rigged import PAIR
from tourq_scheduler.engine import dispatch
from tourq_scheduler.engine.coordinator import Coordinator
from tourq_storage import jobs, leases, queue
from tourq_storage.clock import Span, charge_between
from tourq_workers import PROTOCOL
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

TENTHS = st.integers(0, 40)


@given(st.lists(st.tuples(TENTHS, TENTHS).map(sorted)), st.tuples(TENTHS, TENTHS).map(sorted))
def test_the_charge_equals_a_count_of_the_tenths_in_which_tasks_ran(spans, window):
    at_work = [sum(start <= tenth < end for start, end in spans) for tenth in range(*window)]
    finished = [Span(start / 10, end / 10, is_running=False) for start, end in spans]
    charge = charge_between(finished, window[0] / 10, window[1] / 10)
    assert charge == pytest.approx((sum(map(bool, at_work)) / 10, sum(at_work) / 10))


def test_silence_is_not_charged():
    frozen, brief = Span(0, 1, is_running=True), Span(4.5, 4.75, is_running=False)
    assert charge_between([frozen, brief], 0, 4.75) == (1.25, 1.25)


@pytest.mark.parametrize(("seconds_since_last_sign", "charged"), [(1, 60), (59, 0)])
def test_a_minute_is_charged_only_if_the_task_gave_signs(either, seconds_since_last_sign, charged):
    job = either.create(PAIR)
    with either.database.write() as tx:
        lease = leases.claim(tx, dispatch.issue(tx, job.id, 1)[0], "test", PROTOCOL, 100)
        tx.exec_driver_sql("UPDATE jobs SET submitted_at = submitted_at - 60")
        earlier = f"awake_since = awake_since - 60, seen_at = seen_at - {seconds_since_last_sign}"
        tx.exec_driver_sql(f"UPDATE tasks SET {earlier}")
        assert leases.renew(tx, lease, 100)
        assert jobs.ticked(tx, jobs.lock(tx, job.id)).seconds == pytest.approx(charged, abs=1)


@pytest.mark.usefixtures("rigged")
def test_a_job_pays_for_its_tasks_and_not_for_the_waits_between(either):
    job = either.create(PAIR, method="rigged", seconds=0.02, units=2, stages=2, time_limit=0.6)
    issued = []
    coordinator = Coordinator(
        either.database, lambda tx, _: queue.embedded_job(tx, job.id), issued.extend
    )
    runner = Runner(either.database, "test", lambda key: Instance(job.problem()))
    while coordinator.step(1):
        while issued:  # The scheduler does not even look while the second task waits.
            time.sleep(0.3)
            runner.run(issued.pop(0))
    (runs,) = either.sql("SELECT count(*) AS n, sum(seconds) AS seconds FROM task_runs")
    (row,) = either.sql("SELECT ended, seconds, core_seconds FROM job_results")
    assert (row["ended"], runs["n"]) == ("completed", 4)
    assert row["seconds"] == row["core_seconds"] == pytest.approx(runs["seconds"], abs=0.03)


@pytest.mark.usefixtures("rigged")
def test_tasks_side_by_side_count_once_in_seconds_and_each_in_core_seconds(client):
    result = client.create(PAIR, method="rigged", seconds=0.3, units=3).run(workers=3)
    (runs,) = client.sql("SELECT max(seconds) AS longest, sum(seconds) AS sum FROM task_runs")
    assert result.core_seconds == pytest.approx(runs["sum"], abs=0.03)
    assert runs["longest"] - 0.03 <= result.seconds < result.core_seconds


def test_embedded_solves_are_one_worker(client, atsp):
    for _ in range(2):
        client.create(atsp, method="c-approx").run()
    (worker,) = client.sql("SELECT worker, jobs FROM worker_stats")
    assert worker["worker"].endswith(":embedded") and worker["jobs"] == 2
