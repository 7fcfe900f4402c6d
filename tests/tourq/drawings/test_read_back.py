"""A drawing that would come out differently is not written."""

import pytest

import tourq
from tests.support import cli
from tests.tourq.drawings.making import dxf, ordered, page, plate
from tourq.drawings.dxf.document import DxfDocument
from tourq.drawings.svg.document import SvgDocument

DRAWING = page(
    '<defs><path id="spare" d="M0 0h1"/></defs>'
    '<g id="pen" stroke="red"><path d="M9 9L50 70L90 9"/><path d="M95 9h9"/></g><text>note</text>'
)


def damage(monkeypatch, document, old, new):
    rewritten = document.rewritten

    def damaged(*arguments):
        data = rewritten(*arguments)
        assert old in data
        return data.replace(old, new)

    monkeypatch.setattr(document, "rewritten", damaged)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'<path d="M95 9h9"/>', b"", "the number of shapes is 1, and not 2"),
        (b"L50 70", b"L50 71", r"the shape at \(9, 9\) takes another course"),
        (b"M95 9h9", b"M104 9h-9", "takes another course"),
        (b'"red"', b'"blue"', "has the stroke blue, and not red"),
        (b'"pen"', b'"ink"', "has the layer ink, and not pen"),
        (b"note", b"nope", r"lost, changed or out of place: text \(1\)"),
        (b'"spare"', b'"other"', "hidden element or definition"),
        (b"</svg>", b"<image/></svg>", r"these are new: image \(1\)"),
        (b'width="200"', b'width="200mm"', "its unit is mm"),
        (b"</svg>", b"", "cannot be read back"),
    ],
)
def test_a_damaged_svg_is_noticed(monkeypatch, old, new, cause):
    damage(monkeypatch, SvgDocument, old, new)
    with pytest.raises(tourq.TourqError, match=cause):
        ordered(DRAWING, closed=False)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b"plate", b"other", r"TEXT \(1\)"), (b"AcDbLine\n", b"AcDbLine\n 62\n1\n", "the colour 1")],
)
def test_a_damaged_dxf_is_noticed(monkeypatch, old, new, cause):
    damage(monkeypatch, DxfDocument, old, new)
    with pytest.raises(tourq.TourqError, match=cause):
        ordered(dxf(plate))


def test_the_command_then_writes_nothing(monkeypatch, tmp_path):
    damage(monkeypatch, SvgDocument, b'"red"', b'"blue"')
    (tmp_path / "in.svg").write_bytes(DRAWING)
    done = cli("solve", tmp_path / "in.svg", "-o", tmp_path / "out.svg", expect=1)
    assert "is not written" in done.stderr and not (tmp_path / "out.svg").exists()
