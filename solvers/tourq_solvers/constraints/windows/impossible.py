"""What the times rule out at a glance: single stops, and more work than the day holds."""

from collections.abc import Iterator

import numpy as np

from tourq_solvers.base.arrays import Array, row_blocks
from tourq_solvers.constraints.windows.timetable import Timing
from tourq_solvers.costs.detours import out_and_back
from tourq_solvers.model.constraint import Bar
from tourq_solvers.model.fleet import Kind

_MAX_NODES_FOR_ALL_PAIRS = 2_000
_MAX_BEGINNINGS = 24
_MAX_KINDS_FOR_PERIODS = 200
_TOLERANCE = 1e-9


def out_and_back_times(timing: Timing, kind: Kind, allows_detours: bool) -> tuple[Array, Array]:
    """Return the least time from the departure to each node, and from there to the finish."""
    problem, shift = timing.problem, timing.shift(kind)
    out, back = out_and_back(
        lambda tails, heads: timing.windows.travel_times(problem, tails, heads),
        problem.size,
        kind.start,
        kind.end,
        allows_detours,
    )
    return out + shift.start.service, back + shift.end.service


def bars(timing: Timing, kind: Kind, allows_detours: bool) -> Iterator[Bar]:
    windows, shift = timing.windows, timing.shift(kind)
    out, back = out_and_back_times(timing, kind, allows_detours)
    arrivals = shift.earliest_start + out
    is_hard = timing.late_costs == np.inf
    starts = windows.first_starts(arrivals, shift.tolerance)
    starts = np.where(is_hard, starts, np.maximum(arrivals, windows.earliest))
    finishes = starts + windows.service + back
    durations = out + windows.service + back
    show = windows.show

    def why_too_late(node: int) -> str:
        latest = windows.latest[node]
        if windows.bounds_end:
            done = starts[node] + windows.service[node]
            due = latest + windows.service[node]
            return f"it cannot be done before {show(done)}, and it is due at {show(due)}"
        return (
            f"it cannot be reached before {show(arrivals[node])}, and its window ends at "
            f"{show(latest)}"
        )

    yield Bar(
        "shift",
        np.full(timing.problem.size, not shift.can_leave),
        lambda _: f"the shift begins at {show(shift.earliest_start)}, after the depot has closed",
    )
    yield Bar("window", starts > timing.deadlines + shift.tolerance, why_too_late)
    yield Bar(
        "shift",
        finishes > shift.latest_end + shift.tolerance,
        lambda node: (
            f"a route to it cannot finish before {show(finishes[node])}, and the shift "
            f"ends at {show(shift.latest_end)}"
        ),
    )
    yield Bar(
        "shift",
        durations > shift.max_duration + shift.tolerance,
        lambda node: (
            f"a route to it takes {durations[node]:.10g}, past the longest duration of "
            f"{shift.max_duration:.10g}"
        ),
    )


def least_work(timing: Timing) -> Array:
    """Return each node's service time, plus the quickest move to it.

    The moves are left out if the problem is large, or if a route may begin without one.
    """
    problem = timing.problem
    work = timing.windows.service.copy()
    if problem.size > _MAX_NODES_FOR_ALL_PAIRS or any(k.start is None for k in _kinds(timing)):
        return work
    nodes = np.arange(problem.size)
    quickest = np.full(problem.size, np.inf)
    for rows in row_blocks(problem.size):
        times = np.array(timing.windows.travel_times(problem, nodes[rows, None], nodes), float)
        np.fill_diagonal(times[:, rows], np.inf)
        quickest = np.minimum(quickest, times.min(axis=0))
    return work + np.where(quickest < np.inf, quickest, 0.0)


def hours(timing: Timing) -> Array:
    """Return a row for each kind: its number, earliest start, latest end and longest duration."""
    shifts = [(kind.number, timing.shift(kind)) for kind in _kinds(timing)]
    return np.array([(n, s.earliest_start, s.latest_end, s.max_duration) for n, s in shifts])


def time_between(rows: Array, first: float, lasts: Array) -> Array:
    """Return how long the vehicles of `hours` can work from one time to each of others."""
    numbers, begins, ends, durations = rows.T
    spans = np.minimum(lasts[:, None], ends) - np.maximum(first, begins)
    return np.asarray((np.clip(spans, 0, durations) * numbers).sum(axis=1))


def overload(timing: Timing) -> str | None:
    """Name a period in which the stops that must be served take longer than the vehicles have."""
    problem, windows = timing.problem, timing.windows
    if problem.stops < problem.size:
        return None
    is_required = ~problem.is_optional
    for kind in _kinds(timing):
        is_required[kind.depots] = False
    rows = hours(timing)
    unit = f" {problem.clock.unit}" if problem.clock.unit else ""
    owner = "the route has" if timing.is_lone else "the vehicles have"
    available = float(time_between(rows, 0.0, np.array([np.inf]))[0])
    if available < np.inf:
        for name, work in (
            ("service", windows.service),
            ("service and travel", least_work(timing)),
        ):
            if (needed := work[is_required].sum()) > available * (1 + _TOLERANCE):
                return f"the {name} takes {needed:.10g}{unit}, and {owner} {available:.10g}"

    stops = np.flatnonzero(is_required & (timing.deadlines < np.inf) & (windows.service > 0))
    stops = stops[np.argsort((windows.latest + windows.service)[stops], kind="stable")]
    beginnings = np.unique(windows.earliest[stops])
    if len(rows) > _MAX_KINDS_FOR_PERIODS:
        return None
    for first in beginnings[:: 1 + len(beginnings) // _MAX_BEGINNINGS]:
        own = stops[windows.earliest[stops] >= first]
        lasts = windows.latest[own] + windows.service[own]
        needs, spans = np.cumsum(windows.service[own]), time_between(rows, first, lasts)
        if (excess := needs - spans - _TOLERANCE * lasts).max() > 0:
            worst = excess.argmax()
            return (
                f"the service from {windows.show(first)} to {windows.show(lasts[worst])} takes "
                f"{needs[worst]:.10g}{unit}, and {owner} {spans[worst]:.10g}"
            )
    return None


def _kinds(timing: Timing) -> list[Kind]:
    problem = timing.problem
    return [problem.only_vehicle] if problem.fleet is None else list(problem.fleet.kinds)
