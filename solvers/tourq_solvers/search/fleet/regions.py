"""A fleet's routes as flat arrays, and their division into regions that are searched apart."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tourq_solvers.base.arrays import Array


class Routes(NamedTuple):
    stops: Array
    """Nodes of the problem, route after route."""
    sizes: Array
    kinds: Array
    """Shape (routes,), like `sizes`: the kind of vehicle that drives each. No route is empty."""
    unplaced: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            *(np.concatenate(arrays).astype(np.int32) for arrays in zip(*parts, strict=True))
        )

    @property
    def firsts(self) -> Array:
        """Where each route begins in `stops`."""
        return np.cumsum(self.sizes) - self.sizes

    def lists(self) -> list[Array]:
        return np.split(self.stops, self.firsts[1:]) if len(self.sizes) > 0 else []


def region_of_routes(
    routes: Routes, positions: Array, regions: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the region of each route, and of each unplaced stop. Regions have similar sizes.

    They come from halving the routes' centres along random directions. `positions` has a point for
    each node.
    """
    if regions == 1 or len(routes.sizes) == 0:
        return np.zeros(len(routes.sizes), int), np.zeros(len(routes.unplaced), int)
    centres = np.add.reduceat(positions[routes.stops], routes.firsts) / routes.sizes[:, None]
    points = np.vstack((centres, positions[routes.unplaced]))
    weights = np.r_[routes.sizes, np.ones(len(routes.unplaced))]
    region = np.zeros(len(points), int)
    waiting = [(np.arange(len(points)), 0, regions)]
    while waiting:
        members, first, count = waiting.pop()
        if count == 1 or len(members) < 2:
            region[members] = first
            continue
        own = points[members] - points[members].mean(axis=0)
        # This direction tends to lie along the longer side, which keeps the regions compact.
        # Every task of a sweep must get the same order, which BLAS does not promise.
        direction = (rng.standard_normal((len(members), 1)) * own).sum(axis=0)
        members = members[np.argsort((own * direction).sum(axis=1), kind="stable")]
        half = count // 2
        middles = np.cumsum(weights[members]) - weights[members] / 2
        cut = np.searchsorted(middles, weights[members].sum() * half / count)
        waiting += [(members[:cut], first, half), (members[cut:], first + half, count - half)]
    return region[: len(centres)], region[len(centres) :]
