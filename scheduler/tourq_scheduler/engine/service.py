"""`tourq scheduler`: coordinates the cluster's jobs until it is told to stop."""

import functools
import logging
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from tourq_scheduler.engine import resumption
from tourq_scheduler.engine.cleaning import emptying_trash
from tourq_scheduler.engine.coordinator import IDLE_SECONDS, Coordinator, failing_only_the_job
from tourq_storage import queue, services, stores
from tourq_storage.database import Database, Row
from tourq_storage.errors import ServiceError
from tourq_storage.news import Listener
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL
from tourq_workers.cluster.broker import Broker
from tourq_workers.cluster.heartbeat import Heartbeat

log = logging.getLogger("tourq.scheduler")

_RETRY_SECONDS = 0.5
_SECONDS_BETWEEN_SURVEYS = 0.25
_BACKLOG_WITHOUT_PAUSE = 4
_PAUSE_SECONDS_PER_TASK = 0.003
_MAX_PAUSE_SECONDS = 0.04


def serve(database_url: str, broker_url: str, blob_url: str) -> None:
    """Schedule until SIGTERM or Ctrl-C. Once started, it outlasts any outage."""
    database = Database(database_url, ping_before_use=False, blob_url=blob_url)
    store = stores.register(database)
    broker = Broker(broker_url, store)
    with database.read():
        broker.check()
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    heartbeat = Heartbeat(database, Role.SCHEDULER, 0, store, lambda _: broker.trouble)
    heartbeat.start()
    log.info("scheduler %s is ready", heartbeat.name)
    with emptying_trash(database):
        _schedule(database, broker, store, stopping)
    heartbeat.join()


def _schedule(
    database: Database, broker: Broker, store: str | None, stopping: threading.Event
) -> None:
    active_jobs = functools.partial(queue.cluster_jobs, protocol=PROTOCOL, store=store)
    coordinator = Coordinator(database, active_jobs, broker.publish, store)
    listener = Listener(database)
    slots = 0
    next_survey = 0.0
    while not stopping.is_set():
        try:
            if time.monotonic() >= next_survey:
                with database.read() as tx:
                    alive = services.alive(tx)
                slots = services.usable_slots(alive, PROTOCOL, store)
                take_over_an_older_job(database, alive)
                if broker.trouble:
                    with suppress(ServiceError):  # The heartbeat reports it while it lasts.
                        broker.check()
                next_survey = time.monotonic() + _SECONDS_BETWEEN_SURVEYS
            # Without Redis no worker can be fed, but leases still run out and jobs still end.
            coordinator.step(0 if broker.trouble else slots)
            _pause(coordinator.backlog)
            listener.wait(IDLE_SECONDS)
        except ServiceError as error:
            log.warning("%s", error)
            time.sleep(_RETRY_SECONDS)


def take_over_an_older_job(database: Database, alive: Sequence[Row]) -> None:
    """Plan a job of an older protocol anew, unless services of that protocol can still finish it.

    It takes one job at a time, since each loads an instance while the other jobs wait.
    """
    with database.read() as tx:
        older_jobs = queue.jobs_of_older_protocols(tx, PROTOCOL, stores.own_id(database))
    for job in older_jobs:
        roles = {service.role for service in alive if service.protocol == job.protocol}
        if roles != set(Role):
            log.info("job %d: carrying on from protocol %d with a new plan", job.id, job.protocol)
            with failing_only_the_job(database, job.id):
                resumption.replan_if_older(database, job.id)
            return


def _pause(backlog: int) -> None:
    """Sleep while the workers have a backlog, so that one round handles more finished tasks."""
    spare_tasks = max(backlog - _BACKLOG_WITHOUT_PAUSE, 0)
    time.sleep(min(_PAUSE_SECONDS_PER_TASK * spare_tasks, _MAX_PAUSE_SECONDS))
