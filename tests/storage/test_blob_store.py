"""Jobs whose large arrays lie in a folder or in a real S3 bucket."""

import os
import uuid

import pytest

import tourq
from tests.support import cli, random_matrix
from tourq.generate import generate
from tourq_scheduler.engine.coordinator import Coordinator
from tourq_storage import blobs, leases, queue, stores
from tourq_storage.blob_store import BlobStore
from tourq_workers.context import Instance
from tourq_workers.runner import Runner

DP = {"method": "dp", "shard_states": 30_000}
LAYERED = random_matrix(17)
LARGE = random_matrix(1500)


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    if request.param == "folder":
        return str(tmp_path / "blobs")
    return f"{request.getfixturevalue('s3').url}/{uuid.uuid4().hex}"


@pytest.fixture
def client(url):
    with tourq.Client(blob_url=url) as client:
        yield client


def files(client):
    listed = client.database.store._files.list().collect()
    return {each["path"] for each in listed} - {"tourq-store"}


def counted_files(client):
    return {row["path"] for row in client.sql("SELECT path FROM blobs WHERE path IS NOT NULL")}


class Stepper:
    """Runs a job's tasks one at a time."""

    def __init__(self, client, job):
        self.client, self.issued = client, []
        self.instance = Instance(job.problem())
        self.coordinator = Coordinator(
            client.database,
            lambda tx, _: queue.embedded_job(tx, job.id),
            self.issued.extend,
            stores.register(client.database),
        )

    def run_until_a_file_counts(self):
        while not counted_files(self.client):
            self.run(self.next_task())

    def next_task(self):
        while not self.issued:
            assert self.coordinator.step(1)
        return self.issued.pop(0)

    def run(self, task, meanwhile=lambda: None):
        def load(key):
            meanwhile()
            return self.instance

        Runner(self.client.database, "test", load).run(task)


def test_layers_go_to_the_store_and_leave_with_their_job(client):
    job = client.create(LAYERED, **DP)
    Stepper(client, job).run_until_a_file_counts()
    assert files(client) == counted_files(client)
    assert job.run().tour == tourq.solve(LAYERED, **DP).tour
    assert files(client) == set() and client.sql("SELECT * FROM trash") == []


def test_discarded_populations_are_deleted_while_the_job_runs(client):
    job = client.create(generate("streets", 1000), time_limit=1e5)
    stepper, seen = Stepper(client, job), set()
    while not seen - counted_files(client):
        seen |= counted_files(client)
        stepper.run(stepper.next_task())
    stores.empty_trash(client.database)
    assert files(client) == counted_files(client)


def test_a_late_attempt_replaces_nothing_and_leaves_nothing(client, monkeypatch):
    job = client.create(LAYERED, **DP)
    stepper = Stepper(client, job)
    task, committed = stepper.next_task(), {}

    def be_overtaken():
        with client.database.write() as tx:
            tx.exec_driver_sql("UPDATE tasks SET due_at = 0")
            leases.expire(tx, job.id, [task])
        stepper.run(task)
        committed.update({path: client.database.store.get(path) for path in files(client)})

    monkeypatch.setattr(Runner, "_renew", lambda _: None)  # So it never learns that it is late.
    stepper.run(task, be_overtaken)
    assert [row["outcome"] for row in client.sql("SELECT * FROM task_runs")] == ["lost", "done"]
    assert committed == {path: client.database.store.get(path) for path in files(client)} != {}


@pytest.mark.parametrize("harm", ["deleted", "flipped", "cut"])
def test_a_lost_blob_fails_its_job_by_name_and_resuming_recomputes_it(client, harm):
    job = client.create(LAYERED, **DP)
    Stepper(client, job).run_until_a_file_counts()
    store, (path,) = client.database.store, files(client)
    data = store.get(path)
    if harm == "deleted":
        store.delete(path)
    else:
        store.put(path, data[:10] if harm == "cut" else data[:-1] + bytes([data[-1] ^ 1]))
    with pytest.raises(tourq.JobError, match=rf"the blob dp/\S+ in \S+{path} is (missing|damaged)"):
        job.run()
    job.resume()
    assert job.run().tour == tourq.solve(LAYERED, **DP).tour


