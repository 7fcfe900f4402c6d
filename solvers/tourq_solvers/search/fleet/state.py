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
        ("saved_in_step", np.int32),  # The last step that saved it in the journal.
        ("listed_in_search", np.int32),  # The last search for a place that listed it.
        ("travel", float),  # The time of the move to `next`.
        ("earliest", float),  # When service can start, given the stops before it but no break.
        ("latest", float),  # When it must, given the stops after it.
        ("opens", float),
        ("closes", float),  # Service must start by then. Any other windows lie in between.
        ("service", float),
        ("partner", np.int32),  # The other stop of its shipment, or NOBODY.
        ("degree", np.int16),  # The length of its list of neighbours.
        ("is_pickup", bool),
        ("is_in_pool", bool),
        ("differs_from_best", bool),
        ("is_ranked", bool),  # As in `Terms`.
        ("was_unplaced", bool),  # At the beginning of the step that has listed it as removed.
        ("need", np.int32),  # Its row in `may_serve`.
        ("next_in_best", np.int32),
        ("scale", np.float32),  # The temperature around it, relative to the whole.
        ("remoteness", float),  # The cost of coming from the nearest depot.
        ("penalty", float),  # What it costs to leave it unplaced, in `penalty_unit`s.
        ("prize", float),
        ("weight", float),  # What leaving it out adds to the shortfall. Infinity forbids that.
        ("late_cost", float),  # As in `Terms`.
        ("due", float),  # The end of its last window.
        ("first_window", np.int32),  # Its rows of `windows` are from this up to `end_window`.
        ("end_window", np.int32),
        ("padding", np.uint8, 8),
    ],
    align=True,
)
"""It fills three cache lines, of which a search without times reads mostly the first."""

ROUTE = np.dtype(
    [
        ("room", float),  # The capacity that is left in the tightest dimension.
        ("cost", float),  # Its moves and its fixed cost.
        ("service", float),
        ("lateness", float),  # Only the part that is ranked.
        ("charge", float),  # The cost of its other lateness, and its finish if that counts.
        ("size", np.int32),
        ("kind", np.int32),
        ("saved_in_step", np.int32),
        ("opened_in_step", np.int32),  # The last step that put it in the list OPEN_ROUTES.
    ],
    align=True,
)

KIND = np.dtype(
    [
        ("first_route", np.int32),
        ("end_route", np.int32),
        ("unused", np.int32),  # How many of its routes are empty.
        ("spare", np.int32),  # The route that was last found to be empty.
        ("capacity", float),
        ("fixed_cost", float),
        ("max_cost", float),
        ("max_duration", float),
        ("empty_leg", float),  # The `leg` of its start, if that is followed by its end.
        ("first_break", np.int32),
        ("end_break", np.int32),
    ],
    align=True,
)

