"""A stop is served by a vehicle that has all the skills it needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.amounts import as_words
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import by_node
from tourq_solvers.model.constraint import Argument, Bar, Constraint
from tourq_solvers.model.features import Feature
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec


@dataclass(frozen=True)
class Skills(Constraint):
    key = "skills"
    feature = Feature.SKILLS
    needs_fleet = True
    arguments = (Argument("skills", list[str | list[str | int] | None]),)

    needs: list[list[str]]
    """The distinct sets of skills."""
    need_of_node: Array
    """Shape (nodes,): positions in `needs`."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        entries = by_node(given["skills"], problem.labels, "skills", None)
        numbers: dict[tuple[str, ...], int] = {}
        of_node = [
            numbers.setdefault(tuple(as_words(entry, "a stop's skills")), len(numbers))
            for entry in entries
        ]
        return cls(list(map(list, numbers)), np.array(of_node, np.int32)) if any(numbers) else None

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        return {"skills": [self.needs[need] for need in self.need_of_node.tolist()]}

    def met_by(self, kind: Kind) -> Array:
        """Say for each of the `needs` whether these vehicles meet it."""
        return np.array([set(need) <= set(kind.skills) for need in self.needs])

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        for trip in problem.the_fleet.trips(solution):
            for node in trip.stops[~self.met_by(trip.kind)[self.need_of_node[trip.stops]]]:
                yield (
                    f"vehicle {trip.vehicle} lacks the skill {self._lacking(trip.kind, node)!r} "
                    f"for stop {problem.labels[node]}"
                )

    def bars(self, problem: Spec, kind: Kind, allows_detours: bool) -> Iterator[Bar]:
        is_unmet = ~self.met_by(kind)[self.need_of_node]
        yield Bar(
            "skill", is_unmet, lambda node: f"it needs the skill {self._lacking(kind, node)!r}"
        )

    def describe(self) -> str:
        return "skills"

    def _lacking(self, kind: Kind, node: int) -> str:
        return min(set(self.needs[self.need_of_node[node]]) - set(kind.skills))
