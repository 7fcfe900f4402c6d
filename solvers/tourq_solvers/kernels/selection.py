"""Keeping the k smallest of many keys."""

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline


@inline
def keep_if_among_least(nodes: Array, keys: Array, node: int, key: float) -> None:
    """Insert the node into a list that is sorted by key. The largest key drops out."""
    i = len(keys) - 1
    if key < keys[i]:
        while i > 0 and keys[i - 1] > key:
            nodes[i] = nodes[i - 1]
            keys[i] = keys[i - 1]
            i -= 1
        nodes[i] = node
        keys[i] = key
