"""What runs in a process of a Celery worker's pool.

A child that is spawned and not forked, as on macOS, inherits nothing. It imports this module by its
name, and finds its settings in the Celery application.
"""

import functools
import time
from pathlib import Path
from typing import Any, NamedTuple

from celery import shared_task, signals

from tourq_storage import leases
from tourq_storage.database import Database
from tourq_storage.errors import DiskFullError, ServiceError
from tourq_workers import tasks
from tourq_workers.cluster import cache
from tourq_workers.cluster.broker import PROBE, TASK
from tourq_workers.cluster.health import Verdicts
from tourq_workers.folders import CacheFullError
from tourq_workers.kernels import compilation
from tourq_workers.messages.base import TASK_TYPES
from tourq_workers.runner import Runner

_MAX_MAPPED_INSTANCES = 4
_REST_SECONDS = 4.0
"""After giving a task back, a slot takes no message for this long, so another worker gets it."""

signals.setup_logging.connect(lambda **_: None, weak=False)  # Celery must leave logging as it is.


class Settings(NamedTuple):
    database_url: str
    blob_url: str
    store: str | None
    """The id that the blob store had when the worker started."""
    worker_name: str
    verdicts_file: Path


def load_everything() -> None:
    """Load all kernels and task functions. After a fork, the parent has done so already."""
    compilation.load_all(lambda _: None)
    for task_type in TASK_TYPES.values():
        tasks.function_of(task_type)


@signals.worker_process_init.connect
def _prepare_child(**_: Any) -> None:
    load_everything()


@functools.cache
def _runner_and_database(settings: Settings) -> tuple[Runner, Database]:
    """Connect on first use. Only children call this, so no connection ever crosses a fork."""
    database = Database(
        settings.database_url,
        ping_before_use=False,
        wait_for_disk=False,
        blob_url=settings.blob_url,
        shares_connection=True,
    )
    load = functools.lru_cache(_MAX_MAPPED_INSTANCES)(functools.partial(cache.fetch, database))
    on_outage = Verdicts(settings.verdicts_file).write
    return Runner(database, settings.worker_name, load, on_outage), database


@shared_task(name=TASK, bind=True)
def run(celery_task: Any, task_id: int) -> None:
    settings: Settings = celery_task.app.conf.tourq_settings
    runner, _ = _runner_and_database(settings)
    try:
        runner.run(task_id)
    except (CacheFullError, DiskFullError) as error:
        Verdicts(settings.verdicts_file).of_full_disk().write(str(error))
        time.sleep(_REST_SECONDS)


@shared_task(name=PROBE, bind=True)
def probe(celery_task: Any) -> None:
    """Check that this child can use the database, the store and the cache. Tell the parent."""
    settings: Settings = celery_task.app.conf.tourq_settings
    trouble = None
    try:
        _, database = _runner_and_database(settings)
        with database.statements() as tx:
            leases.check_access(tx)
        if database.store is not None and settings.store is not None:
            database.store.check(settings.store)
        cache.check_room()
    except CacheFullError as error:
        Verdicts(settings.verdicts_file).of_full_disk().write(str(error))
    except Exception as error:
        trouble = str(error) if isinstance(error, ServiceError) else repr(error)
    Verdicts(settings.verdicts_file).write(trouble)
