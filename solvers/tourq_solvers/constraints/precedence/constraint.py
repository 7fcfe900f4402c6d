"""Some clusters must come before others."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import Array, finite, numeric
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, paired
from tourq_solvers.model import routes
from tourq_solvers.model.constraint import Argument, Constraint, FileKind
from tourq_solvers.model.features import Feature
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec

_NO_PAIRS = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Precedence(Constraint):
    key = "precedence"
    feature = Feature.PRECEDENCE
    orders_clusters = True
    arguments = (
        Argument(
            "precedence",
            list[list[Label]],
            FileKind.CLUSTER_PAIRS,
            "Put some stops before others. The file's columns are before and after.",
            noun="pairs of precedence",
        ),
        Argument("k", int | list[int]),
    )

    pairs: Array
    """Clusters (before, after), of shape (pairs, 2)."""
    k: Array | None = None
    """The band of each cluster: not counting the start, i comes before j if j ≥ i + k[i]."""

    @classmethod
    def from_arguments(cls, problem: Spec, **given: Any) -> Self | None:
        known = cls.find(problem) or cls(_NO_PAIRS)
        labels = problem.cluster_labels
        pairs = paired(given.get("precedence", ()), labels, "precedence", "(before, after)")
        pairs = np.unique(np.concatenate((known.pairs, pairs)), axis=0)
        k = _checked_k(problem, given["k"]) if "k" in given else known.k
        return cls(pairs, k) if len(pairs) > 0 or k is not None else None

    def to_arguments(self, problem: Spec) -> dict[str, Any]:
        pairs = [problem.cluster_labels.at(pair) for pair in self.pairs]
        return {"precedence": pairs or None, "k": self.k}

    def stored(self) -> dict[str, Any]:
        """Leave out the prefix, so that hashes stay the same as in released databases."""
        if self.k is None:
            return {"precedence": self.pairs}
        return {"precedence": self.pairs, "k": self.k}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Self | None:
        if len(stored["precedence"]) == 0 and "k" not in stored:
            return None
        return cls(stored["precedence"], stored.get("k"))

    def check(self, problem: Spec) -> None:
        problem.order  # noqa: B018  (building it reports a cycle)

    def order(self, problem: Spec) -> Array:
        if self.k is None:
            return self.pairs
        others = np.flatnonzero(np.arange(problem.stops) != problem.start_cluster)
        return np.concatenate((self.pairs, band_pairs(others, self.k[others])))

    def violations(self, problem: Spec, solution: Solution) -> Iterator[str]:
        position_of = np.argsort(problem.cluster[solution.route])
        pairs = problem.order.pairs
        for before, after in pairs[position_of[pairs[:, 0]] > position_of[pairs[:, 1]]]:
            yield f"{routes.named(problem, before)} must come before {routes.named(problem, after)}"

    def describe(self) -> str:
        return "with precedence"


def with_pairs(problem: Spec, pairs: Array) -> Spec:
    """Return the problem with more pairs of clusters. Raise an InputError if they form a cycle."""
    if len(pairs) == 0:
        return problem
    known = Precedence.find(problem) or Precedence(_NO_PAIRS)
    more = Precedence(np.unique(np.concatenate((known.pairs, pairs)), axis=0), known.k)
    problem = problem.with_constraint(more)
    more.check(problem)
    return problem


def band_pairs(clusters: Array, k: Array) -> Array:
    """Return pairs that generate "clusters[i] before clusters[j] whenever j ≥ i + k[i]".

    Pairs implied through a third cluster are left out, so there are O(n·k) of them.
    """
    count = len(clusters)
    index = np.arange(count)
    first = np.minimum(index + k, count)
    implied_from = np.append(np.minimum.accumulate(first[::-1])[::-1], count)[first]
    lengths = implied_from - first
    before = np.repeat(index, lengths)
    after = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - implied_from, lengths)
    return np.column_stack((clusters[before], clusters[after]))


def _checked_k(problem: Spec, k: Any) -> Array:
    values = numeric(k, "k")
    if problem.start_cluster is not None and values.shape == (problem.stops - 1,):
        values = np.insert(values, problem.start_cluster, 1)
    if values.ndim == 0:
        values = np.full(problem.stops, values)
    values = finite(values, "k", (problem.stops,))
    if (values < 1).any() or (values != np.rint(values)).any():
        raise InputError("k must be a whole number, at least 1")
    return np.minimum(values, problem.stops).astype(np.int64)
