"""Layers of the dynamic program, and the way back through them.

A task that holds a whole layer goes on through the next ones while they are narrow. The last layer
that a task makes is stored in pieces, as "dp/origin/layer/shard/unit", so that each task of the
next stage reads just its own shard.
"""

import functools
import time

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.dp.layers import Layer, Sets
from tourq_solvers.dp.program import Program, Pruning
from tourq_solvers.dp.sharding import chosen_slots
from tourq_solvers.problem import Problem
from tourq_storage.results import Measurement
from tourq_workers.context import Context, Outcome

_FUSED_SHARDS = 4
"""A task stops fusing layers when they add up to this many shards."""
_LAYER_OVERHEAD = 2_000
"""What a layer costs beyond its states, counted in states."""


def whole(context: Context, origins: list[int]) -> Outcome:
    """A pass that is small enough to need no storage."""
    program, outcome = context.derived(Program), Outcome()

    def extend(number: int, layer: Layer) -> Layer:
        following, _ = _advance(program, number, layer, None, outcome)
        if number + 1 == context.problem.stops:
            _measure(outcome, number + 1, 1, following, 0.0)
        return following

    outcome.route = program.solve(origins[context.unit], context.stopped, extend)
    return outcome


def layers(
    context: Context,
    origin: int,
    number: int,
    shards: list[int],
    chosen: list[int],
    shard_states: int,
    beat: float | None,
) -> Outcome:
    """Extend one of the `shards` of layer `number`, and split the result on the chosen slots.

    With `beat`, states that cannot lead to a route cheaper than that are dropped.
    """
    program, outcome, pruning = context.derived(Program), Outcome(), None
    if beat is not None:
        pruning = Pruning(**context.load("remainder")[0], cutoff=beat - context.problem.integral)
    if number == 1:
        layer = program.first_layer(origin)
    else:
        layer = _joined(context.load(f"dp/{origin}/{number}/{shards[context.unit]}/"))
    fused: dict[str, Array] = {}
    first, budget = number, _FUSED_SHARDS * shard_states
    while True:
        layer, holders = _advance(program, number, layer, pruning, outcome)
        number, size = number + 1, len(layer.values)
        budget -= size + _LAYER_OVERHEAD
        narrow = len(shards) == 1 and 0 < size <= shard_states
        if not narrow or budget <= 0 or number == context.problem.stops or context.stopped():
            break
        fused |= {f"{number} {name}": array for name, array in layer._asdict().items()}
    held, sets = program.holders(holders), len(holders.masks)
    if len(shards) == 1:
        chosen = chosen_slots((held / max(sets, 1)).tolist(), size / shard_states)
    pieces = dict(program.shards(number, layer, chosen))
    for shard, piece in pieces.items():
        outcome.blobs[f"dp/{origin}/{number}/{shard}/{context.unit}"] = piece._asdict()
    if fused:
        outcome.blobs[f"dp/{origin}/{first}/fused"] = fused
    outcome.output |= {
        "number": number,
        "chosen": chosen,
        "shards": list(pieces),
        "made": size,
        "held": held.tolist(),
        "of": sets,
        "bytes": sum(array.nbytes for blob in outcome.blobs.values() for array in blob.values()),
    }
    return outcome


def trace(context: Context, origin: int, stored: list[tuple[int, list[int]]]) -> Outcome:
    """Read the best route back. `stored` lists the layers that are in pieces, with their slots."""
    program, slots_of, outcome = context.derived(Program), dict(stored), Outcome()
    fused = functools.lru_cache(1)(lambda first: context.load(f"dp/{origin}/{first}/fused")[0])

    def fetch(number: int, done: Array) -> Layer | None:
        if context.stopped():
            return None
        if number == 1:
            return program.first_layer(origin)
        if number not in slots_of:
            arrays = fused(max(first for first in (1, *slots_of) if first < number))
            return Layer(*(arrays[f"{number} {name}"] for name in Layer._fields))
        shard = sum(int(done[slot]) << bit for bit, slot in enumerate(slots_of[number]))
        layer = _joined(context.load(f"dp/{origin}/{number}/{shard}/"))
        if number == context.problem.stops:
            _measure(outcome, number, 1, layer, 0.0)
        return layer

    outcome.route = program.trace(origin, fetch)
    return outcome


def _advance(
    program: Program, number: int, layer: Layer, pruning: Pruning | None, outcome: Outcome
) -> tuple[Layer, Sets]:
    began = time.perf_counter()
    sets = program.sets(number, layer)
    following = program.next_layer(number, layer, sets, pruning)
    _measure(outcome, number, len(sets.masks), layer, time.perf_counter() - began)
    return following, sets


def _measure(outcome: Outcome, number: int, sets: int, layer: Layer, seconds: float) -> None:
    counts = {"sets": sets, "states": len(layer.values)}
    for name, value in {**counts, "seconds": seconds}.items():
        outcome.measurements.append(Measurement(f"layer_{name}", number, value))
    for name, count in counts.items():
        outcome.output[name] = outcome.output.get(name, 0) + count


def _joined(pieces: list[dict[str, Array]]) -> Layer:
    return Layer(*(np.concatenate([piece[name] for piece in pieces]) for name in Layer._fields))


def warm_up() -> None:
    for unit in (1, 0.5):
        program = Program(Problem(np.full((3, 3), unit)))
        layer, _ = _advance(program, 1, program.first_layer(0), None, Outcome())
        list(program.shards(2, layer, []))
