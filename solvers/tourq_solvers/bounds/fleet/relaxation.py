"""A Lagrangian bound for fleets, from the one-commodity flow model of Gavish and Graves.

Without their depots, m routes are a forest with m parts. So the relaxation takes the cheapest such
forest, and the m cheapest moves out of and into depots. A penalty on each stop stands for its
degree of two, as in the bound of Held and Karp. A potential stands for its demand: carrying that
from a depot, whose potential is 0, must climb it, and each move can climb only with the load that
fits a vehicle. With the distances from the depot as potentials, this is the radial bound.

A stop that may be left out has a loop, which stands in for its two edges at the cost of its prize.
One more multiplier, the price, stands for a limit: on the weights of the stops that are left out,
or on the routes' length where only prizes count.

The multipliers are improved on few edges. A bound counts only after a pass over all pairs.
"""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds.fleet import forests
from tourq_solvers.bounds.fleet.omissions import LIMIT_TOLERANCE, Omissions
from tourq_solvers.bounds.fleet.quick import least_vehicles, objective_bound
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model.spec import Spec
from tourq_solvers.search.fleet.model import Model

_WORK_OF_AN_EDGE = 8
_WORK_OF_A_STEP = 10_000
"""A pair of stops in a pass is one unit of work."""

_EDGES_PER_STOP = 8
_FIRST_SLOPES = (0.5, 0.7, 0.8, 0.9, 0.95)
_MAX_PASSES = 12
_MAX_STEPS = 3_000
_MAX_SHARE_OF_PASSES = 0.6
_PAIRS_PER_CALL = 10_000_000
_SHARES_OF_THE_GAP = (0.1, 0.005)
"""The first step and the last aim to close this much."""
_WEIGHT_OF_POTENTIALS = 2.0
_MOMENTUM = 0.7
_SPEED_OF_THE_PRICE = 0.5


class _Relaxed(NamedTuple):
    value: float
    gradients: Array
    """Shape (2, stops): by the penalties, and by the potentials."""
    left_out: float
    """The sum of what the price applies to, over the loops that are taken."""


