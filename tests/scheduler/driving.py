"""Drives a plan with made-up reports, as the scheduler would but with no database and no worker."""

from tourq_scheduler import methods
from tourq_scheduler.planning.plan import Best, Stage


class Driver:
    """The plan is stored and restored before every stage, so its fields must hold all its state."""

    def __init__(self, plan):
        self.plan = plan
        self.number = 0
        self.step = None

    @classmethod
    def of_method(cls, method, problem, **options):
        return cls(methods.new_plan(method, problem, methods.checked_options(method, options)))

    def advance(self, *reports, cost=None, bound=None):
        """Absorb the reports, and return the next stage's tasks, or else the plan's end."""
        for report in reports:
            self.plan.absorb(report)
        self.plan = type(self.plan).model_validate_json(self.plan.model_dump_json())
        self.number += 1
        self.step = self.plan.next_stage(self.number, Best(cost, bound))
        if not isinstance(self.step, Stage):
            return self.step
        tasks = [batch.task for batch in self.step.batches]
        assert {type(task) for task in tasks} <= set(self.plan.task_types())
        return tasks

    @property
    def units(self):
        return [batch.units for batch in self.step.batches]
