"""Raises the lower bound of a large plain tour by subgradient ascent, whatever the search does."""

import math
from typing import Self

from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.pacing import power_of_two_from
from tourq_scheduler.planning.plan import COMPLETED, Batch, End, Stage, Standing
from tourq_workers import throughput
from tourq_workers.messages.ascent import Ascend, AscendInTile, PriceArcs, SpanPoints, ascent_blobs
from tourq_workers.messages.base import TaskType

_MAX_SHARE_OF_LIMIT = 1 / 5
"""The steps take at most this share of the time limit on one core."""
_MAX_TILE_SHARE_OF_LIMIT = 1 / 16
"""Points need far fewer steps than asymmetric costs do."""
_MAX_POINTS_TO_PRICE = 10_000
"""Beyond this, points are split into tiles, and a k-d tree takes the place of pricing all arcs."""
_MAX_POINTS_PER_TILE = 16_000
_MAX_DIRECTED_STEPS = 1_000
_MAX_SYMMETRIC_STEPS = 400
_MAX_TILE_STEPS = 200
_MIN_STEPS = 20
_MIN_TURNS = 3
"""A turn is a run of steps on a sparse graph. Pricing after it adds the arcs that were missing."""
_MAX_TURN_SECONDS = 2.0
_PRICING_TASK_SECONDS = 0.25


class Ascent(Member):
    name = "ascent"

    nodes: int
    steps: int
    tiles: int | None

    @classmethod
    def create(cls, nodes: int, is_spatial: bool, symmetric: bool, time_limit: float) -> Self:
        if is_spatial and nodes > _MAX_POINTS_TO_PRICE:
            return cls.in_tiles(nodes, time_limit)
        seconds = _MAX_SHARE_OF_LIMIT * time_limit
        affordable = int(seconds * throughput.ASCENT_NODES_PER_SECOND / nodes)
        useful = _MAX_SYMMETRIC_STEPS if symmetric else _MAX_DIRECTED_STEPS
        return cls(nodes=nodes, steps=max(_MIN_STEPS, min(affordable, useful)), tiles=None)

    @classmethod
    def in_tiles(cls, points: int, time_limit: float) -> Self:
        """Return an ascent on separate tiles of the points, which needs no candidate graph."""
        seconds = _MAX_TILE_SHARE_OF_LIMIT * time_limit
        affordable = int(seconds * throughput.ASCENT_NODES_PER_SECOND / points)
        tiles = power_of_two_from(points / _MAX_POINTS_PER_TILE)
        return cls(nodes=points, steps=min(affordable, _MAX_TILE_STEPS), tiles=tiles)

    def task_types(self) -> list[TaskType]:
        return [Ascend, PriceArcs, AscendInTile, SpanPoints]

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        stages = self._pricing_stages() if self.tiles is None else self._tile_stages(self.tiles)
        return stages[number - 1] if number <= len(stages) else COMPLETED

    def _tile_stages(self, tiles: int) -> list[Stage]:
        spanning = Stage([Batch(SpanPoints())])
        if self.steps < _MIN_STEPS:
            return [spanning]
        return [Stage([Batch(AscendInTile(tiles=tiles, steps=self.steps), tiles)]), spanning]

    def _pricing_stages(self) -> list[Stage]:
        seconds = self.steps * self.nodes / throughput.ASCENT_NODES_PER_SECOND
        turns = max(_MIN_TURNS, math.ceil(seconds / _MAX_TURN_SECONDS))
        parts = math.ceil(self.nodes**2 / throughput.PRICED_ARCS_PER_SECOND / _PRICING_TASK_SECONDS)
        stages = []
        for turn in range(turns + 1):
            task = Ascend(turn=turn, turns=turns, steps_per_turn=self.steps // turns)
            stages.append(Stage([Batch(task)]))
            if turn < turns:
                pricing = Batch(PriceArcs(turn=turn, parts=parts), parts)
                stages.append(Stage([pricing], [ascent_blobs(turn - 1)]))
        return stages
