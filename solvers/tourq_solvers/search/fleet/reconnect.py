"""Changes that move long stretches at once, which removing and inserting stops cannot do.

Each cuts the routes after two or three nodes, and joins the pieces in another way. A shipment that
is then split or reversed is removed, to be inserted again.
"""

from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below
from tourq_solvers.search.fleet.editing import append_stops, list_as_open, remove_stops, rewrite
from tourq_solvers.search.fleet.feasibility import start_after
from tourq_solvers.search.fleet.places import spare_route
from tourq_solvers.search.fleet.ruin import remove_partners
from tourq_solvers.search.fleet.state import (
    GAPS,
    PLACES,
    SEQUENCE,
    UNPLACED,
    State,
    cost,
    end_of,
    entry,
    node,
    route,
    set_entry,
    start_of,
)

_NEAREST = 10
"""A new arc goes to one of this many neighbours."""
_TRIES = 12
_MAX_BROKEN = 5
"""A change is not made if it would break more shipments than this."""


@step
def reconnect_near(state: State, seed: int, max_rise: float) -> bool:
    """Try a few changes that link the seed to a neighbour. Make the first that is cheap enough."""
    stop = node(state, seed)
    if stop.degree == 0 or stop.route == UNPLACED:
        return False
    for _ in range(_TRIES):
        index = state.neighbours[seed, below(state.rng, min(stop.degree, _NEAREST))]
        other = node(state, index)
        if other.route == UNPLACED:
            continue
        way = below(state.rng, 4 if state.rules.may_reverse else 2)
        reverses = way >= 2
        # The cuts come after `a` and `b`. Way 0 makes the arc seed → other, and way 1 the arc
        # other → seed. Ways 2 and 3 cut after both stops or before both, and join them reversed.
        a = stop.previous if way in (1, 3) else seed
        b = other.previous if way in (0, 3) else index
        if way == 1:
            a, b = b, a
        if _reconnect(state, a, b, reverses, max_rise):
            return True
    return False


@step
def reconnect_gaps(state: State, max_rise: float) -> None:
    """Try one change at two of the gaps that a ruin has left, where the routes have slack."""
    gaps = state.totals[0].gaps
    if gaps == 0:
        return
    first = entry(state, GAPS, below(state.rng, gaps))
    second = entry(state, GAPS, below(state.rng, gaps))
    own_route = node(state, first).route
    if own_route == UNPLACED or node(state, second).route == UNPLACED:
        return
    if first == second:
        _change_vehicle(state, own_route)
    else:
        reverses = state.rules.may_reverse and below(state.rng, 2) == 0
        _reconnect(state, first, second, reverses, max_rise)


@inline
def _change_vehicle(state: State, own_route: int) -> None:
    """Swap the route's stops with those of any vehicle of another kind, in use or not."""
    kind = below(state.rng, len(state.kinds))
    record = state.kinds[kind]
    if kind == route(state, own_route).kind or record.end_route == record.first_route:
        return
    other = record.first_route + below(state.rng, record.end_route - record.first_route)
    if record.unused > 0 and below(state.rng, 2) == 0:
        other = spare_route(state, record)
    _exchange_tails(state, start_of(state, own_route), start_of(state, other), False)
    list_as_open(state, other)


@inline
def _reconnect(state: State, a: int, b: int, reverses: bool, max_rise: float) -> bool:
    """With `reverses`, link the two nodes. Otherwise link `a` to the node that follows `b`."""
    first, second = node(state, a), node(state, b)
    if a == b or route(state, first.route).size == 0 or route(state, second.route).size == 0:
        return False
    after_first, after_second = node(state, first.next), node(state, second.next)
    budget = max_rise - state.totals[0].rise + first.leg + second.leg
    if reverses:
        if cost(state, first, second) + cost(state, after_first, after_second) > budget:
            return False
        if first.route != second.route:
            return _exchange_tails(state, a, b, True)
        return _reverse(state, a, b) if first.order < second.order else _reverse(state, b, a)
    budget -= cost(state, first, after_second)
    if first.route == second.route:
        return budget > 0 and _swap_stretches(state, a, b, budget)
    if cost(state, second, after_first) > budget:
        return False
    if state.rules.is_timed:
        if start_after(state, first, first.earliest, after_second) > after_second.latest:
            return False
        if start_after(state, second, second.earliest, after_first) > after_first.latest:
            return False
    return _exchange_tails(state, a, b, False)


