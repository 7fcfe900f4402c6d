"""Python's records, mappings and columnar tables, as the files that would hold them.

So they are read by the same rules as files are, and get the same warnings.
"""

import csv
import dataclasses
import io
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from tourq.formats.cells.table import rows_of_columns
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Labels
from tourq_solvers.problem import Problem

_MAX_DEPTH = 8


class _Standin(io.StringIO):
    """The text of a file, and the values in it that were no text, by how they are written."""

    def __init__(self, text: str, name: str, originals: dict[str, Any]) -> None:
        super().__init__(text, newline="")
        self.name = name
        self.originals = originals


def as_file(data: Any, name: str) -> Any:
    """Return a file for records, a mapping or a columnar table, and anything else as it is."""
    if _is_columnar(data) or not (isinstance(data, Mapping) or _are_records(data)):
        return table_as_file(data, name)
    originals: dict[str, Any] = {}
    return _Standin(json.dumps(_as_json(data, originals, _MAX_DEPTH)), name, originals)


def table_as_file(data: Any, name: str) -> Any:
    """Do as `as_file` does, but only for the tables of polars and Arrow."""
    if not _is_columnar(data):
        return data
    data = data.collect() if hasattr(data, "collect") else data
    columns = data.to_pydict() if hasattr(data, "to_pydict") else data.to_dict(as_series=False)
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(rows_of_columns(columns))
    integers = {str(v): v for column in columns.values() for v in column if type(v) is int}
    return _Standin(text.getvalue(), name, integers)


def with_original_labels(problem: Problem, file: Any) -> Problem:
    """Make the labels the numbers or the other objects that they were before they became text."""
    if not isinstance(file, _Standin):
        return problem
    originals = file.originals
    if all(isinstance(originals.get(str(label)), Integral) for label in problem.labels):
        return with_integer_labels(problem)
    objects = {label: originals[label] for label in _all_labels(problem) if label in originals}
    problem.reading = problem.reading._replace(objects=objects or None)
    return problem


def with_integer_labels(problem: Problem) -> Problem:
    labels = Labels(map(int, problem.labels), "node")
    has_clusters = problem.cluster_labels is not problem.labels
    return problem.replace(
        labels=labels, cluster_labels=problem.cluster_labels if has_clusters else labels
    )


def _all_labels(problem: Problem) -> Iterator[Any]:
    yield from problem.labels
    yield from () if problem.roads is None else problem.roads.other_labels


def _is_columnar(data: Any) -> bool:
    library = type(data).__module__.partition(".")[0]
    return hasattr(data, "to_pydict") or (library == "polars" and hasattr(data, "collect_schema"))


def _are_records(data: Any) -> bool:
    if not isinstance(data, Sequence) or isinstance(data, str | bytes) or not data:
        return False
    first = data[0]
    return (
        isinstance(first, Mapping) or dataclasses.is_dataclass(first) or hasattr(first, "_asdict")
    )


def _as_json(value: Any, originals: dict[str, Any], depth: int) -> Any:
    if depth == 0:
        raise InputError("the data is nested too deeply")
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        originals |= {str(key): key for key in value if not isinstance(key, str)}
        if len(set(map(str, value))) < len(value):
            raise InputError("two keys of a mapping are written alike")
        return {str(key): _as_json(each, originals, depth - 1) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each, originals, depth - 1) for each in value]
    if isinstance(value, float):
        return None if value == math.inf else value
    if type(value) is int:
        originals[str(value)] = value
    return value if value is None or isinstance(value, str | int) else str(value)
