"""What a task is given, and what it gives back."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.problem import Problem
from tourq_storage import blobs, results
from tourq_storage.database import Database
from tourq_storage.leases import Lease
from tourq_storage.results import Measurement

Value = TypeVar("Value")

_DERIVED_KEPT = 8


@dataclass
class Outcome:
    """A task's result, which is committed whole or not at all."""

    output: dict[str, Any] = field(default_factory=dict)
    """Small JSON data for the plan."""
    route: Array | None = None
    bound: float | None = None
    blobs: dict[str, Mapping[str, Array]] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)


class Instance:
    """A problem in this process, with the last few things that tasks derived from it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._derived: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def derived(self, make: Callable[..., Value], *arguments: Hashable) -> Value:
        """`make(problem, *arguments)`, computed once. Tasks must not change it."""
        key = (make, arguments)
        with self._lock:
            if key not in self._derived:
                self._derived[key] = make(self.problem, *arguments)
                if len(self._derived) > _DERIVED_KEPT:
                    self._derived.popitem(last=False)
            self._derived.move_to_end(key)
            value: Value = self._derived[key]
        return value


class Context:
    """A task's view of its job. All of it but `stopped` is the same on every attempt."""

    def __init__(
        self,
        database: Database,
        lease: Lease,
        instance: Instance,
        deadline: float,
        lost: threading.Event,
    ) -> None:
        self.problem = instance.problem
        self.derived = instance.derived
        self.seed, self.number, self.unit = lease.seed, lease.number, lease.unit
        self.bytes_read = 0
        self.cut_short = False
        self._database, self._job_id = database, lease.job_id
        self._deadline, self._lost = deadline, lost

    def stopped(self) -> bool:
        """Whether to return now: time is up, or nobody wants the result. Ask every few 10 ms."""
        self.cut_short = self._lost.is_set() or time.monotonic() >= self._deadline
        return self.cut_short

    def generator(self) -> np.random.Generator:
        """This task's random stream."""
        return np.random.default_rng((self.seed, self.number, 1))

    def load(self, prefix: str) -> list[dict[str, Array]]:
        """The blobs whose names begin so. They must all be from earlier stages."""
        with self._database.read() as tx:
            found = blobs.get(tx, self._job_id, prefix)
        self.bytes_read += sum(array.nbytes for blob in found for array in blob.values())
        return found

    def incumbent(self) -> Array | None:
        """The job's best route when this stage began."""
        with self._database.read() as tx:
            return results.stage_route(tx, self._job_id)
