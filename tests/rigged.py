"""tourq plus a method whose tasks sleep, raise or crash: `python -m tests.rigged worker`."""

import os
import signal
import sys
import time
from typing import Literal

import numpy as np

from tourq.cli import main
from tourq_scheduler import methods
from tourq_scheduler.options import Options
from tourq_scheduler.plan import Batch, End, Plan, Stage
from tourq_workers import tasks
from tourq_workers.context import Outcome

RIGGED = (sys.executable, "-m", "tests.rigged")
PAIR = [[0, 1], [1, 0]]


class RiggedOptions(Options):
    action: Literal["sleep", "error", "crash"] = "sleep"
    seconds: float = 0.0
    units: int = 1
    stages: int = 1


class RiggedPlan(Plan):
    options: RiggedOptions
    done: int = 0

    @classmethod
    def create(cls, problem, options):
        return cls(options=options)

    def families(self):
        return []

    def next_stage(self, number, best):
        if number > self.options.stages:
            return End("completed")
        return Stage(
            [
                Batch(
                    f"rigged.{self.options.action}",
                    self.options.units,
                    {"seconds": self.options.seconds},
                )
            ]
        )

    def absorb(self, kind, output):
        self.done += 1

    def stats(self):
        return {"done": self.done}


def sleep(context, seconds):
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0 and not context.stopped():
        time.sleep(min(left, 0.1))
    return Outcome(route=np.arange(context.problem.size) if context.number == 0 else None)


def error(context, seconds):
    raise RuntimeError(f"rigged to fail, near {os.environ.get('TOURQ_BROKER_URL')}")


def crash(context, seconds):
    os.kill(os.getpid(), signal.SIGKILL)


def warm_up():
    pass


methods.METHODS["rigged"] = RiggedPlan
tasks.FAMILIES["rigged"] = __name__

if __name__ == "__main__":
    main()
