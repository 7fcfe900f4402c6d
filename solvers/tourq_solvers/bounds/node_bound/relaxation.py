"""Rounds of steps, cuts and pricing raise the bound of the relaxation."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import sparse

from tourq_solvers.base.arrays import ROUNDING_MARGIN, Array
from tourq_solvers.base.stopping import ShouldStop
from tourq_solvers.bounds.node_bound import first_order, pricing, separation
from tourq_solvers.bounds.node_bound.first_order import LinearProgram
from tourq_solvers.bounds.node_bound.network import Network
from tourq_solvers.kernels.costs import arc_costs
from tourq_solvers.prepare.penalty_table import FIRST_LEG

_STEPS_PER_ROUND = 70
_DUAL_SCALE_IN_ARCS = 1.0
"""Duals move this many typical arcs for each unit that a value moves."""
_HEADS_PRICED = 5
_MAX_PRICE_IN_ARCS = 0.15
"""An arc is a column while its price is below this many typical arcs."""
_FIRST_BALL = 30
_BALL_GROWTH_PER_ROUND = 1.1
_MAX_NODES_IN_ALL_BALLS = 400_000
_MIN_VISITS_IN_SUPPORT = 2e-3
_MIN_SLACK_TO_DROP = 0.01

# These rates are fits to one core of the benchmark machine. They only size budgets.
_SECONDS_PER_STEP = 1e-4
_SECONDS_PER_ENTRY = 3.5e-9
_SECONDS_PER_PRICED_ARC = 4e-9
_SECONDS_PER_REACHED_NODE = 4e-8

_STORED = ("tails", "heads", "values", "visits", "of_ports", "of_clusters", "of_cuts", "anchors")


class Relaxation:
    """This is the linear program on some arcs and cuts, with a rough solution and its duals."""

    def __init__(self, network: Network, tour: Array) -> None:
        """Begin at a tour, whose arcs always stay, so that the program is never infeasible."""
        self._network = network
        n = len(network.cluster)
        self._members = _rows_of(network.starts, network.nodes, n)
        self._tour = tour
        self.tails, self.heads = self._oriented(tour, np.roll(tour, -1))
        self._typical_arc = _typical_length(network, tour)
        self.values = np.ones(len(tour))
        self.visits = np.bincount(tour, minlength=n).astype(float)
        self.of_ports = np.zeros(n + network.head_offset)
        self.of_clusters = np.zeros(len(tour))
        # The cut that lets a fixed leg be taken only once begins with all that it earns.
        tails, heads = _fixed_legs(network)
        self.of_cuts = np.maximum(-arc_costs(network.costs, tails, heads), 0.0)
        self.sets = _rows_of(np.arange(len(tails) + 1), tails, n)
        self.anchors = network.cluster[heads]
        """Each cut has a row of `sets`, and this cluster."""
        self.rounds = 0
        self.seconds = 0.0
        """This estimates the work done."""

    def arrays(self) -> dict[str, Array]:
        own = {"tour": self._tour, "rounds": np.array(self.rounds)}
        own |= {"set_starts": self.sets.indptr, "set_nodes": self.sets.indices}
        return own | {name: getattr(self, name) for name in _STORED}

    @classmethod
    def restored(cls, network: Network, arrays: Mapping[str, Array]) -> Self:
        relaxation = cls(network, arrays["tour"])
        vars(relaxation).update({name: arrays[name] for name in _STORED})
        relaxation.sets = _rows_of(arrays["set_starts"], arrays["set_nodes"], len(network.cluster))
        relaxation.rounds = arrays["rounds"].item()
        return relaxation

    def raise_bound(self, budget: float, should_stop: ShouldStop) -> float:
        """Work until `seconds` reaches the budget, and return the best bound that was priced."""
        bound = self._price() if self.rounds == 0 else -math.inf
        pricing_seconds = _SECONDS_PER_PRICED_ARC * len(self._network.nodes) ** 2
        last_priced = self.seconds
        while not should_stop():
            self._solve()
            self.rounds += 1
            is_last = self.seconds >= budget
            if is_last or self.seconds - last_priced >= 2 * pricing_seconds:
                bound = max(bound, self._price())
                last_priced = self.seconds
            self._add_cuts()
            if is_last:
                break
        return bound

    def _solve(self) -> None:
        """Take a round of steps, and drop the cuts that are slack."""
        program = self._program()
        values, duals = first_order.approach(
            program,
            np.concatenate((self.values, self.visits)),
            np.concatenate((self.of_ports, self.of_clusters, self.of_cuts)),
            _STEPS_PER_ROUND,
            _DUAL_SCALE_IN_ARCS * self._typical_arc,
        )
        entries = program.matrix.nnz + 4 * sum(program.matrix.shape)
        self.seconds += _STEPS_PER_ROUND * (_SECONDS_PER_STEP + _SECONDS_PER_ENTRY * entries)
        self.values, self.visits = np.split(values, [len(self.values)])
        self.of_ports, self.of_clusters, of_cuts = np.split(
            duals, [len(self.of_ports), program.equations]
        )
        slacks = (program.matrix @ values)[program.equations :]
        kept = np.flatnonzero((of_cuts > 0) | (slacks < _MIN_SLACK_TO_DROP))
        self.of_cuts = of_cuts[kept]
        self.sets = self.sets[kept]
        self.anchors = self.anchors[kept]

    def _program(self) -> LinearProgram:
        network = self._network
        n = len(network.cluster)
        ports = len(self.of_ports)
        at_ports = self._incidence(network.head_offset, ports)
        degrees = _rows_of(np.arange(ports + 1), np.arange(ports) % n, n) * (2 * n / ports)
        matrix = sparse.block_array(
            [[at_ports, -degrees], [None, self._members], [-self._arcs_inside(), self.sets]],
            format="csr",
        )
        equations = ports + len(self.of_clusters)
        demands = np.zeros(matrix.shape[0])
        demands[ports:equations] = 1
        lengths = arc_costs(network.costs, self.tails, self.heads)
        # Pricing knows no ceilings, so a fixed leg must be held back by its cut alone.
        is_fixed = (lengths < -network.costs.ordinary) & (network.costs.penalties.bonus > 0)
        return LinearProgram(
            costs=np.append(lengths, network.visit_costs),
            ceilings=np.append(np.where(is_fixed, np.inf, 1.0), self._members.sum(axis=0)),
            matrix=matrix,
            demands=demands,
            equations=equations,
        )

    def _incidence(self, head_offset: int, rows: int) -> Any:
        ends = np.column_stack((self.tails, self.heads + head_offset)).ravel()
        return _rows_of(np.arange(0, len(ends) + 1, 2), ends, rows).T

    def _surrounded(self) -> Any:
        """Return each cut's set together with its cluster."""
        return self.sets + self._members[self.anchors]

    def _arcs_inside(self) -> Any:
        ends_inside = self._surrounded() @ self._incidence(0, len(self.visits))
        ends_inside.data -= 1
        ends_inside.eliminate_zeros()
        return ends_inside

    def _column_prices(self) -> Array:
        network = self._network
        shifts = self.of_ports[self.tails] + self.of_ports[self.heads + network.head_offset]
        lengths = arc_costs(network.costs, self.tails, self.heads)
        return np.asarray(lengths - shifts + self.of_cuts @ self._arcs_inside())

    def _price(self) -> float:
        """Renew the columns, and return the bound that the duals prove.

        A route takes one node of each cluster and one arc out of that, and no cut's dual gains it
        anything. So it costs at least the sum of each cluster's best node and arc, by their prices.
        """
        network = self._network
        n = len(network.cluster)
        binding = np.flatnonzero(self.of_cuts > 0)
        by_cut = self._surrounded()[binding]
        by_node = by_cut.tocsc()
        lists = (by_cut.indptr, by_cut.indices, by_node.indptr, by_node.indices)
        duals = pricing.Duals(
            self.of_ports, self.of_cuts[binding], *(each.astype(np.int32) for each in lists)
        )
        heads, prices = pricing.cheapest_heads(network, duals, _HEADS_PRICED)
        self.seconds += _SECONDS_PER_PRICED_ARC * len(network.nodes) ** 2

        of_ends = self.of_ports[:n] + self.of_ports[network.head_offset :]
        totals = network.visit_costs + of_ends - self.of_cuts @ self.sets + prices[:, 0]
        bound = math.fsum(np.minimum.reduceat(totals[network.nodes], network.starts[:-1]))
        largest_term = network.costs.missing / len(self._tour) + np.abs(self.of_ports).max()
        largest_term += (self.of_cuts @ self._surrounded()).max()
        terms_per_stop = 8 + np.diff(by_node.indptr).max()
        self._renew_columns(heads, prices)
        return float(bound - ROUNDING_MARGIN * len(self._tour) * terms_per_stop * largest_term)

    def _renew_columns(self, heads: Array, prices: Array) -> None:
        n = len(self.visits)
        max_price = _MAX_PRICE_IN_ARCS * self._typical_arc if self.rounds > 0 else np.inf
        is_kept = (self.values > 0) | (self._column_prices() < max_price)
        new_tails, ranks = np.nonzero(prices < max_price)
        new_tails, new_heads = self._oriented(
            np.append(new_tails, self._tour),
            np.append(heads[new_tails, ranks], np.roll(self._tour, -1)),
        )
        tails = np.append(self.tails[is_kept], new_tails)
        heads = np.append(self.heads[is_kept], new_heads)
        _, distinct = np.unique(tails.astype(np.int64) * n + heads, return_index=True)
        self.values = np.append(self.values[is_kept], np.zeros(len(new_tails)))[distinct]
        self.tails = tails[distinct]
        self.heads = heads[distinct]

    def _oriented(self, tails: Array, heads: Array) -> tuple[Array, Array]:
        if self._network.head_offset == 0:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails.astype(np.int32), heads.astype(np.int32)

    def _add_cuts(self) -> None:
        network = self._network
        clusters = len(self.of_clusters)
        ball = _FIRST_BALL * _BALL_GROWTH_PER_ROUND ** min(self.rounds, 100)
        ball = int(min(ball, _MAX_NODES_IN_ALL_BALLS / clusters))
        outsider = int(np.random.default_rng(self.rounds).integers(clusters))
        support = separation.support_of(self.tails, self.heads, self.values, self.visits)
        found, reached = separation.violated_sets(network, support, outsider, ball)
        self.seconds += _SECONDS_PER_REACHED_NODE * reached

        sets = _rows_of(found.starts, found.nodes, len(self.visits)) @ self._followers()
        cluster_of_entry = network.cluster[sets.indices]
        anchor_of_entry = np.repeat(found.clusters, np.diff(sets.indptr))
        sets.data[:] = (cluster_of_entry != anchor_of_entry) & (cluster_of_entry != outsider)
        sets.eliminate_zeros()
        self.sets = sparse.vstack((self.sets, sets), format="csr")
        self.anchors = np.append(self.anchors, found.clusters)
        self.of_cuts = np.append(self.of_cuts, np.zeros(len(found.clusters)))
        self._merge_equal_cuts()

    def _followers(self) -> Any:
        """Let each unvisited node follow the visited one to which it has its best arc.

        A cut on visited nodes alone would only move the solution to their neighbours.
        """
        n = len(self.visits)
        is_visited = self.visits > _MIN_VISITS_IN_SUPPORT
        ends = np.column_stack((self.tails, self.heads))[np.argsort(-self._column_prices())]
        near, far = ends.ravel(), ends[:, ::-1].ravel()
        can_follow = ~is_visited[near] & is_visited[far]
        leader = np.arange(n)
        leader[near[can_follow]] = far[can_follow]  # The last of a node's arcs is its best.
        followers = sparse.csr_array((np.ones(n), (leader, np.arange(n))), shape=(n, n))
        return followers + sparse.diags_array((leader != np.arange(n)).astype(float))

    def _merge_equal_cuts(self) -> None:
        codes = self._surrounded() @ np.random.default_rng(0).integers(0, 2**36, len(self.visits))
        _, first = np.unique(np.column_stack((codes, self.anchors)), axis=0, return_index=True)
        self.sets = self.sets[first]
        self.anchors = self.anchors[first]
        self.of_cuts = self.of_cuts[first]


def _typical_length(network: Network, tour: Array) -> float:
    """Leave out the arcs with a penalty, which would swamp the others."""
    lengths = arc_costs(network.costs, tour, np.roll(tour, -1))
    if len(network.costs.penalties.table) > 0:
        lengths = lengths[np.abs(lengths) < network.costs.ordinary]
    if len(lengths) == 0:
        return 1.0
    return float(np.abs(lengths - min(lengths.min(), 0)).mean()) or 1.0


def _fixed_legs(network: Network) -> tuple[Array, Array]:
    """Return the ends of the legs that earn a bonus. The cut on one needs a third cluster."""
    heads = network.costs.penalties.table[:, FIRST_LEG]
    tails = np.flatnonzero((heads >= 0) & (len(network.starts) - 1 > 2))
    return tails.astype(np.int32), heads[tails]


def _rows_of(starts: Array, columns: Array, width: int) -> Any:
    """Return the sparse matrix with ones in these columns of each row."""
    return sparse.csr_array(
        (np.ones(len(columns)), columns, starts), shape=(len(starts) - 1, width)
    )
