"""The lanes that search for a plain tour: an EAX population, or regions of a very long tour."""

import math
from statistics import fmean
from typing import Any, Literal

from pydantic import Field

from tourq_scheduler.plan import Batch, Best, Stage
from tourq_scheduler.plans.lane import FINISHED, SearchLane

_POPULATIONS = (24, 112, 300)
"""The first rounds. Each later one doubles."""
_FIRST_NOISES = ((0.07, 0.5, 0.0), (0.07, 0.75, 0.1), (0.07, 1.1, 0.2))
_LATER_NOISES = ((0.6, 1.6, 0.0), (0.3, 2.0, 0.2))
"""By round: the range of the founders' noise, and the share that is not guided."""
_FRUITLESS_SHARE = 1 / 12
"""Of the time limit: the least work without a better tour that counts as converged."""
_TOURS_A_NODE = 3
_MOST_TOURS = 4800
_MOST_CELLS = 30_000_000
_FEWEST_ON_ISLAND = 8
_FOUNDED_NODES = 50_000
"""In all the tours of one founding task."""
_STALLED = 0.0015
"""A generation that closes less than this share of the way from mean to best has stalled."""
_WORK_A_SECOND = 3e8
_STAGE_OVERHEAD = 0.02

_REGION_NODES = 10_000
_STEPS_A_SECOND = 2.5e7


def stage_seconds(nodes: int) -> float:
    """How long a task should last: long enough to hide the cost of handing tours around."""
    return min(2.0, max(0.2, nodes / 10_000))


def population_fits(nodes: int, time_limit: float) -> bool:
    """Whether the smallest population can be expected to converge within the limit."""
    return nodes <= 2000 or (nodes <= 50_000 and nodes**2 * 4e-7 <= time_limit)


class Breeding(SearchLane):
    """Rounds of ever larger populations, each bred until it stalls.

    A round begins afresh, and takes in the best tour of the earlier ones when it turns from single
    AB-cycles to blocks of them.
    """

    kind: Literal["plain.evolve"] = "plain.evolve"
    nodes: int
    has_initial_tour: bool = False
    guide: str = "graph"
    """The blob whose arcs new founders follow: the assignment's, then the linear program's."""
    fruitless_seconds: float = 0.0
    phase: Literal["new", "single", "blocks"] = "new"
    mean: float | None = None
    generations: float = 0.0
    outputs: list[dict[str, Any]] = Field(default_factory=list)

    def next_stage(self, number: int, best: Best) -> Stage:
        invite = False
        self.fruitless_seconds += self.last_seconds() + _STAGE_OVERHEAD * bool(self.outputs)
        if self.outputs and self._stalled():
            invite = True
            if self.phase == "blocks":
                improved = best.cost is not None and (
                    self.record is None or best.cost < self.record
                )
                self.fruitless = 0 if improved else self.fruitless + 1
                self.fruitless_seconds *= not improved
                self.record, self.rounds = best.cost, self.rounds + 1
            self.phase = "blocks" if self.phase == "single" else "new"
        self.outputs = []
        long_enough = self.fruitless_seconds >= min(
            _FRUITLESS_SHARE * self.time_limit, self.nodes / 10
        )
        if self.phase == "new" and long_enough and self.fruitless >= self.patience():
            return FINISHED
        tours = self._population()
        islands = min(
            self.islands or max(2 if tours < 64 else 4, tours // 150 * 2),
            tours // _FEWEST_ON_ISLAND,
        )
        size, discard = tours // islands, [f"tours/{number - 2}/"]
        if self.phase == "new":
            self.mean = None
            self.phase, invite = "single", self.has_initial_tour and not self.rounds
            size = max(4, min(size, _FOUNDED_NODES // self.nodes))
            return Stage(
                [
                    Batch(
                        "plain.found",
                        tours // size,
                        {
                            "stage": number,
                            "size": size,
                            "invite": invite,
                            "guide": self.guide,
                            "bound": best.lower_bound,
                            "noise": self._noise(),
                        },
                    )
                ],
                discard,
            )
        limits = (int(size * 0.4) + 5, stage_seconds(self.nodes) * _WORK_A_SECOND)
        params = {"stage": number, "islands": islands, "blocks": self.phase == "blocks"}
        return Stage(
            [Batch(self.kind, islands, params | {"invite": invite, "limits": limits})], discard
        )

    def absorb(self, output: dict[str, Any]) -> None:
        self.guide = output.get("guide", self.guide)
        if "mean" in output:
            self.outputs.append(output)

    def stats(self) -> dict[str, Any]:
        return {"search": "eax", "rounds": self.rounds, "generations": round(self.generations)}

    def last_seconds(self) -> float:
        """An estimate of the last stage's work."""
        return float(sum(output.get("work", 0) for output in self.outputs)) / _WORK_A_SECOND

    def _population(self) -> int:
        doublings = max(0, self.rounds - len(_POPULATIONS) + 1)
        tours = _POPULATIONS[self.rounds - doublings] << doublings
        tours = min(tours, max(_POPULATIONS[-1], _TOURS_A_NODE * self.nodes))
        return min(tours, _MOST_TOURS, _MOST_CELLS // self.nodes)

    def _noise(self) -> tuple[float, float, float]:
        """Founders keep close to the linear program at first, and stray further in later rounds."""
        if self.guide == "graph":
            return 0.5, 1.5, 0.25
        if self.rounds < len(_FIRST_NOISES):
            return _FIRST_NOISES[self.rounds]
        return _LATER_NOISES[self.rounds % len(_LATER_NOISES)]

    def _stalled(self) -> bool:
        mean, best = fmean(o["mean"] for o in self.outputs), min(o["best"] for o in self.outputs)
        generations = fmean(output.get("generations", 0) for output in self.outputs)
        before, self.mean, self.generations = self.mean, mean, self.generations + generations
        if before is None:
            return False
        return mean - best <= 1e-12 * abs(best) or before - mean <= _STALLED * generations * (
            mean - best
        )


class Regions(SearchLane):
    """Chained local search on stretches of the tour, until stage after stage gains nothing."""

    kind: Literal["plain.region"] = "plain.region"
    nodes: int

    def next_stage(self, number: int, best: Best) -> Stage:
        self.fruitless = self.fruitless + 1 if best.cost == self.record else 0
        self.record = best.cost
        if self.fruitless > 10 * self.patience():
            return FINISHED
        regions = min(
            self.islands or 2 * math.ceil(self.nodes / _REGION_NODES / 2), self.nodes // 100
        )
        seconds = min(1.0, self.time_limit / 10 / regions)
        params = {
            "stage": number,
            "regions": regions,
            "steps": seconds * _STEPS_A_SECOND,
            "fresh": not self.rounds,
        }
        self.rounds += 1
        return Stage([Batch(self.kind, regions, params)], [f"tours/{number - 2}/"])

    def stats(self) -> dict[str, Any]:
        return {"search": "regions", "rounds": self.rounds}

    def last_seconds(self) -> float:
        return min(2.0, self.time_limit / 10)
