"""The plan of the method `auto`: a portfolio of the members that the problem's recipe names."""

from typing import Any, Self

from tourq_scheduler.auto.first_routes import Start
from tourq_scheduler.auto.portfolio import Portfolio
from tourq_scheduler.auto.recipes import members_of, recipe_for
from tourq_scheduler.auto.traits import Traits
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.options import AutoOptions
from tourq_scheduler.planning.plan import End, Stage, Standing
from tourq_solvers.model.spec import Spec
from tourq_workers.messages.base import TaskType

_WRAP_UP_SECONDS_PER_NODE = 4e-6
"""The time to merge a sweep, and to check and store its tour."""
_WRAP_UP_SECONDS_PER_STOP = 1e-5
"""The same for a fleet."""

_UNUSED_STATS = {
    "search": "none",
    "rounds": 0,
    "generations": 0,
    "held_karp_bound": None,
    "branch_nodes": 0,
    "beam_passes": 0,
    "beam_width": None,
}
"""Every job has these keys, whichever members its recipe has."""


class AutoPlan(Portfolio):
    """The recipe is looked up twice, since making the first route reveals more of the traits."""

    options: AutoOptions
    uses_whole_limit: bool
    """Kept here because stored options do not show which of them the user gave."""
    traits: Traits
    recipe: str

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        traits = Traits.of(problem)
        recipe = recipe_for(traits, options)
        return cls(
            options=options,
            uses_whole_limit=options.uses_whole_limit,
            traits=traits,
            recipe=recipe.name,
            members=members_of(recipe, traits, options),
            may_overlap=options.target_gap is None,  # A gap is met by whichever bound comes first.
        )

    def task_types(self) -> list[TaskType]:
        starts = [name for name, member in self.members.items() if isinstance(member, Start)]
        afterwards = Portfolio(members=self.members, ended=[*self.ended, *starts])
        return super().task_types() + afterwards.task_types()

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if number == 1:
            found = {"has_initial_tour": standing.cost is not None}
            self.traits = self.traits.model_copy(update=found)
        return super().next_stage(number, standing)

    def on_end_of(self, member: Member) -> None:
        super().on_end_of(member)
        if not isinstance(member, Start):
            return
        self.side_track_is_open = not any(isinstance(each, Start) for each in self._live_members())
        if found := member.traits_found():
            options = self.options.as_given(self.uses_whole_limit)
            self.traits = self.traits.model_copy(update=found)
            recipe = recipe_for(self.traits, options)
            self.recipe = recipe.name
            self.members = members_of(recipe, self.traits, options) | {member.name: member}

    def wrap_up_seconds(self) -> float:
        if self.traits.has_fleet:
            return min(_WRAP_UP_SECONDS_PER_STOP * self.traits.stops, self.options.time_limit / 4)
        if not self.traits.is_tour:
            return 0.0
        return min(_WRAP_UP_SECONDS_PER_NODE * self.traits.nodes, self.options.time_limit / 4)

    def stats(self) -> dict[str, Any]:
        return {"recipe": self.recipe, **_UNUSED_STATS, **super().stats()}
