"""Independent truth for time windows, groups, fixed legs and revisits, on tiny problems."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import strategies as st

import tourq
from tests.support import route_cost, specs


def is_closed(spec):
    return spec.get("closed", "end" not in spec and "end_cluster" not in spec)


def starts_of(spec, route):
    """Each stop's start and then the finish, or None if the route is late."""
    times = spec.get("travel_times", np.asarray(spec["costs"]) / spec.get("speed", 1))
    service = spec.get("service_times", [0] * len(times))
    now = spec["windows"][route[0]][0]
    starts = []
    for place, node in enumerate(route):
        now = max(now, spec["windows"][node][0])
        if now > spec["windows"][node][1] + 1e-9:
            return None
        starts.append(now)
        now += service[node]
        following = route[(place + 1) % len(route)]
        if following != node and (is_closed(spec) or place + 1 < len(route)):
            now += times[node][following]
    if is_closed(spec) and now > spec["windows"][route[0]][1] + 1e-9:
        return None
    return [*starts, now]


def constrained_cost(spec, route):
    cost = route_cost(spec, route)
    moves = set(zip(route, [*route[1:], *route[: is_closed(spec)]], strict=False))
    stretches = (
        [key for key, _ in itertools.groupby(spec["groups"][v] for v in route)]
        if "groups" in spec
        else []
    )
    if (
        cost == math.inf
        or not moves.issuperset(spec.get("fixed_arcs", ()))
        or any(moves.isdisjoint({(a, b), (b, a)}) for a, b in spec.get("fixed_legs", ()))
        or len(stretches) > len(set(stretches))
    ):
        return math.inf
    if "windows" not in spec:
        return cost
    starts = starts_of(spec, route)
    if starts is None:
        return math.inf
    return starts[-1] if spec.get("objective") == "finish" else cost


def best_cost(spec):
    members = {}
    for node, cluster in enumerate(spec.get("clusters", range(len(spec["costs"])))):
        members.setdefault(cluster, []).append(node)
    orders = itertools.permutations(members.values())
    routes = (route for order in orders for route in itertools.product(*order))
    return min(constrained_cost(spec, route) for route in routes)


def assert_solved_exactly(spec, **options):
    optimum = best_cost(spec)
    try:
        result = tourq.solve(tourq.Problem(**spec), **options)
    except tourq.NoRouteError as error:
        assert error.proved and optimum == math.inf
        return None
    assert result.optimal
    assert result.cost == pytest.approx(constrained_cost(spec, result.tour), rel=1e-12, abs=1e-9)
    assert result.cost == pytest.approx(optimum, rel=1e-9, abs=1e-9)
    return result


@st.composite
def _bases(draw, plain):
    """A small problem without route-dependent costs, a random stream, and a route to plant."""
    spec = draw(specs(plain=plain))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    for name in ("entry_costs", "rates", "k"):
        spec.pop(name, None)
    spec["costs"] = np.where(spec["costs"] > 1e4, np.floor(spec["costs"] / 1e9), spec["costs"])
    cluster = np.array(spec["clusters"])
    candidates = [
        [int(rng.choice(np.flatnonzero(cluster == c))) for c in rng.permutation(cluster.max() + 1)]
        for _ in range(30)
    ]
    return spec, rng, min(candidates, key=lambda route: route_cost(spec, route) == math.inf)


def _with_start(spec, route):
    if is_closed(spec) and "start" not in spec and "start_cluster" not in spec:
        first = spec["clusters"][route[0]]
        if any(after == first for _, after in spec.get("precedence", ())):
            spec.pop("precedence")
        spec.pop("end", None), spec.pop("end_cluster", None)
        spec["start_cluster"] = first


def _add_ties(draw, spec, rng, route):
    kinds = draw(st.sets(st.sampled_from(["fixed_legs", "fixed_arcs", "groups"]), min_size=1))
    if draw(st.integers(0, 4)) == 0:  # These ties may well leave no route.
        route = rng.permutation(route).tolist()
    moves = list(zip(route, [*route[1:], *route[: len(route) > 2]], strict=False))
    for kind in sorted(kinds - {"groups"}):
        spec[kind] = [move for move in moves if rng.random() < 0.3]
    if "groups" in kinds:
        along = np.cumsum(rng.random(len(route)) < 0.4).tolist()
        by_cluster = {
            spec["clusters"][node]: group for node, group in zip(route, along, strict=True)
        }
        spec["groups"] = [by_cluster[cluster] for cluster in spec["clusters"]]
        if spec.get("precedence"):
            _with_start(spec, route)


@st.composite
def tied_specs(draw, plain=False):
    spec, rng, route = draw(_bases(plain))
    _add_ties(draw, spec, rng, route)
    return spec


@st.composite
def timed_specs(draw):
    spec, rng, route = draw(_bases(plain=False))
    n = len(spec["costs"])
    _with_start(spec, route)
    if spec["costs"].min() < 0 or draw(st.booleans()):
        spec["travel_times"] = rng.integers(0, 40, (n, n))
    elif draw(st.booleans()):
        spec["speed"] = 3.0
    if draw(st.booleans()):
        spec["service_times"] = rng.integers(0, 20, n)
    spec["windows"] = [(0, math.inf)] * n
    planted = np.nan_to_num(starts_of(spec, route), posinf=100)
    middles = rng.uniform(0, planted[-1], n)
    middles[route] = planted[:-1]
    before, after = rng.uniform(0, draw(st.sampled_from([0.1, 0.5, 1])) * planted[-1], (2, n))
    spec["windows"] = np.c_[np.floor(middles - before).clip(0), np.ceil(middles + after)]
    spec["windows"][route[0], 1] += draw(st.sampled_from([planted[-1], math.inf, 0]))
    if draw(st.booleans()):
        spec["objective"] = "finish"
    elif draw(st.integers(0, 2)) == 0:
        _add_ties(draw, spec, rng, route)
    return spec
