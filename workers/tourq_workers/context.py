"""What a task is given, and what it gives back."""

import functools
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import for_search
from tourq_storage import blobs, clock, results
from tourq_storage.blobs import Blobs
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError
from tourq_storage.leases import Lease
from tourq_storage.results import Measurement
from tourq_storage.tracks import Track
from tourq_workers.messages.base import ReportType, stored_name

Value = TypeVar("Value")

_MAX_DERIVED_VALUES = 8
_MIN_SECONDS_TO_GO_ON = 0.02
_MIN_SECONDS_BETWEEN_SAMPLES = 0.005
_PAUSE_SHARE_OF_TASK_SO_FAR = 0.15


@dataclass
class Outcome(Generic[ReportType]):
    """A task's result, which is committed whole or not at all."""

    report: ReportType
    solution: Solution | None = None
    bound: float | None = None
    """A lower bound. An infinite one is not stored, so the report must say `infeasible`."""
    blobs: Blobs = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)
    least_rank: float = 0.0
    """A lower bound on `routes.rank`. It goes with a bound on the cost."""


class Instance:
    """A problem that a process has loaded, with an LRU cache of what tasks derive from it."""

    def __init__(self, problem: Spec) -> None:
        self.problem = for_search(problem)
        """The problem with its fixed legs and groups turned into penalties in the costs."""
        self._derived: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.RLock()

    def derived(self, make: Callable[..., Value], *arguments: Hashable) -> Value:
        """Return `make(problem, *arguments)`, which is computed once. Tasks must not change it."""
        return self.remembered((make, arguments), lambda: make(self.problem, *arguments))

    def remembered(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key not in self._derived:
                self._derived[key] = make()
                if len(self._derived) > _MAX_DERIVED_VALUES:
                    self._derived.popitem(last=False)
            self._derived.move_to_end(key)
            value: Value = self._derived[key]
        return value


class Context:
    """A task's view of its job. Everything but `should_stop` is the same on every attempt."""

    def __init__(
        self,
        database: Database,
        lease: Lease,
        instance: Instance,
        deadline: float,
        lease_lost: threading.Event,
    ) -> None:
        self.problem = instance.problem
        self.derived = instance.derived
        self.seed = lease.seed
        self.number = lease.number
        """The task's number in the whole job."""
        self.unit = lease.unit
        """The task's number in its batch."""
        self.bytes_read = 0
        self.cut_short = False
        self.earlier_routes: list[tuple[float, Array]] = []
        """What `found` was given, each with the time by `time.monotonic`."""
        self._began_at = self._sampled_at = time.monotonic()
        self._instance = instance
        self._database = database
        self._job_id = lease.job_id
        self._replans = lease.replans
        self._member = lease.member
        self._deadline = deadline
        self._lease_lost = lease_lost

    def should_stop(self) -> bool:
        """Say whether time is up or nobody wants the result. Ask this every few tens of ms."""
        self.cut_short = self.cut_short or self._lease_lost.is_set() or self._is_time_up()
        return self.cut_short

    def found(self, route: Array) -> None:
        """Note a feasible route on the way to the result. It serves only the job's history."""
        self.earlier_routes.append((time.monotonic(), route.copy()))

    def sample(self, best_route: Callable[[], Array | None]) -> None:
        """Note a search's best route now and then, however often this is called."""
        now = time.monotonic()
        pause = _PAUSE_SHARE_OF_TASK_SO_FAR * (now - self._began_at)
        if now - self._sampled_at >= max(pause, _MIN_SECONDS_BETWEEN_SAMPLES):
            self._sampled_at = now
            if (route := best_route()) is not None:
                self.found(route)

    def generator(self) -> np.random.Generator:
        """Return this task's own random stream. Tasks of the side track have none."""
        return np.random.default_rng((self.seed, self.number, 1))

    def stage_generator(self, stage: int, stream: int = 0) -> np.random.Generator:
        """Return one of a stage's random streams, which do not depend on the task's number."""
        return np.random.default_rng((self.seed, stage, 0, stream))

    def load(self, name: str) -> dict[str, Array]:
        """Return the arrays of a blob, which must be from an earlier stage."""
        return self.load_each([name])[0]

    def load_once(self, name: str, build: Callable[[dict[str, Array]], Value]) -> Value:
        """Return `build` of a blob's arrays. It is cached in this process, for later tasks."""
        key = self._job_id, self._replans, stored_name(self._member, name)
        return self._instance.remembered(key, lambda: build(self.load(name)))

    def load_each(self, names: Collection[str]) -> list[dict[str, Array]]:
        """Return these blobs, in order of name."""
        names = [stored_name(self._member, name) for name in names]
        return self._counted(blobs.get(self._database, self._job_id, names))

    def load_all(self, prefix: str) -> list[dict[str, Array]]:
        """Return all blobs with this prefix, in order of name."""
        prefix = stored_name(self._member, prefix)
        return self._counted(blobs.get_all(self._database, self._job_id, prefix))

    def incumbent_route(self) -> Array | None:
        return None if self.incumbent is None else self.incumbent.route

    @functools.cached_property
    def incumbent(self) -> Solution | None:
        """The job's best solution as it was when this stage began."""
        with self._database.read() as tx:
            return results.stage_incumbent(tx, self._job_id, Track.of(self.number))

    def _is_time_up(self) -> bool:
        """The deadline assumes that the job's clock has run throughout, so check that it has."""
        if time.monotonic() < self._deadline:
            return False
        seconds_left = 0.0
        with suppress(ServiceError), self._database.read() as tx:
            seconds_left = clock.seconds_left_now(tx, self._job_id)
        self._deadline = time.monotonic() + seconds_left
        return seconds_left < _MIN_SECONDS_TO_GO_ON

    def _counted(self, found: list[dict[str, Array]]) -> list[dict[str, Array]]:
        self.bytes_read += sum(array.nbytes for blob in found for array in blob.values())
        return found
