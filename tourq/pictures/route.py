"""A route, and how its cost and its bound came about."""

import math

import numpy as np

from tourq.pictures.canvas import (
    ACCENT,
    ALERT,
    BOUND,
    INK,
    MUTED,
    Axes,
    Picture,
    PolyCollection,
    empty,
    styled,
)
from tourq.result import Layout, Result
from tourq.wording import number, percent, printable
from tourq_solvers.arrays import Array
from tourq_storage.reports import History

_LABELLED_STOPS = 30
_MARKED_STOPS = 1_500
_ARROWS = 40
_MOST_LEGS = 2_000


def overview(result: Result) -> Picture:
    picture = Picture(12, 5.5)
    axes = picture.subplot_mosaic(
        [["route", "cost"], ["route", "gap"]], width_ratios=(3, 2), height_ratios=(2, 1)
    )
    proof = "optimal" if result.optimal else f"gap {percent(result.gap)}"
    draw_route(
        axes["route"], result, f"{printable(result.name)[:60]}: cost {number(result.cost)}, {proof}"
    )
    draw_history(axes["cost"], axes["gap"], result.history, result.seconds)
    return picture


def draw_route(axes: Axes, result: Result, title: str) -> None:
    """A map where there are coordinates, and the cost of each leg where there are none."""
    styled(axes, title)
    if not result.stops:
        empty(axes, "no route")
    elif result.layout is None:
        _draw_legs(axes, result)
    else:
        _draw_map(axes, result, result.layout)


def draw_history(costs: Axes, gaps: Axes, history: History, seconds: float) -> None:
    styled(costs, "Best cost and lower bound")
    styled(gaps, "Gap", "seconds", "% of cost")
    times = np.unique([0.0, seconds, *(time for time, _ in history.costs + history.bounds)])
    cost, bound = (_held(steps, times) for steps in history)
    if not history.costs:
        empty(costs, "nothing found")
    if not history.costs or not history.bounds:
        empty(gaps, "no gap is known")
    for values, name, colour in ((cost, "best cost", ACCENT), (bound, "lower bound", BOUND)):
        costs.step(
            times, values, where="post", color=colour, label=name, marker="o", markevery=[-1]
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps.step(
            times,
            100 * (cost - bound) / np.abs(cost),
            where="post",
            color=INK,
            marker="o",
            markevery=[-1],
        )
    gaps.set_ylim(0, 1.15 * gaps.get_ylim()[1])
    costs.legend(frameon=False, fontsize=9)
    for axes in (costs, gaps):
        axes.set_xlim(0, 1.03 * times[-1] or 1)


def _held(steps: list[tuple[float, float]], times: Array) -> Array:
    """The value in force at each time, or NaN before the first."""
    values = np.array([np.nan, *(value for _, value in steps)])
    return np.asarray(values[np.searchsorted([time for time, _ in steps], times, side="right")])


def _draw_legs(axes: Axes, result: Result) -> None:
    legs = np.array([stop.leg_cost for stop in result.stops], float)
    axes.set(xlabel="stop", ylabel="cost of the leg from it")
    if len(legs) > _LABELLED_STOPS:
        starts = np.arange(0, len(legs), math.ceil(len(legs) / _MOST_LEGS))
        axes.stairs(
            np.maximum.reduceat(legs, starts),
            np.append(starts, len(legs)) + 0.5,
            fill=True,
            color=ACCENT,
        )
        return
    axes.bar(range(len(legs)), legs, color=ACCENT)
    axes.set_xticks(range(len(legs)), _names(result), rotation=45, ha="right", parse_math=False)


def _draw_map(axes: Axes, result: Result, layout: Layout) -> None:
    points, stops = layout.points, layout.points[layout.route]
    path, few = np.vstack((stops, stops[: int(layout.closed)])), len(stops) <= _MARKED_STOPS
    if len(stops) < len(points):
        _draw_clusters(axes, layout)
    axes.plot(
        *path.T,
        color=ACCENT,
        linewidth=1.3 if few else 0.35,
        marker="o" * few,
        markersize=3 if len(stops) < 200 else 1.5,
    )
    steps = np.diff(path, axis=0)
    lengths = np.hypot(*steps.T)
    longest = [
        legs[lengths[legs].argmax()]
        for legs in np.array_split(np.arange(len(steps)), _ARROWS)
        if len(legs)
    ]
    for leg in (leg for leg in longest if lengths[leg] > 0):
        style = {"arrowstyle": "-|>", "color": ACCENT, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            "",
            path[leg] + 0.6 * steps[leg],
            path[leg] + 0.5 * steps[leg],
            arrowprops=style,
            size=17,
        )
    axes.plot(*stops[0], "*", color=ALERT, markersize=13, label="start")
    if not layout.closed:
        axes.plot(*stops[-1], "s", color=INK, markersize=6, label="end")
    for name, place in zip(
        _names(result) if len(points) <= _LABELLED_STOPS else (), stops, strict=False
    ):
        axes.annotate(
            name, place, (4, 4), textcoords="offset points", fontsize=7, color=INK, parse_math=False
        )
    stretch = 1 / max(math.cos(math.radians(stops[:, 1].mean())), 0.1) if layout.geographic else 1
    axes.set_aspect(stretch, "datalim")
    if layout.geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
    axes.legend(
        frameon=False,
        fontsize=9,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderaxespad=0,
    )


def _draw_clusters(axes: Axes, layout: Layout) -> None:
    """Each cluster as the outline of its nodes around their centre."""
    cluster, sizes = layout.cluster, np.bincount(layout.cluster)
    centres = np.array([np.bincount(cluster, axis) / sizes for axis in layout.points.T]).T
    around = np.lexsort((np.arctan2(*(layout.points - centres[cluster]).T), cluster))
    outlines = np.split(layout.points[around], sizes.cumsum()[:-1])
    axes.add_collection(
        PolyCollection(outlines, facecolor=MUTED + "26", edgecolor=MUTED, linewidth=0.6)
    )
    if len(cluster) <= 2 * _MARKED_STOPS:
        axes.plot(*layout.points.T, ".", color=MUTED, markersize=2)


def _names(result: Result) -> list[str]:
    return [printable(stop.label)[:18] for stop in result.stops]
