"""Connections and transactions, alike on SQLite and PostgreSQL."""

import functools
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeAlias, cast

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles

from tourq_solvers.base.errors import InputError
from tourq_storage import connections, formats, interrupts
from tourq_storage.blob_store import BlobStore
from tourq_storage.errors import DiskFullError, ServiceError
from tourq_storage.schema import REVISION
from tourq_storage.secrets import redacted

Transaction: TypeAlias = sa.Connection
Row: TypeAlias = sa.Row[*tuple[Any, ...]]

_KEPT_CONNECTIONS = 5
_MAX_WAIT_FOR_CONNECTION_SECONDS = 0.5

_SAME_TRIALS = "somebody else is adding the same jobs to the experiment; try again"
_ADVICE = {
    "prepared statement": "behind PgBouncer, set pool_mode = session",
    "already exists": "give tourq a database or a schema of its own",
    "ix_jobs_trial": _SAME_TRIALS,
    "UNIQUE constraint failed: jobs.experiment": _SAME_TRIALS,
}
"""An error that holds one of these texts gets this advice."""


class _Now(sa.sql.expression.FunctionElement[float]):
    type = sa.Double()
    inherit_cache = True


@compiles(_Now)
def _compile_now(element: _Now, compiler: Any, **options: Any) -> str:
    if compiler.dialect.name == "sqlite":
        return "((julianday('now') - 2440587.5) * 86400.0)"
    return "date_part('epoch', statement_timestamp())"


NOW = _Now()
"""The database's clock. No lease or deadline depends on the clock of a worker."""


