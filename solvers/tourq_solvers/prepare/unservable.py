"""Finding the stops that no vehicle of a fleet can serve, even on a route of their own."""

import numpy as np

from tourq_solvers.base.arrays import Array
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.constraint import Bar
from tourq_solvers.model.fleet import Fleet, Kind
from tourq_solvers.model.spec import Spec, counted

_MAX_POINTS_FOR_DETOURS = 5_000
"""Between points, a detour gains only by rounding. Among more than this, that is not looked for."""
_MAX_REASONS = 3


def first_unservable_stop(problem: Spec, fleet: Fleet) -> str | None:
    """Name such a stop, and say why."""
    allows_detours = False
    stops = _barred_for_all(problem, fleet, allows_detours)
    windows = TimeWindows.find(problem)
    has_matrix = problem.matrix is not None or (windows is not None and windows.travel is not None)
    if len(stops) > 0 and (has_matrix or problem.size <= _MAX_POINTS_FOR_DETOURS):
        allows_detours = True
        stops = _barred_for_all(problem, fleet, allows_detours)
    if len(stops) == 0:
        return None
    reasons: dict[str, None] = {}
    for kind in fleet.kinds[:_MAX_REASONS]:
        reasons[_reason(problem, kind, int(stops[0]), allows_detours)] = None
    text = f"no vehicle can serve stop {problem.labels[stops[0]]}: {', or '.join(reasons)}"
    if len(stops) > 1:
        text += f" (nor {counted(len(stops) - 1, 'other stop')})"
    return text


def _barred_for_all(problem: Spec, fleet: Fleet, allows_detours: bool) -> Array:
    partners = _partners(problem)
    stops = fleet.stops
    for kind in fleet.kinds:
        is_barred = np.zeros(problem.size, bool)
        for bar in _bars(problem, kind, allows_detours):
            is_barred |= bar.is_barred
        stops = stops[is_barred[stops] | is_barred[partners[stops]]]
        if len(stops) == 0:
            break
    return stops


def _reason(problem: Spec, kind: Kind, stop: int, allows_detours: bool) -> str:
    bars = _bars(problem, kind, allows_detours)
    for bar in bars:
        if bar.is_barred[stop]:
            return bar.reason(stop)
    partner = int(_partners(problem)[stop])
    reason = next(bar.reason(partner) for bar in bars if bar.is_barred[partner])
    return f"it goes with stop {problem.labels[partner]}, where {reason}"


def _bars(problem: Spec, kind: Kind, allows_detours: bool) -> list[Bar]:
    return [bar for each in problem.constraints for bar in each.bars(problem, kind, allows_detours)]


def _partners(problem: Spec) -> Array:
    """Return the other stop of each node's shipment, or else the node itself."""
    partners = np.arange(problem.size)
    if (shipments := Shipments.find(problem)) is not None:
        partners[shipments.pairs] = shipments.pairs[:, ::-1]
    return partners
