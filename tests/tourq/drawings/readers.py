"""Reads drawings back with libraries that tourq does not use: svgpathtools and dxfgrabber."""

import cmath
import io
import itertools
import math

import dxfgrabber
import numpy as np
import svgpathtools

SAMPLES = np.linspace(0, 1, 41)


def svg_lines(data, scale=1.0):
    """Each stroke as complex points, in the order in which a plotter meets them."""
    document = svgpathtools.Document.from_svg_string(
        data.decode().partition("?>")[2] or data.decode()
    )
    place = {element: number for number, element in enumerate(document.tree.iter())}
    lines = []
    for path in sorted(document.paths(), key=lambda path: place[path.element]):
        for part in path.continuous_subpaths():
            points = [segment.point(t) for segment in part for t in SAMPLES]
            if path.element.tag.endswith(("circle", "ellipse")):  # SVG begins those on the right.
                points = points[len(points) // 2 :] + points[: len(points) // 2]
            lines.append(scale * np.array(points))
    return lines


def dxf_lines(data):
    """Each entity's layer and points. It knows lines, arcs, circles and polylines."""
    lines = []
    for entity in dxfgrabber.read(io.StringIO(data.decode())).modelspace():
        if entity.dxftype == "LINE":
            points = _bulged(complex(*entity.start[:2]), complex(*entity.end[:2]), 0)
        elif entity.dxftype in ("ARC", "CIRCLE"):
            first = getattr(entity, "start_angle", 0)
            span = (getattr(entity, "end_angle", 0) - first) % 360 or 360
            angles = np.radians(first + span * np.linspace(0, 1, 81))
            points = complex(*entity.center[:2]) + entity.radius * np.exp(1j * angles)
        elif entity.dxftype.endswith("POLYLINE"):
            corners = [complex(*point[:2]) for point in entity.points]
            ends = itertools.pairwise(corners + corners[: entity.is_closed])
            pairs = zip(ends, entity.bulge, strict=False)
            points = np.concatenate([_bulged(a, b, bulge) for (a, b), bulge in pairs])
        else:
            continue
        is_mirrored = entity.dxftype != "LINE" and (entity.extrusion or (0, 0, 1))[2] < 0
        lines.append((entity.layer, -points.conjugate() if is_mirrored else points))
    return lines


def _bulged(start, end, bulge):
    if bulge == 0:
        return start + SAMPLES * (end - start)
    angle = 4 * math.atan(bulge)
    centre = start + (end - start) / (1 - cmath.exp(1j * angle))
    return centre + (start - centre) * np.exp(1j * angle * SAMPLES)


def idle_travel(lines, home=0, closed=True):
    ends = [home, *(line[end] for line in lines for end in (0, -1)), *[home] * closed]
    return sum(abs(b - a) for a, b in zip(ends[::2], ends[1::2], strict=False))


def assert_same_shapes(first, second):
    """Match the lines one to one by their lengths, centres of mass and extents."""

    def marks(lines):
        rows = []
        for line in lines:
            steps = np.abs(np.diff(line))
            centre = (steps * (line[1:] + line[:-1]) / 2).sum() / steps.sum()
            box = (line.real.min(), line.real.max(), line.imag.min(), line.imag.max())
            rows.append((steps.sum(), centre.real, centre.imag, *box))
        return np.array(rows).reshape(-1, 7)

    assert len(first) == len(second)
    others = marks(second)
    for row in marks(first):
        errors = np.abs(others - row).max(axis=1)
        assert errors.min() <= 2e-3 * row[0], row
        others[errors.argmin()] = np.inf
