"""The linear relaxation of a tour in HiGHS, restricted to some of the arcs and cuts.

No proof relies on the accuracy of HiGHS: `pricing` computes every bound from its duals.
"""

from typing import NamedTuple

import highspy
import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.branch_and_cut import cuts, pricing, work
from tourq_solvers.branch_and_cut.pricing import Duals
from tourq_solvers.branch_and_cut.shrinking import Support
from tourq_solvers.search.plain.graph import Graph, reduced_costs

_MIN_VALUE_IN_SUPPORT = 1e-7
_TYPICAL_SCALED_COST = 100
_MAX_SCALED_COST = 1e12
"""HiGHS sees no cost larger than this. Bounds are computed from the true costs."""
_RAY_LENGTH_IN_MISSING_ARCS = 1e6
"""A dual ray is scaled so that its largest entry is this many times the cost of a missing arc."""
_SECONDS_BETWEEN_CHECKS = 0.1
_MIN_ITERATIONS_BETWEEN_CHECKS = 500
_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # Otherwise HiGHS starts a pool of threads for each thread that calls it.
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex needs no set-up after each change of rows.
}

AT_LOWER, BASIC, AT_UPPER = range(3)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], object)


class Model(NamedTuple):
    """A linear program and its basis, from which a `Relaxation` can resume.

    Each arc is a column. There is a degree row for each port, and then a row for each cut.
    """

    arcs: Array
    cuts: Array
    branches: Array
    """The demands of the leading cuts, which are branching constraints. 2 means exactly 2."""
    arc_statuses: Array
    row_statuses: Array
    """The simplex basis, with shapes (arcs,) and (ports + cuts,)."""

    def with_arcs(self, arcs: Array) -> "Model":
        statuses = np.full(len(arcs), AT_LOWER, np.int8)
        return self._replace(
            arcs=np.concatenate((self.arcs, arcs)),
            arc_statuses=np.concatenate((self.arc_statuses, statuses)),
        )

    def with_only_arcs(self, wanted: Array) -> "Model":
        """Drop the arcs that are not wanted, unless they are basic or at their upper bound."""
        kept = wanted | (self.arc_statuses != AT_LOWER)
        return self._replace(arcs=self.arcs[kept], arc_statuses=self.arc_statuses[kept])

    def without_slack_cuts(self) -> "Model":
        """Drop the cuts that do not bind, except for branching constraints."""
        ports = self.cuts.shape[1]
        kept = self.row_statuses[ports:] != BASIC
        kept[: len(self.branches)] = True
        statuses = np.concatenate((self.row_statuses[:ports], self.row_statuses[ports:][kept]))
        return self._replace(cuts=self.cuts[kept], row_statuses=statuses)

    def with_branch(self, cut: Array, demand: int) -> "Model":
        return self._replace(
            cuts=np.concatenate((cut[None], self.cuts)),
            branches=np.append(demand, self.branches),
            row_statuses=np.insert(self.row_statuses, len(cut), BASIC),
        )


