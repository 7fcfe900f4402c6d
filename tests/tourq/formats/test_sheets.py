"""Tables with times, roads, replies and odd text. The right costs come from trying every order."""

import csv
import datetime
import io
import itertools
import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree, html

import tourq
from tests.support import ROOT, cli
from tourq.export.writing import content

CASES = Path(__file__).with_name("cases")
TIMED = "--window-columns use --speed 30"
SHORTEST, WITHIN_WINDOWS = pytest.approx(28_813, abs=1), pytest.approx(28_866, abs=1)
BACK_AT = pytest.approx(893.9, abs=0.05)
PLACES = ["48.2,16.37", "48.23,16.33", "48.18,16.41", "48.25,16.4", "48.17,16.32"]
HOURS = [(8, 18), (14, 15), (9, 10), (11, 12), (10, 16)]


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def solve(words, expect=0):
    return json.loads(cli("solve", *shlex.split(str(words)), "--json", expect=expect).stdout)


def refusal(words, expect=2):
    return cli("solve", *shlex.split(str(words)), expect=expect).stderr


def day(tmp_path, headings, cells):
    rows = [f"s{i},{PLACES[i]},{cells(*HOURS[i])}\n" for i in range(5)]
    (tmp_path / "day.csv").write_text(f"name,lat,lon,{headings}\n" + "".join(rows))
    return tmp_path / "day.csv"


@pytest.mark.parametrize(
    ("words", "cost"),
    [
        (f"service-unit-heading.csv {TIMED} --objective finish", BACK_AT),
        (f"service-heading-missed.csv {TIMED} --objective finish", BACK_AT),
        (f"service-with-unit.csv {TIMED} --objective finish", BACK_AT),
        (f"half-window.csv {TIMED}", WITHIN_WINDOWS),
        (f"window-headings-missed.csv {TIMED}", WITHIN_WINDOWS),
        (f"window-one-cell.csv {TIMED}", WITHIN_WINDOWS),
        (f"window-datetime.csv {TIMED}", WITHIN_WINDOWS),
        (f"clock-spellings.csv {TIMED}", WITHIN_WINDOWS),
        ("window-from-to.csv --columns earliest=From,latest=To --speed 30", WITHIN_WINDOWS),
        ("window-from-to.csv --speed 30", WITHIN_WINDOWS),
        ("xy-degrees.csv --columns longitude=X,latitude=Y", SHORTEST),
        ("json-depot-key.json", SHORTEST),
        ("solomon.txt --rounding none", pytest.approx(48.284, abs=1e-3)),
        ("solomon.txt --window-columns use --rounding none", pytest.approx(48.284, abs=1e-3)),
        ("oneway-column.csv --stops junctions.txt --both-ways", 1100),
        ("roads-with-x1y1.csv --stops junctions.txt --both-ways", 1100),
        ("google-full.json", 2200),
        ("google-traffic.json --weight duration_in_traffic", 2200),
        ("google-int-enum.json", 240),
    ],
)
def test_a_case_is_read_rightly_and_gets_no_warning(words, cost):
    result = solve(words)
    assert (result["cost"], result["optimal"], result["warnings"]) == (cost, True, [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("window-headings-missed.csv", "--window-columns use"),
        ("window-one-cell.csv", "--window-columns use"),
        ("window-from-to.csv", "--window-columns use"),
        ("xy-degrees.csv", "longitude=X,latitude=Y"),
        ("oneway-column.csv", "'oneway'"),
        ("osrm-fallback.json", "guesses"),
        ("changeovers-by-order.csv --windows due.csv --open", "--due-by end"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(words, cause):
    assert cause in " ".join(solve(words)["warnings"])


@pytest.mark.parametrize(
    "words", [f"military-times.csv {TIMED}", f"unix-seconds.csv {TIMED} --time-unit seconds"]
)
def test_times_that_no_route_keeps_are_not_taken_for_minutes(words):
    assert "none exists" in refusal(words, expect=1)


def test_unix_times_are_never_silently_minutes():
    done = cli("inspect", "unix-seconds.csv", *TIMED.split())
    assert "Unix" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("slot_start,slot_end", lambda a, b: f"{a}:00,{b}:00"),
        ("tw_start_min,tw_end_min", lambda a, b: f"{60 * a},{60 * b}"),
        ("from,until", lambda a, b: f"{a}h00,{b}h00"),
        ("Earliest Arrival,Latest Arrival", lambda a, b: f"{a:02}00,{b:02}00"),
        ("alpha,omega", lambda a, b: f"{a}:00:00,{b}:00:00"),
        ("hours", lambda a, b: f"{a}:00 – {b}:00"),
        ("opens,closes", lambda a, b: f"2025-03-04T{a:02}:00+01:00,2025-03-04T{b - 1:02}:00Z"),
        ("opens,closes", lambda a, b: f"24.03.2025 {a}:00,24.03.2025 {b}:00"),
    ],
)
def test_windows_are_found_in_other_spellings(tmp_path, headings, cells):
    path = day(tmp_path, headings, cells)
    assert solve(f"{path} --speed 30")["cost"] == WITHIN_WINDOWS
    unused = solve(path)
    assert unused["cost"] == SHORTEST and unused["warnings"]


def test_excel_cells_with_dates_are_windows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "lat", "lon", "ready", "deadline"])
    for number, (place, hours) in enumerate(zip(PLACES, HOURS, strict=True)):
        moments = [datetime.datetime(2025, 3, 4, hour) for hour in hours]
        book.active.append([f"s{number}", *map(float, place.split(",")), *moments])
    book.save(tmp_path / "day.xlsx")
    assert solve(f"{tmp_path}/day.xlsx --speed 30")["cost"] == WITHIN_WINDOWS


