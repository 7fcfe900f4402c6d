"""An experiment's picture: cost over time, and a performance profile."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tourq.pictures.canvas import Axes, Picture, empty, styled
from tourq.pictures.route import values_at
from tourq.wording import printable
from tourq_solvers.base.arrays import Array

if TYPE_CHECKING:
    from tourq.experiments.records import Curve, Summary

_MAX_INSTANCE_PANELS = 11
"""With more instances, one panel shows the excess over time on all of them."""
_COLUMNS = 3
_MOMENTS = 300
_LINEAR_PERCENT = 0.1
"""Excess is drawn on a logarithmic scale from here on."""
_COLOURS = ("#1f5fbf", "#c77700", "#00876c", "#c62828", "#7b4fb3", "#56b4e9", "#1d2733")
_DASHES = ("-", "--", ":", "-.")


def comparison(name: str, rows: Sequence["Summary"], curves: Sequence["Curve"]) -> Picture:
    variants = list(dict.fromkeys(row.variant for row in rows))
    looks = itertools.cycle(itertools.product(_DASHES, _COLOURS))
    styles: dict[str, Any] = {
        variant: {"linestyle": dashes, "color": colour}
        for variant, (dashes, colour) in zip(variants, looks, strict=False)
    }
    names = {row.instance: row.name for row in rows}
    references = {row.instance: row.reference for row in rows if row.reference}
    comparable = [curve for curve in curves if curve.instance in references]

    panels = 1 + (len(names) if len(names) <= _MAX_INSTANCE_PANELS else 1)
    columns = 2 if panels in (2, 4) else _COLUMNS
    lines = math.ceil(panels / columns)
    picture = Picture(4.4 * columns, 3.3 * lines + 0.8)
    *over_time, profile = (picture.add_subplot(lines, columns, n + 1) for n in range(panels))
    if len(names) <= _MAX_INSTANCE_PANELS:
        for axes, (instance, title) in zip(over_time, names.items(), strict=True):
            own = [curve for curve in curves if curve.instance == instance]
            _draw_costs(styled(axes, printable(title)[:40], "seconds", "cost"), own, styles)
    else:
        axes = styled(over_time[0], f"All {len(names)} instances", "seconds", "excess, %")
        _draw_over_time(axes, _as_excess(comparable, references), styles)
        axes.set_yscale("symlog", linthresh=_LINEAR_PERCENT)
    _draw_profile(profile, _as_excess(comparable, references), styles)

    handles = [profile.plot([], [], **style)[0] for style in styles.values()]
    picture.legend(handles, variants, loc="outside lower center", ncols=2 * columns, frameon=False)
    title = f"{printable(name)}: the median of the jobs, and their range"
    picture.suptitle(title, x=0.01, ha="left", parse_math=False)
    return picture


def _as_excess(curves: Sequence["Curve"], references: dict[str, float]) -> list["Curve"]:
    def in_percent(curve: "Curve") -> "Curve":
        reference = references[curve.instance]
        steps = [(time, 100 * (cost - reference) / abs(reference)) for time, cost in curve.costs]
        return dataclasses.replace(curve, costs=steps)

    return list(map(in_percent, curves))


def _by_variant(curves: Sequence["Curve"]) -> dict[str, list["Curve"]]:
    grouped = defaultdict(list)
    for curve in curves:
        grouped[curve.variant].append(curve)
    return grouped


def _draw_costs(axes: Axes, curves: Sequence["Curve"], styles: dict[str, Any]) -> None:
    _draw_over_time(axes, curves, styles)
    costs = [cost for curve in curves for _, cost in curve.costs]
    if costs and 0 < 3 * min(costs) < max(costs):
        axes.set_yscale("log")
        axes.tick_params(axis="y", which="minor", labelsize=9)


def _draw_over_time(axes: Axes, curves: Sequence["Curve"], styles: dict[str, Any]) -> None:
    """A job that has no tour yet counts as the worst, and one that has ended keeps its cost."""
    found_at = [curve.costs[0][0] for curve in curves if curve.costs]
    if not found_at:
        empty(axes, "no job has a result yet")
        return
    first = max(min(found_at), 1e-4)
    last = max(2 * first, *(curve.seconds for curve in curves))
    times = np.geomspace(first, 1.05 * last, _MOMENTS)
    for variant, own in _by_variant(curves).items():
        values = np.nan_to_num([values_at(curve.costs, times) for curve in own], nan=np.inf)
        values = np.sort(values, axis=0)
        median = (values[len(own) // 2] + values[(len(own) - 1) // 2]) / 2
        low, median, high = map(_finite, (values[0], median, values[-1]))
        axes.step(times, median, where="post", **styles[variant])
        colour = styles[variant]["color"]
        axes.fill_between(times, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    axes.set_xscale("log")
    axes.set_xlim(min(first, last / 10), 1.05 * last)  # A whole decade always has a labelled tick.
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _draw_profile(axes: Axes, excesses: Sequence["Curve"], styles: dict[str, Any]) -> None:
    """Draw the profile of Dolan and Moré, with the final cost as the measure."""
    styled(axes, "Performance profile", "excess over the reference, %", "share of jobs within it")
    finals = [curve.costs[-1][1] for curve in excesses if curve.costs]
    if not finals:
        empty(axes, "no job has a result yet")
        return
    left, right = min(0.0, *finals), max(_LINEAR_PERCENT, 2 * max(finals))
    for variant, own in _by_variant(excesses).items():
        reached = sorted(curve.costs[-1][1] for curve in own if curve.costs)
        shares = np.array([0, *range(1, len(reached) + 1), len(reached)]) / len(own)
        axes.step([left, *reached, right], shares, where="post", **styles[variant])
    axes.set_xscale("symlog", linthresh=_LINEAR_PERCENT)
    axes.set(xlim=(left - _LINEAR_PERCENT / 10, right), ylim=(-0.02, 1.02))