class Relaxation:
    """A linear program in HiGHS that minimises reduced cost, subject to degree rows and cuts."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.n = graph.near.shape[1]
        self.ports = self.n if graph.symmetric else 2 * self.n
        self.seconds = 0.0
        """The work done, in estimated seconds. Separation and pricing add theirs too."""
        self.values = np.empty(0)
        """Each arc's value in the last solution. Shape (arcs,)."""
        self.feasible = True
        self._scale = _cost_scale(graph)
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    @property
    def is_root(self) -> bool:
        return len(self.branches) == 0

    def load(self, model: Model) -> None:
        self.arcs = model.arcs
        self.cuts = model.cuts
        self.branches = model.branches
        self.tails, self.heads = np.divmod(model.arcs, np.int32(self.n))
        self.head_ports = self.heads + np.int32(self.ports - self.n)
        self.lengths = reduced_costs(self.graph, self.tails, self.heads)
        self._demands = cuts.demands_of(model.cuts)
        self._demands[: len(model.branches)] = model.branches
        self._is_exact = np.zeros(len(model.cuts), bool)
        self._is_exact[: len(model.branches)] = model.branches == cuts.SUBTOUR_DEMAND

        highs = self._highs
        highs.clearModel()
        degrees = np.full(self.ports, 2 * self.n / self.ports)
        no_indices = np.empty(0, np.int32)
        highs.addRows(self.ports, degrees, degrees, 0, no_indices, no_indices, np.empty(0))
        count = len(model.arcs)
        scaled = (self.lengths * self._scale).clip(-_MAX_SCALED_COST, _MAX_SCALED_COST)
        starts = np.arange(0, 2 * count, 2, dtype=np.int32)
        rows = np.column_stack((self.tails, self.head_ports)).ravel()
        ones = np.ones(2 * count)
        highs.addCols(count, scaled, np.zeros(count), ones[:count], 2 * count, starts, rows, ones)
        self._add_rows(model.cuts, self._demands, self._is_exact)
        self._set_basis(model)
        self.seconds += work.loading(len(model.cuts), count)

    def model(self) -> Model:
        """Return the linear program with the basis of its last solution."""
        arc_statuses = np.where(self.values > 0.5, AT_UPPER, AT_LOWER).astype(np.int8)
        row_statuses = np.full(self.ports + len(self.cuts), AT_LOWER, np.int8)
        _, basic = self._highs.getBasicVariables()  # Row r is listed as -1 - r.
        arc_statuses[basic[basic >= 0]] = BASIC
        row_statuses[-1 - basic[basic < 0]] = BASIC
        return Model(self.arcs, self.cuts, self.branches, arc_statuses, row_statuses)

    def add_cuts(self, new: Array) -> None:
        demands = cuts.demands_of(new)
        is_exact = np.zeros(len(new), bool)
        self._add_rows(new, demands, is_exact)
        self.cuts = np.concatenate((self.cuts, new))
        self._demands = np.concatenate((self._demands, demands))
        self._is_exact = np.concatenate((self._is_exact, is_exact))

    def solve(self, should_stop: ShouldStop) -> bool:
        """Solve from the last basis. Return False if it was stopped before it finished."""
        seconds = work.simplex_iteration(self._highs.getNumNz())
        iterations = max(_MIN_ITERATIONS_BETWEEN_CHECKS, int(_SECONDS_BETWEEN_CHECKS / seconds))
        while not (finished := self._run(iterations)):
            if should_stop():
                break
        self._solution = self._highs.getSolution()
        self.values = np.array(self._solution.col_value)
        return finished

    def objective(self) -> float:
        """Return HiGHS's own objective value. It may guide choices, but is no proven bound."""
        if not self.feasible:
            return np.inf
        return float(self._highs.getObjectiveValue() / self._scale)

    def try_branches(self, sets: Array, iterations: int, enough: float) -> Array:
        """Estimate the objective of both branches on each set. The result has shape (sets, 2).

        Stop at a set whose branches both reach `enough`. The model must be loaded again afterwards.
        """
        highs = self._highs
        first_row = highs.getNumRow()
        shifts = self._add_rows(sets, np.full(len(sets), -np.inf), np.zeros(len(sets), bool))
        basis = highs.getBasis()
        objectives = np.full((len(sets), 2), -np.inf)
        for number, shift in enumerate(shifts.tolist()):
            for side, (lower, upper) in enumerate(((2 - shift, 2 - shift), (4 - shift, np.inf))):
                highs.changeRowBounds(first_row + number, lower, upper)
                highs.setBasis(basis)
                self._run(iterations)
                objectives[number, side] = self.objective()
            highs.changeRowBounds(first_row + number, -np.inf, np.inf)
            if objectives[number].min() >= enough:
                break
        return objectives

    def support(self, by_port: bool) -> Support:
        """Return the last solution's edges, between ports or else between nodes."""
        used = np.flatnonzero(self.values > _MIN_VALUE_IN_SUPPORT)
        if not by_port or self.graph.symmetric:
            return Support(self.tails[used], self.heads[used], self.values[used])
        nodes = np.arange(self.n, dtype=np.int32)
        return Support(
            np.concatenate((self.tails[used], nodes)),
            np.concatenate((self.head_ports[used], nodes + np.int32(self.n))),
            np.concatenate((self.values[used], np.ones(self.n))),
        )

    def duals(self) -> Duals:
        """Return the last solve's duals, or a long step along the dual ray if it was infeasible."""
        values = np.zeros(self.ports + len(self.cuts))
        if not self.feasible:
            _, exists, ray = self._highs.getDualRay()
            if exists:
                length = _RAY_LENGTH_IN_MISSING_ARCS * self.graph.costs.missing
                values = np.asarray(ray) * (length / np.abs(ray).max())
        elif self._solution.dual_valid:
            values = np.array(self._solution.row_dual) / self._scale
        of_cuts = values[self.ports :]
        binds = (of_cuts > 0) | (self._is_exact & (of_cuts < 0))
        return pricing.duals_of(
            self.n, values[: self.ports], self.cuts[binds], self._demands[binds], of_cuts[binds]
        )

    def _run(self, max_iterations: int) -> bool:
        highs = self._highs
        highs.setOptionValue("simplex_iteration_limit", max_iterations)
        highs.run()
        iterations = max(0, highs.getInfoValue("simplex_iteration_count")[1])
        self.seconds += work.simplex_run(highs.getNumRow(), highs.getNumNz(), iterations)
        status = highs.getModelStatus()
        self.feasible = status != highspy.HighsModelStatus.kInfeasible
        return bool(status != highspy.HighsModelStatus.kIterationLimit)

    def _add_rows(self, new: Array, demands: Array, is_exact: Array) -> Array:
        """Add rows to HiGHS but not to `self.cuts`, and return their `Rows.shifts`."""
        starts, columns, values, shifts = cuts.rows_of(new, self.n, self.tails, self.head_ports)
        lower = demands - shifts
        upper = np.where(is_exact, lower, np.inf)
        self._highs.addRows(len(new), lower, upper, len(columns), starts[:-1], columns, values)
        return shifts

    def _set_basis(self, model: Model) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[model.arc_statuses].tolist()
        basis.row_status = _STATUSES[model.row_statuses].tolist()
        basis.alien = False  # It is known to be a basis, which spares HiGHS a factorisation.
        self._highs.setBasis(basis)


def _cost_scale(graph: Graph) -> float:
    """Return the factor that gives the candidate arcs a mean size of _TYPICAL_SCALED_COST."""
    sizes = np.abs(graph.near_cost)
    present = sizes[sizes < graph.costs.ordinary]
    typical = float(present.mean()) if present.any() else 1.0
    return _TYPICAL_SCALED_COST / typical
