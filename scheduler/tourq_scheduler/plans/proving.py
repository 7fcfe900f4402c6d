"""The lane that raises the lower bound of a plain tour, one task in each stage."""

from typing import Any

from pydantic import Field

from tourq_scheduler.plan import Batch, Best, Stage
from tourq_scheduler.plans.breeding import stage_seconds
from tourq_scheduler.plans.lane import FINISHED, Lane

LP_NODES = {True: 2_000, False: 10_000}
"""By symmetry: up to here the Held–Karp bound comes from the linear program."""

_BRANCHING_SHARE = 1 / 4
"""Of the time limit, for one core."""
_CORE_ARCS = 4_000
_CORE_ARCS_A_NODE = 5
_MOST_CORE_ARCS = 100_000


class Proving(Lane):
    nodes: int
    time_limit: float
    task: str | None
    """The next of the tasks in the family "proof"."""
    beside: float = 0.0
    """The seconds of search that share the next stage. Matching them keeps two workers busy."""
    saved: str | None = None
    relaxed: str | None = None
    """The blob of the solved linear program, from which every tree is grown."""
    held_karp: float | None = None
    gap_at_fixing: float | None = None
    core: int = 0
    branching_work: float = 0.0
    branch_nodes: int = 0
    stale: list[str] = Field(default_factory=list)

    def next_stage(self, number: int, best: Best) -> Stage:
        if self.relaxed is None and self.task == "fix":
            self.relaxed, self.saved, self.held_karp = self.saved, None, best.lower_bound
        gap = None if best.cost is None or self.held_karp is None else best.cost - self.held_karp
        if (
            self.relaxed
            and gap is not None
            and (self.gap_at_fixing is None or gap < self.gap_at_fixing / 2)
        ):
            self.task, self.core = "fix", 0  # a much better tour rules out many more arcs
        spent = self.branching_work > _BRANCHING_SHARE * self.time_limit
        if self.task is None or spent or (self.task == "fix" and self.core >= _MOST_CORE_ARCS):
            return FINISHED
        params: dict[str, Any] = {
            "saved": self.saved,
            "save": f"proof/{number}/",
            "budget": max(self.beside, min(stage_seconds(self.nodes), self.nodes / 1000)),
        }
        if self.task == "fix":
            self.core = 3 * self.core or max(_CORE_ARCS, _CORE_ARCS_A_NODE * self.nodes)
            self.gap_at_fixing = gap
            params |= {"saved": self.relaxed, "most": self.core}
        discard, self.stale = self.stale, [self.saved] if self.saved else []
        self.saved = params["save"]
        return Stage([Batch(f"proof.{self.task}", 1, params)], discard)

    def absorb(self, output: dict[str, Any]) -> None:
        self.task = output["next"]
        if self.relaxed:
            self.branching_work += output["work"]
            self.branch_nodes += output.get("nodes", 0)

    def stats(self) -> dict[str, Any]:
        return {"held_karp_bound": self.held_karp, "branch_nodes": self.branch_nodes}
