"""Time windows, groups, roads and fixed legs, from a user's files to the result and to SQL."""

import csv
import io
import json

import pytest

import tourq
from tests.support import cli, cli_json
from tourq.export import problem_json
from tourq_storage import instances

MATRIX = ",depot,mill,dock\ndepot,0,12,30\nmill,14,0,9\ndock,25,40,0\n"
WINDOWS = "Stop;Opens;Closes;Duration\ndepot;8:00;;\ndock;8:45;9:00;2,5\nmill;9:30 am;1 pm;0:10\n"
SHOPS = """name,x,y,colour,ready time,due date,service time
home,0,0,,0,500,0
a,10,0,red,100,200,5
b,20,0,blue,0,30,5
c,30,0,red,0,500,5
d,40,0,blue,0,500,5
"""
ROADS = "from,to,km\nhome,hub,4\nhub,a,2\nhub,b,3\nb,c,1\nhub,far,50\n"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"matrix": MATRIX, "windows": WINDOWS, "shops": SHOPS, "roads": ROADS}
    texts |= {"stops": "node,note\nhome,x\nc,y\na,z\n", "legs": "from,to\nhome,c\nb,a\n"}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


def written(files):
    return list(csv.DictReader(io.StringIO((files / "out.csv").read_text("utf-8-sig"))))


def test_clock_times_beside_a_matrix(files):
    result = cli_json("solve", "matrix.csv", "--windows", "windows.csv", "-o", "out.csv")
    assert (result["tour"], result["cost"]) == (["depot", "dock", "mill"], 84)
    assert [visit["start"] for visit in result["schedule"]] == [480, 525, 570]
    assert "--time-unit seconds" in result["warnings"][0]
    assert [(row["arrival"], row["wait"], row["start"]) for row in written(files)] == [
        ("08:00", "0", "08:00"),
        ("08:30", "15", "08:45"),
        ("09:27:30", "2.5", "09:30"),
    ]
    options = ["--windows", "windows.csv", "--time-unit", "seconds", "--objective", "finish"]
    result = cli_json("solve", "matrix.csv", *options)
    assert result["cost"] == 9.5 * 3600 + 600 + 14 and not result["warnings"]


def test_a_second_matrix_is_matched_by_its_labels(files):
    (files / "times.csv").write_text(",dock,mill,depot\ndock,0,1,2\nmill,3,0,4\ndepot,50,6,0\n")
    result = tourq.solve("matrix.csv", windows="windows.csv", travel_times="times.csv")
    assert [visit.arrival for visit in result.schedule] == [480, 530, 533.5]


def test_window_columns_are_ignored_with_a_warning_until_they_are_asked_for(files):
    ignored = cli_json("solve", "shops.csv")
    assert ignored["cost"] == 100 and "--window-columns use" in ignored["warnings"][0]
    assert not cli_json("solve", "shops.csv", "--window-columns", "ignore")["warnings"]
    for flags in (["--window-columns", "use"], ["--columns", "earliest=ready time,latest=6"]):
        used = cli_json("solve", "shops.csv", *flags)
        assert used["cost"] == 80 and used["tour"][:2] == ["home", "b"] and not used["warnings"]


def test_a_speed_on_earth_is_in_kilometres_an_hour():
    places = io.StringIO("name,lat,lon,opens,closes\na,0,0,8:00,\nb,0,1,,\n")
    result = tourq.solve(places, window_columns="use", speed=111.195)
    assert result.shown_time(result.schedule[1].arrival) == "09:00" and not result.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stop,earliest,latest\nmill,soon,9\n", "mill has 'soon' for earliest"),
        ("stop,earliest,latest\nmill,1,9\nbarn,1,9\n", "line 3: there is no node 'barn'"),
        ("mill,1,9,2\nmill,11,19,3\n", "line 2: mill has two service times"),
        ("1,9\n2,9\n", "has 2 rows for 3"),
        ("wer,x,y\nmill,1,9\n", "--columns earliest=…,latest=…"),
    ],
)
def test_a_bad_table_of_windows_is_refused(files, text, cause):
    (files / "windows.csv").write_text(text)
    assert cause in cli("solve", "matrix.csv", "--windows", "windows.csv", expect=2).stderr


def test_the_tsptw_format(read):
    problem = read("# a day\n3\n0 1 5\n5 0 1\n1 5 0\n0 99\n8 20\n0 6 # early\n")
    assert tourq.solve(problem).tour == [0, 2, 1]
    with pytest.raises(tourq.InputError, match="line 6: 3 nodes with time windows need 6 lines"):
        read("3\n0 1 5\n5 0 1\n1 5 0\n0 99\n8 20\n")


