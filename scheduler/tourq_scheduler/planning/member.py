"""A plan that can share a job with others."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Plan, Stage, Standing
from tourq_workers.messages.base import Report, Task, TaskType
from tourq_workers.messages.bounds import BoundReport, RouteBoundReport

# The shares of the work that a member can ask for. Only their ratios matter.
NONE = 0.0
MINOR = 0.25
EQUAL = 1.0
MAJOR = 4.0
ALONE = math.inf

MEMBER_TYPES: dict[str, type["Member"]] = {}


class Member(Plan):
    """One part of a portfolio. It sees only its own reports, blobs and stage numbers.

    Before each stage, the portfolio calls `take_stock` on the members that had a part in the last
    one. It then collects everyone's `findings`, and asks for their `share`.
    """

    name: ClassVar[str]
    is_search: ClassVar[bool] = False
    """A portfolio's searches run one after the other."""

    work_seconds: float = 0.0
    """Its estimated work so far on one core, against which its share is measured."""
    bound: float | None = None
    """The best bound that its tasks have reported. Infinity shows that no route exists."""
    is_on_the_side: bool = False
    """Whether it runs on the side track, where it exchanges no findings with the others."""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        super().__pydantic_init_subclass__(**keywords)
        if "name" in vars(cls):
            MEMBER_TYPES[cls.name] = cls

    def take_stock(self, standing: Standing) -> None:
        """Update the state after its own stage. In `standing`, only the cost and bound are set."""

    def findings(self, standing: Standing) -> dict[str, Any]:
        """Return the fields of `Standing` that this member knows, given the cost and bound."""
        return {}

    def share(self, standing: Standing) -> float:
        return EQUAL

    def absorb(self, report: Report) -> None:
        if isinstance(report, BoundReport) and report.infeasible:
            self.bound = math.inf
        elif isinstance(report, RouteBoundReport):
            self.bound = report.bound

    def lower_bound(self) -> float | None:
        return self.bound

    def stats(self) -> dict[str, Any]:
        return {}


class SingleTask(Member):
    @abstractmethod
    def task(self) -> Task[Any]: ...

    def task_types(self) -> list[TaskType]:
        return [type(self.task())]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        return Stage([Batch(self.task())]) if number == 1 else COMPLETED
