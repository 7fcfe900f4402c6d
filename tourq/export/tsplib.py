"""Writing problems and tours in TSPLIB's formats."""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from tourq_solvers.problem import Problem


def can_write(problem: Problem) -> bool:
    """Tell whether a TSP or ATSP file can state the problem."""
    is_complete = not problem.arcs.missing and problem.roads is None
    return problem.plain and problem.cyclic and problem.integral and is_complete


def write(problem: Problem, file: TextIO) -> None:
    problem_type = "TSP" if problem.arcs.symmetric else "ATSP"
    file.write(f"NAME: {problem.name}\nTYPE: {problem_type}\nDIMENSION: {problem.size}\n")
    if problem.matrix is None:
        file.write(f"EDGE_WEIGHT_TYPE: {problem.metric.upper()}\nNODE_COORD_SECTION\n")
        node_numbers = np.arange(1, problem.size + 1)
        np.savetxt(file, np.c_[node_numbers, problem.points], "%.15g")
    else:
        file.write(
            "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
        )
        for row in problem.matrix:
            file.write(" ".join(map(str, row.tolist())) + "\n")
    file.write("EOF\n")


def tour_text(problem: Problem, route: Sequence[int], cost: float | None) -> str:
    one_line_name = " ".join(problem.name.split())
    lines = [
        f"NAME: {one_line_name}.tour",
        f"COMMENT: cost {cost}",
        "TYPE: TOUR",
        f"DIMENSION: {len(route)}",
        "TOUR_SECTION",
        *(str(node + 1) for node in route),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"
