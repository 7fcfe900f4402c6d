"""Raises the lower bound of a plain tour: first to Held and Karp's, and then by branch and cut."""

import math
from typing import Any

from pydantic import Field

from tourq_scheduler.planning.pacing import power_of_two_near, task_seconds
from tourq_scheduler.planning.plan import COMPLETED, Batch, Best, End, Plan, Stage
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.proof import (
    Bundle,
    ProofReport,
    RelaxationReport,
    SearchSubtree,
    TightenRelaxation,
)

_TASK_SHARE_OF_WORK_DONE = 1 / 6
_TASK_SECONDS_RANGE = (0.2, 1.0)
_RELAXED_NODES_A_SECOND = 1_000
"""A small relaxation gets brief tasks, since the search beside it has brief stages."""
_LOADED_NODES_A_SECOND = 2_000
"""A task must last long enough to pay for loading its linear program."""
_STAGE_SHARE_OF_WORK_DONE = 1 / 2
_TASKS_RANGE = (2, 1_024)
_MAX_BUNDLES = 4_000
"""A tree with more than this is given up: no time limit would see its end."""
_TREND_SPAN = 3
"""The trend of the bound is taken over the time in which the work grew by this factor."""
_MAX_GROWTH_EXPONENT = 50


class Proving(Plan):
    """The open subproblems lie in bundles, and each stage works on those with the lowest bounds."""

    nodes: int
    is_relaxed: bool = False
    held_karp_bound: float | None = None
    max_easy_cost: float = -math.inf
    bundles: list[Bundle] = Field(default_factory=list)
    closed_bound: float = math.inf
    spent_blobs: list[str] = Field(default_factory=list)
    branching_seconds: float = 0.0
    branch_nodes: int = 0
    trend: list[tuple[float, float]] = Field(default_factory=list)
    """This has the seconds of branching and the bound before each of its recent stages."""

    @classmethod
    def task_types(cls) -> list[TaskType]:
        return [TightenRelaxation, SearchSubtree]

    def next_stage(self, number: int, best: Best, min_seconds: float = 0.0) -> Stage | End:
        """A stage of one task lasts `min_seconds`, to keep up with others that run beside it."""
        discard = self.spent_blobs
        self.spent_blobs = []
        if not self.is_relaxed:
            bundle = self.bundles[0].blob if self.bundles else None
            seconds = min(task_seconds(self.nodes), self.nodes / _RELAXED_NODES_A_SECOND)
            seconds = max(seconds, min_seconds)
            return Stage([Batch(TightenRelaxation(bundle=bundle, work_seconds=seconds))], discard)
        if not self.can_go_on(best):
            return COMPLETED

        self._note_trend()
        shortest, longest = _TASK_SECONDS_RANGE
        shortest = max(shortest, self.nodes / _LOADED_NODES_A_SECOND)
        seconds = min(max(shortest, _TASK_SHARE_OF_WORK_DONE * self.branching_seconds), longest)
        fewest, most = _TASKS_RANGE
        tasks = power_of_two_near(_STAGE_SHARE_OF_WORK_DONE * self.branching_seconds / seconds)
        chosen = sorted(self._promising(best), key=lambda bundle: bundle.bound)
        names = tuple(bundle.blob for bundle in chosen[: min(max(fewest, tasks), most)])
        if len(names) == 1:
            seconds = max(seconds, min_seconds)
        task = SearchSubtree(bundles=names, work_seconds=seconds)
        return Stage([Batch(task, len(names))], discard)

    def absorb(self, report: Report) -> None:
        if not isinstance(report, ProofReport):
            return
        if report.taken is not None:
            self.spent_blobs.append(report.taken)
        self.bundles = [bundle for bundle in self.bundles if bundle.blob != report.taken]
        self.bundles += report.bundles
        self.closed_bound = min(self.closed_bound, report.closed_bound)
        self.branch_nodes += report.nodes
        if isinstance(report, RelaxationReport):
            self.is_relaxed = report.held_karp_bound is not None
            self.held_karp_bound = report.held_karp_bound
            self.max_easy_cost = report.max_easy_cost
        self.branching_seconds += report.branching_seconds

    def lower_bound(self) -> float | None:
        if not self.is_relaxed and not self.bundles:
            return None
        return min([self.closed_bound, *(bundle.bound for bundle in self.bundles)])

    def stats(self) -> dict[str, Any]:
        bound = self.held_karp_bound
        is_known = bound is not None and math.isfinite(bound)
        return {"held_karp_bound": bound if is_known else None, "branch_nodes": self.branch_nodes}

    def can_go_on(self, best: Best) -> bool:
        return not self.is_relaxed or 0 < len(self._promising(best)) <= _MAX_BUNDLES

    def looks_easy(self, best: Best) -> bool:
        """Judge from the relaxation alone. With no route yet, only branching can help."""
        return best.cost is None or best.cost <= self.max_easy_cost

    def is_halfway(self, best: Best) -> bool:
        """Say whether the gap is half of what it was, or half of the largest that looks easy."""
        bound = self.lower_bound()
        if best.cost is None or bound is None or self.held_karp_bound is None:
            return False
        widest_gap = max(best.cost, self.max_easy_cost) - self.held_karp_bound
        return 2 * (best.cost - bound) <= widest_gap

    def seconds_to_proof(self, best: Best) -> float:
        """Estimate the work that is left. A tree's bound grows with the logarithm of its work."""
        bound = self.lower_bound()
        if not self.trend or bound is None or best.cost is None:
            return math.inf
        earlier_seconds, earlier_bound = self.trend[0]
        if bound <= earlier_bound:
            return math.inf
        earlier_seconds = max(earlier_seconds, self.branching_seconds / _TREND_SPAN**2)
        spans_to_go = (best.cost - bound) / (bound - earlier_bound)
        exponent = spans_to_go * math.log(self.branching_seconds / earlier_seconds)
        return self.branching_seconds * math.expm1(min(exponent, _MAX_GROWTH_EXPONENT))

    def _promising(self, best: Best) -> list[Bundle]:
        cost = math.inf if best.cost is None else best.cost
        return [bundle for bundle in self.bundles if bundle.bound < cost]

    def _note_trend(self) -> None:
        self.trend.append((self.branching_seconds, min(each.bound for each in self.bundles)))
        while (
            len(self.trend) > 1 and _TREND_SPAN * self.trend[1][0] <= 1.5 * self.branching_seconds
        ):
            del self.trend[0]
