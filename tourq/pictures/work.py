"""How a method went about a job."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tourq.pictures.canvas import ACCENT, ALERT, Axes, Patch, PolyCollection, empty, styled
from tourq.wording import printable
from tourq_storage.database import Row

_KIND_COLOURS = ("#1f5fbf", "#c77700", "#2e8b6f", "#7d5bb5", "#5aa7d6", "#8a94a0", "#b3a125")
_NAMED_WORKERS = 20


def draw_histogram(axes: Axes, histogram: dict[str, Any]) -> None:
    styled(axes, "Costs of the sampled tours", "cost", "runs")
    if histogram["counts"]:
        axes.stairs(histogram["counts"], histogram["edges"], fill=True, color=ACCENT)


def draw_start_costs(axes: Axes, rows: Sequence[Row]) -> None:
    styled(axes, "Cost by start vertex", "start vertex, counted from 0", "cost")
    axes.plot(*np.array(rows).reshape(-1, 2).T, ".", color=ACCENT, markersize=4)


def draw_layers(axes: Axes, rows: Sequence[Row]) -> None:
    styled(axes, "Layers of the dynamic program", "clusters done", "states")
    axes.fill_between(
        [row[0] for row in rows], [row[1] for row in rows], step="mid", color=ACCENT, linewidth=0
    )
    axes.set_ylim(bottom=0)


def draw_timeline(axes: Axes, runs: Sequence[Row]) -> None:
    """A bar for each attempt at a task, in a band for each worker."""
    styled(axes, "Tasks by worker", "seconds")
    if not runs:
        empty(axes, "no task has begun")
        return
    busy_until: dict[str, list[float]] = {}
    lanes = [_free_lane(busy_until.setdefault(run.worker, []), run) for run in runs]
    kinds = ["failed" if run.outcome in ("error", "lost") else run.kind for run in runs]
    colour = {
        kind: _KIND_COLOURS[i % len(_KIND_COLOURS)] for i, kind in enumerate(dict.fromkeys(kinds))
    }
    colour |= {"failed": ALERT} if "failed" in colour else {}
    band, bars = {worker: index for index, worker in enumerate(busy_until)}, []
    for run, lane in zip(runs, lanes, strict=True):
        height = 0.85 / len(busy_until[run.worker])
        top = band[run.worker] - 0.425 + lane * height
        left, right, bottom = (
            run.started_at - runs[0].started_at,
            run.until - runs[0].started_at,
            top + 0.9 * height,
        )
        bars.append([(left, top), (right, top), (right, bottom), (left, bottom)])
    edge = 0.3 * (len(bars) < 300)
    axes.add_collection(
        PolyCollection(
            bars, facecolors=[colour[kind] for kind in kinds], edgecolor="white", linewidth=edge
        )
    )
    axes.autoscale()
    axes.invert_yaxis()
    named = list(band)[:: -(-len(band) // _NAMED_WORKERS)]
    axes.set_yticks(
        [band[name] for name in named], [printable(name)[-24:] for name in named], parse_math=False
    )
    handles = [Patch(color=value, label=kind) for kind, value in colour.items()]
    axes.legend(handles=handles, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _free_lane(busy_until: list[float], run: Row) -> int:
    lane = next(
        (lane for lane, until in enumerate(busy_until) if until <= run.started_at), len(busy_until)
    )
    busy_until[lane : lane + 1] = [run.until]
    return lane
