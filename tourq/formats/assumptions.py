"""The options that the web form fills in, so that a sheet's own columns count without being named.

The command line assumes none of this, since it cannot show its reading before it solves.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tourq.formats import unused_columns
from tourq.formats.hints import Hints
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import InputRows
from tourq_solvers.problem import Problem

_KM_PER_HOUR = 30
_OPTIONS_OF_TIMES = ("windows", "shift", "breaks", "max_duration", "service_times")
_OPTIONS_OF_A_FLEET = ("vehicles", "capacity", "max_distance")


class Assumption(NamedTuple):
    name: str
    value: Any
    sentence: str
    is_dispensable: bool = False
    """It is taken back if the problem is refused with it. The later ones go first."""


def assumptions(places: Problem | None, hints: Hints, given: Mapping[str, Any]) -> list[Assumption]:
    """`places` is the file as read with the hints alone, if it is JSON or a table of points."""
    rows = None if places is None else places.input_rows
    found = []
    is_timed = hints.uses_window_columns or not given.keys().isdisjoint(_OPTIONS_OF_TIMES)
    has_fleet = not given.keys().isdisjoint(_OPTIONS_OF_A_FLEET)
    if rows is not None and given.keys().isdisjoint(("window_columns", "windows")):
        times = unused_columns.time_finder(rows, hints).find()
        if times is not None and times.pairs:
            is_timed = True
            found.append(Assumption("window_columns", "use", "The time windows are kept."))
    has_pace = "speed" in given or "travel_times" in given
    if is_timed and not has_pace and places is not None and places.geographic:
        text = (
            f"Vehicles go {_KM_PER_HOUR} km/h in a straight line; {option('speed')} changes that."
        )
        found.append(Assumption("speed", _KM_PER_HOUR, text))
    if rows is not None and not has_fleet and _has_loads(rows, hints):
        has_fleet = True
        text = f"One vehicle carries all loads; set {option('vehicles')} and {option('capacity')}."
        found.append(Assumption("vehicles", 1, text, is_dispensable=True))
    if (is_timed or has_fleet or _may_be_overfull(places)) and "if_infeasible" not in given:
        text = "Stops that do not fit are left out."
        found.append(Assumption("if_infeasible", "drop", text, is_dispensable=True))
    return found


def _has_loads(rows: InputRows, hints: Hints) -> bool:
    is_named = any(hints.named_load_columns.values())
    return is_named or unused_columns.load_column(rows, hints) is not None


def _may_be_overfull(places: Problem | None) -> bool:
    """Say whether the file has its own windows or vehicles, and no rule for what does not fit."""
    if places is None or (places.timing is None and places.vehicles is None):
        return False
    return not any(each.to_arguments(places).get("if_infeasible") for each in places.constraints)