def test_half_a_window_gets_a_warning(tmp_path):
    path = day(tmp_path, "opens", lambda a, b: f"{a}:00")
    assert "--columns latest=" in " ".join(solve(f"{path} --speed 30")["warnings"])


def test_a_speed_turns_on_the_windows_that_were_found():
    assert solve(f"{ROOT}/examples/visits.csv --speed 30")["schedule"]


def test_orders_with_products_are_the_problem_of_the_matrix_by_order():
    by_order = solve("changeovers-by-order.csv --windows due.csv --open --due-by start")
    joined = solve("orders.csv --changeovers changeovers.csv --due-by start")
    assert joined["cost"] == by_order["cost"] and joined["optimal"]


def test_points_may_have_six_coordinates():
    with open("robot.csv") as file:
        rows = list(csv.reader(file))[1:]
    joints = {row[0]: np.array(row[2:], float) for row in rows}
    result = solve("robot.csv --columns cluster=task,coordinates=j1..j6 --groups one")
    tour = result["tour"]
    assert len(tour) == len({row[1] for row in rows}) and result["warnings"] == []
    moves = [np.linalg.norm(joints[a] - joints[b]) for a, b in itertools.pairwise(tour + tour[:1])]
    assert result["cost"] == pytest.approx(sum(moves))


def test_a_matrix_may_have_its_labels_last(tmp_path):
    (tmp_path / "m.csv").write_text("a,b,c,name\n0,1,9,a\n9,0,2,b\n3,9,0,c\n")
    result = solve(tmp_path / "m.csv")
    assert (result["tour"], result["cost"]) == (["a", "b", "c"], 6)


@pytest.mark.parametrize("name", ["google-element-error.json", "google-partial.json"])
def test_a_pair_that_failed_is_not_no_road(name):
    assert "→" in refusal(name)
    assert solve(f"{name} --missing failed")["cost"] == 3050


def test_every_geographic_system_is_on_the_sphere():
    assert 3e6 < solve("sirgas.geojson")["cost"] < 4.5e6


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    cli("solve", "fiji.geojson", "-o", tmp_path / "out.geojson")
    line = json.loads((tmp_path / "out.geojson").read_text())["features"][0]["geometry"]
    assert line["type"] == "MultiLineString"
    assert all(np.ptp(np.array(part)[:, 0]) < 3 for part in line["coordinates"])


