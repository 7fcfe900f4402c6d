"""What plans and tasks tell each other. Both sides import this package, so it needs no Numba.

Each module holds one family of tasks, their reports, and the names of the blobs that they pass on.
A function that ends in `_blob` names one blob, and one that ends in `_blobs` gives the prefix of
several. Raise `PROTOCOL` after any change here.
"""

from tourq_workers.messages import (
    ascent,
    barketau,
    bounds,
    c_approx,
    clustered,
    dp,
    kotov,
    plain,
    polish,
    preprocessing,
    proof,
    regions,
    relaxations,
    small,
    timed,
    uncompiled,
)

# Importing a family registers its kinds of task.
__all__ = [
    "ascent",
    "barketau",
    "bounds",
    "c_approx",
    "clustered",
    "dp",
    "kotov",
    "plain",
    "polish",
    "preprocessing",
    "proof",
    "regions",
    "relaxations",
    "small",
    "timed",
    "uncompiled",
]
