"""A route must take certain moves."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels, paired
from tourq_solvers.constraints.legs import conflicts
from tourq_solvers.constraints.legs.chains import Chains, chains_of
from tourq_solvers.model import routes
from tourq_solvers.model.constraint import Argument, Constraint, FileKind
from tourq_solvers.model.features import Feature
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec, counted


@dataclass(frozen=True)
class FixedLegs(Constraint):
    """Moves that must be taken. A leg also decides which node is used in each end's cluster."""

    key = "legs"
    feature = Feature.FIXED_LEGS
    arguments = (
        Argument(
            "fixed_legs",
            list[list[Label]],
            FileKind.NODE_PAIRS,
            "Make the two stops on each row of this file neighbours, in either order.",
            noun="fixed legs",
        ),
        Argument(
            "fixed_arcs",
            list[list[Label]],
            FileKind.NODE_PAIRS,
            "Go straight from the first stop on each row of this file to the second.",
            noun="fixed legs that run one way",
        ),
        Argument("free_legs", bool),
    )

    ends: Array
    """Pairs of nodes, of shape (legs, 2)."""
    is_directed: Array
    """For each leg, whether it must be taken from its first node to its second."""
    are_free: bool = False
    """The legs cost nothing, as a pen's strokes do."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        legs = cls.find(problem)
        for name in ("fixed_legs", "fixed_arcs"):
            ends = paired(given.get(name, ()), problem.labels, name, "(from, to)")
            if len(ends) > 0:
                legs = cls._joined(legs, ends, name == "fixed_arcs", problem.labels)
        if not given.get("free_legs"):
            return legs
        if legs is None or problem.matrix is not None:
            raise InputError("free_legs needs points, and fixed legs between them")
        return dataclasses.replace(legs, are_free=True)

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        return {
            "fixed_legs": [problem.labels.at(pair) for pair in self.ends[~self.is_directed]],
            "fixed_arcs": [problem.labels.at(pair) for pair in self.ends[self.is_directed]],
            "free_legs": self.are_free,
        }

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        for leg in self.not_among(*routes.moves(problem, solution.route), problem.size):
            yield f"the route does not take {self.named(leg, problem.labels)}"

    def describe(self) -> str:
        return counted(len(self.ends), "fixed leg")

    def leg_costs(self, problem: Spec, route: Array, costs: Array) -> Array:
        if not self.are_free:
            return costs
        tails, heads = routes.moves(problem, route)
        following = np.full(problem.size, -1)
        following[tails] = heads
        first, second = self.ends.T
        tails_of_legs = np.where(following[first] == second, first, second)
        costs[np.flatnonzero(np.isin(tails, tails_of_legs))] = 0.0
        return costs

    def conflict(self, problem: Spec) -> str | None:
        if problem.stops < 3:  # Both moves of a closed route may then be one leg.
            return None
        return conflicts.among_legs(problem, self) or conflicts.at_an_end(problem, self)

    def unsupported(self, problem: Spec) -> str | None:
        if self.are_free and Feature.TIME_WINDOWS in problem.features:
            return "no method can take time windows together with free legs or strokes"
        return None

    @cached_property
    def chains(self) -> Chains:
        return chains_of(self._edges, self.ends[self.is_directed])

    def waived_cost(self, problem: Spec) -> float:
        """Return what a route saves if the legs are free."""
        if not self.are_free:
            return 0.0
        tails, heads, _ = self.chains.legs()
        return math.fsum(problem.arc_costs(tails, heads))

    def not_among(self, tails: Array, heads: Array, num_nodes: int) -> Array:
        """Return the indices of the legs that are not among these moves."""
        following = np.full(num_nodes, -1)
        following[tails] = heads
        first, second = self.ends.T
        is_taken = (following[first] == second) | (~self.is_directed & (following[second] == first))
        return np.flatnonzero(~is_taken)

    def named(self, index: int, labels: Labels) -> str:
        first, second = labels.at(self.ends[index])
        if self.is_directed[index]:
            return f"the fixed leg from {first} to {second}"
        return f"the fixed leg between {first} and {second}"

    @cached_property
    def _edges(self) -> Array:
        return np.unique(np.sort(self.ends, axis=1), axis=0)

    @classmethod
    def _joined(cls, known: Self | None, ends: Array, is_directed: bool, labels: Labels) -> Self:
        """Merge these legs into the known ones. Refuse loops, and nodes with more than two legs."""
        directions = np.full(len(ends), is_directed)
        if not is_directed:
            ends = np.sort(ends, axis=1)
        if known is not None:
            ends = np.concatenate((known.ends, ends))
            directions = np.concatenate((known.is_directed, directions))
        if (is_loop := ends[:, 0] == ends[:, 1]).any():
            raise InputError(f"a fixed leg leads from {labels[ends[is_loop][0, 0]]} to itself")
        rows = np.unique(np.column_stack((ends, directions)), axis=0)
        legs = cls(
            np.ascontiguousarray(rows[:, :2]), rows[:, 2] == 1, bool(known and known.are_free)
        )
        degrees = np.bincount(legs._edges.ravel())
        if degrees.max() > 2:
            raise InputError(f"{labels[degrees.argmax()]} has more than two fixed legs")
        return legs