TOTALS = np.dtype(
    [
        ("step", np.int64),  # The number of the current step.
        ("search", np.int64),  # The number of the current search for a stop's place.
        ("work", np.int64),
        # These are the lengths of the lists with the same names.
        ("saved_nodes", np.int64),
        ("saved_routes", np.int64),
        ("removed", np.int64),
        ("gaps", np.int64),
        ("open_routes", np.int64),
        # From here to `cost`, all but `used` and `max_used` change only when a step is kept.
        ("pooled", np.int64),  # The length of the list POOL.
        ("unplaced", np.int64),
        ("unserved", np.int64),  # The unplaced stops that are required.
        ("faults", np.int64),  # Those stops, and the missing arcs that the routes take.
        ("dropped", float),  # The weights of the other unplaced stops.
        ("lost", float),  # Their prizes.
        ("lateness", float),
        ("charge", float),
        ("shortfall", float),  # `dropped`, and `lateness` in whole steps.
        ("changed", np.int64),  # The length of the list CHANGED.
        ("used", np.int64),  # The routes that have stops.
        ("max_used", np.int64),
        ("cost", float),
        ("rise", float),  # How much worse the step has made things so far.
        ("target", float),  # When routes are balanced, a route pays extra for its cost above this.
        ("steepness", float),  # What it pays for the square of that excess.
        # The search weighs everything in the unit of the moves' costs, at these rates.
        ("worth", float),  # Of a unit of prize or of charge.
        ("least_worth", float),
        ("most_worth", float),
        ("wanted_slack", float),  # `worth` changes until routes have about this much to spare.
        ("worth_of_lateness", float),
        ("worth_of_service", float),
        ("worth_of_load", float),
        ("penalty_unit", float),
        ("max_penalty", float),  # For a stop that is not required.
        ("insists", bool),  # Whether such a stop's penalty grows while it stays out.
        ("best_faults", np.int64),
        ("best_shortfall", float),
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
    """Each node's `earliest` and `latest` are kept up to date."""
    pace: float
    """The time that a move takes for each unit of its cost, unless there are `travel_times`."""
    time_tolerance: float
    has_shipments: bool
    has_skills: bool
    has_max_cost: bool
    has_max_duration: bool
    has_max_work: bool
    """There are times, but no stop has a window. A route's duration then follows from its cost
    and its service times, so `is_timed` is off."""
    has_choices: bool
    """There are breaks, or several windows at a place."""
    has_charges: bool
    """A route's times can give it lateness or a charge."""
    pays_for_finish: bool
    has_optional: bool
    always_drives: bool
    """See `Fleet.is_lone`."""
    counts_travel: bool
    """Whether the moves are part of the objective. Otherwise they only settle ties."""
    has_load_profiles: bool
    """There is more to the loads than each route's `room` tells."""
    may_reverse: bool
    balances: bool
    """The objective is that of the worst route. See `Fleet.takes_longest`."""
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
    windows: Array
    """Rows (earliest, latest), to which the nodes point."""
    breaks: Array
    """Rows (length, earliest start, latest start), to which the kinds point."""
    labels: Array
    """Room for the work of `walk.py`."""
    saved_nodes: Array
    saved_routes: Array
    lists: Array
    """Rows of nodes or routes, which the constants below explain."""
    keys: Array
    """A number for each entry of one of those lists."""
    rng: Array


SAVED_NODES, SAVED_ROUTES, REMOVED, GAPS, OPEN_ROUTES, POOL, CHANGED, PLACES, SEQUENCE = range(9)
"""The rows of `State.lists`:

SAVED_NODES, SAVED_ROUTES  the indices of the records in `saved_nodes` and `saved_routes`
REMOVED                    the stops that this step is to insert
GAPS                       the nodes after which this step has removed stops
OPEN_ROUTES                the routes whose first and last place are tried for every such stop
POOL                       the unplaced stops that have a weight
CHANGED                    the nodes that may differ from the best routes
PLACES                     the places to try for one stop, or the pickups that a change splits off
SEQUENCE                   the stops for `rewrite`, or the places to try for a delivery
"""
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
    record = route(state, route_index)
    excess = record.cost + totals.worth * record.charge - totals.target
    squares = max(excess + more_cost, 0.0) ** 2 - max(excess, 0.0) ** 2
    return float(more_cost + totals.steepness * squares)


@inline
def rise_with_times(
    state: State, route_index: int, more_cost: float, more_lateness: float, more_charge: float
) -> float:
    totals = state.totals[0]
    rise = rise_of(state, route_index, more_cost + totals.worth * more_charge)
    return float(rise + totals.worth_of_lateness * more_lateness)


@inline
def is_required(stop: Any) -> bool:
    return bool(stop.weight == np.inf)


@inline
def penalty_of(state: State, stop: Any) -> float:
    """Return what it costs the search to leave the stop unplaced."""
    totals = state.totals[0]
    penalty = stop.penalty * totals.penalty_unit
    if is_required(stop):
        return float(penalty)
    if stop.weight > 0:  # To fit the most stops, leave out those that take the most room.
        penalty -= totals.worth_of_service * stop.service + totals.worth_of_load * stop.demand
    return float(min(penalty + totals.worth * stop.prize, totals.max_penalty))


@inline
def slack(state: State, route_index: int, more_service: float) -> float:
    """Return how much more the route's moves may cost."""
    record, kind = route(state, route_index), kind_of(state, route_index)
    room = kind.max_cost - record.cost
    if state.rules.has_max_work:
        moves = (kind.max_duration - record.service - more_service) / state.rules.pace
        room = min(room, moves - (record.cost - kind.fixed_cost))
    return float(room)


@inline
def first_start(state: State, place: Any, ready: float) -> float:
    """Return when service can start, if the vehicle is there at this time."""
    if state.rules.has_choices and place.late_cost == np.inf:
        for window in range(place.first_window + 1, place.end_window):
            if ready > state.windows[window - 1, 1] + state.rules.time_tolerance:
                ready = max(ready, state.windows[window, 0])
    return float(max(ready, place.opens))


@inline
def last_start(state: State, place: Any, deadline: float) -> float:
    """Return the latest start of service that is no later than this."""
    if state.rules.has_choices and place.late_cost == np.inf:
        for window in range(place.end_window - 1, place.first_window, -1):
            if deadline < state.windows[window, 0] - state.rules.time_tolerance:
                deadline = min(deadline, state.windows[window - 1, 1])
    return float(min(deadline, place.closes))
