"""A job's answer does not depend on the order in which its tasks finish."""

import random

import pytest

from tests.faults import jobs_of_every_plan, short_tasks
from tourq_scheduler.engine.coordinator import Coordinator
from tourq_storage import queue
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

JOBS = jobs_of_every_plan()


def run_in_order(client, problem, options, slots, choose):
    """Run the tasks one at a time. `choose` picks the next among those that have been issued."""
    job = client.create(problem, **options)
    instance = Instance(job.problem())
    runner = Runner(client.database, "test", lambda key: instance)
    issued = []
    coordinator = Coordinator(
        client.database, lambda tx, _: queue.embedded_job(tx, job.id), issued.extend
    )
    while coordinator.step(slots):
        if issued:
            task = choose(issued)
            issued.remove(task)
            runner.run(task)
    result = job.result()
    assert result.status == "done"
    return result.tour, result.cost, result.ended, result.stats


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(JOBS)))
@short_tasks()
def test_shuffled_tasks_give_the_same_answer(client, number):
    problem, options = JOBS[number]
    expected = run_in_order(client, problem, options, slots=1, choose=min)
    assert run_in_order(client, problem, options, slots=50, choose=max) == expected
    shuffle = random.Random(number).choice
    assert run_in_order(client, problem, options, slots=4, choose=shuffle) == expected