def test_groups_together(files):
    flags = ["--groups", "together", "--window-columns", "ignore", "--start", "home", "--open"]
    result = cli_json("solve", "shops.csv", *flags, "-o", "out.csv")
    assert result["cost"] == 60 + 20 and result["tour"] == ["home", "a", "c", "d", "b"]
    assert [row["cluster"] for row in written(files)] == ["home", "red", "red", "blue", "blue"]
    clustered = tourq.Problem(points=[(0, 0), (1, 0), (2, 0), (3, 0)], clusters="abab")
    assert tourq.solve(clustered, groups="together", closed=False).cost == 5
    assert "a column named group" in cli("solve", "matrix.csv", *flags[:2], expect=2).stderr


def test_a_road_network(files):
    assert "--revisit" in cli("solve", "roads.csv", "--both-ways", expect=1).stderr
    assert cli_json("solve", "roads.csv", "--both-ways", "--revisit")["cost"] == 120
    flags = ["--both-ways", "--stops", "stops.csv", "--start", "home", "--end", "c"]
    result = cli_json("solve", "roads.csv", *flags, "-o", "out.csv")
    assert (result["cost"], result["tour"]) == (12, ["home", "a", "c"])
    assert result["path"] == ["home", "hub", "a", "hub", "b", "c"]
    assert [(row["via"], row["note"]) for row in written(files)] == [
        ("hub", "x"),
        ("hub > b", "z"),
        ("", "y"),
    ]
    assert cli_json("check", "roads.csv", "out.csv", *flags)["cost"] == 12


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--window-columns use", "reaches b at 115, after its latest time 30"),
        ("--groups together", "leaves group red before it is finished"),
        ("--fixed-legs legs.csv", "does not take the fixed leg between home and c"),
        ("--fixed-arcs legs.csv", "does not take the fixed leg from home to c"),
    ],
)
def test_check_names_what_a_tour_breaks(files, flags, reason):
    (files / "tour").write_text("home\na\nb\nc\nd\n")
    assert reason in cli("check", "shops.csv", "tour", *flags.split(), expect=1).stdout
    solved = cli_json("solve", "shops.csv", *flags.split(), "-o", "best.tour")
    assert cli_json("check", "shops.csv", "best.tour", *flags.split())["cost"] == solved["cost"]


def test_times_and_paths_reach_sql_and_a_later_client(files, either):
    windows = {"a": ("0:30", None)}
    job = either.create(
        "roads.csv", both_ways=True, stops="stops.csv", end="c", start="home", windows=windows
    )
    result = job.run()
    rows = either.sql("SELECT label, arrival, wait, start, via FROM tour_stops ORDER BY position")
    assert [(*row.values(),)[:4] for row in rows] == [
        ("home", 0, 0, 0),
        ("a", 6, 24, 30),
        ("c", 36, 0, 36),
    ]
    assert [json.loads(row["via"]) for row in rows] == [["hub"], ["hub", "b"], []]
    assert either.job(job.id).result() == result and result.clock_unit == "minutes"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("matrix", {"windows": "windows.csv", "travel_times": "matrix.csv", "objective": "finish"}),
        ("shops", {"groups": "together", "fixed_legs": [("a", "c")], "fixed_arcs": [("d", "b")]}),
        ("shops", {"window_columns": "use", "speed": 2.0}),
        ("roads", {"both_ways": True, "stops": "stops.csv"}),
    ],
)
def test_json_holds_it_all_and_it_can_be_drawn(files, name, options):
    problem = tourq.read(f"{name}.csv", **options)
    problem_json.write(problem, text := io.StringIO())
    again = tourq.read(io.StringIO(text.getvalue()))
    assert again.describe() == problem.describe()
    result = tourq.solve(again)
    assert (result.cost, result.path) == (tourq.solve(problem).cost, tourq.solve(problem).path)
    assert instances.digest(tourq.Problem.from_parts(*again.to_parts())) == instances.digest(again)
    titles = [axes.get_title("left") for axes in result.plot("route.png").axes]
    assert ("Schedule" in titles) == (problem.timing is not None)


def test_a_table_of_stops_may_have_a_title():
    roads = io.StringIO("from,to,cost\na,b,1\nb,c,1\n")
    stops = io.StringIO("Monday's round\nnode,parcels\na,2\nc,1\n")
    assert list(tourq.read(roads, both_ways=True, stops=stops).labels) == ["a", "c"]


def test_a_table_of_windows_without_rows_is_refused():
    with pytest.raises(tourq.InputError, match="no row below this header"):
        tourq.read([[0, 1], [1, 0]], windows=io.StringIO("stop,earliest,latest\n"))
