"""What the headings of a fleet's tables say. A load's heading may name its dimension."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tourq.formats import headings

ROLES = ("demand", "collect", "skills", "deliver_to", "pickup_from", "shipment")
SHIPMENT_ENDS = {
    "pickup": "pickup pickupstop pickupid pickupat from origin source",
    "delivery": "delivery deliverystop deliveryid deliverto dropoff drop to destination target",
}

_OTHER_HEADINGS = {
    "skills": "skills skill requiredskills requiredskill skillsrequired requires needs",
    "deliver_to": "deliverto deliveryto deliveryindex deliverystop dropoffat dropto",
    "pickup_from": "pickupfrom pickupindex pickupstop pickupat pickedupat collectfrom",
    "shipment": "shipment shipmentid shipmentno pair pairid request requestid",
}
_DEMAND_WORDS = {"demand", "demands", "load", "delivery", "deliver", "quantity", "qty", "amount"}
_COLLECT_WORDS = {"collect", "collection", "collections", "pickup", "return", "returns", "backhaul"}
_CAPACITY_WORDS = {"capacity", "capacities", "cap", "max", "maximum", "limit", "payload", "load"}
_MEASURES = {
    **dict.fromkeys(
        ("weight", "mass", "kg", "kilograms", "lb", "lbs", "t", "tons", "tonnes"), "weight"
    ),
    **dict.fromkeys(("volume", "vol", "m3", "cbm", "l", "litres", "liters"), "volume"),
    **{
        spelling: f"{word}s"
        for word in ("pallet", "parcel", "package", "crate", "seat", "passenger", "unit", "item")
        for spelling in (word, f"{word}s")
    },
    "boxes": "boxes",
}
_FILLERS = {"total", "gross", "net", "order", "in", "of", "no", "number"}
_FREELY_NAMED = {"demand", "demands", "capacity", "capacities"}
"""Any word beside one of these names a dimension, as in "demand frozen".

Beside a vaguer word such as "amount", only a known measure does.
"""
_UNITS = "kg lb lbs t m3 l km m mi miles h hrs hours min minutes s"
_DROPS = {"delivery", "deliver", "dropoff", "drop"}


class LoadColumns(NamedTuple):
    demands: dict[str, int]
    """Positions by the name of their dimension, which is "" for a heading that names none."""
    collections: dict[str, int]
    others: dict[str, int]

    def positions(self) -> set[int]:
        return {position for columns in self for position in columns.values()}


def of_stops(header: Sequence[str], named: Mapping[str, list[int]]) -> LoadColumns:
    """`named` has the columns that the user gives each role, which may be none."""
    taken = {position for positions in named.values() for position in positions}
    free = ["" if position in taken else cell for position, cell in enumerate(header)]
    others = headings.usual_columns(free, _OTHER_HEADINGS)
    others = {role: at for role, at in others.items() if role not in named}
    others |= {role: named[role][0] for role in _OTHER_HEADINGS if named.get(role)}
    free = ["" if position in others.values() else cell for position, cell in enumerate(free)]
    collections = _by_dimension(free, _COLLECT_WORDS, needs_marker=True)
    free = ["" if position in collections.values() else cell for position, cell in enumerate(free)]
    loads = {
        "demand": _by_dimension(free, _DEMAND_WORDS, needs_marker=False),
        "collect": collections,
    }
    for role in loads.keys() & named.keys():
        # Columns that the user names match the capacities by their order, and not by dimension.
        # So their keys are blank, and differ only in their number of spaces.
        loads[role] = {" " * place: position for place, position in enumerate(named[role])}
    return LoadColumns(loads["demand"], loads["collect"], others)


def of_vehicles(header: Sequence[str]) -> dict[str, int]:
    """Return the columns of capacity, by the name of their dimension."""
    return _by_dimension(header, _CAPACITY_WORDS, needs_marker=False)


def unit_of(heading: str) -> str:
    """Return the unit in a heading such as "Weight (kg)" or max_distance_km, or else ""."""
    if match := re.search(r"[(\[]\s*(\w+)\.?\s*[)\]]", heading):
        return match[1].casefold()
    last = _words(heading)[-1:]
    return last[0] if last and last[0] in _UNITS.split() else ""


def is_drop(cell: str) -> bool:
    return headings.normalised(cell) in _DROPS


def column_headed(header: Sequence[str], word: str) -> int | None:
    return headings.usual_columns(header, {word: word}).get(word)


def dimension_of(heading: str) -> str:
    """Return what the heading of a load or of a capacity measures, or "" if it does not say."""
    rest = _without_markers(heading)
    measures = [_MEASURES[word] for word in (*rest, unit_of(heading)) if word in _MEASURES]
    # "Parcel weight" is a weight.
    measures.sort(key=lambda measure: measure not in ("weight", "volume"))
    return measures[0] if measures else " ".join(rest)


def _by_dimension(header: Sequence[str], markers: set[str], needs_marker: bool) -> dict[str, int]:
    found: dict[str, int] = {}
    for position, heading in enumerate(header):
        own = set(_words(heading))
        rest = set(_without_markers(heading))
        has_marker = not own.isdisjoint(markers)
        is_measured = rest <= _MEASURES.keys() and unit_of(heading) in ("", *_MEASURES)
        is_per_item = "unit" in own and len(rest) > 1
        if has_marker and not own.isdisjoint(markers & _FREELY_NAMED):
            is_load = own.isdisjoint(("id", "type", "date", "time"))
        elif has_marker:
            is_load = is_measured and (bool(rest) or own.isdisjoint(("no", "number", "order")))
        else:
            is_load = is_measured and bool(rest) and not needs_marker
        if is_load and not is_per_item:
            name = dimension_of(heading)
            found[heading if name in found else name] = position
    return found


def _without_markers(heading: str) -> list[str]:
    markers = _DEMAND_WORDS | _COLLECT_WORDS | _CAPACITY_WORDS | _FILLERS
    return [word for word in _words(heading) if word not in markers]


def _words(heading: str) -> list[str]:
    joined = re.sub(r"(?i)pick[ _-]?up", "pickup", heading).replace("³", "3")
    return " ".join(headings.words(joined)).replace("m 3", "m3").split()
