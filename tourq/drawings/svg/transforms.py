"""Where an element's coordinates lie in the drawing: transforms, view boxes and units."""

import math
import re
from typing import Any

import numpy as np
import svgelements

from tourq.drawings.document import Point
from tourq.drawings.svg.elements import PIXELS_PER_INCH, length, length_in, numbers_in
from tourq.drawings.svg.styles import Style
from tourq_solvers.base.arrays import Array

_UNITS = ("mm", "cm", "in", "pt", "pc")
_DEFAULT_VIEWPORT = (300.0, 150.0)
_SIDES = {"left": "0", "top": "0", "center": "50%", "right": "100%", "bottom": "100%"}
_UNSUPPORTED = re.compile(r"%|3d|perspective|rotate[xyz]|translatez|var\(|calc\(", re.I)


def page(root: Any) -> tuple[Any, Point, str]:
    """Return the root's matrix and viewport, and the drawing's unit, which is its width's."""
    box = _view_box(root)
    whole = _DEFAULT_VIEWPORT if box is None else (box[2], box[3])
    width = length(root, "width", whole, whole[0])
    height = length(root, "height", whole, whole[1])
    named_by = "width"
    if box is not None and _is_absolute(root, "width") and not _is_absolute(root, "height"):
        height = width * whole[1] / whole[0]
    elif box is not None and _is_absolute(root, "height") and not _is_absolute(root, "width"):
        width, named_by = height * whole[0] / whole[1], "height"
    matrix, viewport = _fitted(root, (0.0, 0.0), (width, height))
    unit = root.get(named_by, "").strip()[-2:]
    if unit not in _UNITS:
        return matrix, viewport, "px"
    return matrix * svgelements.Matrix.scale(1 / length_in(f"1{unit}", "x", whole)), viewport, unit


def nested_viewport(element: Any, use: Any, viewport: Point) -> tuple[Any, Point]:
    """Return the matrix and viewport of an `svg` or `symbol`. A `use` of it may give its size."""
    corner = (length(element, "x", viewport), length(element, "y", viewport))
    width, height = (
        length(use if use is not None and use.get(name) else element, name, viewport, whole)
        for name, whole in zip(("width", "height"), viewport, strict=True)
    )
    return _fitted(element, corner, (width, height))


def own_matrix(element: Any, style: Style, viewport: Point) -> Any:
    """Return the element's transform, or None if it has none or an unsupported one."""
    text = style.own.get("transform") or element.get("transform")
    if not text or text == "none" or not is_supported(element, style):
        return None
    matrix = svgelements.Matrix(text, ppi=PIXELS_PER_INCH)
    if origin := style.own.get("transform-origin"):
        x, y = _origin(origin, viewport)
        return svgelements.Matrix.translate(-x, -y) * matrix * svgelements.Matrix.translate(x, y)
    return matrix


def is_supported(element: Any, style: Style) -> bool:
    """Reject CSS transforms that are three-dimensional or depend on the element's own extent."""
    own = style.own
    if own.keys() & {"translate", "rotate", "scale"}:
        return False
    if "transform" not in own and element.get("transform") is None:
        return True
    is_of_the_page = own.get("transform-box", "view-box") == "view-box"
    texts = (own.get("transform", ""), own.get("transform-origin", "").replace("%", ""))
    return is_of_the_page and not _UNSUPPORTED.search(" ".join(texts))


def placed(points: Array, matrix: Any) -> Array:
    m = matrix
    if m.a == 1 == m.d and m.b == m.c == m.e == m.f == 0:
        return points
    return np.asarray(points @ ((m.a, m.b), (m.c, m.d)) + (m.e, m.f))


def greatest_scale(matrix: Any) -> float:
    m = matrix
    return (math.hypot(m.a + m.d, m.b - m.c) + math.hypot(m.a - m.d, m.b + m.c)) / 2


def _origin(text: str, viewport: Point) -> Point:
    first, second, *_ = [*text.lower().split(), "center"]
    if first in ("top", "bottom") or second in ("left", "right"):
        first, second = second, first
    return (
        length_in(_SIDES.get(first, first), "x", viewport),
        length_in(_SIDES.get(second, second), "y", viewport),
    )


def _is_absolute(root: Any, name: str) -> bool:
    text = root.get(name, "auto").strip()
    return text != "auto" and not text.endswith("%")


def _view_box(element: Any) -> list[float] | None:
    numbers = numbers_in(element.get("viewBox", ""))
    return numbers if len(numbers) == 4 and min(numbers[2:]) > 0 else None


def _fitted(element: Any, corner: Point, size: Point) -> tuple[Any, Point]:
    """Return the matrix that puts an element's view box on this rectangle, and that box's size."""
    box = _view_box(element)
    if box is None:
        return svgelements.Matrix.translate(*corner), size
    aspect = element.get("preserveAspectRatio")
    transform = svgelements.Viewbox.viewbox_transform(*corner, *size, *box, aspect)
    return svgelements.Matrix(transform), (box[2], box[3])
