"""A problem's content is stored, and hashed, as JSON values and arrays."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.labels import Labels
from tourq_solvers.constraints.legs.constraint import FixedLegs, Groups
from tourq_solvers.constraints.windows.constraint import Timing
from tourq_solvers.costs.roads import Roads

# Every attribute of a problem is in one of these lists, or else is computed from those that are.
# The first four are its content, which is stored and hashed in this order.
_ARRAYS = ("matrix", "points", "cluster", "visit_costs", "precedence", "k", "entry_costs", "rates")
_SCALARS = ("metric", "start", "end", "start_cluster", "end_cluster", "closed")
_LABELS = ("labels", "cluster_labels")
_COMPONENTS = {"legs": FixedLegs, "groups": Groups, "timing": Timing, "roads": Roads}
_NOT_CONTENT = ("name", "notes", "doubts", "input_rows", "drawing", "_start_is_implied")


def is_listed(attribute: str) -> bool:
    return attribute in (*_ARRAYS, *_SCALARS, *_LABELS, *_COMPONENTS, *_NOT_CONTENT)


def of_attributes(
    attributes: Mapping[str, Any], arc_summary: list[Any]
) -> tuple[dict[str, Any], dict[str, Array]]:
    values = {name: attributes[name] for name in _SCALARS}
    values["labels"] = list(attributes["labels"])
    values["arcs"] = arc_summary
    if attributes["cluster_labels"] is not attributes["labels"]:
        values["cluster_labels"] = list(attributes["cluster_labels"])
    arrays = {name: attributes[name] for name in _ARRAYS if attributes[name] is not None}
    for name in _COMPONENTS:
        if attributes[name] is None:
            continue
        for field in dataclasses.fields(attributes[name]):
            value = getattr(attributes[name], field.name)
            target = arrays if isinstance(value, np.ndarray) else values
            target[f"{name}.{field.name}"] = value
    return values, arrays


def as_attributes(values: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    """Return the attributes of the problem that has these parts."""
    attributes = {name: values[name] for name in _SCALARS}
    attributes |= {name: arrays.get(name) for name in _ARRAYS}
    attributes["labels"] = Labels.of_checked(values["labels"], "node")
    attributes["cluster_labels"] = attributes["labels"]
    if "cluster_labels" in values:
        attributes["cluster_labels"] = Labels.of_checked(values["cluster_labels"], "cluster")
    stored = values | arrays
    for name, kind in _COMPONENTS.items():
        keys = [key for key in stored if key.startswith(f"{name}.")]
        fields = {key.partition(".")[2]: stored[key] for key in keys}
        attributes[name] = kind(**fields) if fields else None
    return attributes | dict.fromkeys(_NOT_CONTENT) | {"name": "problem", "notes": [], "doubts": []}
