"""The search for routes with clusters, precedence or time windows: annealing runs on islands."""

from typing import Any, Self

from tourq_scheduler.planning.member import Member, SingleTask
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import max_rounds_without_improvement
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Stage, Standing
from tourq_workers import throughput
from tourq_workers.messages.base import TaskType
from tourq_workers.messages.clustered import Anneal, trajectory_blobs
from tourq_workers.messages.timed import FitPlainTour

_DEFAULT_ISLANDS = 4
_TASK_SECONDS = 0.25
_MAX_TASK_SHARE_OF_LIMIT = 1 / 20
_MAX_RUN_SHARE_OF_LIMIT = 1 / 10
_MAX_STOPS_FOR_FRESH_RUNS = 400
"""On a longer route, a run from a random start would not catch up with the incumbent."""


class Annealing(Member):
    """In a round, each island does one annealing run, in parts of one stage each.

    Runs double in length each round. Half start from a random route, and half reheat the incumbent.
    """

    name = "annealing"
    is_search = True

    stops: int
    time_limit: float
    uses_whole_limit: bool
    islands: int
    work_per_task: float
    rounds: int = 0
    next_part: int = 0
    rounds_without_improvement: int = 0
    """Under a limit from the user, only rounds of full length count."""
    cost_before_round: float | None = None

    @classmethod
    def create(cls, stops: int, options: AutoOptions) -> Self:
        seconds = min(_TASK_SECONDS, options.time_limit * _MAX_TASK_SHARE_OF_LIMIT)
        return cls(
            stops=stops,
            time_limit=options.time_limit,
            uses_whole_limit=options.uses_whole_limit,
            islands=options.islands or _DEFAULT_ISLANDS,
            work_per_task=seconds * throughput.ANNEALING_WORK_PER_SECOND,
        )

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {"search_rounds": self.rounds}

    def task_types(self) -> list[TaskType]:
        return [Anneal]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        max_parts = max(2, int(self.time_limit * _MAX_RUN_SHARE_OF_LIMIT / _TASK_SECONDS))
        parts = min(2 ** min(self.rounds, 30), max_parts)
        if self.next_part == 0:
            if standing.cost != self.cost_before_round:
                self.rounds_without_improvement = 0
            elif parts == max_parts or not self.uses_whole_limit:
                self.rounds_without_improvement += 1
            self.cost_before_round = standing.cost
        if self.rounds_without_improvement > self._max_fruitless_rounds():
            return CONVERGED

        task = Anneal(
            stage=number,
            part=self.next_part,
            parts=parts,
            work=self.work_per_task,
            fresh_islands=self.islands // 2 if self.stops <= _MAX_STOPS_FOR_FRESH_RUNS else 0,
        )
        stage = Stage([Batch(task, self.islands)], [trajectory_blobs(number - 2)])
        self.work_seconds += self.islands * task.work / throughput.ANNEALING_WORK_PER_SECOND
        self.next_part += 1
        if self.next_part == parts:
            self.next_part = 0
            self.rounds += 1
        return stage

    def stats(self) -> dict[str, Any]:
        return {"search": "annealing", "rounds": self.rounds}

    def _max_fruitless_rounds(self) -> int:
        rounds = max_rounds_without_improvement(self.time_limit)
        return 2 * rounds if self.uses_whole_limit else rounds


class FittedTour(SingleTask):
    """Where few windows bind, the best tour without any is a good start for annealing."""

    name = "fitted tour"

    budget_seconds: float
    """This is not in `seconds`, since annealing should wait for the tour."""

    def task(self) -> FitPlainTour:
        return FitPlainTour(work_seconds=self.budget_seconds)
