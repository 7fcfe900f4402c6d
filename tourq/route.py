"""One route of a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tourq_solvers.base.labels import Label
from tourq_solvers.constraints import registry
from tourq_solvers.constraints.windows.schedule import Visit
from tourq_storage.itinerary import Itinerary, Stop


@dataclass(frozen=True)
class Route:
    """One vehicle's route in a result.

    A result without a fleet has one route, whose `vehicle`, `start` and `end` are None.
    """

    tour: list[Label]
    """The route's stops in order. A vehicle's depots are not among them."""
    cost: float
    """The cost of the route's moves, with the vehicle's fixed cost."""
    vehicle: Label | None = None
    """The vehicle's name, or its number if the vehicles have no names."""
    start: Label | None = None
    """The depot that the vehicle leaves from, or None if it begins at its first stop."""
    end: Label | None = None
    """The depot that the vehicle ends at, or None if it does not go on from its last stop."""
    values: dict[str, Any] = field(default_factory=dict, repr=False)
    """Figures for the whole route, by names such as "load", "departure" and "finish"."""
    columns: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    """Lists with a value for each of the route's stops, by names such as "arrival"."""
    path: list[Label] | None = field(default=None, repr=False)
    """For a fleet on roads, all places from the start to the end."""

    @property
    def places(self) -> list[Label]:
        """The start, the stops and the end, as far as there are any."""
        return [label for label in (self.start, *self.tour, self.end) if label is not None]

    @property
    def load(self) -> float | None:
        """The most that the vehicle carries in the first dimension, or None without loads."""
        return self.values.get("load")

    @property
    def schedule(self) -> list[Visit] | None:
        """Each stop's arrival, wait, start and window. None unless the problem has times."""
        return schedule_in(self.columns)

    def to_dict(self) -> dict[str, Any]:
        """Return the route as a dict, as it stands among the `routes` that `--json` prints."""
        ends = {"vehicle": self.vehicle, "start": self.start, "end": self.end}
        values = ends | {"tour": self.tour, "cost": self.cost, "load": None} | self.values
        if self.path is not None:
            values["path"] = self.path
        return values | rows_by_key(self.tour, self.columns)


def routes_of(itinerary: Itinerary) -> Iterator[Route]:
    columns = {
        name: values for name, values in itinerary.columns.items() if name not in Stop._fields
    }
    via = columns.pop("via", None)
    labels = itinerary.columns["label"]
    if labels and not itinerary.routes:
        legs = itinerary.columns["leg_cost"]
        add_up: Any = sum if isinstance(legs[0], int) else math.fsum
        yield Route(labels, add_up(legs), columns=columns)
    first = 0
    for stored in itinerary.routes:
        values = dict(stored)
        own = slice(first, first + values.pop("stops"))
        first = own.stop
        named = {name: values.pop(name) for name in ("cost", "vehicle", "start", "end")}
        path = None
        if via is not None and named["vehicle"] is not None:
            pairs = zip(labels[own], via[own], strict=True)
            path = [label for label in (named["start"], *values.pop("via")) if label is not None]
            path += [label for stop, passed in pairs for label in (stop, *passed)]
            path += [] if named["end"] is None else [named["end"]]
        own_columns = {name: column[own] for name, column in columns.items()}
        yield Route(labels[own], **named, values=values, columns=own_columns, path=path)


def schedule_in(columns: dict[str, list[Any]]) -> list[Visit] | None:
    if not columns.keys() >= set(Visit._fields):
        return None
    return list(map(Visit, *(columns[name] for name in Visit._fields)))


def rows_by_key(tour: list[Label], columns: dict[str, list[Any]]) -> dict[str, Any]:
    """Return the JSON lists in which constraints give their columns, with an object a stop."""
    names_by_key: dict[str, list[str]] = {}
    for kind in registry.CONSTRAINTS:
        if names := [column.name for column in kind.columns if column.name in columns]:
            names_by_key.setdefault(kind.columns_key or kind.key, ["label"]).extend(names)
    columns = columns | {"label": tour}
    return {
        key: [
            dict(zip(names, row, strict=True))
            for row in zip(*(columns[name] for name in names), strict=True)
        ]
        for key, names in names_by_key.items()
    }
