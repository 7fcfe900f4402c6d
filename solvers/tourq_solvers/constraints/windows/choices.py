"""Choosing when a vehicle leaves, which windows it uses, and on which legs it takes its breaks.

The choice with the least ranked lateness wins, then the cheapest, and then that which finishes
first. A break may interrupt a move but not a service. One that lies before the departure or after
the finish takes no time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tourq_solvers.constraints.windows.inputs import Window
from tourq_solvers.constraints.windows.shifts import Break, Shift, Terms


class Choice(NamedTuple):
    departure: float
    """The vehicle can leave no earlier than this."""
    windows: list[Window]
    breaks_taken: list[int]
    """For each place, how many breaks are over when its service starts."""


class _Label(NamedTuple):
    """One way of getting to a place. In each of the first four fields, less is better."""

    lateness: float
    cost: float
    start: float
    busy: float
    """The time since the departure, without waiting. It is 0 if no duration is limited."""
    breaks_taken: int
    window: Window
    parent: "_Label | None"


def best_choice(
    places: Sequence[Terms], moves: Sequence[float], shift: Shift, pays_for_finish: bool
) -> Choice | None:
    """`places` begin and end with the shift's. Return None if no choice keeps the rules.

    Leaving later helps only to shorten the route's duration, or to have a break before it.
    """
    best = None
    best_key = (math.inf,) * 3
    departure = 0.0
    while window := next(
        (w for w in places[0].windows if w[1] + shift.tolerance >= departure), None
    ):
        departure = max(departure, window[0])
        if departure > window[1] + shift.tolerance or departure == math.inf:
            break
        ends = [each.earliest + each.length for each in shift.breaks]
        taken = sum(end <= departure for end in ends)
        next_departure = ends[taken] if taken < len(ends) else math.inf
        first = _Label(0.0, 0.0, departure, 0.0, taken, window, None)
        for label in _labels_at_the_end(first, places, moves, shift):
            finish = label.start + places[-1].service
            key = label.lateness, label.cost + (finish if pays_for_finish else 0), finish
            if finish - departure > shift.max_duration + shift.tolerance:
                if label.busy + places[-1].service <= shift.max_duration + shift.tolerance:
                    later = max(finish - shift.max_duration, math.nextafter(departure, math.inf))
                    next_departure = min(next_departure, later)
            elif key <= best_key:
                best, best_key = _choice_of(label, departure), key
        departure = next_departure
    return best


def _labels_at_the_end(
    first: _Label, places: Sequence[Terms], moves: Sequence[float], shift: Shift
) -> list[_Label]:
    labels = [first] if _can_still_rest(first, places[0], shift) else []
    for tail, move, head in zip(places, moves, places[1:], strict=False):
        labels = [
            following
            for label in labels
            for following in _extended(label, tail, move, head, shift)
            if _can_still_rest(following, head, shift)
        ]
        if len(labels) > 1:
            labels = _undominated(labels)
    return labels


def _can_still_rest(label: _Label, place: Terms, shift: Shift) -> bool:
    if label.breaks_taken == len(shift.breaks):
        return True
    return label.start + place.service <= shift.breaks[label.breaks_taken].latest + shift.tolerance


def after_break(time: float, move: float, rest: Break) -> tuple[float, float]:
    """The vehicle drives until the break can start. Return its end, and what is left to drive."""
    begin = max(time, rest.earliest)
    return begin + rest.length, max(move - (begin - time), 0.0)


def _extended(
    label: _Label, tail: Terms, move: float, head: Terms, shift: Shift
) -> Iterator[_Label]:
    time = label.start + tail.service
    busy = label.busy + tail.service + move
    for taken in range(label.breaks_taken, len(shift.breaks) + 1):
        own_busy = busy if shift.max_duration < math.inf else 0.0
        start = -math.inf
        for window, start, late in _starts(head, time + move, shift.tolerance):
            lateness = label.lateness + (late if head.is_ranked else 0)
            cost = label.cost + (late * head.late_cost if late else 0)
            yield _Label(lateness, cost, start, own_busy, taken, window, label)
        # A break that cannot begin before the service is over is better taken after it.
        if taken == len(shift.breaks) or shift.breaks[taken].earliest > start + head.service:
            return
        time, move = after_break(time, move, shift.breaks[taken])
        busy += shift.breaks[taken].length


def _starts(place: Terms, ready: float, tolerance: float) -> Iterator[tuple[Window, float, float]]:
    """Yield the windows that are worth using, each with the start and how late that is."""
    for window in place.windows:
        start = max(ready, window[0])
        if start > place.limit + tolerance:
            return
        if start <= window[1] + tolerance:
            yield window, start, 0.0
            return
        if place.late_cost < math.inf:
            yield window, start, start - window[1]


def _undominated(labels: list[_Label]) -> list[_Label]:
    kept: list[_Label] = []
    for label in sorted(labels, key=lambda each: each[:4]):
        rivals = (other for other in kept if other.breaks_taken == label.breaks_taken)
        if not any(other.start <= label.start and other.busy <= label.busy for other in rivals):
            kept.append(label)
    return kept


def _choice_of(last: _Label, departure: float) -> Choice:
    labels = [last]
    while (parent := labels[-1].parent) is not None:
        labels.append(parent)
    labels.reverse()
    return Choice(
        departure, [each.window for each in labels], [each.breaks_taken for each in labels]
    )
