"""Exchanges of segments that keep the precedence."""

from tourq_solvers.arrays import Array
from tourq_solvers.clustered.model import EARLIER, LATER, Model
from tourq_solvers.clustered.route import QUEUED, WORK, Route, disturb, node_at, place
from tourq_solvers.costs import cost
from tourq_solvers.jit import inline, step
from tourq_solvers.rng import below

_TRIED = 7
"""Of each cluster's neighbours."""
_KICK_REACH = 30


@step
def _is_tied(
    model: Model, route: Route, low: int, high: int, side: int, first: int, end: int
) -> bool:
    """Whether a stop in [low, high) has a direct constraint to one in [first, end)."""
    for node in route.nodes[low : high if len(model.links) else low]:
        owner = 2 * model.cluster[node] + side
        route.counters[WORK] += 2
        for other in model.links[model.link_starts[owner] : model.link_starts[owner + 1]]:
            if first <= route.position[other] < end:
                return True
    return False


@step
def _reverse(model: Model, route: Route, low: int, high: int) -> None:
    for gap in (low, high):
        disturb(model, route, node_at(route, gap - 1))
        disturb(model, route, node_at(route, gap))
    for k in range((high - low) // 2):
        a, b = route.nodes[low + k], route.nodes[high - 1 - k]
        place(model, route, low + k, b)
        place(model, route, high - 1 - k, a)
    route.counters[WORK] += high - low


@step
def _swap(model: Model, route: Route, low: int, middle: int, high: int) -> bool:
    """Exchange the two segments between these gaps, if the precedence allows."""
    if middle - low < high - middle:
        tied = _is_tied(model, route, low, middle, LATER, middle, high)
    else:
        tied = _is_tied(model, route, middle, high, EARLIER, low, middle)
    if not tied:
        _reverse(model, route, low, middle)
        _reverse(model, route, middle, high)
        _reverse(model, route, low, high)
    return not tied


@inline
def _gap_before(route: Route, cluster: int) -> int:
    """From 1 to m, so that the first stop stays first."""
    return int(route.position[cluster] or len(route.nodes))


@step
def _try_swaps(model: Model, route: Route, i: int) -> bool:
    """The reversal-free 3-opt move that begins by opening gap i."""
    m, costs = len(route.nodes), model.costs
    a, a2 = node_at(route, i - 1), node_at(route, i)
    removed = cost(costs, a, a2)
    for second in model.near[LATER, model.cluster[a], :_TRIED]:
        j = _gap_before(route, second)
        b, b2 = node_at(route, j - 1), node_at(route, j)
        opened = removed - cost(costs, a, b2)
        route.counters[WORK] += 2
        if opened <= 0 or j == i:
            continue
        opened += cost(costs, b, b2)
        for third in model.near[LATER, model.cluster[b], :_TRIED]:
            k = _gap_before(route, third)
            route.counters[WORK] += 3
            if (k - i if k >= i else k - i + m) <= (j - i if j >= i else j - i + m):
                continue
            c, c2 = node_at(route, k - 1), node_at(route, k)
            gain = opened - cost(costs, b, c2) + cost(costs, c, c2) - cost(costs, c, a2)
            low, high = min(i, j, k), max(i, j, k)
            if gain > 64 * costs.tolerance and _swap(
                model, route, low, i + j + k - low - high, high
            ):
                return True
    return False


@step
def _try_reversals(model: Model, route: Route, cluster: int) -> bool:
    """The 2-opt moves that join this cluster to a neighbour. Costs must be symmetric."""
    m, costs = len(route.nodes), model.costs
    for other in model.near[LATER, cluster, :_TRIED]:
        for side in range(2):
            i, j = route.position[cluster] + side or m, route.position[other] + side or m
            low, high = min(i, j), max(i, j)
            a, a2, b, b2 = (
                node_at(route, low - 1),
                node_at(route, low),
                node_at(route, high - 1),
                node_at(route, high),
            )
            gain = cost(costs, a, a2) + cost(costs, b, b2) - cost(costs, a, b) - cost(costs, a2, b2)
            route.counters[WORK] += 4
            if (
                high > low + 1
                and gain > 64 * costs.tolerance
                and not _is_tied(model, route, low, high, LATER, low, high)
            ):
                _reverse(model, route, low, high)
                return True
    return False


@step
def descend(model: Model, route: Route) -> None:
    """Make improving exchanges around the queued clusters until there are none."""
    while route.counters[QUEUED]:
        route.counters[QUEUED] -= 1
        cluster = route.queue[route.counters[QUEUED]]
        route.in_queue[cluster] = False
        if not _try_swaps(model, route, route.position[cluster] + 1) and model.symmetric:
            _try_reversals(model, route, cluster)


@step
def kick(model: Model, route: Route, rng: Array) -> None:
    """Make a random exchange of two segments: the longest of a few tries that is allowed."""
    m = len(route.nodes)
    middle, reach = 1 + below(rng, m - 1), min(m, 2 * _KICK_REACH)
    while reach:
        low, high = (
            middle - 1 - below(rng, min(reach, middle)),
            middle + 1 + below(rng, min(reach, m - middle)),
        )
        if _swap(model, route, low, middle, high):
            return
        reach = reach * 3 // 4
