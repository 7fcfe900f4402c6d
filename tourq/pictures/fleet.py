"""A fleet's routes, each in its vehicle's colour."""

import operator
from collections.abc import Sequence
from typing import Any, SupportsIndex

import numpy as np

from tourq.layout import Layout
from tourq.pictures.canvas import INK, MUTED, Axes, LineCollection, styled
from tourq.pictures.schedule import set_clock_ticks
from tourq.route import Route
from tourq.wording import printable
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.clock import Clock

_COLOURS = (
    *("#1f5fbf", "#c77700", "#2e7d32", "#c62828", "#6a3fb5"),
    *("#00838f", "#8d5524", "#d1499a", "#7a8b00", "#455a64"),
)
_MAX_NAMED_ROUTES = 30
_MAX_MARKED_STOPS = 1_500


def colour_of(route_number: SupportsIndex) -> str:
    return _COLOURS[operator.index(route_number) % len(_COLOURS)]


def draw_map(axes: Axes, routes: Sequence[Route], layout: Layout) -> None:
    """With many routes, the moves to and from depots are faint, or they would hide the rest."""
    is_small = len(layout.route) <= _MAX_MARKED_STOPS
    lines = [layout.points[path] for path in layout.vehicle_paths]
    if len(routes) <= len(_COLOURS):
        style: dict[str, Any] = {
            "marker": "o",
            "markersize": 3 if is_small else 0,
            "linewidth": 1.2,
        }
        for number, (name, line) in enumerate(zip(_names(routes), lines, strict=True)):
            (drawn,) = axes.plot(*line.T, color=colour_of(number), **style)
            # A legend takes $ for mathematics, and leaves out a label that begins with _.
            drawn.set_label(name.replace("$", r"\$").lstrip("_"))
    else:
        axes.add_collection(LineCollection(lines, color=MUTED + "40", linewidth=0.4))
        inner = [_without_depots(line, route) for line, route in zip(lines, routes, strict=True)]
        colours = list(map(colour_of, range(len(inner))))
        axes.add_collection(LineCollection(inner, colors=colours, linewidth=1 if is_small else 0.4))
        if is_small:
            of_stops = np.repeat(colours, [len(route.tour) for route in routes])
            x, y = layout.points[layout.route].T
            axes.scatter(x, y, 3, of_stops)
    pairs = list(zip(routes, layout.vehicle_paths, strict=True))
    depots = {path[0] for route, path in pairs if route.start is not None}
    depots |= {path[-1] for route, path in pairs if route.end is not None}
    if depots:
        axes.plot(*layout.points[sorted(depots)].T, "*", color=INK, markersize=13, label="depot")
    axes.autoscale_view()


def draw_costs(axes: Axes, routes: Sequence[Route]) -> None:
    axes.set(xlabel="vehicle", ylabel="cost of its route")
    positions = np.arange(len(routes))
    axes.bar(positions, [route.cost for route in routes], color=list(map(colour_of, positions)))
    if len(routes) <= _MAX_NAMED_ROUTES:
        axes.set_xticks(positions, _names(routes), rotation=45, ha="right", parse_math=False)


def draw_shifts(axes: Axes, routes: Sequence[Route], clock: Clock) -> None:
    """Draw a line for each vehicle, from its departure to its finish, with its stops' starts."""
    styled(axes, "Schedule", "vehicle", "time")
    positions = np.arange(1, len(routes) + 1)
    departures, finishes = (
        [route.values[key] for route in routes] for key in ("departure", "finish")
    )
    colours = list(map(colour_of, positions - 1))
    axes.vlines(
        positions, departures, finishes, colours, lw=float(np.clip(200 / len(routes), 0.3, 6))
    )
    starts = [start for route in routes for start in route.columns["start"]]
    if len(starts) <= _MAX_MARKED_STOPS:
        axes.plot(
            np.repeat(positions, [len(route.tour) for route in routes]), starts, "_", color=INK
        )
    if len(routes) <= _MAX_NAMED_ROUTES:
        axes.set_xticks(positions, _names(routes), rotation=45, ha="right", parse_math=False)
    set_clock_ticks(axes, min(departures), max(finishes), clock)


def _without_depots(line: Array, route: Route) -> Array:
    if route.start is not None:
        line = line[1:]
    if route.end is not None:
        line = line[:-1]
    return line


def _names(routes: Sequence[Route]) -> list[str]:
    return [printable(route.vehicle)[:18] for route in routes]
