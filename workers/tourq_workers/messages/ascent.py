"""The messages of the bound on a large plain tour, which subgradient ascent raises."""

from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.messages.bounds import BoundReport


def ascent_blobs(turn: int) -> str:
    return f"ascent/{turn}/"


def state_blob(turn: int) -> str:
    """Name the ascent's state after a turn, with the duals (`Charges`) that pricing needs."""
    return f"{ascent_blobs(turn)}state"


def offers_blobs(turn: int) -> str:
    return f"{ascent_blobs(turn)}offers/"


def offers_blob(turn: int, unit: int) -> str:
    """Name the best arc into each node (`Offers`) among those that one unit has priced."""
    return f"{offers_blobs(turn)}{unit}"


def multipliers_blobs() -> str:
    return "multipliers/"


def multipliers_blob(unit: int) -> str:
    return f"{multipliers_blobs()}{unit}"


class Ascend(Task[BoundReport]):
    """Compute the bound from the previous turn's pricing, and take this turn's steps, if any."""

    kind = "ascent.climb"

    turn: int
    turns: int
    steps_per_turn: int


class PriceArcs(Task[EmptyReport]):
    """Price the arcs out of some of the nodes."""

    kind = "ascent.price"

    turn: int
    parts: int


class AscendInTile(Task[EmptyReport]):
    """Find multipliers for one tile of points."""

    kind = "ascent.tile"

    tiles: int
    """A power of two."""
    steps: int


class SpanPoints(Task[BoundReport]):
    """Turn the tiles' multipliers, if there are any, into a bound."""

    kind = "ascent.span"
