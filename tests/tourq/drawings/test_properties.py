"""Whatever Hypothesis builds comes out as it went in, along any route."""

import ezdxf
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tourq.drawings.eyes import assert_same_geometry, assert_same_picture, num_changed_pixels
from tests.tourq.drawings.making import NAMESPACES, dxf, shuffled

ALPHA = slice(3, None)
SEEDS = st.integers(0, 99)

DEFINITIONS = """<defs>
  <linearGradient id="fade">
    <stop stop-color="red"/><stop offset="1" stop-color="blue"/>
  </linearGradient>
  <clipPath id="half"><rect width="50" height="100"/></clipPath>
  <clipPath id="page"><rect x="-999" y="-999" width="2000" height="2000"/></clipPath>
  <clipPath id="cut"><use href="#a"/></clipPath>
  <mask id="veil"><circle cx="40" cy="40" r="30" fill="white"/></mask>
  <filter id="blur"><feGaussianBlur stdDeviation="2"/></filter>
  <marker id="tip" overflow="visible"><circle r="1.5" fill="teal" stroke="none"/></marker>
  <symbol id="symbol" viewBox="0 0 50 50"><path d="M5 5h30v20M40 5l9 60"/></symbol>
  <g id="group"><circle cx="9" cy="9" r="7" class="x"/><path id="b" d="M0 20h30M0 30h30"/></g>
</defs>"""
OUTLINES = [
    '<path {} d="M{} {}l20 5l-5 15"/>',
    '<path {} d="M{} {}c9 -20 20 20 30 0m5 5q9 9 0 20m-20 0a9 5 30 1 1 9 3z"/>',
    '<path {} d="M{} {}h30v30h-30zm8 8v14h14v-14z"/>',
    '<circle {} cx="{}" cy="{}" r="12"/>',
    '<ellipse {} cx="{}" cy="{}" rx="15" ry="6"/>',
    '<rect {} x="{}" y="{}" width="25" height="14" rx="9"/>',
    '<line {} x1="{}" y1="{}" x2="50" y2="55"/>',
    '<polygon {} points="{},{} 60,40 45,70"/>',
    '<use {} x="{}" y="{}" href="#group"/>',
    '<use {} x="{}" y="{}" href="#symbol" width="40" height="30"/>',
    '<use {} x="{}%" y="{}" href="#b"/>',
]
ATTRIBUTES = {
    "fill": ["gold", "white", "black", "none", "url(#fade)"],
    "class": ["x", "y"],
    "id": ["a", "c", "layer"],
    "transform": ["rotate(20 50 50)", "scale(0.6 0.9)", "matrix(-1 0 0 1 90 5)"],
    "style": ["display:none", "visibility:hidden", "visibility:visible", "fill:plum;opacity:0.5"],
    "opacity": ["0.5"],
    "clip-path": ["url(#half)", "url(#page)", "url(#cut)"],
    "mask": ["url(#veil)"],
    "filter": ["url(#blur)"],
    "marker-start": ["url(#tip)"],
    "stroke-dasharray": ["7 3"],
    "stroke-width": ["1", "4"],
}
SELECTORS = ["path", "circle", "rect", "g", "use", "*", ".x", ".y", "#a", "#b", "#c", "#c path"]
SELECTORS += ["g > circle", ".x .y", "path:first-child", "rect + path", "[cx]", "[id]"]
RULES = ["fill:navy", "fill:none", "stroke-width:5", "display:none", "opacity:0.6", "stroke:none"]


def svg_drawings(pens):
    choices = [(name, value) for name, values in ATTRIBUTES.items() for value in values]
    choices += [("stroke", pen) for pen in pens]
    attributes = st.lists(st.sampled_from(choices), max_size=2).map(
        lambda pairs: " ".join(f'{name}="{value}"' for name, value in dict(pairs).items())
    )
    place = st.integers(0, 70)
    shape = st.builds(str.format, st.sampled_from(OUTLINES), attributes, place, place)
    wrappers = st.sampled_from(["<g {}>{}</g>"] * 4 + ["<switch {}>{}</switch>", "<a {}>{}</a>"])

    def joined(things, least=1):
        return st.lists(things, min_size=least, max_size=5).map("".join)

    nested = st.recursive(
        shape,
        lambda inner: st.builds(str.format, wrappers, attributes, joined(inner)),
        max_leaves=6,
    )
    rule = st.builds("{} {{ {} }}".format, st.sampled_from(SELECTORS), st.sampled_from(RULES))
    root = f'<svg {NAMESPACES} viewBox="0 0 100 100" fill="none" stroke="black" stroke-width="2" '
    root += 'stroke-linecap="round" stroke-linejoin="round"><style>{}</style>'
    sheet = st.lists(rule, max_size=2).map("".join)
    return st.builds((root + DEFINITIONS + "{}</svg>").format, sheet, joined(nested, 2)).map(
        str.encode
    )


