"""A strand of `auto` that adds tasks to each stage, beside the other strands."""

from abc import abstractmethod
from typing import Any

from pydantic import BaseModel

from tourq_scheduler.plan import Best, Stage

FINISHED = Stage([])


class Lane(BaseModel):
    @abstractmethod
    def next_stage(self, number: int, best: Best) -> Stage:
        """This lane's part of the stage; FINISHED if it has nothing to do now."""

    @abstractmethod
    def absorb(self, output: dict[str, Any]) -> None:
        """Take in one of its tasks."""

    @abstractmethod
    def stats(self) -> dict[str, Any]:
        """Its part of the job's `stats`."""


def patience(time_limit: float) -> int:
    """How many fruitless rounds make a search converged. A longer limit allows more."""
    return 2 + sum(time_limit > 60 * 3**step for step in range(8))
