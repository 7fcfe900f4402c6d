"""tourq on servers that are set up otherwise than the suite's own."""

import io
import json
import os
import sys
import threading
from contextlib import ExitStack

import numpy as np
import psutil
import psycopg
import pytest

import tourq
from tests.gateways import certificates, pgbouncer, program, slow_link
from tests.released.test_databases import RELEASES
from tests.servers import PASSWORD, Cluster, Postgres, Redis, free_port, until
from tests.support import cli, cli_process, random_matrix
from tourq.generate import generate
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.branch_and_cut import held_karp
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.search.plain import candidates
from tourq_solvers.search.plain.cycle import Cycle
from tourq_storage import connections, jobs, services
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL

SPAWNING = (
    sys.executable,
    "-c",
    "import billiard, tourq.cli; billiard.set_start_method('spawn'); tourq.cli.main()",
)
COSTS = random_matrix(40)


def through(port, url, postgres):
    return url.replace(f":{postgres.port}/", f":{port}/")


def serve(cluster, **environment):
    words = (["scheduler"], ["worker", "--concurrency=2"])
    cluster.ready(*(cluster.start(*cluster.program, *each, **environment) for each in words))


def assert_solves(client):
    assert client.submit(COSTS).wait(60).tour == tourq.solve(COSTS).tour


def findings(*flags, expect=0, **options):
    lines = cli("doctor", "--json", *flags, expect=expect, **options).stdout.splitlines()
    assert PASSWORD not in "".join(lines)
    return {finding["check"]: finding for finding in map(json.loads, lines)}


def test_a_slow_link_carries_what_takes_longer_than_the_idle_limit(postgres, monkeypatch):
    """An instance, its rows, blobs and tours each take over the limit to cross, in both ways."""
    monkeypatch.setattr(connections, "MAX_IDLE_SECONDS", 0.4)
    points = np.random.default_rng(0).random((60_000, 2))
    table = io.StringIO("x,y\n" + "\n".join(f"{x},{y}" for x, y in points.tolist()))
    with slow_link(postgres.port, 2e6) as port:
        url = through(port, postgres.new_database(), postgres)
        with tourq.Client(url) as client:
            job = client.create(table, initial_tour=range(60_000), target_gap=0.9)
            result = client.job(job.id).run()
            assert len(result.tour) == 60_000 and result.ended == "target"
            assert client.sql("SELECT count(*) AS n FROM tour_stops") == [{"n": 60_000}]
            assert client.sql("SELECT 1 FROM task_runs WHERE attempt > 1") == []
            assert client.sql("SELECT 1 FROM uploads") == []


def test_a_frozen_client_loses_its_locks(postgres, monkeypatch):
    monkeypatch.setattr(connections, "MAX_IDLE_SECONDS", 0.4)
    with tourq.Client(postgres.new_database()) as client:
        job = client.create(COSTS)
        with pytest.raises(tourq.ServiceError), client.database.write() as tx:
            jobs.lock(tx, job.id)
            job.cancel()  # This waits for the lock, which the server takes away.
        assert job.status().status == "cancelled"


def test_a_client_that_freezes_in_mid_statement_loses_its_locks_too(cluster):
    """An open pipeline is such a state. Other programs' sessions are left alone."""
    cluster.scheduler()
    first, second = (cluster.client.submit(COSTS) for _ in range(2))
    with ExitStack() as stack:
        waiters = []
        for job, name in ((first, "tourq"), (second, "psql")):
            frozen = psycopg.connect(cluster.database_url, application_name=name)
            stack.callback(frozen.close)
            frozen.pgconn.enter_pipeline_mode()
            lock = f"SELECT 1 FROM jobs WHERE id = {job.id} FOR UPDATE"
            frozen.pgconn.send_query_params(lock.encode(), None)
            frozen.pgconn.send_flush_request()
            frozen.pgconn.flush()
            assert frozen.pgconn.get_result().ntuples == 1
            waiters.append(threading.Thread(target=job.cancel))
            waiters[-1].start()
        until(lambda: first.status().status == "cancelled", 30)
        waiters[1].join(1.5)
        assert second.status().active and "ended 1 frozen session" in cluster.logs()
    waiters[1].join()


def test_pool_children_that_are_spawned_as_on_macos(cluster):
    cluster.program = SPAWNING
    serve(cluster)
    assert_solves(cluster.client)
    children = cluster.children(cluster.running("worker")[0])
    assert any("spawn_main" in " ".join(child.cmdline()) for child in children)


