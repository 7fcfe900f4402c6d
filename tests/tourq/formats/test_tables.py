"""Tables, arrays and replies as people save them."""

import gzip
import io
import json
import tracemalloc

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import INSTANCES, cli, cli_json, cli_process, needs_instances
from tests.tourq.formats.test_clustered_formats import GTSP, PCGLNS, PCGTSP, SOP
from tests.tourq.formats.test_tsplib import MATRIX, POINTS
from tourq.formats.text import encoding, source
from tourq_storage.instances import digest

INF = np.inf
COSTS = [[0, 1200.5, 30], [4, 0, INF], [7, 8, 0]]
LABELLED = ",Köln,Zürich,Orléans\nKöln,0,1200.5,30\nZürich,4,0,\nOrléans,7,8,0\n"
ARCS = (
    "from,to,cost\nKöln,Zürich,1200.5\nKöln,Orléans,30\n"
    "Zürich,Köln,4\nOrléans,Köln,7\nOrléans,Zürich,8\n"
)
PLACES = (
    "name,latitude,longitude,cluster,visit_cost\nМосква,55.75,37.62,a,1\n"
    "Казань,55.79,49.12,b,\nСамара,53.2,50.15,b,2.5\n"
)
OSRM = json.dumps(
    {
        "code": "Ok",
        "durations": [[0, 1200.5, 30], [4, 0, None], [7, 8, 0]],
        "sources": [{"location": [13.4, 52 + i]} for i in range(3)],
    }
)
NATIVE = '{"labels": ["é", "b"], "costs": [[0, 1.5], [2, 0]], "start": "b"}'


def shortened(value):
    """A workbook's bytes hold the time, and parallel test processes must agree on the names."""
    return "bytes" if isinstance(value, bytes) else repr(value)[:40]


def parse(data, **hints):
    return tourq.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **hints)


