"""The messages of the dynamic program.

A pass is named by its origin: the first node of its routes, or -1 if they may begin anywhere.
"""

from tourq_workers.messages.base import Message, Report, Task


def layer_blobs() -> str:
    return "dp/"


def shard_blobs(origin: int, layer: int, shard: int) -> str:
    return f"{layer_blobs()}{origin}/{layer}/{shard}/"


def piece_blob(origin: int, layer: int, shard: int, unit: int) -> str:
    """Name the states that one task adds to a shard."""
    return f"{shard_blobs(origin, layer, shard)}{unit}"


def fused_blob(origin: int, first_layer: int) -> str:
    """Name the narrow layers that one task made on its way from `first_layer` to its last."""
    return f"{layer_blobs()}{origin}/{first_layer}/fused"


class CountsReport(Report):
    """The task went through this many sets and states."""

    sets: int
    states: int


class TraceReport(CountsReport):
    cost: float
    """That of the route, or infinity if there is none."""


class LayerReport(CountsReport):
    """This describes the task's part of the last layer that it made."""

    layer: int
    shard_bits: tuple[int, ...]
    """A set's shard is the pattern of its clusters on these bits."""
    shards: tuple[int, ...]
    """The task left a piece for each of these shards."""
    new_states: int
    """A beam has kept only some of these."""
    source_sets: int
    """The new states were reached from this many sets."""
    bit_holders: tuple[int, ...]
    """For each bit, this counts the source sets that hold its cluster."""
    stored_bytes: int
    made_states: int
    """The task made this many states in all its layers, which measures its work."""
    kept_states: int
    scores: tuple[float, ...]
    """With a beam, these scores are evenly spread through those of the states that were kept."""
    least_dropped: float
    """No route through a state that the beam dropped costs less."""


class BeamStep(Message):
    """A shard keeps more than its share of the width, and the next stage drops what is too many."""

    width: int
    max_score: float
    """The shards drop the states above this score when they are read."""
    sources: int
    """That leaves about this many states in all."""


class ShardedLayer(Message):
    """This is a layer that is stored in pieces."""

    layer: int
    shard_bits: tuple[int, ...]


class WholePass(Task[CountsReport]):
    """Make a pass that is small enough to need no storage. The unit picks the origin."""

    kind = "dp.whole"

    origins: tuple[int, ...]


class ExtendLayer(Task[LayerReport]):
    """Extend one shard of a layer, and deal the new states to the shards that will read them.

    A task that holds a whole layer goes on through the next ones while they are narrow.
    """

    kind = "dp.layers"

    origin: int
    layer: int
    shards: tuple[int, ...]
    """The unit picks one of these."""
    next_shard_bits: tuple[int, ...]
    states_per_shard: int
    max_fused_states: int
    """The task stops going on to further layers when it has made this many states."""
    cost_to_beat: float | None
    """States that cannot lead to a cheaper route than this are dropped."""
    has_remainders: bool
    """The remainder blob is there to prune and to rank by."""
    beam: BeamStep | None


class TraceRoute(Task[TraceReport]):
    """Read the best route back through the stored layers."""

    kind = "dp.trace"

    origin: int
    sharded_layers: tuple[ShardedLayer, ...]
