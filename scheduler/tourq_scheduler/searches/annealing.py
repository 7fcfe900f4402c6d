"""The search for routes with clusters, precedence or time windows: annealing runs on islands."""

from typing import Any, Self

from pydantic import Field

from tourq_scheduler.planning.member import Member, SingleTask
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.pacing import max_rounds_without_improvement
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Stage, Standing
from tourq_workers import throughput
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.clustered import Anneal, AnnealReport, SpliceRuns, trajectory_blobs
from tourq_workers.messages.timed import FitPlainTour

_LANES = 4
_TASK_SECONDS = 0.25
_MAX_TASK_SHARE_OF_LIMIT = 1 / 20
_MAX_RUN_SHARE_OF_LIMIT = 1 / 10
_MAX_STOPS_FOR_FRESH_RUNS = 400
"""On a longer route, a run from a random start would not catch up with the incumbent."""
_MIN_STOPS_TO_SPLICE = 100
_PARTS_BY_ROUND = (1, 2, 4, 8, 8, 8, 16, 16, 16)
"""Each round has twice the work of the last, in longer runs or else on more islands. After these
rounds, the two take turns."""
_MAX_ISLANDS = 1_024


class Annealing(Member):
    """In a round, each island does one annealing run, in parts of one stage each.

    The islands form four lanes. Two start from random routes, and two reheat the incumbent. So that
    many islands can stand in for a longer run, the worse half of a lane takes over the better
    half's routes after each part, and the round ends by splicing all routes into the incumbent.
    """

    name = "annealing"
    is_search = True

    stops: int
    time_limit: float
    uses_whole_limit: bool
    fixed_islands: int | None
    work_per_task: float
    rounds: int = 0
    next_part: int = 0
    has_runs_to_splice: bool = False
    costs: list[float] = Field(default_factory=list)
    """Where each island's run stood after the last stage."""
    rounds_without_improvement: int = 0
    """Under a limit from the user, only rounds of the longest runs or of many islands count."""
    cost_before_round: float | None = None

    @classmethod
    def create(cls, stops: int, options: AutoOptions) -> Self:
        seconds = min(_TASK_SECONDS, options.time_limit * _MAX_TASK_SHARE_OF_LIMIT)
        return cls(
            stops=stops,
            time_limit=options.time_limit,
            uses_whole_limit=options.uses_whole_limit,
            fixed_islands=options.islands,
            work_per_task=seconds * throughput.ANNEALING_WORK_PER_SECOND,
        )

    def findings(self, standing: Standing) -> dict[str, Any]:
        return {"search_rounds": self.rounds}

    def task_types(self) -> list[TaskType]:
        return [Anneal, SpliceRuns]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        seconds = self.work_per_task / throughput.ANNEALING_WORK_PER_SECOND
        if self.has_runs_to_splice:
            self.has_runs_to_splice = False
            splicing = Batch(SpliceRuns(stage=number - 1))
            return Stage([splicing], [trajectory_blobs(number - 2)], task_seconds=seconds)
        parts, islands = self._shape_of_round()
        if self.next_part == 0:
            if standing.cost != self.cost_before_round:
                self.rounds_without_improvement = 0
            elif parts == self._max_parts or islands > _LANES**2 or not self.uses_whole_limit:
                self.rounds_without_improvement += 1
            self.cost_before_round = standing.cost
        if self.rounds_without_improvement > self._max_fruitless_rounds():
            return CONVERGED

        lanes = min(islands, _LANES)
        task = Anneal(
            stage=number,
            part=self.next_part,
            parts=parts,
            work=self.work_per_task,
            lanes=lanes,
            fresh_lanes=lanes // 2 if self.stops <= _MAX_STOPS_FOR_FRESH_RUNS else 0,
            source=0,
        )
        sources = self._sources(islands, lanes)
        batch = Batch.of([task.model_copy(update={"source": source}) for source in sources])
        self.costs = []
        self.work_seconds += islands * seconds
        self.next_part += 1
        if self.next_part == parts:
            self.next_part = 0
            self.rounds += 1
            self.has_runs_to_splice = self.stops >= _MIN_STOPS_TO_SPLICE
        return Stage([batch], [trajectory_blobs(number - 2)], task_seconds=seconds)

    def absorb(self, report: Report) -> None:
        if isinstance(report, AnnealReport):
            self.costs.append(report.cost)

    def stats(self) -> dict[str, Any]:
        return {"search": "annealing", "rounds": self.rounds}

    @property
    def _max_parts(self) -> int:
        return max(2, int(self.time_limit * _MAX_RUN_SHARE_OF_LIMIT / _TASK_SECONDS))

    def _shape_of_round(self) -> tuple[int, int]:
        """Return the number of parts in this round's runs, and the number of islands."""
        size = 2 ** min(self.rounds, 30)
        if self.fixed_islands is not None:
            return min(size, self._max_parts), self.fixed_islands
        later_rounds = max(0, self.rounds + 1 - len(_PARTS_BY_ROUND))
        parts = _PARTS_BY_ROUND[self.rounds - later_rounds] * 2 ** min(later_rounds // 2, 30)
        return min(parts, self._max_parts), min(_LANES * max(size // parts, 1), _MAX_ISLANDS)

    def _sources(self, islands: int, lanes: int) -> list[int]:
        """Return the island whose run each one carries on.

        A long route's runs stay apart. Each is best in other stretches, which splicing combines.
        """
        sources = list(range(islands))
        if self.next_part == 0 or islands == lanes or self.stops > _MAX_STOPS_FOR_FRESH_RUNS:
            return sources
        for lane in range(lanes):
            ranked = sorted(range(lane, islands, lanes), key=lambda island: self.costs[island])
            for better, worse in zip(ranked[: len(ranked) // 2], reversed(ranked), strict=False):
                if self.costs[better] < self.costs[worse]:
                    sources[worse] = better
        return sources

    def _max_fruitless_rounds(self) -> int:
        rounds = max_rounds_without_improvement(self.time_limit)
        return 2 * rounds if self.uses_whole_limit else rounds


class FittedTour(SingleTask):
    """Where few windows bind, the best tour without any is a good start for annealing."""

    name = "fitted tour"

    seconds: float

    def task(self) -> FitPlainTour:
        return FitPlainTour(work_seconds=self.seconds)