def test_pgbouncer_in_session_mode(cluster):
    with pgbouncer(cluster.postgres, "session") as port:
        url = through(port, cluster.database_url, cluster.postgres)
        serve(cluster, TOURQ_DATABASE_URL=url)
        with tourq.Client(url, cluster.redis.url) as client:
            assert_solves(client)
        found = findings("--database", url, "--broker", cluster.redis.url)
        assert {finding["status"] for finding in found.values()} == {"ok"}
        assert len(cluster.client.jobs()) == 1, "the doctor leaves no job behind"


def test_pgbouncer_in_transaction_mode_is_refused_by_name(postgres):
    with pgbouncer(postgres, "transaction") as port:
        url = through(port, postgres.new_database(), postgres)
        assert "pool_mode = session" in findings("--database", url, expect=1)["database"]["advice"]


def assert_unhealthy(cluster, cause):
    run = {"env": cluster.environment}
    job = cluster.client.submit(COSTS)
    until(lambda: cause in (job.status().notice or ""), 30)
    assert cause in cli("status", job.id, **run).stderr
    assert cause in cli("workers", "--require=worker", expect=1, **run).stdout
    found = findings(expect=1, **run)
    assert cause in found["workers"]["detail"] and found["task"]["status"] == "skipped"
    return job


def test_a_worker_whose_pool_cannot_use_the_database_says_so_and_recovers(cluster):
    cluster.scheduler()
    with psycopg.connect(cluster.database_url, autocommit=True) as owner:
        owner.execute("CREATE ROLE lesser LOGIN PASSWORD 'lesser'")
        owner.execute("GRANT ALL ON ALL TABLES IN SCHEMA public TO lesser")
        owner.execute("GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO lesser")
        owner.execute("REVOKE UPDATE ON tasks FROM lesser")
        url = cluster.database_url.replace(f"tourq:{PASSWORD}", "lesser:lesser")
        cluster.worker(TOURQ_DATABASE_URL=url)
        job = assert_unhealthy(cluster, "permission denied for table tasks")
        owner.execute("GRANT UPDATE ON tasks TO lesser")
    assert job.wait(60).optimal
    until(lambda: all(service["healthy"] for service in cluster.client.services()))


def test_a_worker_whose_pool_is_frozen_says_so(cluster):
    cluster.scheduler()
    for child in cluster.children(cluster.worker()):
        child.suspend()
    assert_unhealthy(cluster, "does not run a test task")


def test_a_worker_on_another_broker_says_so(cluster):
    cluster.scheduler()
    cluster.worker(TOURQ_BROKER_URL=cluster.redis.url.replace("/0", "/1"))
    assert_unhealthy(cluster, "the scheduler's broker")


def test_another_celery_applications_variables_are_ignored(cluster, monkeypatch):
    nowhere = f"redis://127.0.0.1:{free_port()}/0"
    foreign = dict.fromkeys(("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL"), nowhere)
    foreign |= dict.fromkeys(("CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND"), nowhere)
    foreign |= dict.fromkeys(
        ("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"), "absent"
    )
    serve(cluster, **foreign)
    for name, value in foreign.items():
        monkeypatch.setenv(name, value)
    assert_solves(cluster.client)


def test_databases_in_other_encodings(postgres):
    problem = tourq.Problem(random_matrix(3), labels=["Köln", "Москва", "b"], name="Größe")
    with tourq.Client(postgres.new_database("ENCODING SQL_ASCII TEMPLATE template0")) as client:
        result = client.create(problem).run()
        assert result.name == "Größe"
        assert [row["label"] for row in client.sql("SELECT label FROM tour_stops")] == result.tour
    narrow = postgres.new_database("ENCODING LATIN1 TEMPLATE template0")
    with (
        tourq.Client(narrow) as client,
        pytest.raises(tourq.InputError, match="cannot hold the problem's labels"),
    ):
        client.create(problem)


def test_a_servers_stricter_isolation_changes_nothing(postgres):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        name = url.rpartition("/")[2]
        connection.execute(
            f"ALTER DATABASE {name} SET default_transaction_isolation = serializable"
        )
    with tourq.Client(url) as client, client.database.write() as tx:
        assert tx.exec_driver_sql("SHOW transaction_isolation").scalar() == "read committed"


