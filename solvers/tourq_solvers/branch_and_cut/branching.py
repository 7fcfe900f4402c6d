"""Branching splits the tours into those that cross a set's border twice, and more often.

The set of an arc's two ports splits them into those that take the arc and those that do not. Larger
sets, as in Clochard and Naddef, "Using path inequalities in a branch and cut code for the symmetric
traveling salesman problem", often raise both bounds much more.
"""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.branch_and_cut import cuts, separation
from tourq_solvers.branch_and_cut.bounding import fractional_arcs
from tourq_solvers.branch_and_cut.relaxation import Relaxation
from tourq_solvers.search.plain.order import Order, places_in

_ARCS_TRIED = 4
_SETS_TRIED = 4
_TRIAL_ITERATIONS = 40
_MAX_DISTANCE_FROM_THREE = 0.6
_MIN_GAIN_SHARE = 1e-3
"""Each side scores at least this share of the largest gain, so that a zero does not hide the other.

A share of the gap would hide all small gains for as long as the best tour is a poor one.
"""


def choose(lp: Relaxation, cutoff: float) -> tuple[Array, Array]:
    """Return the best of a few sets by trial, and the objective expected on each side of it."""
    objective = lp.objective()
    gap = cutoff - objective
    sets = np.concatenate((_larger_sets(lp), _sets_of_arcs(lp)))
    sets = separation.distinct(sets, sets[:0])
    objectives = lp.try_branches(sets, _TRIAL_ITERATIONS, cutoff)
    gains = (objectives - objective).clip(0, gap)
    gains = np.maximum(gains, _MIN_GAIN_SHARE * gains.max())
    best = gains.prod(axis=1).argmax()
    return sets[best], objectives[best]


def open_stretch(lp: Relaxation, order: Order, tour: Array) -> Array | None:
    """Return the ports from one of the tour's marks to the next, unless all such sets are settled.

    Any tour that crosses the border of each of these sets just twice has its marks in the same
    order as this one. So if this one breaks a pair, branching on them soon rules out all of those.
    """
    places = np.sort(places_in(order, tour))
    twice = np.tile(tour, 2)
    stretches = np.zeros((len(places), lp.ports), np.int8)
    ends = np.append(places[1:], places[0] + lp.n)
    for stretch, low, high in zip(stretches, places, ends, strict=True):
        stretch[twice[low:high]] = 1
        stretch[twice[low + 1 : high + 1] + (lp.ports - lp.n)] = 1
    stretches = separation.distinct(stretches, lp.cuts[: len(lp.branches)])
    if len(stretches) == 0:
        return None
    return np.asarray(stretches[stretches.sum(axis=1).argmax()])


def _importance(lp: Relaxation) -> Array:
    """A long arc stands for a larger decision than a short one."""
    lengths = np.abs(lp.lengths)
    return np.asarray(lengths + lengths[lp.values > 0].mean() + lp.graph.costs.tolerance)


def _sets_of_arcs(lp: Relaxation) -> Array:
    arcs = fractional_arcs(lp)
    scores = np.minimum(lp.values, 1 - lp.values)[arcs] * _importance(lp)[arcs]
    arcs = arcs[np.argsort(-scores, kind="stable")[:_ARCS_TRIED]]
    sets = np.zeros((len(arcs), lp.ports), np.int8)
    sets[np.arange(len(arcs)), lp.tails[arcs]] = 1
    sets[np.arange(len(arcs)), lp.head_ports[arcs]] = 1
    return sets


def _larger_sets(lp: Relaxation) -> Array:
    """Return handles and sub-tour sets whose borders are crossed about three times."""
    sets = lp.cuts & 1
    support = lp.support(by_port=True)
    distance = np.abs(cuts.crossings(sets, *support) - 3)
    sets = sets[distance < _MAX_DISTANCE_FROM_THREE]
    distance = distance[distance < _MAX_DISTANCE_FROM_THREE]
    weight = cuts.crossings(sets, lp.tails, lp.head_ports, lp.values * _importance(lp))
    sets = sets[np.argsort(-(1 - distance) * weight, kind="stable")]
    return separation.distinct(sets, sets[:0])[:_SETS_TRIED]
