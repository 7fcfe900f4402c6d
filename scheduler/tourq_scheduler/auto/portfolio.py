"""Sharing a job's work among several members."""

import math
from collections.abc import Collection
from typing import Any

from pydantic import Field, PrivateAttr, SerializeAsAny, field_validator

from tourq_scheduler.planning.member import ALONE, MEMBER_TYPES, NONE, Member
from tourq_scheduler.planning.plan import (
    AWAIT_SIDE_TRACK,
    CONVERGED,
    EXHAUSTED,
    INFEASIBLE,
    End,
    Plan,
    Stage,
    Standing,
)
from tourq_workers.messages.base import TaskType, stored_name

_MIN_WIDTH_OF_A_WIDE_SEARCH = 8
_MIN_SEARCH_STAGES_TO_OVERLAP = 1.2
"""A task that outlasts the search's by less is not worth a stage of its own."""


class Portfolio(Plan):
    """A plan that divides the work among its members, in proportion to the shares they ask for.

    A stage has the members with the largest share, and any whose work lags behind its share. They
    run side by side, as one alone would leave cores idle. The first to ask for ALONE runs alone.

    A member whose tasks outlast the search's goes away to the side track with them. The search
    goes on meanwhile, until its stages add up to that long. Both then wait for each other once, so
    what each sees of the other depends on counted work, and not on the clock.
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
    may_overlap: bool = False
    """Whether members may go away to the side track."""
    away: dict[str, SerializeAsAny[Member]] = Field(default_factory=dict)
    """These take their reports here. `members` has each of them as it was when it left."""
    seconds_until_return: float = 0.0
    _departing: Stage | None = PrivateAttr(default=None)

    @field_validator("members", "away", mode="before")
    @classmethod
    def _as_their_own_types(cls, members: dict[str, Any]) -> dict[str, Member]:
        return {name: MEMBER_TYPES[name].model_validate(each) for name, each in members.items()}

    def member(self, name: str) -> Member:
        return self.away.get(name) or self.members[name]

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
        stages: dict[str, Stage] = {}
        # A member may turn out to have no tasks. Then the shares are compared again.
        while not stages:
            if self.lower_bound() == math.inf:
                return INFEASIBLE
            standing = self._full_standing(standing.cost)._replace(
                slots=standing.slots, seconds_left=standing.seconds_left
            )
            due = self._due(standing)
            if self.away:
                due = self._due_while_others_are_away(due, standing)
            if not due:
                return AWAIT_SIDE_TRACK if self.away else CONVERGED
            for member in due:
                step = self._turn_of(member, standing)
                if step == EXHAUSTED:
                    return step
                if isinstance(step, End):
                    discard.append(stored_name(member.name, ""))
                    continue
                discard += step.discard
                if step.batches:
                    stages[member.name] = step
        stages = self._send_away_long_stages(stages)
        self.last_turn = list(stages)
        return _joined(stages.values())._replace(discard=discard)

    def next_side_stage(self, number: int) -> Stage | None:
        if (stage := self._departing) is not None:
            self._departing = None
            return stage
        for member in self._live_members():
            if member.is_on_the_side and self.side_track_is_open:
                step = self._turn_of(member, Standing())
                return step if isinstance(step, Stage) else None
        return None

    def rejoin(self) -> None:
        self.members |= self.away
        self.last_turn += self.away
        self.away = {}

    def wrap_up(self) -> Stage | None:
        for member in self._live_members():
            if (stage := member.wrap_up()) is not None:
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

    def _due_while_others_are_away(self, due: list[Member], standing: Standing) -> list[Member]:
        """Only the search goes on, and only until they are due back or one wants to be alone."""
        if self.seconds_until_return <= 0 or any(each.share(standing) == ALONE for each in due):
            return []
        return [member for member in self._live_members() if member.is_search]

    def _send_away_long_stages(self, stages: dict[str, Stage]) -> dict[str, Stage]:
        """Return those of the members' stages that stay on the main track."""
        searches = [stage for name, stage in stages.items() if self.members[name].is_search]
        search_seconds = searches[0].task_seconds if searches else 0.0
        is_side_track_taken = any(member.is_on_the_side for member in self.members.values())
        if self.may_overlap and not is_side_track_taken and search_seconds > 0:
            long = {name: each for name, each in stages.items() if _holds_up(each, searches[0])}
            if long:
                self._departing = _joined(long.values())
                self.away = {name: self.members[name].model_copy(deep=True) for name in long}
                self.seconds_until_return = max(stage.task_seconds for stage in long.values())
        self.seconds_until_return -= search_seconds
        return {name: stage for name, stage in stages.items() if name not in self.away}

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


def _holds_up(stage: Stage, search: Stage) -> bool:
    """Say whether the search would wait for this stage so long that it should go to the side track.

    A lone task often ends well within its budget, so only a wide search is spared that wait.
    """
    is_long = stage.task_seconds > _MIN_SEARCH_STAGES_TO_OVERLAP * search.task_seconds
    return is_long and (stage.width > 1 or search.width >= _MIN_WIDTH_OF_A_WIDE_SEARCH)


def _joined(stages: Collection[Stage]) -> Stage:
    batches = [batch for stage in stages for batch in stage.batches]
    return Stage(batches, must_finish=any(stage.must_finish for stage in stages))


def _owned_by(member: Member, stage: Stage) -> Stage:
    return stage._replace(
        batches=[batch._replace(member=member.name) for batch in stage.batches],
        discard=[stored_name(member.name, prefix) for prefix in stage.discard],
    )
