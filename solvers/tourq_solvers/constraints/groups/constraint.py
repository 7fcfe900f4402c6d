"""A route finishes one group before it begins another."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, as_label, in_node_order, listed
from tourq_solvers.base.option_names import option
from tourq_solvers.model.constraint import Argument, Constraint
from tourq_solvers.model.features import Feature
from tourq_solvers.model.partial_order import PartialOrder
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec, counted


@dataclass(frozen=True)
class Groups(Constraint):
    key = "groups"
    feature = Feature.GROUPS
    arguments = (Argument("groups", list[Label | None]), Argument("groups_in_order", bool))

    of_node: Array
    """The number of each node's group. Shape (nodes,), int32."""
    labels: list[Label | None]
    """One for each group. A stop in no group forms a group of its own, whose label is None."""
    are_in_order: bool = False
    """Whether the groups must be visited in the order of their numbers."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        groups = cls._numbered(problem, given["groups"]) if "groups" in given else cls.find(problem)
        if not given.get("groups_in_order"):
            return groups
        if groups is None or problem.start != 0 or 0 in groups.of_node[1:]:
            raise InputError(
                "groups_in_order needs groups, and a start that is the first node and alone in its "
                "group"
            )
        return dataclasses.replace(groups, are_in_order=True)

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        labels = [self.labels[group] for group in self.of_node]
        return {"groups_in_order": self.are_in_order, "groups": labels}

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        along = self.of_node[solution.route]
        stretches = np.bincount(along[np.diff(along, prepend=-1) != 0])
        for group in np.flatnonzero(stretches > 1):
            yield f"the route leaves group {self.labels[group]} before it is finished"
        if self.are_in_order:
            for position in np.flatnonzero(np.diff(along) < 0):
                early, late = (self.labels[group] for group in along[position : position + 2])
                yield f"group {late} must come before group {early}"

    def describe(self) -> str:
        return counted(len(self.labels), "group") + " kept together"

    def column_values(self, problem: Spec, solution: Solution) -> dict[str, list[Any]]:
        """If the problem has no clusters, show each stop's group in the cluster column."""
        if problem.cluster_labels is not problem.labels:
            return {}
        nodes = solution.visited
        groups = [self.labels[group] for group in self.of_node[nodes].tolist()]
        pairs = zip(problem.labels.at(nodes), groups, strict=True)
        return {"cluster": [own if group is None else group for own, group in pairs]}

    def first_position(self, route: Array, position: int) -> int:
        """Move the position back to the first stop of its group, so that no group is cut."""
        along = self.of_node[route]
        beginnings = np.flatnonzero(along != np.roll(along, 1))
        if len(beginnings) == 0:
            return position
        return int(beginnings[np.searchsorted(beginnings, position, side="right") - 1])

    def conflict(self, problem: Spec) -> str | None:
        if len(self.labels) == 1 or problem.stops < 3:
            return None
        if problem.start_cluster is not None and problem.end_cluster is not None:
            first = self.of_node[(problem.cluster == problem.start_cluster).argmax()]
            if first == self.of_node[(problem.cluster == problem.end_cluster).argmax()]:
                return f"the start and the end are both in group {self.labels[first]}"
        if problem.ordered:
            try:
                self.implied_order(problem, np.arange(len(self.labels)))
            except InputError as error:
                return f"between the groups, {error}"
        return None

    def unsupported(self, problem: Spec) -> str | None:
        if self.are_in_order and problem.start != 0:
            return "groups in order need the first node as the start"
        has_fixed_end = problem.start_cluster is not None or problem.end_cluster is not None
        if problem.closed and problem.ordered and not has_fixed_end:
            return (
                "a closed route with groups and precedence needs a first stop: "
                f"give {option('start')}"
            )
        return None

    def implied_order(self, problem: Spec, ranks: Array) -> PartialOrder:
        """Return the order that precedence implies between groups, with group g as ranks[g]."""
        rank_of_cluster = np.empty(problem.stops, int)
        rank_of_cluster[problem.cluster] = ranks[self.of_node]
        pairs = np.unique(rank_of_cluster[problem.order.pairs], axis=0)
        labels = [str(self.labels[group]) for group in np.argsort(ranks)]
        return PartialOrder.of(pairs[pairs[:, 0] != pairs[:, 1]], labels)

    @classmethod
    def _numbered(cls, problem: Spec, given: Iterable[Any]) -> Self:
        cluster, cluster_labels = problem.cluster, problem.cluster_labels
        given = listed(in_node_order(given, problem.labels), "groups")
        named = [None if label is None else as_label(label) for label in given]
        if len(named) != len(cluster):
            raise InputError(
                f"groups must name the group of each of {len(cluster)} nodes, "
                f"but has {len(named)} entries"
            )
        numbers: dict[tuple[Label | None, int], int] = {}
        keys = [
            (label, own if label is None else -1)
            for label, own in zip(named, cluster.tolist(), strict=True)
        ]
        of_node = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        of_cluster = np.empty(len(cluster_labels), np.int32)
        of_cluster[cluster] = of_node
        if (is_split := of_cluster[cluster] != of_node).any():
            name = cluster_labels[cluster[is_split.argmax()]]
            raise InputError(f"the nodes of cluster {name} are in different groups")
        return cls(of_node, [label for label, _ in numbers])
