"""The lane that searches the general model: rounds of annealing runs on islands."""

from typing import Any, Literal

from tourq_scheduler.plan import Batch, Best, Stage
from tourq_scheduler.plans.lane import FINISHED, SearchLane

_ISLANDS = 4
_TASK_SECONDS = 0.25
_WORK_A_SECOND = 1.2e8
_LONGEST_RUN = 1 / 10
"""Of the time limit."""
_RESTART_STOPS = 400
"""On a longer route, a fresh run would not catch up with the best one."""


class Annealing(SearchLane):
    """Runs double in length. Half of them start afresh, and half reheat the best route."""

    kind: Literal["clustered.anneal"] = "clustered.anneal"
    stops: int
    part: int = 0
    saved: str = "walks/0/"
    stale: str = "walks/0/"

    def next_stage(self, number: int, best: Best) -> Stage:
        longest = max(2, int(self.time_limit * _LONGEST_RUN / _TASK_SECONDS))
        parts = min(2 ** min(self.rounds, 30), longest)
        if self.part == 0:
            self.fruitless = (self.fruitless + (parts == longest)) * (best.cost == self.record)
            self.record = best.cost
        if self.fruitless > 2 * self.patience():
            return FINISHED
        islands, save = self.islands or _ISLANDS, f"walks/{number}/"
        params = {
            "saved": self.saved,
            "save": save,
            "part": self.part,
            "parts": parts,
            "work": min(_TASK_SECONDS, self.time_limit / 20) * _WORK_A_SECOND,
            "fresh": islands // 2 if self.stops <= _RESTART_STOPS else 0,
        }
        discard, self.stale, self.saved = [self.stale], self.saved, save
        self.rounds, self.part = self.rounds + (self.part + 1) // parts, (self.part + 1) % parts
        return Stage([Batch(self.kind, islands, params)], discard)

    def stats(self) -> dict[str, Any]:
        return {"search": "annealing", "rounds": self.rounds}
