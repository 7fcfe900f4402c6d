"""What cannot be read is refused with its cause, and nothing outside the file is opened."""

import io
import sys

import pytest

import tourq
from tests.support import cli
from tests.tourq.drawings.making import dxf, many_inserts, many_uses, ordered, svg

LINE = '<path d="M1 1h9"/>'


def test_a_drawing_reads_no_other_file(tmp_path):
    (tmp_path / "secret").write_text("M7 7h1")
    declared = f'<!DOCTYPE svg [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]>'.encode()
    with pytest.raises(tourq.InputError, match="invalid XML"):
        tourq.read(io.BytesIO(declared + svg("<text>&e;</text>")))
    inner = b'<!DOCTYPE svg [<!ENTITY d "M3 4h9">]>' + svg('<path d="&d;"/>')
    assert ordered(inner, closed=False)[0].cost == 5

    (tmp_path / "part.dxf").write_bytes(dxf(lambda _, space: space.add_line((1, 1), (2, 2))))

    def fill(document, space):
        document.add_xref_def(str(tmp_path / "part.dxf"), "part")
        space.add_blockref("part", (0, 0))

    assert "INSERT (1)" in ordered(dxf(fill))[0].warnings[0]


def _doubling_uses(levels):
    groups = (f'<g id="n{i + 1}"><use href="#n{i}"/><use href="#n{i}"/></g>' for i in range(levels))
    return svg(f'<defs><g id="n0"/>{"".join(groups)}</defs><use href="#n{levels}"/>')


def _nested_blocks(levels, is_circular=False):
    def fill(document, space):
        for level in range(levels):
            inner = document.blocks.new(f"b{level}")
            for _ in range(2):
                inner.add_blockref(f"b{(level + 1) % levels if is_circular else level + 1}", (0, 0))
        space.add_blockref("b0", (0, 0))

    return dxf(fill)


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: svg('<g id="a"><use href="#a"/></g>'), {}, "contains itself"),
        (lambda: _doubling_uses(20), {}, "past the limit of 1,000 shapes"),
        (lambda: _nested_blocks(30), {}, "past the limit of 1,000 shapes"),
        (lambda: _nested_blocks(2, is_circular=True), {}, "contains itself"),
        (
            lambda: svg('\n<path d="M1 1 L2"/>'),
            {},
            "line 2: <path> cannot be read: .* lacks numbers",
        ),
        (lambda: svg('<circle r="big"/>'), {}, "'big', which is no length"),
        (lambda: svg('<line x1="1e300"/>'), {}, "not a number within"),
        (lambda: svg("<g>"), {}, "invalid XML"),
        (lambda: dxf(lambda *_: None)[:5000], {}, "invalid DXF: it is cut off"),
        (lambda: b"G21\nG90\nG0 X1 Y1\nG1 X2 Y2 F300\n", {}, "G-code.*order the SVG or DXF"),
        (lambda: b"%\nT1\nM3 S100\nG00X1Y1\nX2Y2\n", {}, "it is G-code"),
        (lambda: b"IN;SP1;PU0,0;PD10,10,20,0;PU;", {}, "HPGL.*order the SVG or DXF"),
        (lambda: b"G04 top*\n%FSLAX46Y46*%\nX1Y1D02*\n", {}, "a Gerber file"),
        (lambda: b"AC1032\0\0\0\0", {}, "export it as DXF"),
        (lambda: svg(LINE), {"home": "here"}, "two numbers"),
        (lambda: svg(LINE), {"start": "1.start"}, "starts from `home`"),
        (lambda: svg(LINE), {"groups": "together"}, "does not apply to a drawing"),
        (lambda: b"x,y\n0,0\n1,1\n", {"inside_first": True}, "only when a drawing is read"),
    ],
)
def test_bad_drawings_are_refused(monkeypatch, make, options, cause):
    monkeypatch.setattr("tourq.drawings.document.MAX_PIECES", 1_000)
    with pytest.raises(tourq.InputError, match=cause):
        tourq.solve(io.BytesIO(make()), **options)


def _hide_the_extra(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("tourq.drawings.svg")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delattr("tourq.drawings.svg", raising=False)
    monkeypatch.setitem(sys.modules, "svgelements", None)


def test_the_missing_extra_is_named(monkeypatch):
    _hide_the_extra(monkeypatch)
    with pytest.raises(tourq.InputError, match="svgelements, from tourq's extra `drawings`"):
        tourq.read(io.BytesIO(svg(LINE)))


def test_the_missing_extra_is_found_before_a_stored_drawing_is_solved(
    monkeypatch, client, tmp_path
):
    job = client.create(tourq.read(io.BytesIO(svg(LINE))))
    _hide_the_extra(monkeypatch)
    assert "`drawings`" in cli("rerun", job.id, "-o", tmp_path / "out.svg", expect=2).stderr
    assert len(client.jobs()) == 1


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: many_uses("M0 0" + "h1v1" * 2_500, 5), "5,000,000 vertices"),
        (lambda: many_uses("M0 0h1", 12), "500,000 shapes"),
        (lambda: dxf(many_inserts), "5,000,000 vertices"),
        (lambda: b"M48\nINCH\n%\nT1\nX1.0Y1.0\nR999999999X0.1\n", "500,000 shapes"),
    ],
)
def test_limits_are_found_before_anything_is_expanded(monkeypatch, make, limit):
    monkeypatch.setattr("tourq.drawings.svg.uses.Uses.expand", None)
    monkeypatch.setattr("tourq.drawings.dxf.blocks.Blocks.leaves", None)
    with pytest.raises(tourq.InputError, match=f"past the limit of {limit}"):
        tourq.read(io.BytesIO(make()))


def test_a_table_with_names_like_commands_is_no_program(read):
    assert read("G0 G1 X1\nG0 0 1 2\nG1 1 0 2\nX1 2 2 0\n").size == 3
