"""tourq plus a method whose tasks sleep, raise or crash: `python -m tests.rigged worker`."""

import os
import signal
import sys
import time
from typing import Literal

import numpy as np

from tourq.cli import main
from tourq_scheduler.methods import METHODS, Method
from tourq_scheduler.planning.options import Options
from tourq_scheduler.planning.plan import COMPLETED, Batch, Plan, Stage
from tourq_solvers.model.solution import Solution
from tourq_workers.context import Outcome
from tourq_workers.kernels import compilation
from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.tasks import runs

RIGGED = (sys.executable, "-m", "tests.rigged")
PAIR = [[0, 1], [1, 0]]

Action = Literal["sleep", "error", "crash"]


class Misbehave(Task[EmptyReport]):
    kind = "rigged.misbehave"

    action: Action
    seconds: float


@runs(Misbehave)
def misbehave(context, task):
    if task.action == "error":
        raise RuntimeError(f"rigged to fail, near {os.environ.get('TOURQ_BROKER_URL')}")
    if task.action == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    deadline = time.monotonic() + task.seconds
    while (left := deadline - time.monotonic()) > 0 and not context.should_stop():
        time.sleep(min(left, 0.1))
    route = np.arange(context.problem.size) if context.number == 0 else None
    return Outcome(EmptyReport(), solution=Solution.of_route(route))


class RiggedOptions(Options):
    action: Action = "sleep"
    seconds: float = 0.0
    units: int = 1
    stages: int = 1
    side_units: int = 0
    side_seconds: float = 0.0


class RiggedPlan(Plan):
    options: RiggedOptions
    done: int = 0

    @classmethod
    def create(cls, problem, options):
        return cls(options=options)

    def task_types(self):
        return []  # There is nothing to compile.

    def next_stage(self, number, best):
        if number > self.options.stages:
            return COMPLETED
        task = Misbehave(action=self.options.action, seconds=self.options.seconds)
        return Stage([Batch(task, self.options.units)])

    def next_side_stage(self, number):
        if number > 1 or self.options.side_units == 0:
            return None
        task = Misbehave(action="sleep", seconds=self.options.side_seconds)
        return Stage([Batch(task, self.options.side_units)])

    def absorb(self, report):
        self.done += 1

    def stats(self):
        return {"done": self.done}


RIGGED_METHOD = Method(RiggedOptions, frozenset(), RiggedPlan.create, (RiggedPlan,))

if __name__ == "__main__":
    METHODS["rigged"] = RIGGED_METHOD
    compilation.all_variants = list  # Its tasks need no kernel, and loading all takes seconds.
    main()