def costs(problem):
    nodes = np.arange(problem.size)
    return problem.arc_costs(nodes[:, None], nodes).tolist()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def xlsx(*sheets):
    workbook = openpyxl.Workbook()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        ("0,1200.5,30\n4,0,inf\n7,8,0", [0, 1, 2]),
        (",1200.5,30\n4,,\n7,8,", [0, 1, 2]),
        ("3\n 0  1200.5 30\n4\t0 -\n7 8 0", [0, 1, 2]),
        ("0 1200,5 30\n4 0 -\n7 8 0", [0, 1, 2]),
        ("a\tb\tc\n0\t1200.5\t30\n4\t0\t\n7\t8\t0", "abc"),
        ("a,x,1200.5,30\nb,4,x,—\nc,7,8,x", "abc"),
        ("from/to,c,a,B\na,30,0,1200.5\nb,INF,4,0\nc,0,7,8", "abc"),
        ("a b c\na 0 1200.5 30\nb 4 0 -\nc 7 8 0", "abc"),
        (",x,y,z\nx,0,1200.5,30\ny,4,0,\nz,7,8,0", "xyz"),
        (",9,5,007\n5,1200.5,0,30\n9,0,4,\n007,8,7,0", ["5", "9", "007"]),
        ("0,1,2\n0,1200.5,30\n4,0,\n7,8,0", "012"),
        ("Costs, 2026\n\n;a;b;c;\n;;;;\na;0;1.200,5;30;\nb;4;0;;\nc;7;8;0;\n", "abc"),
        ('sep=,\n,"a,1",b,c\n"a,1",0,"1,200.5",30\nb,4,0,\nc,7,8,0', ["a,1", "b", "c"]),
        ("a;0;1\xa0200,5;30\nb;4;0;\nc;7;8;0".encode("cp1252"), "abc"),
        ("Stop 1, 0, 1200.5, 30\n# 2, 4, 0, -\nStop 3, 7, 8, 0", ["Stop 1", "# 2", "Stop 3"]),
        ("a|0|1\xa0200,5|30\nb|4|0|\nc|7|8|0", "abc"),
        ("Origin;Destination;Time (s)\na;b;1200,5\na;c;30\nb;a;4\nc;a;7\nc;b;8", "abc"),
        ("a b 1200.5\na c 30\nB a 4\nc a 7\nc b 8\nc c 99", "abc"),
        (npy(np.asfortranarray(COSTS)), [0, 1, 2]),
        (
            xlsx(
                [
                    ["Title"],
                    [],
                    [None, None, 1, 2, 3],
                    [None, 1, 0, 1200.5, 30],
                    [None, 2, 4, 0],
                    [None, 3, 7, 8, 0],
                ]
            ),
            "123",
        ),
        (OSRM, [0, 1, 2]),
        (json.dumps(json.loads(OSRM)["durations"]), [0, 1, 2]),
    ],
    ids=shortened,
)
def test_every_form_of_one_matrix(data, labels):
    problem = parse(data)
    assert (costs(problem), list(problem.labels)) == (COSTS, list(labels))
    assert "1 missing arc" in problem.describe() and problem.notes


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1251" if "Москва" in text else "cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", " \n "),
    "gzip": lambda text: gzip.compress(text.encode()),
    "title": lambda text: text if text[0] == "{" else "Deliveries for week 7\n" + text,
    "german": lambda text: text if text[0] == "{" else text.replace(",", ";").replace(".", ","),
    "case": lambda text: (
        text.replace("TYPE", "type").replace("_SECTION", "_section").replace("latitude", "LATITUDE")
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_reads_the_same_however_it_was_saved(saving):
    for clean in (LABELLED, ARCS, PLACES, OSRM, NATIVE, MATRIX, POINTS, SOP, PCGTSP, PCGLNS):
        assert digest(parse(SAVINGS[saving](clean))) == digest(parse(clean)), clean


@pytest.mark.parametrize(
    ("data", "option", "hints", "corner"),
    [
        ("0;1.234\n900;0", "decimal=", {"decimal": ","}, 1234),
        ("0\t1.234\n900\t0", "decimal=", {"decimal": "."}, 1.234),
        ("0;1,234\n900;0", "decimal=", {"decimal": ","}, 1.234),
        (",5,9\n5,,7\n9,7,", "`labels`", {"labels": "none"}, 5),
        ("1,2,9\n2,3,4\n3,1,5\n1,3,1", "format", {"format": "arcs"}, 9),
        ("x,y,lat,lon\n0,0,1,1\n3,4,2,2", "metric", {"metric": "euclidean"}, 5),
        (xlsx([[0, 1], [1, 0]], [[0, 2], [2, 0]]), "`sheet`", {"sheet": "Sheet2"}, 2),
    ],
    ids=shortened,
)
def test_an_ambiguous_file_names_the_option_that_settles_it(data, option, hints, corner):
    with pytest.raises(tourq.InputError, match=option):
        parse(data)
    assert costs(parse(data, **hints))[0][1] == corner


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("ID,1,2,3\n1,0,5,7\n2,5,0,3\n2,7,3,0", "line 4: the label '2' is also on line 3"),
        ("from;to;cost\nA;B;850\nB;A;1.250", "line 3: '1.250' could have a decimal mark"),
        ('{"distances": [[0]], "start": 0}', "unknown key 'distances'"),
        (LABELLED.encode().replace(b"1200", b"\xff"), "damaged byte"),
        (LABELLED.replace("\nOrléans", "\nKöln"), "line 4: the label 'Köln' is also on line 2"),
        (LABELLED.replace("\nOrléans", "\nBonn"), "line 1: .*'Bonn'"),
        (LABELLED.replace("4,0,", "4,0"), "line 3: the row has 2 costs"),
        (LABELLED.replace("7,8,0", "7,8,0,1"), "line 4: the row has 4 costs"),
        (LABELLED.replace("7,8", "NaN,8"), "line 4: 'NaN' in column 2"),
        (LABELLED.replace("7,8", "7,8x"), "line 4: '8x' is not a number"),
        (LABELLED.rpartition("Orléans")[0], "3 column labels, but 2 rows"),
        ("0;1,5;2\n1;0;2.5\n1;1;0", "line 2: '2.5' is not a number with the decimal mark ','"),
        (PLACES.replace("55.79", "95.79"), "line 3: the latitude '95.79'"),
        (PLACES.replace("Самара", "Москва"), "line 4: the label 'Москва' is also on line 2"),
        ('{"code": "NoTable", "message": "No table found"}', "NoTable"),
        (npy(np.array([[0, np.nan], [1, 0]])), "nan in row 0"),
        (npy(np.array([[None]])), "table of numbers"),
        (xlsx([[0, "=1+1"], [1, 0]]), "line 1: a formula"),
        (gzip.compress(LABELLED.encode())[:-9], "gzip data is damaged"),
    ],
    ids=shortened,
)
def test_errors_name_the_row(data, message):
    with pytest.raises(tourq.InputError, match=message):
        parse(data)