@pytest.mark.parametrize("foreign_revision", ["9f3c1a2b4d5e", "0001"])
def test_another_alembic_application_in_the_database(postgres, foreign_revision):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE alembic_version (version_num varchar(32) PRIMARY KEY)")
        connection.execute("INSERT INTO alembic_version VALUES (%s)", [foreign_revision])
    with tourq.Client(url) as client:
        assert client.create(COSTS).run().optimal
        assert client.sql("SELECT * FROM alembic_version") == [{"version_num": foreign_revision}]


@pytest.mark.parametrize("others", [[], ["9f3c1a2b4d5e"]])
def test_a_released_database_gives_up_the_shared_table_and_keeps_its_readers(postgres, others):
    url, reader = postgres.new_database(), f"reader{len(others)}"
    with psycopg.connect(url) as connection:
        connection.execute((RELEASES[0] / "postgresql.sql").read_text())
        connection.execute(f"CREATE ROLE {reader} LOGIN PASSWORD 'reads'")
        connection.execute(
            f"GRANT SELECT ON public.alembic_version, public.job_results TO {reader}"
        )
        for revision in others:
            connection.execute("INSERT INTO public.alembic_version VALUES (%s)", [revision])
    cli("db", "upgrade", "--database", url)
    with tourq.Client(url.replace(f"tourq:{PASSWORD}", f"{reader}:reads")) as client:
        assert client.sql("SELECT job FROM job_results")
        if others:
            assert client.sql("SELECT * FROM alembic_version") == [{"version_num": others[0]}]
        else:
            assert client.sql("SELECT to_regclass('alembic_version') AS t") == [{"t": None}]


@pytest.fixture
def secured(tmp_path):
    """A cluster whose servers take TLS alone. Those in Python's wheels are built without it."""
    program("initdb")
    program("redis-server")
    certificates(tmp_path)
    postgres = Postgres(certificates=tmp_path)
    try:
        with Cluster(postgres, tmp_path, Redis(certificates=tmp_path)) as cluster:
            yield cluster
    finally:
        postgres.remove()


def test_tls_to_both_servers_and_their_certificates_are_verified(secured):
    serve(secured)
    assert_solves(secured.client)
    assert "with TLS" in findings(env=secured.environment)["database"]["detail"]
    urls = [
        url.replace("authority.crt", "stranger.crt")
        for url in (secured.database_url, secured.redis.url)
    ]
    found = findings("--database", urls[0], "--broker", urls[1], expect=1)
    assert all(
        "certificate verify failed" in found[part]["detail"] for part in ("database", "broker")
    )
    unverifiable = secured.redis.url.partition("?")[0]
    assert "verify failed" in findings("--broker", unverifiable, expect=1)["broker"]["detail"]


def test_the_doctor_says_what_to_do_about_each_missing_part(cluster, tmp_path):
    assert findings()["task"]["status"] == "ok", "without a broker, the task runs here"
    found = findings(env=cluster.environment, expect=1)
    assert "start `tourq scheduler`" in found["scheduler"]["advice"]
    assert "start `tourq worker`" in found["workers"]["advice"]
    with cluster.client.database.write() as tx:
        services.beat(tx, "old:1", Role.WORKER, slots=1, protocol=PROTOCOL - 1)
    assert "same version" in findings(env=cluster.environment, expect=1)["workers"]["advice"]
    cluster.redis.stop()
    found = findings("--database", tmp_path, "--broker", cluster.redis.url, expect=1)
    assert [found[part]["status"] for part in ("database", "schema", "broker")] == [
        "failed",
        "skipped",
        "failed",
    ]
    cluster.redis.start()
    cold = cli_process("doctor", env=os.environ | {"TOURQ_CACHE_DIR": str(tmp_path / "empty")})
    assert "run `tourq compile`" in cold.stdout


def test_highs_starts_no_threads():
    counts = []

    def solve_here():
        counts.append(psutil.Process().num_threads())
        held_karp.from_scratch(Cycle(generate("drill", 60)), 1.0, never_stop)
        counts.append(psutil.Process().num_threads())
        counts.append(
            Relaxation(candidates.by_cost(Cycle(generate("drill", 9))))._highs.getOptionValue(
                "threads"
            )[1]
        )

    thread = threading.Thread(target=solve_here)
    thread.start()
    thread.join()
    assert counts[1] <= counts[0] and counts[2] == 1
