"""Makes the layers of the dynamic program, and reads the best route back through them."""

import functools
import time

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.dp.layers import Layer, Sets
from tourq_solvers.dp.program import Program, Pruning
from tourq_solvers.dp.sharding import chosen_slots
from tourq_storage.results import Measurement
from tourq_workers.context import Blobs, Context, Outcome
from tourq_workers.messages.dp import (
    CountsReport,
    ExtendLayer,
    LayerReport,
    TraceRoute,
    WholePass,
    fused_blob,
    piece_blob,
    shard_blobs,
)
from tourq_workers.messages.relaxations import remainder_blob
from tourq_workers.tasks import runs

_MAX_FUSED_SHARDS = 4
"""A task stops going on to further layers when they add up to this many shards."""
_LAYER_OVERHEAD_STATES = 2_000
"""Setting up a layer costs about as much as this many states."""


class _Meter:
    """This steps from layer to layer, and measures each for the view `dp_layers`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.sets = 0
        self.states = 0
        self.measurements: list[Measurement] = []

    def extend(self, number: int, layer: Layer, pruning: Pruning | None) -> tuple[Layer, Sets]:
        """Return the next layer, and the sets of this one."""
        began = time.perf_counter()
        sets = self._program.sets(number, layer)
        following = self._program.next_layer(number, layer, sets, pruning)
        self._count(number, len(sets.masks), len(layer.values), time.perf_counter() - began)
        return following, sets

    def count_last(self, layer: Layer) -> None:
        """Count the layer that nothing extends. Its one set holds all clusters."""
        self._count(self._program.problem.stops, 1, len(layer.values), 0.0)

    def outcome(self, route: Array | None) -> Outcome[CountsReport]:
        report = CountsReport(sets=self.sets, states=self.states)
        return Outcome(report, route=route, measurements=self.measurements)

    def _count(self, number: int, sets: int, states: int, seconds: float) -> None:
        self.sets += sets
        self.states += states
        self.measurements += [
            Measurement("layer_sets", number, sets),
            Measurement("layer_states", number, states),
            Measurement("layer_seconds", number, seconds),
        ]


@runs(WholePass)
def whole_pass(context: Context, task: WholePass) -> Outcome[CountsReport]:
    program = context.derived(Program)
    meter = _Meter(program)

    def extend(number: int, layer: Layer) -> Layer:
        following, _ = meter.extend(number, layer, None)
        if number + 1 == context.problem.stops:
            meter.count_last(following)
        return following

    return meter.outcome(program.solve(task.origins[context.unit], context.should_stop, extend))


@runs(ExtendLayer)
def extend_layer(context: Context, task: ExtendLayer) -> Outcome[LayerReport]:
    program = context.derived(Program)
    meter = _Meter(program)
    pruning = _pruning(context, task.cost_to_beat)
    holds_whole_layer = len(task.shards) == 1
    number = task.layer
    if number == 1:
        layer = program.first_layer(task.origin)
    else:
        layer = _load_shard(context, task.origin, number, task.shards[context.unit])

    fused: dict[str, Array] = {}
    states_left = _MAX_FUSED_SHARDS * task.states_per_shard
    while True:
        layer, sources = meter.extend(number, layer, pruning)
        number += 1
        states_left -= len(layer.values) + _LAYER_OVERHEAD_STATES
        is_narrow = holds_whole_layer and 0 < len(layer.values) <= task.states_per_shard
        is_last = number == context.problem.stops
        if not is_narrow or is_last or states_left <= 0 or context.should_stop():
            break
        fused |= {f"{number} {name}": array for name, array in layer._asdict().items()}

    holders = program.count_sets_by_slot(sources)
    slots = list(task.next_shard_slots)
    if holds_whole_layer:  # Then this task knows better than the plan how the layer splits.
        shares = holders / max(len(sources.masks), 1)
        slots = chosen_slots(shares.tolist(), len(layer.values) / task.states_per_shard)
    pieces = dict(program.shards(number, layer, slots))
    blobs: Blobs = {
        piece_blob(task.origin, number, shard, context.unit): piece._asdict()
        for shard, piece in pieces.items()
    }
    if fused:
        blobs[fused_blob(task.origin, task.layer)] = fused
    report = LayerReport(
        sets=meter.sets,
        states=meter.states,
        layer=number,
        shard_slots=tuple(slots),
        shards=tuple(pieces),
        new_states=len(layer.values),
        source_sets=len(sources.masks),
        slot_holders=holders.tolist(),
        stored_bytes=sum(array.nbytes for blob in blobs.values() for array in blob.values()),
    )
    return Outcome(report, blobs=blobs, measurements=meter.measurements)


@runs(TraceRoute)
def trace_route(context: Context, task: TraceRoute) -> Outcome[CountsReport]:
    program = context.derived(Program)
    meter = _Meter(program)
    slots_by_layer = {stored.layer: stored.shard_slots for stored in task.sharded_layers}

    @functools.lru_cache(1)
    def load_fused(first_layer: int) -> dict[str, Array]:
        return context.load(fused_blob(task.origin, first_layer))

    def fetch(number: int, done: Array) -> Layer | None:
        if context.should_stop():
            return None
        if number == 1:
            return program.first_layer(task.origin)
        if number not in slots_by_layer:
            arrays = load_fused(max(first for first in (1, *slots_by_layer) if first < number))
            return Layer(*(arrays[f"{number} {name}"] for name in Layer._fields))
        shard = sum(1 << bit for bit, slot in enumerate(slots_by_layer[number]) if done[slot])
        layer = _load_shard(context, task.origin, number, shard)
        if number == context.problem.stops:
            meter.count_last(layer)
        return layer

    return meter.outcome(program.trace(task.origin, fetch))


def _pruning(context: Context, cost_to_beat: float | None) -> Pruning | None:
    if cost_to_beat is None:
        return None
    cutoff = cost_to_beat - 1 if context.problem.integral else cost_to_beat
    return Pruning(**context.load(remainder_blob()), cutoff=cutoff)


def _load_shard(context: Context, origin: int, number: int, shard: int) -> Layer:
    pieces = context.load_all(shard_blobs(origin, number, shard))
    return Layer(*(np.concatenate([piece[name] for piece in pieces]) for name in Layer._fields))
