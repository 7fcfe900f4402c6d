"""`tourq scheduler`: coordinates the cluster's jobs until it is told to stop."""

import logging
import signal
import threading
import time

from tourq_scheduler.coordinator import IDLE_SECONDS, Coordinator
from tourq_solvers.errors import ServiceError
from tourq_storage import queue, services
from tourq_storage.database import Database
from tourq_storage.news import Listener
from tourq_workers import PROTOCOL
from tourq_workers.broker import Broker
from tourq_workers.heartbeat import Heartbeat

log = logging.getLogger("tourq.scheduler")

_RETRY_SECONDS = 0.5
_QUICK_TASKS = 4
_PAUSE_A_TASK = 0.003
_LONGEST_PAUSE = 0.04
_CENSUS_SECONDS = 0.25


def serve(database_url: str, broker_url: str) -> None:
    """Schedule until SIGTERM or Ctrl-C. Once started, it outlasts any outage."""
    database, broker = Database(database_url, patient=True), Broker(broker_url)
    with database.read():
        broker.check()
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    coordinator = Coordinator(database, lambda tx: queue.cluster_jobs(tx, PROTOCOL), broker.publish)
    listener, heartbeat = Listener(database), Heartbeat(database, "scheduler")
    heartbeat.start()
    log.info("scheduler %s is ready", heartbeat.name)
    slots, next_census = 0, 0.0
    while not stopping.is_set():
        try:
            if time.monotonic() >= next_census:
                slots, next_census = _slots(database), time.monotonic() + _CENSUS_SECONDS
            coordinator.step(slots)
            # While the workers have enough to go on with, let news pile up for one larger round.
            time.sleep(
                min(_PAUSE_A_TASK * max(coordinator.backlog - _QUICK_TASKS, 0), _LONGEST_PAUSE)
            )
            listener.wait(IDLE_SECONDS)
        except ServiceError as error:
            log.warning("%s", error)
            time.sleep(_RETRY_SECONDS)
    heartbeat.join()


def _slots(database: Database) -> int:
    with database.read() as tx:
        return sum(service.slots for service in services.alive(tx) if service.protocol == PROTOCOL)
