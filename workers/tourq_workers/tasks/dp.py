"""Makes the layers of the dynamic program, and reads the best route back through them."""

import functools
import itertools
import math
import operator
import time
from collections import defaultdict

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.dp import beam
from tourq_solvers.dp.compression import compressed, expanded
from tourq_solvers.dp.layers import Layer, Sets
from tourq_solvers.dp.program import Program, Pruning, blind_pruning
from tourq_solvers.dp.sharding import shard_codes
from tourq_solvers.dp.timed_program import program_of
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_storage.blobs import Blobs
from tourq_storage.results import Measurement
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.dp import (
    BeamStep,
    CountsReport,
    ExtendLayer,
    Extension,
    LayerReport,
    TraceReport,
    TraceRoute,
    WholePass,
    fused_blob,
    piece_blob,
    shard_blobs,
)
from tourq_workers.messages.relaxations import remainder_blob
from tourq_workers.tasks import runs
from tourq_workers.tasks.needs import program_kernels

_LAYER_OVERHEAD_STATES = 2_000
"""Setting up a layer costs about as much as this many states."""
_BEAM_SLACK = 2
"""A shard may keep this many times its share of a beam's width."""
_SAMPLED_SCORES = 32


class _Meter:
    """A wrapper that extends layers, and measures each for the view `dp_layers`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.sets = 0
        self.states = 0
        self._totals: dict[tuple[str, int], float] = defaultdict(float)

    @property
    def measurements(self) -> list[Measurement]:
        return [Measurement(*key, total) for key, total in self._totals.items()]

    def extend(self, number: int, layer: Layer, pruning: Pruning | None) -> tuple[Layer, Sets]:
        """Return the next layer, and the sets of this one."""
        began = time.perf_counter()
        sets = self._program.sets(number, layer)
        following = self._program.next_layer(number, layer, sets, pruning)
        self._count(number, len(sets.masks), len(layer.values), time.perf_counter() - began)
        return following, sets

    def count_last(self, layer: Layer) -> None:
        """Count the final layer, which is never extended. Its one set holds all clusters."""
        self._count(self._program.problem.stops, 1, len(layer.values), 0.0)

    def _count(self, number: int, sets: int, values: int, seconds: float) -> None:
        states = values // self._program.values_per_state
        self.sets += sets
        self.states += states
        self._totals["layer_sets", number] += sets
        self._totals["layer_states", number] += states
        self._totals["layer_seconds", number] += seconds


@runs(WholePass, program_kernels)
def whole_pass(context: Context, task: WholePass) -> Outcome[CountsReport]:
    program = context.derived(program_of)
    meter = _Meter(program)

    def extend(number: int, layer: Layer) -> Layer:
        following, _ = meter.extend(number, layer, None)
        if number + 1 == context.problem.stops:
            meter.count_last(following)
        return following

    route = program.solve(task.origins[context.unit], context.should_stop, extend)
    report = CountsReport(sets=meter.sets, states=meter.states)
    return Outcome(report, Solution.of_route(route), measurements=meter.measurements)


class _BeamFilter:
    """A task's beam, if it has one, with the least score that it has dropped."""

    def __init__(self, program: Program, pruning: Pruning | None, step: BeamStep | None) -> None:
        self._program = program
        self._pruning = pruning
        self._step = step
        self._width = 0 if step is None else step.width
        self._scores = np.empty(0)
        self.least_dropped = np.inf

    def of_shard(self, number: int, shard: Layer) -> Layer:
        """Apply the layer's threshold to a shard, and scale the width to the states left."""
        if self._step is None:
            return shard
        shard = self._narrowed(number, shard, len(shard.values), self._step.max_score)
        share = _BEAM_SLACK * len(shard.values) / self._step.sources
        self._width = math.ceil(min(share, 1) * self._step.width)
        return shard

    def of_new_states(self, number: int, layer: Layer) -> Layer:
        is_last = number == self._program.problem.stops
        if self._step is None or is_last:
            return layer
        return self._narrowed(number, layer, self._width, np.inf)

    def sampled_scores(self) -> tuple[float, ...]:
        """Return evenly spaced quantiles of the latest layer's scores."""
        count = min(len(self._scores), _SAMPLED_SCORES)
        middles = (2 * np.arange(count) + 1) * len(self._scores) // (2 * max(count, 1))
        return tuple(np.sort(self._scores)[middles].tolist())

    def _narrowed(self, number: int, layer: Layer, width: int, max_score: float) -> Layer:
        assert self._pruning is not None
        outlook = self._program.outlook(number, self._pruning)
        layer, self._scores, least_dropped = beam.narrowed(layer, outlook, width, max_score)
        self.least_dropped = min(self.least_dropped, least_dropped)
        return layer


