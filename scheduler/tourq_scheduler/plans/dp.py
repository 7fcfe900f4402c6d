"""The dynamic program: a stage for each wide layer, and one for each run of narrow ones."""

from itertools import zip_longest
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ByteSize, Field, field_serializer

from tourq_scheduler.options import Options
from tourq_scheduler.plan import EXHAUSTED, Batch, Best, End, Plan, Stage
from tourq_solvers.dp.estimate import Estimate, anchored, estimate, origins
from tourq_solvers.dp.sharding import chosen_slots
from tourq_solvers.errors import UnsupportedError
from tourq_solvers.problem import Problem

_WHOLE_LAYERS = 2_000
_SURE_LAYERS = 4
_SURE_GROWTH = 2.0


def _gigabytes_unless_stated(value: Any) -> Any:
    try:
        return int(float(value) * 1e9)
    except (TypeError, ValueError, OverflowError):
        return value


class DpOptions(Options):
    memory_limit: Annotated[ByteSize, Field(gt=0), BeforeValidator(_gigabytes_unless_stated)] = (
        ByteSize(4 * 10**9)
    )
    shard_states: int = Field(1_000_000, ge=1, le=20_000_000)

    @field_serializer("memory_limit")
    def _with_unit(self, limit: int) -> str:
        return f"{limit}B"


class Front(BaseModel):
    """The newest layer of a pass, as the tasks of one stage left it."""

    number: int = 1
    shards: list[int] = Field(default_factory=list)
    chosen: list[int] = Field(default_factory=list)
    states: int = 0
    held: list[int] = Field(default_factory=list)
    sets: int = 0
    """`held` counts, for each slot, its holders among the `sets` of the layer before."""


class DpPlan(Plan):
    options: DpOptions
    stops: int
    size: Estimate
    origins: list[int]
    passes_made: int = 0
    beat: float | None = None
    """Prune the states that cannot beat this cost."""
    allowance: float | None = None
    """The states that a program too large by its estimate may still make."""
    front: Front | None = None
    previous_states: int = 1
    stored: list[tuple[int, list[int]]] = Field(default_factory=list)
    stored_bytes: int = 0
    totals: dict[str, int] = Field(
        default_factory=lambda: dict.fromkeys(("sets", "states", "most_shards"), 0)
    )

    @classmethod
    def create(cls, problem: Problem, options: DpOptions) -> Self:
        plan = cls.unchecked(problem, options)
        if plan.size.bytes > options.memory_limit:
            raise UnsupportedError(
                f"the method dp needs {plan.size.describe()}, past the memory limit of "
                f"{options.memory_limit / 1e9:g} GB; use --method auto, tighten the order with "
                "--k, or raise --memory-limit"
            )
        return plan

    @classmethod
    def unchecked(cls, problem: Problem, options: DpOptions) -> Self:
        problem = anchored(problem)
        return cls(
            options=options, stops=problem.stops, size=estimate(problem), origins=origins(problem)
        )

    def families(self) -> list[str]:
        return ["dp"]

    def next_stage(self, number: int, best: Best) -> Stage | End:
        if self.passes_made == len(self.origins):
            return EXHAUSTED
        if self.stops == 1 or (
            self.size.states <= self.options.shard_states and self.stops <= _WHOLE_LAYERS
        ):
            self.passes_made = len(self.origins)
            return Stage([Batch("dp.whole", self.passes_made, {"origins": self.origins})])
        if self.front is None:
            self.stored, self.stored_bytes = [], 0
            return Stage([self._layers(Front(shards=[0]))], discard=["dp/"])
        self.stored.append((self.front.number, self.front.chosen))
        if self.front.shards and self.front.number < self.stops:
            return Stage([self._layers(self.front)])
        origin, alive, self.front = self.origins[self.passes_made], self.front.shards, None
        self.passes_made += 1
        if not alive:
            return self.next_stage(number, best)
        return Stage([Batch("dp.trace", 1, {"origin": origin, "stored": self.stored})])

    def absorb(self, kind: str, output: dict[str, Any]) -> None:
        for name in ("sets", "states"):
            self.totals[name] += output.get(name, 0)
        if kind != "dp.layers":
            return
        front = self.front
        assert front is not None
        front.number, front.chosen = output["number"], output["chosen"]
        front.shards = sorted({*front.shards, *output["shards"]})
        front.states += output["made"]
        front.sets += output["of"]
        front.held = [sum(pair) for pair in zip_longest(front.held, output["held"], fillvalue=0)]
        self.stored_bytes += output["bytes"]
        if self.allowance is not None:
            self.allowance -= output["states"]

    def stats(self) -> dict[str, Any]:
        return {"passes": self.size.passes, "estimated_states": self.size.states, **self.totals}

    def progress(self) -> float:
        return min(1.0, self.totals["states"] / (self.size.states * self.size.passes))

    def restart(self, beat: float | None, seconds: float | None) -> None:
        """Begin again, to beat this cost, and to give up after about this much work."""
        self.passes_made, self.front, self.beat = 0, None, beat
        self.allowance = None if seconds is None else seconds / self.size.seconds_a_state

    def overgrown(self) -> bool:
        """Whether the next few layers would use up the allowance or the memory limit."""
        if self.allowance is None or self.front is None or self.front.number == self.stops:
            return False
        growth = max(1.0, self.front.states / self.previous_states)
        coming = (
            self.front.states
            * min(growth, _SURE_GROWTH)
            * min(_SURE_LAYERS, self.stops - self.front.number)
        )
        return coming > self.allowance or self.stored_bytes + 8 * coming > self.options.memory_limit

    def _shard_states(self) -> int:
        """A trial keeps its tasks small, since one step can multiply the states many times."""
        return max(1, self.options.shard_states // (1 if self.allowance is None else 4))

    def _layers(self, front: Front) -> Batch:
        """The tasks that extend the front. What they make is sized by the last rate of growth."""
        expected = front.states * min(front.states / self.previous_states, 2.0)
        shares = [held / front.sets for held in front.held]
        chosen = chosen_slots(shares, expected / self._shard_states(), front.chosen)
        self.front, self.previous_states = Front(), max(front.states, 1)
        self.totals["most_shards"] = max(self.totals["most_shards"], len(front.shards))
        params = {
            "origin": self.origins[self.passes_made],
            "number": front.number,
            "shards": front.shards,
        }
        params |= {"chosen": chosen, "shard_states": self._shard_states(), "beat": self.beat}
        return Batch("dp.layers", len(front.shards), params)
