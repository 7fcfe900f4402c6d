"""The bonus and the toll on each arc, in a form that NumPy and the kernels can both read."""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array

# The columns of `Penalties.table`. The first two hold the other ends of a node's fixed legs, or -1.
# The last two hold the neighbours of its group if the groups have an order, or -1.
FIRST_LEG, SECOND_LEG, GROUP, GATE, NEXT_GROUP, PREVIOUS_GROUP = range(6)
LEGS = slice(FIRST_LEG, SECOND_LEG + 1)
# Flags in the GATE column: a move into the node, or out of it, pays half the toll.
GATE_IN = 1
GATE_OUT = 2


class Penalties(NamedTuple):
    table: Array
    """Shape (nodes, 6), as int32. It has no rows if there are no penalties."""
    bonus: float
    toll: float


def penalties_among(penalties: Penalties, nodes: Array) -> Penalties:
    """Return the penalties between some of the nodes, which are numbered anew."""
    if len(penalties.table) == 0:
        return penalties
    new_number = np.full(len(penalties.table) + 1, -1, np.int32)
    new_number[nodes] = np.arange(len(nodes))
    table = penalties.table[nodes]
    table[:, LEGS] = new_number[table[:, LEGS]]
    return penalties._replace(table=table)


def empty_table(num_nodes: int) -> Array:
    table = np.full((num_nodes, 6), -1, np.int32)
    table[:, [GROUP, GATE]] = 0
    return table


def penalty(penalties: Penalties, tail: Any, head: Any) -> Any:
    """Return the arc's toll less its bonus, by operators alone, so NumPy and Numba can run it."""
    table = penalties.table
    earns = (table[tail, FIRST_LEG] == head) | (table[tail, SECOND_LEG] == head)
    if penalties.toll == 0:
        return -penalties.bonus * earns
    pays = table[tail, GROUP] != table[head, GROUP]
    pays_half = ((table[head, GATE] & GATE_IN) | (table[tail, GATE] & GATE_OUT)) != 0
    pays_twice = (
        (table[tail, NEXT_GROUP] >= 0)
        & (table[tail, NEXT_GROUP] != table[head, GROUP])
        & (table[tail, PREVIOUS_GROUP] != table[head, GROUP])
    )
    return penalties.toll * pays * (1 - 0.5 * pays_half + pays_twice) - penalties.bonus * earns
