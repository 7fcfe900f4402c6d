"""Small random fleets, and a brute force that shares no code with the solver.

A case is the keywords of Problem, all whole numbers, with labels that count from 0.
"""

import functools
import itertools
import math

import numpy as np

FEATURES = (
    *("demands", "dimensions", "collections", "shipments", "windows", "durations"),
    *("distances", "skills", "kinds", "missing arcs"),
)
OBJECTIVES = ("cost", "longest", "vehicles")


def random_case(seed, features, stops=5, objective="cost"):
    """Nodes 0 and 1 are depots if there are several kinds, and otherwise only node 0."""
    rng = np.random.default_rng(seed)

    def draw(low, high, *shape):
        return rng.integers(low, high + 1, shape or None)

    depots = 2 if "kinds" in features else 1
    n = depots + stops
    costs = draw(1, 20, n, n).astype(float)  # These break the triangle inequality.
    if "missing arcs" in features:
        costs[rng.random((n, n)) < 0.2] = math.inf
    case = {"costs": costs.tolist(), "objective": objective}
    kinds = [{"count": 1 + stops // 3, "start": 0}]
    if "kinds" in features:
        ends = [0, 1, None]
        kinds = [
            {"count": count, "start": start, "end": ends[draw(0, 2)], "fixed_cost": int(draw(0, 9))}
            for count, start in ((max(1, stops // 4), 0), (1 + stops // 4, 1))
        ]
    dimensions = 2 if "dimensions" in features else 1
    is_stop = (np.arange(n) >= depots)[:, None]
    for name in ("demands", "collections"):
        if name in features or (name == "demands" and dimensions > 1):
            case[name] = (draw(0, 5, n, dimensions) * is_stop).tolist()
    if "shipments" in features:
        pairs = (depots + rng.permutation(stops))[: 2 * (stops // 3 + 1)].reshape(-1, 2).tolist()
        case["shipments"] = [[*pair, draw(1, 5, dimensions).tolist()] for pair in pairs]
    if "windows" in features:
        opens = draw(0, 40, n) * is_stop[:, 0]
        case["windows"] = np.c_[
            opens, opens + np.where(is_stop[:, 0], draw(5, 40, n), 100)
        ].tolist()
    if {"windows", "durations"} & set(features):
        case["service_times"] = draw(0, 3, n).tolist()
        if draw(0, 1):
            case["travel_times"] = draw(0, 15, n, n).tolist()
    if "skills" in features:
        case["skills"] = [[s for s in "ab" if i >= depots and draw(0, 3) == 0] for i in range(n)]
    for number, kind in enumerate(kinds):
        if case.keys() & {"demands", "collections", "shipments"}:
            kind["capacity"] = draw(7, 14, dimensions).tolist()
        if "durations" in features:
            kind |= {
                "shift": [int(draw(0, 10)), int(draw(60, 100))],
                "max_duration": int(draw(30, 60)),
            }
        if "distances" in features:
            kind["max_distance"] = int(draw(25, 50))
        if "skills" in features:
            kind["skills"] = ["a", "b"] if number == 0 else ["b"]
    return case | {"vehicles": kinds}


def stops_of(case):
    return list(range(len(case["vehicles"]), len(case["costs"])))


def vehicles_of(case):
    return [kind for kind in case["vehicles"] for _ in range(kind["count"])]


def route_cost(case, kind, route):
    """Return infinity if the vehicle cannot drive this route."""
    if not route:
        return 0
    end = kind.get("end", kind["start"])
    path = [kind["start"], *route, *([] if end is None else [end])]
    distance = sum(case["costs"][a][b] for a, b in itertools.pairwise(path))
    needs = {skill for stop in route for skill in case.get("skills", {stop: ()})[stop]}
    holds = (
        distance < math.inf
        and distance <= kind.get("max_distance", math.inf)
        and needs <= set(kind.get("skills", ()))
        and loads_hold(case, kind, route)
        and _times_hold(case, kind, path, end is None)
    )
    return distance + kind.get("fixed_cost", 0) if holds else math.inf


def loads_hold(case, kind, route):
    for pickup, delivery, _ in case.get("shipments", ()):
        if (pickup in route) != (delivery in route):
            return False
        if pickup in route and route.index(pickup) > route.index(delivery):
            return False
    for dimension, capacity in enumerate(kind.get("capacity", ())):
        for served in range(len(route) + 1):
            done, to_do = route[:served], route[served:]
            on_board = [case["demands"][stop] for stop in to_do if "demands" in case]
            on_board += [case["collections"][stop] for stop in done if "collections" in case]
            on_board += [a for p, d, a in case.get("shipments", ()) if p in done and d in to_do]
            if sum(amount[dimension] for amount in on_board) > capacity:
                return False
    return True


def _times_hold(case, kind, path, is_open):
    """Try every whole time of departure."""
    if "service_times" not in case:
        return True
    windows = case.get("windows", [[0, 1000]] * len(case["costs"]))
    moves = case.get("travel_times", case["costs"])
    first, last = kind.get("shift", (0, 1000))
    for departure in range(first, 101 if "max_duration" in kind else first + 1):
        time = departure
        for step, node in enumerate(path):
            if time > windows[node][1]:
                return False
            if step < len(path) - 1 or is_open:
                time = max(time, windows[node][0]) + case["service_times"][node]
            if step < len(path) - 1:
                time += moves[node][path[step + 1]]
        if time <= last and time - departure <= kind.get("max_duration", math.inf):
            return True
    return False


def value(case, routes):
    """Return the number of vehicles if that counts, and the cost. `routes` has one for each."""
    costs = [route_cost(case, *pair) for pair in zip(vehicles_of(case), routes, strict=True)]
    return _value(case, costs, sum(map(bool, routes)))


def _value(case, costs, used):
    if math.inf in costs:
        return math.inf, math.inf
    cost = max(costs) if case["objective"] == "longest" else sum(costs)
    return used if case["objective"] == "vehicles" else 0, cost


def brute_force(case):
    """Return the best `value`."""
    vehicles, stops = vehicles_of(case), stops_of(case)

    @functools.cache
    def best_route(kind, own):
        orders = itertools.permutations(own)
        return min(route_cost(case, case["vehicles"][kind], list(order)) for order in orders)

    kinds = list(map(case["vehicles"].index, vehicles))
    values = []
    for owners in itertools.product(range(len(vehicles)), repeat=len(stops)):
        shares = [
            tuple(stop for stop, owner in zip(stops, owners, strict=True) if owner == vehicle)
            for vehicle in range(len(vehicles))
        ]
        values.append(_value(case, list(map(best_route, kinds, shares)), len(set(owners))))
    return min(values)


def routes_by_vehicle(case, result):
    tours = {route.vehicle: route.tour for route in result.routes}
    assert sorted(result.tour) == stops_of(case)
    return [tours.get(number, []) for number in range(1, len(vehicles_of(case)) + 1)]
