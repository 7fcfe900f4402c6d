"""A HiGHS model holds the sub-tour relaxation of a cycle on some of its arcs.

HiGHS is trusted for nothing but good duals: every bound is computed from them here, and is valid
for any duals at all.
"""

import math
from collections.abc import Mapping

import highspy
import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import Duals
from tourq_solvers.bounds.separation import violated_sets
from tourq_solvers.plain.cycle import ROUNDING_MARGIN
from tourq_solvers.plain.graph import IN, OUT, Graph, reduced_costs
from tourq_solvers.stopping import ShouldStop

_MAX_CUTS_PER_ROUND = 400
_MIN_USED_VALUE = 1e-7
"""Separation ignores the arcs whose value in the solution is no more than this."""
_MIN_SLACK = 1e-3
"""A cut is slack if the solution exceeds it by more than this."""
_TYPICAL_SCALED_COST = 100
"""Costs are scaled so that HiGHS sees a candidate arc at about this size."""
_MAX_SCALED_COST = 1e12
"""HiGHS sees no cost larger than this. Bounds are computed from the true costs."""
_RAY_LENGTH_IN_MISSING_ARCS = 1e6
"""The largest dual along a ray is this many times the price of a missing arc."""
_BASIS_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
}

# These rates convert counts into seconds. They are fits to one core of the benchmark machine, and
# `benchmarks.rates` compares the estimate with the clock. They only size budgets, and never affect
# whether a bound is valid.
_SETUP_SECONDS = 0.003
_ITERATION_SECONDS = 1e-5
_ITERATION_SECONDS_PER_NONZERO = 2e-9
_ITERATION_SECONDS_PER_ROW = 4e-8
_RUN_OVERHEAD_ITERATIONS = 30
"""Starting HiGHS takes as long as this many simplex iterations."""
_SEPARATION_SECONDS = 3e-4
_SEPARATION_SECONDS_PER_NODE = 3e-6

_SECONDS_BETWEEN_CHECKS = 0.1
_MIN_ITERATIONS_BETWEEN_CHECKS = 500


