"""The dynamic program: a stage for each wide layer, and one for each run of narrow ones."""

import math
from itertools import zip_longest
from typing import Any, Self

from pydantic import BaseModel, Field

from tourq_scheduler.planning.options import DpOptions
from tourq_scheduler.planning.plan import EXHAUSTED, Batch, End, Plan, Stage, Standing
from tourq_solvers.base.errors import UnsupportedError
from tourq_solvers.base.option_names import option
from tourq_solvers.dp.estimate import Estimate, estimate, origins
from tourq_solvers.dp.sharding import ShardSizes, shard_codes
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import anchored
from tourq_workers.messages.base import Report, TaskType
from tourq_workers.messages.dp import (
    BeamStep,
    CountsReport,
    ExtendLayer,
    Extension,
    LayerReport,
    ShardedLayer,
    TraceRoute,
    WholePass,
    layer_blobs,
)

_MAX_LAYERS_IN_WHOLE_PASS = 2_000
_FUSED_SHARDS = 4
_FUSED_SHARDS_OF_A_BEAM = 8
"""One task makes consecutive narrow layers until their states would fill this many shards. A beam
gets more, since it drops most of its states."""
_MIN_SHARD_SECONDS = 0.08
"""A smaller shard would not repay the cost of a task."""
_SHARDS_PER_SLOT = 4
"""Several, so that they can be dealt evenly to any number of slots."""
_MAX_SHARDS_PER_TASK = 16
_FORECAST_LAYERS = 4
_MAX_FORECAST_GROWTH = 2.0
_BYTES_PER_STATE = 8


class Front(BaseModel):
    """The newest layer of a pass, summed over the reports of one stage."""

    layer: int = 1
    shards: list[int] = Field(default_factory=list)
    shard_codes: list[int] = Field(default_factory=list)
    states: int = 0
    source_sets: int = 0
    bit_holders: list[int] = Field(default_factory=list)
    kept_states: int = 0
    scores: list[tuple[float, float]] = Field(default_factory=list)
    """With a beam, pairs of a sampled score and the number of kept states that it represents."""

    def add(self, part: Extension) -> None:
        self.layer = part.layer
        self.shards = sorted({*self.shards, *part.shards})
        self.shard_codes = list(part.shard_codes)
        self.states += part.new_states
        self.source_sets += part.source_sets
        pairs = zip_longest(self.bit_holders, part.bit_holders, fillvalue=0)
        self.bit_holders = [known + added for known, added in pairs]
        self.kept_states += part.kept_states
        self.scores += [(score, part.kept_states / len(part.scores)) for score in part.scores]

    def beam_step(self, width: int) -> BeamStep:
        """Find the score up to which all shards together hold about `width` states."""
        states = 0.0
        if self.kept_states > width:
            for score, count in sorted(self.scores):
                states += count
                if states > width:
                    return BeamStep(width=width, max_score=score, sources=width)
        return BeamStep(width=width, max_score=math.inf, sources=max(self.kept_states, 1))


class ProgramShape(BaseModel):
    """What a plan needs to know of a problem's dynamic program."""

    stops: int
    size: Estimate
    origins: list[int]

    @classmethod
    def of(cls, problem: Spec) -> Self:
        problem = anchored(problem)
        return cls(stops=problem.stops, size=estimate(problem), origins=origins(problem))

    def fits(self, seconds: float, memory_limit: int) -> bool:
        """Say whether the whole program is estimated to fit this much work and memory."""
        return self.size.seconds <= seconds and self.size.bytes <= memory_limit


