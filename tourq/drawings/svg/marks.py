"""Marks and the areas that they cover. A mark is everything that one element paints."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from tourq.drawings.geometry import area_within
from tourq.drawings.svg import transforms
from tourq.drawings.svg.elements import FONT_PIXELS, length, length_in, numbers_in, tag_of
from tourq.drawings.svg.styles import inline_font_sizes
from tourq.drawings.svg.traversal import SHAPE, Found, Frame
from tourq_solvers.base.arrays import Array

_REACH_OF_CORNERS = 2
"""With the default mitre limit, a mitre ends within this many line widths of its corner."""
_RELATIVE_FLATNESS = 1e-9


@dataclass(slots=True)
class Mark:
    element: Any
    """A shape, a text or similar, or a `use` that is not expanded."""
    first_piece: int
    parts: list[tuple[Found, range]] = field(default_factory=list)
    """Each drawn element, with the numbers of its pieces. Only a `use` has several."""
    cause: str | None = None
    """The reason why its pieces are rigid, or None if they are not."""
    can_split: bool = True
    is_pinned: bool = False

    @property
    def pieces(self) -> range:
        return range(self.first_piece, self.parts[-1][1].stop)

    @property
    def frame(self) -> Frame:
        return self.parts[0][0].frame

    @property
    def has_only_shapes(self) -> bool:
        return all(found.kind == SHAPE for found, _ in self.parts)

    def keep_whole(self, cause: str) -> None:
        self.cause = self.cause or cause
        self.can_split = False

    def pin(self, cause: str) -> None:
        self.keep_whole(cause)
        self.is_pinned = True


def is_filled(frame: Frame, outline: Array) -> bool:
    """Say whether a fill is visible. A straight line has no interior, whatever its style."""
    if frame.style.fill is None or len(outline) < 3:
        return False
    spokes = outline - outline[0]
    longest = spokes[np.abs(spokes).sum(axis=1).argmax()]
    widths = np.abs(spokes @ (longest[1], -longest[0]))
    return bool(widths.max() > _RELATIVE_FLATNESS * (longest @ longest))


def ink_of(frame: Frame, outline: Array, line: shapely.Geometry) -> shapely.Geometry:
    """Return the geometry that the piece paints, ignoring the width of its line."""
    return area_within(outline) if is_filled(frame, outline) else line


def reach_of_stroke(frame: Frame) -> float:
    """Return how far from its outline a stroke can paint."""
    if frame.style.stroke is None:
        return 0.0
    try:
        width = length_in(frame.style.inherited.get("stroke-width", "1"), "r", frame.viewport)
    except ValueError:
        width = 1.0
    scale = transforms.greatest_scale(frame.matrix)
    if frame.style.own.get("vector-effect") == "non-scaling-stroke":
        scale = max(scale, 1.0)
    return _REACH_OF_CORNERS * abs(width) * scale


def extent_of(found: Found) -> shapely.Geometry | None:
    """Return an area that is sure to contain a text or an image, or None if that is unknown."""
    element, frame = found.element, found.frame
    try:
        if tag_of(element) == "text":
            corners = _corners_of_text(element, frame)
        elif tag_of(element) in ("image", "foreignObject"):
            x, y = (length(element, name, frame.viewport) for name in "xy")
            size = [length(element, name, frame.viewport, np.nan) for name in ("width", "height")]
            corners = np.array([(x, y), (x + size[0], y + size[1])])
        else:
            return None
    except ValueError:
        return None
    if not np.isfinite(corners).all():
        return None
    box = shapely.get_coordinates(shapely.box(*corners.ravel()))
    return shapely.Polygon(transforms.placed(box, frame.matrix))


def _corners_of_text(text: Any, frame: Frame) -> Array:
    """Bound a text without its font: allow one em for each letter, on both sides of the anchor."""
    spans = [each for each in text.iter() if tag_of(each)]
    inherited = frame.style.inherited
    is_across = inherited.get("writing-mode", "lr").startswith(("lr", "rl", "horizontal"))
    if not is_across or "font" in inherited or any(tag_of(each) == "textPath" for each in spans):
        raise ValueError("the text's course is unknown")
    sizes = [inherited.get("font-size", str(FONT_PIXELS))]
    sizes += [size for span in spans for size in inline_font_sizes(span)]
    size = max(length_in(each, "r", frame.viewport) for each in sizes)
    num_letters = len(" ".join("".join(text.itertext()).split()))

    corners = []
    for axis, count in (("x", num_letters), ("y", 0)):
        written = [text.get(axis, "0"), *(span.get(axis, "") for span in spans)]
        places = [length_in(each, axis, frame.viewport) for each in _words(written)]
        shifts = _words([span.get(f"d{axis}", "") for span in spans])
        room = size * (count + 2) + sum(_shift(each, size) for each in shifts)
        corners.append((min(places) - room, max(places) + room))
    return np.array(corners).T


def _words(texts: list[str]) -> list[str]:
    return " ".join(texts).replace(",", " ").split()


def _shift(text: str, font_size: float) -> float:
    amount = abs(sum(numbers_in(text)))
    return amount * font_size if text.endswith(("em", "ex")) else amount
