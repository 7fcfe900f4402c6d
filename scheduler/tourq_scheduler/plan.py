"""What a method tells the scheduler."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel

from tourq_scheduler.options import Options
from tourq_solvers.problem import Problem


class Batch(NamedTuple):
    """Tasks of one kind that differ only in their unit number. Rows are made as workers free up."""

    kind: str
    units: int
    params: dict[str, Any]


class Stage(NamedTuple):
    """Tasks that may run side by side. The next stage begins when all of them are done."""

    batches: list[Batch]
    discard: Sequence[str] = ()
    """Prefixes of the names of blobs that are no longer needed."""


class End(NamedTuple):
    reason: str
    """Stored as `ended`: "completed", "converged", "infeasible", …"""
    detail: str = ""
    """Why there is no route, if there is none."""


EXHAUSTED = End("exhausted")
"""No route beats the best one found. So it is optimal, or there is no route at all."""


class Best(NamedTuple):
    """The job's best cost and bound between two stages."""

    cost: float | None = None
    lower_bound: float | None = None


class Plan(BaseModel):
    """A method's state machine. Its fields are stored with the job after every step.

    A plan sees neither the clock nor the workers, and absorbs outputs in task order. That is why
    a job gives the same tour on any number of workers and after any fault.
    """

    options: Options

    single_stage: ClassVar[bool] = False
    """Whether to test targets after every task, since there is no end of a stage to wait for."""

    @classmethod
    @abstractmethod
    def create(cls, problem: Problem, options: Any) -> Self:
        """The plan for a new job. Raises UnsupportedError if the method cannot take the problem."""

    @abstractmethod
    def families(self) -> list[str]:
        """The families of tasks that the job may use, so that they compile before it starts."""

    @abstractmethod
    def next_stage(self, number: int, best: Best) -> Stage | End:
        """Stage `number`, counted from 1."""

    @abstractmethod
    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        """Take in a finished task. One that the time limit cut short may have no output."""

    @abstractmethod
    def stats(self) -> dict[str, Any]:
        """The job's `stats` so far."""

    def progress(self) -> float | None:
        """The fraction of the work that is done, if it is known."""
        return None
