"""Simulated annealing for time windows, with a penalty for lateness.

A stop that is reached late is charged for the delay, and the clock is then set back to its latest
time, so one late stop does not make all others late. This is the time warp of Nagata, Bräysy and
Dullaert, "A penalty-based edge assembly memetic algorithm for the vehicle routing problem with time
windows". Each cluster has its own penalty weight, which rises while it is late.

Work is counted as in `clustered.route`.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, kernel, step
from tourq_solvers.jit.rng import below, uniform
from tourq_solvers.kernels.costs import Costs, cost
from tourq_solvers.search.clustered.annealing import Trajectory
from tourq_solvers.search.clustered.model import EARLIER, Model

_MOVES_PER_STOP_BETWEEN_ADJUSTMENTS = 10
_WEIGHT_RISE = 1.15
_WEIGHT_FALL = 0.93
_WEIGHT_RANGE = (0.02, 1e12)
"""Penalty weights are multiples of `Clock.cost_per_time`."""
_MAX_SEGMENT = 24
_MAX_SHIFT = 16
_WORK_PER_MOVE = 16
_WORK_PER_TIMED_STOP = 2

# Most moves put a stop next to one of its followers: by fetching a segment from the follower, by
# sending one from the stop (either may be flipped), or by reversing what lies between the two. A
# shift moves a segment a few places at random. Unflipped fetches and sends are drawn twice as
# often.
_FETCH, _SEND, _FETCH_FLIPPED, _SEND_FLIPPED, _REVERSE, _SHIFT = range(6)
_KINDS = (_FETCH, _SEND, _FETCH_FLIPPED, _SEND_FLIPPED, _REVERSE, _FETCH, _SEND, _SHIFT)

# The entries of `Timetable.totals`.
_COST, _PENALTY, _BEST, _WORK = range(4)


class Clock(NamedTuple):
    """A problem's times. The arrays by node have shape (nodes + 1,), with the depot last."""

    times: Costs
    pace: float
    """A move takes this multiple of its entry in `times`."""
    earliest: Array
    latest: Array
    service: Array
    cost_per_time: float
    """A typical move costs this much for each unit of time that it takes."""
    finish_weight: float
    """The weight of the finish time. Unless 0, that is the objective, and costs only guide."""
    followers: Array
    """Shape (clusters + 1, candidates). The most promising clusters to visit after each one."""
    num_fixed_at_end: int


class Timetable(NamedTuple):
    """A route under search, with its first node repeated at the end.

    `position` and `weights` are indexed by cluster, and the other arrays but `totals` by position.
    """

    nodes: Array
    position: Array
    starts: Array
    durations: Array
    """The time from the start at each position to the arrival at the next."""
    penalties: Array
    weights: Array
    buffer: Array
    totals: Array


class Move(NamedTuple):
    """A move of the positions [first, end) to just before position `gap`. If `end` is 0, none."""

    first: int
    end: int
    gap: int
    flips: bool
    head: int
    tail: int
    """The segment's end nodes after the move. A single stop may change its node in the cluster."""


@inline
def _duration(clock: Clock, tail: int, head: int) -> float:
    travel = clock.pace * cost(clock.times, tail, head)
    return float(clock.service[np.uint32(tail)] + travel)


@inline
def _penalty(model: Model, clock: Clock, table: Timetable, node: int, arrival: float) -> float:
    delay = arrival - clock.latest[np.uint32(node)]
    if delay <= 0:
        return 0.0
    return float(delay * clock.cost_per_time * table.weights[model.cluster[node]])


@inline
def _start(clock: Clock, node: int, arrival: float) -> float:
    return float(min(max(arrival, clock.earliest[np.uint32(node)]), clock.latest[np.uint32(node)]))


@step
def _retime(model: Model, clock: Clock, table: Timetable, low: int, high: int) -> None:
    """Bring the times up to date after the nodes from `low` to before `high` have changed."""
    nodes = table.nodes
    for place in range(low, len(nodes)):
        if place <= high:
            table.durations[place - 1] = _duration(clock, nodes[place - 1], nodes[place])
        arrival = table.starts[place - 1] + table.durations[place - 1]
        penalty = _penalty(model, clock, table, nodes[place], arrival)
        table.totals[_PENALTY] += penalty - table.penalties[place]
        table.penalties[place] = penalty
        start = _start(clock, nodes[place], arrival)
        if place >= high and start == table.starts[place]:
            break
        table.starts[place] = start
        table.totals[_WORK] += _WORK_PER_TIMED_STOP


@step
def _recount(model: Model, clock: Clock, table: Timetable) -> None:
    """Recompute everything from the nodes, which also clears the totals' rounding errors."""
    nodes = table.nodes
    table.totals[_COST] = table.totals[_PENALTY] = 0.0
    for place in range(len(nodes) - 1):
        table.position[model.cluster[nodes[place]]] = place
        table.totals[_COST] += cost(model.costs, nodes[place], nodes[place + 1])
        table.totals[_COST] += model.visit_costs[nodes[place]]
        table.penalties[place + 1] = 0.0
    table.starts[0] = clock.earliest[nodes[0]]
    _retime(model, clock, table, 1, len(nodes))


