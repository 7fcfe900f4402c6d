"""Pictures of a method's progress, and of the tasks that each worker ran."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from tourq.pictures.canvas import ACCENT, ALERT, Axes, Patch, PolyCollection, empty, styled
from tourq.wording import printable
from tourq_storage.database import Row

_KIND_COLOURS = ("#1f5fbf", "#c77700", "#2e8b6f", "#7d5bb5", "#5aa7d6", "#8a94a0", "#b3a125")
_MAX_NAMED_WORKERS = 20
_MAX_NAME_LENGTH = 24
_STRIP_HEIGHT = 0.85
"""The strips of the workers lie one unit apart, so this leaves a gap between them."""

_BAR_SHARE_OF_LANE = 0.9
_TOO_MANY_BARS_TO_OUTLINE = 300
"""With this many bars, they are so thin that white outlines would hide them."""


def draw_histogram(axes: Axes, histogram: dict[str, Any]) -> None:
    styled(axes, "Costs of the sampled tours", "cost", "runs")
    if histogram["counts"]:
        axes.stairs(histogram["counts"], histogram["edges"], fill=True, color=ACCENT)


def draw_start_costs(axes: Axes, rows: Sequence[Row]) -> None:
    styled(axes, "Cost by start vertex", "start vertex, counted from 0", "cost")
    start_vertices = [row[0] for row in rows]
    costs = [row[1] for row in rows]
    axes.plot(start_vertices, costs, ".", color=ACCENT, markersize=4)


def draw_layers(axes: Axes, rows: Sequence[Row]) -> None:
    styled(axes, "Layers of the dynamic program", "clusters done", "states")
    layers = [row[0] for row in rows]
    num_states = [row[1] for row in rows]
    axes.fill_between(layers, num_states, step="mid", color=ACCENT, linewidth=0)
    axes.set_ylim(bottom=0)


def draw_timeline(axes: Axes, runs: Sequence[Row]) -> None:
    """Draw a bar for each attempt at a task, in a strip for each worker."""
    styled(axes, "Tasks by worker", "seconds")
    if not runs:
        empty(axes, "no task has begun")
        return
    workers = list(dict.fromkeys(run.worker for run in runs))
    kinds = ["failed" if run.outcome in ("error", "lost") else run.kind for run in runs]
    colour_of_kind = _assign_colours(kinds)
    bars = PolyCollection(
        _bar_corners(runs, workers),
        facecolors=[colour_of_kind[kind] for kind in kinds],
        edgecolor="white",
        linewidth=0.3 if len(runs) < _TOO_MANY_BARS_TO_OUTLINE else 0.0,
    )
    axes.add_collection(bars)
    axes.autoscale()
    axes.invert_yaxis()
    _name_strips(axes, workers)
    handles = [Patch(color=colour, label=kind) for kind, colour in colour_of_kind.items()]
    axes.legend(handles=handles, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _assign_colours(kinds: list[str]) -> dict[str, str]:
    distinct_kinds = dict.fromkeys(kinds)
    colour_of_kind = dict(zip(distinct_kinds, itertools.cycle(_KIND_COLOURS)))
    if "failed" in colour_of_kind:
        colour_of_kind["failed"] = ALERT
    return colour_of_kind


def _bar_corners(runs: Sequence[Row], workers: list[str]) -> list[list[tuple[float, float]]]:
    """Return a rectangle for each run. Runs that overlap on one worker lie in separate lanes."""
    strip_of_worker = {worker: strip for strip, worker in enumerate(workers)}
    lane_ends_of_worker: dict[str, list[float]] = {worker: [] for worker in workers}
    lanes = [_occupy_free_lane(lane_ends_of_worker[run.worker], run) for run in runs]
    first_start = runs[0].started_at
    rectangles = []
    for run, lane in zip(runs, lanes, strict=True):
        lane_height = _STRIP_HEIGHT / len(lane_ends_of_worker[run.worker])
        top = strip_of_worker[run.worker] - _STRIP_HEIGHT / 2 + lane * lane_height
        bottom = top + _BAR_SHARE_OF_LANE * lane_height
        left = run.started_at - first_start
        right = run.until - first_start
        rectangles.append([(left, top), (right, top), (right, bottom), (left, bottom)])
    return rectangles


def _occupy_free_lane(lane_ends: list[float], run: Row) -> int:
    """Put the run in the first lane that is free at its start, or a new one, and return that lane.

    `lane_ends` holds the time until which each lane is busy, and is updated.
    """
    for lane, busy_until in enumerate(lane_ends):
        if busy_until <= run.started_at:
            lane_ends[lane] = run.until
            return lane
    lane_ends.append(run.until)
    return len(lane_ends) - 1


def _name_strips(axes: Axes, workers: list[str]) -> None:
    """Name the workers, or an evenly spaced choice of them if there are too many to read."""
    step = math.ceil(len(workers) / _MAX_NAMED_WORKERS)
    strips = range(0, len(workers), step)
    names = [printable(workers[strip])[-_MAX_NAME_LENGTH:] for strip in strips]
    axes.set_yticks(strips, names, parse_math=False)