@step
def _exchange_tails(state: State, a: int, b: int, reverses: bool) -> bool:
    """This is 2-opt*. With `reverses`, the heads make one route and the tails the other."""
    one, other = node(state, a).route, node(state, b).route
    if reverses and state.rules.has_shipments:
        return False
    first_tail = _load(state, a, end_of(state, one))
    given = (start_of(state, other), b) if reverses else (b, end_of(state, other))
    more_load = _load(state, given[0], given[1]) - first_tail
    if more_load > route(state, one).room or -more_load > route(state, other).room:
        return False
    broken = _list_broken(state, 0, start_of(state, one), a, end_of(state, one), False)
    broken = _list_broken(state, broken, start_of(state, other), b, end_of(state, other), False)
    if broken > _MAX_BROKEN:
        return False

    head = append_stops(state, 0, start_of(state, one), a)
    middle = append_stops(state, head, given[0], given[1])
    if reverses:
        _turn_round(state, head, middle)
        tail = append_stops(state, middle, a, end_of(state, one))
        _turn_round(state, middle, tail)
        end = append_stops(state, tail, b, end_of(state, other))
    else:
        tail = append_stops(state, middle, start_of(state, other), b)
        end = append_stops(state, tail, a, end_of(state, one))
    rewrite(state, one, 0, middle)
    rewrite(state, other, middle, end)
    _remove_broken(state, broken)
    return True


@step
def _reverse(state: State, a: int, b: int) -> bool:
    """This is 2-opt: reverse the stops after `a`, up to and with `b`."""
    if node(state, a).next == b:
        return False
    broken = _list_broken(state, 0, a, b, b, True)
    if broken > _MAX_BROKEN:
        return False
    index = node(state, a).route
    head = append_stops(state, 0, start_of(state, index), a)
    middle = append_stops(state, head, a, b)
    _turn_round(state, head, middle)
    rewrite(state, index, 0, append_stops(state, middle, b, end_of(state, index)))
    _remove_broken(state, broken)
    return True


@step
def _swap_stretches(state: State, a: int, b: int, budget: float) -> bool:
    """This is the 3-opt that reverses nothing. Find a third cut, whose next node can follow `b`.

    `budget` is what the two other new arcs may cost, less the leg that the third cut removes.
    """
    first, second = node(state, a), node(state, b)
    if b >= state.stops or not state.rules.may_reverse:
        return False
    for position in range(min(second.degree, _NEAREST)):
        following = node(state, state.neighbours[b, position])
        c = following.previous
        if following.route != first.route or c in (a, b):
            continue
        third = node(state, c)
        ascents = int(first.order < second.order) + int(second.order < third.order)
        is_in_turn = ascents + int(third.order < first.order) == 2
        new_arcs = cost(state, second, following) + cost(state, third, node(state, first.next))
        if not is_in_turn or new_arcs - third.leg > budget:
            continue
        while not node(state, a).order < node(state, b).order < node(state, c).order:
            a, b, c = b, c, a
        broken = _list_broken(state, 0, a, b, c, False)
        if broken > _MAX_BROKEN:
            return False
        count = append_stops(state, 0, start_of(state, first.route), a)
        count = append_stops(state, append_stops(state, count, b, c), a, b)
        rewrite(state, first.route, 0, append_stops(state, count, c, end_of(state, first.route)))
        _remove_broken(state, broken)
        return True
    return False


@inline
def _load(state: State, after: int, until: int) -> float:
    load = 0.0
    while after != until:
        after = node(state, after).next
        load += node(state, after).demand
    return load


@inline
def _turn_round(state: State, first: int, end: int) -> None:
    for i in range((end - first) // 2):
        low, high = entry(state, SEQUENCE, first + i), entry(state, SEQUENCE, end - 1 - i)
        set_entry(state, SEQUENCE, first + i, high)
        set_entry(state, SEQUENCE, end - 1 - i, low)


@inline
def _list_broken(state: State, count: int, after: int, until: int, last: int, within: bool) -> int:
    """Add to PLACES the pickups of the shipments that a change would break. Return the new count.

    It looks at the stretch that follows `after` and ends with `until`. A shipment that is picked up
    there breaks if it is delivered beyond the stretch, but no later than at `last`. With `within`,
    the stretch is to be reversed, so a delivery inside it breaks the shipment too. The listing ends
    early once it has more than `_MAX_BROKEN` entries.
    """
    low = node(state, after if within else until).order
    high = node(state, last).order
    while state.rules.has_shipments and after != until and count <= _MAX_BROKEN:
        after = node(state, after).next
        stop = node(state, after)
        if stop.is_pickup and low < node(state, stop.partner).order <= high:
            set_entry(state, PLACES, count, after)
            count += 1
    return count


@inline
def _remove_broken(state: State, count: int) -> None:
    for i in range(count):
        remove_stops(state, entry(state, PLACES, i), 1)
    if count > 0:
        remove_partners(state)
