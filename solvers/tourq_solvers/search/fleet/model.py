"""A problem in the form that the kernels take. It is built once, and states copy parts of it."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.skills.constraint import Skills
from tourq_solvers.constraints.vehicles.constraint import RELATIVE_TOLERANCE
from tourq_solvers.constraints.windows import shifts
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.kernels.costs import Costs, costs_of
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.fleet import neighbours
from tourq_solvers.search.fleet.state import KIND, NOBODY, NODE, Rules

_ROUNDINGS = {"euclidean": (0.0, 0.0), "euc_2d": (1.0, 0.5), "dimacs": (10.0, 0.0)}
"""The steps a unit and the offset of the metrics that the kernels compute in line."""
_SHARE_OF_TOLERANCE = 0.5
"""The kernels allow less than the checker does, since they add up in another order."""
_NEIGHBOURS_FOR_SCALE = 8


class Model(NamedTuple):
    """The fields that `State` has too are explained there. Here they are by the problem's nodes."""

    fleet: Fleet
    nodes: Array
    depots: Array
    """Shape (kinds, 2): the records of a route's start and end."""
    kinds: Array
    rules: Rules
    costs: Costs
    travel_times: Array
    neighbours: Array
    loads: Array
    capacities: Array
    may_serve: Array
    positions: Array
    spacing: Array
    """The usual cost of a move from each stop to one of its nearest."""
    penalty: float
    """What an unplaced stop costs at first. It is more than any insertion does."""


def model_of(problem: Spec) -> Model:
    fleet = problem.the_fleet
    costs = costs_of(problem)
    nodes = _nodes(problem, fleet)
    kinds = np.zeros(len(fleet.kinds), KIND)
    depots = _depots(problem, fleet, nodes)
    kinds["fixed_cost"] = [kind.fixed_cost for kind in fleet.kinds]
    distances = [np.inf if k.max_distance is None else k.max_distance for k in fleet.kinds]
    kinds["max_cost"] = kinds["fixed_cost"] + _tolerant(np.array(distances, float))
    kinds["max_duration"] = np.inf

    loads, capacities = _loads(problem, fleet)
    has_load_profiles = loads.shape[1] > 1 or bool((loads.sum(axis=2) != 0).any())
    nodes["demand"] = loads[:, 0, 0]
    kinds["capacity"] = capacities[:, 0]

    may_serve = np.ones((1, len(kinds)), bool)
    if (skills := Skills.find(problem)) is not None:
        nodes["need"] = skills.need_of_node
        may_serve = np.column_stack([skills.met_by(kind) for kind in fleet.kinds])

    windows = TimeWindows.find(problem)
    travel_times = np.empty((0, 0))
    pace = time_tolerance = 0.0
    if windows is not None:
        time_tolerance = _enter_times(fleet, windows, nodes, depots, kinds)
        pace = windows.pace
        if windows.travel is not None:  # The added place is where an open route ends.
            travel_times = np.pad(as_floats(windows.travel), (0, 1))
    has_windows = bool((nodes["closes"][fleet.stops] < np.inf).any())

    is_planar = problem.matrix is None and problem.metric in _ROUNDINGS
    is_planar &= not problem.coordinates[:, 2].any() if is_planar else False
    steps_per_unit, rounding_offset = _ROUNDINGS.get(problem.metric, (0.0, 0.0))
    has_shipments = Shipments.find(problem) is not None
    rules = Rules(
        is_planar=is_planar and all(kind.end is not None for kind in fleet.kinds),
        steps_per_unit=steps_per_unit,
        rounding_offset=rounding_offset,
        is_timed=windows is not None,
        pace=float(pace),
        time_tolerance=time_tolerance,
        has_shipments=has_shipments,
        has_skills=skills is not None,
        has_max_cost=bool((kinds["max_cost"] < np.inf).any()),
        has_max_duration=bool((kinds["max_duration"] < np.inf).any()),
        has_load_profiles=has_load_profiles,
        may_reverse=not has_windows,
        balances=fleet.objective == "longest",
        counts_vehicles=fleet.objective == "vehicles",
        mean_removed=12.0 if has_shipments else 10.0,
        max_string=15.0 if has_shipments else 10.0,
        places_near=30 if has_shipments else 22 if has_windows else 14,
    )
    near = neighbours.nearest_stops(
        problem, costs, nodes, fleet.stops, _usual_pace(problem, has_windows)
    )
    longest_move = costs.missing if problem.arcs.missing else problem.arcs.high
    penalty = float(4 * longest_move + kinds["fixed_cost"].max()) or 1.0
    nodes["penalty"] = penalty
    closest = near[:, :_NEIGHBOURS_FOR_SCALE]
    moves = np.minimum(
        problem.arc_costs(np.arange(problem.size)[:, None], closest), problem.arcs.high
    )
    return Model(
        fleet=fleet,
        nodes=nodes,
        depots=depots,
        kinds=kinds,
        rules=rules,
        costs=costs,
        travel_times=travel_times,
        neighbours=near,
        loads=loads,
        capacities=capacities,
        may_serve=np.ascontiguousarray(may_serve),
        positions=neighbours.positions(problem, fleet.stops),
        spacing=moves.sum(axis=1) / max(moves.shape[1], 1),
        penalty=penalty,
    )


