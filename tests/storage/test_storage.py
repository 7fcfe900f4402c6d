import json
import time

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import tourq
from tests.support import cli, random_matrix
from tourq_scheduler.engine import dispatch
from tourq_storage import leases, migrations, schema
from tourq_storage.database import Database
from tourq_workers import PROTOCOL

VIEWS = (
    "job_results tour_stops improvements bound_improvements task_runs worker_stats "
    "start_costs dp_layers"
)


def differences(connection):
    context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
    return compare_metadata(context, schema.metadata)


def test_migrations_build_the_declared_tables(either):
    either.database.upgrade()
    with either.database.read() as tx:
        assert differences(tx) == []
    assert either.sql("SELECT * FROM tourq_version") == [{"version_num": schema.REVISION}]


def test_a_new_sqlite_database_equals_a_migrated_one(tmp_path):
    def contents(engine):
        inspector = sa.inspect(engine)
        views = {name: inspector.get_view_definition(name) for name in inspector.get_view_names()}
        with engine.connect() as connection:
            return views, differences(connection)

    new, migrated = (Database(str(tmp_path / name)) for name in ("new", "migrated"))
    new.upgrade()
    with migrated.engine.begin() as tx:
        migrations.upgrade(tx)
    assert contents(new.engine) == contents(migrated.engine)


def test_a_newer_database_is_refused(either):
    with either.database.write() as tx:
        tx.execute(sa.text("UPDATE tourq_version SET version_num = '9999'"))
    url = either.database.url.render_as_string(hide_password=False)
    with tourq.Client(url) as older, pytest.raises(tourq.ServiceError, match="upgrade tourq"):
        older.jobs()


def test_views_read_the_same_in_both_databases(client, postgres):
    problem = tourq.Problem(random_matrix(9) / 4, labels=[*"абв'\"\\ ,", 7])
    seen = []
    with tourq.Client(postgres.new_database()) as other:
        for each in (client, other):
            result = each.create(problem, method="c-approx").run(workers=1)
            seen.append(
                {view: each.sql(f"SELECT * FROM {view} ORDER BY 1, 2") for view in VIEWS.split()}
            )
    for view in VIEWS.split():
        for ours, theirs in zip(seen[0][view], seen[1][view], strict=True):
            assert list(ours) == list(theirs)
            for column, value in ours.items():
                if column.endswith("_at"):
                    assert len(value) == len(theirs[column]) == len("2000-01-01 00:00:00.000")
                elif not column.endswith("seconds"):
                    assert value == theirs[column], (view, column)
    assert [row["label"] for row in seen[0]["tour_stops"]] == list(map(str, result.tour))
    assert json.loads(seen[0]["improvements"][0]["tour"]) == result.tour


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM jobs",
        "DROP VIEW job_results",
        "COMMIT; DELETE FROM jobs",
        "PRAGMA user_version = 3",
    ],
)
def test_sql_is_read_only(either, statement):
    either.create(random_matrix(5))
    with pytest.raises(tourq.InputError):
        either.sql(statement)
    assert either.sql("SELECT count(*) AS n FROM job_results WHERE name LIKE '%o%'") == [{"n": 1}]
    either.job(1).delete()


@pytest.mark.parametrize("parameters", [5, "5", [2**63], [b"5"], ["\ud800"], [5, 5]])
def test_bad_parameters_of_a_query_are_refused(client, parameters):
    with pytest.raises(tourq.InputError, match="parameter"):
        client.sql("SELECT ?", parameters)


def test_only_the_newest_attempt_commits_and_only_once(either):
    job = either.create(random_matrix(5), method="barketau")
    with either.database.write() as tx:
        (task,) = dispatch.issue(tx, job.id, 1)
        assert leases.claim(tx, task, "stranger", PROTOCOL + 1, 60) is None
        first = leases.claim(tx, task, "a", PROTOCOL, 0.001)
        assert leases.claim(tx, task, "b", PROTOCOL, 60) is None
    time.sleep(0.01)
    with either.database.write() as tx:
        leases.expire(tx, job.id, [task])
        second = leases.claim(tx, task, "b", PROTOCOL, 60)
        assert not leases.renew(tx, first, 60)
        commits = [leases.complete(tx, lease, "{}", 0, 0) for lease in (first, second, second)]
    assert commits == [False, True, False]
    runs = either.sql("SELECT worker, outcome FROM task_runs ORDER BY attempt")
    assert runs == [{"worker": "a", "outcome": "lost"}, {"worker": "b", "outcome": "done"}]


def test_an_instance_is_stored_once_and_goes_with_its_last_job(either):
    jobs = [either.create(tourq.Problem(random_matrix(5), name=name)) for name in "ab"]
    for job in jobs:
        assert len(either.sql("SELECT hash FROM instances")) == 1
        job.run()
        job.delete()
    for table in schema.metadata.tables:
        assert either.sql(f"SELECT count(*) AS n FROM {table}") == [{"n": 0}]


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
