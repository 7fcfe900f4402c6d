"""Runs a user's SQL so that it cannot change anything."""

import sqlite3
from typing import Any

from tourq_solvers.base.errors import InputError
from tourq_storage.database import Database

_READING = {
    sqlite3.SQLITE_TRANSACTION,
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}


def query(database: Database, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Run one statement, and return its column names and its rows."""
    with database.snapshot() as tx:
        connection: Any = tx.connection.driver_connection
        try:
            if database.sqlite:
                cursor = _on_sqlite(connection, sql)
            else:  # A prepared text cannot hold a second statement.
                cursor = connection.execute(sql, prepare=True)
            if cursor.description is None:
                raise InputError("the statement is not a query")
            return [column[0] for column in cursor.description], cursor.fetchall()
        except database.engine.dialect.loaded_dbapi.Error as error:
            cause = str(error).partition("\n")[0].replace("not authorized", "SQL here is read-only")
            raise InputError(f"the query failed: {cause}") from None
        finally:
            tx.connection.detach()  # Discard the connection with anything the statement set.


def _on_sqlite(connection: sqlite3.Connection, sql: str) -> sqlite3.Cursor:
    def authorize(action: int, table: str | None, *_: object) -> int:
        # Opening a table-valued function such as json_each asks to update the catalogue.
        allowed = action in _READING or (action, table) == (sqlite3.SQLITE_UPDATE, "sqlite_master")
        return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY

    connection.execute("PRAGMA query_only = ON")
    connection.set_authorizer(authorize)
    return connection.execute(sql)
