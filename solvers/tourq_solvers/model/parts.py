"""A problem as JSON values and arrays, which is how it is stored and hashed."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Labels
from tourq_solvers.costs.arc_summary import ArcSummary
from tourq_solvers.costs.move_costs import MoveCosts
from tourq_solvers.costs.roads import Roads
from tourq_solvers.model.constraint import Constraint
from tourq_solvers.model.spec import Spec

_ARRAYS = ("cluster", "visit_costs", "entry_costs", "rates")
_SCALARS = ("start", "end", "start_cluster", "end_cluster", "closed")
_ROADS = ("starts", "heads", "lengths", "other_labels")

_KEY_ORDER = (
    *("metric", *_SCALARS, "labels", "arcs", "cluster_labels", "matrix", "points", "cluster"),
    *("visit_costs", "precedence", "k", "entry_costs", "rates"),
    *("legs", "groups", "timing", "roads"),
)
"""The hash depends on the order of the keys, so released ones keep theirs. New ones follow."""


def of_spec(problem: Spec) -> tuple[dict[str, Any], dict[str, Array]]:
    stored = {name: getattr(problem, name) for name in ("metric", *_SCALARS)}
    stored |= {"labels": list(problem.labels), "arcs": list(problem.arcs)}
    stored["precedence"] = np.empty((0, 2), np.int64)  # Every released hash includes this key.
    if problem.cluster_labels is not problem.labels:
        stored["cluster_labels"] = list(problem.cluster_labels)
    for name in ("matrix", "points", *_ARRAYS):
        if getattr(problem, name) is not None:
            stored[name] = getattr(problem, name)
    if problem.roads is not None:
        stored |= {f"roads.{name}": getattr(problem.roads, name) for name in _ROADS}
    for constraint in problem.constraints:
        stored |= constraint.stored()

    keys = sorted(stored, key=_rank)
    arrays = {key: stored[key] for key in keys if isinstance(stored[key], np.ndarray)}
    return {key: stored[key] for key in keys if key not in arrays}, arrays


def as_spec(stored: dict[str, Any], kinds: Iterable[type[Constraint]]) -> Spec:
    """Rebuild a problem from its values and arrays together."""
    roads = None
    if "roads.starts" in stored:
        roads = Roads(*(stored[f"roads.{name}"] for name in _ROADS))
    summary = ArcSummary(*stored["arcs"])
    moves = MoveCosts(stored.get("matrix"), stored.get("points"), stored["metric"], roads, summary)
    labels = cluster_labels = Labels.of_checked(stored["labels"], "node")
    if "cluster_labels" in stored:
        cluster_labels = Labels.of_checked(stored["cluster_labels"], "cluster")
    fields: dict[str, Any] = {name: stored.get(name) for name in (*_ARRAYS, *_SCALARS)}
    return Spec(
        moves=moves,
        labels=labels,
        cluster_labels=cluster_labels,
        constraints=tuple(filter(None, (kind.restored(stored) for kind in kinds))),
        **fields,
    )


def _rank(key: str) -> int:
    prefix = key.partition(".")[0]
    return _KEY_ORDER.index(prefix) if prefix in _KEY_ORDER else len(_KEY_ORDER)
