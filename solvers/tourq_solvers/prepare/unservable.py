"""The stops that no vehicle of a fleet can serve, even on a route of their own, and why."""

import weakref
from typing import NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.optional.constraint import OptionalStops
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.constraint import CAUSES, Bar
from tourq_solvers.model.fleet import Kind
from tourq_solvers.model.spec import Spec, counted

_MAX_POINTS_FOR_DETOURS = 5_000
"""Between points, a detour gains only by rounding. Among more than this, that is not looked for."""
_MAX_KINDS_NAMED = 3


class Reason(NamedTuple):
    cause: str
    """One of the `CAUSES`, or else "room" or "prize"."""
    text: str


_NO_ROOM = Reason("room", "there is no room for it beside the others")
_NOT_WORTH_IT = Reason("prize", "its prize does not pay for a place on a route")
_found: weakref.WeakKeyDictionary[Spec, dict[int, Reason]] = weakref.WeakKeyDictionary()


def unservable(problem: Spec) -> dict[int, Reason]:
    """Map each unservable stop to its reason. This is cached, as every stored solution needs it.

    A quick pass looks at direct moves. Only if that bars a stop are the slower detours tried.
    """
    if problem not in _found:
        allows_detours = False
        stops = _barred_for_all(problem, allows_detours)
        windows = TimeWindows.find(problem)
        has_matrix = problem.matrix is not None or (windows and windows.travel is not None)
        if len(stops) > 0 and (has_matrix or problem.size <= _MAX_POINTS_FOR_DETOURS):
            allows_detours = True
            stops = _barred_for_all(problem, allows_detours)
        _found[problem] = _reasons(problem, stops.tolist(), allows_detours)
    return _found[problem]


def is_servable(problem: Spec) -> Array:
    """Say for each node whether it is a stop that a solution may visit, as far as is known."""
    servable = ~problem.the_fleet.is_depot
    if problem.is_optional.any():
        servable[[node for node in unservable(problem) if problem.is_optional[node]]] = False
    return servable


def first_unservable_stop(problem: Spec) -> str | None:
    """Name an unservable stop that is not optional, and say why no vehicle can serve it."""
    stops = [node for node in unservable(problem) if not problem.is_optional[node]]
    if not stops:
        return None
    subject = "no route" if problem.vehicles is None else "no vehicle"
    reason = unservable(problem)[stops[0]].text
    text = f"{subject} can serve stop {problem.labels[stops[0]]}: {reason}"
    if len(stops) > 1:
        text += f" (nor {counted(len(stops) - 1, 'other stop')})"
    return text


def why_left_out(problem: Spec, unvisited: Array) -> list[Reason]:
    if len(unvisited) == 0:
        return []
    is_wanted = OptionalStops.of(problem).is_wanted_at_any_cost(problem)
    return [
        unservable(problem).get(node, _NO_ROOM if is_wanted[node] else _NOT_WORTH_IT)
        for node in unvisited.tolist()
    ]


def _barred_for_all(problem: Spec, allows_detours: bool) -> Array:
    partners = Shipments.partners(problem)
    stops = problem.the_fleet.stops
    for kind in problem.the_fleet.kinds:
        is_barred = np.zeros(problem.size, bool)
        for bar in _bars(problem, kind, allows_detours):
            is_barred |= bar.is_barred
        stops = stops[is_barred[stops] | is_barred[partners[stops]]]
        if len(stops) == 0:
            break
    return stops


def _reasons(problem: Spec, stops: list[int], allows_detours: bool) -> dict[int, Reason]:
    partners = Shipments.partners(problem)
    by_kind: dict[int, list[Reason]] = {stop: [] for stop in stops}
    for kind in problem.the_fleet.kinds if stops else ():
        bars = _bars(problem, kind, allows_detours)
        for stop in stops:
            by_kind[stop].append(_reason(problem, bars, stop, int(partners[stop])))
    reasons = {}
    for stop, own in by_kind.items():
        own = sorted(dict.fromkeys(own), key=lambda reason: -CAUSES.index(reason.cause))
        texts = [reason.text for reason in own[:_MAX_KINDS_NAMED]]
        reasons[stop] = Reason(own[0].cause, ", or ".join(texts))
    return reasons


def _reason(problem: Spec, bars: list[Bar], stop: int, partner: int) -> Reason:
    for bar in bars:
        if bar.is_barred[stop]:
            return Reason(bar.cause, bar.reason(stop))
    bar = next(bar for bar in bars if bar.is_barred[partner])
    text = f"it goes with stop {problem.labels[partner]}, where {bar.reason(partner)}"
    return Reason(bar.cause, text)


def _bars(problem: Spec, kind: Kind, allows_detours: bool) -> list[Bar]:
    bars = [bar for each in problem.constraints for bar in each.bars(problem, kind, allows_detours)]
    return sorted(bars, key=lambda bar: CAUSES.index(bar.cause))
