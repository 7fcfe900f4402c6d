"""Subproblems, the nodes of the branching tree, in a form that any worker can resume."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut.relaxation import Model

_LISTS = ("arcs", "cuts", "branches", "arc_statuses", "row_statuses", "allowed")


class Subproblem(NamedTuple):
    bound: float
    model: Model
    allowed: Array | None = None
    """The only arcs that a tour better than the incumbent can use, or None if they are too many."""


def packed(subproblems: Sequence[Subproblem]) -> dict[str, Array]:
    """Return the subproblems as a few arrays. A cut that several share is stored only once."""
    numbers: dict[bytes, int] = {}
    rows = []
    for _, model, allowed in subproblems:
        cuts = [numbers.setdefault(key, len(numbers)) for key in map(bytes, model.cuts)]
        listed = model.arcs[:0] if allowed is None else allowed
        rows.append((*model._replace(cuts=np.array(cuts, np.int32)), listed))
    arrays = {
        "bounds": np.array([each.bound for each in subproblems]),
        "allows_all": np.array([each.allowed is None for each in subproblems]),
        "lengths": np.array([list(map(len, row)) for row in rows]),
        "all_cuts": np.frombuffer(b"".join(numbers), np.int8).reshape(-1, model.cuts.shape[1]),
    }
    return arrays | dict(zip(_LISTS, map(np.concatenate, zip(*rows, strict=True)), strict=True))


def unpacked(arrays: Mapping[str, Array]) -> list[Subproblem]:
    ends = arrays["lengths"].cumsum(axis=0)[:-1]
    lists = [np.split(arrays[name], ends[:, column]) for column, name in enumerate(_LISTS)]
    subproblems = []
    for number, (*fields, allowed) in enumerate(zip(*lists, strict=True)):
        model = Model(*fields)
        model = model._replace(cuts=arrays["all_cuts"][model.cuts])
        listed = None if arrays["allows_all"][number] else allowed
        subproblems.append(Subproblem(float(arrays["bounds"][number]), model, listed))
    return subproblems
