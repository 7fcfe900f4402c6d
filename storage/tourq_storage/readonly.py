"""Runs a user's SQL so that it cannot change anything."""

import re
import sqlite3
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from tourq_solvers.base.errors import InputError
from tourq_storage.database import Database

Parameters: TypeAlias = Sequence[Any] | Mapping[str, Any]

_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|::|%|(?P<mark>\?|:(?P<name>[A-Za-z_]\w*))""", re.DOTALL
)
"""A mark for a parameter, or something in which none counts."""
_ABSENT = object()
_STEPS_PER_CHECK = 100_000
_READING = {
    sqlite3.SQLITE_TRANSACTION,
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}


def query(
    database: Database,
    sql: str,
    max_seconds: float | None = None,
    max_rows: int | None = None,
    parameters: Parameters | None = None,
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Run one statement, and return its column names and its rows."""
    if "\0" in sql or not _is_encodable(sql):
        raise InputError("the query holds a character that no database takes")
    values = None
    if parameters is not None:
        sql, values = _in_the_drivers_style(sql, parameters, database.sqlite)
    with database.snapshot() as tx:
        connection: Any = tx.connection.driver_connection
        try:
            if database.sqlite:
                cursor = _on_sqlite(connection, sql, values, max_seconds)
            else:
                cursor = _on_postgres(connection, sql, values, max_seconds)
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


def _in_the_drivers_style(
    sql: str, parameters: Parameters, is_sqlite: bool
) -> tuple[str, list[Any]]:
    """Return the query with the driver's own marks, and their values in order."""
    if isinstance(parameters, str) or not isinstance(parameters, Iterable):
        raise InputError("the parameters must be a list or a mapping")
    by_name: Mapping[str, Any] = parameters if isinstance(parameters, Mapping) else {}
    in_order = iter(()) if isinstance(parameters, Mapping) else iter(parameters)
    values = []

    def replaced(token: re.Match[str]) -> str:
        if token["mark"] is None:
            return token[0] if is_sqlite else token[0].replace("%", "%%")
        if token["name"] is None:
            value = next(in_order, _ABSENT)
        else:
            value = by_name.get(token["name"], _ABSENT)
        if value is _ABSENT:
            raise InputError(f"the query's {token['mark']} has no parameter")
        values.append(_checked_parameter(value))
        return "?" if is_sqlite else "%s"

    sql = _TOKEN.sub(replaced, sql)
    if next(in_order, _ABSENT) is not _ABSENT:
        raise InputError(f"there are more parameters than the {len(values)} that the query has")
    return sql, values


def _checked_parameter(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    is_too_large = isinstance(value, int) and abs(value) >= 2**63
    if is_too_large or not isinstance(value, str | int | float | None):
        raise InputError(f"a parameter must be a text or a number, not {value!r}")
    if isinstance(value, str) and not _is_encodable(value):
        raise InputError("a parameter holds a character that no database takes")
    return value


def _is_encodable(text: str) -> bool:
    """A lone surrogate is not, as in a file's name that Python could not decode."""
    return text == text.encode(errors="replace").decode()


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


def _on_postgres(connection: Any, sql: str, values: Any, max_seconds: float | None) -> Any:
    if max_seconds is not None:
        connection.execute(f"SET LOCAL statement_timeout = {round(1000 * max_seconds)}")
    # A prepared text cannot hold a second statement.
    return connection.execute(sql, values, prepare=True)


def _on_sqlite(
    connection: sqlite3.Connection, sql: str, values: Any, max_seconds: float | None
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
    return connection.execute(sql, values or ())
