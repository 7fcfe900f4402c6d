"""Moves that exchange or reverse segments of a route, where the precedence allows."""

from tourq_solvers.base.arrays import Array
from tourq_solvers.jit.compiling import inline, step
from tourq_solvers.jit.rng import below
from tourq_solvers.kernels.costs import cost
from tourq_solvers.search.clustered.model import EARLIER, LATER, Model
from tourq_solvers.search.clustered.route import (
    QUEUED,
    WORK,
    Route,
    mark_changed,
    node_at,
    put_node,
)

_NEIGHBOURS_TRIED = 7
_MAX_KICK_SEGMENT_LENGTH = 60
_MIN_GAIN_IN_TOLERANCES = 64

# The module `route` explains the unit of work.
_WORK_PER_PRECEDENCE_CHECK = 2
_WORK_PER_SECOND_GAP = 2
_WORK_PER_THIRD_GAP = 3
_WORK_PER_REVERSAL_TRIED = 4


@step
def _has_precedence(
    model: Model, route: Route, low: int, high: int, side: int, other_low: int, other_high: int
) -> bool:
    """Say whether a precedence pair joins [low, high) to [other_low, other_high) on this side.

    The scan begins next to the other segment. In a tight order, it then ends at once.
    """
    if len(model.links) == 0:
        return False
    for offset in range(high - low):
        node = route.nodes[high - 1 - offset if side == LATER else low + offset]
        number = 2 * model.cluster[node] + side
        route.counters[WORK] += _WORK_PER_PRECEDENCE_CHECK
        for other in model.links[model.link_starts[number] : model.link_starts[number + 1]]:
            if other_low <= route.position[other] < other_high:
                return True
    return False


@step
def _reverse(model: Model, route: Route, low: int, high: int) -> None:
    for gap in (low, high):
        mark_changed(model, route, node_at(route, gap - 1))
        mark_changed(model, route, node_at(route, gap))
    for k in range((high - low) // 2):
        a = route.nodes[low + k]
        b = route.nodes[high - 1 - k]
        put_node(model, route, low + k, b)
        put_node(model, route, high - 1 - k, a)
    route.counters[WORK] += high - low


@step
def _swap_if_allowed(model: Model, route: Route, low: int, middle: int, high: int) -> bool:
    """Exchange the two segments between these gaps, and return whether the precedence let it."""
    if middle - low < high - middle:
        forbidden = _has_precedence(model, route, low, middle, LATER, middle, high)
    else:
        forbidden = _has_precedence(model, route, middle, high, EARLIER, low, middle)
    if forbidden:
        return False
    _reverse(model, route, low, middle)
    _reverse(model, route, middle, high)
    _reverse(model, route, low, high)
    return True


@inline
def _gap_before(route: Route, cluster: int) -> int:
    """Return the gap before the cluster, from 1 to m, so that the first stop stays first."""
    position = route.position[cluster]
    return int(position) if position > 0 else len(route.nodes)


@inline
def _steps_forward(route: Route, origin: int, gap: int) -> int:
    """Return how many stops lie between two gaps, going forward round the cycle."""
    return gap - origin if gap >= origin else gap - origin + len(route.nodes)


@step
def _try_swaps(model: Model, route: Route, i: int) -> bool:
    """Make an improving reversal-free 3-opt move that opens gap i; return whether there was one.

    It replaces a→a2, b→b2 and c→c2, which span gaps i, j and k, by a→b2, b→c2 and c→a2.
    """
    costs = model.costs
    min_gain = _MIN_GAIN_IN_TOLERANCES * costs.tolerance
    a = node_at(route, i - 1)
    a2 = node_at(route, i)
    removed = cost(costs, a, a2)
    for second in model.near[LATER, model.cluster[a], :_NEIGHBOURS_TRIED]:
        j = _gap_before(route, second)
        b = node_at(route, j - 1)
        b2 = node_at(route, j)
        first_gain = removed - cost(costs, a, b2)
        route.counters[WORK] += _WORK_PER_SECOND_GAP
        if first_gain <= 0 or j == i:
            continue
        first_gain += cost(costs, b, b2)
        for third in model.near[LATER, model.cluster[b], :_NEIGHBOURS_TRIED]:
            k = _gap_before(route, third)
            route.counters[WORK] += _WORK_PER_THIRD_GAP
            if _steps_forward(route, i, k) <= _steps_forward(route, i, j):
                continue
            c = node_at(route, k - 1)
            c2 = node_at(route, k)
            gain = first_gain - cost(costs, b, c2) + cost(costs, c, c2) - cost(costs, c, a2)
            low = min(i, j, k)
            high = max(i, j, k)
            middle = i + j + k - low - high
            if gain > min_gain and _swap_if_allowed(model, route, low, middle, high):
                return True
    return False


@step
def _try_reversals(model: Model, route: Route, cluster: int) -> None:
    """Make an improving 2-opt move to one of the cluster's neighbours. Costs must be symmetric."""
    costs = model.costs
    min_gain = _MIN_GAIN_IN_TOLERANCES * costs.tolerance
    for other in model.near[LATER, cluster, :_NEIGHBOURS_TRIED]:
        for side in (EARLIER, LATER):
            if side == EARLIER:
                i = _gap_before(route, cluster)
                j = _gap_before(route, other)
            else:
                i = route.position[cluster] + 1
                j = route.position[other] + 1
            low = min(i, j)
            high = max(i, j)
            a = node_at(route, low - 1)
            a2 = node_at(route, low)
            b = node_at(route, high - 1)
            b2 = node_at(route, high)
            gain = cost(costs, a, a2) + cost(costs, b, b2) - cost(costs, a, b) - cost(costs, a2, b2)
            route.counters[WORK] += _WORK_PER_REVERSAL_TRIED
            if (
                high > low + 1
                and gain > min_gain
                and not _has_precedence(model, route, low, high, LATER, low, high)
            ):
                _reverse(model, route, low, high)
                return


@step
def descend(model: Model, route: Route) -> None:
    """Make improving exchanges around the queued clusters until there are none."""
    while route.counters[QUEUED] > 0:
        route.counters[QUEUED] -= 1
        cluster = route.queue[route.counters[QUEUED]]
        route.in_queue[cluster] = False
        swapped = _try_swaps(model, route, route.position[cluster] + 1)
        if not swapped and model.symmetric:
            _try_reversals(model, route, cluster)


@step
def kick(model: Model, route: Route, rng: Array) -> None:
    """Exchange two random segments, trying ever shorter ones until the precedence allows it."""
    m = len(route.nodes)
    middle = 1 + below(rng, m - 1)
    reach = min(m, _MAX_KICK_SEGMENT_LENGTH)
    while reach > 0:
        low = middle - 1 - below(rng, min(reach, middle))
        high = middle + 1 + below(rng, min(reach, m - middle))
        if _swap_if_allowed(model, route, low, middle, high):
            return
        reach = reach * 3 // 4
