"""SQLite's files, and the older versions that long-lived systems have."""

import signal
import sqlite3

import pytest
import sqlalchemy as sa

import tourq
from tests.support import random_matrix
from tourq_storage import connections
from tourq_storage.database import Database


@pytest.mark.parametrize("name", ["a%20b.db", "what?.db", "a#b@c:d.db", "x?mode=memory"])
def test_a_path_opens_the_file_that_it_names(tmp_path, name):
    with tourq.Client(tmp_path / name) as client:
        client.create(random_matrix(4)).run()
        assert str(client.database).endswith(name)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_url_that_would_open_another_file_is_refused(tmp_path):
    with pytest.raises(tourq.InputError, match="write %3F"):
        tourq.Client(f"sqlite:///{tmp_path}/what?.db")


def pretend_version(monkeypatch, *version):
    for module in (sqlite3, sqlite3.dbapi2):
        monkeypatch.setattr(module, "sqlite_version_info", version)


def test_version_3_34_gets_no_statement_with_returning(monkeypatch):
    pretend_version(monkeypatch, 3, 34, 1)
    statements = []
    with tourq.Client() as client:
        sa.event.listen(
            client.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2])
        )
        job = client.create(random_matrix(12), method="dp", shard_states=500)
        job.cancel()
        job.resume()
        assert job.run().cost == tourq.solve(random_matrix(12)).cost
        client.prune(0)
    assert statements and not [text for text in statements if "RETURNING" in text]


def test_a_version_that_is_too_old_is_named_at_once(monkeypatch):
    pretend_version(monkeypatch, 3, 26, 0)
    with pytest.raises(tourq.ServiceError, match=r"needs 3\.30 or later"):
        tourq.Client()


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM])
def interrupting(request):
    """A signal that raises KeyboardInterrupt, as both do on the command line."""
    before = signal.signal(request.param, signal.default_int_handler)
    yield request.param
    signal.signal(request.param, before)


def test_ctrl_c_in_the_middle_of_a_write_leaves_no_lock(tmp_path, monkeypatch, interrupting):
    """The traceback keeps a half-read cursor alive, as it does while a job is being cancelled."""
    monkeypatch.setattr(connections, "_SQLITE_LOCK_WAIT_SECONDS", 0.1)
    database = Database(str(tmp_path / "tourq.db"))
    with pytest.raises(KeyboardInterrupt) as interruption, database.write() as tx:
        sa.event.listen(tx, "after_cursor_execute", lambda *_: signal.raise_signal(interrupting))
        tx.exec_driver_sql("SELECT name FROM sqlite_master").all()
    with database.write() as tx:
        assert tx.scalar(sa.text("SELECT count(*) FROM jobs")) == 0
    assert interruption.traceback
    assert signal.getsignal(interrupting) is signal.default_int_handler
    database.close()
