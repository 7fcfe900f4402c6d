"""Evident reasons why no route can take all fixed legs."""

from typing import TYPE_CHECKING

import numpy as np

from tourq_solvers.model.spec import Spec

if TYPE_CHECKING:
    from tourq_solvers.constraints.legs.constraint import FixedLegs


def among_legs(problem: Spec, legs: "FixedLegs") -> str | None:
    labels = problem.labels
    chains = legs.chains
    tails, heads, is_directed = chains.legs()
    if len(opposed := legs.not_among(tails, heads, problem.size)) > 0:
        return f"{legs.named(opposed[0], labels)} runs against another"
    is_missing = problem.arc_costs(tails, heads) == np.inf
    is_missing &= is_directed | (problem.arc_costs(heads, tails) == np.inf)
    if is_missing.any():
        leg = is_missing.argmax()
        return (
            f"there is no arc for the fixed leg from {labels[tails[leg]]} to {labels[heads[leg]]}"
        )
    is_whole_route = problem.closed and chains.chain[-1] == 0 and len(tails) == problem.stops
    if chains.is_circle.any() and not is_whole_route:
        on_circle = chains.nodes[chains.is_circle[chains.chain].argmax()]
        return f"the fixed legs at {labels[on_circle]} close a circle too early"
    ends = [node for node in (problem.start, problem.end) if node is not None]
    uses = np.bincount(problem.cluster[np.union1d(chains.nodes, ends).astype(int)])
    if uses.max() > 1:
        return f"the fixed legs need two nodes of cluster {problem.cluster_labels[uses.argmax()]}"
    return None


def at_an_end(problem: Spec, legs: "FixedLegs") -> str | None:
    """Check that an open route's start can begin its chain, and that its end can finish one."""
    if problem.closed:
        return None
    chains = legs.chains
    chains_of_ends = []
    for cluster, verb, tip in (
        (problem.start_cluster, "start", 0),
        (problem.end_cluster, "end", -1),
    ):
        for index in np.flatnonzero(problem.cluster[chains.nodes] == cluster):
            chain = chains.chain[index]
            own = chains.nodes[chains.chain == chain]
            tips = own[[tip]] if chains.is_directed[chain] else own[[0, -1]]
            node = chains.nodes[index]
            if node not in tips:
                return f"its fixed legs do not let a route {verb} at {problem.labels[node]}"
            if chain in chains_of_ends and len(own) < problem.stops:
                return "the fixed legs lead from the start straight to the end"
            chains_of_ends.append(chain)
    return None
