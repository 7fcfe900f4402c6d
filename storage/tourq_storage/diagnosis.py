"""What `tourq doctor` asks a database about itself."""

import sqlite3

import sqlalchemy as sa

from tourq_storage.database import Database


def description(database: Database) -> str:
    """Connect, without reading any table, and describe the server."""
    with database.explaining_errors(), database.engine.connect() as connection:
        if database.sqlite:
            return f"SQLite {sqlite3.sqlite_version}"
        version, encoding = (
            connection.scalar(sa.select(sa.func.current_setting(name)))
            for name in ("server_version", "server_encoding")
        )
        driver = connection.connection.driver_connection
        assert driver is not None
        tls = "with TLS" if driver.pgconn.ssl_in_use else "no TLS"
        return f"PostgreSQL {version}, {encoding}, {tls}"


def shares_sessions(database: Database) -> bool:
    """Say whether two open connections get one server process, as in pooling by transaction."""
    if database.sqlite:
        return False
    engine = database.engine
    process_ids: tuple[set[int], set[int]] = (set(), set())
    with database.explaining_errors(), engine.connect() as first, engine.connect() as second:
        for _ in range(2):
            for connection, seen in zip((first, second), process_ids, strict=True):
                seen.add(connection.execute(sa.select(sa.func.pg_backend_pid())).scalar_one())
                connection.rollback()
    return len(process_ids[0] | process_ids[1]) != 2 or process_ids[0] == process_ids[1]
