"""The sub-tour relaxation of a cycle on some of its arcs, as a HiGHS model.

HiGHS is trusted for nothing but good duals: every bound is computed from them here, and is valid
for any duals at all.
"""

from collections.abc import Callable, Mapping

import highspy
import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import Duals
from tourq_solvers.bounds.separation import violated_sets
from tourq_solvers.plain.cycle import ROUNDING
from tourq_solvers.plain.graph import Graph, reduced_costs

_CUTS_A_ROUND = 400
_SUPPORT = 1e-7
_LARGEST_PRICE = 1e12
_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
}
_WORK_BETWEEN_CHECKS = 0.1


class Relaxation:
    """Minimise the reduced cost, with the right degree at each node and across each cut.

    `work` estimates the seconds spent from counts alone, so that a budget ends at the same point
    on any machine.
    """

    def __init__(self, graph: Graph, saved: Mapping[str, Array]) -> None:
        self.graph, self.n = graph, graph.near.shape[1]
        self.rows, self.degree = (self.n, 2.0) if graph.symmetric else (2 * self.n, 1.0)
        self.tails = self.heads = np.empty(0, np.int32)
        self.lengths, self.cuts = np.empty(0), np.empty((0, self.n), bool)
        self.values, self._duals, self.feasible = np.empty(0), np.empty(0), True
        typical = np.abs(graph.near_cost[np.abs(graph.near_cost) < graph.costs.missing / 4])
        self._scale = 100 / (float(typical.mean()) if typical.any() else 1.0)
        self.work = 0.003
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        degrees = np.full(self.rows, self.degree)
        self._highs.addRows(self.rows, degrees, degrees, 0, self.tails, self.tails, self.lengths)
        self.add_arcs(saved["tails"], saved["heads"])
        if "cuts" in saved:
            self._add_cuts(np.unpackbits(saved["cuts"], axis=1, count=self.n).view(bool))
        if "basis" in saved:
            basis, statuses = (
                highspy.HighsBasis(),
                [_STATUSES[code] for code in saved["basis"].tolist()],
            )
            basis.col_status, basis.row_status = (
                statuses[: len(self.tails)],
                statuses[len(self.tails) :],
            )
            self._highs.setBasis(basis)

    def saved(self) -> dict[str, Array]:
        """What the constructor needs to carry on from here."""
        saved: dict[str, Array] = {
            "tails": self.tails,
            "heads": self.heads,
            "cuts": np.packbits(self.cuts, axis=1),
        }
        if (basis := self._highs.getBasis()).valid:
            saved["basis"] = np.array(
                [int(status) for status in basis.col_status + basis.row_status], np.uint8
            )
        return saved

    def add_arcs(self, tails: Array, heads: Array) -> int:
        """Add those of the arcs that are new, and count them."""
        if self.graph.symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes = tails.astype(np.int64) * self.n + heads
        new = np.sort(np.unique(codes, return_index=True)[1])
        new = new[~np.isin(codes[new], self.tails.astype(np.int64) * self.n + self.heads)]
        tails, heads, count = tails[new].astype(np.int32), heads[new].astype(np.int32), len(new)
        cut, column = self._crossings(self.cuts, tails, heads)
        column = np.r_[np.arange(count), np.arange(count), column]
        rows = np.r_[tails, heads + self.rows - self.n, cut + self.rows][
            column.argsort(kind="stable")
        ]
        starts = np.searchsorted(np.sort(column), np.arange(count))
        lengths = reduced_costs(self.graph, tails, heads)
        prices = (lengths * self._scale).clip(-_LARGEST_PRICE, _LARGEST_PRICE)
        self._highs.addCols(
            count,
            prices,
            np.zeros(count),
            np.ones(count),
            len(rows),
            starts,
            rows,
            np.ones(len(rows)),
        )
        self.tails, self.heads, self.lengths = (
            np.r_[self.tails, tails],
            np.r_[self.heads, heads],
            np.r_[self.lengths, lengths],
        )
        return count

    def restrict(self, columns: Array, lower: Array, upper: Array) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def solve(self, stopped: Callable[[], bool]) -> bool:
        """Solve on from the last basis. False if stopped first."""
        highs = self._highs
        per_iteration = 1e-5 + 2e-9 * highs.getNumNz() + 4e-8 * highs.getNumRow()
        highs.setOptionValue(
            "simplex_iteration_limit", max(500, int(_WORK_BETWEEN_CHECKS / per_iteration))
        )
        while True:
            highs.run()
            self.work += per_iteration * (30 + max(0, highs.getInfo().simplex_iteration_count))
            finished = highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit
            if finished or stopped():
                break
        solution = highs.getSolution()
        self.feasible = highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible and bool(
            len(self.tails)
        )
        self.values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self._duals = duals / self._scale if solution.dual_valid else np.zeros(highs.getNumRow())
        return bool(finished)

    def objective(self) -> float:
        """HiGHS's own figure, which is good for choices and not for proofs."""
        return float(self._highs.getObjectiveValue() / self._scale) if self.feasible else np.inf

    def follow_ray(self) -> None:
        """After an infeasible solve: take duals so far along the ray as to pass any tour."""
        _, exists, ray = self._highs.getDualRay()
        if exists:
            self._duals = np.asarray(ray) * (1e6 * self.graph.costs.missing / np.abs(ray).max())

    def duals(self) -> Duals:
        """The duals of the last solve, restated as for "at most |S| − 1 arcs inside S"."""
        binding = np.flatnonzero(self._duals[self.rows :] > 0)
        sets, prices = self.cuts[binding], self._duals[self.rows + binding]
        nodes = np.stack((self._duals[: self.n], self._duals[self.rows - self.n : self.rows]))
        rows, members = np.nonzero(sets)
        nodes[: 1 + self.graph.symmetric] += np.bincount(members, prices[rows], self.n)
        inside = np.zeros((self.n, -(-len(binding) // 64) * 64), bool)
        inside[:, : len(binding)] = sets.T
        terms = np.r_[nodes.ravel(), -self.degree * prices * (sets.sum(axis=1) - 1)]
        constant = terms.sum(keepdims=True) - ROUNDING * np.abs(terms).sum()
        return Duals(
            nodes,
            self.degree * prices,
            np.packbits(inside, axis=1, bitorder="little").view(np.int64),
            constant,
        )

    def separate(self) -> int:
        """Add cuts that the last solution violates, and count them."""
        used = self.values > _SUPPORT
        tails, heads, weights = self.tails[used], self.heads[used], self.values[used]
        sets = violated_sets(self.n, tails, heads, weights, _CUTS_A_ROUND)
        sets ^= 2 * sets.sum(axis=1, keepdims=True) > self.n
        known = {row.tobytes() for row in np.packbits(self.cuts, axis=1)}
        new = {row.tobytes(): index for index, row in enumerate(np.packbits(sets, axis=1))}
        sets = sets[[index for key, index in new.items() if key not in known]]
        self._add_cuts(sets)
        self.work += 3e-4 + 3e-6 * self.n
        return len(sets)

    def drop_slack_cuts(self) -> None:
        """Forget the cuts that the last solution meets with room to spare."""
        slack = np.flatnonzero(
            np.array(self._highs.getSolution().row_value)[self.rows :] > self.degree + 1e-3
        )
        self._highs.deleteRows(len(slack), slack + self.rows)
        self.cuts, self._duals = (
            np.delete(self.cuts, slack, axis=0),
            np.delete(self._duals, slack + self.rows),
        )

    def _crossings(self, sets: Array, tails: Array, heads: Array) -> tuple[Array, ...]:
        leaves, enters = sets[:, tails], sets[:, heads]
        return np.nonzero(leaves != enters if self.graph.symmetric else leaves > enters)

    def _add_cuts(self, sets: Array) -> None:
        if count := len(sets):
            row, column = self._crossings(sets, self.tails, self.heads)
            bounds = np.full(count, self.degree), np.full(count, np.inf)
            self._highs.addRows(
                count,
                *bounds,
                len(row),
                np.searchsorted(row, np.arange(count)),
                column,
                np.ones(len(row)),
            )
            self.cuts = np.concatenate((self.cuts, sets))
            self._duals = np.append(self._duals, np.zeros(count))