class Relaxation:
    """Minimise the reduced cost, with the right degree at each node and across each cut.

    Each arc is a column. The degree rows come first: one for each node, or with directed arcs one
    for each tail and then one for each head. A row for each cut follows.
    """

    def __init__(self, graph: Graph, saved: Mapping[str, Array]) -> None:
        self.graph = graph
        self.n = graph.near.shape[1]
        self.tails = np.empty(0, np.int32)
        self.heads = np.empty(0, np.int32)
        self.lengths = np.empty(0)
        """These are the reduced costs of the arcs."""
        self.cuts = np.empty((0, self.n), bool)
        """Each row marks the nodes on one side of a cut."""
        self.values = np.empty(0)
        """The last solution uses each arc this much."""
        self.feasible = True
        self.estimated_seconds = _SETUP_SECONDS
        """This estimates the seconds spent from counts, so a budget ends alike on any machine."""
        self._degree = 2.0 if graph.symmetric else 1.0
        self._first_head_row = 0 if graph.symmetric else self.n
        self._first_cut_row = self._first_head_row + self.n
        self._duals = np.empty(0)
        self._scale = _cost_scale(graph)

        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        degrees = np.full(self._first_cut_row, self._degree)
        no_indices = np.empty(0, np.int32)
        self._highs.addRows(len(degrees), degrees, degrees, 0, no_indices, no_indices, np.empty(0))
        self.add_arcs(saved["tails"], saved["heads"])
        if "cuts" in saved:
            self._add_cuts(np.unpackbits(saved["cuts"], axis=1, count=self.n).view(bool))
        if "basis" in saved:
            statuses = [_BASIS_STATUSES[code] for code in saved["basis"].tolist()]
            basis = highspy.HighsBasis()
            basis.col_status = statuses[: len(self.tails)]
            basis.row_status = statuses[len(self.tails) :]
            self._highs.setBasis(basis)

    def saved(self) -> dict[str, Array]:
        """Return what the constructor needs to carry on from here."""
        saved: dict[str, Array] = {
            "tails": self.tails,
            "heads": self.heads,
            "cuts": np.packbits(self.cuts, axis=1),
        }
        basis = self._highs.getBasis()
        if basis.valid:
            statuses = basis.col_status + basis.row_status
            saved["basis"] = np.array([int(status) for status in statuses], np.uint8)
        return saved

    def add_arcs(self, tails: Array, heads: Array) -> int:
        """Add those of the arcs that are new, and return their number."""
        if self.graph.symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes = tails.astype(np.int64) * self.n + heads
        known_codes = self.tails.astype(np.int64) * self.n + self.heads
        distinct = np.sort(np.unique(codes, return_index=True)[1])
        new = distinct[~np.isin(codes[distinct], known_codes)]
        tails = tails[new].astype(np.int32)
        heads = heads[new].astype(np.int32)
        count = len(new)

        # An arc has a one in the rows of its tail, of its head, and of each cut that it crosses.
        crossed_cuts, crossing_arcs = self._crossings(self.cuts, tails, heads)
        columns = np.r_[np.arange(count), np.arange(count), crossing_arcs]
        rows = np.r_[tails, heads + self._first_head_row, crossed_cuts + self._first_cut_row]
        rows = rows[columns.argsort(kind="stable")]
        starts = np.searchsorted(np.sort(columns), np.arange(count))
        lengths = reduced_costs(self.graph, tails, heads)
        scaled = (lengths * self._scale).clip(-_MAX_SCALED_COST, _MAX_SCALED_COST)
        lower = np.zeros(count)
        upper = np.ones(count)
        ones = np.ones(len(rows))
        self._highs.addCols(count, scaled, lower, upper, len(rows), starts, rows, ones)
        self.tails = np.r_[self.tails, tails]
        self.heads = np.r_[self.heads, heads]
        self.lengths = np.r_[self.lengths, lengths]
        return count

    def restrict(self, columns: Array, lower: Array, upper: Array) -> None:
        """Set the bounds on the values of these arcs."""
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def solve(self, should_stop: ShouldStop) -> bool:
        """Solve on from the last basis, and return whether that finished before it was stopped."""
        highs = self._highs
        seconds_per_iteration = (
            _ITERATION_SECONDS
            + _ITERATION_SECONDS_PER_NONZERO * highs.getNumNz()
            + _ITERATION_SECONDS_PER_ROW * highs.getNumRow()
        )
        iterations_between_checks = max(
            _MIN_ITERATIONS_BETWEEN_CHECKS, int(_SECONDS_BETWEEN_CHECKS / seconds_per_iteration)
        )
        highs.setOptionValue("simplex_iteration_limit", iterations_between_checks)
        while True:
            highs.run()
            iterations = max(0, highs.getInfo().simplex_iteration_count)
            self.estimated_seconds += seconds_per_iteration * (
                _RUN_OVERHEAD_ITERATIONS + iterations
            )
            status = highs.getModelStatus()
            finished = status != highspy.HighsModelStatus.kIterationLimit
            if finished or should_stop():
                break
        self.feasible = status != highspy.HighsModelStatus.kInfeasible and len(self.tails) > 0
        solution = highs.getSolution()
        self.values = np.array(solution.col_value)
        if solution.dual_valid:
            self._duals = np.array(solution.row_dual) / self._scale
        else:
            self._duals = np.zeros(highs.getNumRow())
        return bool(finished)

    def objective(self) -> float:
        """Return HiGHS's own figure, which is good for choices and not for proofs."""
        if not self.feasible:
            return np.inf
        return float(self._highs.getObjectiveValue() / self._scale)

    def follow_ray(self) -> None:
        """After an infeasible solve, take duals so far along the ray as to pass any tour."""
        _, exists, ray = self._highs.getDualRay()
        if exists:
            length = _RAY_LENGTH_IN_MISSING_ARCS * self.graph.costs.missing
            self._duals = np.asarray(ray) * (length / np.abs(ray).max())

    def duals(self) -> Duals:
        """Return the duals of the last solve, restated as for "at most |S| − 1 arcs inside S"."""
        cut_duals = self._duals[self._first_cut_row :]
        binding = np.flatnonzero(cut_duals > 0)
        sets = self.cuts[binding]
        prices = cut_duals[binding]

        tail_duals = self._duals[: self.n]
        head_duals = self._duals[self._first_head_row : self._first_cut_row]
        nodes = np.stack((tail_duals, head_duals))
        set_numbers, members = np.nonzero(sets)
        prices_of_own_sets = np.bincount(members, prices[set_numbers], self.n)
        nodes[OUT] += prices_of_own_sets
        if self.graph.symmetric:
            nodes[IN] += prices_of_own_sets

        inside = np.zeros((self.n, 64 * math.ceil(len(binding) / 64)), bool)
        inside[:, : len(binding)] = sets.T
        terms = np.r_[nodes.ravel(), -self._degree * prices * (sets.sum(axis=1) - 1)]
        return Duals(
            nodes=nodes,
            cuts=self._degree * prices,
            inside=np.packbits(inside, axis=1, bitorder="little").view(np.int64),
            constant=terms.sum(keepdims=True) - ROUNDING_MARGIN * np.abs(terms).sum(),
        )

    def separate(self) -> int:
        """Add cuts that the last solution violates, and return their number."""
        used = self.values > _MIN_USED_VALUE
        sets = violated_sets(
            self.n, self.tails[used], self.heads[used], self.values[used], _MAX_CUTS_PER_ROUND
        )
        is_larger_side = 2 * sets.sum(axis=1) > self.n
        sets[is_larger_side] = ~sets[is_larger_side]
        known = {row.tobytes() for row in np.packbits(self.cuts, axis=1)}
        distinct = {row.tobytes(): index for index, row in enumerate(np.packbits(sets, axis=1))}
        sets = sets[[index for key, index in distinct.items() if key not in known]]
        self._add_cuts(sets)
        self.estimated_seconds += _SEPARATION_SECONDS + _SEPARATION_SECONDS_PER_NODE * self.n
        return len(sets)

    def drop_slack_cuts(self) -> None:
        """Forget the cuts that the last solution meets with room to spare."""
        flows = np.array(self._highs.getSolution().row_value)[self._first_cut_row :]
        slack = np.flatnonzero(flows > self._degree + _MIN_SLACK)
        self._highs.deleteRows(len(slack), slack + self._first_cut_row)
        self.cuts = np.delete(self.cuts, slack, axis=0)
        self._duals = np.delete(self._duals, slack + self._first_cut_row)

    def _crossings(self, sets: Array, tails: Array, heads: Array) -> tuple[Array, ...]:
        """Return the indices (set, arc) of the edges that cross a set, or arcs that leave it."""
        tail_inside = sets[:, tails]
        head_inside = sets[:, heads]
        if self.graph.symmetric:
            return np.nonzero(tail_inside != head_inside)
        return np.nonzero(tail_inside & ~head_inside)

    def _add_cuts(self, sets: Array) -> None:
        count = len(sets)
        if count == 0:
            return
        rows, columns = self._crossings(sets, self.tails, self.heads)
        lower = np.full(count, self._degree)
        upper = np.full(count, np.inf)
        starts = np.searchsorted(rows, np.arange(count))
        self._highs.addRows(count, lower, upper, len(rows), starts, columns, np.ones(len(rows)))
        self.cuts = np.concatenate((self.cuts, sets))
        self._duals = np.append(self._duals, np.zeros(count))


def _cost_scale(graph: Graph) -> float:
    """Return the factor that brings the candidate arcs to the size that HiGHS should see."""
    sizes = np.abs(graph.near_cost)
    present = sizes[sizes < graph.costs.missing / 4]
    typical = float(present.mean()) if present.any() else 1.0
    return _TYPICAL_SCALED_COST / typical