class Relaxation:
    def __init__(self, problem: Spec, model: Model, omissions: Omissions) -> None:
        self._problem = problem
        self._omissions = omissions
        places = model.fleet.stops
        nodes = model.nodes[places]
        self._stops = np.zeros(len(places), forests.STOP)
        self._stops["place"] = places
        largest = model.kinds["capacity"].max() * (1 + LIMIT_TOLERANCE)
        self._stops["share"] = nodes["demand"] / largest if largest > 0 else 0
        self._stops["ready"] = nodes["opens"] + nodes["service"]
        time_margin = 4 * model.rules.time_tolerance
        self._stops["closes"] = nodes["closes"] * (1 + LIMIT_TOLERANCE) + time_margin
        pace = 0.0 if len(model.travel_times) > 0 else model.rules.pace
        self._arcs = forests.Arcs(model.costs, problem.arcs.symmetric, pace)

        self._depot_moves = np.full((2, len(places)), model.costs.missing)
        for kind in model.fleet.kinds:
            out, back = out_and_back(problem.arc_costs, problem.size, kind.start, kind.end, False)
            moves = out[places] + kind.fixed_cost, back[places]
            self._depot_moves = np.minimum(self._depot_moves, moves)
        fewest = least_vehicles(problem, omissions.is_required)
        self._routes = np.arange(fewest, min(model.fleet.size, len(places)) + 1)
        spacing = model.spacing[places]
        self._scales = (spacing + 0.2 * spacing.mean()) if spacing.any() else np.ones(len(places))
        position = np.zeros(problem.size, np.int32)
        position[places] = np.arange(len(places))
        self._near = position[model.neighbours[places, : 2 * _EDGES_PER_STOP]]
        self._ends = np.empty((0, 2), np.int32)
        self._lengths = np.empty(0)

        self._optional = np.flatnonzero(~omissions.is_required)
        self._max_length = _max_length(model) if model.fleet.objective == "prize" else None
        # A stop's loop costs its entry of `_fixed_loops`, plus the price times that of `_priced`.
        self._fixed_loops, self._priced = omissions.prizes, omissions.weights
        if self._max_length is not None:
            self._fixed_loops, self._priced = np.zeros(len(places)), omissions.prizes
            if model.rules.has_max_work and not model.rules.has_max_cost:
                # Service uses up the same limit as travel, and a stop that is left out needs none.
                self._fixed_loops = -nodes["service"] / model.rules.pace
                self._max_length += self._fixed_loops.sum()
        elif model.fleet.objective == "finish":  # Prizes are no lengths there.
            self._fixed_loops = np.zeros(len(places))
        priced = self._priced[self._priced > 0]
        self._price = float(self._scales.mean() / np.median(priced)) if len(priced) > 0 else 1.0

    def bound(self, upper_bound: float, work: float, should_stop: ShouldStop) -> float | None:
        """Return a bound on the objective, or None if this much work gives none.

        `upper_bound` only sets the length of the steps. It is the sum of some solution's costs, or
        of its lost prizes if only those count.
        """
        size = len(self._stops)
        work_of_a_pass = size * size / 2 + _WORK_OF_A_STEP
        passes = min(_MAX_PASSES, int(_MAX_SHARE_OF_PASSES * work / work_of_a_pass))
        # Before the first pass, the few edges lack the long ones that the potentials make cheap.
        if passes < 2 or size < 2 or self._max_length == np.inf:
            return None
        work_of_a_step = _WORK_OF_AN_EDGE * _EDGES_PER_STOP * size + _WORK_OF_A_STEP
        steps = min(_MAX_STEPS, int((work - passes * work_of_a_pass) / work_of_a_step))

        self._use_edges([self._near])
        self._choose_first_potentials()
        best = None
        shares = np.geomspace(*_SHARES_OF_THE_GAP, steps)
        rounds = np.array_split(shares, passes - 1)
        for own_shares in [np.empty(0), *rounds]:
            self._ascend(upper_bound, own_shares, should_stop)
            if (value := self._pass_over_all_pairs(should_stop)) is None:
                break
            best = value if best is None else max(best, value)
        if best is None:
            return None
        return objective_bound(self._problem, best, self._omissions.is_required)

    def _choose_first_potentials(self) -> None:
        if not self._stops["share"].any():
            return
        distances = np.minimum(self._depot_moves.mean(axis=0), self._problem.arcs.high)
        values = []
        for slope in _FIRST_SLOPES:
            self._stops["potential"] = slope * distances
            values.append(self._on_few_edges().value)
        self._stops["potential"] = _FIRST_SLOPES[int(np.argmax(values))] * distances

    def _ascend(self, upper_bound: float, shares: Array, should_stop: ShouldStop) -> None:
        """Take a subgradient step for each share, and end at the best multipliers."""
        stops = self._stops
        best_value, best, best_price = -np.inf, stops.copy(), self._price
        direction = np.zeros((2, len(stops)))
        has_loads = stops["share"].any()
        for share in shares:
            value, gradients, left_out = self._on_few_edges()
            gradients[1] *= _WEIGHT_OF_POTENTIALS * has_loads
            if value > best_value:
                best_value, best, best_price = value, stops.copy(), self._price
            direction = _MOMENTUM * direction + (1 - _MOMENTUM) * gradients
            norm = (gradients**2 * self._scales).sum()
            if norm == 0 or value >= upper_bound or should_stop():
                break
            step = share * (upper_bound - best_value) / norm / (1 - _MOMENTUM) * self._scales
            if self._max_length is not None:
                step *= self._price
            allowed = self._omissions.budget if self._max_length is None else max(value, 0)
            self._price *= 1 + _SPEED_OF_THE_PRICE * share * _imbalance(left_out, allowed)
            stops["penalty"] += step * direction[0]
            stops["potential"] = np.maximum(stops["potential"] + step * direction[1], 0)
        stops[:], self._price = best, best_price

    def _on_few_edges(self) -> _Relaxed:
        edges, weights = forests.sparse_forest(self._stops, self._ends, self._lengths)
        return self._relaxed(self._ends[edges], weights)

    def _pass_over_all_pairs(self, should_stop: ShouldStop) -> float | None:
        """Return a valid bound, and go on with the edges that are now the cheapest."""
        size = len(self._stops)
        tree = forests.new_tree(size, _EDGES_PER_STOP)
        per_call = max(1, _PAIRS_PER_CALL // size)
        for outside in range(size, 0, -per_call):
            if should_stop():
                return None
            forests.grow(self._arcs, self._stops, tree, outside, max(outside - per_call, 0))
        self._use_edges(
            [tree.nearest, tree.parents[:, None], self._near[:, : _EDGES_PER_STOP // 2]]
        )
        children = np.flatnonzero(tree.weights < np.inf).astype(np.int32)
        ends = np.column_stack((children, tree.parents[children]))
        value = self._relaxed(ends, tree.weights[children]).value
        # The rounding error is in proportion to the sizes of the terms that were added up.
        terms = abs(value) + 4 * (
            np.abs(self._stops["penalty"]).sum() + self._stops["potential"].sum()
        )
        terms += self._price * self._priced.sum() + abs(self._max_length or 0)
        terms /= 1 if self._max_length is None else self._price
        return float(value - ROUNDING_MARGIN * terms)

    def _use_edges(self, lists: list[Array]) -> None:
        heads = np.hstack(lists).astype(np.int64)
        tails = np.arange(len(heads))[:, None]
        codes = np.unique(np.minimum(tails, heads) * len(heads) + np.maximum(tails, heads))
        ends = np.column_stack(np.divmod(codes, len(heads))).astype(np.int32)
        self._ends = ends[ends[:, 0] != ends[:, 1]]
        self._lengths = forests.lengths_of(self._arcs, self._stops, self._ends)
        is_possible = self._lengths < self._arcs.costs.missing
        self._ends, self._lengths = self._ends[is_possible], self._lengths[is_possible]

    def _relaxed(self, ends: Array, weights: Array) -> _Relaxed:
        """Choose the number of routes, the forest's edges and the depots' moves."""
        stops = self._stops
        size = len(stops)
        loops = self._fixed_loops + self._price * self._priced
        loops = loops + 2 * (stops["penalty"] - stops["share"] * stops["potential"])
        weights = np.r_[weights, loops[self._optional]]
        by_weight = np.argsort(weights, kind="stable")
        moves = self._depot_moves + (stops["penalty"] - stops["potential"])
        by_move = np.argsort(moves, axis=1, kind="stable")
        # A forest on few edges may have more parts than there are routes. It then lacks some edges.
        edges = np.minimum(size - self._routes, len(weights))
        of_edges = np.r_[0, np.cumsum(weights[by_weight])][edges]
        of_edges += (size - self._routes - edges) * self._problem.arcs.high
        of_moves = np.r_[0, np.cumsum(np.take_along_axis(moves, by_move, 1).sum(axis=0))]
        choice = int(np.argmin(of_edges + of_moves[self._routes]))

        taken = by_weight[: edges[choice]]
        looped = self._optional[taken[taken >= len(ends)] - len(ends)]
        gradients = np.stack((np.full(size, -2.0), 2 * stops["share"]))
        gradients[:, looped] = 0
        forests.add_gradients(stops, ends[taken[taken < len(ends)]], gradients)
        at_depots = np.bincount(by_move[:, : self._routes[choice]].ravel(), minlength=size)
        gradients += (at_depots, -at_depots)
        value = of_edges[choice] + of_moves[self._routes[choice]]
        value += 2 * (stops["share"] * stops["potential"] - stops["penalty"]).sum()
        if self._max_length is not None:
            # The value bounds length + price · lost prizes, and the length is within its limit.
            value = (value - self._max_length) / self._price
        elif len(self._optional) > 0:
            value -= self._price * self._omissions.budget
        return _Relaxed(float(value), gradients, float(self._priced[looped].sum()))


def _imbalance(actual: float, allowed: float) -> float:
    return (actual - allowed) / (max(actual, allowed) or 1.0)


def _max_length(model: Model) -> float:
    """Return a limit on the sum of the routes' costs, which may be infinite."""
    kinds = model.kinds
    lengths = kinds["max_cost"]
    if (model.rules.is_timed or model.rules.has_max_work) and len(model.travel_times) == 0:
        starts, ends = model.depots.T
        spans = np.clip(ends["closes"] - starts["opens"], 0, kinds["max_duration"].clip(0))
        spans = spans + 4 * model.rules.time_tolerance
        lengths = np.minimum(lengths, kinds["fixed_cost"] + spans / model.rules.pace)
    return float(np.diff(model.fleet.first_of_kind) @ lengths) * (1 + LIMIT_TOLERANCE)
