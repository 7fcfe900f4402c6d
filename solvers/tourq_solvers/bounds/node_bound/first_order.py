"""Approaches the solution of a linear program by matrix products alone.

This is the primal-dual hybrid gradient method, with Pock and Chambolle's diagonal step sizes, in
the reflected Halpern form of Lu and Yang, "Restarted Halpern PDHG for linear programming". Each
step is cheap, and new rows and columns do not set it back.
"""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array


class LinearProgram(NamedTuple):
    """Minimise costs · z, for z from 0 to `ceilings`, where matrix · z is at least the demands."""

    costs: Array
    ceilings: Array
    matrix: Any
    demands: Array
    equations: int
    """This many of the first rows must be met exactly."""


def approach(
    program: LinearProgram, values: Array, duals: Array, steps: int, dual_scale: float
) -> tuple[Array, Array]:
    """Return better values and duals. `dual_scale` is the size of a dual beside that of a value."""
    matrix = program.matrix.tocsr()
    transposed = matrix.T
    sizes = abs(matrix)
    value_steps = 1 / dual_scale / np.maximum(sizes.sum(axis=0), 1)
    dual_steps = dual_scale / np.maximum(sizes.sum(axis=1), 1)
    inequalities = slice(program.equations, None)
    first_values, first_duals = values, duals
    for step in range(steps):
        prices = program.costs - transposed @ duals
        new_values = (values - value_steps * prices).clip(0, program.ceilings)
        reflected = 2 * new_values - values
        new_duals = duals + dual_steps * (program.demands - matrix @ reflected)
        new_duals[inequalities] = np.maximum(new_duals[inequalities], 0)
        pull = 1 / (step + 2)
        values = reflected + pull * (first_values - reflected)
        duals = (1 - pull) * (2 * new_duals - duals) + pull * first_duals
    return new_values, new_duals
