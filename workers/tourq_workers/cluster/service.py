"""`tourq worker`: a Celery worker whose one task runs a tourq task by id."""

import logging
import tempfile
from pathlib import Path

from celery import signals
from kombu import Queue

from tourq_storage.database import Database
from tourq_storage.statuses import Role
from tourq_workers import settings
from tourq_workers.cluster import pool_child
from tourq_workers.cluster.broker import QUEUE, Broker, probe_queue
from tourq_workers.cluster.health import Health, Verdicts
from tourq_workers.cluster.heartbeat import Heartbeat
from tourq_workers.kernels import compilation

log = logging.getLogger("tourq.worker")

_CHILD_START_SECONDS = 300
"""A spawned child has to load the kernels before it answers."""


def serve(database_url: str, broker_url: str, concurrency: int | None = None) -> int:
    """Work until SIGTERM or Ctrl-C, then finish the running tasks and return the exit status."""
    slots = concurrency or settings.cores()
    database = Database(database_url)
    broker = Broker(broker_url)
    with database.read():
        broker.check()
    database.close()
    broker.close()
    compilation.load_all(log.info)
    pool_child.load_everything()  # Load before forking, so that the children inherit it all.

    name = settings.process_name()
    with tempfile.TemporaryDirectory(prefix="tourq-worker-", ignore_cleanup_errors=True) as folder:
        verdicts_file = Path(folder, "verdict")
        broker.app.conf.update(
            imports=[pool_child.__name__],
            task_queues=[Queue(QUEUE), probe_queue(name)],
            worker_proc_alive_timeout=_CHILD_START_SECONDS,
            tourq_settings=pool_child.Settings(database_url, name, verdicts_file),
        )
        health = Health(broker_url, name, Verdicts(verdicts_file))
        return _work(broker, Heartbeat(database, Role.WORKER, slots, health.trouble), health, slots)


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
