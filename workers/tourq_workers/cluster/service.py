"""`tourq worker`: a Celery worker whose one task runs a tourq task by id."""

import gc
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from celery import signals
from kombu import Queue

from tourq_storage import stores
from tourq_storage.database import Database
from tourq_storage.statuses import Role
from tourq_workers import settings
from tourq_workers.cluster import pool_child
from tourq_workers.cluster.broker import Broker, probe_queue, task_queue
from tourq_workers.cluster.health import Health, Verdicts
from tourq_workers.cluster.heartbeat import Heartbeat
from tourq_workers.kernels import compilation

log = logging.getLogger("tourq.worker")

_CHILD_START_SECONDS = 300
"""A spawned child has to load the kernels before it answers."""


def serve(database_url: str, broker_url: str, blob_url: str, concurrency: int | None = None) -> int:
    """Work until SIGTERM or Ctrl-C, then finish the running tasks and return the exit status."""
    slots = concurrency or settings.cores()
    database = Database(database_url, ping_before_use=False, wait_for_disk=False)
    broker = Broker(broker_url)
    with database.read():
        broker.check()
    database.close()
    broker.close()
    store = None
    if blob_url:  # This process goes on to fork, so it must not use the store itself.
        with ProcessPoolExecutor(1) as helper:
            store = helper.submit(_register_store, database_url, blob_url).result()
    compilation.load_all(log.info)
    pool_child.load_everything()  # Load before forking, so that the children inherit it all.
    gc.freeze()  # Otherwise each child's collector would walk, and so copy, all those objects.

    name = settings.process_name()
    with tempfile.TemporaryDirectory(prefix="tourq-worker-", ignore_cleanup_errors=True) as folder:
        verdicts_file = Path(folder, "verdict")
        broker.app.conf.update(
            imports=[pool_child.__name__],
            task_queues=[*map(Queue, {task_queue(None), task_queue(store)}), probe_queue(name)],
            worker_proc_alive_timeout=_CHILD_START_SECONDS,
            tourq_settings=pool_child.Settings(database_url, blob_url, store, name, verdicts_file),
        )
        health = Health(broker_url, name, store, Verdicts(verdicts_file))
        heartbeat = Heartbeat(database, Role.WORKER, slots, store, health.trouble)
        return _work(broker, heartbeat, health, slots)


def _register_store(database_url: str, blob_url: str) -> str | None:
    return stores.register(Database(database_url, blob_url=blob_url))


def _work(broker: Broker, heartbeat: Heartbeat, health: Health, slots: int) -> int:
    def on_ready(**_: object) -> None:
        health.start()
        heartbeat.start(after=health.wait_for_first_verdict)
        log.info("worker %s is ready with %d slots", heartbeat.name, slots)

    def on_shutdown(**_: object) -> None:
        health.stop()
        heartbeat.stop()

    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(on_shutdown, weak=False)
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
        health.stop()
        heartbeat.join()
    return int(worker.exitcode or 0)
