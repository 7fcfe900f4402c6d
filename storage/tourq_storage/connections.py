"""How a database is named, and how each connection to it is set up."""

import math
import re
import shutil
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tourq_solvers.base.errors import InputError
from tourq_storage.errors import ServiceError

APPLICATION_NAME = "tourq"
SQLITE_PAGE_BYTES = 16384
MAX_IDLE_SECONDS = 8
"""PostgreSQL ends a session that is idle in a transaction for this long, which frees its locks."""

_MIN_SQLITE_VERSION = (3, 30)
_SQLITE_LOCK_WAIT_SECONDS = 60
_SQLITE_JOURNAL_BYTES = 64 << 20
_SQLITE_MIN_FREE_BYTES = 1 << 20
_POSTGRES_PARAMETERS = {
    "application_name": APPLICATION_NAME,
    "connect_timeout": 4,
    "client_encoding": "utf8",  # Otherwise a database in SQL_ASCII answers in bytes.
    # Notice a peer that vanished without closing the connection.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


def parsed_url(text: str) -> sa.URL:
    """Return the URL of a database. A path is taken literally, even with characters such as "?"."""
    if not re.match(r"\s*[\w+]+://", text):
        return sa.URL.create("sqlite", database=str(Path(text).absolute()))
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("the database URL cannot be parsed") from None
    if "@" in (url.host or ""):
        raise InputError("the database URL has more than one @: write %40 for one in the password")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError("the database must be sqlite:///FILE or postgresql://…")
    if "?" in text and not url.query:
        raise InputError("in a URL, ? ends the file's name: write %3F, or give a plain path")
    return url


def sqlite_engine(url: sa.URL) -> sa.Engine:
    if sqlite3.sqlite_version_info < _MIN_SQLITE_VERSION:
        raise ServiceError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and tourq needs "
            f"{'.'.join(map(str, _MIN_SQLITE_VERSION))} or later: use another Python, or PostgreSQL"
        )
    with suppress(OSError):  # Connecting will say that the file cannot be opened.
        Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
    arguments = {"timeout": _SQLITE_LOCK_WAIT_SECONDS}
    engine = sa.create_engine(url, connect_args=arguments, max_overflow=-1, hide_parameters=True)
    sa.event.listen(engine, "connect", _set_up_sqlite)
    return engine


def is_sqlite_disk_full(url: sa.URL, error_message: str) -> bool:
    """Where SQLite cannot grow its shared memory file, it reports only an I/O error."""
    if "disk I/O error" in error_message:
        with suppress(OSError):
            return shutil.disk_usage(Path(str(url.database)).parent).free < _SQLITE_MIN_FREE_BYTES
    return "disk is full" in error_message


def postgres_engine(
    url: sa.URL, ping_before_use: bool, wait_for_disk: bool, kept_connections: int
) -> sa.Engine:
    engine = sa.create_engine(
        url,
        connect_args={k: v for k, v in _POSTGRES_PARAMETERS.items() if k not in url.query},
        isolation_level="READ COMMITTED",  # The locking relies on it, whatever the default.
        pool_size=kept_connections,
        max_overflow=-1,
        pool_pre_ping=ping_before_use,
        hide_parameters=True,
    )

    def set_up(connection: Any, _: object) -> None:
        """Use SET statements, because PgBouncer refuses the startup parameter `options`."""
        connection.execute(f"SET idle_in_transaction_session_timeout = '{MAX_IDLE_SECONDS}s'")
        # Compiling a query on a view takes a second, and running it a tenth of that.
        connection.execute("SET jit = off")
        if not wait_for_disk:
            connection.execute("SET synchronous_commit = off")
        connection.commit()

    sa.event.listen(engine, "connect", set_up)
    sa.event.listen(engine, "do_execute", _execute_in_binary)
    return engine


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # transactions are begun explicitly
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite every deleted layer
    connection.execute(f"PRAGMA journal_size_limit = {_SQLITE_JOURNAL_BYTES}")
    # A view needs this, and not every build of SQLite has it.
    connection.create_function("sqrt", 1, _square_root, deterministic=True)
    # SQLite's own `lower` knows only ASCII, so a search by name would miss other scripts.
    connection.create_function("lower", 1, _lower_case, deterministic=True)
    deadline = time.monotonic() + _SQLITE_LOCK_WAIT_SECONDS
    while True:
        try:
            if connection.execute("PRAGMA page_count").fetchone() == (0,):
                connection.executescript(
                    f"PRAGMA page_size = {SQLITE_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL"
                )
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # changing the journal mode does not wait
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _lower_case(value: object) -> str | None:
    return None if value is None else str(value).lower()


def _square_root(value: object) -> float | None:
    return math.sqrt(value) if isinstance(value, int | float) and value >= 0 else None


def _execute_in_binary(cursor: Any, statement: str, parameters: Any, context: Any) -> bool:
    """Run a query that is marked `binary`. As text, bytes come in hex and five times slower."""
    if wanted := context.execution_options.get("binary", False):
        cursor.execute(statement, parameters, binary=True)
    return bool(wanted)