class DpPlan(ProgramShape, Plan):
    memory_limit: int
    states_per_shard: int
    cost_to_beat: float | None = None
    has_remainders: bool = False
    """Whether the walk bound's remainder blob is available for pruning."""
    width: int | None = None
    """A beam keeps about this many states of each layer."""
    least_dropped: float = math.inf
    states_left: float | None = None
    """In a trial of a program that is estimated not to fit, how many more states it may make."""

    passes_done: int = 0
    front: Front | None = None
    previous_front_states: int = 1
    sharded_layers: list[ShardedLayer] = Field(default_factory=list)
    stored_bytes: int = 0

    total_sets: int = 0
    total_states: int = 0
    most_shards: int = 0

    @classmethod
    def create(cls, problem: Spec, options: DpOptions) -> Self:
        plan = cls.of_shape(ProgramShape.of(problem), options)
        if plan.size.bytes > options.memory_limit:
            raise UnsupportedError(
                f"the method dp needs {plan.size.describe()}, past the memory limit of "
                f"{options.memory_limit / 1e9:g} GB; use {option('method', 'auto')}, tighten the "
                f"order with {option('k')}, or raise {option('memory_limit')}"
            )
        return plan

    @classmethod
    def of_shape(cls, shape: ProgramShape, options: DpOptions, work_per_state: int = 1) -> Self:
        states_per_shard = math.ceil(options.shard_states / work_per_state)
        return cls(
            memory_limit=options.memory_limit, states_per_shard=states_per_shard, **dict(shape)
        )

    @property
    def seconds(self) -> float:
        """The estimated work on one core."""
        return self.size.seconds

    @property
    def fused_seconds(self) -> float:
        """About the longest that a beam's task takes."""
        return _FUSED_SHARDS_OF_A_BEAM * self.states_per_shard * self.size.seconds_per_state

    @property
    def is_finished(self) -> bool:
        has_died_out = self.front is not None and not self.front.shards
        return self.passes_done + has_died_out == len(self.origins)

    @property
    def is_at_a_wide_layer(self) -> bool:
        return self.front is not None and len(self.front.shards) > 1

    def task_types(self) -> list[TaskType]:
        return [WholePass, ExtendLayer, TraceRoute]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.passes_done == len(self.origins):
            return EXHAUSTED
        if self._needs_no_storage():
            self.passes_done = len(self.origins)
            whole = Batch(WholePass(origins=tuple(self.origins)), len(self.origins))
            return Stage([whole])
        if self.front is None:
            self.sharded_layers = []
            self.stored_bytes = 0
            return Stage([self._extension_of(Front(shards=[0]), slots=1)], discard=[layer_blobs()])

        front = self.front
        stored = ShardedLayer(layer=front.layer, shard_codes=tuple(front.shard_codes))
        self.sharded_layers.append(stored)
        if front.shards and front.layer < self.stops:
            return Stage([self._extension_of(front, standing.slots)])
        origin = self.origins[self.passes_done]
        self.front = None
        self.passes_done += 1
        if not front.shards:  # No state is left, so this pass has no route to trace.
            return self.next_stage(number, standing)
        return Stage([Batch(TraceRoute(origin=origin, sharded_layers=tuple(self.sharded_layers)))])

    def absorb(self, report: Report) -> None:
        if isinstance(report, CountsReport):
            self.total_sets += report.sets
            self.total_states += report.states
        if isinstance(report, LayerReport):
            assert self.front is not None
            self.stored_bytes += report.stored_bytes
            for extension in report.extensions:
                self.front.add(extension)
                self.least_dropped = min(self.least_dropped, extension.least_dropped)
            if self.states_left is not None:
                self.states_left -= report.states

    def stats(self) -> dict[str, Any]:
        return {
            "passes": self.size.passes,
            "estimated_states": self.size.states,
            "sets": self.total_sets,
            "states": self.total_states,
            "most_shards": self.most_shards,
        }

    def progress(self) -> float:
        return min(1.0, self.total_states / (self.size.states * self.size.passes))

    def restart(
        self,
        cost_to_beat: float | None,
        has_remainders: bool,
        max_seconds: float | None = None,
        width: int | None = None,
    ) -> None:
        """Start over, pruning by `cost_to_beat`. `max_seconds` is the budget of `is_overgrown`."""
        self.passes_done = 0
        self.front = None
        self.cost_to_beat = cost_to_beat
        self.has_remainders = has_remainders
        self.width = width
        self.least_dropped = math.inf
        self.states_left = (
            None if max_seconds is None else max_seconds / self.size.seconds_per_state
        )

    def is_overgrown(self) -> bool:
        """Say whether the next few layers would use up the states left or the memory limit."""
        if self.states_left is None or self.front is None or self.front.layer == self.stops:
            return False
        growth = max(1.0, self._growth(self.front))
        layers = min(_FORECAST_LAYERS, self.stops - self.front.layer)
        coming_states = self.front.states * growth * layers
        coming_bytes = _BYTES_PER_STATE * coming_states
        return coming_states > self.states_left or (
            self.stored_bytes + coming_bytes > self.memory_limit
        )

    def _needs_no_storage(self) -> bool:
        if self.stops == 1:
            return True
        if self.width is not None:
            return False
        return self.size.states <= self.states_per_shard and self.stops <= _MAX_LAYERS_IN_WHOLE_PASS

    def _growth(self, front: Front) -> float:
        return min(front.states / self.previous_front_states, _MAX_FORECAST_GROWTH)

    def _shard_sizes(self, slots: int) -> ShardSizes:
        largest = self.states_per_shard
        if self.states_left is not None:  # In a trial, one step can multiply the states many times.
            largest = max(1, largest // 4)
        if not self._must_end_the_job:
            return ShardSizes(largest, largest, 1)
        smallest = math.ceil(_MIN_SHARD_SECONDS / self.size.seconds_per_state)
        return ShardSizes(min(smallest, largest), largest, _SHARDS_PER_SLOT * slots)

    @property
    def _must_end_the_job(self) -> bool:
        """Only then may its tasks depend on the slots, since later tasks' numbers are seeds."""
        return self.width is None and self.states_left is None

    def _extension_of(self, front: Front, slots: int) -> Batch:
        """Return the tasks that extend the front. The last growth predicts the shards needed."""
        sizes = self._shard_sizes(slots)
        shares = [holders / front.source_sets for holders in front.bit_holders]
        tasks = len(front.shards)
        shards_wanted = sizes.shards_for(front.states * self._growth(front))
        if self._must_end_the_job:
            # Every slot gets the same number of tasks, and as few as it can.
            tasks = min(tasks, slots * math.ceil(tasks / slots / _MAX_SHARDS_PER_TASK))
        fused_shards = _FUSED_SHARDS if self.width is None else _FUSED_SHARDS_OF_A_BEAM
        task = ExtendLayer(
            origin=self.origins[self.passes_done],
            layer=front.layer,
            shards=(),
            holds_whole_layer=len(front.shards) == 1,
            next_shard_codes=tuple(shard_codes(shares, shards_wanted, front.shard_codes)),
            shard_sizes=sizes,
            max_fused_states=fused_shards * sizes.max_states,
            cost_to_beat=self.cost_to_beat,
            has_remainders=self.has_remainders,
            beam=None if self.width is None else front.beam_step(self.width),
        )
        self.front = Front()
        self.previous_front_states = max(front.states, 1)
        self.most_shards = max(self.most_shards, len(front.shards))
        groups = (tuple(front.shards[first::tasks]) for first in range(tasks))
        return Batch.of([task.model_copy(update={"shards": shards}) for shards in groups])
