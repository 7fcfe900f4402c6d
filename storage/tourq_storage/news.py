"""Wakes the scheduler when a job has news, by PostgreSQL's LISTEN and NOTIFY.

A notice only saves time: the scheduler also looks by itself several times a second.
"""

import time
from typing import Any

import sqlalchemy as sa

from tourq_storage.database import Database, Transaction
from tourq_storage.errors import ServiceError

_POLL_SECONDS = 0.02

NOTICE = sa.func.pg_notify(sa.literal_column("'tourq'"), sa.literal_column("''"))
"""On a hot path, a statement can return this in place of a call to `announce`."""


def announce(tx: Transaction) -> None:
    """Wake the schedulers when this transaction commits."""
    if tx.dialect.name == "postgresql":
        tx.execute(sa.select(NOTICE))


class Listener:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Any = None

    def wait(self, seconds: float) -> None:
        """Return at the next notice, or after `seconds`."""
        if self._database.sqlite:
            time.sleep(min(seconds, _POLL_SECONDS))
            return
        try:
            with self._database.explaining_errors():
                if self._connection is None:
                    self._listen()
                elif list(self._connection.notifies(timeout=seconds, stop_after=1)):
                    list(self._connection.notifies(timeout=0))
        except ServiceError:
            self.close()
            raise

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _listen(self) -> None:
        pooled = self._database.engine.raw_connection()
        self._connection = pooled.driver_connection
        pooled.detach()
        self._connection.autocommit = True
        self._connection.execute("LISTEN tourq")
