"""Jobs with slots of their own, on a simulated cluster in which every task takes one round."""

import random
from collections import Counter

import pytest

import tourq
from tests.rigged import PAIR
from tests.support import random_matrix
from tourq_scheduler.engine.coordinator import Coordinator
from tourq_storage import jobs, queue
from tourq_workers import PROTOCOL
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

pytestmark = pytest.mark.usefixtures("rigged")


class Simulation:
    def __init__(self, client, slots):
        self.client, self.slots, self.published = client, slots, []
        self.coordinator = Coordinator(
            client.database,
            lambda tx, slots: queue.cluster_jobs(tx, slots, PROTOCOL, None),
            self.published.extend,
        )
        instance = Instance(tourq.Problem(PAIR))
        self.runner = Runner(client.database, "test", lambda key: instance)

    def submit(self, units=10**6, **options):
        job = self.client.create(PAIR, method="rigged", units=units, **options)
        with self.client.database.write() as tx:
            jobs.update(tx, job.id, embedded=False)
        return job

    def round(self, finishing=None):
        """Return each job's tasks in flight, and then run the first ones."""
        self.coordinator.step(self.slots)
        with self.client.database.read() as tx:
            in_flight = Counter(task.job_id for task in queue.unfinished(tx))
        for _ in range(min(finishing or self.slots, len(self.published))):
            self.runner.run(self.published.pop(0))
        return in_flight


def test_a_job_that_needs_every_slot_gets_them_from_jobs_that_never_end(either):
    cluster = Simulation(either, slots=3)
    sharers = [cluster.submit(), cluster.submit()]
    assert cluster.round().total() == 6
    whole = cluster.submit(units=9, slots=3)
    rounds = [cluster.round() for _ in range(6)]
    assert [each for each in rounds if each[whole.id]] == [{whole.id: 3}] * 3
    assert whole.status().status == "done"
    assert set(rounds[-1]) == {job.id for job in sharers}


def test_slots_are_kept_also_while_their_job_cannot_use_them(client):
    cluster = Simulation(client, slots=4)
    narrow, sharer = cluster.submit(units=1, stages=50, slots=3), cluster.submit()
    assert [cluster.round() for _ in range(5)] == [{narrow.id: 1, sharer.id: 1}] * 5


def test_small_reservations_do_not_pass_a_large_one(client):
    cluster = Simulation(client, slots=2)
    for slots in (1, 2, 1, 1):
        cluster.submit(units=2, slots=slots)
    rounds = [dict(cluster.round()) for _ in range(5)]
    assert rounds == [{1: 1}, {1: 1}, {2: 2}, {3: 1, 4: 1}, {3: 1, 4: 1}]


def test_a_long_line_leaves_half_to_a_newcomer_and_all_to_a_higher_priority(client):
    cluster = Simulation(client, slots=4)
    for _ in range(40):
        cluster.submit(units=1, slots=1)
    cluster.round()
    equal = cluster.submit()
    assert cluster.round()[equal.id] == 2
    urgent = cluster.submit(priority=1)
    assert cluster.round() == {urgent.id: 4}


def test_a_job_that_cannot_fit_holds_up_nobody(client):
    cluster = Simulation(client, slots=2)
    large, small = cluster.submit(slots=3), cluster.submit(units=1, slots=1)
    assert cluster.round() == {small.id: 1}
    cluster.round()
    cluster.slots = 3
    assert cluster.round() == {large.id: 3}


@pytest.mark.parametrize("seed", range(3))
def test_no_task_waits_for_a_slot_while_one_is_reserved(client, seed):
    rng, cluster, asked = random.Random(seed), Simulation(client, slots=5), {}
    for step in range(150):
        if step < 40 and rng.random() < 0.5:
            slots = rng.choice([None, 1, 2, 5])
            options = {"units": rng.randint(1, 6), "stages": 2, "priority": rng.randint(0, 1)}
            asked[cluster.submit(slots=slots, **options).id] = slots
        in_flight = cluster.round(finishing=rng.randint(1, 5))
        if any(asked[job] for job in in_flight):
            assert all(count <= (asked[job] or 5) for job, count in in_flight.items())
            assert sum(asked[job] or count for job, count in in_flight.items()) <= 5
    assert {job.status for job in client.jobs(100)} == {"done"}


def test_an_embedded_job_uses_just_its_slots_and_says_if_there_are_too_few(client):
    result = client.create(PAIR, method="rigged", units=4, seconds=0.02, slots=1).run(workers=4)
    assert result.seconds == result.core_seconds
    with pytest.raises(tourq.InputError, match="asks for 3 slots, and this process has 2"):
        client.create(PAIR, slots=3).run(workers=2)


def test_the_tracks_take_turns_at_a_single_slot(client):
    client.create(PAIR, method="rigged", units=30, side_units=10**6, slots=1).run()
    (row,) = client.sql("SELECT count(*) AS n FROM task_runs WHERE task < 0")
    assert 10 <= row["n"] <= 16


def test_a_job_is_laid_out_for_its_own_slots(client):
    for cluster_slots in (2, 16):
        client.experiment(str(cluster_slots)).add([random_matrix(19)], methods="dp")
        client.experiment(str(cluster_slots)).run(cluster_slots)
    tasks = client.sql("SELECT count(*) AS n FROM task_runs GROUP BY job")
    assert tasks[0] == tasks[1]
