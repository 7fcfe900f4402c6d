"""Drill files keep all but the order of each tool's holes. gerbonara reads them back."""

import io
import math
import re
import warnings

import pytest
from gerbonara import ExcellonFile
from gerbonara.cam import FileSettings
from gerbonara.utils import MM, Inch

import tourq
from tests.support import INSTANCES, cli, needs_instances
from tests.tourq.drawings.making import ordered, runs, shuffled

HOLE = re.compile(r"(R\d+|(?=[XY]))(X[-+.\d]+)?(Y[-+.\d]+)?\s*")
BOARD = """M48
;made by hand
METRIC,{zeros},000.000
T1C0.800
T2C1.000
%
G90
G05
T2
X{90}Y{10}
X{10}
Y{80}
X{12}Y{11}
R03X{2}
T1
X{70}Y{70}
X{5}Y{5}
X{60}
X{20}Y{20}G85X{30}Y{20}
Y{25}
X{80}Y{5}
X{31}Y{21}
G00X{40}
M15
G01X{50}Y{40}
M16
G05
X{99}Y{99}
X{50}Y{41}
T0
M30
"""
SPELLINGS = {
    "LZ": lambda number: f"{number:03}".rstrip("0"),
    "TZ": lambda number: f"{number}000",
    "point": lambda number: f"{number}.0",
}


def board(spelling="point"):
    text = re.sub(r"\{(\d+)\}", lambda found: SPELLINGS[spelling](int(found[1])), BOARD)
    return text.format(zeros="LZ" if spelling == "LZ" else "TZ").encode()


def cuts(data, settings=None, unit=MM):
    """List each hole, slot and routed move as its tool's size, its start and its end."""
    # gerbonara knows a slot only as a routed move, and a tool only from a header.
    text = re.sub(r"(X\S+)G85(X\S+)", r"G00\1\nM15\nG01\2\nM16\nG05", data.decode())
    if text.startswith("%"):
        tools = re.compile(r"(T\d+)(C[\d.]+)\S*")
        header = "".join(f"{name}{size}\n" for name, size in tools.findall(text))
        text = "M48\nINCH,LZ\n" + header + tools.sub(r"\1", text)
    with warnings.catch_warnings(action="ignore"):
        file = ExcellonFile.from_string(text, settings=settings and settings.copy())
    found = []
    for each in (each.converted(unit) for each in file.objects):
        ends = (each.x, each.y) * 2 if hasattr(each, "x") else (each.x1, each.y1, each.x2, each.y2)
        found.append((each.tool.diameter, *(round(value, 6) for value in ends)))
    return found


def travel(found):
    ends = [(0, 0), *(end for _, *cut in found for end in (cut[:2], cut[2:])), (0, 0)]
    return sum(map(math.dist, ends[::2], ends[1::2]))


def other_lines(data):
    return [line for line in data.decode().splitlines(True) if not HOLE.fullmatch(line)]


def assert_same_board(before, after, *how):
    first, second = cuts(before, *how), cuts(after, *how)
    assert first and sorted(first) == sorted(second)
    assert runs(cut[0] for cut in first) == runs(cut[0] for cut in second)
    assert other_lines(before) == other_lines(after)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_holes_are_ordered_within_each_tool(spelling, line_end):
    data = board(spelling).replace(b"\n", line_end)
    result, written = ordered(data)
    assert_same_board(data, written)
    assert (result.unit, result.optimal) == ("mm", True) and result.cost < result.travel_before
    assert result.travel_before == pytest.approx(travel(cuts(data)))
    assert result.cost == pytest.approx(travel(cuts(written)))
    assert (b".0" in written.partition(b"%")[2]) == (spelling == "point")
    assert written.count(b"\n") == written.count(line_end)


@pytest.mark.parametrize("seed", range(5))
def test_slots_and_routed_paths_stay_in_place(seed):
    def places(data):
        return [(n, cut) for n, cut in enumerate(cuts(data)) if cut[1:3] != cut[3:]]

    written = shuffled(board(), seed)
    assert places(written) == places(board()) and len(places(written)) == 2
    assert_same_board(board(), written)


def test_an_unclear_format_is_warned_of():
    result, _ = ordered(b"M48\nINCH\nT1C0.03\n%\nT1\nX123Y4567\nX12345Y11\nM30\n")
    assert "does not say which zeros" in result.warnings[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"G91", "line 9: its coordinates are incremental"),
        (b"M25", "the command M25"),
        (b"G93X1.0Y0", "moves the origin"),
        (b"X1.0Y1.0\nM72", "changes its unit"),
        (b"X1.0Y?", "'X1.0Y\\?' is no command"),
        (b"R2X1.0", "must follow a hole"),
    ],
)
def test_what_cannot_be_followed_is_refused(line, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.read(io.BytesIO(board().replace(b"G05\nT2", b"G05\n" + line + b"\nT2")))


def test_from_the_command_line(tmp_path):
    (path := tmp_path / "board.txt").write_bytes(board())
    assert "mm before" in cli("solve", path, "-o", tmp_path / "out.xln").stdout
    assert_same_board(board(), (tmp_path / "out.xln").read_bytes())
    assert "tools keep their order" in cli("solve", path, "--layers=ignore", expect=2).stderr


@needs_instances
@pytest.mark.parametrize(
    ("name", "digits", "unit"),
    [
        ("chibi_2024", None, "in"),
        ("Drill", (2, 4), "units"),
        ("MinnowMax_RevA1_NCDRILL", (3, 5), "units"),
    ],
)
def test_real_boards(name, digits, unit):
    settings = digits and FileSettings(unit=Inch, number_format=digits, zeros="trailing")
    data = (INSTANCES / "drill" / f"{name}.drl").read_bytes()
    result, written = ordered(data, time_limit=1)
    assert_same_board(data, written, settings)
    assert result.unit == unit and result.cost < result.travel_before
    assert result.cost == pytest.approx(travel(cuts(written, settings, Inch)))