def test_parameters_of_lkh_are_refused_with_their_command(tmp_path):
    (tmp_path / "a.par").write_text("PROBLEM_FILE = a.tsp\nTIME_LIMIT = 9\nTOUR_FILE = a.tour\n")
    text = refusal(tmp_path / "a.par")
    assert "LKH" in text and "tourq solve a.tsp" in text and "--time-limit 9" in text


def test_a_cell_far_below_the_last_row_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A7"] = "x", 1
    book.save(near := io.BytesIO())
    with zipfile.ZipFile(near) as old, zipfile.ZipFile(tmp_path / "far.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b'r="A7"', b'r="A2000000000"')
            new.writestr(name, text.replace(b'r="7"', b'r="2000000000"'))
    assert "below row 1,048,576" in refusal(tmp_path / "far.xlsx")


def test_derived_costs_may_pass_the_limit_for_input():
    result = solve("surcharge-overflow.json --method dp --beam 4 --time-limit 1")
    assert result["tour"] and (result["lower_bound"] or 0) >= 0
    points = np.random.default_rng(0).uniform(-1e15, 1e15, (360, 2))
    result = tourq.solve(tourq.Problem(points=points, clusters=np.arange(360) // 3), time_limit=1)
    assert len(result.tour) == 120


def test_a_carriage_return_stays_in_its_cell(tmp_path):
    cli("solve", "cr.json", "-o", tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="") as file:
        assert sorted(row["label"] for row in csv.DictReader(file)) == ["a\r=1+1", "b", "c"]
    printed = cli("sql", "SELECT label FROM tour_stops", "--csv").stdout_bytes.decode()
    assert ["a\r=1+1"] in csv.reader(io.StringIO(printed, newline=""))


def _can_be_in_xml(character):
    return character in "\t\n\r" or (character >= " " and character not in "\ufffe\uffff")


@settings(max_examples=25)
@given(
    st.text(
        st.sampled_from("=+-@'\"\r\n\t,;<&>$\\_x01 é中\x01\x7f\ufffe\U0001f69a"),
        min_size=1,
        max_size=8,
    )
)
def test_any_label_survives_every_writer_as_text(text):
    label = f"{text}z"
    problem = tourq.Problem(
        points=[(0, 0), (1, 0), (0, 1)], metric="great-circle", labels=["depot", label, "c"]
    )
    result = tourq.solve(problem)

    def written(suffix):
        return content(suffix, result, lambda: problem)

    def is_shown(texts):
        """Markup cannot hold every character, and is free with white space."""
        legal = [c for c in label if _can_be_in_xml(c) and c.isprintable() and not c.isspace()]
        return any([c for c in shown if c in legal] == legal for shown in texts if shown)

    assert label in json.loads(written(".json"))["tour"]
    features = json.loads(written(".geojson"))["features"]
    assert label in [feature["properties"].get("label") for feature in features]

    rows = list(csv.DictReader(io.StringIO(written(".csv").decode("utf-8-sig"), newline="")))
    cell = rows[result.tour.index(label)]["label"]
    assert len(rows) == 3 and cell in (label, f"'{label}") and cell[0] not in "=+-@\t\r"

    assert is_shown(etree.fromstring(written(".gpx")).itertext())
    assert is_shown(html.fromstring(written(".html")).itertext())
    book = openpyxl.load_workbook(io.BytesIO(written(".xlsx")))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert all(cell.data_type != "f" for cell in cells)
    assert is_shown(openpyxl.utils.escape.unescape(c.value) for c in cells if c.data_type == "s")


@pytest.mark.parametrize("label", ["a\ufffe", "$\\x$", "a\x01<&"])
def test_any_label_gives_a_well_formed_picture(tmp_path, label):
    problem = tourq.Problem(points=[(0, 0), (1, 0), (0, 1)], labels=[label, "b", "c"], name=label)
    tourq.solve(problem).plot(tmp_path / "route.svg")
    assert etree.parse(tmp_path / "route.svg").getroot().tag.endswith("svg")
