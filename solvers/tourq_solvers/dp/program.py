"""The dynamic program for one problem: assigning bits, making layers and tracing the route."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.dp.beam import Outlook
from tourq_solvers.dp.layers import (
    Layer,
    Sets,
    Transition,
    extend_layer,
    group_by_set,
    move_table,
    rows_inside,
)
from tourq_solvers.dp.shard_sort import sorted_by_shard
from tourq_solvers.dp.values import UNREACHABLE_INT, value_type
from tourq_solvers.kernels.condensed import least_move_costs, least_visit_costs
from tourq_solvers.kernels.costs import costs_of
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import anchored

_UNREACHABLE_FLOAT = np.float64(1e200)


class Pruning(NamedTuple):
    """A lower bound on the cost of the rest of a route.

    After node v at position i, it is remainder_bounds[i, v] plus the weights of the clusters to do.
    """

    remainder_bounds: Array
    """Shape (positions, nodes), or (1, nodes) if one row serves all positions."""
    weights: Array
    """Shape (clusters,)."""
    cutoff: float
    """Only routes that cost no more than this are wanted."""

    def remainders_at(self, position: int) -> Array:
        return np.asarray(self.remainder_bounds[min(position, len(self.remainder_bounds) - 1)])


def blind_pruning(problem: Spec, cutoff: float) -> Pruning:
    """Return the pruning that counts only each cluster's cheapest visit, and any negative arc."""
    move = float(least_move_costs(problem, np.array(min(problem.arcs.low, 0.0))))
    weights = np.full(problem.stops, np.inf)
    np.minimum.at(weights, problem.cluster, least_visit_costs(problem) + move)
    margin = 0.0 if problem.integral else ROUNDING_MARGIN * problem.stops * problem.magnitude
    return Pruning(np.full((1, problem.size), move - margin), weights, cutoff)


class Ending(NamedTuple):
    """What is known of the end of the route, as it is traced backwards."""

    node: int
    """The earliest node traced so far. At first it is the origin, which is -1 for an open route."""
    factor: float = 1.0
    """The factor by which the rates multiply the cost of the move to that node."""
    start: float = math.inf
    """With time windows, the time at which service starts at that node."""


