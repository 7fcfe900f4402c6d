"""Drawings, beside vpype: two cores and no options, from command to written file.

vpype pins its own NumPy, so give it an environment of its own, and its command in `VPYPE`.
"""

import os
import subprocess
import time
from pathlib import Path
from statistics import fmean

import ezdxf
import numpy as np

import tourq
from benchmarks.harness import command, main, report, scratch
from tests.support import INSTANCES

SEED = 11


def _travel(path: Path) -> float:
    """Measure a written file in pixels, from the origin and back."""
    drawing = tourq.read(path).drawing
    assert drawing is not None
    pixels = {"px": 1, "cm": 96 / 2.54, "mm": 96 / 25.4}[drawing.unit]
    return pixels * drawing.travel_before(closed=True)


def _beside_vpype(path: Path, folder: Path) -> float:
    """Return the percentage by which tourq travels less, or NaN if nothing travels."""
    ours, theirs = folder / "ours.svg", folder / "theirs.svg"
    run = command("solve", path, "-o", ours)
    began = time.perf_counter()
    steps = ["read", "--no-crop", path, "linesort", "--two-opt", "write", theirs]
    subprocess.run([os.environ.get("VPYPE", "vpype"), *steps], check=True, capture_output=True)
    seconds = time.perf_counter() - began
    print(f"{path.name}: {_travel(ours):,.0f}; vpype {_travel(theirs):,.0f} in {seconds:.1f} s")
    report("  seconds", run["wall"], at_most=20)
    if _travel(theirs) == 0:
        return np.nan
    saved = 100 * (1 - _travel(ours) / _travel(theirs))
    report("  % less", saved, at_least=1e-6)
    return saved


def _write_strokes(path: Path, count: int, circles: int = 0) -> None:
    rng = np.random.default_rng(SEED)
    starts = rng.uniform(0, 1000, (count, 2))
    ends = starts + rng.normal(0, 1500 / count**0.5, (count, 2))
    shapes = [
        '<line x1="{:.3f}" y1="{:.3f}" x2="{:.3f}" y2="{:.3f}"/>'.format(*row)
        for row in np.c_[starts, ends]
    ]
    shapes += [
        f'<circle cx="{x:.3f}" cy="{y:.3f}" r="9"/>' for x, y in rng.uniform(0, 1000, (circles, 2))
    ]
    header = '<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="1000" stroke="black">'
    path.write_text("\n".join([header, *shapes, "</svg>"]))


def plotter() -> None:
    with scratch() as folder:
        paths = sorted((INSTANCES / "drawings").glob("*.svg"))
        savings = [_beside_vpype(path, folder) for path in paths]
    report("mean % less than vpype", fmean(filter(np.isfinite, savings)), at_least=10)


def mixed() -> None:
    """A few contours among the strokes must not spoil the result."""
    with scratch() as folder:
        for circles in (0, 20, 500):
            _write_strokes(
                path := folder / f"5000 strokes and {circles} circles.svg", 5000, circles
            )
            _beside_vpype(path, folder)


def large() -> None:
    with scratch() as folder:
        _write_strokes(folder / "in.svg", 100_000)
        for flags in ([], ["--keep-direction"]):
            run = command("solve", folder / "in.svg", "-o", folder / "out.svg", *flags)
            what = f"100,000 strokes {flags}: {run['cost']:,.0f} with a gap of {run['gap']:.1%}"
            report(f"{what}; seconds", run["wall"], at_most=60)
            report("  peak MB", run["peak_mb"], at_most=1000)


def sheet() -> None:
    """Each of 100 plates of loose lines has two holes, one with a part in it that has a hole."""
    rng = np.random.default_rng(SEED)
    document = ezdxf.new(units=4)
    space = document.modelspace()
    for cell in rng.permutation(100):
        x, y = 110 * np.array(divmod(cell, 10)) + rng.uniform(0, 8, 2)
        corners = [(x, y), (x + 100, y), (x + 100, y + 100), (x, y + 100)]
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            space.add_line(start, end)
        centre = (x + rng.uniform(32, 68), y + rng.uniform(32, 45))
        for radius in (30, 22, 6):
            space.add_circle(centre, radius)
        space.add_circle((x + rng.uniform(10, 90), y + 88), 7)
    with scratch() as folder:
        document.saveas(folder / "in.dxf")
        run = command("solve", folder / "in.dxf", "-o", folder / "out.dxf")
        longer = command("solve", folder / "in.dxf", "--time-limit=90")
    what = f"500 contours: {run['travel_before']:,.0f} before and {run['cost']:,.0f} after"
    report(f"{what}; seconds", run["wall"], at_most=30)
    report("  % over what 90 s give", 100 * (run["cost"] / longer["cost"] - 1))


if __name__ == "__main__":
    main(plotter, mixed, large, sheet)
