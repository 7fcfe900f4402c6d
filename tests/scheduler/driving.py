"""Drives a plan with made-up reports, as the scheduler would but with no database and no worker."""

from tourq_scheduler import methods
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.plan import Stage, Standing


class Driver:
    """The plan is stored and restored before every stage, so its fields must hold all its state."""

    def __init__(self, plan):
        self.plan = plan
        self.number = 0
        self.step = self.side_step = None

    @classmethod
    def of_method(cls, method, problem, **options):
        return cls(methods.new_plan(method, problem, methods.checked_options(method, options)))

    def advance(self, *reports, cost=None, bound=None, **findings):
        """Absorb the reports, and return the next stage's tasks, or else the plan's end."""
        for report in reports:
            self._owner_of(report).absorb(report)
        self.plan = type(self.plan).model_validate_json(self.plan.model_dump_json())
        self.number += 1
        if isinstance(self.plan, Member) and self.number > 1:
            self.plan.take_stock(Standing(cost, bound))
        self.step = self.plan.next_stage(self.number, Standing(cost, bound, **findings))
        if getattr(self.plan, "away", None):
            self.side_step = self.plan.next_side_stage(1)
        if not isinstance(self.step, Stage):
            return self.step
        return [batch.task for batch in self.step.batches]

    def _owner_of(self, report):
        """That is the member whose last task gives reports of this type."""
        batches = self.step.batches if isinstance(self.step, Stage) else ()
        owners = [each.member for each in batches if isinstance(report, each.task.report_type)]
        return self.plan.member(owners[0] if owners else "")

    @property
    def units(self):
        return [batch.units for batch in self.step.batches]

    @property
    def tasks(self):
        """The message of every unit of the stage."""
        return [
            type(batch.task).model_validate(batch.task.model_dump() | own)
            for batch in self.step.batches
            for own in batch.differences or [{}] * batch.units
        ]
