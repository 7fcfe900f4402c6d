"""A problem that has been read, as the bytes in which it travels between a client and a server.

It holds the arguments of `Problem`, so the receiver checks everything again. The stored form of a
problem would be quicker to load, but kernels trust that form.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from tourq.formats import drawing_files
from tourq_solvers.base.arrays import Array, as_floats
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import as_label
from tourq_solvers.model.arguments import arguments_of
from tourq_solvers.model.reading import Reading
from tourq_solvers.problem import Problem
from tourq_storage.packing import pack, unpack

MEDIA_TYPE = "application/vnd.tourq.problem"

_DRAWING = "drawing"


def packed(problem: Problem) -> Iterator[bytes]:
    arguments = arguments_of(problem) | {"name": problem.name}
    arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    values = {name: value for name, value in arguments.items() if name not in arrays}
    for name, array in arrays.items():
        # A matrix of integers marks missing arcs in a way that `Problem` does not take.
        if array.ndim == 2 and (name != "costs" or problem.arcs.missing):
            arrays[name] = as_floats(array)
    reading = problem.reading._replace(objects=None)
    if reading.drawing is not None:
        arrays[_DRAWING] = np.frombuffer(reading.drawing.data, np.uint8)
        reading = reading._replace(drawing=reading.drawing._replace(data=""))  # type: ignore[arg-type]
    return pack({"arguments": values, "reading": reading}, arrays)


def unpacked(data: bytes) -> Problem:
    try:
        values, arrays = unpack(data)
        drawing = arrays.pop(_DRAWING, None)
        problem = Problem(**values["arguments"] | arrays)
        problem.reading = _checked_reading(values["reading"], drawing, problem)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError("the packed problem is damaged, or of another version of tourq") from None
    return problem


def _checked_reading(values: Any, drawing_data: Array | None, problem: Problem) -> Reading:
    reading = TypeAdapter(Reading).validate_python(values)
    doubts = [doubt._replace(message=str(as_label(doubt.message))) for doubt in reading.doubts]
    reading = reading._replace(name=problem.name, doubts=doubts)
    if reading.input_rows is not None and len(reading.input_rows.rows) != problem.size:
        raise ValueError("the rows are not the problem's")
    if reading.drawing is None:
        return reading
    has_known_nodes = all(0 <= node < problem.size for node in reading.drawing.own_route)
    is_known_format = reading.drawing.suffix in drawing_files.FORMAT_NAMES
    if drawing_data is None or not has_known_nodes or not is_known_format:
        raise ValueError("the drawing is not the problem's")
    return reading._replace(drawing=reading.drawing._replace(data=drawing_data.tobytes()))
