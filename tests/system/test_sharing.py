"""Figures that can be trusted on a shared cluster: the clock, reserved slots and full disks."""

import signal
import subprocess

import pytest

import tourq
from tests.faults import frozen_at_work
from tests.rigged import PAIR, RIGGED
from tests.servers import TOURQ, until
from tests.support import random_matrix

pytestmark = pytest.mark.usefixtures("rigged")


@pytest.fixture
def cluster(cluster):
    cluster.program = RIGGED
    cluster.scheduler()
    return cluster


def in_a_small_folder(folder, size):
    """Return the words that run a command with a tiny file system mounted on the folder."""
    folder.mkdir(parents=True)
    script = f'mount -t tmpfs -o size={size} none "$0" && exec "$@"'
    words = ["unshare", "--mount", "sh", "-c", script, str(folder)]
    try:
        subprocess.run([*words, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this user may not mount a file system")
    return words


def test_a_job_is_not_charged_for_the_jobs_before_it(cluster):
    cluster.worker(1)
    submit = cluster.client.submit
    hogs = [submit(PAIR, method="rigged", seconds=0.4, units=100) for _ in range(2)]
    result = submit(PAIR, method="rigged", stages=3, time_limit=0.7).wait(60)
    assert result.ended == "completed" and result.stats == {"done": 3}
    assert all(hog.status().active for hog in hogs)


def test_a_job_is_not_charged_for_a_lease_that_ran_out(cluster):
    cluster.worker(1, TOURQ_LEASE_SECONDS="4")
    job = cluster.client.submit(PAIR, method="rigged", seconds=1.0, time_limit=3)
    until(lambda: job.status().status == "running")
    frozen, _ = frozen_at_work(cluster)
    cluster.worker(1)
    assert job.wait(60).ended == "completed"
    cluster.signal(frozen, signal.SIGCONT)
    outcomes = cluster.client.sql("SELECT outcome FROM task_runs ORDER BY attempt")
    assert [run["outcome"] for run in outcomes] == ["lost", "done"]


def test_a_job_says_that_the_cluster_is_too_small_and_starts_when_it_grows(cluster):
    cluster.worker(1)
    job = cluster.client.submit(PAIR, method="rigged", units=2, slots=2)
    assert job.status().notice == "the job needs 2 slots, and the cluster has 1: add workers"
    cluster.worker(1)
    assert job.wait(60).ended == "completed"


def test_ending_and_deleting_jobs_logs_no_failure(cluster):
    cluster.program = TOURQ
    cluster.worker(2)
    for seed in range(8):
        job = cluster.client.submit(random_matrix(19, seed), method="dp", shard_states=2000)
        until(lambda job=job: job.status().progress > 0.01 or not job.status().active)
        job.delete()
    for seed in range(8):
        options = {"method": "dp", "shard_states": 2000, "time_limit": 0.1 + seed / 50}
        job = cluster.client.submit(random_matrix(19, seed), initial_tour=range(19), **options)
        job.wait(60)
    assert "Traceback" not in cluster.logs() and "failed" not in cluster.logs()


def test_a_worker_with_a_full_cache_says_so_and_leaves_the_task_to_another(cluster, tmp_path):
    cache = tmp_path / "cache"
    prefix = in_a_small_folder(cache / "instances", "100k")
    cluster.ready(cluster.start(*prefix, *RIGGED, "worker", TOURQ_CACHE_DIR=str(cache)))
    job = cluster.client.submit(random_matrix(300), method="rigged", units=6)
    assert str(cache / "instances") in until(lambda: job.status().notice)
    assert [each["healthy"] for each in cluster.client.services()] == [True, False]
    cluster.worker(1)
    assert job.wait(60).ended == "completed"
    assert not cluster.client.sql("SELECT 1 FROM worker_stats WHERE tasks_failed > 0")


def test_a_full_sqlite_disk_is_named_at_once(tmp_path):
    (tmp_path / "costs.json").write_text(str(random_matrix(21).tolist()))
    prefix = in_a_small_folder(tmp_path / "disk", "2m")
    words = ["solve", tmp_path / "costs.json", "--method=dp", "--database", tmp_path / "disk/db"]
    # An outage is retried for 30 s, and this limit shows that a full disk is not taken for one.
    done = subprocess.run([*prefix, *TOURQ, *words], capture_output=True, text=True, timeout=28)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"{tmp_path / 'disk/db'}: its disk is full" in done.stderr


def test_an_experiment_gives_each_job_a_slot_to_itself(cluster):
    cluster.worker(2)
    experiment = cluster.client.experiment("crowded")
    options = {"methods": "rigged", "seconds": 0.05, "units": 3, "time_limit": 1.0}
    experiment.add([tourq.Problem(PAIR)], seeds=18, **options)
    (row,) = experiment.wait(120)
    assert (row.done, row.timed_out, row.spread) == (18, 0, 0)
    assert row.seconds == pytest.approx(row.core_seconds)
    overlaps = cluster.client.sql(
        "SELECT count(*) AS n FROM job_results a JOIN job_results b "
        "ON b.started_at <= a.started_at AND a.started_at < b.finished_at GROUP BY a.job"
    )
    assert max(row["n"] for row in overlaps) == 2
