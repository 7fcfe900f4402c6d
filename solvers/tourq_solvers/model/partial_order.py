"""Partial orders on clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option

MAX_CLUSTERS = 100_000
"""The masks of a loose order take memory that grows with the square of this."""


@dataclass(frozen=True)
class PartialOrder:
    """An acyclic relation on clusters, in the forms that the solvers need."""

    sequence: list[int]
    """The topological order that is nearest to the input order."""
    pairs: Array
    """The transitive reduction, as rows (before, after). Shape (pairs, 2)."""
    later: list[int]
    """Bit b of later[i] is set if place i + b of `sequence` must come after place i.

    Places past the end count as later, which makes these small negative numbers for a banded order.
    """
    earliest: Array
    latest: Array
    """The first and the last position that each cluster can take in a route. Shape (clusters,)."""

    @classmethod
    def of(cls, pairs: Array, labels: Sequence[Label]) -> "PartialOrder":
        count = len(labels)
        if count > MAX_CLUSTERS:
            raise InputError(
                f"{count:,} stops is past the limit of {MAX_CLUSTERS:,} for clusters, precedence "
                f"and the method dp; a plain tour that long can use {option('method', 'auto')}"
            )
        sequence = np.array(_topological_order(pairs, labels))
        place = np.argsort(sequence)
        later, reduced = _closure(count, place[pairs])
        earlier, _ = _closure(count, count - 1 - reduced[:, ::-1])
        # The clear bits of a mask are the cluster itself and those that it does not constrain.
        free_after = np.array([(~mask).bit_count() - 1 for mask in later])
        free_before = np.array([(~mask).bit_count() - 1 for mask in reversed(earlier)])
        earliest, latest = place - free_before[place], place + free_after[place]
        return cls(sequence.tolist(), sequence[reduced], later, earliest, latest)


def _topological_order(pairs: Array, labels: Sequence[Label]) -> list[int]:
    """Return the order that always takes the lowest cluster that is free to come next."""
    graph: rustworkx.PyDiGraph[int, None] = rustworkx.PyDiGraph()
    graph.add_nodes_from(range(len(labels)))
    graph.add_edges_from_no_data([(before, after) for before, after in pairs.tolist()])
    if not rustworkx.is_directed_acyclic_graph(graph):
        names = " before ".join(str(labels[cluster]) for cluster in _cycle(graph))
        raise InputError(f"the precedence constraints form a cycle: {names}")
    return rustworkx.lexicographical_topological_sort(graph, key="{:010d}".format)


def _cycle(graph: "rustworkx.PyDiGraph[int, None]") -> list[int]:
    """Return a cycle of the graph that begins and ends at its lowest cluster."""
    on_cycles = [
        min(component)
        for component in rustworkx.strongly_connected_components(graph)
        if len(component) > 1 or graph.has_edge(component[0], component[0])
    ]
    cycle = [before for before, _ in rustworkx.digraph_find_cycle(graph, min(on_cycles))]
    lowest = cycle.index(min(cycle))
    return cycle[lowest:] + cycle[: lowest + 1]


def _closure(count: int, pairs: Array) -> tuple[list[int], Array]:
    """Return the `later` masks and the transitive reduction of pairs that all point forward.

    The reduction comes free with the masks. rustworkx's own keeps a set of descendants for each
    cluster, which takes quadratic time on the long banded orders of the dynamic program.
    """
    successors: list[list[int]] = [[] for _ in range(count)]
    for before, after in pairs.tolist():
        successors[before].append(after)
    later = [0] * count
    reduced = []
    for place in reversed(range(count)):
        mask = 0
        for successor in sorted(successors[place]):
            distance = successor - place
            is_implied = mask >> distance & 1
            if not is_implied:
                reduced.append((place, successor))
                mask |= (later[successor] | 1) << distance
        if not successors[place]:
            mask = -1 << (count - place)
        later[place] = mask
    return later, np.array(reduced, np.int64).reshape(-1, 2)
