"""A problem in the form that the kernels take. It is built once, and states copy parts of it."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.optional.constraint import OptionalStops
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.skills.constraint import Skills
from tourq_solvers.constraints.vehicles.constraint import RELATIVE_TOLERANCE
from tourq_solvers.kernels.costs import Costs, costs_of
from tourq_solvers.model.fleet import Fleet
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.unservable import is_servable
from tourq_solvers.search.fleet import neighbours
from tourq_solvers.search.fleet.state import KIND, NOBODY, NODE, Rules
from tourq_solvers.search.fleet.times import SHARE_OF_TOLERANCE, times_of

_ROUNDINGS = {"euclidean": (0.0, 0.0), "euc_2d": (1.0, 0.5), "dimacs": (10.0, 0.0)}
"""`Rules.steps_per_unit` and `rounding_offset`, for each metric that the kernels compute inline."""
_NEIGHBOURS_FOR_SCALE = 8
_MISSING_BESIDE_OPTIONAL = 1_000
"""With optional stops, a missing arc costs this many times its usual cost and all prizes."""
_STOPS_WORTH_A_MISSING_ARC = 64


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
    windows: Array
    breaks: Array
    is_servable: Array
    """The search never sees the other nodes."""
    positions: Array
    """A point for each node, by which routes are divided into regions."""
    spacing: Array
    """The usual cost of a move from each stop to one of its nearest."""
    penalty: float
    """The first `penalty_unit`. It is more than any insertion can add to the costs of the moves."""
    max_penalty: float
    """The most that it may cost the search to leave out a stop that is not required."""
    usual_pace: float
    """About how long a move takes for each unit of its cost."""

    def strict(self) -> "Model":
        """Return the model in which every stop is required, and none may be late."""
        nodes, depots = self.nodes.copy(), self.depots.copy()
        nodes["weight"], nodes["penalty"], nodes["prize"] = np.inf, 1, 0
        for records in (nodes, depots):
            records["closes"] = np.minimum(records["closes"], records["due"])
            records["late_cost"] = np.inf
        depots[:, 1]["latest"] = depots[:, 1]["closes"]
        rules = self.rules._replace(has_charges=False, has_optional=False)
        return self._replace(nodes=nodes, depots=depots, rules=rules)


def model_of(problem: Spec) -> Model:
    fleet = problem.the_fleet
    nodes = _nodes(problem, fleet)
    depots = _depots(problem, fleet, nodes)
    costs, penalty, max_penalty = _costs_and_penalties(problem, fleet, nodes)
    kinds = _kinds(problem, fleet, costs)

    loads, capacities = _loads(problem, fleet)
    has_load_profiles = loads.shape[1] > 1 or bool((loads.sum(axis=2) != 0).any())
    nodes["demand"] = loads[:, 0, 0]
    kinds["capacity"] = capacities[:, 0]

    may_serve = np.ones((1, len(kinds)), bool)
    if (skills := Skills.find(problem)) is not None:
        nodes["need"] = skills.need_of_node
        may_serve = np.column_stack([skills.met_by(kind) for kind in fleet.kinds])

    times = times_of(problem, nodes, depots, kinds)
    has_windows = bool((nodes["due"][fleet.stops] < np.inf).any())

    steps_per_unit, rounding_offset = _ROUNDINGS.get(problem.metric, (0.0, 0.0))
    has_shipments = Shipments.find(problem) is not None
    rules = Rules(
        is_planar=_is_planar(problem, fleet),
        steps_per_unit=steps_per_unit,
        rounding_offset=rounding_offset,
        is_timed=times.is_timed,
        pace=times.pace,
        time_tolerance=times.tolerance,
        has_shipments=has_shipments,
        has_skills=skills is not None,
        has_max_cost=bool((kinds["max_cost"] < np.inf).any()),
        has_max_duration=times.is_timed and bool((kinds["max_duration"] < np.inf).any()),
        has_max_work=times.has_max_work,
        has_choices=times.has_choices,
        has_charges=times.has_charges,
        pays_for_finish=fleet.objective == "finish",
        has_optional=bool(problem.is_optional.any()),
        always_drives=fleet.is_lone,
        counts_travel=problem.objective is None,
        has_load_profiles=has_load_profiles,
        may_reverse=not has_windows,
        balances=fleet.takes_longest,
        counts_vehicles=fleet.objective == "vehicles",
        mean_removed=12.0 if has_shipments else 10.0,
        max_string=15.0 if has_shipments else 10.0 if has_windows else 8.0,
        places_near=30 if has_shipments else 14 if has_windows else 8,
    )
    usual_pace = times.usual_pace if has_windows else 0.0
    near = neighbours.nearest_stops(problem, costs, nodes, fleet.stops, usual_pace)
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
        travel_times=times.travel,
        neighbours=near,
        loads=loads,
        capacities=capacities,
        may_serve=np.ascontiguousarray(may_serve),
        windows=times.windows,
        breaks=times.breaks,
        is_servable=is_servable(problem),
        positions=neighbours.positions(problem, fleet.stops),
        spacing=moves.sum(axis=1) / max(moves.shape[1], 1),
        penalty=float(penalty) or 1.0,
        max_penalty=float(max_penalty),
        usual_pace=times.usual_pace,
    )


def _nodes(problem: Spec, fleet: Fleet) -> Array:
    nodes = np.zeros(problem.size, NODE)
    everyone = np.arange(problem.size)
    nodes["place"] = everyone
    nodes["next"] = nodes["previous"] = nodes["partner"] = NOBODY
    nodes["closes"] = nodes["due"] = nodes["late_cost"] = nodes["weight"] = np.inf
    nodes["penalty"] = 1
    if (optional := OptionalStops.find(problem)) is not None:
        nodes["weight"] = np.where(problem.is_optional, optional.weights(problem), np.inf)
        nodes["penalty"] = np.where(problem.is_optional, nodes["weight"], 1)
        nodes["prize"] = optional.prize_of_node(problem)
    nodes["scale"] = 1
    if problem.matrix is None:
        nodes["x"], nodes["y"] = problem.coordinates[:, :2].T
    nodes["remoteness"] = problem.arcs.high
    for start in {kind.start or 0 for kind in fleet.kinds}:
        from_start = problem.arc_costs(np.array(start), everyone)
        nodes["remoteness"] = np.minimum(nodes["remoteness"], from_start)
    if (shipments := Shipments.find(problem)) is not None:
        nodes["partner"][shipments.pairs] = shipments.pairs[:, ::-1]
        nodes["is_pickup"][shipments.pairs[:, 0]] = True
    return nodes


def _costs_and_penalties(problem: Spec, fleet: Fleet, nodes: Array) -> tuple[Costs, float, float]:
    """Return `Model.costs`, `penalty` and `max_penalty`, which missing arcs tie together."""
    costs = costs_of(problem)
    penalty = 4 * problem.arcs.high + max(kind.fixed_cost for kind in fleet.kinds)
    if not problem.arcs.missing:
        return costs, penalty, np.inf
    if problem.is_optional.any():
        # No prize and no priority may be worth a missing arc.
        costs = costs._replace(
            missing=_MISSING_BESIDE_OPTIONAL * (costs.missing + nodes["prize"].sum())
        )
        has_required_stops = not np.isfinite(nodes["weight"][fleet.stops]).all()
        if has_required_stops:
            penalty = 4 * costs.missing
        return costs, penalty, costs.missing / _STOPS_WORTH_A_MISSING_ARC
    return costs, 4 * costs.missing, np.inf


def _kinds(problem: Spec, fleet: Fleet, costs: Costs) -> Array:
    """Return the records of the kinds, still without their loads and times."""
    kinds = np.zeros(len(fleet.kinds), KIND)
    kinds["fixed_cost"] = [kind.fixed_cost for kind in fleet.kinds]
    distances = [np.inf if k.max_distance is None else k.max_distance for k in fleet.kinds]
    kinds["max_cost"] = kinds["fixed_cost"] + _tolerant(np.array(distances, float))
    kinds["max_duration"] = np.inf
    # A route costs its fixed cost and its legs. For an empty one, this makes that zero.
    kinds["empty_leg"] = -kinds["fixed_cost"]
    if fleet.is_lone and len(ends := fleet.kinds[0].depots) == 2:
        kinds["empty_leg"] = min(float(problem.arc_costs(*np.array(ends))), costs.missing)
    return kinds


def _is_planar(problem: Spec, fleet: Fleet) -> bool:
    if problem.matrix is not None or problem.metric not in _ROUNDINGS:
        return False
    # The free move that stands for a missing depot has no coordinates.
    has_all_depots = all(len(kind.depots) == 2 for kind in fleet.kinds)
    return has_all_depots and not problem.coordinates[:, 2].any()


def _depots(problem: Spec, fleet: Fleet, nodes: Array) -> Array:
    is_none = np.array([(kind.start is None, kind.end is None) for kind in fleet.kinds])
    depots = nodes[np.array([(kind.start or 0, kind.end or 0) for kind in fleet.kinds])]
    depots["partner"], depots["is_pickup"] = NOBODY, False
    # `Costs` has a place beyond the nodes, which is free to reach and to leave.
    depots["place"][is_none] = problem.size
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
    return limits * (1 + SHARE_OF_TOLERANCE * RELATIVE_TOLERANCE)
