"""Deleting discarded files from the blob store, in a thread, so that no job waits for it."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tourq_storage import stores
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError

log = logging.getLogger("tourq.scheduler")

_SECONDS_BETWEEN_ROUNDS = 1.0


@contextmanager
def emptying_trash(database: Database) -> Iterator[None]:
    """Empty the trash every second while the block runs, and once more after it."""
    if database.store is None:
        yield
        return
    stopping = threading.Event()

    def keep_emptying() -> None:
        is_last_round = False
        while not is_last_round:
            is_last_round = stopping.wait(_SECONDS_BETWEEN_ROUNDS)
            try:
                stores.empty_trash(database)
            except ServiceError as error:
                log.warning("%s", error)

    thread = threading.Thread(target=keep_emptying, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
