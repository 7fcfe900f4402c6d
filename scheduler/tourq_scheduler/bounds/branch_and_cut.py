"""Raises the lower bound of a plain tour: first to Held and Karp's, and then by branch and cut."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from tourq_scheduler.planning.member import ALONE, EQUAL, MAJOR, MINOR, NONE, Member
from tourq_scheduler.planning.pacing import (
    MIN_NODES_FOR_WIDE_SEARCH,
    power_of_two_near,
    task_seconds,
)
from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Stage, Standing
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
_RELAXED_NODES_PER_SECOND = 1_000
"""Keeps a small relaxation's tasks as brief as the stages of the search beside it."""
_LOADED_NODES_PER_SECOND = 2_000
"""A task must last long enough to pay for loading its linear program."""
_USUAL_OVERRUN = 2.5
"""A large subtree's task ends its solve and its branching, and so takes this many budgets."""
_STAGE_SHARE_OF_WORK_DONE = 1 / 2
_TASKS_RANGE = (2, 1_024)
_MAX_BUNDLES = 4_000
"""A tree with more open bundles is given up, since it would not finish in any time limit."""
_TREND_SPAN = 3
"""The trend of the bound is taken over the time in which the work grew by this factor."""
_MAX_GROWTH_EXPONENT = 50

QUICK_PROOF_SECONDS = 6.0
"""With no limit from the user, a proof is pursued if it should take no more work than this."""
_MAX_PROOF_IN_TIME_LIMITS = 10
"""With a limit, a proof is pursued if it should take at most this many times the limit on one core.
The figure is generous because the estimate is rough."""
_EVERYDAY_PROOF_SECONDS = ((100, 0.4), (200, 1.0), (500, 3.0), (1_000, QUICK_PROOF_SECONDS))
"""A small problem gets less, by its nodes, since its user waits for the answer."""
_TRIAL_SHARE = 0.25
_MIN_TRIAL_SECONDS = 0.4
"""A proof on trial gets this share of that work, and at least this much, to close half of its gap
or to show a good trend."""
_MIN_TASK_SECONDS = 0.05
_PATIENCE_WITH_PRECEDENCE = 4
"""With precedence, a proof may take this many times the work. The search's repaired tours are poor
upper bounds, which slows the tree, and the tree may be the only way to better ones."""
_MAX_FILLING_SECONDS = 2.0


