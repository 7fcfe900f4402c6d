"""Kotov's algorithm for two costs: where a tour of cheap arcs exists, aim for 2n/3 of them.

See Kotov, "The asymmetric travelling salesman problem with arc lengths 1 or 2". `cheap` is a
boolean matrix with a false diagonal. Paths are kept as an array of successors, with -1 for none.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from tourq_solvers.arrays import Array


class Construction(NamedTuple):
    tour: Array
    groups: dict[str, int]
    """How many groups there were of each kind."""
    red: int
    uncovered: int
    """Red vertices that the matching missed, which the paper's theorem wrongly rules out."""
    path_arcs: int
    """The cheap arcs of the groups' paths, before joining."""


def assignment(cheap: Array) -> Array:
    """Successors that use as many cheap arcs as any can."""
    if len(cheap) == 1:
        return np.zeros(1, np.int64)
    prices = (~cheap).astype(np.float64)
    np.fill_diagonal(prices, np.inf)
    return np.asarray(linear_sum_assignment(prices)[1])


def construct(cheap: Array, assigned: Array) -> Construction:
    """Steps 2 to 5 of the paper's algorithm, from an optimal assignment, and then the joining."""
    n, everyone = len(cheap), np.arange(len(cheap))
    kept = np.where(cheap[everyone, assigned], assigned, -1)
    red = (kept >= 0) & (kept[kept] == everyone)
    mate = _matching(cheap, kept, red)
    successor = np.full(n, -1)
    groups = Counter(R_cycle=0, R_chain=0, RB=0)
    blue_runs = list(_runs(np.where(red, -1, kept), np.flatnonzero(~red)))
    run_of = {vertex: index for index, run in enumerate(blue_runs) for vertex in run}
    attached = defaultdict(list)
    for chain, is_cycle in _red_chains(kept, mate, red):
        to_blue = [vertex for vertex in chain if mate[vertex] >= n]
        if len(chain) == 2 and to_blue:  # lemmas 3 and 4: one edge ties the red cycle to a group
            attached[run_of[mate[to_blue[0]] % n]].append(to_blue[0])
        else:
            _lay_red_group(cheap, chain, is_cycle, successor)
            groups["R_cycle" if is_cycle else "R_chain"] += 1
    for index, run in enumerate(blue_runs):
        _lay_mixed_group(run, attached[index], kept, mate, successor)
        groups["RB"] += 1
    uncovered, path_arcs = int((mate[red] < 0).sum()), int((successor >= 0).sum())
    return Construction(
        _joined(cheap, successor), dict(groups), int(red.sum()), uncovered, path_arcs
    )


def _matching(cheap: Array, kept: Array, red: Array) -> Array:
    """Each red vertex's mate in a maximum-weight matching of G^A, or -1.

    Red vertex v is v there. Blue vertex v is n + v where a red arc enters it, and 2n + v where an
    arc leaves it for a red vertex. The blossom algorithm is too slow for millions of edges, so it
    gets a few for each vertex, and more until it covers as many as a bipartite relaxation can.
    """
    n, reds = len(cheap), np.flatnonzero(red)
    mate = np.full(n, -1)
    leaving, entering = cheap[reds], cheap[:, reds].T
    edges = np.hstack(((leaving | entering) & red, leaving & ~red, entering & ~red))
    edges[np.arange(len(reds)), kept[reds]] = False
    relaxed = maximum_bipartite_matching(csr_array(edges), perm_type="column")
    most = int((relaxed >= 0).sum())
    most -= most % 2 * (not edges[:, n:].any())
    rng, degree, widest = np.random.default_rng(0), 2, edges.sum(axis=1).max(initial=0)
    while (mate >= 0).sum() < most:
        pairs = {
            (vertex, other)
            for vertex, other in zip(reds.tolist(), relaxed.tolist(), strict=True)
            if other >= 0
        }
        for vertex, row in zip(reds.tolist(), edges, strict=True):
            pairs.update(
                (vertex, other) for other in rng.permutation(np.flatnonzero(row))[:degree].tolist()
            )
        graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph(multigraph=False)
        vertices = np.unique(list(pairs))
        graph.add_nodes_from([None] * len(vertices))
        ends = np.searchsorted(vertices, sorted(pairs)).tolist()
        graph.add_edges_from([(a, b, 2 if vertices[b] < n else 1) for a, b in ends])
        mate[:] = -1
        for pair in rustworkx.max_weight_matching(graph, weight_fn=int):
            vertex, other = sorted(vertices[list(pair)])
            mate[vertex] = other
            if other < n:
                mate[other] = vertex
        if degree >= widest:
            break
        degree *= 8
    return mate


