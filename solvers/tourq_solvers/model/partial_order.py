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
_MAX_CLUSTERS_IN_INPUT_ORDER = 5_000
"""A mask reaches as far as the last cluster that it does not constrain. With more clusters than
this, they are sorted by depth, so that a few free ones do not lengthen all masks of a chain."""


@dataclass(frozen=True)
class PartialOrder:
    """An acyclic relation on clusters, in the forms that the solvers need."""

    sequence: list[int]
    """The topological order that is nearest to the input order."""
    pairs: Array
    """The transitive reduction, as rows (before, after). Shape (pairs, 2)."""
    mask_order: Array
    """The topological order to which `later` refers."""
    later: list[int]
    """Bit b of later[i] is set if place i + b of `mask_order` must come after place i.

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
        graph = _graph(count, pairs)
        if not rustworkx.is_directed_acyclic_graph(graph):
            names = " before ".join(str(labels[cluster]) for cluster in _cycle(graph))
            raise InputError(f"the precedence constraints form a cycle: {names}")
        sequence = rustworkx.lexicographical_topological_sort(graph, key="{:010d}".format)
        forward = np.array(sequence)
        backward = forward[::-1]
        if count > _MAX_CLUSTERS_IN_INPUT_ORDER:
            forward, backward = _by_depth(graph), _by_depth(_graph(count, pairs[:, ::-1]))
        later, reduced = _closure(forward, pairs)
        earlier, _ = _closure(backward, reduced[:, ::-1])
        earliest = _successor_counts(backward, earlier)
        latest = count - 1 - _successor_counts(forward, later)
        return cls(sequence, reduced, forward, later, earliest, latest)


def _graph(count: int, pairs: Array) -> "rustworkx.PyDiGraph[int, None]":
    graph: rustworkx.PyDiGraph[int, None] = rustworkx.PyDiGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from_no_data([(before, after) for before, after in pairs.tolist()])
    return graph


def _by_depth(graph: "rustworkx.PyDiGraph[int, None]") -> Array:
    generations = rustworkx.topological_generations(graph)
    return np.array([cluster for generation in generations for cluster in generation])


def _successor_counts(order: Array, masks: list[int]) -> Array:
    # The clear bits of a mask are the cluster itself and those that it does not constrain.
    clear_bits = np.array([(~mask).bit_count() for mask in masks])
    counts = np.empty(len(order), np.int64)
    counts[order] = len(order) - np.arange(len(order)) - clear_bits
    return counts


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


def _closure(order: Array, pairs: Array) -> tuple[list[int], Array]:
    """Return the `later` masks and the transitive reduction of the pairs, for a topological order.

    The reduction comes free with the masks. rustworkx's own keeps a set of descendants for each
    cluster, which takes quadratic time on the long banded orders of the dynamic program.
    """
    count = len(order)
    successors: list[list[int]] = [[] for _ in range(count)]
    for before, after in np.argsort(order)[pairs].tolist():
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
    return later, order[np.array(reduced, np.int64).reshape(-1, 2)]
