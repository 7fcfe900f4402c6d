"""Decides which shapes cannot be split, reversed, renamed or moved without a change of picture."""

import re
from typing import Any

import numpy as np
import shapely

from tourq.drawings.document import Piece
from tourq.drawings.geometry import area_within, lines_of
from tourq.drawings.svg import transforms
from tourq.drawings.svg.elements import SHAPES, linked_id, tag_of
from tourq.drawings.svg.marks import Mark, ink_of, is_filled, reach_of_stroke
from tourq.drawings.svg.shapes import ShapeReader
from tourq.drawings.svg.styles import is_paint_server
from tourq.drawings.svg.traversal import Frame, Traversal
from tourq_solvers.base.arrays import Array

_URL = re.compile(r"""url\(\s*["']?#([^"')\s]+)""")
_BECOME_PATHS = ("rect", "circle", "ellipse")
_PARTS_PER_QUERY = 50
_RELATIVE_ROUNDING = 1e-6


class Safety:
    """Create this after the traversal, so that an expanded `use` no longer counts as a link."""

    def __init__(
        self, root: Any, traversal: Traversal, pieces: list[Piece], outlines: list[Array]
    ) -> None:
        self._traversal = traversal
        self._pieces = pieces
        self._outlines = outlines
        linking = root.xpath("//*[@*[local-name() = 'href']]")
        ids = {linked_id(each) for each in linking if tag_of(each) != "a"} - {None}
        targets = (each for each in root.xpath("//*[@id]") if each.get("id") in ids)
        self._linked = {each for target in targets for each in target.iter()}
        self._clip_areas: dict[tuple[str, str], shapely.Geometry] = {}

    def restrain(self, mark: Mark) -> None:
        for found, pieces in mark.parts:
            if found.frame.pin is not None:
                mark.pin(found.frame.pin)
            elif found.frame.clips and self._is_clipped(found.frame, pieces):
                mark.pin("clip")
        if mark.element in self._linked:
            mark.pin("linked to")
        if mark.frame.use is None:
            self._restrain_shape(mark)
        elif mark.has_only_shapes and len({self._pieces[each].pen for each in mark.pieces}) == 1:
            mark.keep_whole("use")
        else:
            mark.pin("use")

    def _restrain_shape(self, mark: Mark) -> None:
        style, names = mark.frame.style, self._traversal.sheet.names
        has_parts = len(mark.pieces) > 1
        if is_paint_server(style.stroke) or (is_paint_server(style.fill) and self._has_fill(mark)):
            mark.keep_whole("gradient or pattern")
        elif style.has_markers:
            mark.keep_whole("markers")
        elif has_parts and self._has_fill(mark) and self._do_parts_touch(mark):
            mark.keep_whole("filled path with holes")
        elif has_parts and style.has_translucent_stroke and self._do_parts_touch(mark):
            mark.keep_whole("translucent path that crosses itself")
        elif has_parts and f"#{mark.element.get('id')}" in names:
            mark.keep_whole("style sheet")
        elif style.has_dashes and mark.element.get("pathLength"):
            mark.keep_whole("dashes")
        elif style.has_dashes:  # Dashes restart in each subpath, so the path can still be split.
            mark.cause = mark.cause or "dashes"
        elif names and (tag := tag_of(mark.element)) in _BECOME_PATHS and names & {tag, "path"}:
            mark.keep_whole("style sheet")

    def _has_fill(self, mark: Mark) -> bool:
        return any(is_filled(mark.frame, self._outlines[piece]) for piece in mark.pieces)

    def _do_parts_touch(self, mark: Mark) -> bool:
        outlines = [self._outlines[piece] for piece in mark.pieces]
        pairs = zip(outlines, lines_of(outlines), strict=True)
        inks = [ink_of(mark.frame, outline, line) for outline, line in pairs]
        tree = shapely.STRtree(inks)
        reach = reach_of_stroke(mark.frame)
        for low in range(0, len(inks), _PARTS_PER_QUERY):
            asked, found = tree.query(inks[low : low + _PARTS_PER_QUERY], "dwithin", reach)
            if (asked + low != found).any():
                return True
        return False

    def _is_clipped(self, frame: Frame, pieces: range) -> bool:
        """Say whether a clip hides anything. Many programs add a harmless clip to the page."""
        lines = lines_of([self._outlines[piece] for piece in pieces])
        for reference, matrix in frame.clips:
            key = (reference, repr(matrix))
            if key not in self._clip_areas:
                self._clip_areas[key] = self._clip_area(reference, matrix, frame)
                shapely.prepare(self._clip_areas[key])
            if not shapely.covers(self._clip_areas[key], lines).all():
                return True
        return False

    def _clip_area(self, reference: str, matrix: Any, frame: Frame) -> shapely.Geometry:
        """Return the visible area, or an empty one unless the clip path is one plain shape."""
        link = _URL.match(reference)
        clip = self._traversal.uses.by_id.get(link[1]) if link else None
        if clip is None or clip.get("clipPathUnits") == "objectBoundingBox":
            return shapely.Polygon()
        chain = [clip, *(each for each in clip if tag_of(each) in (*SHAPES, "use", "text"))]
        if len(chain) != 2:
            return shapely.Polygon()
        if tag_of(chain[1]) == "use":
            if chain[1].get("x") or chain[1].get("y"):
                return shapely.Polygon()
            chain.append(self._traversal.uses.target_of(chain[1]))
        if chain[-1] is None or tag_of(chain[-1]) not in SHAPES:
            return shapely.Polygon()
        if any(each.get("transform") or each.get("clip-path") for each in chain):
            return shapely.Polygon()
        try:
            (shape,) = ShapeReader().shapes_of(chain[-1], frame.viewport)
        except ValueError:
            return shapely.Polygon()
        outline = transforms.placed(shape.outline(), matrix)
        return area_within(outline).buffer(_RELATIVE_ROUNDING * np.ptp(outline))
