"""What `auto` does with time windows: a narrow beam, and then wider ones beside a search."""

import math
from typing import Any, Self

import numpy as np

from tourq_scheduler.auto.search_and_beam import SearchAndBeam
from tourq_scheduler.exact.beam import Beam
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import seconds_for_a_first_bound
from tourq_scheduler.planning.plan import (
    EXHAUSTED,
    INFEASIBLE,
    Batch,
    Best,
    End,
    Plan,
    Stage,
    side_by_side,
)
from tourq_scheduler.searches.annealing import Annealing
from tourq_solvers.constraints.windows import narrowing
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.features import PLAIN_FEATURES, Feature
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import MAX_CLUSTERS_FOR_SIMPLEX, allows_walk_bound
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.bounds import BoundReport
from tourq_workers.messages.clustered import FirstRoute
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnWalks
from tourq_workers.messages.timed import BoundOnArrivals, FitPlainTour
from tourq_workers.messages.uncompiled import QuickRoute

_FIRST_BEAM_VALUES = 400_000
"""The first pass keeps this many values in all its layers. That proves most narrow windows."""
_USUAL_CHOICES = 25
"""It keeps fewer where more clusters than this can take a position, since a state tries each."""
_WORK_OF_A_LABEL = 2
_MAX_FRUITLESS_PASSES = 5
_MIN_STOPS_FOR_PLAIN_TOUR = 100
_MIN_SHARE_OF_LOOSE_WINDOWS = 0.8


class TimedPlan(Plan):
    main: SearchAndBeam
    seconds_for_extras: float
    has_cluster_bound: bool
    has_walk_bound: bool
    is_loose: bool
    """Few windows bind, so the best tour without any is a good start, and a beam is of no use."""
    is_searching: bool = False
    infeasible: bool = False

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        is_loose = _is_loose(problem)
        beam = None
        relaxed = None
        if problem.size <= narrowing.MAX_NODES:
            relaxed = narrowing.narrowed(problem, TimeWindows.of(problem)).problem
            beam = None if is_loose else _beam(relaxed, options)
        main = SearchAndBeam(
            search=Annealing.create(problem.stops, options),
            beam=beam,
            uses_whole_limit=options.uses_whole_limit,
            max_fruitless_passes=_MAX_FRUITLESS_PASSES,
        )
        return cls(
            main=main,
            seconds_for_extras=seconds_for_a_first_bound(options.time_limit),
            has_cluster_bound=relaxed is not None and 2 < problem.stops <= MAX_CLUSTERS_FOR_SIMPLEX,
            has_walk_bound=relaxed is not None and allows_walk_bound(relaxed),
            is_loose=is_loose,
        )

    def task_types(self) -> list[TaskType]:
        """The first pass may well end the job, so the bounds are not compiled before their turn."""
        task_types: list[TaskType] = [QuickRoute, FirstRoute, BoundOnArrivals]
        task_types += self.main.task_types()
        if self.is_searching:
            task_types += [BoundOnClusters, BoundOnWalks]
        return task_types + ([FitPlainTour] if self.is_loose else [])

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.infeasible:
            return INFEASIBLE
        if number == 1:
            return Stage([Batch(QuickRoute()), Batch(FirstRoute()), Batch(BoundOnArrivals())])
        if self.is_searching:
            return self.main.next_stage(number, best)
        beam = self.main.beam
        if beam is not None:
            step = beam.next_stage(number, best, max_passes=1)
            if isinstance(step, Stage) or step == EXHAUSTED:
                return step
            beam.wants_walk_bound = self.has_walk_bound
        self.is_searching = True
        return side_by_side(self._extras(), self.main.search.next_stage(number, best))

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.infeasible = True
        self.main.absorb(report)

    def lower_bound(self) -> float | None:
        return self.main.lower_bound()

    def stats(self) -> dict[str, Any]:
        stats = self.main.stats()
        if self.main.beam is not None:
            stats["dp"] = self.main.beam.program.stats()
        return stats

    def _extras(self) -> Stage:
        batches = []
        if self.is_loose:
            batches.append(Batch(FitPlainTour(work_seconds=self.seconds_for_extras)))
        if self.has_cluster_bound:
            batches.append(Batch(BoundOnClusters(work_seconds=self.seconds_for_extras)))
        return Stage(batches)


def _beam(relaxed: Spec, options: AutoOptions) -> Beam | None:
    program = DpPlan.of_any_size(relaxed, options)
    program.states_per_shard = math.ceil(program.states_per_shard / _WORK_OF_A_LABEL)
    choices = float(np.mean(relaxed.order.latest - relaxed.order.earliest + 1))
    values = int(_FIRST_BEAM_VALUES * min(1, _USUAL_CHOICES / choices))
    return Beam.within_limit(program, values, options.time_limit)


def _is_loose(problem: Spec) -> bool:
    """Say whether the problem is plain but for its windows, nearly all of which share a moment."""
    timing = TimeWindows.of(problem)
    is_plain = problem.features - PLAIN_FEATURES == {Feature.TIME_WINDOWS}
    if not is_plain or problem.stated is not problem or problem.stops < _MIN_STOPS_FOR_PLAIN_TOUR:
        return False
    opened = np.arange(1, problem.size + 1)
    closed = np.searchsorted(np.sort(timing.latest), np.sort(timing.earliest))
    return bool((opened - closed).max() >= _MIN_SHARE_OF_LOOSE_WINDOWS * problem.size)
