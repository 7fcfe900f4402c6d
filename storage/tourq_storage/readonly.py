"""Runs a user's SQL so that it cannot change anything."""

import sqlite3
import time
from typing import Any

from tourq_solvers.base.errors import InputError
from tourq_storage.database import Database

_STEPS_PER_CHECK = 100_000
_READING = {
    sqlite3.SQLITE_TRANSACTION,
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}


def query(
    database: Database, sql: str, max_seconds: float | None = None, max_rows: int | None = None
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Run one statement, and return its column names and its rows."""
    if "\0" in sql or sql != sql.encode(errors="replace").decode():
        raise InputError("the query holds a character that no database takes")
    with database.snapshot() as tx:
        connection: Any = tx.connection.driver_connection
        try:
            if database.sqlite:
                cursor = _on_sqlite(connection, sql, max_seconds)
            else:
                cursor = _on_postgres(connection, sql, max_seconds)
            if cursor.description is None:
                raise InputError("the statement is not a query")
            rows = cursor.fetchall() if max_rows is None else cursor.fetchmany(max_rows + 1)
            if max_rows is not None and len(rows) > max_rows:
                raise InputError(f"the query gives more than {max_rows:,} rows")
            return [column[0] for column in cursor.description], rows
        except database.engine.dialect.loaded_dbapi.Error as error:
            cause = str(error).partition("\n")[0].replace("not authorized", "SQL here is read-only")
            raise InputError(f"the query failed: {cause}") from None
        finally:
            tx.connection.detach()  # Discard the connection with anything the statement set.


def can_reach_the_host(database: Database) -> bool:
    """Say whether this role's queries could read files or run programs on the database's host."""
    if database.sqlite:
        return False
    _, rows = query(
        database,
        "SELECT 1 FROM pg_roles WHERE pg_has_role(oid, 'member') AND (rolsuper OR rolname IN "
        "('pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program'))",
    )
    return bool(rows)


def _on_postgres(connection: Any, sql: str, max_seconds: float | None) -> Any:
    if max_seconds is not None:
        connection.execute(f"SET LOCAL statement_timeout = {round(1000 * max_seconds)}")
    return connection.execute(sql, prepare=True)  # A prepared text cannot hold a second statement.


def _on_sqlite(
    connection: sqlite3.Connection, sql: str, max_seconds: float | None
) -> sqlite3.Cursor:
    def authorize(action: int, table: str | None, *_: object) -> int:
        # Opening a table-valued function such as json_each asks to update the catalogue.
        allowed = action in _READING or (action, table) == (sqlite3.SQLITE_UPDATE, "sqlite_master")
        return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY

    connection.execute("PRAGMA query_only = ON")
    connection.set_authorizer(authorize)
    if max_seconds is not None:
        deadline = time.monotonic() + max_seconds
        connection.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_PER_CHECK)
    return connection.execute(sql)
