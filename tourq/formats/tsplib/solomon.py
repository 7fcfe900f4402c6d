"""Reading the text of Solomon's instances, and of Li and Lim's pickups and deliveries.

In both, the first row is the depot, and distances are not rounded.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.arrays import Array, check_size
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_SOLOMON_HEADER = re.compile(
    r"CUST\s*NO\.?\s+XCOORD\.?\s+YCOORD\.?\s+DEMAND\s+READY", re.IGNORECASE
)
_NUMBERS = re.compile(r"(?:[-+]?\d+(?:\.\d*)?(?:\s+|$))+", re.ASCII)
_SOLOMON_WIDTH = 7
_LI_LIM_WIDTH = 9


def is_solomon(opening: list[str]) -> bool:
    return any(_SOLOMON_HEADER.match(text) for text in opening)


def is_li_lim(opening: list[str]) -> bool:
    """Look for a line of three numbers, and then a depot: row 0, with no load and no partner."""
    rows = [text.split() for text in opening[:3] if _NUMBERS.fullmatch(text)]
    if list(map(len, rows)) != [3, _LI_LIM_WIDTH, _LI_LIM_WIDTH]:
        return False
    return not any(float(rows[1][position]) for position in (0, 3, 7, 8))


def read_solomon(source: Source) -> Problem:
    lines = list(source.lines())
    header = next(place for place, (_, text) in enumerate(lines) if _SOLOMON_HEADER.match(text))
    above = " ".join(text for _, text in lines[:header])
    found = re.search(
        r"NUMBER\s+CAPACITY\s+(\d+)\s+([\d.]+)\s*(?:CUSTOMER|$)", above, re.IGNORECASE
    )
    if found is None and "CAPACITY" in above.upper():
        raise error_at_line(lines[header][0], "the vehicles' number and capacity must stand above")
    rows = _rows(lines[header + 1 :], _SOLOMON_WIDTH, lines[header][0])
    fleet = (
        {"vehicles": "unlimited"} if found is None else {"vehicles": found[1], "capacity": found[2]}
    )
    problem = Problem(**_places_and_times(rows), **fleet, demands=rows[:, 3], name=source.name)
    problem.notes.append("Solomon's format, with unrounded distances")
    if found is None:
        advice = f"{option('vehicles')} and {option('capacity')} give them"
        problem.doubts.append(Doubt(f"the file names no vehicles; {advice}"))
    return problem


def read_li_lim(source: Source) -> Problem:
    (first_line, first), *lines = source.lines()
    vehicles, capacity, speed = map(float, first.split())
    rows = _rows(lines, _LI_LIM_WIDTH, first_line)
    by_number = {row[0]: row for row in rows}
    shipments = []
    for (line, _), row in zip(lines[1:], rows[1:], strict=True):
        number, load, pickup, delivery = row[[0, 3, 7, 8]]
        partner = by_number.get(delivery or pickup)
        is_mutual = partner is not None and partner[7 if delivery else 8] == number
        if partner is None or not is_mutual or bool(pickup) == bool(delivery):
            own, other = ("pickup", "delivery") if delivery or load > 0 else ("delivery", "pickup")
            raise error_at_line(line, f"the {own} {number:g} has no {other} that names it")
        if partner[3] != -load:
            raise error_at_line(line, f"the loads of {number:g} and {partner[0]:g} do not cancel")
        if delivery:
            shipments.append((int(number), int(delivery), load))
    problem = Problem(
        **_places_and_times(rows),
        vehicles=vehicles,
        capacity=capacity,
        shipments=shipments,
        speed=None if speed in (0, 1) else speed,  # Some of the published files say 0 for 1.
        objective="vehicles",
        name=source.name,
    )
    problem.notes.append(
        "Li and Lim's format, with unrounded distances and the fewest vehicles first"
    )
    return problem


def _rows(lines: Iterable[tuple[int, str]], width: int, header_line: int) -> Array:
    rows = []
    for line, text in lines:
        if not _NUMBERS.fullmatch(text) or len(text.split()) != width:
            raise error_at_line(line, f"expected a row of {width} numbers, not {text[:60]!r}")
        rows.append(text.split())
        check_size(len(rows), matrix=False)
    if not rows:
        raise error_at_line(header_line, "there is no row below this header")
    return np.array(rows, float)


def _places_and_times(rows: Array) -> dict[str, Any]:
    if (rows[:, 0] != np.rint(rows[:, 0])).any():
        raise InputError("each row must begin with a whole number")
    labels = list(map(int, rows[:, 0]))
    times = {"windows": rows[:, 4:6], "service_times": rows[:, 6]}
    return {"points": rows[:, 1:3], "labels": labels, "start": labels[0], **times}