@pytest.mark.parametrize("url", [""])
def test_a_blob_in_the_database_has_a_checksum_too(client):
    job = client.create(LAYERED, **DP)
    stepper = Stepper(client, job)
    stepper.run(stepper.next_task())
    with client.database.write() as tx:
        tx.exec_driver_sql("UPDATE blobs SET data = CAST(data || 'x' AS BLOB)")
    with pytest.raises(tourq.JobError, match=r"the blob dp/\S+ in the database is damaged"):
        job.run()


def test_a_large_instance_is_checked_and_can_be_sent_again(client):
    job = client.create(LARGE, method="barketau", runs=9)
    assert client.sql("SELECT part FROM instance_parts") == [] and len(files(client)) == 2
    assert (client.job(job.id).problem().matrix == job.problem().matrix).all()
    client.database.store.put(max(files(client)), b"junk")
    with pytest.raises(tourq.TourqError, match="missing or damaged: submit the problem again"):
        client.job(job.id).problem()
    second = client.create(LARGE, method="barketau", runs=9)
    assert client.job(job.id).run().tour == second.run().tour
    job.delete()
    second.delete()
    assert files(client) == set()


def test_a_process_without_the_store_says_which_it_needs(client, url):
    large = client.create(LARGE, method="barketau", runs=9)
    layered = client.create(LAYERED, **DP)
    Stepper(client, layered).run_until_a_file_counts()
    for job in (large, layered):
        assert url in cli("resume", job.id, expect=1 + (job is large)).stderr
    with tourq.Client() as other:
        assert other.create(LARGE, method="barketau", runs=9).run().status == "done"
        assert other.job(large.id).problem().size == len(LARGE), "it has moved to the database"


def test_prune_deletes_orphans_but_not_another_databases_files(client, url, tmp_path):
    with tourq.Client(tmp_path / "other.db", blob_url=url) as other:
        Stepper(other, other.create(LAYERED, **DP)).run_until_a_file_counts()
    done, cancelled = (client.create(LAYERED, **DP) for _ in range(2))
    done.run()
    Stepper(client, cancelled).run_until_a_file_counts()
    cancelled.cancel()
    needed = files(client)
    (path,) = counted_files(client)
    client.database.store.put(path.replace("/jobs/2/", "/jobs/1/"), b"a killed worker's")
    client.prune()
    assert files(client) == needed and len(needed) == 2


def test_a_job_that_is_deleted_without_the_store_leaves_its_files_to_one_that_has_it(client):
    job = client.create(LAYERED, **DP)
    Stepper(client, job).run_until_a_file_counts()
    cli("delete", job.id)
    assert files(client)
    stores.empty_trash(client.database)
    assert files(client) == set()


@pytest.mark.parametrize(
    "url",
    [
        *("ftp://host/x", "s3://", "file://x/y"),
        *("s3://key:secret@bucket", "s3://key:top/secret@bucket", "s3://key:[secret@bucket"),
    ],
)
def test_a_wrong_url_is_refused(url):
    with pytest.raises(tourq.InputError, match="blob store") as refusal:
        tourq.Client(blob_url=url)
    assert "secret@" not in str(refusal.value)


def test_the_doctor_names_what_is_wrong_with_a_bucket(s3, monkeypatch):
    assert "ok       store" in cli("doctor", "--blob-url", s3.url).stdout
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    said = cli("doctor", "--blob-url", s3.url, expect=1).stdout
    assert f"failed   store      cannot use the blob store {s3.url}" in said


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_an_error_and_does_not_hang(tmp_path):
    store = BlobStore(str(tmp_path))
    store.try_writing()
    if (child := os.fork()) == 0:
        try:
            store.try_writing()
        except tourq.InputError:
            os._exit(7)
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@pytest.mark.parametrize("url", ["folder"], indirect=True)
def test_an_unmounted_folder_is_an_outage_and_no_loss(client, url, tmp_path):
    job = client.create(LAYERED, **DP)
    Stepper(client, job).run_until_a_file_counts()
    os.rename(url, tmp_path / "elsewhere")
    os.mkdir(url)
    with pytest.raises(tourq.ServiceError, match=r"the blob dp/.* unmounted"):
        blobs.get_all(client.database, job.id, "dp/")
