"""Large values are sent to PostgreSQL before the transaction that stores them.

A statement that is still arriving counts towards the idle timeout, and its transaction would hold
locks meanwhile. So the value waits in the table `uploads`, and the transaction only copies it.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa

from tourq_storage.database import NOW, Database, Transaction
from tourq_storage.errors import ServiceError
from tourq_storage.schema import uploads

MAX_BYTES_IN_TRANSACTION = 200_000
"""Even a link of 1 Mbit/s carries this much well within the idle limit."""
ABANDONED_SECONDS = 6 * 3600


class Uploads:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.keys: list[str] = []

    def ahead(self, value: bytes | str) -> Any:
        """Upload a large value now, and return a subquery for it. Return a small one as it is."""
        if self._database.sqlite or len(value) <= MAX_BYTES_IN_TRANSACTION:
            return value
        column = uploads.c.text if isinstance(value, str) else uploads.c.data
        self.keys.append(key := uuid.uuid4().hex)
        with self._database.statements() as connection:
            connection.execute(uploads.insert().values(key=key, sent_at=NOW), {column.name: value})
        return sa.select(column).where(uploads.c.key == key).scalar_subquery()


@contextmanager
def uploading(database: Database) -> Iterator[Uploads]:
    """Keep the values that are sent ahead until this block ends."""
    sent = Uploads(database)
    try:
        yield sent
    finally:
        if sent.keys:
            with suppress(ServiceError), database.statements() as connection:
                connection.execute(uploads.delete().where(uploads.c.key.in_(sent.keys)))


def store(tx: Transaction, statement: sa.Insert | sa.Update, values: dict[str, Any]) -> None:
    """Run the statement with these values, some of which may have been sent ahead."""
    sent = {name: value for name, value in values.items() if isinstance(value, sa.ScalarSelect)}
    at_hand = {name: value for name, value in values.items() if name not in sent}
    tx.execute(statement.values(sent) if sent else statement, at_hand)


def delete_abandoned(tx: Transaction) -> None:
    tx.execute(uploads.delete().where(uploads.c.sent_at < NOW - ABANDONED_SECONDS))
