"""A problem's times, in the form that the kernels take."""

from typing import Any, NamedTuple

import numpy as np

from tourq_solvers.base.arrays import Array, as_floats
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.shifts import Terms
from tourq_solvers.model.spec import Spec

SHARE_OF_TOLERANCE = 0.5
"""The kernels allow less than the checker does, since they add up in another order."""


class Times(NamedTuple):
    """`Rules`, `State` and `Model` explain the fields."""

    is_timed: bool = False
    has_max_work: bool = False
    has_choices: bool = False
    has_charges: bool = False
    pace: float = 0.0
    usual_pace: float = 0.0
    tolerance: float = 0.0
    travel: Array = np.empty((0, 0))
    windows: Array = np.array([[0.0, np.inf]])
    breaks: Array = np.empty((0, 3))


def times_of(problem: Spec, nodes: Array, depots: Array, kinds: Array) -> Times:
    """Return the problem's times. This also writes them into the three arrays of records."""
    nodes["end_window"] = depots["end_window"] = 1
    if (windows := TimeWindows.find(problem)) is None:
        return Times()
    fleet, timing = problem.the_fleet, windows.timing(problem)
    by_node = list(map(windows.of_node, range(problem.size)))
    rows = [window for own in by_node for window in own]
    nodes["end_window"] = np.cumsum(list(map(len, by_node)))
    nodes["first_window"] = np.r_[0, nodes["end_window"][:-1]]
    nodes["opens"] = windows.earliest
    nodes["due"] = windows.latest
    nodes["closes"] = timing.deadlines
    nodes["service"] = windows.service
    nodes["late_cost"], nodes["is_ranked"] = timing.late_costs, timing.is_ranked

    shifts = list(map(timing.shift, fleet.kinds))
    breaks: list[Any] = []
    for kind, (start, end), shift in zip(kinds, depots, shifts, strict=True):
        _set_terms(start, shift.start, rows)
        _set_terms(end, shift.end, rows)
        kind["max_duration"] = shift.max_duration
        kind["first_break"] = len(breaks)
        breaks += shift.breaks
        kind["end_break"] = len(breaks)
    starts, ends = depots.T
    tolerance = SHARE_OF_TOLERANCE * min(shift.tolerance for shift in shifts)

    stops = nodes[fleet.stops]
    places = np.concatenate((stops, starts, ends), dtype=nodes.dtype)
    has_choices = bool(breaks) or bool((places["end_window"] - places["first_window"] > 1).any())
    can_be_late = (places["late_cost"] < np.inf) & (places["due"] < np.inf)
    has_charges = windows.minimises_finish or bool(can_be_late.any())
    never_waits = not (stops["opens"].any() or ends["opens"].any())
    is_plain = never_waits and stops["due"].min() == np.inf and not (has_choices or has_charges)
    has_max_work = bool(is_plain and windows.travel is None and not problem.arcs.missing)
    if has_max_work:
        # The shift becomes one more limit on the duration, which then excludes the depots' service.
        span = ends["closes"] + ends["service"] - starts["opens"]
        kinds["max_duration"] = np.minimum(kinds["max_duration"], span) + tolerance
        kinds["max_duration"] -= starts["service"] + ends["service"]
    return Times(
        is_timed=not has_max_work,
        has_max_work=has_max_work,
        has_choices=has_choices,
        has_charges=has_charges,
        pace=float(windows.pace),
        usual_pace=_usual_pace(problem, windows),
        tolerance=tolerance,
        # The added place is where a route without a depot begins or ends.
        travel=np.empty((0, 0))
        if windows.travel is None
        else np.pad(as_floats(windows.travel), (0, 1)),
        windows=np.array(rows),
        breaks=np.array(breaks, float).reshape(-1, 3),
    )


def _set_terms(record: Any, terms: Terms, rows: list[Any]) -> None:
    """Write the terms into a depot's record, and append its windows to `rows`."""
    record["first_window"] = len(rows)
    rows += terms.windows
    record["end_window"] = len(rows)
    record["opens"] = record["earliest"] = terms.windows[0][0]
    record["closes"] = record["latest"] = terms.deadline
    record["due"] = terms.windows[-1][1]
    record["service"] = terms.service
    record["late_cost"], record["is_ranked"] = terms.late_cost, terms.is_ranked


def _usual_pace(problem: Spec, windows: TimeWindows) -> float:
    tails = np.arange(problem.size)
    heads = np.roll(tails, 1)
    costs, times = problem.arc_costs(tails, heads), windows.travel_times(problem, tails, heads)
    exists = costs < np.inf
    return float(times[exists].sum() / costs[exists].sum()) if costs[exists].any() else 0.0