@inline
def _draw_move(model: Model, clock: Clock, table: Timetable, rng: Array) -> Move:
    """Mostly aim at an arc to a promising follower, and otherwise shift a segment a little."""
    nodes = table.nodes
    place = below(rng, len(nodes) - 1)
    length = 1 + int(_MAX_SEGMENT * uniform(rng) ** 6 + 0.4)  # Over half are single stops.
    kind = _KINDS[below(rng, len(_KINDS))]
    followers = clock.followers[model.cluster[nodes[place]]]
    other = table.position[followers[below(rng, 1 + below(rng, len(followers)))]]
    if other == 0:
        other = len(nodes) - 1
    flips = kind in (_FETCH_FLIPPED, _SEND_FLIPPED, _REVERSE)
    if kind == _FETCH:
        first, end, gap = other, other + length, place + 1
    elif kind == _SEND:
        first, end, gap = place + 1 - length, place + 1, other
    elif kind == _FETCH_FLIPPED:
        first, end, gap = other + 1 - length, other + 1, place + 1
    elif kind == _SEND_FLIPPED:
        first, end, gap = place, place + length, other
    elif kind == _REVERSE:
        first, end = min(place, other) + 1, max(place, other) + 1
        gap = first
    else:
        shift = below(rng, 1 + below(rng, _MAX_SHIFT))
        first, end = place, place + length
        gap = first - shift if below(rng, 2) == 0 else end + shift

    limit = len(nodes) - 1 - clock.num_fixed_at_end
    is_last_stop = end == first + 1 == len(nodes) - 1 and gap in (first, end)
    if min(first, gap) < 1 or (max(end, gap) > limit and not is_last_stop) or first < gap < end:
        return Move(0, 0, 0, False, 0, 0)
    if gap == end:
        gap = first
    head, tail = nodes[first], nodes[end - 1]
    if flips:
        head, tail = tail, head
    cluster = model.cluster[head]
    size = model.starts[cluster + 1] - model.starts[cluster]
    if size > 1 and end == first + 1:
        head = tail = model.nodes[model.starts[cluster] + below(rng, size)]
    if gap == first and head == nodes[first]:
        return Move(0, 0, 0, False, 0, 0)
    return Move(first, end, gap, flips, int(np.int64(head)), int(np.int64(tail)))


@inline
def _node_after(table: Timetable, move: Move, place: int) -> int:
    """Return the node that the move puts at a position within the stretch that it changes."""
    length = move.end - move.first
    offset = place - (move.gap if move.gap <= move.first else move.gap - length)
    if offset < 0:
        return int(table.nodes[place + length])
    if offset >= length:
        return int(table.nodes[place - length])
    if offset == 0:
        return move.head
    return int(table.nodes[move.end - 1 - offset if move.flips else move.first + offset])


@inline
def _cost_change(model: Model, table: Timetable, move: Move) -> float:
    costs = model.costs
    nodes = table.nodes
    before, after = nodes[move.first - 1], nodes[move.end]
    change = -cost(costs, before, nodes[move.first]) - cost(costs, nodes[move.end - 1], after)
    if move.gap != move.first:
        change += cost(costs, before, after)
        before, after = nodes[move.gap - 1], nodes[move.gap]
        change -= cost(costs, before, after)
    change += cost(costs, before, move.head) + cost(costs, move.tail, after)
    if move.end == move.first + 1:
        change += model.visit_costs[move.head] - model.visit_costs[nodes[move.first]]
    elif move.flips and not model.symmetric:
        for place in range(move.first + 1, move.end):
            change += cost(costs, nodes[place], nodes[place - 1])
            change -= cost(costs, nodes[place - 1], nodes[place])
        table.totals[_WORK] += move.end - move.first
    return float(change)


@inline
def _is_within(model: Model, clock: Clock, table: Timetable, move: Move, allowance: float) -> bool:
    """Say whether the move raises the penalties and the finish by no more than the allowance."""
    nodes = table.nodes
    low, high = min(move.first, move.gap), max(move.end, move.gap)
    penalties_left = table.totals[_PENALTY]
    previous = nodes[low - 1]
    start = table.starts[low - 1]
    rise = 0.0
    for place in range(low, len(nodes)):
        node = _node_after(table, move, place) if place < high else nodes[place]
        if place <= high:
            arrival = start + _duration(clock, previous, node)
        else:
            arrival = start + table.durations[place - 1]
        start = _start(clock, node, arrival)
        rise += _penalty(model, clock, table, node, arrival) - table.penalties[place]
        penalties_left -= table.penalties[place]
        previous = node
        table.totals[_WORK] += _WORK_PER_TIMED_STOP
        if place < high:
            if rise - penalties_left - clock.finish_weight * (table.starts[-1] - start) > allowance:
                return False
        elif start <= table.starts[place] and rise <= allowance:  # Later stops can only gain.
            return True
        elif start >= table.starts[place] and rise > allowance:
            return False
    return bool(rise + clock.finish_weight * (start - table.starts[-1]) <= allowance)