@settings(max_examples=150)
@given(svg_drawings(pens=["none"]), SEEDS, st.sampled_from(["keep", "ignore"]))
def test_an_svg_with_one_pen_renders_the_same(data, seed, layers):
    assert_same_picture(data, shuffled(data, seed, layers=layers))


@given(svg_drawings(pens=["red", "green", "url(#fade)"]), SEEDS)
def test_an_svg_with_several_pens_covers_the_same_pixels(data, seed):
    """Where two outlines cross, the later pen is on top, so the colour there may change."""
    assert num_changed_pixels(data, shuffled(data, seed), ALPHA) == 0


ENTITIES = [
    lambda into, x, y, style: into.add_line((x, y), (x + 7, 3), style),
    lambda into, x, y, style: into.add_circle((x, y), 4, style),
    lambda into, x, y, style: into.add_arc((x, y), 5, 300, 170, dxfattribs=style),
    lambda into, x, y, style: into.add_ellipse((x, y), (4, 2), 0.4, 1, 5, style),
    lambda into, x, y, style: into.add_lwpolyline(
        [(x, y, 0.5), (x + 9, y, 0), (x, y + 6, -0.3)], "xyb", close=x > y, dxfattribs=style
    ),
    lambda into, x, y, style: into.add_polyline2d(
        [(x, y, 0), (x - 5, y, 1), (x, y + 8, 0)], "xyb", close=x < y, dxfattribs=style
    ),
    lambda into, x, y, style: into.add_spline([(x, y), (x + 3, y + 4), (x + 9, y - 1)], 3, style),
    lambda into, x, y, style: into.add_solid([(x, y), (x + 3, y), (x, y + 3)], style),
]
STYLES = st.fixed_dictionaries(
    {},
    optional={
        "layer": st.sampled_from(["red", "blue", "frozen"]),
        "color": st.sampled_from([0, 3]),
        "lineweight": st.sampled_from([-2, 50]),
    },
)
PLACINGS = st.fixed_dictionaries(
    {},
    optional={
        "rotation": st.sampled_from([90, 33]),
        "xscale": st.sampled_from([-1, 2]),
        "yscale": st.sampled_from([2, 0.5]),
        "true_color": st.just(0x123456),
    },
)
PLACE = st.integers(-30, 30)
CONTENTS = st.lists(
    st.tuples(st.sampled_from(ENTITIES) | PLACINGS, PLACE, PLACE, STYLES), min_size=1, max_size=4
)


@given(st.lists(CONTENTS, min_size=1, max_size=3), st.booleans(), SEEDS)
def test_a_dxf_with_nested_blocks_draws_the_same(levels, has_arrays, seed):
    """Each level is a block that may insert the one before. The last is the model space."""

    def fill(document, space):
        document.layers.add("red", color=1, lineweight=35)
        document.layers.add("blue", true_color=ezdxf.rgb2int((0, 0, 200)))
        document.layers.add("frozen").freeze()
        for level, contents in enumerate(levels):
            is_last = level == len(levels) - 1
            into = space if is_last else document.blocks.new(f"b{level}", (1, 2))
            for what, x, y, style in contents:
                if callable(what):
                    what(into, x, y, style)
                elif level > 0:
                    insert = into.add_blockref(f"b{level - 1}", (x, y), style | what)
                    if has_arrays and is_last:  # ezdxf does not scale an array within a block.
                        insert.grid((2, 2), (40, 50))

    assert_same_geometry(dxf(fill), shuffled(dxf(fill), seed))
