"""What the kernels work on: some routes of a fleet, as linked lists that a step can roll back.

The stops are nodes 0 to `stops` − 1. After them, each route has a node for its start and one for
its end. Route 0 is not driven: it stands for the stops that are on no route, and has no room.
"""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline
from tourq_solvers.kernels import costs
from tourq_solvers.kernels.costs import Costs

UNPLACED = 0
NOBODY = -1

NODE = np.dtype(
    [
        ("next", np.int32),
        ("previous", np.int32),
        ("route", np.int32),
        ("place", np.int32),  # Its node in the problem.
        ("x", float),
        ("y", float),
        ("leg", float),  # The cost of the move to `next`.
        ("demand", float),  # What it takes of a route's `room`.
        ("order", float),  # It rises along a route.
        ("saved_in_step", np.int32),
        ("listed_in_search", np.int32),
        ("travel", float),  # The time of the move to `next`.
        ("earliest", float),  # When service can start, given the stops before it.
        ("latest", float),  # When it must, given the stops after it.
        ("opens", float),
        ("closes", float),
        ("service", float),
        ("partner", np.int32),  # The other stop of its shipment, or NOBODY.
        ("degree", np.int32),  # The length of its list of neighbours.
        ("is_pickup", bool),
        ("is_in_pool", bool),
        ("differs_from_best", bool),
        ("need", np.int32),  # Its row in `may_serve`.
        ("next_in_best", np.int32),
        ("scale", np.float32),  # The temperature around it, relative to the whole.
        ("remoteness", float),  # The cost of coming from the nearest depot.
        ("penalty", float),  # What it costs to leave it unplaced.
        ("padding", np.uint8, 40),
    ],
    align=True,
)
"""It fills three cache lines, of which a search without times reads mostly the first."""

ROUTE = np.dtype(
    [
        ("room", float),  # The capacity that is left in the tightest dimension.
        ("cost", float),
        ("size", np.int32),
        ("kind", np.int32),
        ("saved_in_step", np.int32),
        ("ruined_in_step", np.int32),
    ],
    align=True,
)

KIND = np.dtype(
    [
        ("first_route", np.int32),
        ("end_route", np.int32),
        ("unused", np.int32),
        ("spare", np.int32),  # The route that was last found to be empty.
        ("capacity", float),
        ("fixed_cost", float),
        ("max_cost", float),
        ("max_duration", float),
    ],
    align=True,
)

TOTALS = np.dtype(
    [
        ("step", np.int64),
        ("search", np.int64),
        ("work", np.int64),
        ("saved_nodes", np.int64),
        ("saved_routes", np.int64),
        ("removed", np.int64),
        ("gaps", np.int64),
        ("open_routes", np.int64),
        ("pooled", np.int64),  # The stops that were unplaced when the step began.
        ("faults", np.int64),  # Those stops, and the missing arcs that the routes take.
        ("changed", np.int64),
        ("used", np.int64),
        ("max_used", np.int64),
        ("cost", float),
        ("rise", float),  # How much worse the step has made things so far.
        ("target", float),  # When routes are balanced, a route pays extra for its cost above this.
        ("steepness", float),
        ("first_penalty", float),
        ("best_faults", np.int64),
        ("best_rank", float),
        ("best_cost", float),
    ],
    align=True,
)


class Rules(NamedTuple):
    """Which constraints are in use, and the sizes that suit those. The kernels skip the others."""

    is_planar: bool
    """The costs follow from `x` and `y`."""
    steps_per_unit: float
    """Planar costs are rounded down to this many steps a unit. 0 leaves them unrounded."""
    rounding_offset: float
    is_timed: bool
    pace: float
    time_tolerance: float
    has_shipments: bool
    has_skills: bool
    has_max_cost: bool
    has_max_duration: bool
    has_load_profiles: bool
    """There is more to the loads than each route's `room` tells."""
    may_reverse: bool
    balances: bool
    counts_vehicles: bool
    mean_removed: float
    """A step removes about this many stops, besides their partners."""
    max_string: float
    places_near: int
    """This many places near a stop are tried for it."""


class State(NamedTuple):
    nodes: Array
    routes: Array
    kinds: Array
    totals: Array
    """One record."""
    stops: int
    rules: Rules
    costs: Costs
    travel_times: Array
    """Shape (places, places), or empty if the times follow from the costs."""
    neighbours: Array
    """Shape (stops, width), nearest first."""
    loads: Array
    """Shape (stops, dimensions, 2): what is loaded at the start, and the change at the stop."""
    capacities: Array
    """Shape (kinds, dimensions)."""
    may_serve: Array
    """Shape (needs, kinds)."""
    saved_nodes: Array
    saved_routes: Array
    lists: Array
    """Rows of nodes or routes, which the constants below name. `totals` has their lengths."""
    keys: Array
    """A number for each entry of one of those lists."""
    rng: Array


SAVED_NODES, SAVED_ROUTES, REMOVED, GAPS, OPEN_ROUTES, POOL, CHANGED, PLACES, SEQUENCE = range(9)
LISTS = 9


@inline
def node(state: State, index: int) -> Any:
    # An unsigned index spares Numba's test for a negative one.
    return state.nodes[np.uint32(index)]


@inline
def route(state: State, index: int) -> Any:
    return state.routes[np.uint32(index)]


@inline
def kind_of(state: State, route_index: int) -> Any:
    return state.kinds[np.uint32(route(state, route_index).kind)]


@inline
def entry(state: State, which: int, position: int) -> int:
    return int(state.lists[np.uint32(which), np.uint32(position)])


@inline
def set_entry(state: State, which: int, position: int, value: int) -> None:
    state.lists[np.uint32(which), np.uint32(position)] = value


@inline
def start_of(state: State, route_index: int) -> int:
    return state.stops + 2 * route_index


@inline
def end_of(state: State, route_index: int) -> int:
    return state.stops + 2 * route_index + 1


@inline
def cost(state: State, tail: Any, head: Any) -> float:
    """Return the cost of the move between two nodes' records."""
    rules = state.rules
    if not rules.is_planar:
        return costs.cost(state.costs, tail.place, head.place)
    length: float = np.sqrt((tail.x - head.x) ** 2 + (tail.y - head.y) ** 2)
    if rules.steps_per_unit == 0:
        return length
    steps: float = np.floor(rules.steps_per_unit * length + rules.rounding_offset)
    return steps * (1 / rules.steps_per_unit)


@inline
def travel_time(state: State, tail: Any, head: Any, move_cost: float) -> float:
    """A missing arc takes no time, so that the search can pass through it like any costly arc."""
    if move_cost >= state.costs.missing:
        return 0.0
    if len(state.travel_times) == 0:
        return state.rules.pace * move_cost
    return float(state.travel_times[np.uint32(tail.place), np.uint32(head.place)])


@inline
def may_serve(state: State, stop: Any, route_index: int) -> bool:
    return bool(state.may_serve[np.uint32(stop.need), np.uint32(route(state, route_index).kind)])


@inline
def rise_of(state: State, route_index: int, more_cost: float) -> float:
    """Return how much the search's objective rises if the route costs this much more."""
    if not state.rules.balances:
        return more_cost
    totals = state.totals[0]
    excess = route(state, route_index).cost - totals.target
    squares = max(excess + more_cost, 0.0) ** 2 - max(excess, 0.0) ** 2
    return float(more_cost + totals.steepness * squares)
