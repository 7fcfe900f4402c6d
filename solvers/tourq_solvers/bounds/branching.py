"""Branch and cut searches the arcs that survive reduced-cost fixing."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tourq_solvers.arrays import Array
from tourq_solvers.bounds.pricing import price_listed
from tourq_solvers.bounds.relaxation import Relaxation
from tourq_solvers.plain.cycle import ROUNDING_MARGIN
from tourq_solvers.plain.graph import Graph
from tourq_solvers.stopping import ShouldStop

_INTEGRALITY_TOLERANCE = 1e-6
_NODES_BETWEEN_DROPPING_CUTS = 25
_BRANCHING_CANDIDATES = 6
_RELIABLE_OBSERVATIONS = 2
"""A candidate arc is tried in both directions until it has this many observed gains."""
_MAX_STRONG_BRANCHING_NODES = 500
"""In a larger model, trying an arc costs more than the better choice saves."""
_PRIOR_GAIN_SHARE = 1e-3
"""Before any gain is observed, a branch is expected to close this share of the gap."""
_MIN_GAIN_SHARE = 1e-6
"""Each direction scores at least this share of the gap, so a zero does not hide the other."""


class Node(NamedTuple):
    """A node of the tree is a set of tours. Nodes sort by their bounds."""

    bound: float
    branches: tuple[int, ...]
    """A branch is c if the tours use arc c, and ~c, which is negative, if they do not."""


class Tree:
    """This best-first search dives, and can be saved between any two nodes.

    Costs are reduced ones. A node is dropped once its bound reaches `cutoff`: only tours below that
    are of interest. `step` is how much a better tour must save.
    """

    def __init__(
        self, graph: Graph, saved: Mapping[str, Array], cutoff: float, step: float
    ) -> None:
        self.lp = Relaxation(graph, saved)
        self.cutoff = cutoff
        self.tour: Array | None = None
        """This is the best tour that has been found since the tree was loaded."""
        self.nodes = 0
        """This counts the nodes that have been expanded since the tree was loaded."""
        self._step = step
        num_arcs = len(self.lp.tails)
        self._lower = np.zeros(num_arcs)
        self._upper = np.ones(num_arcs)
        # History holds the sum and the number of the bound's gains for a unit of change in an arc.
        # Each is indexed by the value that the arc was fixed at, and by the arc.
        self._history = saved.get("history", np.zeros((2, 2, num_arcs)))
        self._gain_sums, self._gain_counts = self._history
        self._lowest_closed_bound = float(saved["settled"][0]) if "settled" in saved else np.inf
        paths = np.split(saved["branches"], saved["ends"][:-1])
        self._open = [
            Node(bound, tuple(path.tolist()))
            for bound, path in zip(saved["bounds"].tolist(), paths, strict=False)
        ]

    @staticmethod
    def root(bound: float) -> dict[str, Array]:
        """Return the saved form of a tree that has only its root, without the relaxation."""
        return {
            "bounds": np.array([bound]),
            "branches": np.empty(0, np.int32),
            "ends": np.zeros(1, np.int64),
        }

    def saved(self) -> dict[str, Array]:
        """Return what the constructor needs to carry on from here."""
        branches = [branch for node in self._open for branch in node.branches]
        return self.lp.saved() | {
            "bounds": np.array([node.bound for node in self._open]),
            "branches": np.array(branches, np.int32),
            "ends": np.cumsum([len(node.branches) for node in self._open], dtype=np.int64),
            "history": self._history,
            "settled": np.array([self._lowest_closed_bound]),
        }

    @property
    def bound(self) -> float:
        """No tour on these arcs costs less."""
        lowest_open_bound = self._open[0].bound if self._open else np.inf
        return min(self.cutoff, self._lowest_closed_bound, lowest_open_bound)

    @property
    def exhausted(self) -> bool:
        """This says whether no open node can hold a tour below the cutoff."""
        return not self._open or self._open[0].bound >= self.cutoff

    def search(self, budget: float, should_stop: ShouldStop) -> None:
        """Expand nodes until none is left or the relaxation's work reaches `budget` seconds."""
        node: Node | None = None
        while self.lp.estimated_seconds < budget and not should_stop():
            if node is None:
                if self.exhausted:
                    break
                node = heapq.heappop(self._open)
            node = self._expand(node, should_stop)
            self.nodes += 1
        if node is not None:
            heapq.heappush(self._open, node)

    def _expand(self, node: Node, should_stop: ShouldStop) -> Node | None:
        """Bound the node and branch on it.

        Return the child to dive into, None if the node is closed, or the node itself if stopped.
        """
        lp = self.lp
        bound = node.bound
        self._restrict(node.branches)
        while True:
            if not lp.solve(should_stop):
                return node
            if not lp.feasible:
                lp.follow_ray()
            bound = max(bound, self._safe_bound())
            if bound >= self.cutoff or not lp.feasible:
                self._close(bound)
                return None
            if (self.nodes + 1) % _NODES_BETWEEN_DROPPING_CUTS == 0:
                lp.drop_slack_cuts()
            if lp.separate() == 0:
                break
        if node.branches:
            self._record_branch(node.branches[-1], bound - node.bound)
        values = lp.values
        fractional = np.flatnonzero(np.abs(values - np.rint(values)) > _INTEGRALITY_TOLERANCE)
        if len(fractional) == 0:
            self._keep_if_better_tour(values > 0.5)
            self._close(bound)
            return None
        arc = self._choose_arc(fractional, values, should_stop)
        heapq.heappush(self._open, Node(bound, (*node.branches, ~arc)))
        return Node(bound, (*node.branches, arc))

    def _restrict(self, path: tuple[int, ...]) -> None:
        """Fix the arcs of these branches in the relaxation, and free all others."""
        branches = np.array(path, np.int64)
        lower = np.zeros_like(self._lower)
        upper = np.ones_like(self._upper)
        lower[branches[branches >= 0]] = 1
        upper[~branches[branches < 0]] = 0
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self.lp.restrict(changed, lower[changed], upper[changed])
        self._lower = lower
        self._upper = upper

    def _safe_bound(self) -> float:
        """Return the bound that the last duals prove under the present restrictions."""
        duals = self.lp.duals()
        prices = price_listed(duals, self.lp.tails, self.lp.heads, self.lp.lengths)
        terms = np.minimum(prices * self._lower, prices * self._upper)
        return float(duals.constant.item() + terms.sum() - ROUNDING_MARGIN * np.abs(terms).sum())

    def _keep_if_better_tour(self, used: Array) -> None:
        lp = self.lp
        tour = _tour_of_arcs(lp.n, lp.tails[used], lp.heads[used], lp.graph.symmetric)
        cutoff = float(lp.lengths[used].sum()) - self._step
        if tour is not None and cutoff < self.cutoff:
            self.tour = tour
            self.cutoff = cutoff

    def _close(self, bound: float) -> None:
        """If rounding leaves a closed node's bound short of the cutoff, the tree's stays short."""
        self._lowest_closed_bound = min(self._lowest_closed_bound, bound)

    def _record_branch(self, branch: int, gain: float) -> None:
        """Record what a branch gained. The arc's earlier value is not kept, so take it as ½."""
        if branch >= 0:
            self._record_gain(branch, 1, gain / 0.5)
        else:
            self._record_gain(~branch, 0, gain / 0.5)

    def _record_gain(self, arc: int, value: int, gain_per_unit: float) -> None:
        self._gain_sums[value, arc] += gain_per_unit
        self._gain_counts[value, arc] += 1

    def _choose_arc(self, arcs: Array, values: Array, should_stop: ShouldStop) -> int:
        """Choose by reliability branching: rank by past gains, and try the arcs that have few."""
        lp = self.lp
        objective = lp.objective()
        gap = max(self.cutoff - objective, 1e-12)
        changes = np.stack((values, 1 - values))
        ranking = np.argsort(-self._scores(arcs, changes, gap), kind="stable")
        candidates = arcs[ranking[:_BRANCHING_CANDIDATES]]
        if lp.n <= _MAX_STRONG_BRANCHING_NODES:
            unreliable = candidates[self._gain_counts[0, candidates] < _RELIABLE_OBSERVATIONS]
            for arc in unreliable.tolist():
                for value in (0, 1):
                    lp.restrict(np.array([arc]), np.array([value]), np.array([value]))
                    lp.solve(should_stop)
                    gain = np.clip(lp.objective() - objective, 0, gap)
                    self._record_gain(arc, value, gain / changes[value, arc])
                lp.restrict(np.array([arc]), np.zeros(1), np.ones(1))
        return int(candidates[self._scores(candidates, changes, gap).argmax()])

    def _scores(self, arcs: Array, changes: Array, gap: float) -> Array:
        """Return, for each arc, the product of the gains expected from its two branches."""
        total_gain = self._gain_sums.sum(axis=1, keepdims=True) + _PRIOR_GAIN_SHARE * gap
        mean_rate = total_gain / (self._gain_counts.sum(axis=1, keepdims=True) + 1)
        counts = self._gain_counts[:, arcs]
        rates = np.where(counts > 0, self._gain_sums[:, arcs] / np.maximum(counts, 1), mean_rate)
        return np.asarray((rates * changes[:, arcs] + _MIN_GAIN_SHARE * gap).prod(axis=0))


def _tour_of_arcs(n: int, tails: Array, heads: Array, symmetric: bool) -> Array | None:
    """Return the tour that these arcs form, or None if they form none."""
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        neighbours[tail].append(head)
        if symmetric:
            neighbours[head].append(tail)
    tour = [0]
    visited = {0}
    while unvisited := [node for node in neighbours[tour[-1]] if node not in visited]:
        tour.append(unvisited[0])
        visited.add(unvisited[0])
    return np.array(tour, np.int32) if len(tour) == len(tails) == n else None
