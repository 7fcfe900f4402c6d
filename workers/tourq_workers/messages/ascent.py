"""The messages of the bound on a large plain tour, which subgradient ascent raises."""

from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.messages.bounds import BoundReport


def ascent_blobs(turn: int) -> str:
    return f"ascent/{turn}/"


def state_blob(turn: int) -> str:
    """Name the ascent's state after a turn, with the charges that are to be priced."""
    return f"{ascent_blobs(turn)}state"


def offers_blobs(turn: int) -> str:
    return f"{ascent_blobs(turn)}offers/"


def offers_blob(turn: int, unit: int) -> str:
    return f"{offers_blobs(turn)}{unit}"


def multipliers_blobs() -> str:
    return "multipliers/"


def multipliers_blob(unit: int) -> str:
    return f"{multipliers_blobs()}{unit}"


class Ascend(Task[BoundReport]):
    """Hand in the bound that the last turn's pricing gives, and take this turn's steps, if any."""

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
    """This is a power of two."""
    steps: int


class SpanPoints(Task[BoundReport]):
    """Turn the tiles' multipliers, if there are any, into a bound."""

    kind = "ascent.span"
