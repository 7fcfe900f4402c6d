"""Pictures of a route, and of its cost and lower bound over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tourq.layout import Layout
from tourq.pictures import fleet
from tourq.pictures.canvas import (
    ACCENT,
    ALERT,
    BOUND,
    INK,
    MUTED,
    Axes,
    LineCollection,
    Picture,
    PolyCollection,
    empty,
    styled,
)
from tourq.pictures.drawing import DrawingPlot
from tourq.pictures.schedule import draw_schedule
from tourq.route import Route
from tourq.wording import printable
from tourq_solvers.base.arrays import Array
from tourq_solvers.base.clock import Clock
from tourq_solvers.constraints.windows.schedule import Visit
from tourq_storage.itinerary import Stop
from tourq_storage.reports import History

_LABELLED_STOPS = 30
_MARKED_STOPS = 1_500
_INCHES_PER_HEIGHT = 5.5 / 3
_ARROWS = 40
_MOST_LEGS = 2_000
_MIN_PERCENT_SHOWN = 0.01
"""The gap axis spans at least this, so that a gap due only to rounding looks like zero."""


def overview(
    title: str,
    stops: list[Stop],
    layout: Layout | None,
    history: History,
    seconds: float,
    schedule: list[Visit] | None,
    clock: Clock,
    routes: Sequence[Route] = (),
) -> Picture:
    """`routes` are those of a fleet, if there is one."""
    mosaic: list[Any] = [["route", "cost"], ["route", "gap"]]
    heights = [2, 1]
    if schedule is not None:
        mosaic.append(["schedule", "schedule"])
        heights.append(2)
    picture = Picture(12, _INCHES_PER_HEIGHT * sum(heights))
    axes = picture.subplot_mosaic(mosaic, width_ratios=(3, 2), height_ratios=heights)
    if schedule is not None and routes:
        fleet.draw_shifts(axes["schedule"], routes, clock)
    elif schedule is not None:
        names = _names(stops) if len(stops) <= _LABELLED_STOPS else None
        draw_schedule(axes["schedule"], schedule, clock, names)
    draw_route(axes["route"], title, stops, layout, routes)
    draw_history(axes["cost"], axes["gap"], history, seconds)
    return picture


def draw_route(
    axes: Axes, title: str, stops: list[Stop], layout: Layout | None, routes: Sequence[Route] = ()
) -> None:
    """Draw a map where there are coordinates, and the cost of each leg where there are none."""
    styled(axes, title)
    if not stops:
        empty(axes, "no route")
    elif layout is None and routes:
        fleet.draw_costs(axes, routes)
    elif layout is None:
        _draw_legs(axes, stops)
    elif layout.drawing is not None:
        DrawingPlot(layout).draw_after(axes)
    else:
        if routes:
            fleet.draw_map(axes, routes, layout)
        else:
            _draw_map(axes, stops, layout)
        if len(layout.unvisited) > 0:
            size = 5 if len(layout.points) <= _LABELLED_STOPS * 10 else 1.5
            left_out = layout.points[layout.unvisited].T
            axes.plot(*left_out, "x", color=MUTED, markersize=size, label="left out")
        _annotate_map(axes, stops, layout)


def draw_history(costs: Axes, gaps: Axes, history: History, seconds: float) -> None:
    styled(costs, "Best cost and lower bound")
    styled(gaps, "Gap", "seconds", "% of cost")
    times = np.unique([0.0, seconds, *(time for time, _ in history.costs + history.bounds)])
    cost, bound = (values_at(steps, times) for steps in history)
    if not history.costs:
        empty(costs, "nothing found")
    if not history.costs or not history.bounds:
        empty(gaps, "no gap is known")
    style: dict[str, Any] = {"where": "post", "marker": "o", "markevery": [-1]}
    costs.step(times, cost, color=ACCENT, label="best cost", **style)
    costs.step(times, bound, color=BOUND, label="lower bound", **style)
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps.step(times, 100 * (cost - bound) / np.abs(cost), color=INK, **style)
    gaps.set_ylim(0, max(1.15 * gaps.get_ylim()[1], _MIN_PERCENT_SHOWN))
    costs.legend(frameon=False, fontsize=9)
    for axes in (costs, gaps):
        axes.set_xlim(0, 1.03 * times[-1] or 1)


def values_at(steps: list[tuple[float, float]], times: Array) -> Array:
    """Return the value in force at each time, or NaN before the first."""
    values = np.array([np.nan, *(value for _, value in steps)])
    return np.asarray(values[np.searchsorted([time for time, _ in steps], times, side="right")])


def _draw_legs(axes: Axes, stops: list[Stop]) -> None:
    legs = np.array([stop.leg_cost for stop in stops], float)
    axes.set(xlabel="stop", ylabel="cost of the leg from it")
    if len(legs) > _LABELLED_STOPS:
        starts = np.arange(0, len(legs), math.ceil(len(legs) / _MOST_LEGS))
        edges = np.append(starts, len(legs)) + 0.5
        axes.stairs(np.maximum.reduceat(legs, starts), edges, fill=True, color=ACCENT)
        return
    axes.bar(range(len(legs)), legs, color=ACCENT)
    axes.set_xticks(range(len(legs)), _names(stops), rotation=45, ha="right", parse_math=False)


def _draw_map(axes: Axes, stops: list[Stop], layout: Layout) -> None:
    places = layout.points[layout.route]
    path = layout.line()
    if len(places) < len(layout.points):
        _draw_clusters(axes, layout)
    if len(places) <= _MARKED_STOPS:
        size = 3 if len(places) < 200 else 1.5
        axes.plot(*path.T, color=ACCENT, linewidth=1.3, marker="o", markersize=size)
    else:
        axes.plot(*path.T, color=ACCENT, linewidth=0.35)
    _draw_fixed_legs_and_groups(axes, layout)
    _draw_arrows(axes, path)
    axes.plot(*places[0], "*", color=ALERT, markersize=13, label="start")
    if not layout.closed:
        axes.plot(*places[-1], "s", color=INK, markersize=6, label="end")


def _annotate_map(axes: Axes, stops: list[Stop], layout: Layout) -> None:
    places = layout.points[layout.route]
    if len(layout.points) <= _LABELLED_STOPS:
        style: dict[str, Any] = {"fontsize": 7, "color": INK, "parse_math": False}
        for name, place in zip(_names(stops), places, strict=True):
            axes.annotate(name, place, (4, 4), textcoords="offset points", **style)
    aspect = 1.0
    if layout.geographic:
        aspect = 1 / max(math.cos(math.radians(places[:, 1].mean())), 0.1)
        axes.set(xlabel="longitude", ylabel="latitude")
    axes.set_aspect(aspect, "datalim")
    axes.legend(
        frameon=False,
        fontsize=9,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=4,
        borderaxespad=0,
    )


def _draw_fixed_legs_and_groups(axes: Axes, layout: Layout) -> None:
    is_small = len(layout.route) <= _MARKED_STOPS
    if layout.fixed_legs is not None:
        legs = list(layout.points[layout.fixed_legs])
        width = 2.5 if is_small else 0.5
        axes.add_collection(LineCollection(legs, color=INK, linewidth=width, label="fixed leg"))
    if layout.groups is not None:
        along = layout.groups[layout.route]
        shades = np.cumsum(np.diff(along, prepend=along[0]) != 0) % 10
        style: dict[str, Any] = {"cmap": "tab10", "vmin": 0, "vmax": 10, "linewidths": 0}
        x, y = layout.points[layout.route].T
        axes.scatter(x, y, 22 if is_small else 2, shades, zorder=2.1, **style)


def _draw_arrows(axes: Axes, path: Array) -> None:
    """Split the path into equal numbers of legs, and put an arrow on the longest of each part."""
    steps = np.diff(path, axis=0)
    lengths = np.hypot(*steps.T)
    style = {"arrowstyle": "-|>", "color": ACCENT, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    for stretch in np.array_split(np.arange(len(steps)), _ARROWS):
        if lengths[stretch].any():
            leg = stretch[lengths[stretch].argmax()]
            middle = path[leg] + 0.5 * steps[leg]
            axes.annotate("", middle + 0.1 * steps[leg], middle, arrowprops=style, size=17)


def _draw_clusters(axes: Axes, layout: Layout) -> None:
    """Draw each cluster as the outline of its nodes around their centre."""
    cluster, sizes = layout.cluster, np.bincount(layout.cluster)
    centres = np.array([np.bincount(cluster, axis) / sizes for axis in layout.points.T]).T
    around = np.lexsort((np.arctan2(*(layout.points - centres[cluster]).T), cluster))
    outlines = np.split(layout.points[around], sizes.cumsum()[:-1])
    axes.add_collection(
        PolyCollection(outlines, facecolor=MUTED + "26", edgecolor=MUTED, linewidth=0.6)
    )
    if len(cluster) <= 2 * _MARKED_STOPS:
        axes.plot(*layout.points.T, ".", color=MUTED, markersize=2)


def _names(stops: list[Stop]) -> list[str]:
    return [printable(stop.label)[:18] for stop in stops]
