"""A pickup and its delivery go on one vehicle, in that order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.amounts import as_amounts
from tourq_solvers.base.arrays import Array, is_frame, json_numbers
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, entries_of, listed
from tourq_solvers.model.constraint import Argument, Constraint, FileKind
from tourq_solvers.model.features import Feature
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec, counted


@dataclass(frozen=True)
class Shipments(Constraint):
    key = "shipments"
    feature = Feature.SHIPMENTS
    heading = "Fleet"
    needs_fleet = True
    arguments = (
        Argument(
            "shipments",
            list[list[Label | float | list[float]]],
            FileKind.SHIPMENTS,
            "Carry loads between stops. The file's columns are pickup, delivery and amount.",
        ),
    )

    pairs: Array
    """Nodes (pickup, delivery), of shape (shipments, 2)."""
    amounts: Array
    """Shape (shipments, dimensions). There is no dimension if no amount was given."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        rows = given["shipments"]
        if is_frame(rows):  # As one array, whole labels would become floats beside the amounts.
            rows = rows.itertuples(index=False, name=None)
        pairs = []
        amounts = []
        for row in listed(rows, "shipments"):
            entries = entries_of(row)
            if len(entries) == 1 or (len(entries) > 1 and entries[1] is None):
                raise InputError(f"shipments: the pickup {entries[0]} has no delivery")
            if len(entries) not in (2, 3) or entries[0] is None:
                raise InputError(f"a shipment must be (pickup, delivery, amount), not {row!r}")
            pairs.append([problem.labels.position(label, "shipments") for label in entries[:2]])
            what = f"the amount picked up at {entries[0]}"
            amounts.append(as_amounts(entries[2], what) if len(entries) == 3 else [])
        if not pairs:
            return None
        dimensions = max(map(len, amounts))
        if any(0 < len(amount) < dimensions for amount in amounts):
            raise InputError("the shipments' amounts differ in their number of dimensions")
        filled = [amount or [0] * dimensions for amount in amounts]
        return cls(np.array(pairs, np.int64), np.array(filled, float))

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        rows: list[list[Any]] = [list(problem.labels.at(pair)) for pair in self.pairs]
        for row, amount in zip(rows, map(json_numbers, self.amounts), strict=True):
            if amount:
                row.append(amount[0] if len(amount) == 1 else amount)
        return {"shipments": rows}

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        position = np.full(problem.size, -1)
        position[solution.visited] = np.arange(len(solution.visited))
        route = np.searchsorted(solution.first_positions, position, side="right")
        is_half_done = (position[self.pairs] >= 0).sum(axis=1) == 1
        for pickup, delivery in map(
            problem.labels.at, self.pairs[is_half_done & problem.is_optional[self.pairs[:, 0]]]
        ):
            yield f"only one of the pickup {pickup} and its delivery {delivery} is visited"
        for pair in self.pairs[(position[self.pairs] >= 0).all(axis=1)].tolist():
            pickup, delivery = problem.labels[pair[0]], problem.labels[pair[1]]
            if route[pair[0]] != route[pair[1]]:
                yield f"the pickup {pickup} and its delivery {delivery} are on different vehicles"
            elif position[pair[0]] > position[pair[1]]:
                yield f"the pickup {pickup} must come before its delivery {delivery}"

    @classmethod
    def partners(cls, problem: Spec) -> Array:
        """Return the other stop of each node's shipment, or else the node itself."""
        partners = np.arange(problem.size)
        if (shipments := cls.find(problem)) is not None:
            partners[shipments.pairs] = shipments.pairs[:, ::-1]
        return partners

    def describe(self) -> str:
        return counted(len(self.pairs), "shipment")

    def check(self, problem: Spec) -> None:
        uses = np.bincount(self.pairs.ravel(), minlength=problem.size)
        if (uses > 1).any():
            raise InputError(
                f"stop {problem.labels[uses.argmax()]} is in the shipments twice: list its place "
                "once for each"
            )
        if len(depots := np.flatnonzero(problem.the_fleet.is_depot & (uses > 0))) > 0:
            raise InputError(
                f"the depot {problem.labels[depots[0]]} cannot be in a shipment: what comes from a "
                "depot is a demand"
            )
