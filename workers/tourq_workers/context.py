"""What a task is given, and what it gives back."""

import functools
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import for_search
from tourq_storage import blobs, results
from tourq_storage.database import Database
from tourq_storage.leases import Lease
from tourq_storage.results import Measurement
from tourq_workers.messages.base import ReportType, stored_name

Value = TypeVar("Value")
Blobs: TypeAlias = dict[str, Mapping[str, Array]]

_MAX_DERIVED_VALUES = 8


@dataclass
class Outcome(Generic[ReportType]):
    """A task's result is committed whole or not at all."""

    report: ReportType
    solution: Solution | None = None
    bound: float | None = None
    """No route costs less. An infinite bound is not stored: the report tells the plan of it."""
    blobs: Blobs = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)


class Instance:
    """This holds a problem in a process, with the last few things that tasks derived from it."""

    def __init__(self, problem: Spec) -> None:
        self.problem = for_search(problem)
        """Any ties of the stated problem are part of this one's costs."""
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
    """A task sees its job through this. All but `should_stop` is the same on every attempt."""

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
        """Tasks are numbered through the whole job."""
        self.unit = lease.unit
        """Tasks are also numbered within their batch."""
        self.bytes_read = 0
        self.cut_short = False
        self._instance = instance
        self._database = database
        self._job_id = lease.job_id
        self._member = lease.member
        self._deadline = deadline
        self._lease_lost = lease_lost

    def should_stop(self) -> bool:
        """Say whether time is up or nobody wants the result. Ask this every few tens of ms."""
        self.cut_short = self._lease_lost.is_set() or time.monotonic() >= self._deadline
        return self.cut_short

    def generator(self) -> np.random.Generator:
        """Return this task's own random stream. Tasks of the side track have none."""
        return np.random.default_rng((self.seed, self.number, 1))

    def stage_generator(self, stage: int) -> np.random.Generator:
        """Return a random stream that is the same in all tasks of a stage."""
        return np.random.default_rng((self.seed, stage))

    def load(self, name: str) -> dict[str, Array]:
        """Return the arrays of a blob, which must be from an earlier stage."""
        return self.load_each([name])[0]

    def load_once(self, name: str, build: Callable[[dict[str, Array]], Value]) -> Value:
        """Return what is built from a blob that many tasks read, which this process keeps."""
        key = self._job_id, stored_name(self._member, name)
        return self._instance.remembered(key, lambda: build(self.load(name)))

    def load_each(self, names: Collection[str]) -> list[dict[str, Array]]:
        """Return these blobs, in order of name."""
        names = [stored_name(self._member, name) for name in names]
        with self._database.read() as tx:
            return self._counted(blobs.get(tx, self._job_id, names))

    def load_all(self, prefix: str) -> list[dict[str, Array]]:
        """Return the blobs whose names begin so, if there are any, in order of name."""
        with self._database.read() as tx:
            return self._counted(blobs.get_all(tx, self._job_id, stored_name(self._member, prefix)))

    def incumbent(self) -> Solution | None:
        """Return the job's best solution as it was when this stage began."""
        return self._stage_solution

    def incumbent_route(self) -> Array | None:
        """Do the same for a problem with one route."""
        incumbent = self.incumbent()
        return None if incumbent is None else incumbent.route

    @functools.cached_property
    def _stage_solution(self) -> Solution | None:
        with self._database.read() as tx:
            return results.stage_solution(tx, self._job_id)

    def _counted(self, found: list[dict[str, Array]]) -> list[dict[str, Array]]:
        self.bytes_read += sum(array.nbytes for blob in found for array in blob.values())
        return found