@inline
def _keeps_precedence(model: Model, table: Timetable, move: Move) -> bool:
    """Check the precedence. Only pairs with a cluster in the segment can change their order."""
    for place in range(move.first, move.end):
        lists = 2 * model.cluster[table.nodes[place]] + EARLIER
        for link in range(model.link_starts[lists], model.link_starts[lists + 2]):
            other = table.position[model.links[link]]
            is_passed = move.gap <= other < move.first or move.end <= other < move.gap
            if is_passed or (move.flips and move.first <= other < move.end):
                return False
    return True


@step
def _apply(model: Model, clock: Clock, table: Timetable, move: Move) -> None:
    low, high = min(move.first, move.gap), max(move.end, move.gap)
    for place in range(low, high):
        table.buffer[place] = _node_after(table, move, place)
    for place in range(low, high):
        table.nodes[place] = table.buffer[place]
        table.position[model.cluster[table.buffer[place]]] = place
    _retime(model, clock, table, low, high)


@inline
def _is_on_time(table: Timetable) -> bool:
    worst = 0.0
    for penalty in table.penalties:
        worst = max(worst, penalty)
    return worst == 0


@inline
def _keep_if_best(model: Model, clock: Clock, table: Timetable, best: Array) -> None:
    value = table.totals[_COST]
    if clock.finish_weight > 0:
        takes_missing_arc = value > model.costs.missing / 2
        value = np.inf if takes_missing_arc else table.starts[-1]
    tolerance = model.costs.tolerance * len(table.nodes)
    is_better = value < table.totals[_BEST] - tolerance
    if is_better and table.totals[_PENALTY] <= tolerance and _is_on_time(table):
        table.totals[_BEST] = value
        _store(table, best)


@step
def _try_moves(
    model: Model, clock: Clock, table: Timetable, best: Array, temperature: float, rng: Array
) -> None:
    num_moves = _MOVES_PER_STOP_BETWEEN_ADJUSTMENTS * len(table.nodes)
    table.totals[_WORK] += _WORK_PER_MOVE * num_moves
    for _ in range(num_moves):
        move = _draw_move(model, clock, table, rng)
        if move.end == 0:
            continue
        change = _cost_change(model, table, move)
        allowance = -temperature * np.log(1 - uniform(rng)) - change
        if allowance + table.totals[_PENALTY] < 0 and clock.finish_weight == 0:
            continue
        if _is_within(model, clock, table, move, allowance) and _keeps_precedence(
            model, table, move
        ):
            _apply(model, clock, table, move)
            table.totals[_COST] += change
            _keep_if_best(model, clock, table, best)


@step
def _adjust_weights(model: Model, table: Timetable) -> None:
    """Raise late clusters' weights. Lower all if none is late, or if one has hit the maximum."""
    lowest, highest = _WEIGHT_RANGE
    lowers_all = _is_on_time(table)
    for place in range(1, len(table.nodes)):
        if table.penalties[place] > 0:
            cluster = model.cluster[table.nodes[place]]
            table.weights[cluster] = min(table.weights[cluster] * _WEIGHT_RISE, highest)
            lowers_all |= table.weights[cluster] == highest
    if lowers_all:
        for cluster in range(len(table.weights)):
            table.weights[cluster] = max(table.weights[cluster] * _WEIGHT_FALL, lowest)


@step
def _load(model: Model, clock: Clock, table: Timetable, nodes: Array) -> None:
    for place in range(len(table.nodes)):
        table.nodes[place] = nodes[place % len(nodes)]
    _recount(model, clock, table)


@step
def _store(table: Timetable, nodes: Array) -> None:
    for place in range(len(nodes)):
        nodes[place] = table.nodes[place]


def new_timetable(trajectory: Trajectory) -> Timetable:
    """Allocate a timetable that shares the trajectory's penalty weights."""
    size = len(trajectory.current) + 1
    return Timetable(
        nodes=np.zeros(size, np.int32),
        position=np.zeros(size, np.int32),
        starts=np.zeros(size),
        durations=np.zeros(size),
        penalties=np.zeros(size),
        weights=trajectory.weights,
        buffer=np.zeros(size, np.int32),
        totals=np.zeros(4),
    )


@kernel
def anneal(
    model: Model,
    clock: Clock,
    table: Timetable,
    trajectory: Trajectory,
    temperature: float,
    work: int,
    rng: Array,
) -> None:
    """Continue the trajectory at one temperature for this much work."""
    table.totals[_BEST] = np.inf
    _load(model, clock, table, trajectory.best)
    _keep_if_best(model, clock, table, trajectory.best)
    _load(model, clock, table, trajectory.current)
    while table.totals[_WORK] < work:
        _keep_if_best(model, clock, table, trajectory.best)
        _try_moves(model, clock, table, trajectory.best, temperature, rng)
        _adjust_weights(model, table)
        _recount(model, clock, table)
    _keep_if_best(model, clock, table, trajectory.best)
    _store(table, trajectory.current)
