"""The dynamic program of one problem: its slots, its steps, and the way back through its layers."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.costs import costs_of
from tourq_solvers.dp.estimate import anchored, value_type
from tourq_solvers.dp.layers import (
    Layer,
    Sets,
    Step,
    extended,
    grouped,
    move_table,
    sorted_by_shard,
)
from tourq_solvers.problem import Problem


class Pruning(NamedTuple):
    """After node v at position i, the rest costs at least ahead[i, v] + Σ weights still to do."""

    ahead: Array
    """One row may stand for all positions."""
    weights: Array
    cutoff: float
    """Only routes that cost no more than this are wanted."""


class Program:
    """Layer L is numbered by the slots of step L, which leads from it to layer L + 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem = anchored(problem)
        self.costs = costs_of(problem)
        self.dead = np.int32(2**30 - 1) if value_type(problem) is np.int32 else np.float64(1e200)
        self._earliest, self._latest = problem.order.earliest, problem.order.latest
        self._slot, self._occupant = _seated(self._earliest, self._latest + 1)
        self.slots = self._occupant.shape[1]
        self._words = -(-self.slots // 64)
        # Cluster -1 stands for an empty slot, so arrays by cluster end in an entry for it.
        self._members = [*problem.members, np.empty(0, np.int64)]
        self._sizes = np.array([len(nodes) for nodes in self._members])
        pairs = problem.order.pairs[np.argsort(problem.order.pairs[:, 1], kind="stable")]
        self._direct = np.split(
            pairs, np.searchsorted(pairs[:, 1], np.arange(1, problem.stops + 1))
        )
        self._visits = (
            np.zeros(problem.size) if problem.visit_costs is None else problem.visit_costs
        )

    def first_layer(self, origin: int) -> Layer:
        """Layer 1 of the routes that begin at `origin`, or anywhere if it is -1."""
        problem, nodes = self.problem, self._nodes(0)
        values = self._visits[nodes]
        if problem.entry_costs is not None:
            values = values + problem.entry_costs[nodes].sum(axis=1)
        values = np.where((nodes == origin) | (origin < 0), values, self.dead).astype(
            self.dead.dtype
        )
        entered = self._mask(self._occupant[0] >= 0)[None]
        return Layer(np.zeros_like(entered), entered, values)

    def sets(self, number: int, layer: Layer) -> Sets:
        return grouped(layer, self._offsets(number))

    def next_layer(self, number: int, layer: Layer, sets: Sets, pruning: Pruning | None) -> Layer:
        return extended(sets, layer.values, self._step(number, pruning))

    def shards(
        self, number: int, layer: Layer, chosen: Sequence[int]
    ) -> Iterator[tuple[int, Layer]]:
        """The layer's states by their pattern on the chosen slots, without the empty shards."""
        ordered, ends = sorted_by_shard(layer, self._offsets(number), np.array(chosen, np.int64))
        row = value = 0
        for pattern, (rows, values, _) in enumerate(ends.tolist()):
            if rows > row:
                yield (
                    pattern,
                    Layer(
                        ordered.before[row:rows],
                        ordered.entered[row:rows],
                        ordered.values[value:values],
                    ),
                )
            row, value = rows, values

    def holders(self, sets: Sets) -> Array:
        """How many of the sets hold each slot."""
        bits = np.unpackbits(sets.masks.view(np.uint8), axis=1, count=self.slots, bitorder="little")
        return bits.sum(axis=0, dtype=np.int64)

    def trace(self, origin: int, fetch: Callable[[int, Array], Layer | None]) -> Array | None:
        """The best route, read backwards from the last layer, which must not be empty.

        `fetch(number, done)` gives a part of that layer with all states of the set whose slots
        are `done`. Ties go to the lowest node, so sharding cannot change the route. There is
        none if no arc leads back to the origin, or if `fetch` gives up.
        """
        problem, route = self.problem, np.empty(self.problem.stops, np.int32)
        done, following, factor = np.append(np.ones(problem.stops, bool), False), origin, 1.0
        for number in range(problem.stops, 0, -1):
            slots = done[self._occupant[number]]
            if (layer := fetch(number, slots)) is None:
                return None
            nodes, values = self._states(number, layer, self._mask(slots))
            if following >= 0:
                values += factor * problem.arc_costs(nodes, following)
            if values.min() == np.inf:
                return None
            following = route[number - 1] = nodes[values == values.min()].min()
            done[problem.cluster[following]] = False
            if problem.rates is not None:
                factor += problem.rates[problem.cluster[following]]
        return route

    def solve(
        self,
        origin: int,
        stopped: Callable[[], bool],
        extend: Callable[[int, Layer], Layer] | None = None,
    ) -> Array | None:
        """One pass, in memory. `extend(number, layer)` may replace the step between layers."""
        layers = [self.first_layer(origin)]
        for number in range(1, self.problem.stops):
            layer = layers[-1]
            layers.append(
                extend(number, layer)
                if extend
                else self.next_layer(number, layer, self.sets(number, layer), None)
            )
            if stopped() or not len(layers[-1].values):
                return None
        return self.trace(origin, lambda number, _: layers[number - 1])

    def _mask(self, slots: Array) -> Array:
        bits = np.zeros((*slots.shape[:-1], 64 * self._words), bool)
        bits[..., : self.slots] = slots
        return np.packbits(bits, axis=-1, bitorder="little").view(np.int64)

    def _offsets(self, number: int) -> Array:
        offsets = np.zeros(self.slots + 1, np.int64)
        self._sizes[self._occupant[number]].cumsum(out=offsets[1:])
        return offsets

    def _nodes(self, number: int) -> Array:
        return np.concatenate(
            [self._members[cluster] for cluster in self._occupant[number].tolist()]
        )

    def _states(self, number: int, layer: Layer, mask: Array) -> tuple[Array, Array]:
        sets, nodes, values = self.sets(number, layer), [], []
        block = sets.first[(sets.masks == mask).all(axis=1).argmax()]
        while block >= 0:
            slot, offset, block = sets.blocks[block].tolist()
            nodes.append(self._members[self._occupant[number, slot]])
            values.append(layer.values[offset : offset + len(nodes[-1])])
        joined = np.concatenate(values)
        return np.concatenate(nodes), np.where(joined < self.dead, joined, np.inf)

    def _step(self, number: int, pruning: Pruning | None) -> Step:
        problem, clusters, nodes = self.problem, self._occupant[number], self._nodes(number)
        open_slots = (clusters >= 0) & (self._latest[clusters] >= number)
        pairs = np.concatenate([self._direct[cluster] for cluster in clusters.tolist()])
        needs = np.zeros((self.slots, self.slots), bool)
        before, after = self._slot[pairs[self._latest[pairs[:, 0]] >= number]].T
        needs[after, before] = True

        def to_do(values: Array) -> Array:
            coming = values[..., self._earliest > number].sum(axis=-1, keepdims=True)
            return np.concatenate((values[..., clusters] * open_slots, coming), axis=-1)

        charges = np.zeros((len(nodes), 1))
        if problem.entry_costs is not None:
            charges = np.ascontiguousarray(to_do(problem.entry_costs[nodes]))
        charges[:, -1] += self._visits[nodes]
        weights, ceilings = np.zeros(1), np.full(len(nodes), np.inf)
        if pruning is not None:
            ahead = pruning.ahead[min(number, len(pruning.ahead) - 1), nodes]
            weights = to_do(pruning.weights)
            ceilings = pruning.cutoff - ahead + pruning.weights[problem.cluster[nodes]]
        return Step(
            offsets=self._offsets(number),
            open=self._mask(open_slots),
            needs=self._mask(needs),
            moves=move_table(self.costs, nodes, self.dead),
            dead=self.dead,
            charges=charges,
            rates=np.zeros(1) if problem.rates is None else to_do(problem.rates),
            weights=weights,
            ceilings=ceilings,
        )


def _seated(first: Array, last: Array) -> tuple[Array, Array]:
    """A slot for each cluster from its first step to its last, and each step's occupants."""
    slot = np.empty(len(first), np.int64)
    taken: list[tuple[int, int]] = []
    for cluster in np.argsort(first, kind="stable").tolist():
        free = taken and taken[0][0] < first[cluster]
        slot[cluster] = heapq.heappop(taken)[1] if free else len(taken)
        heapq.heappush(taken, (int(last[cluster]), int(slot[cluster])))
    occupant = np.full((len(first) + 1, len(taken)), -1, np.int32)
    for cluster, seat in enumerate(slot.tolist()):
        occupant[first[cluster] : last[cluster] + 1, seat] = cluster
    return slot, occupant
