"""The geometry of one SVG element, in that element's own coordinates."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import svgelements
from lxml import etree

from tourq.drawings.document import CIRCLE_ENTRIES, Point
from tourq.drawings.svg.elements import length, numbers_in, rename, tag_of
from tourq.drawings.svg.styles import GEOMETRY
from tourq_solvers.base.arrays import Array

_POINTS_PER_CURVE = 24
_ALONG_A_CURVE = np.linspace(0, 1, _POINTS_PER_CURVE + 1)[1:]
_QUARTERS = 4


class Shape(ABC):
    __slots__ = ("corners", "element", "is_closed")

    def __init__(self, element: Any, corners: list[Point], is_closed: bool) -> None:
        self.element = element
        self.corners = corners
        """The end points of its segments."""
        self.is_closed = is_closed

    @abstractmethod
    def outline(self) -> Array: ...

    @abstractmethod
    def drawn(self, is_backward: bool, entry: int) -> Any:
        """Return an element with this direction and start. It may be the original, modified."""


class _Straight(Shape):
    """A line, polyline, polygon or dot. It keeps its tag when it is reversed or restarted."""

    __slots__ = ()

    def outline(self) -> Array:
        corners = self.corners
        if self.is_closed and corners[0] != corners[-1]:
            corners = corners + corners[:1]
        return np.array(corners)

    def drawn(self, is_backward: bool, entry: int) -> Any:
        corners = self.corners
        if is_backward:
            corners = corners[::-1]
        elif entry > 0 and corners[0] == corners[-1]:
            corners = corners[entry:-1] + corners[: entry + 1]
        elif entry > 0:
            corners = corners[entry:] + corners[:entry]
        else:
            return self.element
        if tag_of(self.element) == "line":
            for name, value in zip(("x1", "y1", "x2", "y2"), corners[0] + corners[1], strict=True):
                self.element.set(name, f"{value:.15g}")
        else:
            self.element.set("points", " ".join(map(_pair, corners)))
        return self.element


class _Ellipse(Shape):
    """An ellipse or a circle becomes a path of four arcs if it is to begin elsewhere."""

    __slots__ = ("_centre", "_radii")

    def __init__(self, element: Any, centre: Point, radii: Point) -> None:
        self._centre, self._radii = centre, radii
        corners = self._points(CIRCLE_ENTRIES)[:-1].tolist()
        super().__init__(element, list(map(tuple, corners)), True)

    def outline(self) -> Array:
        return self._points(_QUARTERS * _POINTS_PER_CURVE)

    def drawn(self, is_backward: bool, entry: int) -> Any:
        if entry == 0:
            return self.element
        corners = self.corners[entry:] + self.corners[:entry]
        start, *others = corners[:: CIRCLE_ENTRIES // _QUARTERS]
        arcs = [f"A{_pair(self._radii)} 0 0,1 {_pair(end)}" for end in (*others, start)]
        return _as_path(self.element, [f"M{_pair(start)}", *arcs, "Z"])

    def _points(self, count: int) -> Array:
        angles = np.arange(count + 1) % count * math.tau / count
        unit_circle = np.column_stack((np.cos(angles), np.sin(angles)))
        return np.asarray(unit_circle * self._radii + self._centre)


class _Segments(Shape):
    """A subpath or a rectangle. If reversed or restarted, it becomes a path of the same curves."""

    __slots__ = ("_is_whole", "_segments")

    def __init__(self, element: Any, segments: list[Any], is_closed: bool, is_whole: bool) -> None:
        ends = [segments[0].start, *(segment.end for segment in segments)]
        super().__init__(element, [(end.x, end.y) for end in ends], is_closed)
        if is_closed:
            self.corners[-1] = self.corners[0]
        self._segments = segments
        self._is_whole = is_whole

    def outline(self) -> Array:
        parts: list[Any] = [[self.corners[0]]]
        for segment, end in zip(self._segments, self.corners[1:], strict=True):
            if not _is_straight(segment):
                parts += [segment.npoint(_ALONG_A_CURVE), []]
            else:
                parts[-1].append(end)
        return np.concatenate([part for part in parts if len(part) > 0], dtype=float)

    def drawn(self, is_backward: bool, entry: int) -> Any:
        if self._is_whole and not is_backward and entry == 0:
            return self.element
        segments = self._segments[entry:] + self._segments[:entry]
        if is_backward:
            segments.reverse()
        element = self.element
        if not self._is_whole:
            attributes = {name: value for name, value in element.items() if name != "d"}
            element = etree.Element(element.tag, attributes)
            element.extend(map(copy.deepcopy, self.element))
            self.element.attrib.pop("id", None)  # Only the first part keeps it.
        start = segments[0].end if is_backward else segments[0].start
        commands = [f"M{_pair(start)}", *(_command(each, is_backward) for each in segments)]
        if self.is_closed:
            commands.append("Z")
        return _as_path(element, commands)


class ShapeReader:
    def __init__(self) -> None:
        self._paths: dict[str, list[tuple[list[Any], bool]]] = {}
        """A cache of parsed path data, so that copies made by `use` are parsed only once."""

    def shapes_of(self, element: Any, viewport: Point) -> list[Shape]:
        """Return what the element draws, with a shape for each part of a path."""
        tag = tag_of(element)
        if tag == "line":
            x1, y1, x2, y2 = (length(element, name, viewport) for name in ("x1", "y1", "x2", "y2"))
            return [_Straight(element, [(x1, y1), (x2, y2)], False)]
        if tag in ("polyline", "polygon"):
            numbers = numbers_in(element.get("points", ""))
            corners = list(zip(numbers[::2], numbers[1::2], strict=False))
            return [_Straight(element, corners, tag == "polygon")] if len(corners) > 1 else []
        if tag in ("circle", "ellipse"):
            return _round_shapes(element, viewport)
        data = element.get("d", "") if tag == "path" else _data_of_rectangle(element, viewport)
        if data not in self._paths:
            self._paths[data] = _parts(data)
        parts = self._paths[data]
        return [_Segments(element, own, is_closed, len(parts) == 1) for own, is_closed in parts]


def _round_shapes(element: Any, viewport: Point) -> list[Shape]:
    centre = (length(element, "cx", viewport), length(element, "cy", viewport))
    if tag_of(element) == "circle":
        radii = (length(element, "r", viewport),) * 2
    else:
        radii = _radii(element, viewport)
    if radii == (0, 0):  # A viewer shows nothing here, but a plotter puts its pen down.
        return [_Straight(element, [centre], True)]
    return [_Ellipse(element, centre, radii)] if min(radii) > 0 else []


def _radii(element: Any, viewport: Point) -> Point:
    """A radius that is missing, negative or `auto` equals the other."""
    rx, ry = (length(element, name, viewport, default=-1) for name in ("rx", "ry"))
    return (rx if rx >= 0 else max(ry, 0), ry if ry >= 0 else max(rx, 0))


def _data_of_rectangle(element: Any, viewport: Point) -> str:
    x, y, width, height = (length(element, k, viewport) for k in ("x", "y", "width", "height"))
    if min(width, height) <= 0:
        return ""
    rx, ry = _radii(element, viewport)
    rx, ry = min(rx, width / 2), min(ry, height / 2)
    right, bottom = x + width, y + height
    if min(rx, ry) == 0:
        return f"M{x} {y} H{right} V{bottom} H{x} Z"
    arc = f"A{rx} {ry} 0 0 1"
    return (
        f"M{x + rx} {y} H{right - rx} {arc} {right} {y + ry} V{bottom - ry} {arc} {right - rx} "
        f"{bottom} H{x + rx} {arc} {x} {bottom - ry} V{y + ry} {arc} {x + rx} {y} Z"
    )


def _parts(data: str) -> list[tuple[list[Any], bool]]:
    """Return the segments of each subpath, and whether it is closed."""
    fault = "its path data does not begin with a move, or a command in it lacks numbers"
    try:
        path = svgelements.Path(data)
    except (ValueError, TypeError, IndexError, AttributeError):
        raise ValueError(fault) from None
    parts: list[tuple[list[Any], bool]] = []
    segments: list[Any] = []
    for segment in [*path, svgelements.Move()]:
        is_close = isinstance(segment, svgelements.Close)
        if not isinstance(segment, svgelements.Move):
            if segment.start is None or segment.end is None:
                raise ValueError(fault)
            if not is_close or not segments or segment.start != segment.end:
                segments.append(segment)
        if segments and (is_close or isinstance(segment, svgelements.Move)):
            parts.append((segments, is_close))
            segments = []
    return parts


def _is_straight(segment: Any) -> bool:
    if isinstance(segment, svgelements.Arc):
        return bool(segment.sweep == 0)
    return isinstance(segment, svgelements.Linear)


def _command(segment: Any, is_backward: bool) -> str:
    end = _pair(segment.start if is_backward else segment.end)
    if _is_straight(segment):
        return f"L{end}"
    if isinstance(segment, svgelements.CubicBezier):
        first, second = (segment.control1, segment.control2)[:: -1 if is_backward else 1]
        return f"C{_pair(first)} {_pair(second)} {end}"
    if isinstance(segment, svgelements.QuadraticBezier):
        return f"Q{_pair(segment.control)} {end}"
    # svgelements would write only six digits of the radii, which is enough to shift a half circle.
    flags = f"{abs(segment.sweep) > math.pi:d},{(segment.sweep > 0) != is_backward:d}"
    rotation = segment.get_rotation().as_degrees
    return f"A{_pair((segment.rx, segment.ry))} {rotation:.15g} {flags} {end}"


def _as_path(element: Any, commands: list[str]) -> Any:
    rename(element, "path")
    for name in GEOMETRY:
        element.attrib.pop(name, None)
    element.set("d", " ".join(commands))
    return element


def _pair(point: Any) -> str:
    return f"{point[0]:.15g},{point[1]:.15g}"
