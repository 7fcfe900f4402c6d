"""Finds the areas that open strokes enclose together, where no single contour goes round them.

That happens where lines are doubled, where parts share an edge, and where a rim has gaps.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from tourq.drawings.geometry import diagonals_of
from tourq_solvers.base.arrays import Array

_MAX_GAP_IN_SIZES = 0.1
"""Gaps up to this share of a stroke's diagonal are bridged: they may be flaws or holding tabs."""
_MAX_CANDIDATES = 3_000_000
_MAX_CROSSINGS = 200_000
_USUAL_NEIGHBOURS = 7
"""Where nothing crosses, an edge's bounding box meets at most this many, including its own."""
_QUERIES_PER_BATCH = 200
_MAX_PRUNING_ROUNDS = 50
_GRID_IN_SIZES = 1e-9


class TooTangledError(Exception):
    """So many lines cross that it would take too long to find what they enclose."""


class Rim(NamedTuple):
    area: shapely.Geometry
    """The polygon that the rim encloses, with any holes filled."""
    gap: float = 0.0
    """The widest gap, or 0 if none is wider than the tolerance."""
    is_of_several_parts: bool = False
    may_be_accidental: bool = False
    """Its lines cross instead of meeting at their ends, as in a sketch, so it may not be a rim."""


class _Links(NamedTuple):
    """Links from line ends to the lines that they touch or approach. Line i has ends 2i, 2i + 1."""

    end: Array
    line: Array
    target: Array
    """The point on the line that each end is joined to. Shape (links, 2)."""


