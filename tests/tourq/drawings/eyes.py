"""Compares a drawing before and after: SVG as resvg renders it, and DXF as ezdxf draws it."""

import io
from collections import defaultdict

import ezdxf
import ezdxf.recover
import numpy as np
import resvg_py
import shapely
from ezdxf.addons.drawing import Frontend, RenderContext, config, recorder
from PIL import Image
from scipy.ndimage import uniform_filter

PIXELS = 400


def pixels(data):
    text = data.decode("utf-8", "replace")
    png = resvg_py.svg_to_bytes(svg_string=text, width=PIXELS, dpi=96, skip_system_fonts=True)
    image = np.asarray(Image.open(io.BytesIO(bytes(png))).convert("RGBA"), float)
    image[..., :3] *= image[..., 3:] / 255
    return image


def num_changed_pixels(before, after, channels=slice(None)):
    """An edge is smoothed a little differently in each direction, so neighbours are averaged."""
    change = uniform_filter(pixels(before) - pixels(after), (3, 3, 1))
    return int((np.abs(change[..., channels]).max(axis=2) > 48).sum())


def assert_same_picture(before, after):
    assert num_changed_pixels(before, after) == 0


def dxf_file(data):
    try:
        return ezdxf.read(io.StringIO(data.decode("utf-8", "replace"), newline=None))
    except (ezdxf.DXFError, KeyError):
        return ezdxf.recover.read(io.BytesIO(data))[0]


def flattened(file):
    """Return all that is visible in the model space, as lines by layer, colour and line weight."""
    for insert in file.query("INSERT"):
        insert.dxf.zscale = insert.dxf.zscale or 1
    recording = recorder.Recorder()
    settings = config.Configuration(line_policy=config.LinePolicy.SOLID, pdsize=1)
    Frontend(RenderContext(file), recording, settings).draw_layout(file.modelspace())
    player = recording.player()
    step = 1e-4 * (player.bbox().size.magnitude if player.bbox().has_data else 1) + 1e-9
    lines = defaultdict(list)
    for record, style in player.recordings():
        if isinstance(record, recorder.PointsRecord):
            found = [record.points.np_vertices()]
        elif isinstance(record, recorder.SolidLinesRecord):
            found = list(record.lines.np_vertices().reshape(-1, 2, 2))
        else:
            paths = [record.path] if isinstance(record, recorder.PathRecord) else record.paths
            parts = (part for path in paths for part in path.sub_paths())
            found = [np.array(list(part.flattening(step))) for part in parts]
        key = (style.layer.casefold(), style.color, style.lineweight)
        lines[key] += [np.repeat(line, 1 + (len(line) == 1), axis=0) for line in found if len(line)]
    return {key: shapely.MultiLineString(own) for key, own in lines.items() if own}


def assert_same_geometry(before, after):
    """Each argument is a DXF file's bytes, or an ezdxf document that draws what is expected."""
    first, second = (
        flattened(dxf_file(each) if isinstance(each, bytes) else each) for each in (before, after)
    )
    assert first.keys() == second.keys()
    bounds = shapely.total_bounds(list(first.values())) if first else np.zeros(4)
    allowed = 1e-3 * np.hypot(*(bounds[2:] - bounds[:2])) + 1e-9
    for key, lines in first.items():
        assert abs(lines.length - second[key].length) <= 2e-3 * lines.length + allowed, key
        for one, other in ((lines, second[key]), (second[key], lines)):
            segments = shapely.STRtree(shapely.get_parts(other))
            points = shapely.points(shapely.get_coordinates(one))
            near = segments.query(points, "dwithin", allowed)[0]
            assert len(np.unique(near)) == len(points), key
