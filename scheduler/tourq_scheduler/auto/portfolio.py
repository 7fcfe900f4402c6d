"""Sharing a job's work among several members."""

import math
from typing import Any

from pydantic import Field, SerializeAsAny, field_validator

from tourq_scheduler.planning.member import ALONE, MEMBER_TYPES, NONE, Member
from tourq_scheduler.planning.plan import (
    CONVERGED,
    EXHAUSTED,
    INFEASIBLE,
    Batch,
    End,
    Plan,
    Stage,
    Standing,
)
from tourq_workers.messages.base import TaskType, stored_name


class Portfolio(Plan):
    """A plan that divides the work among its members, in proportion to the shares they ask for.

    A stage has the members with the largest share, and any whose work lags behind its share. They
    run side by side, as one alone would leave cores idle. The first to ask for ALONE runs alone.
    """

    members: dict[str, SerializeAsAny[Member]]
    turns: dict[str, int] = Field(default_factory=dict)
    """How many stages each member has been asked for."""
    last_turn: list[str] = Field(default_factory=list)
    ended: list[str] = Field(default_factory=list)
    first_bound: float | None = None
    """The job's bound before the side track began. Members must not see later ones, since the side
    track's timing varies from run to run."""
    side_track_is_open: bool = False

    @field_validator("members", mode="before")
    @classmethod
    def _as_their_own_types(cls, members: dict[str, Any]) -> dict[str, Member]:
        return {name: MEMBER_TYPES[name].model_validate(each) for name, each in members.items()}

    def member(self, name: str) -> Member:
        return self.members[name]

    def task_types(self) -> list[TaskType]:
        """List the tasks of the members that are due now. Others compile when they first run."""
        return [task_type for member in self._likely_members() for task_type in member.task_types()]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if not self.side_track_is_open:
            self.first_bound = standing.lower_bound
        for name in self.last_turn:
            self.members[name].take_stock(self._own_standing(standing.cost))
        self.last_turn = []

        discard: list[str] = []
        stages: list[Stage] = []
        # A member may turn out to have no tasks. Then the shares are compared again.
        while not stages:
            if self.lower_bound() == math.inf:
                return INFEASIBLE
            standing = self._full_standing(standing.cost)
            due = self._due(standing)
            if not due:
                return CONVERGED
            for member in due:
                step = self._turn_of(member, standing)
                if step == EXHAUSTED:
                    return step
                if isinstance(step, End):
                    discard.append(stored_name(member.name, ""))
                    continue
                discard += step.discard
                if step.batches:
                    stages.append(step)
                    self.last_turn.append(member.name)
        batches = [batch for stage in stages for batch in stage.batches]
        return Stage(batches, discard, any(stage.must_finish for stage in stages))

    def next_side_stage(self, number: int) -> Stage | None:
        for member in self._live_members():
            if member.is_on_the_side and self.side_track_is_open:
                step = self._turn_of(member, Standing())
                return step if isinstance(step, Stage) else None
        return None

    def wrap_up(self, number: int) -> Stage | None:
        for member in self._live_members():
            if (stage := member.wrap_up(number)) is not None:
                return _owned_by(member, stage)
        return None

    def lower_bound(self) -> float | None:
        bounds = (member.lower_bound() for member in self.members.values())
        return max((bound for bound in bounds if bound is not None), default=None)

    def stats(self) -> dict[str, Any]:
        """Merge the members' stats, so that a later member's value replaces an earlier one's.

        The exception is "dp". A beam reports it too, but it describes the exact program if there
        is one, and that member comes first.
        """
        stats: dict[str, Any] = {}
        for member in self.members.values():
            stats |= member.stats() | ({"dp": stats["dp"]} if "dp" in stats else {})
        return stats

    def on_end_of(self, member: Member) -> None:
        self.ended.append(member.name)

    def _turn_of(self, member: Member, standing: Standing) -> Stage | End:
        self.turns[member.name] = self.turns.get(member.name, 0) + 1
        step = member.next_stage(self.turns[member.name], standing)
        if isinstance(step, Stage):
            return _owned_by(member, step)
        self.on_end_of(member)
        return step

    def _live_members(self) -> list[Member]:
        """List the members that have not ended. Of the searches, include only the first."""
        live = [member for member in self.members.values() if member.name not in self.ended]
        search = next((member for member in live if member.is_search), None)
        return [member for member in live if not member.is_search or member is search]

    def _likely_members(self) -> list[Member]:
        on_the_side = [member for member in self._live_members() if member.is_on_the_side]
        return self._due(self._full_standing(cost=0.0)) + on_the_side

    def _own_standing(self, cost: float | None) -> Standing:
        bounds = [each for each in (self.first_bound, self.lower_bound()) if each is not None]
        return Standing(cost, max(bounds, default=None))

    def _full_standing(self, cost: float | None) -> Standing:
        standing = self._own_standing(cost)
        has_search = any(member.is_search for member in self._live_members())
        findings: dict[str, Any] = {"search_has_ended": not has_search}
        for member in self.members.values():
            findings |= member.findings(standing)
        return standing._replace(**findings)

    def _due(self, standing: Standing) -> list[Member]:
        members = [member for member in self._live_members() if not member.is_on_the_side]
        return _due_among([(member, member.share(standing)) for member in members])


def _due_among(shares: list[tuple[Member, float]]) -> list[Member]:
    largest = max((share for _, share in shares), default=NONE)
    leaders = [member for member, share in shares if share == largest]
    if largest == NONE:
        return []
    if largest == ALONE:
        return leaders[:1]
    seconds_per_share = max(member.work_seconds for member in leaders) / largest
    return [
        member
        for member, share in shares
        if share == largest or member.work_seconds < share * seconds_per_share
    ]


def _owned_by(member: Member, stage: Stage) -> Stage:
    return stage._replace(
        batches=[Batch(batch.task, batch.units, member.name) for batch in stage.batches],
        discard=[stored_name(member.name, prefix) for prefix in stage.discard],
    )