def loose_rims(open_lines: Array, contours: Array, tolerance: float) -> list[Rim]:
    """Return the rims that the open lines form, with each other and with contours they touch."""
    if len(open_lines) == 0:
        return []
    lines = np.concatenate((open_lines, contours))
    tips = [shapely.get_coordinates(shapely.get_point(open_lines, index)) for index in (0, -1)]
    ends = np.stack(tips, axis=1).reshape(-1, 2)
    reach = np.maximum(tolerance, _MAX_GAP_IN_SIZES * diagonals_of(open_lines)).repeat(2)
    links = _links(lines, ends, reach, tolerance)
    bridges = shapely.linestrings(np.stack((ends[links.end], links.target), axis=1))
    is_gap = shapely.length(bridges) > tolerance
    is_kept = _without_dead_ends(links, is_gap, len(ends))
    if not is_kept.any():
        return []

    members = lines[np.unique(np.r_[links.end[is_kept] // 2, links.line[is_kept]])]
    grid = _GRID_IN_SIZES * float(np.abs(shapely.total_bounds(members)).max())
    parts, wholes = _areas(members, bridges[is_kept], grid)
    areas = np.concatenate((parts, wholes))
    boundaries = shapely.boundary(areas)

    wide = bridges[is_kept & is_gap]
    area, bridge = shapely.STRtree(shapely.centroid(wide)).query(boundaries, "dwithin", 10 * grid)
    gaps = np.zeros(len(areas))
    np.maximum.at(gaps, area, shapely.length(wide)[bridge])

    with_gaps = lines[np.unique(links.end[is_kept & is_gap] // 2)]
    crossing = with_gaps[np.unique(shapely.STRtree(members).query(with_gaps, "crosses")[0])]
    may_be_accidental = np.zeros(len(areas), bool)
    may_be_accidental[shapely.STRtree(crossing).query(boundaries, "dwithin", 10 * grid)[0]] = True
    return [
        Rim(areas[n], float(gaps[n]), n >= len(parts), bool(may_be_accidental[n]))
        for n in range(len(areas))
    ]


def _areas(lines: Array, bridges: Array, grid: float) -> tuple[Array, Array]:
    """Return the faces that the lines enclose, and the unions of adjacent faces."""
    corners, owners = shapely.get_coordinates(lines, return_index=True)
    segments = np.stack((corners[:-1], corners[1:]), axis=1)[owners[1:] == owners[:-1]]
    edges = shapely.linestrings(segments)
    _check_pairs(shapely.STRtree(edges), edges, _MAX_CROSSINGS + _USUAL_NEIGHBOURS * len(edges))
    all_lines = np.concatenate((lines, bridges[shapely.length(bridges) > 0]))
    network = shapely.get_parts(shapely.union_all(all_lines, grid_size=grid))
    parts = _filled(shapely.polygonize(network))
    return parts, _filled(shapely.union_all(parts, grid_size=grid))


def _filled(polygons: shapely.Geometry) -> Array:
    return np.asarray(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(polygons))))


def _links(lines: Array, ends: Array, reach: Array, tolerance: float) -> _Links:
    distance, partner = _nearest_other(ends)
    meeting = np.flatnonzero(distance <= tolerance)
    loose = np.flatnonzero(distance > tolerance)
    found = [_Links(meeting, partner[meeting] // 2, ends[partner[meeting]])]

    to_lines = _to_nearest_lines(lines, ends, loose, reach[loose])
    is_touching = np.hypot(*(ends[to_lines.end] - to_lines.target).T) <= tolerance
    found.append(_Links(*(column[is_touching] for column in to_lines)))
    loose = np.setdiff1d(loose, to_lines.end[is_touching])

    # The other side of a gap is most likely another loose end, even if some line is nearer.
    distance, partner = _nearest_other(ends[loose])
    is_near = distance <= reach[loose]
    near, partners = loose[is_near], loose[partner[is_near]]
    found += [_Links(near, partners // 2, ends[partners]), _Links(partners, near // 2, ends[near])]
    is_left = np.isin(to_lines.end, np.setdiff1d(loose, np.r_[near, partners]))
    found.append(_Links(*(column[is_left] for column in to_lines)))
    return _Links(*map(np.concatenate, zip(*found, strict=True)))


def _nearest_other(points: Array) -> tuple[Array, Array]:
    if len(points) < 2:
        return np.full(len(points), np.inf), np.zeros(len(points), int)
    distances, found = KDTree(points).query(points, k=2)
    return distances[:, 1], np.where(found[:, 1] == np.arange(len(points)), *found.T)


def _to_nearest_lines(lines: Array, ends: Array, loose: Array, reach: Array) -> _Links:
    tree = shapely.STRtree(lines)
    x, y = ends[loose].T
    boxes = shapely.box(x - reach, y - reach, x + reach, y + reach)
    _check_pairs(tree, boxes, _MAX_CANDIDATES)
    asked, line = tree.query(boxes)
    is_own = loose[asked] // 2 == line
    is_wanted = ~is_own | (shapely.get_num_points(lines[line]) > 3)
    asked, line, is_own = asked[is_wanted], line[is_wanted], is_own[is_wanted]
    targets = lines[line]
    for pair in np.flatnonzero(is_own):  # A rim may run on past its start, or have a lead-in.
        targets[pair] = _far_half(targets[pair], from_start=loose[asked[pair]] % 2 == 0)
    points = shapely.points(x, y)
    distances = shapely.distance(points[asked], targets)
    order = np.lexsort((distances, asked))
    nearest = order[np.unique(asked[order], return_index=True)[1]]
    nearest = nearest[distances[nearest] <= reach[asked[nearest]]]
    bridges = shapely.shortest_line(points[asked[nearest]], targets[nearest])
    return _Links(loose[asked[nearest]], line[nearest], shapely.get_coordinates(bridges)[1::2])


def _far_half(line: shapely.Geometry, from_start: bool) -> shapely.Geometry:
    points = shapely.get_coordinates(line)[:: 1 if from_start else -1]
    along = np.hypot(*np.diff(points, axis=0).T).cumsum()
    middle = min(int(along.searchsorted(along[-1] / 2)) + 1, len(points) - 2)
    return shapely.linestrings(points[middle:])


def _without_dead_ends(links: _Links, is_gap: Array, num_ends: int) -> Array:
    """Flag the links that remain when lines with an unlinked end are pruned, repeatedly.

    A pruned line still counts if others end right on it, as on an edge of a rim that overshoots.
    """
    is_kept = np.ones(len(is_gap), bool)
    for _ in range(_MAX_PRUNING_ROUNDS):
        dead_lines = np.setdiff1d(np.arange(num_ends), links.end[is_kept]) // 2
        is_dead = np.isin(links.end // 2, dead_lines) | (is_gap & np.isin(links.line, dead_lines))
        if not is_dead[is_kept].any():
            break
        is_kept &= ~is_dead
    return is_kept


def _check_pairs(tree: shapely.STRtree, geometries: Array, limit: int) -> None:
    count = 0
    for low in range(0, len(geometries), _QUERIES_PER_BATCH):
        count += tree.query(geometries[low : low + _QUERIES_PER_BATCH]).shape[1]
        if count > limit:
            raise TooTangledError
