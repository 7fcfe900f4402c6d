"""Drawings, beside vpype: two cores and no options, from command to written file.

vpype pins its own NumPy, so give it an environment of its own, and its command in `VPYPE`.
"""

import os
import subprocess
import time
from pathlib import Path

import ezdxf
import numpy as np

import tourq
from benchmarks.harness import command, main, report, scratch
from tests.support import INSTANCES
from tests.tourq.drawings.making import dxf, many_inserts, many_uses
from tourq.drawings.opening import reopened
from tourq_solvers.base.arrays import Array

SEED = 11
_PIXELS_IN = {"px": 1, "cm": 96 / 2.54, "mm": 96 / 25.4}


def _travel(path: Path) -> Array:
    """Measure a written file in pixels: from the origin and back, and between its strokes alone."""
    drawing = tourq.read(path).drawing
    assert drawing is not None
    moves = np.linalg.norm(np.diff(reopened(drawing).analysis.moves_as_given(), axis=1), axis=2)
    return _PIXELS_IN[drawing.unit] * np.array([moves.sum(), moves[1:-1].sum()])


def _beside_vpype(path: Path) -> Array:
    """Return the percentages by which tourq travels less, or NaN for a file without strokes.

    vpype does not aim at the moves from and to the origin, so the second figure leaves them out.
    """
    with scratch() as folder:
        ours, theirs = folder / "ours.svg", folder / "theirs.svg"
        run = command("solve", path, "-o", ours)
        began = time.perf_counter()
        steps = ["read", "--no-crop", path, "linesort", "--two-opt", "write", theirs]
        subprocess.run([os.environ.get("VPYPE", "vpype"), *steps], check=True, capture_output=True)
        seconds = time.perf_counter() - began
        if not theirs.exists():
            print(f"{path.name}: nothing is drawn, so there is no comparison")
            return np.full(2, np.nan)
        own, other = _travel(ours), _travel(theirs)
    print(
        f"{path.name}: {own[0]:,.0f}, gap {run['gap']:.1%}; vpype {other[0]:,.0f}, {seconds:.1f} s"
    )
    savings = 100 * (1 - own / other)
    report("  seconds", run["wall"], at_most=20)
    report("  % less", savings[0], at_least=1e-6)
    report("  % less between the strokes alone", savings[1])
    return savings


def _write_strokes(
    path: Path, count: int, circles: int = 0, extra: str = "", extra_at: int = 0
) -> None:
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
    shapes.insert(extra_at, extra)
    header = '<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="1000" stroke="black">'
    path.write_text("\n".join([header, *shapes, "</svg>"]))


def plotter() -> None:
    paths = sorted((INSTANCES / "drawings").glob("*.svg"))
    with_origin, without = np.nanmean(list(map(_beside_vpype, paths)), axis=0)
    report("mean % less than vpype", with_origin, at_least=10)
    report("  between the strokes alone", without)


def mixed() -> None:
    """A few contours among the strokes must not spoil the result."""
    with scratch() as folder:
        for circles in (0, 20, 500):
            _write_strokes(
                path := folder / f"5000 strokes and {circles} circles.svg", 5000, circles
            )
            _beside_vpype(path)


def odd() -> None:
    """One shape that must stay in its place must not spoil the order of 5,000 strokes."""
    background = '<rect width="1000" height="1000" fill="white" stroke="none"/>'
    extras = {
        "a background": (background, 0),
        "a fill among them": ('<circle cx="500" cy="500" r="40" fill="red"/>', 2500),
        "a dashed line": ('<path d="M9 9L900 500" stroke-dasharray="4"/>', 2500),
        "a line of another colour": ('<path d="M9 9L900 500" stroke="red"/>', 2500),
    }
    with scratch() as folder:
        _write_strokes(folder / "in.svg", 5000)
        plain = command("solve", folder / "in.svg", "-o", folder / "out.svg")["cost"]
        for name, (extra, position) in extras.items():
            _write_strokes(folder / "in.svg", 5000, extra=extra, extra_at=position)
            run = command("solve", folder / "in.svg", "-o", folder / "out.svg")
            report(f"{name}, in {run['wall']:.0f} s: % more", 100 * (run["cost"] / plain - 1))


def limits() -> None:
    """Small files that would expand past the limits are refused at once."""
    files = {
        "100,000 uses of 5,000 vertices.svg": many_uses("M0 0" + "h1v1" * 2_500, 5),
        "10^12 uses.svg": many_uses("M0 0h1", 12),
        "100,000 inserts of 5,000 vertices.dxf": dxf(many_inserts),
    }
    with scratch() as folder:
        for name, data in files.items():
            (folder / name).write_bytes(data)
            run = command("solve", folder / name)
            assert "past the limit" in run["error"], run
            report(f"{name}: seconds", run["wall"], at_most=2)
            report("  peak MB", run["peak_mb"], at_most=300)


def drills() -> None:
    with scratch() as folder:
        holes = np.random.default_rng(SEED).uniform(0, 300, (5, 10_000, 2))
        lines = ["M48", "METRIC", *(f"T{tool + 1}C0.{tool + 3}" for tool in range(5)), "%"]
        for tool, own in enumerate(holes):
            lines += [f"T{tool + 1}", *(f"X{x:.3f}Y{y:.3f}" for x, y in own)]
        (folder / "50,000 random holes.drl").write_text("\n".join([*lines, "M30", ""]))
        for path in [*sorted((INSTANCES / "drill").glob("*.drl")), *folder.glob("*.drl")]:
            run = command("solve", path, "-o", folder / "out.drl")
            what = f"{path.name}: {run['wall']:.1f} s and {run['peak_mb']:.0f} MB; % less travel"
            report(what, 100 * (1 - run["cost"] / run["travel_before"]), at_least=0)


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
        longer = command("solve", folder / "in.dxf", "--time-limit=60")
    what = f"500 contours: {run['travel_before']:,.0f} before and {run['cost']:,.0f} after"
    report(f"{what}; seconds", run["wall"], at_most=30)
    report("  % over what 60 s give", 100 * (run["cost"] / longer["cost"] - 1))


if __name__ == "__main__":
    main(plotter, mixed, odd, large, sheet, drills, limits)
