"""Writing a problem as tourq's JSON."""

import json
from typing import TextIO

import numpy as np

from tourq_solvers.base.arrays import Array, json_numbers
from tourq_solvers.model.arguments import arguments_of
from tourq_solvers.problem import Problem


def write(problem: Problem, file: TextIO) -> None:
    """Write everything that the problem states, with each row of numbers on a line of its own."""
    separator = "{"
    members = {"version": 1, "name": problem.name} | arguments_of(problem)
    for key, value in members.items():
        file.write(f'{separator}\n "{key}": ')
        if not isinstance(value, np.ndarray):
            file.write(json.dumps(value, ensure_ascii=False))
        elif value.ndim == 2:
            _write_rows(value, file)
        else:
            file.write(json.dumps(json_numbers(value)))
        separator = ","
    file.write("\n}\n")


def _write_rows(rows: Array, file: TextIO) -> None:
    separator = "["
    for row in rows:
        file.write(f"{separator}\n  {json.dumps(json_numbers(row))}")
        separator = ","
    file.write("\n ]")
