"""A stop with a prize may be left out at that price. With `drop`, so may any that does not fit."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.amounts import amounts_by_node
from tourq_solvers.base.arrays import Array, json_numbers
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import is_single
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.optional import priorities
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.model.constraint import (
    Argument,
    Constraint,
    FileKind,
    if_infeasible_argument,
    objective_argument,
)
from tourq_solvers.model.features import Feature
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


@dataclass(frozen=True)
class OptionalStops(Constraint):
    key = "optional"
    feature = Feature.OPTIONAL_STOPS
    heading = "Optional stops"
    not_stored = ("prize_for_all",)
    arguments = (
        Argument(
            "prizes",
            float | list[float | None],
            FileKind.VALUES_BY_STOP,
            "Let stops be left out at a price. Give one number, or a table of stop and prize.",
        ),
        Argument(
            "priorities",
            list[float | str | None],
            FileKind.VALUES_BY_STOP,
            "If not all fits, leave out the least important stops. Give a table of priorities.",
        ),
        Argument(
            "top_priority",
            str,
            str,
            "Say which number marks the most important stops.",
            "largest",
            ("largest", "smallest"),
        ),
        if_infeasible_argument("drop"),
        objective_argument("prize"),
    )

    prizes: Array | None
    """Shape (nodes,). It is NaN for a stop without one."""
    priorities: Array | None
    """Shape (nodes,). The larger is the more important, and 0 is none."""
    drops: bool
    counts_only_prizes: bool
    prize_for_all: float | str | None = None
    """The prize as it was given, if that was one for all stops. It does not apply to depots."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        known = cls.find(problem) or cls(None, None, False, False)
        prizes, levels, drops = known.prizes, known.priorities, known.drops
        prize_for_all = None
        if (value := given.get("prizes", known.prize_for_all)) is not None:
            prizes = amounts_by_node(value, problem.labels, "prizes")
            if is_single(value):
                prize_for_all = value
                prizes[_depots(problem)] = np.nan
            prizes = None if np.isnan(prizes).all() else prizes
        if "priorities" in given:
            order = given.get("top_priority", "largest")
            levels = priorities.checked(given["priorities"], problem.labels, order)
            drops = True
        elif "top_priority" in given:
            raise InputError(f"{option('top_priority')} needs {option('priorities')}")
        if "if_infeasible" in given:
            drops = given["if_infeasible"] == "drop"
        counts_only_prizes = known.counts_only_prizes
        if "objective" in given:
            counts_only_prizes = given["objective"] == "prize"
        if counts_only_prizes and prizes is None:
            raise InputError(
                f"{option('objective', 'prize')} needs a column named prize, or {option('prizes')}"
            )
        if prizes is None and not (drops and _can_be_infeasible(problem)):
            return None
        return cls(prizes, levels if drops else None, drops, counts_only_prizes, prize_for_all)

    def may_be_outdated(self, problem: Spec) -> bool:
        return self.prize_for_all is not None

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        return {
            "prizes": None if self.prizes is None else json_numbers(self.prizes),
            "priorities": None if self.priorities is None else json_numbers(self.priorities),
            "if_infeasible": "drop" if self.drops else None,
            "objective": self.objective_name,
        }

    def has_prize(self, problem: Spec) -> Array:
        """A shipment's prize may stand at either of its stops."""
        if self.prizes is None:
            return np.zeros(problem.size, bool)
        has_own = ~np.isnan(self.prizes)
        return has_own | has_own[Shipments.partners(problem)]

    def prize_of_node(self, problem: Spec) -> Array:
        return np.zeros(problem.size) if self.prizes is None else np.nan_to_num(self.prizes)

    def weights(self, problem: Spec) -> Array:
        """Return what leaving out each node adds to the `shortfall`."""
        return priorities.weights(self._levels(problem))

    def is_wanted_at_any_cost(self, problem: Spec) -> Array:
        """Say for each stop whether it is left out only for lack of room, and never to save."""
        return (self.weights(problem) > 0) | self.counts_only_prizes

    def may_be_left_out(self, problem: Spec) -> Array | bool:
        return (self.has_prize(problem) | self.drops) & ~problem.the_fleet.is_depot

    def rule_for_a_vehicle(self, problem: Spec) -> str:
        return option("if_infeasible", "drop") if self.prizes is None else "optional stops"

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        return iter(())

    @property
    def has_shortfall(self) -> bool:
        return self.drops

    def shortfall(self, problem: Spec, solution: Solution) -> int:
        return int(self.weights(problem)[solution.unvisited].sum())

    def extra_cost(self, problem: Spec, solution: Solution) -> float:
        return math.fsum(self.prize_of_node(problem)[solution.unvisited].tolist())

    def has_whole_extra_cost(self, problem: Spec) -> bool:
        prizes = self.prize_of_node(problem)
        return bool((prizes == np.rint(prizes)).all() and prizes.sum() < 2**52)

    def totals(self, problem: Spec, solution: Solution) -> dict[str, Any]:
        """A depot's prize counts as collected, as it does in published scores."""
        prizes = self.prize_of_node(problem)
        collected = math.fsum(np.delete(prizes, solution.unvisited).tolist())
        sums = json_numbers(np.array([collected, self.extra_cost(problem, solution)]))
        return dict(zip(("prize", "prize_lost"), sums, strict=True))

    @property
    def objective_name(self) -> str | None:
        return "prize" if self.counts_only_prizes else None

    @property
    def is_objective(self) -> bool:
        return self.counts_only_prizes

    def has_whole_objective(self, problem: Spec) -> bool:
        return True

    def describe(self) -> str:
        phrases = {
            "prizes": self.prizes is not None and not self.counts_only_prizes,
            "highest prize": self.counts_only_prizes,
            "priorities": self.priorities is not None,
            "as many stops as fit": self.drops,
        }
        return ", ".join(phrase for phrase, applies in phrases.items() if applies)

    def check(self, problem: Spec) -> None:
        fleet = problem.the_fleet
        if self.prizes is not None and fleet.takes_longest:
            raise InputError(f"a fleet's {option('objective', fleet.objective)} takes no prizes")

    def doubts(self, problem: Spec, given: Collection[str]) -> Iterator[str]:
        if "priorities" in given and not priorities.are_strict(self._levels(problem)):
            yield (
                "there are so many priorities that several stops of a lower one may outweigh one "
                "of the next"
            )

    def _levels(self, problem: Spec) -> Array:
        """Return the priority of each stop that is left out only if it does not fit, or NaN."""
        levels = np.zeros(problem.size) if self.priorities is None else self.priorities
        levels = np.maximum(levels, levels[Shipments.partners(problem)])
        is_wanted = self.drops & ((levels > 0) | ~self.has_prize(problem))
        return np.where(is_wanted & ~problem.the_fleet.is_depot, levels, np.nan)


def _depots(problem: Spec) -> Array | list[int]:
    return problem.only_vehicle.depots if problem.fleet is None else problem.fleet.is_depot


def _can_be_infeasible(problem: Spec) -> bool:
    """Say whether `drop` can matter. If not, the problem stays a tour, whose searches do better."""
    return problem.arcs.missing > 0 or bool(
        problem.features & {Feature.FLEET, Feature.TIME_WINDOWS}
    )