@runs(ExtendLayer, program_kernels)
def extend_layer(context: Context, task: ExtendLayer) -> Outcome[LayerReport]:
    meter = _Meter(context.derived(program_of))
    blobs: Blobs = {}
    extensions = []
    for shard in task.shards:
        extensions.append(_extend_shard(context, task, shard, meter, blobs))
        if context.should_stop():
            break
    report = LayerReport(
        sets=meter.sets,
        states=meter.states,
        stored_bytes=sum(array.nbytes for blob in blobs.values() for array in blob.values()),
        extensions=tuple(extensions),
    )
    return Outcome(report, blobs=blobs, measurements=meter.measurements)


def _extend_shard(
    context: Context, task: ExtendLayer, shard: int, meter: _Meter, blobs: Blobs
) -> Extension:
    """Add the pieces that follow from one shard to `blobs`."""
    program = context.derived(program_of)
    pruning = _pruning(context, task)
    beam_filter = _BeamFilter(program, pruning, task.beam)
    number = task.layer
    if number == 1:
        layer = program.first_layer(task.origin)
    else:
        layer = beam_filter.of_shard(number, _load_shard(context, task.origin, number, shard))

    fused: dict[str, Array] = {}
    made_states = 0
    while True:
        layer, sources = meter.extend(number, layer, pruning)
        number += 1
        new_states = len(layer.values)
        made_states += new_states + _LAYER_OVERHEAD_STATES
        layer = beam_filter.of_new_states(number, layer)
        is_narrow = task.holds_whole_layer and 0 < new_states <= task.shard_sizes.min_states
        is_last = number == context.problem.stops
        has_done_enough = made_states >= task.max_fused_states
        if not is_narrow or is_last or has_done_enough or context.should_stop():
            break
        fused[str(number)] = compressed(layer)
    if fused:
        blobs[fused_blob(task.origin, task.layer)] = fused

    holders = program.count_sets_by_bit(sources)
    codes = list(task.next_shard_codes)
    if task.holds_whole_layer:  # The plan's codes were only a forecast; this task has exact counts.
        shares = holders / max(len(sources.masks), 1)
        codes = shard_codes(shares.tolist(), task.shard_sizes.shards_for(new_states))
    pieces = dict(program.shards(number, layer, codes))
    for reader, piece in pieces.items():
        blobs[piece_blob(task.origin, number, reader, shard)] = {"layer": compressed(piece)}
    return Extension(
        layer=number,
        shard_codes=tuple(codes),
        shards=tuple(pieces),
        new_states=new_states,
        source_sets=len(sources.masks),
        bit_holders=holders.tolist(),
        made_states=made_states,
        kept_states=len(layer.values),
        scores=beam_filter.sampled_scores(),
        least_dropped=beam_filter.least_dropped,
    )


@runs(TraceRoute, program_kernels)
def trace_route(context: Context, task: TraceRoute) -> Outcome[TraceReport]:
    program = context.derived(program_of)
    meter = _Meter(program)
    codes_by_layer = {stored.layer: stored.shard_codes for stored in task.sharded_layers}

    @functools.lru_cache(1)
    def load_fused(first_layer: int) -> dict[str, Array]:
        return context.load(fused_blob(task.origin, first_layer))

    def fetch(number: int, done: Array) -> Layer | None:
        if context.should_stop():
            return None
        if number == 1:
            return program.first_layer(task.origin)
        if number not in codes_by_layer:
            arrays = load_fused(max(first for first in (1, *codes_by_layer) if first < number))
            return expanded(arrays[str(number)], program.value_type)
        shard = functools.reduce(operator.xor, itertools.compress(codes_by_layer[number], done), 0)
        layer = _load_shard(context, task.origin, number, shard)
        if number == context.problem.stops:
            meter.count_last(layer)
        return layer

    route = program.trace(task.origin, fetch)
    cost = math.inf if route is None else routes.cost(context.problem, route)
    report = TraceReport(sets=meter.sets, states=meter.states, cost=cost)
    return Outcome(report, Solution.of_route(route), measurements=meter.measurements)


def _pruning(context: Context, task: ExtendLayer) -> Pruning | None:
    if task.cost_to_beat is None and task.beam is None:
        return None
    cutoff = math.inf
    if task.cost_to_beat is not None:
        cutoff = task.cost_to_beat - 1 if context.problem.integral else task.cost_to_beat
    if not task.has_remainders:
        return blind_pruning(context.derived(program_of).problem, cutoff)
    return Pruning(**context.load_once(remainder_blob(), dict), cutoff=cutoff)


def _load_shard(context: Context, origin: int, number: int, shard: int) -> Layer:
    value_type = context.derived(program_of).value_type
    blobs = context.load_all(shard_blobs(origin, number, shard))
    pieces = [expanded(blob["layer"], value_type) for blob in blobs]
    return Layer(*map(np.concatenate, zip(*pieces, strict=True)))