class Program:
    """The layers of one problem. Step L leads from layer L to L + 1, and layer L uses its bits."""

    values_per_state = 1

    def __init__(self, problem: Spec) -> None:
        problem = anchored(problem)
        self.problem = problem
        self.costs = costs_of(problem)
        self.value_type = value_type(problem)
        uses_ints = self.value_type is np.int32
        self._unreachable = np.int32(UNREACHABLE_INT) if uses_ints else _UNREACHABLE_FLOAT
        self._earliest = problem.order.earliest
        self._latest = problem.order.latest
        self._bit, self._occupant = _assign_bits(self._earliest, self._latest + 1)
        self.num_bits = self._occupant.shape[1]
        self._num_words = math.ceil(self.num_bits / 64)
        # Cluster -1 stands for an unoccupied bit, so arrays by cluster end in an entry for it.
        self._members = [*problem.members, np.empty(0, np.int64)]
        self._sizes = self.values_per_state * np.array([len(nodes) for nodes in self._members])
        pairs = problem.order.pairs[np.argsort(problem.order.pairs[:, 1], kind="stable")]
        ends = np.searchsorted(pairs[:, 1], np.arange(1, problem.stops + 1))
        self._pairs_into = np.split(pairs, ends)
        self._visits = (
            np.zeros(problem.size) if problem.visit_costs is None else problem.visit_costs
        )

    def first_layer(self, origin: int) -> Layer:
        """Return layer 1 of the routes that begin at `origin`, or anywhere if it is -1."""
        nodes = self._nodes(0)
        values = self._visits[nodes]
        if self.problem.entry_costs is not None:
            values = values + self.problem.entry_costs[nodes].sum(axis=1)
        if origin >= 0:
            values = np.where(nodes == origin, values, self._unreachable)
        entered = self._mask(self._occupant[0] >= 0)[None]
        return Layer(np.zeros_like(entered), entered, values.astype(self._unreachable.dtype))

    def layer_of(self, beginning: Array) -> Layer:
        """Return a layer whose one state is the end of these nodes, at no cost. Not for windows."""
        *before, last = self.problem.cluster[beginning]
        occupants = self._occupant[len(beginning)]
        values = np.where(self._members[last] == beginning[-1], 0, self._unreachable)
        done, entered = self._mask(np.array([np.isin(occupants, before), occupants == last]))
        return Layer(done[None], entered[None], values.astype(self._unreachable.dtype))

    def sets(self, number: int, layer: Layer) -> Sets:
        return group_by_set(layer, self._offsets(number))

    def next_layer(self, number: int, layer: Layer, sets: Sets, pruning: Pruning | None) -> Layer:
        """Return the states that follow those of layer `number`, which `sets` has grouped."""
        return extend_layer(sets, layer.values, self._transition(number, pruning))

    def outlook(self, number: int, pruning: Pruning) -> Outlook:
        """Return what a beam needs to rank the states of layer `number`."""
        remainders = pruning.remainders_at(number - 1)[self._nodes(number)]
        return Outlook(self._offsets(number), self._by_bit(number, pruning.weights), remainders)

    def shards(
        self, number: int, layer: Layer, codes: Sequence[int]
    ) -> Iterator[tuple[int, Layer]]:
        """Yield the number and the states of each shard that is not empty. No codes mean one."""
        by_bit = np.array(codes or [0] * self.num_bits, np.int64)
        count = 1 << max(codes, default=0).bit_length()
        ordered, ends = sorted_by_shard(layer, self._offsets(number), by_bit, count)
        row_start = 0
        value_start = 0
        for shard, (row_end, value_end) in enumerate(ends.tolist()):
            if row_end > row_start:
                piece = Layer(
                    before=ordered.before[row_start:row_end],
                    entered=ordered.entered[row_start:row_end],
                    values=ordered.values[value_start:value_end],
                )
                yield shard, piece
            row_start = row_end
            value_start = value_end

    def count_sets_by_bit(self, sets: Sets) -> Array:
        """Return how many of the sets hold each bit, in shape (bits,)."""
        as_bytes = sets.masks.view(np.uint8)
        is_held = np.unpackbits(as_bytes, axis=1, count=self.num_bits, bitorder="little")
        return is_held.sum(axis=0, dtype=np.int64)

    def trace(self, origin: int, fetch: Callable[[int, Array], Layer | None]) -> Array | None:
        """Return the best route, read backwards from the last layer, which must not be empty.

        `fetch(number, done)` returns a part of that layer with all states of the set that the
        booleans `done` give by bit. Ties go to the lowest node, so sharding cannot change the
        route. The result is None if no arc leads back to the origin, or if `fetch` returns None.
        """
        problem = self.problem
        route = np.empty(problem.stops, np.int32)
        is_done = np.append(np.ones(problem.stops, bool), False)
        ending = Ending(origin)
        for number in range(problem.stops, 0, -1):
            done_bits = is_done[self._occupant[number]]
            layer = fetch(number, done_bits)
            if layer is None:
                return None
            nodes, values = self._states_of_set(number, layer, self._mask(done_bits))
            longer = self._ending_before(ending, nodes, values)
            if longer is None:
                return None
            ending = longer
            route[number - 1] = ending.node
            is_done[problem.cluster[ending.node]] = False
        return route

    def solve(
        self,
        origin: int,
        should_stop: ShouldStop,
        extend: Callable[[int, Layer], Layer] | None = None,
    ) -> Array | None:
        """Run one pass in memory, and return its best route if it has one and is not stopped.

        `extend(number, layer)` may replace the step between layers.
        """
        layer = self.first_layer(origin)
        layers = [layer]
        for number in range(1, self.problem.stops):
            if extend is None:
                layer = self.next_layer(number, layer, self.sets(number, layer), None)
            else:
                layer = extend(number, layer)
            if should_stop() or len(layer.values) == 0:
                return None
            layers.append(layer)
        return self.trace(origin, lambda number, _: layers[number - 1])

    def _ending_before(self, ending: Ending, nodes: Array, values: Array) -> Ending | None:
        """Choose the best of these states to come before the ending, if any can."""
        problem = self.problem
        if ending.node >= 0:
            values = values + ending.factor * problem.arc_costs(nodes, ending.node)
        if values.min() == np.inf:
            return None
        node = int(nodes[values == values.min()].min())
        rate = 0.0 if problem.rates is None else problem.rates[problem.cluster[node]]
        return Ending(node, ending.factor + rate)

    def _mask(self, is_held: Array) -> Array:
        """Pack the last axis, which has a boolean for each bit, into 64-bit words."""
        padded = np.zeros((*is_held.shape[:-1], 64 * self._num_words), bool)
        padded[..., : self.num_bits] = is_held
        return np.packbits(padded, axis=-1, bitorder="little").view(np.int64)

    def _offsets(self, number: int) -> Array:
        """Return where each bit's values start among those of the nodes in play at this step."""
        offsets = np.zeros(self.num_bits + 1, np.int64)
        self._sizes[self._occupant[number]].cumsum(out=offsets[1:])
        return offsets

    def _nodes(self, number: int) -> Array:
        """Return the nodes in play at this step, in the order of their clusters' bits."""
        clusters = self._occupant[number].tolist()
        return np.concatenate([self._members[cluster] for cluster in clusters])

    def _states_of_set(self, number: int, layer: Layer, mask: Array) -> tuple[Array, Array]:
        """Return the last nodes and the values of one set's states; unreachable is infinite."""
        layer = rows_inside(layer, self._offsets(number), mask)
        sets = self.sets(number, layer)
        node_blocks = []
        value_blocks = []
        block = sets.first[(sets.masks == mask).all(axis=1).argmax()]
        while block >= 0:
            bit, offset, block = sets.blocks[block].tolist()
            cluster = self._occupant[number, bit]
            node_blocks.append(self._members[cluster])
            value_blocks.append(layer.values[offset : offset + self._sizes[cluster]])
        values = np.concatenate(value_blocks)
        return np.concatenate(node_blocks), np.where(values < self._unreachable, values, np.inf)

    def _is_open(self, number: int) -> Array:
        """Say of each bit whether its cluster can be entered at this step."""
        clusters = self._occupant[number]
        return np.asarray((clusters >= 0) & (self._latest[clusters] >= number))

    def _by_bit(self, number: int, by_cluster: Array) -> Array:
        """Reorder entries by bit, with 0 unless open. Append the sum of those not yet in play."""
        in_play = np.where(self._is_open(number), by_cluster[..., self._occupant[number]], 0.0)
        coming = by_cluster[..., self._earliest > number].sum(axis=-1, keepdims=True)
        return np.concatenate((in_play, coming), axis=-1)

    def _transition(self, number: int, pruning: Pruning | None) -> Transition:
        problem = self.problem
        clusters = self._occupant[number]
        nodes = self._nodes(number)
        pairs = np.concatenate([self._pairs_into[cluster] for cluster in clusters.tolist()])
        needs = np.zeros((self.num_bits, self.num_bits), bool)
        before, after = self._bit[pairs[self._latest[pairs[:, 0]] >= number]].T
        needs[after, before] = True

        charges = np.zeros((len(nodes), 1))
        if problem.entry_costs is not None:
            charges = np.ascontiguousarray(self._by_bit(number, problem.entry_costs[nodes]))
        charges[:, -1] += self._visits[nodes]
        weights = np.zeros(1)
        ceilings = np.full(len(nodes), np.inf)
        if pruning is not None:
            remainders = pruning.remainders_at(number)[nodes]
            weights = self._by_bit(number, pruning.weights)
            ceilings = pruning.cutoff - remainders + pruning.weights[problem.cluster[nodes]]
        return Transition(
            offsets=self._offsets(number),
            open=self._mask(self._is_open(number)),
            needs=self._mask(needs),
            moves=move_table(self.costs, nodes, self._unreachable),
            unreachable=self._unreachable,
            charges=charges,
            rates=np.zeros(1) if problem.rates is None else self._by_bit(number, problem.rates),
            weights=weights,
            ceilings=ceilings,
        )


def _assign_bits(first_step: Array, last_step: Array) -> tuple[Array, Array]:
    """Give each cluster a bit from its first step to its last.

    Return the bit of each cluster, and the cluster that occupies each bit at each step, or -1.
    """
    bit_of = np.empty(len(first_step), np.int64)
    bits_by_last_step: list[tuple[int, int]] = []
    for cluster in np.argsort(first_step, kind="stable").tolist():
        if bits_by_last_step and bits_by_last_step[0][0] < first_step[cluster]:
            _, bit = heapq.heappop(bits_by_last_step)
        else:
            bit = len(bits_by_last_step)
        bit_of[cluster] = bit
        heapq.heappush(bits_by_last_step, (int(last_step[cluster]), bit))
    occupant = np.full((len(first_step) + 1, len(bits_by_last_step)), -1, np.int32)
    for cluster, bit in enumerate(bit_of.tolist()):
        occupant[first_step[cluster] : last_step[cluster] + 1, bit] = cluster
    return bit_of, occupant
