"""What a method tells the scheduler."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from tourq_storage.statuses import EndReason
from tourq_workers.messages.base import Report, Task, TaskType
from tourq_workers.messages.fleet import RoutesReport


class Batch(NamedTuple):
    """Tasks that share a message, and have unit numbers. Their rows are made as workers free up."""

    task: Task[Any]
    units: int = 1
    member: str = ""
    """In a portfolio, the member that gets the reports and owns the blobs."""
    differences: Sequence[dict[str, Any]] = ()
    """For each unit, the fields in which its message differs from `task`, as JSON values."""

    @classmethod
    def of(cls, tasks: Sequence[Task[Any]]) -> Self:
        """Return a batch in which each unit has its own inputs, and is sent no other unit's."""
        fields = [task.model_dump(mode="json") for task in tasks]
        differences = [
            {name: value for name, value in own.items() if value != fields[0][name]}
            for own in fields
        ]
        return cls(tasks[0], len(tasks), differences=differences)


class Stage(NamedTuple):
    """Tasks that may run side by side. The next stage begins when all of them are done."""

    batches: list[Batch]
    discard: Sequence[str] = ()
    """Prefixes of the blobs that are no longer needed."""
    must_finish: bool = False
    """Whether it ignores the time limit. This is for brief stages that turn work into a route."""
    task_seconds: float = 0.0
    """About how long its tasks last, if that is known. A portfolio overlaps stages by this."""

    @property
    def width(self) -> int:
        return sum(batch.units for batch in self.batches)


class End(NamedTuple):
    """The plan has nothing more to do."""

    reason: EndReason


CONVERGED = End(EndReason.CONVERGED)
COMPLETED = End(EndReason.COMPLETED)
INFEASIBLE = End(EndReason.INFEASIBLE)
EXHAUSTED = End(EndReason.OPTIMAL)
"""No route beats the incumbent. So that is optimal, or there is no route at all."""

AWAIT_SIDE_TRACK = Stage([])
"""The plan cannot go on until the side track's stage is done, and `Plan.rejoin` has been called."""


class Standing(NamedTuple):
    """What is known between two stages. In a portfolio, members learn of each other only here."""

    cost: float | None = None
    lower_bound: float | None = None
    slots: int = 1
    """How many tasks can run at once. It may change the layout of work, but never the tour."""
    seconds_left: float = math.inf
    """This and `slots` may shape a search only if that goes on until the time limit ends it."""

    search_rounds: int = 0
    search_has_settled: bool = False
    """Further rounds are unlikely to find a better route."""
    search_has_ended: bool = False
    search_stage_seconds: float = 0.0
    """The work in the search's last stage."""
    unordered_cost: float = math.inf
    """The least cost of a tour that the search found, but that broke a precedence pair."""
    guide: str | None = None
    """The blob with the arcs that the linear program favours."""
    branching_seconds: float = 0.0
    """The work of branch and cut so far. It is infinite once that has been given up."""
    expects_remainders: bool = False
    has_remainders: bool = False
    """Whether the walk bound will store, or has stored, the blob that the DP prunes by."""
    first_routes: RoutesReport | None = None
    """The report on the routes from which a fleet's search starts."""
    least_vehicles: int = 1
    """A lower bound on the vehicles in use. A search that reaches it stops trying to save one."""

    @property
    def upper_bound(self) -> float:
        return math.inf if self.cost is None else self.cost


class Plan(BaseModel):
    """A state machine that lays out work. Its fields are stored after every step.

    A plan absorbs reports in task order, and reads the clock only in work that the time limit
    will end. That is why a job gives the same tour on any number of workers and after any fault.
    """

    model_config = ConfigDict(extra="forbid", ser_json_inf_nan="constants", defer_build=True)

    checks_targets_early: ClassVar[bool] = False
    """A plan with one long stage has its targets tested after every task, not only at the end."""

    @abstractmethod
    def task_types(self) -> list[TaskType]:
        """List the tasks that the plan may use, so that they compile before the job starts."""

    @abstractmethod
    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        """Lay out the stage with this number, which counts from 1."""

    def next_side_stage(self, number: int) -> Stage | None:
        """Lay out the side track's next stage. The scheduler asks whenever that track is idle.

        The timing of its reports varies, so no main stage may depend on them before `rejoin`.
        The main track waits for them only at AWAIT_SIDE_TRACK, and before it ends as converged.
        """
        return None

    def rejoin(self) -> None:
        """Begin to use the side track's reports. Its best tour now counts too."""

    def wrap_up(self) -> Stage | None:
        """Lay out a brief stage that saves what is done, after the time limit has cut a stage."""
        return None

    def wrap_up_seconds(self) -> float:
        """Estimate how long that takes. Stages are cut this long before the time limit."""
        return 0.0

    def absorb(self, report: Report) -> None:
        """Take in the report of a finished task."""

    def member(self, name: str) -> "Plan":
        """Return the plan that absorbs the reports of a batch with this `member`."""
        return self

    def lower_bound(self) -> float | None:
        """Return a bound that follows only from the reports of several tasks together."""
        return None

    @abstractmethod
    def stats(self) -> dict[str, Any]:
        """Return the job's `stats` so far, as JSON values."""

    def progress(self) -> float | None:
        """Return the fraction of the work that is done, if it is known."""
        return None
