"""The life of a task on a worker: claim, run while renewing the lease, commit."""

import functools
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from tourq_storage import leases, stores
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_storage.leases import Lease
from tourq_workers import PROTOCOL, settings, tasks
from tourq_workers.commit import Committer, checked
from tourq_workers.context import Context, Instance
from tourq_workers.messages.base import read_task

Value = TypeVar("Value")

log = logging.getLogger("tourq.worker")

_GRACE_IN_RENEWALS = 1.2
_OUTAGE_SECONDS = 30.0
"""How long a worker keeps retrying while the database or the blob store is unreachable."""


class _Hold(NamedTuple):
    lease_lost: threading.Event
    first_renewal: float
    """Most tasks end before this time, and so need none."""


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
        """Run the task if it can be claimed. The scheduler requeues one that is not finished."""
        try:
            lease = _retry_in_outage(lambda: self._claim(task_id))
            if lease is not None:
                self._hold(lease)
        except UnknownJobError:
            log.info("task %d: its job was deleted", task_id)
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
        lease_lost = threading.Event()
        with self._lock:
            self._held[lease] = _Hold(
                lease_lost, time.monotonic() + _GRACE_IN_RENEWALS * self._renewal_seconds
            )
            if self._renewer is None:
                self._renewer = threading.Thread(target=self._renew, daemon=True)
                self._renewer.start()
        try:
            self._work(lease, lease_lost)
        except Exception as error:
            if lease_lost.is_set():
                return
            log.exception("task %d (%s) of job %d failed", lease.number, lease.kind, lease.job_id)
            _retry_in_outage(functools.partial(self._fail, lease, error), lease_lost)
        finally:
            del self._held[lease]

    def _fail(self, lease: Lease, error: Exception) -> None:
        with self._database.write() as tx:
            leases.fail(tx, lease, error)

    def _renew(self) -> None:
        """Renew the held leases until there are none. Tell a task to stop if its lease is lost."""
        while True:
            time.sleep(self._renewal_seconds)
            with self._lock:
                if not (held := self._held.copy()):
                    self._renewer = None
                    return
            for lease, (lease_lost, first_renewal) in held.items():
                if time.monotonic() < first_renewal:
                    continue
                with suppress(ServiceError), self._database.statements() as tx:
                    if not leases.renew(tx, lease, self._lease_seconds):
                        lease_lost.set()

    def _work(self, lease: Lease, lease_lost: threading.Event) -> None:
        deadline = math.inf
        if lease.seconds_left is not None:
            deadline = time.monotonic() + lease.seconds_left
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
        except ServiceError:
            give_up = min(give_up, time.monotonic() + _OUTAGE_SECONDS)
            if time.monotonic() > give_up or (lease_lost and lease_lost.is_set()):
                raise
        time.sleep(pause)
        pause = min(2 * pause, 1.0)
