"""Branch and cut on the arcs that survive reduced-cost fixing."""

import heapq
from collections.abc import Callable, Mapping

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import price_listed
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain.cycle import ROUNDING
from tourq_solvers.plain.graph import Graph

_INTEGRAL = 1e-6
_TRIED_CANDIDATES = 6
_RELIABLE = 2
_TRIAL_NODES = 500
"""In a larger model, trying an arc costs more than the better choice saves."""

Node = tuple[float, tuple[int, ...]]
"""A bound, and the branches taken: c for arc c in, and ~c for arc c out."""


class Tree:
    """A best-first search that dives, and that can be saved between any two nodes.

    Costs are reduced ones. A node is dropped once its bound reaches `cutoff`: only tours below that
    are of interest. `step` is how much a better tour must save.
    """

    def __init__(
        self, graph: Graph, saved: Mapping[str, Array], cutoff: float, step: float
    ) -> None:
        self.lp, self.cutoff, self._step = Relaxation(graph, saved), cutoff, step
        self.tour: Array | None = None
        self.nodes = 0
        arcs = len(self.lp.tails)
        self._lower, self._upper = np.zeros(arcs), np.ones(arcs)
        # The sum and the number of the bound's gains a unit, by direction (out, in) and arc.
        self._history = saved.get("history", np.zeros((2, 2, arcs)))
        self._settled = float(saved["settled"][0]) if "settled" in saved else np.inf
        branches = np.split(saved["branches"], saved["ends"][:-1])
        self._open = [
            (b, tuple(path.tolist()))
            for b, path in zip(saved["bounds"].tolist(), branches, strict=False)
        ]

    @staticmethod
    def root(bound: float) -> dict[str, Array]:
        return {
            "bounds": np.array([bound]),
            "branches": np.empty(0, np.int32),
            "ends": np.zeros(1, np.int64),
        }

    def saved(self) -> dict[str, Array]:
        return self.lp.saved() | {
            "bounds": np.array([bound for bound, _ in self._open]),
            "branches": np.array([branch for _, path in self._open for branch in path], np.int32),
            "ends": np.cumsum([len(path) for _, path in self._open], dtype=np.int64),
            "history": self._history,
            "settled": np.array([self._settled]),
        }

    @property
    def bound(self) -> float:
        """No tour on these arcs costs less."""
        return min(self.cutoff, self._settled, self._open[0][0] if self._open else np.inf)

    @property
    def exhausted(self) -> bool:
        return not self._open or self._open[0][0] >= self.cutoff

    def search(self, budget: float, stopped: Callable[[], bool]) -> None:
        node: Node | None = None
        while (node or not self.exhausted) and self.lp.work < budget and not stopped():
            node = self._expand(node or heapq.heappop(self._open), stopped)
            self.nodes += 1
        if node:
            heapq.heappush(self._open, node)

    def _expand(self, node: Node, stopped: Callable[[], bool]) -> Node | None:
        """Bound the node and branch on it. Returns the child to dive into."""
        lp, (bound, path) = self.lp, node
        self._restrict(path)
        while True:
            if not lp.solve(stopped):
                return node
            if not lp.feasible:
                lp.follow_ray()
            bound = max(bound, self._safe_bound())
            if bound >= self.cutoff or not lp.feasible:
                return self._close(bound)
            if self.nodes % 25 == 24:
                lp.drop_slack_cuts()
            if not lp.separate():
                break
        values = lp.values
        for branch in path[-1:]:  # the arc's value before the branch is not kept: take a half
            self._history[:, int(branch >= 0), max(branch, ~branch)] += 2 * (bound - node[0]), 1
        fractional = np.flatnonzero(np.abs(values - np.rint(values)) > _INTEGRAL)
        if not len(fractional):
            self._accept(values > 0.5)
            return self._close(bound)
        arc = self._choose(fractional, values, stopped)
        heapq.heappush(self._open, (bound, (*path, ~arc)))
        return bound, (*path, arc)

    def _restrict(self, path: tuple[int, ...]) -> None:
        branches = np.array(path, np.int64)
        lower, upper = np.zeros_like(self._lower), np.ones_like(self._upper)
        lower[branches[branches >= 0]], upper[~branches[branches < 0]] = 1, 0
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self.lp.restrict(changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def _safe_bound(self) -> float:
        duals = self.lp.duals()
        prices = price_listed(duals, self.lp.tails, self.lp.heads, self.lp.lengths)
        terms = np.minimum(prices * self._lower, prices * self._upper)
        return float(duals.constant.item() + terms.sum() - ROUNDING * np.abs(terms).sum())

    def _accept(self, used: Array) -> None:
        lp = self.lp
        tour = _walk(lp.n, lp.tails[used], lp.heads[used], lp.graph.symmetric)
        if tour is not None and (total := float(lp.lengths[used].sum())) - self._step < self.cutoff:
            self.tour, self.cutoff = tour, total - self._step

    def _close(self, bound: float) -> Node | None:
        """If rounding leaves a closed node's bound short of the cutoff, the tree's stays short."""
        self._settled = min(self._settled, bound)
        return None

    def _choose(self, arcs: Array, values: Array, stopped: Callable[[], bool]) -> int:
        """Reliability branching: rank by past gains, and try the arcs that have too few."""
        lp, gains, tries = self.lp, self._history[0], self._history[1]
        base, change = lp.objective(), np.stack((values, 1 - values))
        room = max(self.cutoff - base, 1e-12)

        def scores(arcs: Array) -> Array:
            usual = (gains.sum(axis=1, keepdims=True) + 1e-3 * room) / (
                tries.sum(axis=1, keepdims=True) + 1
            )
            rates = np.where(
                tries[:, arcs] > 0, gains[:, arcs] / np.maximum(tries[:, arcs], 1), usual
            )
            return np.asarray((rates * change[:, arcs] + 1e-6 * room).prod(axis=0))

        best = arcs[np.argsort(-scores(arcs), kind="stable")[:_TRIED_CANDIDATES]]
        for arc in best[tries[0, best] < _RELIABLE * (lp.n <= _TRIAL_NODES)].tolist():
            for value in (0, 1):
                lp.restrict(np.array([arc]), np.array([value]), np.array([value]))
                lp.solve(stopped)
                gains[value, arc] += np.clip(lp.objective() - base, 0, room) / change[value, arc]
                tries[value, arc] += 1
            lp.restrict(np.array([arc]), np.zeros(1), np.ones(1))
        return int(best[scores(best).argmax()])


def _walk(n: int, tails: Array, heads: Array, symmetric: bool) -> Array | None:
    """The tour that these arcs form, if they form one."""
    onward: list[list[int]] = [[] for _ in range(n)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        onward[tail].append(head)
        onward[head] += [tail] * symmetric
    tour = {0: None}
    node = 0
    while choices := [other for other in onward[node] if other not in tour]:
        tour[node := choices[0]] = None
    return np.array(list(tour), np.int32) if len(tour) == len(tails) == n else None
