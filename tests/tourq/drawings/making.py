"""Makes small drawings, and orders them."""

import io
import itertools

import ezdxf
import numpy as np

import tourq
from tourq.drawings.opening import rewritten
from tourq_solvers.prepare.repair import repaired

NAMESPACES = (
    'xmlns="http://www.w3.org/2000/svg" xmlns:i="http://www.inkscape.org/namespaces/inkscape"'
)


def svg(body, attributes=""):
    return f'<svg {NAMESPACES} fill="none" {attributes}>{body}</svg>'.encode()


def page(body):
    return svg(body, 'width="200" height="200" stroke="black" stroke-width="2"')


def dxf(fill, version="R2010"):
    document = ezdxf.new(version, units=4)
    fill(document, document.modelspace())
    document.write(text := io.StringIO())
    return text.getvalue().encode()


def runs(values):
    return [value for value, _ in itertools.groupby(values)]


def ordered(data, **options):
    result = tourq.solve(io.BytesIO(data), **options)
    return result, result.ordered_drawing()


def shuffled(data, seed=0, **options):
    """Write the drawing along a random route, which moves and turns more than a good one does."""
    problem = tourq.read(io.BytesIO(data), inside_first=False, **options)
    rng = np.random.default_rng(seed)
    nodes = 1 + rng.permutation(problem.size - 1)
    firsts = np.sort(np.unique(problem.cluster[nodes], return_index=True)[1])
    route = repaired(problem, np.r_[0, nodes[firsts]].astype(np.int32))
    return rewritten(problem.drawing, problem.points, route)


def plate(document, space):
    """A plate of loose lines and an arc, a hole with a part in it, and a hole in that part."""
    for start, end in (((0, 0), (100, 0)), ((0, 60), (0, 0.001)), ((0, 60), (100, 60))):
        space.add_line(start, end)
    space.add_arc((100, 30), 30, 270, 90)
    space.add_polyline2d([(10, 10, 0), (60, 10, 0.2), (60, 50, 0), (10, 50, 0)], "xyb", close=True)
    space.add_circle((35, 30), 15)
    space.add_circle((-35, 30), 5, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_arc((110, 30), 9, 200, 140)
    space.add_polyline2d([(95, 20, 0.5), (80, 20, -1), (80, 40, 0)], "xyb")
    space.add_text("plate")


def many_uses(path, levels):
    uses = (f'<use href="#n{level}"/>' * 10 for level in range(levels))
    groups = (f'<g id="n{level}">{ten}</g>' for level, ten in enumerate(uses, 1))
    return svg(f'<defs><path id="n0" d="{path}"/>{"".join(groups)}</defs><use href="#n{levels}"/>')


def many_inserts(document, space):
    document.blocks.new("b").add_lwpolyline([(x, x % 2) for x in range(5_000)])
    space.add_blockref("b", (0, 0)).grid((100, 1_000), (2, 2))
