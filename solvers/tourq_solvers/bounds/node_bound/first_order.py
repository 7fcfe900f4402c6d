"""An approximate solver for linear programs that needs only matrix-vector products.

It is the primal-dual hybrid gradient method, with Pock and Chambolle's diagonal step sizes, in
the reflected Halpern form of Lu and Yang, "Restarted Halpern PDHG for linear programming". Each
step is cheap, and it can carry on from its last solution after rows and columns are added.
"""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array


class LinearProgram(NamedTuple):
    """Minimise costs · z, subject to 0 ≤ z ≤ upper_bounds and matrix · z ≥ demands."""

    costs: Array
    upper_bounds: Array
    matrix: Any
    demands: Array
    num_equalities: int
    """The number of leading rows that are equalities."""


def iterate(
    program: LinearProgram, values: Array, duals: Array, steps: int, dual_scale: float
) -> tuple[Array, Array]:
    """Return better values and duals. `dual_scale` is the typical ratio of a dual to a value."""
    matrix = program.matrix.tocsr()
    transposed = matrix.T
    sizes = abs(matrix)
    value_steps = 1 / dual_scale / np.maximum(sizes.sum(axis=0), 1)
    dual_steps = dual_scale / np.maximum(sizes.sum(axis=1), 1)
    inequalities = slice(program.num_equalities, None)
    first_values, first_duals = values, duals
    for step in range(steps):
        prices = program.costs - transposed @ duals
        new_values = (values - value_steps * prices).clip(0, program.upper_bounds)
        reflected = 2 * new_values - values
        new_duals = duals + dual_steps * (program.demands - matrix @ reflected)
        new_duals[inequalities] = np.maximum(new_duals[inequalities], 0)
        anchor_weight = 1 / (step + 2)
        values = reflected + anchor_weight * (first_values - reflected)
        duals = (1 - anchor_weight) * (2 * new_duals - duals) + anchor_weight * first_duals
    return new_values, new_duals
