"""The relaxation, whose bound rises in rounds of first-order steps, separation and pricing."""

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
"""The `dual_scale` of the first-order method, in units of a typical arc's cost."""
_HEADS_PRICED = 5
_MAX_PRICE_IN_ARCS = 0.15
"""An arc stays a column while its price is below this share of a typical arc's cost."""
_FIRST_BALL = 30
"""At first, separation searches this many nodes around each cluster."""
_BALL_GROWTH_PER_ROUND = 1.1
_MAX_NODES_IN_ALL_BALLS = 400_000
_MIN_VISITS_IN_SUPPORT = 2e-3
_MIN_SLACK_TO_DROP = 0.01

# Fitted to one core of the benchmark machine. They only measure work against a budget.
_SECONDS_PER_STEP = 1e-4
_SECONDS_PER_ENTRY = 3.5e-9
_SECONDS_PER_PRICED_ARC = 4e-9
_SECONDS_PER_REACHED_NODE = 4e-8

_STORED = ("tails", "heads", "values", "visits", "of_ports", "of_clusters", "of_cuts", "anchors")


class Relaxation:
    """The linear program on some arcs and cuts, with a rough solution and its duals.

    `values` holds x for each arc, and `visits` holds y for each node. The `of_` arrays hold the
    duals. Cut i has row i of `sets` as its set T, and anchors[i] as its cluster C.
    """

    def __init__(self, network: Network, tour: Array) -> None:
        """Begin with a tour. Its arcs are never dropped, so the program is always feasible."""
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
        # A cut limits each fixed leg to one use. Its dual begins by cancelling the leg's bonus.
        tails, heads = _fixed_legs(network)
        self.of_cuts = np.maximum(-arc_costs(network.costs, tails, heads), 0.0)
        self.sets = _rows_of(np.arange(len(tails) + 1), tails, n)
        self.anchors = network.cluster[heads]
        self.rounds = 0
        self.seconds = 0.0
        """The work done, in estimated seconds."""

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
        """Work until `seconds` reaches the budget, and return the best bound from pricing."""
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
        """Run one round of first-order steps, and drop the cuts that are slack."""
        program = self._program()
        values, duals = first_order.iterate(
            program,
            np.concatenate((self.values, self.visits)),
            np.concatenate((self.of_ports, self.of_clusters, self.of_cuts)),
            _STEPS_PER_ROUND,
            _DUAL_SCALE_IN_ARCS * self._typical_arc,
        )
        entries = program.matrix.nnz + 4 * sum(program.matrix.shape)
        self.seconds += _STEPS_PER_ROUND * (_SECONDS_PER_STEP + _SECONDS_PER_ENTRY * entries)
        self.values, self.visits = np.split(values, [len(self.values)])
        boundaries = [len(self.of_ports), program.num_equalities]
        self.of_ports, self.of_clusters, of_cuts = np.split(duals, boundaries)
        slacks = (program.matrix @ values)[program.num_equalities :]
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
        num_equalities = ports + len(self.of_clusters)
        demands = np.zeros(matrix.shape[0])
        demands[ports:num_equalities] = 1
        lengths = arc_costs(network.costs, self.tails, self.heads)
        # Pricing has no duals for upper bounds, so only a fixed leg's cut may limit its use.
        is_fixed = (lengths < -network.costs.ordinary) & (network.costs.penalties.bonus > 0)
        return LinearProgram(
            costs=np.append(lengths, network.visit_costs),
            upper_bounds=np.append(np.where(is_fixed, np.inf, 1.0), self._members.sum(axis=0)),
            matrix=matrix,
            demands=demands,
            num_equalities=num_equalities,
        )

    def _incidence(self, head_offset: int, rows: int) -> Any:
        ends = np.column_stack((self.tails, self.heads + head_offset)).ravel()
        return _rows_of(np.arange(0, len(ends) + 1, 2), ends, rows).T

    def _cut_nodes(self) -> Any:
        """Return a sparse row for each cut that marks the nodes of both T and C."""
        return self.sets + self._members[self.anchors]

    def _arcs_inside(self) -> Any:
        ends_inside = self._cut_nodes() @ self._incidence(0, len(self.visits))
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

        A route satisfies every cut, so its Lagrangian cost is at most its true cost. It takes one
        node of each cluster and one arc out of that node, so the cheapest such pairs add up to a
        bound.
        """
        network = self._network
        n = len(network.cluster)
        binding = np.flatnonzero(self.of_cuts > 0)
        by_cut = self._cut_nodes()[binding]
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
        largest_term += (self.of_cuts @ self._cut_nodes()).max()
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
        excluded = int(np.random.default_rng(self.rounds).integers(clusters))
        support = separation.support_of(self.tails, self.heads, self.values, self.visits)
        found, reached = separation.violated_sets(network, support, excluded, ball)
        self.seconds += _SECONDS_PER_REACHED_NODE * reached

        sets = _rows_of(found.starts, found.nodes, len(self.visits)) @ self._attachments()
        cluster_of_entry = network.cluster[sets.indices]
        anchor_of_entry = np.repeat(found.clusters, np.diff(sets.indptr))
        sets.data[:] = (cluster_of_entry != anchor_of_entry) & (cluster_of_entry != excluded)
        sets.eliminate_zeros()
        self.sets = sparse.vstack((self.sets, sets), format="csr")
        self.anchors = np.append(self.anchors, found.clusters)
        self.of_cuts = np.append(self.of_cuts, np.zeros(len(found.clusters)))
        self._merge_equal_cuts()

    def _attachments(self) -> Any:
        """Return a matrix that adds to a set each unvisited node whose best arc leads into the set.

        Only arcs to visited nodes count. A cut on visited nodes alone would merely shift the
        solution to their unvisited neighbours.
        """
        n = len(self.visits)
        is_visited = self.visits > _MIN_VISITS_IN_SUPPORT
        ends = np.column_stack((self.tails, self.heads))[np.argsort(-self._column_prices())]
        near, far = ends.ravel(), ends[:, ::-1].ravel()
        can_attach = ~is_visited[near] & is_visited[far]
        host = np.arange(n)
        host[near[can_attach]] = far[can_attach]  # The cheapest arc is written last.
        attached = sparse.csr_array((np.ones(n), (host, np.arange(n))), shape=(n, n))
        return attached + sparse.diags_array((host != np.arange(n)).astype(float))

    def _merge_equal_cuts(self) -> None:
        codes = self._cut_nodes() @ np.random.default_rng(0).integers(0, 2**36, len(self.visits))
        _, first = np.unique(np.column_stack((codes, self.anchors)), axis=0, return_index=True)
        self.sets = self.sets[first]
        self.anchors = self.anchors[first]
        self.of_cuts = self.of_cuts[first]


def _typical_length(network: Network, tour: Array) -> float:
    """Return the mean cost of the tour's arcs, without penalised ones, which would dominate it."""
    lengths = arc_costs(network.costs, tour, np.roll(tour, -1))
    if len(network.costs.penalties.table) > 0:
        lengths = lengths[np.abs(lengths) < network.costs.ordinary]
    if len(lengths) == 0:
        return 1.0
    return float(np.abs(lengths - min(lengths.min(), 0)).mean()) or 1.0


def _fixed_legs(network: Network) -> tuple[Array, Array]:
    """Return the fixed legs' ends. A cut needs three clusters; with fewer, return none."""
    heads = network.costs.penalties.table[:, FIRST_LEG]
    tails = np.flatnonzero((heads >= 0) & (len(network.starts) - 1 > 2))
    return tails.astype(np.int32), heads[tails]


def _rows_of(starts: Array, columns: Array, width: int) -> Any:
    """Return the sparse matrix with ones in these columns of each row."""
    shape = (len(starts) - 1, width)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
