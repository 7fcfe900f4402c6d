"""Clusters with a blob store: on hosts that share no disk, and with a store that is not theirs."""

import signal

import tourq
from tests import hosts
from tests.faults import miscounted
from tests.servers import TOURQ, Cluster, until
from tests.support import cli, random_matrix
from tourq_workers.folders import cache_folder


def test_a_host_that_is_cut_off_in_mid_layer_changes_nothing(postgres, s3, tmp_path):
    problem, options = random_matrix(21), {"method": "dp", "shard_states": 100_000}
    ports = (postgres.port, s3.port)
    hidden = (postgres.folder, s3.folder, cache_folder("instances"))
    with (
        Cluster(postgres, tmp_path, TOURQ_LEASE_SECONDS="2", TOURQ_BLOB_URL=s3.url) as cluster,
        hosts.network(2, (*ports, cluster.redis.port), hidden) as (steady, flaky),
    ):
        names = ("TOURQ_DATABASE_URL", "TOURQ_BROKER_URL", "AWS_ENDPOINT_URL")
        urls = {n: cluster.environment[n].replace("127.0.0.1", hosts.SWITCH) for n in names}
        urls["NO_PROXY"] = urls["no_proxy"] = hosts.SWITCH
        workers = [
            cluster.start(*host.enter, *TOURQ, "worker", "--concurrency=1", **urls)
            for host in (steady, flaky)
        ]
        cluster.ready(*workers, cluster.start(*TOURQ, "scheduler"))
        job = cluster.client.submit(problem, **options)
        of_flaky = f"SELECT outcome FROM task_runs WHERE worker = '{cluster.name(workers[1])}'"

        def is_held_in_mid_layer():
            cluster.signal(workers[1], signal.SIGSTOP)
            is_at_work = cluster.client.sql(f"{of_flaky} AND outcome = 'running' AND stage > 3")
            if is_at_work:
                flaky.run("ip link set cable down")
            cluster.signal(workers[1], signal.SIGCONT)
            if is_at_work and not cluster.client.sql(f"{of_flaky} AND outcome <> 'done'"):
                flaky.run("ip link set cable up")  # Its commit was already on the way.
                return False
            return is_at_work

        until(is_held_in_mid_layer)
        until(lambda: {"outcome": "lost"} in cluster.client.sql(of_flaky))
        assert job.status().active and cluster.client.sql("SELECT 1 FROM blobs WHERE path > ''")
        flaky.run("ip link set cable up")  # Its late attempt now reaches the store.
        result = job.wait(120)
        undisturbed = tourq.solve(problem, **options)
        assert (result.cost, result.tour) == (undisturbed.cost, undisturbed.tour)
        assert result.optimal and miscounted(cluster.client) == []


def test_a_worker_with_another_store_says_so_and_takes_no_task(postgres, tmp_path):
    shared, other = tmp_path / "shared", tmp_path / "other"
    with Cluster(postgres, tmp_path, TOURQ_BLOB_URL=str(shared)) as cluster:
        stranger = cluster.start(*TOURQ, "worker", "--concurrency=1", TOURQ_BLOB_URL=str(other))
        cluster.ready(stranger, cluster.start(*TOURQ, "scheduler"))
        job = cluster.client.submit(random_matrix(17), method="dp", shard_states=30_000)
        notice = until(lambda: job.status().notice)
        assert str(other) in notice and str(shared) in notice
        doctor = cli("doctor", "--blob-url", other, env=cluster.environment, expect=1).stdout
        assert "failed   store" in doctor and "failed   workers" in doctor

        # The same folder under another path is the same store.
        (tmp_path / "mount").symlink_to(shared)
        member = cluster.worker(TOURQ_BLOB_URL=str(tmp_path / "mount"))
        assert job.wait(15).optimal
        workers = cluster.client.sql("SELECT DISTINCT worker FROM task_runs")
        assert workers == [{"worker": cluster.name(member)}]
        until(lambda: not list(shared.glob("*/jobs/*")))
