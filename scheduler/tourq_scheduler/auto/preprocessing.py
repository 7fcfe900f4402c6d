"""The first stage of a search for a plain tour, which leaves a tour, a bound and the graph."""

from typing import Any

from tourq_scheduler.planning.plan import Batch, Stage
from tourq_workers.messages.base import Task
from tourq_workers.messages.bounds import FirstBound
from tourq_workers.messages.preprocessing import FirstTour, SolveAssignment, StopgapTour
from tourq_workers.messages.uncompiled import QuickRoute


def stage(symmetric: bool, is_long: bool) -> Stage:
    """Its tasks return soon after the time limit, with more than the sketch has to offer."""
    tasks: list[Task[Any]] = [QuickRoute()]
    if symmetric:
        tasks += [FirstTour(surveys=is_long), FirstBound()]
    elif is_long:
        tasks += [SolveAssignment(surveys=True), StopgapTour()]
    else:
        tasks += [SolveAssignment()]
    return Stage([Batch(task) for task in tasks], must_finish=True)
