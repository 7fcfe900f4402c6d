"""Small cases with optional stops, lateness and breaks, and a brute force that tries every minute.

It shares no code with the solver. A case is as in `fleets.py`.
"""

import functools
import itertools
import math

import numpy as np

from tests import fleets

FEATURES = ("prizes", "priorities", "late cost", "several windows", "breaks", "due by end", "lone")
ANSWERS = ("fail", "drop", "late")
_NEVER = (math.inf, math.inf)


def random_case(seed, features, answer, stops=4):
    """The fleet's own features and the objective are drawn from the seed."""
    rng = np.random.default_rng(seed)
    is_lone = "lone" in features
    possible = ("durations", "distances", "missing arcs") if is_lone else fleets.FEATURES
    own = [name for name in possible if rng.random() < 0.3]
    case = fleets.random_case(seed, ["windows", *own], stops)
    size = len(case["costs"])
    is_stop = np.arange(size) >= len(case["vehicles"])

    def for_some(low, high):
        return [int(rng.integers(low, high)) if s and rng.random() < 0.7 else None for s in is_stop]

    case["if_infeasible"] = answer
    if "prizes" in features:
        case["prizes"] = [*for_some(0, 30)[:-1], 12]
    if "priorities" in features:
        case["priorities"] = for_some(1, 4)
    if "late cost" in features:
        case["late_cost"] = 2 if rng.random() < 0.5 else [*for_some(0, 4)[:-1], 1]
    case["windows"] = [[window] for window in case["windows"]]
    for node in np.flatnonzero(is_stop):
        ((first, last),) = case["windows"][node]
        case["windows"][node] = [[first, last := first + (last - first) // 2]]
        if "several windows" in features and rng.random() < 0.7:
            case["windows"][node].append([again := last + int(rng.integers(2, 20)), again + 6])
    if "due by end" in features:
        case["due_by"] = "end"
    for kind in case["vehicles"] if "breaks" in features else ():
        first = int(rng.integers(0, 25))
        kind["breaks"] = [[6, first, first + 9], [3, first + 12, first + 17]][: rng.integers(1, 3)]
    if is_lone:
        case["vehicles"][0]["count"] = 1
        case["lone"] = ["closed", "open", "free", "to the last"][rng.integers(4)]
    elif "shipments" not in case and rng.random() < 0.15 and len(case["vehicles"]) == 2:
        case["vehicles"][0] |= {"start": None, "end": 0}

    objectives = ["cost", "prize"] if "prizes" in case else ["cost"]
    objectives += [] if is_lone else ["vehicles"]
    if is_lone or not case.keys() & {"prizes", "late_cost"}:
        objectives += ["finish"] if is_lone else ["finish", "longest"]
    return case | {"objective": objectives[rng.integers(len(objectives))]}


def arguments(case):
    """Return the keywords of Problem. A lone vehicle is not asked for."""
    if "lone" not in case:
        return case
    own = {key: value for key, value in case.items() if key not in ("lone", "vehicles")}
    own |= {
        key: value for key, value in case["vehicles"][0].items() if key not in ("count", "start")
    }
    own.setdefault("max_distance", 1_000)
    ends = {"closed": {}, "open": {"start": 0, "closed": False}, "free": {"closed": False}}
    return own | ends.get(case["lone"], {"start": 0, "end": len(case["costs"]) - 1})


def _kinds(case):
    last = len(case["costs"]) - 1
    ends = {
        "open": {"end": None},
        "free": {"start": None, "end": None},
        "to the last": {"end": last},
    }
    return [kind | ends.get(case.get("lone"), {}) for kind in fleets.vehicles_of(case)]


def stops_of(case):
    depots = {kind.get(key, kind["start"]) for kind in _kinds(case) for key in ("start", "end")}
    return [node for node in range(len(case["costs"])) if node not in depots]


def _late_cost(case, node):
    """Return None if lateness there has no cost."""
    costs = case.get("late_cost")
    if isinstance(costs, list):
        return costs[node]
    is_stop = node >= len(case["vehicles"]) or case.get("lone") in ("free", "to the last")
    return costs if is_stop else None


def _after(time, length, breaks, may_pause):
    """Return when something that takes this long begins and ends, around the breaks."""
    if not may_pause:
        for begin, end in breaks:
            time = end if time < end and time + length > begin else time
        return time, time + length
    if not any(time < end and time + length > begin for begin, end in breaks):
        return time + length, time + length
    for _ in range(length):
        while any(begin <= time < end for begin, end in breaks):
            time += 1
        time += 1
    return time, time


def _timed(case, kind, route, departure, breaks):
    """Return the least (lateness, cost) for each time at which the route can be over."""
    start, end = kind["start"], kind.get("end", kind["start"])
    moves, service = case.get("travel_times", case["costs"]), case["service_times"]
    is_late_allowed = case["if_infeasible"] == "late"
    begin, done = _after(departure, 0 if start is None else service[start], breaks, False)
    if start is not None and begin > case["windows"][start][0][1]:
        return {}
    states = {done: (0, 0)}
    for position, (tail, head) in enumerate(itertools.pairwise([start, *route, end])):
        is_end = position == len(route)
        is_served = not is_end or case.get("lone") == "to the last"
        length = service[head] if is_served else 0
        windows = [[0, math.inf]] if head is None else case["windows"][head]
        following = {}
        for time, (lateness, cost) in states.items():
            move = 0 if None in (tail, head) or tail == head else int(moves[tail][head])
            arrival, _ = _after(time, move, breaks, True)
            for first, last in windows:
                begin, done = _after(max(arrival, first * is_served), length, breaks, False)
                late = (done if is_served and case.get("due_by") == "end" else begin) - last
                rate = None if head is None else _late_cost(case, head)
                overtime = done - kind.get("shift", (0, math.inf))[1] if is_end else 0
                if is_late_allowed and (is_end or rate is None):
                    value = lateness + max(late, overtime, 0), cost
                elif overtime <= 0 and (late <= 0 or rate is not None):
                    value = lateness, cost + max(late, 0) * (rate or 0)
                else:
                    continue
                following[done] = min(following.get(done, _NEVER), value)
        states = following
    return states


def route_value(case, kind, route):
    """Return the lateness that has no cost, the route's part of the objective, and its travel."""
    if not route and "lone" not in case:
        return 0, 0, 0
    path = [kind["start"], *route, kind.get("end", kind["start"])]
    legs = [(a, b) for a, b in itertools.pairwise(path) if None not in (a, b) and a != b]
    distance = sum(case["costs"][a][b] for a, b in legs)
    needs = {skill for stop in route for skill in case.get("skills", {stop: ()})[stop]}
    holds = distance < math.inf and distance <= kind.get("max_distance", math.inf)
    if not (
        holds and needs <= set(kind.get("skills", ())) and fleets.loads_hold(case, kind, route)
    ):
        return (math.inf,) * 3
    travel = distance + kind.get("fixed_cost", 0)
    moves = case.get("travel_times", case["costs"])
    if sum(moves[a][b] for a, b in legs) > kind.get("max_duration", math.inf):
        return (math.inf,) * 3
    first = kind.get("shift", (0,))[0]
    options = [
        [(begin, begin + length) for begin in range(earliest, latest - length + 1)]
        for length, earliest, latest in kind.get("breaks", ())
    ]
    last_break = max((each[0][1] for each in options), default=0)
    own_travel = 0 if case["objective"] in ("finish", "prize") else travel
    best = _NEVER
    for departure in range(first, 70):
        is_possible = departure < last_break
        for breaks in itertools.product(*options):
            for finish, (lateness, cost) in _timed(case, kind, route, departure, breaks).items():
                is_possible = True
                if finish - departure <= kind.get("max_duration", math.inf):
                    own = finish if case["objective"] == "finish" else own_travel
                    best = min(best, (lateness, cost + own))
        is_perfect = case["objective"] != "finish" and best == (0, own_travel)
        if (
            is_perfect
            or not is_possible
            or ("max_duration" not in kind and departure >= last_break)
        ):
            break
    return *best, travel


def value(case, routes, of_route=route_value):
    """Return what is left out by priority, the lateness, the vehicles that count, and the cost."""
    size = len(case["costs"])
    prizes, levels = (list(case.get(key, [None] * size)) for key in ("prizes", "priorities"))
    has_prize = [prize is not None for prize in prizes]
    for pair in (shipment[:2] for shipment in case.get("shipments", ())):
        for own, other in itertools.permutations(pair):
            has_prize[own] |= has_prize[other]
            levels[own] = max(levels[own] or 0, levels[other] or 0)
    left_out = set(stops_of(case)).difference(*routes)
    drops = case["if_infeasible"] == "drop"
    wanted = [levels[s] or 0 for s in left_out if not has_prize[s] or (drops and levels[s])]
    values = [of_route(case, *pair) for pair in zip(_kinds(case), routes, strict=True)]
    if (wanted and not drops) or any(each[0] == math.inf for each in values):
        return None
    add_up = max if case["objective"] in ("longest", "finish") else sum
    cost = add_up(each[1] for each in values) + sum(prizes[stop] or 0 for stop in left_out)
    vehicles = sum(map(bool, routes)) if case["objective"] == "vehicles" else 0
    by_level = [wanted.count(level) for level in (3, 2, 1, 0)]
    return by_level, sum(each[0] for each in values), vehicles, cost


def brute_force(case):
    """Return the best `value`, or None."""
    kinds, stops = _kinds(case), stops_of(case)

    @functools.cache
    def best_route(kind, own):
        return min(
            route_value(case, kinds[kind], list(each)) for each in itertools.permutations(own)
        )

    def of_set(case, kind, own):
        return best_route(kinds.index(kind), own)

    values = []
    for owners in itertools.product(range(-1, len(kinds)), repeat=len(stops)):
        shares = [
            tuple(stop for stop, owner in zip(stops, owners, strict=True) if owner == vehicle)
            for vehicle in range(len(kinds))
        ]
        values.append(value(case, shares, of_set))
    return min(filter(None, values), default=None)


def value_of(case, solution):
    if solution is None:
        return None
    tours = dict(zip(solution.vehicles.tolist(), solution.routes, strict=True))
    assert sorted([*solution.visited, *solution.unvisited]) == stops_of(case)
    return value(case, [list(tours.get(vehicle, ())) for vehicle in range(len(_kinds(case)))])
