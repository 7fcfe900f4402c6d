"""The messages of the dynamic program.

A pass is named by its origin: the first node of its routes, or -1 if they may begin anywhere.
"""

from tourq_solvers.dp.sharding import ShardSizes
from tourq_workers.messages.base import Message, Report, Task


def layer_blobs() -> str:
    return "dp/"


def shard_blobs(origin: int, layer: int, shard: int) -> str:
    return f"{layer_blobs()}{origin}/{layer}/{shard}/"


def piece_blob(origin: int, layer: int, shard: int, source: int) -> str:
    """Name the states that one shard of the layer before adds to this shard."""
    return f"{shard_blobs(origin, layer, shard)}{source}"


def fused_blob(origin: int, first_layer: int) -> str:
    """Name the intermediate layers of a task that went through several, from `first_layer` on."""
    return f"{layer_blobs()}{origin}/{first_layer}/fused"


class CountsReport(Report):
    """The numbers of sets and states that a task processed."""

    sets: int
    states: int


class TraceReport(CountsReport):
    cost: float
    """The route's cost, or infinity if there is no route."""


class Extension(Message):
    """What came of one shard: its part of the last layer that the task made."""

    layer: int
    shard_codes: tuple[int, ...]
    """For each bit, its code as in `dp.sharding`. A layer that is not split has none."""
    shards: tuple[int, ...]
    """The shards to which it added a piece."""
    new_states: int
    """Counted before a beam drops any."""
    source_sets: int
    """The number of sets in the previous layer from which the new states were made."""
    bit_holders: tuple[int, ...]
    """For each bit, the number of source sets that have it."""
    made_states: int
    """The states of all its layers, plus an overhead for each. It measures the task's work."""
    kept_states: int
    scores: tuple[float, ...]
    """With a beam, evenly spaced quantiles of the scores of the states that were kept."""
    least_dropped: float
    """No route through a state that the beam dropped costs less."""


class LayerReport(CountsReport):
    stored_bytes: int
    extensions: tuple[Extension, ...]


class BeamStep(Message):
    """How to cut a sharded layer down to the beam's width.

    A task cannot see the other shards, so it keeps more states than its share. The plan then sets
    one threshold from their sampled scores, and the next stage applies it.
    """

    width: int
    max_score: float
    """States with a higher score are dropped when their shard is read."""
    sources: int
    """About how many states then remain, in all shards together."""


class ShardedLayer(Message):
    layer: int
    shard_codes: tuple[int, ...]


class WholePass(Task[CountsReport]):
    """Make a pass that is small enough to need no storage. The unit picks the origin."""

    kind = "dp.whole"

    origins: tuple[int, ...]


class ExtendLayer(Task[LayerReport]):
    """Extend some shards of a layer, and store the new states by the shard that will read them.

    A task that holds a whole layer continues through the next ones while they fit in one shard.
    """

    kind = "dp.layers"

    origin: int
    layer: int
    shards: tuple[int, ...]
    holds_whole_layer: bool
    next_shard_codes: tuple[int, ...]
    shard_sizes: ShardSizes
    max_fused_states: int
    """The task begins no further layer once it has made this many states."""
    cost_to_beat: float | None
    """States that cannot lead to a cheaper route than this are dropped."""
    has_remainders: bool
    """Whether the walk bound's remainder blob exists, for pruning and ranking states."""
    beam: BeamStep | None


class TraceRoute(Task[TraceReport]):
    """Read the best route back through the stored layers."""

    kind = "dp.trace"

    origin: int
    sharded_layers: tuple[ShardedLayer, ...]
