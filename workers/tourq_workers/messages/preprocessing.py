"""The messages of the first stage on a plain tour, which leaves the graph for all later ones."""

from tourq_workers.messages.base import SHARED, EmptyReport, Task
from tourq_workers.messages.bounds import BoundReport


def graph_blob() -> str:
    """Name the candidate graph and a first tour, with a guide if the costs are asymmetric."""
    return f"{SHARED}graph"


class PreprocessingReport(BoundReport):
    """Facts about the candidate graph that a task has stored."""

    symmetric: bool
    """Whether the reduced costs are symmetric. Potentials can make asymmetric costs so."""
    has_geometry: bool
    """Whether most candidate arcs stay inside regions. It is tested only with `surveys`."""


class FirstTour(Task[PreprocessingReport]):
    """Improve a nearest-neighbour tour or the user's, and leave the graph of symmetric costs."""

    kind = "plain.first"

    surveys: bool = False


class StopgapTour(Task[EmptyReport]):
    """Do as `FirstTour` for asymmetric costs, only to have a tour before the assignment is done."""

    kind = "plain.stopgap"


class TourOfPlaces(Task[EmptyReport]):
    """Find a good tour of many stops at few places, by routing the places."""

    kind = "plain.places"


class SolveAssignment(Task[PreprocessingReport]):
    """Solve the assignment problem for a bound and a patched tour, and leave the graph."""

    kind = "plain.assign"

    surveys: bool = False
    """Also test for geometry, and skip the assignment if potentials make the costs symmetric."""


def neighbours_blobs() -> str:
    return "neighbours/"


def neighbours_blob(unit: int) -> str:
    return f"{neighbours_blobs()}{unit}"


def tile_blobs() -> str:
    return "tiles/"


def tile_blob(unit: int) -> str:
    """Name a tile's edges of the greedy tour, and its share of a first bound."""
    return f"{tile_blobs()}{unit}"


class FindNeighbours(Task[EmptyReport]):
    """List the candidate edges of one tile of the points."""

    kind = "regions.neighbours"

    parts: int


class BeginTile(Task[EmptyReport]):
    """Find most of the greedy tour's edges in one tile of the points."""

    kind = "regions.begin_tile"

    parts: int


class JoinTiles(Task[PreprocessingReport]):
    """Finish the greedy tour that the tiles have begun, and leave a graph without lists."""

    kind = "regions.join_tiles"

    stores_tour: bool


class JoinGreedily(Task[PreprocessingReport]):
    """Make the greedy tour of the points, and leave their graph."""

    kind = "regions.greedy"

    descends: bool
    """Whether local search follows. On the largest problems it is too slow for one task."""
