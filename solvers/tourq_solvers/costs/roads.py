"""Road networks, on which a route goes from stop to stop by shortest paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from tourq_solvers.base.arrays import (
    MAX_MAGNITUDE,
    MAX_NODES,
    Array,
    MatrixBuilder,
    as_floats,
    check_size,
    is_frame,
    numeric,
    row_blocks,
)
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label, Labels, as_label, entries_of, listed

MAX_MATRIX_ARCS = 10**7
"""Shortest paths from every stop over more arcs than this would take several minutes."""

_MIN_STEPS_FOR_KERNEL = 10**8
_DISTANCES_PER_BATCH = 4_000_000
_LIMIT_MARGIN = 1 + 1e-9


@dataclass(frozen=True)
class Roads:
    """A directed network of junctions. The first junctions are the problem's nodes, or stops."""

    starts: Array
    heads: Array
    lengths: Array
    """Both of shape (arcs,). The arcs that leave junction j run from starts[j] to starts[j + 1]."""
    other_labels: list[Label]
    """The labels of the junctions that are not stops."""

    @classmethod
    def of_list(cls, arcs: Any, stops: Iterable[Any] | None) -> tuple[Self, Labels]:
        """Take rows of (from, to, cost). Return the network, and the labels of its stops."""
        numbers: dict[Label, int] = {}
        ends = []
        lengths = []
        for arc in listed(arcs.itertuples(index=False) if is_frame(arcs) else arcs, "roads"):
            row = entries_of(arc)
            if len(row) != 3:
                raise InputError(f"roads must be rows (from, to, cost), not {arc!r}")
            ends.append([numbers.setdefault(as_label(end), len(numbers)) for end in row[:2]])
            lengths.append(row[2])
        costs = numeric(lengths, "the costs of roads")
        return cls.of_arcs(list(numbers), np.array(ends, int).reshape(-1, 2), costs, stops)

    @classmethod
    def of_matrix(
        cls, matrix: Array, labels: Labels, stops: Iterable[Any] | None = None
    ) -> tuple[Self, Labels]:
        ends = []
        num_arcs = 0
        for rows in row_blocks(len(matrix)):
            ends.append(np.argwhere(as_floats(matrix[rows]) < np.inf) + np.array([rows.start, 0]))
            num_arcs += len(ends[-1])
            if num_arcs > MAX_MATRIX_ARCS + len(matrix):
                raise InputError(f"revisiting is limited to a matrix with {MAX_MATRIX_ARCS:,} arcs")
        pairs = np.concatenate(ends)
        return cls.of_arcs(labels, pairs, matrix[pairs[:, 0], pairs[:, 1]], stops)

    @classmethod
    def of_arcs(
        cls, labels: Sequence[Label], ends: Array, lengths: Array, stops: Iterable[Any] | None
    ) -> tuple[Self, Labels]:
        """Take junction numbers of shape (arcs, 2). Of parallel arcs, only the shortest is kept."""
        if len(labels) > MAX_NODES:
            raise InputError(f"{len(labels):,} junctions is past the limit of {MAX_NODES:,}")
        junctions = Labels(labels, "junction")
        is_usable = (lengths >= 0) & ((lengths <= MAX_MAGNITUDE) | (lengths == np.inf))
        if not is_usable.all():
            tail, head = junctions.at(ends[is_usable.argmin()])
            raise InputError(
                f"the arc from {tail} to {head} costs {lengths[is_usable.argmin()]:g}, but "
                "shortest paths need costs from 0 to 1e15"
            )
        chosen = np.arange(len(junctions))
        if stops is not None:
            stops = listed(stops, "stops")
            chosen = np.array([junctions.position(stop, "stops") for stop in stops])
        check_size(len(chosen), matrix=True)
        stop_labels = Labels(junctions.at(chosen), "node")
        others = np.setdiff1d(np.arange(len(junctions)), chosen)
        tails, heads = np.argsort(np.concatenate((chosen, others)))[ends].T

        by_arc = np.lexsort((lengths, heads, tails))
        is_first = np.diff(tails[by_arc] * len(junctions) + heads[by_arc], prepend=-1) != 0
        kept = by_arc[is_first & (tails != heads)[by_arc] & (lengths[by_arc] < np.inf)]
        starts = np.searchsorted(tails[kept], np.arange(len(junctions) + 1))
        roads = cls(
            starts.astype(np.int32),
            heads[kept].astype(np.int32),
            lengths[kept].astype(np.float64),
            junctions.at(others),
        )
        return roads, stop_labels

    @property
    def num_stops(self) -> int:
        return len(self.starts) - 1 - len(self.other_labels)

    def arcs(self, labels: Labels) -> list[tuple[Label, Label, float]]:
        """List the arcs as `of_list` takes them. Each stop has a loop, so that none is left out."""
        names = [*labels, *self.other_labels]
        tails = np.repeat(np.arange(len(names)), np.diff(self.starts))
        rows = zip(tails.tolist(), self.heads.tolist(), self.lengths.tolist(), strict=True)
        loops = [(label, label, 0.0) for label in labels]
        return loops + [(names[tail], names[head], length) for tail, head, length in rows]

    def distances(self) -> Array:
        """Return the lengths of the shortest paths, as a model matrix of shape (stops, stops)."""
        builder = MatrixBuilder(self.num_stops)
        for stop, row in enumerate(self._rows_of_distances()):
            builder.put(stop, row)
        matrix = builder.finish()
        if self._is_symmetric():  # Sums in the two directions round differently.
            for rows in row_blocks(len(matrix)):
                matrix[rows] = np.minimum(matrix[rows], matrix[:, rows].T)
        return matrix

    def passed(self, tails: Array, heads: Array, distances: Array) -> list[list[int]]:
        """Return the junctions that each move passes. Its known distance limits the search."""
        from scipy.sparse.csgraph import dijkstra

        moves = list(zip(tails.tolist(), heads.tolist(), strict=True))
        known = self._known_paths
        unknown = np.array([i for i, move in enumerate(moves) if move not in known], int)
        for batch in self._batches(unknown[np.argsort(distances[unknown], kind="stable")]):
            limit = _LIMIT_MARGIN * distances[batch].max()
            _, trees = dijkstra(
                self._graph, indices=tails[batch], limit=limit, return_predecessors=True
            )
            for index, tree in zip(batch.tolist(), trees, strict=True):
                known[moves[index]] = _between(tree, *moves[index])
        return [known[move] for move in moves]

    def _is_symmetric(self) -> bool:
        """Compare the arrays, since SciPy's comparison takes a road of length 0 for no road."""
        backward = self._graph.T.tocsr()
        backward.sort_indices()
        return (
            np.array_equal(backward.indptr, self.starts)
            and np.array_equal(backward.indices, self.heads)
            and np.array_equal(backward.data, self.lengths)
        )

    def _rows_of_distances(self) -> Iterator[Array]:
        """Yield each stop's distances. Compiling the kernel pays only for a large network."""
        # Both imports are slow, so each waits until it is needed.
        if self.num_stops * len(self.heads) >= _MIN_STEPS_FOR_KERNEL:
            from tourq_solvers.costs.shortest_paths import from_each_stop

            yield from from_each_stop(self.starts, self.heads, self.lengths, self.num_stops)
            return
        from scipy.sparse.csgraph import dijkstra

        for sources in self._batches(np.arange(self.num_stops)):
            yield from dijkstra(self._graph, indices=sources)[:, : self.num_stops]

    def _batches(self, sources: Array) -> list[Array]:
        size = max(1, _DISTANCES_PER_BATCH // len(self.starts))
        return [sources[low : low + size] for low in range(0, len(sources), size)]

    @cached_property
    def _graph(self) -> Any:
        from scipy.sparse import csr_array

        size = len(self.starts) - 1
        return csr_array((self.lengths, self.heads, self.starts), shape=(size, size))

    @cached_property
    def _known_paths(self) -> dict[tuple[int, int], list[int]]:
        """A better route shares most of its moves with the one before, so their paths are kept."""
        return {}


def _between(predecessors: Array, tail: int, head: int) -> list[int]:
    path = [head]
    while path[-1] != tail:
        path.append(int(predecessors[path[-1]]))
    return path[-2:0:-1]
