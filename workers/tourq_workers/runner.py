"""The life of a task on a worker: claim, run while renewing the lease, commit."""

import functools
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from tourq_storage import leases, stores
from tourq_storage.database import Database
from tourq_storage.errors import DiskFullError, ServiceError, UnknownJobError
from tourq_storage.leases import Lease
from tourq_workers import PROTOCOL, settings, tasks
from tourq_workers.commit import Committer, checked
from tourq_workers.context import Context, Instance
from tourq_workers.folders import CacheFullError
from tourq_workers.messages.base import read_task

Value = TypeVar("Value")

log = logging.getLogger("tourq.worker")

_LOOK_SECONDS = 0.1
_LATE_RENEWAL_SECONDS = 0.25
"""Past its deadline a task renews this often, since only a renewal advances its job's clock."""
_OUTAGE_SECONDS = 30.0
"""How long a worker keeps retrying while the database or the blob store is unreachable."""


@dataclass
class _Hold:
    lease_lost: threading.Event
    deadline: float
    renewed_at: float


class Runner:
    """A runner of tasks by id. Any number of threads may share one."""

    def __init__(
        self,
        database: Database,
        name: str,
        load_instance: Callable[[str], Instance],
        on_outage: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._on_outage = on_outage
        self._database = database
        self._name = name
        self._load_instance = load_instance
        self._committer = Committer(database)
        self._lease_seconds = settings.lease_seconds()
        self._renewal_seconds = min(1.0, self._lease_seconds / 4)
        self._held: dict[Lease, _Hold] = {}
        self._renewer: threading.Thread | None = None
        self._lock = threading.Lock()

    def run(self, task_id: int) -> None:
        """Run the task if it can be claimed. The scheduler requeues one that is not finished.

        If a disk is full, the task is given back and the error is raised.
        """
        try:
            lease = _retry_in_outage(lambda: self._claim(task_id))
            if lease is not None:
                self._hold(lease)
        except UnknownJobError:
            log.debug("task %d: its job was deleted", task_id)
        except DiskFullError:
            raise
        except ServiceError as error:
            log.warning("task %d: %s", task_id, error)

    def interrupt(self) -> None:
        """Make the running tasks return, and drop their results."""
        for hold in list(self._held.values()):
            hold.lease_lost.set()

    def _claim(self, task_id: int) -> Lease | None:
        try:
            store = stores.own_id(self._database)
            with self._database.statements() as tx:
                return leases.claim(tx, task_id, self._name, PROTOCOL, self._lease_seconds, store)
        except ServiceError as error:
            self._on_outage(str(error))
            raise

    def _hold(self, lease: Lease) -> None:
        now = time.monotonic()
        deadline = math.inf if lease.seconds_left is None else now + lease.seconds_left
        hold = _Hold(threading.Event(), deadline, renewed_at=now)
        with self._lock:
            self._held[lease] = hold
            if self._renewer is None:
                self._renewer = threading.Thread(target=self._renew, daemon=True)
                self._renewer.start()
        try:
            self._work(lease, deadline, hold.lease_lost)
        except (CacheFullError, DiskFullError) as error:
            with suppress(ServiceError), self._database.write() as tx:
                leases.give_back(tx, lease, str(error))
            raise
        except Exception as error:
            # A task whose job has ended or is deleted finds its data gone. That is no failure.
            fail = functools.partial(self._fail, lease, error)
            if not hold.lease_lost.is_set() and _retry_in_outage(fail, hold.lease_lost):
                task = (lease.number, lease.kind, lease.job_id)
                log.exception("task %d (%s) of job %d failed", *task)
        finally:
            del self._held[lease]

    def _fail(self, lease: Lease, error: Exception) -> bool:
        with self._database.write() as tx:
            return leases.fail(tx, lease, error)

    def _renew(self) -> None:
        """Renew the held leases until there are none. Tell a task to stop if its lease is lost."""
        while True:
            time.sleep(min(_LOOK_SECONDS, self._renewal_seconds))
            with self._lock:
                if not (held := self._held.copy()):
                    self._renewer = None
                    return
            for lease, hold in held.items():
                if time.monotonic() < self._next_renewal(hold):
                    continue
                hold.renewed_at = time.monotonic()
                with suppress(ServiceError), self._database.statements() as tx:
                    if not leases.renew(tx, lease, self._lease_seconds):
                        hold.lease_lost.set()

    def _next_renewal(self, hold: _Hold) -> float:
        after_deadline = max(hold.deadline, hold.renewed_at) + _LATE_RENEWAL_SECONDS
        return min(hold.renewed_at + self._renewal_seconds, after_deadline)

    def _work(self, lease: Lease, deadline: float, lease_lost: threading.Event) -> None:
        task = read_task(lease.kind, lease.params)
        instance = _retry_in_outage(lambda: self._load_instance(lease.instance), lease_lost)
        context = Context(self._database, lease, instance, deadline, lease_lost)
        outcome = _retry_in_outage(lambda: tasks.run(context, task), lease_lost)
        if lease_lost.is_set():
            return
        tour = checked(context.problem, outcome.solution, lease.max_cost)
        _retry_in_outage(lambda: self._committer.commit(lease, context, outcome, tour), lease_lost)


def _retry_in_outage(
    action: Callable[[], Value], lease_lost: threading.Event | None = None
) -> Value:
    """Repeat an action that is safe to repeat until the database and the store are back."""
    give_up = math.inf
    pause = 0.01
    while True:
        try:
            return action()
        except DiskFullError:
            raise
        except ServiceError:
            give_up = min(give_up, time.monotonic() + _OUTAGE_SECONDS)
            if time.monotonic() > give_up or (lease_lost and lease_lost.is_set()):
                raise
        time.sleep(pause)
        pause = min(2 * pause, 1.0)
