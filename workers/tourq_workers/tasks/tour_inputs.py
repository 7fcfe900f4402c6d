"""What the search for a plain tour and its proof both read: the graph and the incumbent."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import penalised
from tourq_solvers.search.plain import eax
from tourq_solvers.search.plain.assignment import Guide
from tourq_solvers.search.plain.cycle import Cycle
from tourq_solvers.search.plain.graph import Graph, ranked
from tourq_solvers.search.plain.reordering import repaired
from tourq_storage.blobs import Blobs
from tourq_workers.context import Context
from tourq_workers.messages.preprocessing import graph_blob


class Preprocessed(NamedTuple):
    """What a job's first stage stores for all later ones."""

    graph: Graph
    first_tour: Array
    """Shape (nodes,). It may take missing arcs, so it exists even if no route is known."""
    guide: Guide | None
    """From the assignment problem, which is solved only for asymmetric matrices."""

    def as_blobs(self) -> Blobs:
        arrays = {"near": self.graph.near, "first_tour": self.first_tour}
        if self.graph.potentials.any():
            arrays["potentials"] = self.graph.potentials
        if self.guide is not None:
            arrays |= self.guide._asdict()
        return {graph_blob(): arrays}


def undirected_cycle(context: Context) -> Cycle:
    """Return the cycle of a problem with points, with no direction on fixed legs or groups."""
    cycle = context.derived(Cycle)
    return cycle if cycle.symmetric else context.derived(_without_directions)


def _without_directions(problem: Spec) -> Cycle:
    return Cycle(penalised(problem.stated, ignores_directions=True))


def load_preprocessed(context: Context) -> Preprocessed:
    cycle = context.derived(Cycle)

    def build(arrays: dict[str, Array]) -> Preprocessed:
        near = arrays["near"]
        symmetric = len(near) == 1
        potentials = arrays.get("potentials", np.zeros((2, cycle.size)))
        graph = ranked(Graph(cycle.costs, symmetric, potentials, near, np.empty(near.shape)))
        guide = None
        if arrays.keys() >= set(Guide._fields):
            guide = Guide(*(arrays[name] for name in Guide._fields))
        return Preprocessed(graph, arrays["first_tour"], guide)

    return context.load_once(graph_blob(), build)


def best_known_tour(context: Context, preprocessed: Preprocessed) -> Array:
    """Return the cheaper of the incumbent and the first tour, which may take missing arcs."""
    first_tour = in_order(context, preprocessed.graph, preprocessed.first_tour)
    if (best := incumbent_tour(context)) is None:
        return first_tour
    return eax.cheapest(preprocessed.graph, [best, first_tour])


def in_order(context: Context, graph: Graph, tour: Array) -> Array:
    """Return the tour, repaired if it breaks a precedence pair, a fixed leg or a group."""
    cycle = context.derived(Cycle)
    return cycle.with_legs_and_groups(repaired(graph, cycle.order, tour))


def route_of(context: Context, graph: Graph, tour: Array) -> Array | None:
    """Return the route of a tour that was made without regard to any precedence."""
    return context.derived(Cycle).route(in_order(context, graph, tour))


def incumbent_tour(context: Context) -> Array | None:
    """Return the incumbent as a tour of the problem's cycle."""
    route = context.incumbent_route()
    return None if route is None else context.derived(Cycle).tour(route)


def sample_tour(context: Context, tour: Array) -> None:
    """Offer a search's best tour so far for the job's history."""
    context.sample(lambda: context.derived(Cycle).route(tour))
