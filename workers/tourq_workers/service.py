"""`tourq worker`: a Celery worker whose one task runs a tourq task by id."""

import functools
import logging

from celery import signals

from tourq_storage.database import Database
from tourq_storage.statuses import Role
from tourq_workers import cache, compilation, settings, tasks
from tourq_workers.broker import TASK, Broker
from tourq_workers.heartbeat import Heartbeat
from tourq_workers.messages.base import TASK_TYPES
from tourq_workers.runner import Runner

log = logging.getLogger("tourq.worker")

_MAX_MAPPED_INSTANCES = 4


def serve(database_url: str, broker_url: str, concurrency: int | None = None) -> int:
    """Work until SIGTERM or Ctrl-C, then finish the running tasks and return the exit status."""
    slots = concurrency or settings.cores()
    parents_database = Database(database_url)
    broker = Broker(broker_url)
    with parents_database.read():
        broker.check()
    parents_database.close()
    broker.close()
    # This precedes the fork, so that the children inherit the kernels and the modules.
    compilation.load_all(log.info)
    for task_type in TASK_TYPES.values():
        tasks.function_of(task_type)

    # The parent never opens this database, so no child inherits a connection of it.
    database = Database(database_url, ping_before_use=False, wait_for_disk=False)
    load = functools.lru_cache(_MAX_MAPPED_INSTANCES)(functools.partial(cache.fetch, database))
    heartbeat = Heartbeat(parents_database, Role.WORKER, slots)
    runner = Runner(database, heartbeat.name, load)

    @broker.app.task(name=TASK)
    def run(task_id: int) -> None:
        runner.run(task_id)

    def on_ready(**_: object) -> None:
        heartbeat.start()
        log.info("worker %s is ready with %d slots", heartbeat.name, slots)

    signals.setup_logging.connect(lambda **_: None, weak=False)  # keep the caller's logging
    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: heartbeat.stop(), weak=False)
    worker = broker.app.Worker(
        concurrency=slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    try:
        worker.start()
    finally:
        heartbeat.join()
    return int(worker.exitcode or 0)
