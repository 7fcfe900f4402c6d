"""Databases that a release wrote open whole, and their unfinished jobs can be finished."""

import json
import shutil
from pathlib import Path

import psycopg
import pytest

import tourq
from tests.released import database
from tests.support import cli
from tests.tourq.drawings.eyes import assert_same_geometry, assert_same_picture
from tourq_storage import instances
from tourq_storage.schema import REVISION

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/tourq.sqlite"))
FORMATS = {"0.1.0": "0001", "0.2.0": "0006"}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(params=["sqlite", "postgresql"])
def kind(request):
    return request.param


@pytest.fixture
def recorded(release, kind):
    return json.loads((release / f"{kind}.json").read_text())


@pytest.fixture
def migrated(release, kind, request, tmp_path):
    """A client on a copy of the release's database. SQLite migrates when it is opened."""
    if kind == "sqlite":
        url = shutil.copy(release / "tourq.sqlite", tmp_path / "released.db")
    else:
        url = request.getfixturevalue("postgres").new_database()
        restore(release, url)
    with tourq.Client(url) as client:
        yield client


def restore(release, url):
    with psycopg.connect(url) as connection:
        connection.execute((release / "postgresql.sql").read_text())
    cli("db", "upgrade", "--database", url)


def assert_holds(current, recorded, where):
    """Columns and keys may have been added since, but none may have changed."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            assert_holds(current[key], value, f"{where}.{key}")
    else:
        assert current == recorded, where


def in_order(rows, columns):
    return sorted(json.dumps([row[column] for column in columns]) for row in rows)


def assert_carried_on(result, recorded):
    """The job ends as well as its twin that the release ran to the end, and keeps its past."""
    before = recorded["results"][str(result.job)]
    twin_name = result.name.partition(":")[0] + ": done"
    (twin,) = (job for job in recorded["results"].values() if job["name"] == twin_name)
    assert (result.status, result.cost) == ("done", pytest.approx(twin["cost"])), result.name
    assert result.optimal == twin["optimal"]
    earlier_costs = before["history"][0]
    assert [list(step) for step in result.history.costs[: len(earlier_costs)]] == earlier_costs
    if not result.method.startswith("auto"):
        assert_holds(result.stats, twin["stats"], result.name)


def test_every_view_and_result_reads_the_same(migrated, recorded):
    current = database.contents(migrated)
    assert len(current["results"]) == len(recorded["results"])
    assert_holds(current["results"], recorded["results"], "results")
    for view, rows in recorded["views"].items():
        assert in_order(current["views"][view], rows[0]) == in_order(rows, rows[0]), view


def test_a_migration_keeps_what_was_granted(release, postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute((release / "postgresql.sql").read_text())
        connection.execute("GRANT SELECT ON public.job_results TO pg_monitor")
    if FORMATS[release.name] != REVISION:
        with tourq.Client(url) as client, pytest.raises(tourq.ServiceError, match="db upgrade"):
            client.jobs()
    cli("db", "upgrade", "--database", url)
    with tourq.Client(url) as client:
        query = "SELECT has_table_privilege('pg_monitor', 'job_results', 'SELECT') AS granted"
        assert client.sql(query) == [{"granted": True}]


def test_stored_problems_keep_their_hashes(migrated):
    for row in migrated.sql("SELECT job, instance FROM job_results"):
        assert instances.digest(migrated.job(row["job"]).problem()) == row["instance"]


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_a_stored_drawing_is_written_whole_or_not_at_all(migrated, tmp_path):
    results = {job.name: migrated.job(job.job).result() for job in migrated.jobs(1000)}
    for name, compare in (("auto svg", assert_same_picture), ("auto dxf", assert_same_geometry)):
        result = results[f"{name}: done"]
        compare(result.layout.drawing.data, result.ordered_drawing())
        result.plot(tmp_path / "picture.png")
    # The stored order mixes two pens and moves a background, which no later version does.
    with pytest.raises(tourq.TourqError, match="solve"):
        results["auto painted svg: done"].ordered_drawing()


@pytest.mark.parametrize("kind", ["sqlite"])
@pytest.mark.parametrize("fate", ["failed", "cancelled", "queued"])
@pytest.mark.slow
def test_an_unfinished_job_is_resumed(migrated, recorded, fate):
    for status in migrated.jobs(1000):
        if not status.name.endswith(f": {fate}"):
            continue
        job = migrated.job(status.job)
        if fate != "queued":
            job.resume()
        assert_carried_on(job.run(), recorded)
    counts = migrated.sql("SELECT count(*) AS n FROM start_costs GROUP BY job, position")
    assert {row["n"] for row in counts} == {1}


@pytest.mark.parametrize("kind", ["postgresql"])
def test_an_upgraded_cluster_carries_on(release, recorded, cluster):
    restore(release, cluster.database_url)
    waiting = [job for job in cluster.client.jobs(1000) if job.name.endswith("on a cluster")]
    assert {job.status for job in waiting} == {"queued", "running"}
    with psycopg.connect(cluster.database_url) as connection:  # Thirty jobs share two slots here.
        connection.execute("UPDATE jobs SET time_limit = 900 WHERE time_limit < 900")
    cluster.scheduler()
    cluster.worker(2)
    for status in waiting:
        assert_carried_on(cluster.client.job(status.job).wait(120), recorded)
