"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeAlias, cast

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles

from tourq_solvers.errors import InputError
from tourq_storage import views
from tourq_storage.errors import ServiceError
from tourq_storage.schema import REVISION, metadata
from tourq_storage.secrets import redacted

Transaction: TypeAlias = sa.Connection
Row: TypeAlias = sa.Row[*tuple[Any, ...]]

_SQLITE_LOCK_WAIT_SECONDS = 60
_SQLITE_PAGE_BYTES = 16384
_SQLITE_JOURNAL_BYTES = 64 << 20
_MIGRATION_LOCK = 0x746F757271
_POSTGRES_CONNECTION = {
    "connect_timeout": 4,
    # Notice a peer that vanished without closing the connection.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


class _Now(sa.sql.expression.FunctionElement[float]):
    type = sa.Double()
    inherit_cache = True


@compiles(_Now)
def _compile_now(element: _Now, compiler: Any, **options: Any) -> str:
    if compiler.dialect.name == "sqlite":
        return "((julianday('now') - 2440587.5) * 86400.0)"
    return "date_part('epoch', statement_timestamp())"


NOW = _Now()
"""This is the database's clock. No lease or deadline depends on the clock of a worker."""


class Database:
    """This opens transactions on a tourq database. Nothing connects until the first one.

    Args:
        url: a PostgreSQL or SQLite URL, or the path of an SQLite file.
        ping_before_use: whether to test a connection before each use, since the server may have
            restarted. A caller that retries by itself can save that round trip.
        wait_for_disk: whether a commit waits until it is on disk. A worker's need not: if
            PostgreSQL crashes and forgets its last commits, those tasks are simply done again.
    """

    def __init__(self, url: str, ping_before_use: bool = True, wait_for_disk: bool = True) -> None:
        self.url = _parsed(url)
        self.sqlite = self.url.get_backend_name() == "sqlite"
        # SQLite waits for its lock by polling; threads of one process queue here instead.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self.sqlite else nullcontext()
        )
        self._ready = False
        arguments: dict[str, Any] = {"timeout": _SQLITE_LOCK_WAIT_SECONDS}
        if not self.sqlite:
            arguments = {k: v for k, v in _POSTGRES_CONNECTION.items() if k not in self.url.query}
            if not wait_for_disk:
                arguments["options"] = (
                    f"{self.url.query.get('options', '')} -c synchronous_commit=off"
                )
        self.engine = sa.create_engine(
            self.url,
            connect_args=arguments,
            max_overflow=-1,
            pool_pre_ping=ping_before_use and not self.sqlite,
            hide_parameters=True,
        )
        if self.sqlite:
            with suppress(OSError):  # connecting will say that the file cannot be opened
                Path(str(self.url.database)).parent.mkdir(parents=True, exist_ok=True)
            sa.event.listen(self.engine, "connect", _set_up_sqlite)
        else:
            sa.event.listen(self.engine, "connect", _set_up_postgres)
            sa.event.listen(self.engine, "do_execute", _execute_in_binary)

    def __str__(self) -> str:
        return redacted(self.url.set(drivername=self.url.get_backend_name()))

    def read(self) -> AbstractContextManager[Transaction]:
        self._prepare()
        return self._transaction("BEGIN")

    @contextmanager
    def snapshot(self) -> Iterator[Transaction]:
        """Open a reading transaction whose queries all see the same moment."""
        with self.read() as tx:
            if not self.sqlite:
                tx.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield tx

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Open a transaction that commits on leaving. Lock a job's row before any of its tasks.

        SQLite takes its write lock at once: a reader that tried to become a writer later would
        fail without waiting.
        """
        self._prepare()
        with self._writer, self._transaction("BEGIN IMMEDIATE") as tx:
            yield tx

    def upgrade(self) -> None:
        """Create the tables, or migrate them. Any number of processes may try at once."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as tx:
            if not self.sqlite:
                tx.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                tx.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if self._revision(tx) is None and self.sqlite:
                _create_in_sqlite(tx)
                return
            from tourq_storage import migrations  # Alembic is slow to import and seldom needed

            migrations.upgrade(tx)

    def shrink(self, min_free_bytes: int = 0) -> None:
        """Give SQLite's free pages back to the disk. PostgreSQL vacuums by itself."""
        if self.sqlite:
            with self._writer, self.explaining_errors(), self.engine.connect() as tx:
                connection: Any = tx.connection.driver_connection
                (pages,) = connection.execute("PRAGMA freelist_count").fetchone()
                if pages * _SQLITE_PAGE_BYTES < min_free_bytes:
                    return
                tx.connection.detach()  # Its shorter lock wait must not outlive this call.
                connection.executescript(
                    "PRAGMA incremental_vacuum; PRAGMA busy_timeout = 100; "
                    "PRAGMA wal_checkpoint(TRUNCATE)"
                )

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn the driver's errors into a ServiceError that names this database."""
        try:
            yield
        except (sa.exc.DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise ServiceError(f"cannot use the database {self}: {redacted(cause)}") from None

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[Transaction]:
        with self.explaining_errors(), self.engine.begin() as tx:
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
        if not sa.inspect(tx).has_table("alembic_version"):
            return None
        revision: str | None = tx.scalar(sa.text("SELECT version_num FROM alembic_version"))
        if revision is not None and revision > REVISION:
            raise ServiceError(
                f"the database {self} has format {revision}, and this tourq knows only up to "
                f"{REVISION}: upgrade tourq"
            )
        return revision


def insert_if_absent(tx: Transaction, table: sa.Table, **values: Any) -> bool:
    """Insert a row unless its key is taken; say whether it was inserted."""
    insert = insert_that_skips_duplicates(tx, table).values(values)
    return tx.execute(insert.returning(*table.primary_key)).first() is not None


def insert_that_skips_duplicates(tx: Transaction, table: sa.Table) -> sa.Insert:
    insert = getattr(sa.dialects, tx.dialect.name).insert(table)
    return cast(sa.Insert, insert.on_conflict_do_nothing())


def _create_in_sqlite(tx: Transaction) -> None:
    """Build what the migrations would. Importing Alembic alone takes longer than a tiny job."""
    metadata.create_all(tx, checkfirst=False)
    for name, query in views.current(postgres=False).items():
        tx.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
    tx.exec_driver_sql(
        "CREATE TABLE IF NOT EXISTS alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"
    )
    tx.exec_driver_sql("INSERT INTO alembic_version VALUES (?)", (REVISION,))


def _parsed(text: str) -> sa.URL:
    try:
        url = sa.make_url(text if "://" in text else f"sqlite:///{Path(text).absolute()}")
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("the database URL cannot be parsed") from None
    if "@" in (url.host or ""):
        raise InputError("the database URL has more than one @: write %40 for one in the password")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError("the database must be sqlite:///FILE or postgresql://…")
    return url


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # transactions are begun explicitly
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite every deleted layer
    connection.execute(f"PRAGMA journal_size_limit = {_SQLITE_JOURNAL_BYTES}")
    deadline = time.monotonic() + _SQLITE_LOCK_WAIT_SECONDS
    while True:
        try:
            if connection.execute("PRAGMA page_count").fetchone() == (0,):
                connection.executescript(
                    f"PRAGMA page_size = {_SQLITE_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL"
                )
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # changing the journal mode does not wait
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _execute_in_binary(cursor: Any, statement: str, parameters: Any, context: Any) -> bool:
    """Run a query that is marked `binary`. As text, bytes come in hex and five times slower."""
    if wanted := context.execution_options.get("binary", False):
        cursor.execute(statement, parameters, binary=True)
    return bool(wanted)


def _set_up_postgres(connection: Any, _: object) -> None:
    # A process frozen inside a transaction must not keep a job's row locked.
    connection.execute("SET idle_in_transaction_session_timeout = '8s'")
    connection.commit()
