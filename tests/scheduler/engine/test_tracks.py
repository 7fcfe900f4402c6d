"""The side track, driven through the real coordinator with tasks that only sleep."""

import time

import numpy as np
import pytest

import tourq
from tests.rigged import PAIR, RiggedPlan
from tourq_scheduler.engine.coordinator import Coordinator
from tourq_scheduler.planning.plan import AWAIT_SIDE_TRACK
from tourq_solvers.model.solution import Solution
from tourq_storage import queue, side_tours
from tourq_storage.results import CheckedSolution
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

pytestmark = pytest.mark.usefixtures("rigged")


def test_the_main_track_does_not_wait_for_the_side_track(either):
    job = either.create(PAIR, method="rigged", stages=5, side_units=1, side_seconds=1e6)
    assert job.run(2).ended == "completed"
    runs = either.sql("SELECT task, outcome FROM task_runs ORDER BY task")
    assert [tuple(run.values()) for run in runs] == [(-1, "stopped")] + [
        (n, "done") for n in range(5)
    ]


def test_a_wide_side_stage_leaves_most_slots_to_the_main_track(client):
    client.create(PAIR, method="rigged", stages=2, units=60, side_units=10**6).run(3)
    (row,) = client.sql("SELECT count(*) AS n FROM task_runs WHERE task < 0")
    assert 0 < row["n"] < 120


def test_resume_takes_up_both_tracks(client):
    job = client.create(
        PAIR, method="rigged", stages=20, seconds=0.02, side_units=1, side_seconds=1e6
    )

    def interrupt(_):
        if client.sql("SELECT 1 FROM task_runs WHERE task < 0"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job.run(2, interrupt)
    job.resume()
    assert job.run(2).stats == {"done": 20}
    assert len(client.sql("SELECT 1 FROM task_runs WHERE task = -1")) == 2


def test_usable_slots_are_the_same_in_python_and_in_sql(either):
    job = either.create(PAIR, method="rigged", units=7)
    query = "SELECT usable_slots FROM job_results"
    assert job.status().usable_slots == either.sql(query)[0]["usable_slots"] == 7
    assert job.run().usable_slots == either.sql(query)[0]["usable_slots"] == 0


def test_a_side_tour_counts_only_once_it_is_taken_in_and_the_earlier_task_wins(either):
    problem = tourq.Problem(np.ones((4, 4)))
    job = either.create(problem, method="rigged")
    for task, route in ((-3, [0, 1, 2, 3]), (-2, [0, 2, 1, 3]), (-4, [0, 3, 1, 2])):
        tour = CheckedSolution.of(problem, Solution.of_route(np.array(route, np.int32)))
        with either.database.write() as tx:
            side_tours.offer(tx, job.id, tour, task, "worker")
    assert job.status().cost is None
    with either.database.write() as tx:
        side_tours.take_in(tx, job.id)
    assert job.result().tour == [0, 2, 1, 3]
    stops = either.sql("SELECT cluster, running_cost FROM tour_stops ORDER BY position")
    assert [tuple(stop.values()) for stop in stops] == [("0", 1), ("2", 2), ("1", 3), ("3", 4)]


def test_the_clock_stands_still_while_the_side_track_waits_for_a_worker(client, monkeypatch):
    first_stage = RiggedPlan.next_stage
    monkeypatch.setattr(
        RiggedPlan,
        "next_stage",
        lambda plan, number, best: first_stage(plan, 1, best) if number == 1 else AWAIT_SIDE_TRACK,
    )
    job, issued = client.create(PAIR, method="rigged", side_units=1), []
    coordinator = Coordinator(
        client.database, lambda tx, _: queue.embedded_job(tx, job.id), issued.extend
    )
    coordinator.step(1)
    Runner(client.database, "test", lambda key: Instance(job.problem())).run(issued[0])
    clocks = []
    for _ in range(3):
        assert coordinator.step(1)
        clocks += client.sql("SELECT seconds, side_issued FROM jobs")
        time.sleep(0.01)
    assert clocks[0] == clocks[2] and clocks[0]["side_issued"] == 1
