"""Shares the work on a plain tour between the search and the proof, and says when to stop."""

import math
from typing import Any, Self

from tourq_scheduler.bounds.branch_and_cut import Proving
from tourq_scheduler.planning.plan import (
    CONVERGED,
    INFEASIBLE,
    Best,
    End,
    Plan,
    Stage,
    side_by_side,
)
from tourq_scheduler.searches.evolution import Evolution
from tourq_workers.messages.base import Report, TaskType

NEAR_SIGHT_SECONDS = 6.0
"""With no limit from the user, a proof is followed up if it should take no more work in all."""
_SIGHT_IN_LIMITS = 10
"""With one, it is if it should take this many limits of one core. Estimates are rough."""
_TRIAL_SECONDS = 1.5
"""A proof that looks easy gets this much work to close half of its gap, or to show a good trend."""
_LESSER_SHARE = 1 / 4
"""After the usual search, the less promising of the two gets this share of the other's work."""
_PATIENCE_WITH_PRECEDENCE = 4
"""A repaired tour rules out few arcs, so a tree is slower, and it may hold the only good tours."""
_MAX_BOUND_TASK_SECONDS = 2.0


class SearchAndProof(Plan):
    """The relaxation is solved beside the first round of the search, and branching follows that.

    A proof that is in sight goes first, since it also finds the best tour. Without a limit from the
    user, the job ends when the search has converged and no proof is in sight.
    """

    search: Evolution
    proving: Proving
    search_has_ended: bool = False

    @classmethod
    def around(cls, search: Evolution) -> Self:
        return cls(search=search, proving=Proving(nodes=search.nodes))

    @classmethod
    def task_types(cls) -> list[TaskType]:
        return Evolution.task_types() + Proving.task_types()

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.proving.lower_bound() == math.inf:
            return INFEASIBLE
        search_seconds = self.search.last_stage_seconds()
        wants_proof = self._wants_proof(best)
        searching: Stage | End = CONVERGED
        if not self.search_has_ended and (not wants_proof or self._searches_beside_proof(best)):
            searching = self.search.next_stage(number, best)
            self.search_has_ended = isinstance(searching, End)
            wants_proof = self._wants_proof(best)
        if not wants_proof:
            return searching
        # Beside a narrow search, the proof's one task fills the second core. Beside a wide one it
        # must not last longer than the others, or many workers would wait for it.
        min_seconds = 0.0
        if isinstance(searching, Stage) and not self.search.is_wide:
            min_seconds = min(search_seconds, _MAX_BOUND_TASK_SECONDS)
        return side_by_side(self.proving.next_stage(number, best, min_seconds), searching)

    def absorb(self, report: Report) -> None:
        self.proving.absorb(report)
        self.search.absorb(report)

    def lower_bound(self) -> float | None:
        return self.proving.lower_bound()

    def stats(self) -> dict[str, Any]:
        return self.search.stats() | self.proving.stats()

    def _wants_proof(self, best: Best) -> bool:
        proving = self.proving
        if not proving.is_relaxed:
            return True
        if not proving.can_go_on(best) or self.search.rounds == 0:
            return False
        if self._is_proof_in_sight(best):
            return True
        if not self.search.uses_whole_limit or not self.search.has_settled:
            return False
        share = proving.branching_seconds / max(self.search.seconds, 1e-9)
        return self.search_has_ended or share < _LESSER_SHARE

    def _searches_beside_proof(self, best: Best) -> bool:
        if not self.proving.is_relaxed or not self._is_proof_in_sight(best):
            return True
        done = self.proving.branching_seconds
        return done > NEAR_SIGHT_SECONDS and self.search.seconds < _LESSER_SHARE * done

    def _is_proof_in_sight(self, best: Best) -> bool:
        # A tour that breaks a pair shows how hard the proof without any precedence would be.
        bound = self.proving.lower_bound()
        if best.cost is not None and bound is not None and bound < self.search.unordered_cost:
            best = best._replace(cost=min(best.cost, self.search.unordered_cost))
        done = self.proving.branching_seconds
        if self.search.unordered_cost < math.inf:
            done /= _PATIENCE_WITH_PRECEDENCE
        trial = NEAR_SIGHT_SECONDS if self.proving.is_halfway(best) else _TRIAL_SECONDS
        if done < trial and self.proving.looks_easy(best):
            return True
        sight = NEAR_SIGHT_SECONDS
        if self.search.uses_whole_limit and self.search.has_settled:
            sight = max(sight, _SIGHT_IN_LIMITS * self.search.time_limit)
        return done + self.proving.seconds_to_proof(best) <= sight
