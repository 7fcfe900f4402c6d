"""A strand of `auto` that adds tasks to each stage, beside the other strands."""

from abc import abstractmethod
from typing import Any

from pydantic import BaseModel, Field

from tourq_scheduler.plan import Best, End, Stage
from tourq_scheduler.plans.dp import DpOptions

FINISHED = Stage([])


class AutoOptions(DpOptions):
    time_limit: float = Field(60.0, gt=0)
    islands: int | None = Field(None, ge=1, le=10_000)


class Lane(BaseModel):
    @abstractmethod
    def next_stage(self, number: int, best: Best) -> Stage:
        """This lane's part of the stage; FINISHED if it has nothing to do now."""

    @abstractmethod
    def stats(self) -> dict[str, Any]:
        """Its part of the job's `stats`."""


class SearchLane(Lane):
    time_limit: float
    islands: int | None
    rounds: int = 0
    fruitless: int = 0
    """Rounds since the best cost, which was then `record`, last fell."""
    record: float | None = None

    def patience(self) -> int:
        """How many fruitless rounds make a search converged. A longer limit allows more."""
        return 2 + sum(self.time_limit > 60 * 3**step for step in range(8))


def combined(*parts: Stage) -> Stage | End:
    batches = [batch for part in parts for batch in part.batches]
    discard = [prefix for part in parts for prefix in part.discard]
    return Stage(batches, discard) if batches else End("converged")
