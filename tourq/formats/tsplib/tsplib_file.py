"""Reading TSPLIB files (Reinelt, "TSPLIB 95") and their relatives."""

from typing import Any

import numpy as np

from tourq.formats.checks import conventions, doubts
from tourq.formats.text.source import Source
from tourq.formats.tsplib import clustered, vrplib
from tourq.formats.tsplib.document import Document
from tourq.formats.tsplib.sections import Numbers
from tourq_solvers.base.arrays import Array
from tourq_solvers.costs import metrics
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_WEIGHT_TYPES = ("EXPLICIT", *(name.upper() for name in metrics.METRICS))


def read(source: Source) -> Problem:
    document = Document(source)
    size = document.count("DIMENSION")
    given_metric = (source.hints.metric or "").lower()
    default_weight_type = (
        "EXPLICIT" if document.matrix is not None else given_metric.upper() or None
    )
    weight_type = document.choice("EDGE_WEIGHT_TYPE", _WEIGHT_TYPES, default_weight_type)

    arguments: dict[str, Any]
    if weight_type == "EXPLICIT":
        if document.matrix is None:
            raise document.missing_error("EDGE_WEIGHT_SECTION")
        labels = range(1, size + 1)
        arguments = {"points": _read_points_for_drawing(document, size)}
    else:
        num_axes = metrics.dimensions(weight_type.lower())[0]
        points, labels = _read_points(document.section("NODE_COORD_SECTION"), size, num_axes)
        if given_metric in ("great-circle", "geom"):
            points = metrics.degrees(weight_type.lower(), points)
        weight_type = given_metric.upper() or weight_type
        arguments = {"points": points, "metric": weight_type}
    arguments |= clustered.read_constraints(document, labels)
    if "FIXED_EDGES_SECTION" in document.sections:
        is_directed = document.problem_type() in ("ATSP", "SOP", "AGTSP")
        legs = _read_fixed_edges(document.section("FIXED_EDGES_SECTION"), labels)
        arguments["fixed_arcs" if is_directed else "fixed_legs"] = legs
    if document.has_fleet:
        arguments |= vrplib.read_fleet(document, labels)
    problem = Problem(document.matrix, name=source.name, labels=labels, **arguments)

    family = "VRPLIB" if document.has_fleet else "TSPLIB"
    family = "OPLib" if document.problem_type() == "OP" else family
    if document.has_fleet and (unknown := vrplib.unknown_entries(document)):
        problem.doubts.append(Doubt(f"these entries are ignored: {', '.join(unknown)}"))
    if not document.has_fleet:
        problem.doubts += vrplib.doubts_without_a_fleet(document)
    problem.notes.append(f"{family} {document.problem_type()} with {weight_type} weights")
    if not document.has_header:
        problem.notes.append("no header, so distances are not rounded")
    claims_symmetry = "TYPE" in document.entries and document.problem_type() == "TSP"
    problem = conventions.applied(problem, source.hints, may_be_a_triangle=claims_symmetry)
    if claims_symmetry and problem.plain and not problem.arcs.symmetric:
        problem.notes.append("the matrix is not symmetric, so it is read as ATSP")
    if source.hints.missing is None and problem.arcs.low < 0:  # Zeros are usual in these files.
        problem.doubts += doubts.about_costs(problem, measures_roads=False)
    return problem


def _read_fixed_edges(section: Numbers, labels: range) -> Array:
    """Return the pairs of node numbers before the -1 that ends the section."""
    ends = section.as_nodes(labels, f"there is no node {{}} among {len(labels)}")
    if len(ends) % 2 == 1:
        raise section.error_at(len(section.values), "the last fixed edge has only one end")
    return ends.reshape(-1, 2)


def _read_points_for_drawing(document: Document, size: int) -> Array | None:
    """Return the coordinates that a file gives beside its matrix, if there are any."""
    for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        if key in document.sections:
            section = document.section(key)
            # No metric tells the number of axes here. With three, each node has four numbers.
            num_axes = 3 if len(section.values) == 4 * size else 2
            points, _ = _read_points(section, size, num_axes)
            return points
    return None


def _read_points(section: Numbers, size: int, num_axes: int) -> tuple[Array, range]:
    """Return the coordinates in the order of their node numbers, and those numbers.

    Each node has its number and then its coordinates. The numbers count from 1, or from 0 if there
    is a node 0. They are checked before the length is, since a line that lacks a value shifts a
    coordinate into the place of the next number, and so the error points close to that line.
    """
    values = section.as_finite()
    values_per_node = num_axes + 1
    is_node_number = np.arange(len(values)) % values_per_node == 0
    node_numbers = values[is_node_number]
    first_label = 0 if 0 in node_numbers else 1
    labels = range(first_label, first_label + size)

    is_label = (values == np.rint(values)) & (values >= labels.start) & (values < labels.stop)
    section.require(
        is_label | ~is_node_number,
        f"expected a node number up to {labels[-1]} and {num_axes} coordinates, but found {{}}",
    )

    _, first_row_of_node = np.unique(node_numbers, return_index=True)
    is_repeated_number = is_node_number.copy()
    is_repeated_number[first_row_of_node * values_per_node] = False
    section.require(~is_repeated_number, "node {} is given twice")

    num_expected = size * values_per_node
    if len(values) != num_expected:
        num_nodes = len(values) // values_per_node
        raise section.error_at(
            num_expected, f"the coordinates end after {num_nodes} nodes, but DIMENSION is {size}"
        )
    rows = values.reshape(size, values_per_node)
    return rows[first_row_of_node, 1:], labels