def _red_chains(kept: Array, mate: Array, red: Array) -> Iterator[tuple[list[int], bool]]:
    """G^M without its blue vertices: chains and cycles that alternate red cycles and edges of M."""
    left = set(np.flatnonzero(red).tolist())
    ends = [vertex for vertex in sorted(left) if not 0 <= mate[vertex] < len(mate)]
    for first in [*ends, *sorted(left)]:
        chain, vertex = [], first
        while vertex in left:
            chain += [vertex, int(kept[vertex])]
            left -= set(chain[-2:])
            vertex = int(mate[chain[-1]])
        if chain:
            yield chain, vertex == first


def _lay_red_group(cheap: Array, chain: list[int], is_cycle: bool, successor: Array) -> None:
    """Lemmas 1 and 2: walk the group the way most edges of M point, and keep the cheap arcs."""
    walks = [np.array(walk + walk[:1] * is_cycle) for walk in (chain, chain[::-1])]
    walk = max(walks, key=lambda walk: cheap[walk[:-1], walk[1:]].sum())
    usable = cheap[walk[:-1], walk[1:]]
    if is_cycle and usable.all():
        usable[-1] = False
    successor[walk[:-1][usable]] = walk[1:][usable]


def _lay_mixed_group(
    run: list[int], reds: list[int], kept: Array, mate: Array, successor: Array
) -> None:
    """Lemma 5, for a blue cycle or path and the red cycles that M ties to it at `reds`."""
    n = len(kept)
    tied = reds
    if len(run) > len(reds):  # case 1: keep the blue arcs, and open a cycle at one red cycle
        successor[run] = kept[run]
        tied = reds[:1] if kept[run[-1]] >= 0 else []
        cut = run[-1]
        for vertex in tied:
            blue = mate[vertex] % n
            cut = blue if mate[vertex] >= 2 * n else run[run.index(blue) - 1]
        successor[cut] = -1
    successor[reds] = kept[reds]
    for vertex in tied:
        if mate[vertex] >= 2 * n:
            successor[mate[vertex] % n] = vertex
        else:
            successor[kept[vertex]], successor[vertex] = vertex, mate[vertex] % n


def _runs(successor: Array, vertices: Array) -> Iterator[list[int]]:
    """The paths among these vertices, then the cycles."""
    left = set(vertices.tolist())
    for vertex in [*np.setdiff1d(vertices, successor).tolist(), *vertices.tolist()]:
        run = []
        while vertex in left:
            left.remove(vertex)
            run.append(vertex)
            vertex = int(successor[vertex])
        if run:
            yield run


def _joined(cheap: Array, successor: Array) -> Array:
    """One tour of the paths, linked by cheap arcs until no more fit.

    A path that is a lone red cycle may run either way, and takes the way that links better.
    """
    paths = list(_runs(successor, np.arange(len(cheap))))
    heads, tails = (np.array([path[end] for path in paths]) for end in (0, -1))
    for index, path in enumerate(paths):
        if len(path) == 2 and cheap[path[1], path[0]]:
            ends, starts = np.delete(tails, index), np.delete(heads, index)
            links = [
                int(cheap[ends, a].any()) + int(cheap[b, starts].any())
                for a, b in (path, path[::-1])
            ]
            if links[1] > links[0]:
                path.reverse()
                heads[index], tails[index] = path
    following, free = np.full(len(paths), -1), np.ones(len(paths), bool)
    far_end = np.arange(len(paths))  # for the first path of a string its last, and the reverse
    for index in range(len(paths)):
        options = cheap[tails[index], heads] & free
        options[far_end[index]] = False
        if options.any():
            chosen = following[index] = options.argmax()
            first, last = far_end[index], far_end[chosen]
            free[chosen], far_end[first], far_end[last] = False, last, first
    order = [index for run in _runs(following, np.arange(len(paths))) for index in run]
    return np.array([vertex for index in order for vertex in paths[index]], np.int32)