@pytest.mark.parametrize(
    "data",
    [
        MATRIX.replace(": 3", ": 1000000000"),
        MATRIX.replace(": 3", ": 30000"),
        POINTS.replace(": 3", ": 2000000"),
        "N: 1000000000\nM: 1\n1 1\n",
        npy(np.zeros((2, 2))).replace(b"(2, 2), }" + b" " * 8, b"(29999, 29999), }"),
    ],
    ids=range(5),
)
def test_a_claimed_size_allocates_nothing(data):
    tracemalloc.start()
    with pytest.raises(tourq.InputError):
        parse(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_size_limits(monkeypatch):
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(tourq.InputError, match="unpacked size is past the limit"):
        parse(gzip.compress(b"1,2\n" * 10_000))
    with pytest.raises(tourq.InputError, match="past the limit of 30,000"):
        parse("".join(f"a{i},b{i},1\n" for i in range(16_000)))


SEEDS = [
    text.encode()
    for text in (LABELLED, ARCS, PLACES, OSRM, NATIVE, MATRIX, POINTS, SOP, GTSP, PCGTSP, PCGLNS)
]
SEEDS += [
    b"N: 2\nM: 1\n1 1 2\n0 1\n1 0\n",
    b"0 1\n1 0\n",
    b"a\nb,31\nc,47,26\nd,22,40,52\n",
    b"id,name,a,b,Total\n1,a,0:00,0:31,1\n2,b,0:36,0:00,1\nTotal,,1,1,1\n",
    b'stop_id,where\n1,"52.1, 5.1"\n2,"52.3, 4.9"\n',
    b'[{"id": 1, "at": {"lat": 1, "lon": 2}}, {"id": 2, "at": {"lat": 3, "lon": 4}}]',
    b'{"a": {"b": 1}, "b": {"a": 2}}',
    b'{"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}}',
    b'[{"originIndex": 1, "duration": "5s"}, {"destinationIndex": 1, "duration": "6s"}]',
    b'<gpx><wpt lat="1" lon="2"><name>a</name></wpt><wpt lat="3" lon="4"/></gpx>',
    npy(np.eye(2)),
    xlsx([[0, 1], [1, 0]]),
    gzip.compress(ARCS.encode()),
]
SPLINTERS = [
    b"",
    *b'\n , ; " - . : 0 -1 1e999 nan 99999999999999999999 [ ] {} null \xff \x00 \t x EOF'.split(
        b" "
    ),
    b" ",
]


@settings(max_examples=2500)
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(st.integers(0, 5000), st.integers(0, 12), st.sampled_from(SPLINTERS)), max_size=4
    ),
    st.sampled_from(
        [
            {},
            {},
            {},
            {"format": "points"},
            {"format": "arcs"},
            {"labels": "both"},
            {"labels": "columns"},
            {"labels": "by-position", "missing": "x"},
            {"columns": "x=2,y=3"},
            {"columns": "from=1,to=2", "both_ways": True},
        ]
    ),
)
@pytest.mark.slow
def test_damaged_files_give_a_problem_or_an_input_error(data, edits, hints):
    for place, length, splinter in edits:
        place %= len(data) + 1
        data = data[:place] + splinter + data[place + length :]
    try:
        assert parse(data, **hints).describe()
    except tourq.InputError as error:
        assert str(error).startswith("input: ")