class BranchAndCut(Member):
    """Open subproblems are kept in bundles, and each stage works on those with the lowest bounds.

    The relaxation is solved beside the search's first round. After that, a proof that is within
    reach has priority, since it also finds the best tour. Any other proof gets work only if the
    user has chosen a limit and the search has settled.
    """

    name = "branch and cut"

    nodes: int
    time_limit: float
    uses_whole_limit: bool = False
    has_search: bool = True
    head_start_seconds: float = 0.0
    """The relaxation first runs alone for this long, so that it can guide the initial tours."""
    guide: str | None = None
    is_relaxed: bool = False
    held_karp_bound: float | None = None
    max_easy_cost: float = -math.inf
    bundles: list[Bundle] = Field(default_factory=list)
    closed_bound: float = math.inf
    spent_blobs: list[str] = Field(default_factory=list)
    branch_nodes: int = 0
    trend: list[tuple[float, float]] = Field(default_factory=list)
    """Pairs (seconds of branching, bound), from the start of each recent stage."""

    def task_types(self) -> list[TaskType]:
        return [TightenRelaxation, SearchSubtree]

    def findings(self, standing: Standing) -> dict[str, Any]:
        seconds = self.work_seconds if self._can_go_on(standing) else math.inf
        return {"guide": self.guide, "branching_seconds": seconds}

    def share(self, standing: Standing) -> float:
        if not self.is_relaxed:
            return ALONE if self.head_start_seconds > 0 else EQUAL
        if not self._can_go_on(standing):
            return NONE
        if not self.has_search:
            return EQUAL
        if standing.search_rounds == 0:
            return NONE
        if self._is_within_reach(standing):
            return ALONE if self.work_seconds <= QUICK_PROOF_SECONDS else MAJOR
        return MINOR if self.uses_whole_limit and standing.search_has_settled else NONE

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        min_seconds = max(self.head_start_seconds, self._filling_seconds(standing))
        self.head_start_seconds = 0.0
        discard = self.spent_blobs
        self.spent_blobs = []
        if not self.is_relaxed:
            bundle = self.bundles[0].blob if self.bundles else None
            seconds = min(task_seconds(self.nodes), self.nodes / _RELAXED_NODES_PER_SECOND)
            seconds = max(seconds, min_seconds)
            task = TightenRelaxation(bundle=bundle, work_seconds=seconds)
            return Stage([Batch(task)], discard, task_seconds=seconds)
        if not self._can_go_on(standing):
            return COMPLETED

        self._note_trend()
        shortest, longest = _TASK_SECONDS_RANGE
        shortest = max(shortest, self.nodes / _LOADED_NODES_PER_SECOND)
        seconds = min(max(shortest, _TASK_SHARE_OF_WORK_DONE * self.work_seconds), longest)
        fewest, most = _TASKS_RANGE
        tasks = power_of_two_near(_STAGE_SHARE_OF_WORK_DONE * self.work_seconds / seconds)
        chosen = sorted(self._promising(standing), key=lambda bundle: bundle.bound)
        names = tuple(bundle.blob for bundle in chosen[: min(max(fewest, tasks), most)])
        if len(names) == 1:
            seconds = max(seconds, min_seconds)
        seconds_left = self._quick_seconds - self.work_seconds
        if seconds_left > 0 and not self.uses_whole_limit:
            seconds = min(seconds, max(seconds_left / len(names), _MIN_TASK_SECONDS))
        subtrees = [SearchSubtree(bundle=name, work_seconds=seconds) for name in names]
        return Stage([Batch.of(subtrees)], discard, task_seconds=_USUAL_OVERRUN * seconds)

    def absorb(self, report: Report) -> None:
        assert isinstance(report, ProofReport)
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
            self.guide = report.guide or self.guide
        self.work_seconds += report.branching_seconds

    def lower_bound(self) -> float | None:
        if not self.is_relaxed and not self.bundles:
            return None
        return min([self.closed_bound, *(bundle.bound for bundle in self.bundles)])

    def stats(self) -> dict[str, Any]:
        bound = self.held_karp_bound
        is_known = bound is not None and math.isfinite(bound)
        return {"held_karp_bound": bound if is_known else None, "branch_nodes": self.branch_nodes}

    @property
    def _quick_seconds(self) -> float:
        if self.uses_whole_limit:
            return QUICK_PROOF_SECONDS
        sizes, seconds = np.transpose(_EVERYDAY_PROOF_SECONDS)
        return float(np.interp(self.nodes, sizes, seconds))

    def _filling_seconds(self, standing: Standing) -> float:
        """Return how long a lone task should last, so that it ends with the search's stage.

        A wide search gets 0: the task must stay brief there, or many workers would wait for it.
        """
        is_beside_search = not standing.search_has_ended and self.share(standing) != ALONE
        if not is_beside_search or self.nodes >= MIN_NODES_FOR_WIDE_SEARCH:
            return 0.0
        return min(standing.search_stage_seconds, _MAX_FILLING_SECONDS)

    def _is_within_reach(self, standing: Standing) -> bool:
        # Until the bound passes a tour that breaks precedence, judge by the gap to that tour.
        bound = self.lower_bound()
        if standing.cost is not None and bound is not None and bound < standing.unordered_cost:
            standing = standing._replace(cost=min(standing.cost, standing.unordered_cost))
        done = self.work_seconds
        if standing.unordered_cost < math.inf:
            done /= _PATIENCE_WITH_PRECEDENCE
        max_seconds = self._quick_seconds
        trial = max(_TRIAL_SHARE * max_seconds, _MIN_TRIAL_SECONDS)
        if self._is_halfway(standing):
            trial = max_seconds
        if done < trial and self._is_worth_a_trial(standing):
            return True
        if self.uses_whole_limit and standing.search_has_settled:
            max_seconds = max(max_seconds, _MAX_PROOF_IN_TIME_LIMITS * self.time_limit)
        return done + self._seconds_to_proof(standing) <= max_seconds

    def _can_go_on(self, standing: Standing) -> bool:
        return not self.is_relaxed or 0 < len(self._promising(standing)) <= _MAX_BUNDLES

    def _is_worth_a_trial(self, standing: Standing) -> bool:
        """Say whether to branch for a while before the bound has shown any trend.

        That pays if the relaxation looks easy, or if there is no route yet. It also pays beside a
        wide search that has settled and has time to spare. That search's rounds grow so fast that
        branching would get about one task a round, and so would hardly leave the root.
        """
        if standing.cost is None or standing.cost <= self.max_easy_cost:
            return True
        is_wide = self.nodes >= MIN_NODES_FOR_WIDE_SEARCH
        return is_wide and self.uses_whole_limit and standing.search_has_settled

    def _is_halfway(self, standing: Standing) -> bool:
        """Say whether the gap is at most half of the root's gap, or of the largest easy gap."""
        bound = self.lower_bound()
        if standing.cost is None or bound is None or self.held_karp_bound is None:
            return False
        widest_gap = max(standing.cost, self.max_easy_cost) - self.held_karp_bound
        return 2 * (standing.cost - bound) <= widest_gap

    def _seconds_to_proof(self, standing: Standing) -> float:
        """Estimate the work that is left. A tree's bound grows with the logarithm of its work."""
        bound = self.lower_bound()
        if not self.trend or bound is None or standing.cost is None:
            return math.inf
        earlier_seconds, earlier_bound = self.trend[0]
        if bound <= earlier_bound:
            return math.inf
        earlier_seconds = max(earlier_seconds, self.work_seconds / _TREND_SPAN**2)
        spans_to_go = (standing.cost - bound) / (bound - earlier_bound)
        exponent = spans_to_go * math.log(self.work_seconds / earlier_seconds)
        return self.work_seconds * math.expm1(min(exponent, _MAX_GROWTH_EXPONENT))

    def _promising(self, standing: Standing) -> list[Bundle]:
        return [bundle for bundle in self.bundles if bundle.bound < standing.upper_bound]

    def _note_trend(self) -> None:
        self.trend.append((self.work_seconds, min(each.bound for each in self.bundles)))
        while len(self.trend) > 1 and _TREND_SPAN * self.trend[1][0] <= 1.5 * self.work_seconds:
            del self.trend[0]
