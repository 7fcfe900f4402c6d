import itertools

import numpy as np
import pytest
import rustworkx

import tourq
from tests.support import brute_force, random_matrix
from tourq.generate import generate
from tourq_solvers.papers import kotov


def cheap_arcs(cheap, assigned):
    built = kotov.construct(cheap, np.array(assigned))
    assert sorted(built.tour) == list(range(len(cheap)))
    used = cheap[built.tour, np.roll(built.tour, -1)].sum()
    assert used >= built.path_arcs
    return used, built


def ring_with(assigned):
    n = len(assigned)
    cheap = np.roll(np.eye(n, dtype=bool), 1, axis=1)
    cheap[range(n), assigned] = True
    return cheap


def pairings(vertices):
    if not vertices:
        yield {}
    for other in vertices[1:]:
        for rest in pairings([v for v in vertices[1:] if v != other]):
            yield {vertices[0]: other, other: vertices[0], **rest}


def test_the_counter_example_to_the_papers_theorem():
    assigned = [1, 0, 5, 4, 3, 2]
    used, built = cheap_arcs(ring_with(assigned), assigned)
    assert (built.red, built.uncovered) == (6, 2)
    assert used >= 4


@pytest.mark.parametrize("n", [4, 6, 8, 10])
def test_every_forced_assignment_of_two_cycles(n):
    for pairing in pairings(list(range(n))):
        assigned = [pairing[v] for v in range(n)]
        assert 3 * cheap_arcs(ring_with(assigned), assigned)[1].path_arcs >= 2 * n


@pytest.mark.parametrize("n", [3, 4, 5, 6, 7])
def test_every_forced_assignment(n):
    for assigned in itertools.permutations(range(n)):
        if all(v != after for v, after in enumerate(assigned)):
            assert 3 * cheap_arcs(ring_with(assigned), assigned)[0] >= 2 * n


@pytest.mark.slow
def test_every_graph_on_four_vertices():
    for bits in itertools.product([False, True], repeat=12):
        cheap = np.zeros((4, 4), bool)
        cheap[~np.eye(4, dtype=bool)] = bits
        assigned = kotov.assignment(cheap)
        best = 8 - brute_force({"costs": 2 - cheap})
        assert (
            cheap[range(4), assigned].sum()
            >= best
            >= cheap_arcs(cheap, assigned)[0]
            >= 3 * (best == 4)
        )


@pytest.mark.parametrize("seed", range(40))
def test_planted_tours_with_decoys_forced(seed):
    rng, n = np.random.default_rng(seed), 60
    order, reds = rng.permutation(n), rng.choice([60, 54, 42, 24])
    assigned = np.empty(n, int)
    for cycle in [*order[:reds].reshape(-1, 2), *order[reds:].reshape(-1, 3)]:
        assigned[cycle] = np.roll(cycle, -1)
    cheap = ring_with(assigned) | (rng.random((n, n)) < rng.choice([0, 0.02, 0.2]))
    np.fill_diagonal(cheap, False)
    used, built = cheap_arcs(cheap, assigned)
    assert 3 * used >= 2 * n
    if reds == n:  # the thinned-out matching must be as large as one on all edges
        edges = cheap | cheap.T
        edges[range(n), assigned] = False
        graph = rustworkx.PyGraph.from_adjacency_matrix(edges.astype(float))
        assert built.red - built.uncovered == 2 * len(rustworkx.max_weight_matching(graph))


@pytest.mark.parametrize("n", [1, 2, 3, 301])
def test_as_a_job_with_any_two_costs(n):
    result = tourq.solve(np.where(generate("one-two", n).matrix == 1, -2.5, 7), method="kotov")
    arcs, cheap = n * (n > 1), result.stats["cheap_arcs"]
    assert result.lower_bound == result.stats["assignment_bound"] == -2.5 * arcs
    assert result.cost == -2.5 * cheap + 7 * (arcs - cheap) and 3 * cheap >= 2 * arcs


def test_three_costs_are_refused():
    with pytest.raises(tourq.UnsupportedError, match="two distinct costs"):
        tourq.solve(random_matrix(9, high=4), method="kotov")
