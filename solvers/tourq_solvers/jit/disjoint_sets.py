"""Union-find, on an array in which each member points towards its set's root, the leader."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline


@inline
def leader_of(leaders: Array, member: int) -> int:
    """Return the leader of the member's set, and halve the path to it."""
    node = np.uint32(member)
    while leaders[node] != node:
        leaders[node] = leaders[np.uint32(leaders[node])]
        node = np.uint32(leaders[node])
    return int(np.int64(node))
