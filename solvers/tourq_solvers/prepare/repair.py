"""Repairing a route that breaks its fixed legs or groups, with few changes to its order."""

from contextlib import suppress

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.base.errors import InputError
from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.model import routes
from tourq_solvers.model.spec import Spec


def repaired(problem: Spec, route: Array) -> Array | None:
    """Return the first that is feasible of the route, its reverse and a sorted form of it.

    Without missing arcs and time windows, sorting is sure to succeed if the problem has groups but
    no fixed legs, or fixed legs but neither groups nor precedence.
    """
    for candidate in (route, route[::-1]):
        candidate = routes.rotated(problem, candidate)
        if routes.violation(problem, candidate) is None:
            return candidate
    candidate = routes.rotated(problem, _sorted(problem, routes.rotated(problem, route)))
    return None if routes.violation(problem, candidate) else candidate


def _sorted(problem: Spec, route: Array) -> Array:
    """Gather each chain and each group at the place where the route first meets it."""
    route = route.copy()
    place = np.empty(problem.stops)
    place[problem.cluster[route]] = np.arange(len(route))
    key = place.copy()
    within_chain = np.zeros(problem.stops)
    if (legs := FixedLegs.find(problem)) is not None:
        clusters = problem.cluster[legs.chains.nodes]
        route[place[clusters].astype(int)] = legs.chains.nodes
        key[clusters], within_chain[clusters] = _chain_keys(problem, place[clusters])
    keys = [within_chain[problem.cluster[route]], key[problem.cluster[route]]]
    if (groups := Groups.find(problem)) is not None:
        along = groups.of_node[route]
        group_key = np.full(len(groups.labels), np.inf)
        np.minimum.at(group_key, along, keys[-1])
        if problem.end_cluster is not None:
            group_key[along[-1]] = np.inf
        keys.append(_group_ranks(problem, group_key)[along])
    return route[np.lexsort(keys)]


def _group_ranks(problem: Spec, keys: Array) -> Array:
    """Rank the groups by their keys, as far as the precedence allows."""
    groups = Groups.of(problem)
    if groups.are_in_order:
        return np.arange(len(keys))
    ranks = np.argsort(np.argsort(keys, kind="stable"))
    if problem.ordered:
        with suppress(InputError):  # The groups have no order, and so the problem has no route.
            return np.asarray(np.argsort(groups.implied_order(problem, ranks).sequence)[ranks])
    return ranks


def _chain_keys(problem: Spec, places: Array) -> tuple[Array, Array]:
    """Return two sort keys for each node on a chain: its chain's place, and its own within it."""
    chains = FixedLegs.of(problem).chains
    firsts = np.flatnonzero(np.diff(chains.chain, prepend=-1))
    lasts = np.append(firsts[1:], len(places)) - 1
    runs_backward = ~chains.is_directed & (places[lasts] < places[firsts])
    chain_key = np.minimum.reduceat(places, firsts)
    for end, place, tip in (
        (problem.start_cluster, 0, lasts),
        (problem.end_cluster, problem.stops - 1, firsts),
    ):
        for index in np.flatnonzero((places == place) & (end is not None)):
            chain = chains.chain[index]
            chain_key[chain] = place
            runs_backward[chain] = not chains.is_directed[chain] and tip[chain] == index
    steps = np.arange(len(places))
    return chain_key[chains.chain], np.where(runs_backward[chains.chain], -steps, steps)
