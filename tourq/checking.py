"""Checking and pricing a tour that was made elsewhere."""

from dataclasses import dataclass, field
from typing import Any, Unpack

from tourq import drafting
from tourq.formats import as_solution
from tourq.formats.plans import as_plan
from tourq.keywords import ProblemKeywords
from tourq.result import Result, itinerary_of
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.reading import warnings_for
from tourq_storage.itinerary import Itinerary


@dataclass(frozen=True)
class Check:
    """What `check` found out about a tour. As a condition, it is true if the tour is feasible."""

    cost: float | None
    """The tour's cost, or None unless it is feasible."""
    violations: list[str]
    """A message for each way in which the tour breaks a rule of the problem."""
    warnings: list[str]
    """Ways in which the input may have been misread, each with the option that settles it."""
    vehicles: int | None = None
    """How many vehicles are used, or None unless the problem has a fleet."""
    unvisited: list[Label] = field(default_factory=list)
    """The labels of the stops that are left out, with a fleet or where that is allowed."""
    totals: dict[str, float] = field(default_factory=dict)
    """The parts of the cost, as in `Result.totals`. It is empty unless the tour is feasible."""

    @property
    def feasible(self) -> bool:
        """Whether the tour keeps every rule of the problem."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `tourq check --json` prints."""
        values: dict[str, Any] = {"feasible": self.feasible, "cost": self.cost, **self.totals}
        values |= {"unvisited": self.unvisited} if self.totals else {}
        reasons = {"reason": next(iter(self.violations), None), "violations": self.violations}
        return values | reasons | {"warnings": self.warnings}


def check(problem: Any, tour: Any, **options: Unpack[ProblemKeywords]) -> Check:
    """Check a tour that was made anywhere: list the rules that it breaks, or else give its cost.

    Args:
        problem: anything that `solve` takes.
        tour: labels, a file or a Result. For a fleet, a list of labels for each vehicle.
        options: those of `solve` that state the problem.
    """
    stated, unknown = drafting.stated_problem(problem, DEFAULT_METHOD, dict(options))
    if unknown:
        raise TypeError(f"check() got an unexpected keyword argument {min(unknown)!r}")
    tour = itinerary_of(tour).tour() if isinstance(tour, Result) else tour
    plan = None if stated.vehicles is None else as_plan(stated, tour)
    solution = as_solution(stated, tour) if plan is None else plan.solution(stated)
    violations = list(routes.violations(stated, solution))
    cost = cheapest_move = None
    totals = {}
    if not violations:
        cheapest_move = routes.cheapest_move(stated, solution)
        cost = routes.solution_cost(stated, solution)
        cost = int(cost) if stated.integral else cost
        if stated.fleet is not None:
            totals = Itinerary.of(stated, solution).summary["totals"]
    warnings = warnings_for(stated.doubts, cheapest_move)
    if plan is not None and not plan.agrees_with(cost):
        warnings.append(
            f"the file gives its cost as {plan.stated_cost}; if its distances are rounded in "
            f"another way, give {option('rounding')}"
        )
    vehicles = None if plan is None else len(solution.routes)
    return Check(cost, violations, warnings, vehicles, stated.labels.at(solution.unvisited), totals)
