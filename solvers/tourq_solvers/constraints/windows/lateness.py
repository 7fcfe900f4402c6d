"""Soft windows: a stop may be served late, at a cost or as little as can be."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.amounts import amounts_by_node, as_amount
from tourq_solvers.base.arrays import Array, json_numbers
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import is_single
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import reporting
from tourq_solvers.constraints.windows.constraint import SoftensWindows, TimeWindows
from tourq_solvers.model.constraint import (
    Argument,
    Column,
    FileKind,
    if_infeasible_argument,
)
from tourq_solvers.model.features import Feature
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

STEPS_PER_UNIT = 10_000
"""Lateness is ranked in these steps, so that rounding errors do not outweigh the cost."""


def as_shortfall(lateness: float) -> int:
    """Return the lateness in steps. Any at all is at least one, so that being on time wins."""
    return max(1, round(lateness * STEPS_PER_UNIT)) if lateness > 0 else 0


@dataclass(frozen=True)
class Lateness(SoftensWindows):
    key = "lateness"
    feature = Feature.SOFT_WINDOWS
    heading = TimeWindows.heading
    arguments = (
        Argument(
            "late_cost",
            float | list[float | None],
            FileKind.VALUES_BY_STOP,
            "Allow lateness at a cost for each unit of time. Give a number, or a table by stop.",
        ),
        if_infeasible_argument("late"),
    )
    columns_key = TimeWindows.columns_key
    columns = route_columns = (Column("late", is_duration=True),)

    cost: float | None
    """For each unit of time, at every stop. It does not let a vehicle return late."""
    cost_of_node: Array | None
    """The same for each node, or NaN."""
    serves_all: bool
    """A stop without a late cost may be late too. Such lateness counts before any cost."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        known = cls.find(problem) or cls(None, None, False)
        cost, by_node, serves_all = known.cost, known.cost_of_node, known.serves_all
        if "if_infeasible" in given:
            serves_all = given["if_infeasible"] == "late"
        if (value := given.get("late_cost")) is not None:
            if TimeWindows.find(problem) is None:
                raise InputError(f"{option('late_cost')} needs time windows")
            if is_single(value):
                cost, by_node = as_amount(value, option("late_cost")), None
            else:
                cost, by_node = None, amounts_by_node(value, problem.labels, "late_cost")
                by_node = None if np.isnan(by_node).all() else by_node
        is_idle = cost is None and by_node is None and not serves_all
        return None if is_idle or not TimeWindows.find(problem) else cls(cost, by_node, serves_all)

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        cost = self.cost if self.cost_of_node is None else json_numbers(self.cost_of_node)
        return {"late_cost": cost, "if_infeasible": "late" if self.serves_all else None}

    def softness(self, problem: Spec) -> tuple[Array, Array | None]:
        costs = self.cost_of_node
        if costs is None:
            costs = np.full(problem.size, np.nan if self.cost is None else self.cost, float)
            fleet = problem.the_fleet
            if not fleet.is_lone or problem.closed:  # An open route's last stop is no depot.
                costs[fleet.is_depot] = np.nan
        if self.serves_all:
            return np.nan_to_num(costs), np.isnan(costs)
        return np.where(np.isnan(costs), np.inf, costs), None

    def rule_for_a_vehicle(self, problem: Spec) -> str:
        return option("if_infeasible", "late") if self.serves_all else "soft time windows"

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        return iter(())

    def describe(self) -> str:
        return "least lateness" if self.serves_all else "lateness at a cost"

    def column_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        windows = TimeWindows.of(problem)
        return reporting.listed(windows, problem, solution, {"late": lambda table: table.late})

    def route_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        """A route's lateness includes that of its return."""
        tables = TimeWindows.of(problem).timetables(problem, solution)
        return {"late": json_numbers(np.array([table.late.sum() for table in tables]))}

    @property
    def has_shortfall(self) -> bool:
        return self.serves_all

    def shortfall(self, problem: Spec, solution: Solution) -> int:
        return as_shortfall(self._sums(problem, solution)[1]) if self.serves_all else 0

    def extra_cost(self, problem: Spec, solution: Solution) -> float:
        return self._sums(problem, solution)[2] if self._has_costs else 0.0

    def has_whole_extra_cost(self, problem: Spec) -> bool:
        return not self._has_costs

    def totals(self, problem: Spec, solution: Solution) -> dict[str, Any]:
        lateness, _, cost = json_numbers(np.array(self._sums(problem, solution)))
        return {"lateness": lateness, "late_cost": cost}

    def check(self, problem: Spec) -> None:
        fleet = problem.the_fleet
        if self._has_costs and fleet.takes_longest:
            raise InputError(
                f"a fleet's {option('objective', fleet.objective)} takes no {option('late_cost')}; "
                f"{option('if_infeasible', 'late')} allows lateness"
            )

    @property
    def _has_costs(self) -> bool:
        return self.cost is not None or self.cost_of_node is not None

    def _sums(self, problem: Spec, solution: Solution) -> tuple[float, float, float]:
        """Return all the lateness, the part that is ranked, and the cost of the rest."""
        timing = TimeWindows.of(problem).timing(problem)
        lates, ranked, costs = [], [], []
        for trip in problem.the_fleet.trips(solution):
            late = timing.timetable(trip).late
            for step in np.flatnonzero(late[1:]).tolist():
                is_stop = step < len(trip.stops)
                terms = timing.terms(trip.stops[step]) if is_stop else timing.shift(trip.kind).end
                lates.append(float(late[step + 1]))
                if terms.is_ranked:
                    ranked.append(lates[-1])
                costs.append(lates[-1] * terms.late_cost)
        return math.fsum(lates), math.fsum(ranked), math.fsum(costs)
