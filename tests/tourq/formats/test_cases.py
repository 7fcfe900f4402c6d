"""Small files that each show one thing that real files do, from the command to the right cost."""

import json
import shlex
from pathlib import Path

import pytest

from tests.support import cli

CASES = Path(__file__).with_name("cases")
METRES = pytest.approx(554_374, abs=1)


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def solve(words, expect=0):
    done = cli("solve", *shlex.split(words), "--json", expect=expect)
    result = json.loads(done.stdout)
    assert done.stderr.count("warning: ") - done.stderr.count("last counts") == len(
        result["warnings"]
    )
    return result


@pytest.mark.parametrize(
    ("words", "cost"),
    [
        ("corner-zero.csv", 142),
        ("lower-blank.csv", 142),
        ("lower-blank.csv --both-ways", 142),
        ("parallel-roads.csv --both-ways", 12),
        ("pair-table.tsv --format arcs --weight distance_m --both-ways", 142_000),
        ("pair-table.tsv --both-ways", 142_000),
        ("pair-table.tsv --both-ways --columns from=1,to=2 --columns cost=duration_s", 8520),
        ("gtfs-stops.csv", METRES),
        ("gtfs-stops.csv --format points", METRES),
        ("german-headers.csv", METRES),
        ("german-headers.csv --format points", METRES),
        ("latlon-one-cell.csv", METRES),
        ("repeat-city2.csv", METRES),
        ("records.json", METRES),
        ("points.geojson", METRES),
        ("geom.tsp", pytest.approx(555_000, rel=1e-3)),
        ("r-write-csv.csv", 142),
        ("r-write-csv.csv --labels both", 142),
        ("pandas-index-names.csv", 142),
        ("pandas-index-names.csv --labels both", 142),
        ("abbrev-header.csv --labels both", 142),
        ("abbrev-header.csv --labels by-position", 142),
        ("extra-label-column.csv", 142),
        ("na.csv", 211),
        ("hms-matrix.csv", 141),
        ("time-cells.xlsx", 141),
        ("formula-blank.xlsx", 15),
        ("bare-name-xy.csv", 160),
        ("bare-id-xy.txt", 160),
        ("coord-only.tsp", 160),
        ("nested-dict.json", 141),
        ("google.json", 141),
        ("graphhopper.json --weight times", 141),
        ("bare.sop", 12),
    ],
)
def test_a_file_is_read_rightly_and_gets_no_warning(words, cost):
    result = solve(words)
    assert (result["cost"], result["optimal"], result["warnings"]) == (cost, True, [])


@pytest.mark.parametrize(
    ("words", "doubtful_cost", "cause", "flag", "cost"),
    [
        ("group-column.csv", 50, "4 of 6 rows", "--groups ignore", 160),
        ("group-column.csv", 50, "4 of 6 rows", "--groups one", 50),
        ("id-ignored.csv --start 1 --open", None, "'stop_id'", "--columns name=stop_id", 130),
        ("minus-one.csv", 36, "-1", "--missing -1", 211),
        ("minus-one.csv", 36, "-1", "--missing none", 36),
        ("lower-zeros.csv", 142, "only zeros", "--both-ways", 142),
        ("lower-zeros.csv", 142, "only zeros", "--missing none", 41),
        ("osrm-negative.json", 111.3, "negative", "--missing negative", 141),
        ("unit-square.tsp", 0, "rounds", "--metric euclidean", 1.21),
        ("inch.csv --metric max_2d", 0, "rounds", "--metric chebyshev", 1.16),
        ("to-from-corner.csv", 141, "To \\ From", "--rows to", 141),
        ("total-row.csv", 392, "totals", "--totals drop", 142),
        ("total-row.csv", 392, "totals", "--totals keep", 392),
        ("pgr-reverse-cost2.csv", 36, "reverse_cost", "--both-ways", 8),
        (
            "solomon-cols.csv --window-columns ignore --columns demand=",
            700,
            "'CUST",
            "--columns 'name=CUST NO.'",
            700,
        ),
        (
            "solomon-cols.csv --columns name=1,demand=",
            700,
            "'DUE DATE'",
            "--window-columns ignore",
            700,
        ),
    ],
)
def test_a_warning_names_the_cause_and_a_flag_that_settles_it(
    words, doubtful_cost, cause, flag, cost
):
    doubtful = solve(words)
    (warning,) = doubtful["warnings"]
    assert cause in warning and flag.replace("'", '"') in warning
    assert doubtful_cost is None or doubtful["cost"] == pytest.approx(doubtful_cost)
    settled = solve(f"{words} {flag}")
    assert (settled["cost"], settled["warnings"]) == (pytest.approx(cost, abs=0.005), [])


def test_precedence_on_a_closed_tour_asks_for_a_start():
    (warning,) = solve("pd.csv --precedence pd-pairs.csv")["warnings"]
    assert "--start" in warning
    settled = solve("pd.csv --precedence pd-pairs.csv --start depot")
    assert (settled["cost"], settled["warnings"]) == (28, [])


def test_fixed_edges_strokes_and_dead_ends():
    assert solve("strokes.csv")["cost"] == pytest.approx(30.61, abs=0.005)
    assert solve("fixed-edges.tsp")["cost"] == 200
    assert solve("star-roads.csv --both-ways --revisit")["cost"] == 20


def test_rows_of_destinations_give_the_tour_its_true_direction():
    assert solve("to-from-corner.csv --rows to")["tour"] == ["Ash", "Birch", "Cedar", "Elm", "Dale"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("osrm-island.json", "stop 3 can be neither reached nor left"),
        ("star-roads.csv --both-ways", "stop c is a dead end"),
        ("solomon-cols.csv --window-columns use", "no route is back at 0 (from 0 to 50) in time"),
    ],
)
def test_no_route_names_the_stop_and_gives_no_bound(words, cause):
    result = solve(words, expect=1)
    assert cause in result["error"] and result["lower_bound"] is None
    assert "bound" not in cli("solve", *words.split(), expect=1).stdout


def test_concordes_tour_is_checked():
    assert cli("check", "stipple.tsp", "concorde.sol").stdout == "feasible, cost 160\n"


def test_labels_that_differ_are_only_matched_by_position_on_request():
    assert "--labels by-position" in cli("solve", "abbrev-header.csv", expect=2).stderr


def test_inspect_shows_the_reading_and_stores_nothing(client):
    done = cli("inspect", "group-column.csv")
    assert "6 nodes in 2 clusters" in done.stdout and "A → B: 40" in done.stdout
    assert "--groups ignore" in done.stderr
    shown = json.loads(cli("inspect", "minus-one.csv", "--json").stdout)
    assert shown["labels"][0] == "Ash" and "--missing -1" in shown["warnings"][0]
    assert client.jobs() == []
