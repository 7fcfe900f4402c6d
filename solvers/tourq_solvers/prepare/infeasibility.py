"""Quick checks that prove a problem infeasible, and give a reason that a user can act on."""

from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats, row_blocks
from tourq_solvers.base.option_names import option
from tourq_solvers.model.features import FLEET_FEATURES, Feature
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.unservable import first_unservable_stop


class Outlook(NamedTuple):
    dead_end: str | None = None
    """A message that names the stops which rule out every route, if the checks found any."""
    advice_if_no_route: str | None = None
    """Advice to show if there turns out to be no route."""


def outlook(problem: Spec) -> Outlook:
    if problem.fleet is None:
        found = _outlook_from_arcs(problem)
    else:
        found = Outlook(first_unservable_stop(problem))
    could_be_late = not any(constraint.has_shortfall for constraint in problem.constraints)
    for constraint in problem.constraints:
        if found.dead_end is None and (conflict := constraint.conflict(problem)):
            found = found._replace(dead_end=conflict)
            could_be_late &= constraint.feature is Feature.TIME_WINDOWS
    on_a_partial_plan = _advice_on_a_partial_plan(problem, could_be_late)
    advice = "; ".join(filter(None, (found.advice_if_no_route, on_a_partial_plan)))
    return found._replace(advice_if_no_route=advice or None)


def _advice_on_a_partial_plan(problem: Spec, could_be_late: bool) -> str | None:
    features = problem.features
    if not features <= FLEET_FEATURES or features.isdisjoint((Feature.FLEET, Feature.TIME_WINDOWS)):
        return None
    advice = f"{option('if_infeasible', 'drop')} plans the stops that fit"
    if Feature.TIME_WINDOWS in features and could_be_late:
        advice += f", and {option('if_infeasible', 'late')} allows lateness"
    return advice


def _outlook_from_arcs(problem: Spec) -> Outlook:
    if problem.stops < 2 or problem.arcs.missing < max(1, problem.stops - 2):
        return Outlook()
    leads_to = _arcs_between_clusters(problem)
    if cut_off := _cut_off_stop(problem, leads_to) or _cut_off_part(problem, leads_to):
        return Outlook(cut_off)
    advice = None
    if problem.roads is None:
        advice = f"{option('revisit', True)} lets a route pass through a stop again"
    return Outlook(_dead_end(problem, leads_to), advice)


def _arcs_between_clusters(problem: Spec) -> Array:
    assert problem.matrix is not None
    leads_to = np.zeros((problem.stops, problem.stops), bool)
    for rows in row_blocks(problem.size):
        exists = as_floats(problem.matrix[rows]) < np.inf
        if problem.stops == problem.size:
            leads_to[rows] = exists
        else:
            tails, heads = np.nonzero(exists)
            leads_to[problem.cluster[rows][tails], problem.cluster[heads]] = True
    np.fill_diagonal(leads_to, False)
    return leads_to


def _name(problem: Spec, cluster: int) -> str:
    noun = "stop" if problem.stops == problem.size else "cluster"
    return f"{noun} {problem.cluster_labels[cluster]}"


def _cut_off_stop(problem: Spec, leads_to: Array) -> str | None:
    unreached = ~leads_to.any(axis=0)
    unleft = ~leads_to.any(axis=1)
    if (unreached & unleft).any():
        isolated = int((unreached & unleft).argmax())
        return f"{_name(problem, isolated)} can be neither reached nor left"
    for is_stuck, fixed, verb in (
        (unreached, problem.start_cluster, "reached"),
        (unleft, problem.end_cluster, "left"),
    ):
        stuck = np.flatnonzero(is_stuck).tolist()
        if not problem.closed and fixed is None:  # One of them can be that end of the route.
            if len(stuck) > 1:
                names = [_name(problem, cluster) for cluster in stuck[:2]]
                return f"neither {names[0]} nor {names[1]} can be {verb}"
        elif others := [cluster for cluster in stuck if problem.closed or cluster != fixed]:
            return f"{_name(problem, others[0])} cannot be {verb}"
    return None


def _cut_off_part(problem: Spec, leads_to: Array) -> str | None:
    start = problem.start_cluster
    end = problem.end_cluster
    if problem.closed:
        start = end = start or 0
    if start is not None and (lost := _first_unreached(leads_to, start)) is not None:
        return f"{_name(problem, lost)} cannot be reached from {_name(problem, start)}"
    if end is not None and (lost := _first_unreached(leads_to.T, end)) is not None:
        return f"{_name(problem, end)} cannot be reached from {_name(problem, lost)}"
    has_free_ends = start is None and end is None
    if has_free_ends and (lost := _first_unreached(leads_to | leads_to.T, 0)) is not None:
        return f"nothing joins {_name(problem, lost)} to {_name(problem, 0)}"
    return None


def _first_unreached(leads_to: Array, origin: int) -> int | None:
    is_reached = np.zeros(len(leads_to), bool)
    is_reached[origin] = True
    waiting = [origin]
    while waiting and not is_reached.all():
        found = np.flatnonzero(leads_to[waiting.pop()] & ~is_reached)
        is_reached[found] = True
        waiting += found.tolist()
    return None if is_reached.all() else int(is_reached.argmin())


def _dead_end(problem: Spec, leads_to: Array) -> str | None:
    """A stop with one neighbour can only be an end of an open route."""
    touches = leads_to | leads_to.T
    fixed_ends = [] if problem.closed else [problem.start_cluster, problem.end_cluster]
    dead_ends = [int(c) for c in np.flatnonzero(touches.sum(axis=1) == 1) if c not in fixed_ends]
    if problem.stops < 3 or len(dead_ends) <= fixed_ends.count(None):
        return None
    neighbour = _name(problem, touches[dead_ends[-1]].argmax())
    return (
        f"{_name(problem, dead_ends[-1])} is a dead end, so a route would pass through "
        f"{neighbour} twice"
    )