class Database:
    """A source of transactions on a tourq database. Nothing connects until the first one.

    Args:
        url: a PostgreSQL or SQLite URL, or the path of an SQLite file.
        ping_before_use: whether to test a connection before each use, since the server may have
            restarted. A caller that retries by itself can save that round trip.
        wait_for_disk: whether a commit waits until it is on disk. A worker's need not: if
            PostgreSQL crashes and forgets its last commits, those tasks are simply done again.
        blob_url: the folder or bucket that takes large arrays in place of the database.
        shares_connection: whether threads take turns at one connection. A worker's slot does, so
            that its task and the renewal of its lease need only one between them.
    """

    def __init__(
        self,
        url: str,
        ping_before_use: bool = True,
        wait_for_disk: bool = True,
        blob_url: str = "",
        shares_connection: bool = False,
    ) -> None:
        self.store = BlobStore(blob_url) if blob_url else None
        self.url = connections.parsed_url(url)
        self.sqlite = self.url.get_backend_name() == "sqlite"
        self._sqlite_writer = threading.Lock()
        self._ready = False
        self._shared_connection = threading.RLock() if shares_connection else None
        if self.sqlite:
            self.engine = connections.sqlite_engine(self.url)
        else:
            kept = 1 if shares_connection else _KEPT_CONNECTIONS
            self.engine = connections.postgres_engine(
                self.url, ping_before_use, wait_for_disk, kept
            )

    def __str__(self) -> str:
        if self.sqlite:
            return f"sqlite:///{self.url.database}"
        return redacted(self.url.set(drivername=self.url.get_backend_name()))

    def read(self) -> AbstractContextManager[Transaction]:
        """Open a connection for queries. On PostgreSQL, each query sees its own snapshot."""
        if not self.sqlite:
            return self.statements()
        self._prepare()
        return self._transaction("BEGIN")

    @contextmanager
    def statements(self) -> Iterator[Transaction]:
        """Open a connection that autocommits on PostgreSQL, so a slow link hits no idle timeout."""
        if self.sqlite:
            with self.write() as tx:
                yield tx
            return
        self._prepare()
        with self._turn_to_connect(), self.explaining_errors(), self.engine.connect() as connection:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def snapshot(self) -> Iterator[Transaction]:
        """Open a reading transaction whose queries all see the same moment.

        It locks no row, so it may be idle for as long as a large answer takes to arrive.
        """
        self._prepare()
        with self._transaction("BEGIN") as tx:
            if not self.sqlite:
                tx.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                tx.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '10min'")
            yield tx

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Open a transaction that commits on leaving. Lock a job's row before any of its tasks.

        SQLite takes its write lock at once: a reader that tried to become a writer later would
        fail without waiting.
        """
        self._prepare()
        with self._turn_to_write(), self._transaction("BEGIN IMMEDIATE") as tx:
            yield tx

    def upgrade(self) -> None:
        """Create the tables, or migrate them. Any number of processes may try at once."""
        with self._turn_to_write(), self._transaction("BEGIN IMMEDIATE") as tx:
            formats.lock(tx)
            formats.upgrade(tx, self._revision(tx))

    def shrink(self, min_free_bytes: int = 0) -> None:
        """Give SQLite's free pages back to the disk. PostgreSQL vacuums by itself."""
        if self.sqlite:
            with self._turn_to_write(), self.explaining_errors(), self.engine.connect() as tx:
                connection: Any = tx.connection.driver_connection
                (pages,) = connection.execute("PRAGMA freelist_count").fetchone()
                if pages * connections.SQLITE_PAGE_BYTES < min_free_bytes:
                    return
                tx.connection.detach()  # Its shorter lock wait must not outlive this call.
                connection.executescript(
                    "PRAGMA incremental_vacuum; PRAGMA busy_timeout = 100; "
                    "PRAGMA wal_checkpoint(TRUNCATE)"
                )

    def check_text(self, text: str) -> None:
        """Refuse characters that the server cannot encode, before a worker fails to store them."""
        if self.sqlite or text.isascii():
            return
        with self.read() as connection:
            try:
                connection.execute(sa.select(sa.literal("".join(set(text)))))
            except sa.exc.DataError as error:
                cause = str(error.orig).partition("\n")[0]
                raise InputError(
                    f"the database cannot hold the problem's labels: {cause}; use one in UTF8"
                ) from None

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn the driver's errors into a ServiceError that names this database."""
        try:
            yield
        except (sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            cause += "".join(f"; {advice}" for sign, advice in _ADVICE.items() if sign in cause)
            kind = ServiceError
            if self.sqlite and connections.is_sqlite_disk_full(self.url, cause):
                kind = DiskFullError
                cause = "its disk is full; make room, and `tourq resume` finishes any job"
            raise kind(f"cannot use the database {self}: {redacted(cause)}") from None

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite waits for its lock by polling, so the threads of a process queue here instead."""
        if not self.sqlite:
            yield
            return
        with interrupts.deferred(), self._sqlite_writer:
            yield

    @contextmanager
    def _turn_to_connect(self) -> Iterator[None]:
        """Wait for the shared connection. If it is busy for long, a second one is opened."""
        lock = self._shared_connection
        has_turn = lock is not None and lock.acquire(timeout=_MAX_WAIT_FOR_CONNECTION_SECONDS)
        try:
            yield
        finally:
            if lock is not None and has_turn:
                lock.release()

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[Transaction]:
        with self._turn_to_connect(), self.explaining_errors(), self.engine.begin() as tx:
            if self.sqlite:
                tx.exec_driver_sql(sqlite_begin)
            yield tx

    def _prepare(self) -> None:
        """Check the format once. A shared PostgreSQL is only migrated when its operator says so."""
        if self._ready:
            return
        with self._transaction("BEGIN") as tx:
            revision = self._revision(tx)
        if revision != REVISION:
            if revision is not None and not self.sqlite:
                raise ServiceError(
                    f"the database {self} is of an older format: run `tourq db upgrade`"
                )
            self.upgrade()
        self._ready = True

    def _revision(self, tx: Transaction) -> str | None:
        revision = formats.revision(tx)
        if revision is not None and revision > REVISION:
            raise ServiceError(
                f"the database {self} has format {revision}, and this tourq knows only up to "
                f"{REVISION}: upgrade tourq"
            )
        return revision


def insert_if_absent(tx: Transaction, table: sa.Table, **values: Any) -> bool:
    """Insert a row unless its key is taken; say whether it was inserted."""
    insert = insert_that_skips_duplicates(tx, table).values(values)
    return tx.execute(insert.execution_options(preserve_rowcount=True)).rowcount == 1


def insert_that_skips_duplicates(tx: Transaction, table: sa.Table) -> sa.Insert:
    insert = getattr(sa.dialects, tx.dialect.name).insert(table)
    return cast(sa.Insert, insert.on_conflict_do_nothing())


def insert_all(tx: Transaction, insert: sa.Insert, rows: Sequence[dict[str, Any]]) -> list[int]:
    """Insert the rows, and return their ids in ascending order."""
    id_column = insert.table.c.id
    if tx.dialect.insert_returning:
        return sorted(tx.scalars(_returning_id(insert), rows))
    # SQLite before 3.35 cannot return them, but it has one writer, so they are the newest.
    tx.execute(insert, rows)
    return sorted(tx.scalars(sa.select(id_column).order_by(id_column.desc()).limit(len(rows))))


@functools.cache
def _returning_id(insert: sa.Insert) -> sa.Insert:
    return insert.returning(insert.table.c.id)
