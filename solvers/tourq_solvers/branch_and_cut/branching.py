"""Branching on a set of ports: a tour crosses its border either twice, or at least four times.

For the set of an arc's two ports, that is branching on whether the tour takes the arc. Larger sets,
as in Clochard and Naddef, "Using path inequalities in a branch and cut code for the symmetric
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
"""A set scores the product of its two gains, each at least this share of the largest gain.

Otherwise a zero on one side would hide the other. A share of the gap would not do: while the
incumbent is poor, it would exceed all small gains.
"""


def choose(lp: Relaxation, cutoff: float) -> tuple[Array, Array]:
    """Choose a set by strong branching. Return it and the estimated objectives of both children."""
    objective = lp.objective()
    gap = cutoff - objective
    sets = np.concatenate((_larger_sets(lp), _sets_of_arcs(lp)))
    sets = separation.distinct(sets, sets[:0])
    objectives = lp.try_branches(sets, _TRIAL_ITERATIONS, cutoff)
    gains = (objectives - objective).clip(0, gap)
    gains = np.maximum(gains, _MIN_GAIN_SHARE * gains.max())
    best = gains.prod(axis=1).argmax()
    return sets[best], objectives[best]


def choose_stretch(lp: Relaxation, order: Order, tour: Array) -> Array | None:
    """Return a set to branch on when the tour breaks precedence, or None if none is left.

    The candidates are the stretches of the tour between consecutive nodes of `order`. A tour that
    crosses the border of each just twice visits those nodes in the same sequence, and so breaks the
    same pair. Branching on the stretches therefore soon rules out all such tours.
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
    """Weight the arcs by cost, since branching on a long arc decides more than on a short one."""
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
