"""The geometry of one SVG element, in that element's own coordinates."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import svgelements
from lxml import etree

from tourq.drawings.document import CIRCLE_ENTRIES, Point
from tourq_solvers.arrays import Array

TAGS = ("line", "polyline", "polygon", "path", "rect", "circle", "ellipse")

_PIXELS_PER_INCH = 96
_FONT_PIXELS = 16
_POINTS_PER_CURVE = 24
_GEOMETRY = ("x", "y", "width", "height", "rx", "ry", "cx", "cy", "r", "d")
_ALONG_X = ("x", "x1", "x2", "cx", "rx", "width")


class Shape(ABC):
    def __init__(self, element: Any, corners: list[Point], is_closed: bool) -> None:
        self.element = element
        self.corners = corners
        """These are the ends of its segments."""
        self.is_closed = is_closed

    @abstractmethod
    def outline(self) -> Array: ...

    @abstractmethod
    def drawn(self, is_backward: bool, entry: int) -> Any:
        """Return the element that draws the shape so. It may be the original one, changed."""


class _Straight(Shape):
    """A line, a polyline or a polygon stays what it is."""

    def outline(self) -> Array:
        return np.array(self.corners + self.corners[: self.is_closed])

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
                self.element.set(name, _number(value))
        else:
            self.element.set("points", " ".join(map(_pair, corners)))
        return self.element


class _Segments(Shape):
    """Anything else becomes a path if it is to begin elsewhere. Its curves stay what they are."""

    def __init__(self, element: Any, segments: list[Any], is_closed: bool, is_whole: bool) -> None:
        ends = [segments[0].start, *(segment.end for segment in segments)]
        super().__init__(element, [(end.x, end.y) for end in ends], is_closed)
        if is_closed:
            self.corners[-1] = self.corners[0]
        self._segments = segments
        self._is_whole = is_whole

    def outline(self) -> Array:
        along = np.linspace(0, 1, _POINTS_PER_CURVE + 1)[1:]
        parts = [[self.corners[0]]]
        for segment, end in zip(self._segments, self.corners[1:], strict=True):
            parts.append(
                [end] if isinstance(segment, svgelements.Linear) else segment.npoint(along)
            )
        return np.concatenate(parts, dtype=float)

    def drawn(self, is_backward: bool, entry: int) -> Any:
        if self._is_whole and not is_backward and entry == 0:
            return self.element
        segments = self._segments[entry:] + self._segments[:entry]
        if is_backward:
            segments.reverse()
            for segment in segments:
                segment.reverse()
        element = self.element
        if not self._is_whole:
            element = etree.Element(element.tag, _without(element.attrib, "d"))
            element.extend(map(copy.deepcopy, self.element))
            self.element.attrib.pop("id", None)  # Only the first part keeps it.
        element.tag = element.tag.removesuffix(tag_of(element)) + "path"
        for name in _GEOMETRY:
            element.attrib.pop(name, None)
        commands = [f"M{_pair(segments[0].start)}", *map(_command, segments)]
        element.set("d", " ".join(commands + ["Z"] * self.is_closed))
        return element


def tag_of(element: Any) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def length(element: Any, name: str, viewport: Point, default: float = 0.0) -> float:
    """Return an attribute in user units. A percentage refers to the viewport."""
    text = element.get(name)
    if text is None or text == "auto":
        return default
    try:
        return float(text)
    except ValueError:
        pass
    whole = viewport[0 if name in _ALONG_X else 1]
    if name == "r":
        whole = math.hypot(*viewport) / math.sqrt(2)
    if not svgelements.REGEX_LENGTH.fullmatch(text.strip()):
        raise ValueError(f"{name} is {text[:40]!r}, which is no length")
    given = svgelements.Length(text)
    return float(given.value(ppi=_PIXELS_PER_INCH, relative_length=whole, font_size=_FONT_PIXELS))


def shapes_of(element: Any, viewport: Point) -> list[Shape]:
    """Return what the element draws, with a shape for each part of a path."""
    tag = tag_of(element)

    def lengths(*names: str) -> list[float]:
        return [length(element, name, viewport) for name in names]

    if tag == "line":
        x1, y1, x2, y2 = lengths("x1", "y1", "x2", "y2")
        return [_Straight(element, [(x1, y1), (x2, y2)], False)]
    if tag in ("polyline", "polygon"):
        numbers = list(map(float, svgelements.REGEX_FLOAT.findall(element.get("points", ""))))
        corners = list(zip(numbers[::2], numbers[1::2], strict=False))
        return [_Straight(element, corners, tag == "polygon")] if len(corners) > 1 else []
    if tag == "path":
        return _parts(element, svgelements.Path(element.get("d", "")))
    if tag == "rect":
        radii = {
            name: length(element, name, viewport) for name in ("rx", "ry") if element.get(name)
        }
        x, y, width, height = lengths("x", "y", "width", "height")
        if min(width, height) <= 0:
            return []
        return _parts(element, svgelements.Rect(x, y, width, height, **radii).segments())
    cx, cy, rx, ry = lengths("cx", "cy", *(("r", "r") if tag == "circle" else ("rx", "ry")))
    return [_Segments(element, _arcs(cx, cy, rx, ry), True, True)] if min(rx, ry) > 0 else []


def _arcs(cx: float, cy: float, rx: float, ry: float) -> list[Any]:
    ellipse = svgelements.Ellipse(cx, cy, rx, ry)
    step = math.tau / CIRCLE_ENTRIES
    return [ellipse.arc_t(i * step, (i + 1) * step) for i in range(CIRCLE_ENTRIES)]


def _parts(element: Any, path: Any) -> list[Shape]:
    parts: list[tuple[list[Any], bool]] = []
    segments: list[Any] = []
    for segment in [*path, svgelements.Move()]:
        is_close = isinstance(segment, svgelements.Close)
        if not isinstance(segment, svgelements.Move):
            if segment.start is None or segment.end is None:
                raise ValueError("the path does not begin with a move, or a command lacks numbers")
            if not is_close or not segments or segment.start != segment.end:
                segments.append(segment)
        if segments and (is_close or isinstance(segment, svgelements.Move)):
            parts.append((segments, is_close))
            segments = []
    return [_Segments(element, own, is_closed, len(parts) == 1) for own, is_closed in parts]


def _command(segment: Any) -> str:
    end = _pair(segment.end)
    if isinstance(segment, svgelements.CubicBezier):
        return f"C{_pair(segment.control1)} {_pair(segment.control2)} {end}"
    if isinstance(segment, svgelements.QuadraticBezier):
        return f"Q{_pair(segment.control)} {end}"
    if isinstance(segment, svgelements.Arc) and segment.sweep != 0:
        # The library's own text has only six digits of the radii, which would move a half circle.
        flags = f"{abs(segment.sweep) > math.pi:d},{segment.sweep > 0:d}"
        rotation = _number(segment.get_rotation().as_degrees)
        return f"A{_pair((segment.rx, segment.ry))} {rotation} {flags} {end}"
    return f"L{end}"


def _without(attributes: Any, name: str) -> dict[str, str]:
    return {key: attributes[key] for key in attributes if key != name}


def _number(value: float) -> str:
    return f"{value:.15g}"


def _pair(point: Any) -> str:
    return f"{point[0]:.15g},{point[1]:.15g}"