@settings(max_examples=600)
@given(st.binary(max_size=60) | st.text('012,;. \n"-ab{[', max_size=30))
@pytest.mark.slow
def test_arbitrary_bytes_give_a_problem_or_an_input_error(data):
    try:
        assert parse(data).describe()
    except tourq.InputError as error:
        assert str(error).startswith("input: ")


def test_columns_are_never_chosen_in_silence():
    arcs = "from,to,time,distance\na,b,1,2\nb,a,3,4"
    assert "costs from 'distance'" in parse(arcs).notes[-1]
    assert costs(parse(arcs, weight="Time")) == [[0, 1], [3, 0]]
    with pytest.raises(tourq.InputError, match="name the two columns"):
        parse(arcs, precedence=io.StringIO("task,predecessor\nb,a"))
    assert "cheapest counts, as on line 4" in parse(arcs + "\na,b,0,1").notes[-2]
    assert costs(parse(LABELLED, both_ways=True)) == [[0, 4, 7], [4, 0, 8], [7, 8, 0]]


def test_great_circle_metres():
    quarter = costs(parse("lat,lon\n0,0\n0,90\n90,0"))[0]
    assert quarter[1:] == pytest.approx([10_007_557] * 2, abs=1)


@pytest.mark.slow
def test_labels_go_through_to_every_output(tmp_path):
    (tmp_path / "order").write_text("Before;After\n=c;[b]b[/]\n")
    places = "name,lat,lon\nä,0,0\n[b]b[/],0,1\n=c,0,2\n\x1b[2Jd,0,3\n"
    flags = ["--precedence", tmp_path / "order", "--start=ä", "--end=\x1b[2Jd"]
    tour = ["ä", "=c", "[b]b[/]", "\x1b[2Jd"]
    done = cli_process("solve", "-", *flags, "-o", tmp_path / "out.geojson", input=places)
    assert "[b]b[/]" in done.stdout and "\x1b" not in done.stdout
    assert "points with latitude, longitude, name" in done.stderr
    line = json.loads((tmp_path / "out.geojson").read_text())["features"][0]
    assert line["geometry"]["coordinates"] == [[0, 0], [2, 0], [1, 0], [3, 0]]
    for suffix in ("csv", "json", "tour"):
        result = cli_json("result", 1, "-o", tmp_path / f"out.{suffix}")
        assert result["tour"] == tour
        assert (
            cli_json("check", "-", tmp_path / f"out.{suffix}", *flags, input=places)["cost"]
            == result["cost"]
        )
    rows = (tmp_path / "out.csv").read_text().splitlines()
    assert rows[0] == "position,label,cluster,leg_cost,running_cost,name,lat,lon"
    assert rows[2].startswith("2,'=c,")
    assert float(rows[-1].split(",")[4]) == pytest.approx(result["cost"])
    assert (
        "latitude"
        in cli("solve", "-", "-o", tmp_path / "x.geojson", input=LABELLED, expect=2).stderr
    )
    assert not list(tmp_path.glob(".tourq-*"))


@needs_instances
@pytest.mark.slow
def test_real_driving_times():
    result = tourq.solve(INSTANCES / "road/moscow-100.csv", target_cost=30449)
    assert (result.cost, result.tour[0]) == (30449, "stop0")


def test_a_damaged_byte_between_two_blocks_is_named(monkeypatch):
    monkeypatch.setattr(encoding, "_BLOCK_BYTES", 16)
    with pytest.raises(tourq.InputError, match="damaged byte"):
        parse(b"name,x,y\nabcdef\xd0" + "Москва,1,2\n".encode())