def _nodes(problem: Spec, fleet: Fleet) -> Array:
    nodes = np.zeros(problem.size, NODE)
    everyone = np.arange(problem.size)
    nodes["place"] = everyone
    nodes["next"] = nodes["previous"] = nodes["partner"] = NOBODY
    nodes["closes"] = np.inf
    nodes["scale"] = 1
    if problem.matrix is None:
        nodes["x"], nodes["y"] = problem.coordinates[:, :2].T
    nodes["remoteness"] = problem.arcs.high
    for start in {kind.start for kind in fleet.kinds}:
        from_start = problem.arc_costs(np.array(start), everyone)
        nodes["remoteness"] = np.minimum(nodes["remoteness"], from_start)
    if (shipments := Shipments.find(problem)) is not None:
        nodes["partner"][shipments.pairs] = shipments.pairs[:, ::-1]
        nodes["is_pickup"][shipments.pairs[:, 0]] = True
    return nodes


def _depots(problem: Spec, fleet: Fleet, nodes: Array) -> Array:
    ends = [(kind.start, kind.start if kind.end is None else kind.end) for kind in fleet.kinds]
    depots = nodes[np.array(ends)]
    # `Costs` has a place beyond the nodes, which is free to reach.
    depots["place"][[kind.end is None for kind in fleet.kinds], 1] = problem.size
    return depots


def _loads(problem: Spec, fleet: Fleet) -> tuple[Array, Array]:
    """Return the loads and the capacities in the dimensions that can bind, the tightest first."""
    nothing = np.zeros((problem.size, 1, 2)), np.full((len(fleet.kinds), 1), np.inf)
    if (constraint := Loads.find(problem)) is None:
        return nothing
    demands, changes = constraint.amounts(problem)
    capacities = np.array([kind.capacities(demands.shape[1]) for kind in fleet.kinds])
    if not demands.any() and (changes >= 0).all():
        # Collecting alone is like delivering: only the sum counts.
        demands, changes = changes, -changes
    totals = demands.sum(axis=0) + np.maximum(changes, 0).sum(axis=0)
    binding = np.flatnonzero(totals > capacities.min(axis=0))
    if len(binding) == 0:
        return nothing
    tightness = demands.sum(axis=0) / np.maximum(capacities.min(axis=0), np.finfo(float).eps)
    binding = binding[np.argsort(-tightness[binding], kind="stable")]
    loads = np.stack((demands[:, binding], changes[:, binding]), axis=2)
    return np.ascontiguousarray(loads), np.ascontiguousarray(_tolerant(capacities[:, binding]))


def _tolerant(limits: Array) -> Array:
    return limits * (1 + _SHARE_OF_TOLERANCE * RELATIVE_TOLERANCE)


def _enter_times(
    fleet: Fleet, windows: TimeWindows, nodes: Array, depots: Array, kinds: Array
) -> float:
    """Fill in the records' times, and return how late a start may be."""
    nodes["opens"], nodes["closes"] = windows.earliest, windows.latest
    nodes["service"] = windows.service
    own = [shifts.Shift.of(windows, kind) for kind in fleet.kinds]
    starts, ends = depots.T
    starts["opens"], starts["closes"], ends["closes"], kinds["max_duration"] = np.array(own).T
    starts["earliest"] = starts["opens"]
    starts["service"] = windows.service[starts["place"]]
    ends["latest"] = ends["closes"]
    return _SHARE_OF_TOLERANCE * min(shifts.tolerance_of(windows, shift) for shift in own)


def _usual_pace(problem: Spec, has_windows: bool) -> float:
    """Return about how long a move takes for each unit of its cost, or 0 if no stop can be late."""
    if not has_windows:
        return 0.0
    windows = TimeWindows.of(problem)
    tails = np.arange(problem.size)
    heads = np.roll(tails, 1)
    costs, times = problem.arc_costs(tails, heads), windows.travel_times(problem, tails, heads)
    exists = costs < np.inf
    return float(times[exists].sum() / costs[exists].sum()) if costs[exists].any() else 0.0
