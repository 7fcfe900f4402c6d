"""Finds the strokes that lie inside each contour."""

import math

import numpy as np
import shapely

from tourq.drawings.document import Document
from tourq.drawings.strokes import Stroke
from tourq_solvers.arrays import Array
from tourq_solvers.errors import InputError
from tourq_solvers.option_names import option

MAX_PAIRS = 2_000_000
_CONTOURS_PER_QUERY = 100


def inside_pairs(document: Document, strokes: list[Stroke], tolerance: float) -> Array:
    """Return rows of (inner stroke, contour). They hold no cycle, even where contours coincide."""
    contours = [number for number, stroke in enumerate(strokes) if _encloses(stroke, tolerance)]
    if not contours:
        return np.empty((0, 2), int)
    outlines = [_outline(document, stroke) for stroke in strokes]
    tree = shapely.STRtree([shapely.LineString(np.r_[line, line[-1:]]) for line in outlines])
    areas = np.array([_area_within(outlines[contour]) for contour in contours])
    sizes = np.full(len(strokes), -1.0)
    sizes[contours] = shapely.area(areas)
    rank = np.argsort(np.argsort(sizes, kind="stable"))

    found = []
    num_pairs = 0
    for low in range(0, len(contours), _CONTOURS_PER_QUERY):
        batch = shapely.buffer(areas[low : low + _CONTOURS_PER_QUERY], tolerance, quad_segs=2)
        outer, inner = tree.query(batch, predicate="covers")
        pairs = np.column_stack((inner, np.array(contours[low : low + len(batch)])[outer]))
        found.append(pairs[rank[pairs[:, 0]] < rank[pairs[:, 1]]])
        num_pairs += len(found[-1])
        if num_pairs > MAX_PAIRS:
            raise InputError(
                f"shapes lie inside contours more than {MAX_PAIRS:,} times, which is the limit of "
                + option("inside_first", True)
            )
    return np.concatenate(found)


def _encloses(stroke: Stroke, tolerance: float) -> bool:
    """One piece that all but closes counts too, though it can only begin at its ends."""
    return stroke.is_closed or math.dist(*stroke.points) <= tolerance


def _outline(document: Document, stroke: Stroke) -> Array:
    lines = (document.outline(piece)[:: -1 if back else 1] for piece, back, _ in stroke.placements)
    return np.concatenate(list(lines))


def _area_within(outline: Array) -> shapely.Geometry:
    if len(outline) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(np.r_[outline, outline[:1]]))
