"""Columns and further tables that state times, prizes, vehicles and changeovers."""

import io
import json

import networkx
import numpy as np
import pytest
import scipy.sparse

import tourq
from tests.tourq.formats.test_tables import costs, parse
from tests.tourq.formats.test_tsplib import POINTS
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_storage.instances import digest

PLACES = "name,x,y\nd,0,0\na,1,0\n"
ORDERS = "job,colour\nj1,b\nj2,a\nj3,a\n"


def file(text):
    return io.StringIO(text)


@pytest.mark.parametrize(
    ("cell", "opens", "closes"),
    [
        ("2:00-4:00 PM", 14, 16),
        ("1:30-3pm", 13.5, 15),
        ("5-5:30pm", 17, 17.5),
        ("1-5pm", 13, 17),
        ("9-5pm", 9, 17),
        ("8-8pm", 8, 20),
        ("11:30-12:30 pm", 11.5, 12.5),
        ("2am-4pm", 2, 16),
        ("2:00-16:00", 2, 16),
        ("8.30-10.30 Uhr", 8.5, 10.5),
    ],
)
def test_the_start_of_a_range_is_read_as_its_end_is(cell, opens, closes):
    timing = parse(f"name,x,y,window\nd,0,0,\na,1,0,{cell}\n", window_columns="use").timing
    assert (timing.earliest[1], timing.latest[1]) == (60 * opens, 60 * closes)


def test_a_unit_of_service_is_followed_beside_a_window_in_one_cell():
    table = "name,x,y,window,Service (h)\nd,0,0,8:00-18:00,0\na,1,0,9:00-10:00,1.5\n"
    assert parse(table, window_columns="use").timing.service.tolist() == [0, 90]


def test_an_empty_first_column_does_not_shift_the_prizes():
    rows = ["name,x,y,prize,floor", "d,0,0,,", "a,1,0,5,7", "b,2,0,6,8"]
    plain = parse("\n".join(rows), columns="prize=prize")
    with_notes = parse("note," + "\n,".join(rows), columns="prize=prize")
    assert digest(with_notes) == digest(plain)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("max duration (sec)", 28_800), ("max duration (hr)", 8), ("max hours", 8)],
)
def test_the_unit_of_a_longest_duration_is_followed(heading, cell):
    (kind,) = parse(PLACES, vehicles=file(f"name,{heading}\nvan,{cell}\n")).fleet.kinds
    assert kind.max_duration == "8:00:00"


def test_the_unit_of_a_break_is_followed():
    vans = "name;{};break start;break end\nvan;{};12:00;13:00\n"
    in_hours = parse(PLACES, vehicles=file(vans.format("break (h)", "0,5")))
    spelled_out = parse(PLACES, vehicles=file(vans.format("break", "0:30:00")))
    assert digest(in_hours) == digest(spelled_out)


def test_the_unit_of_a_longest_distance_may_be_written_out():
    vans = file("name,max distance (kilometres)\nvan,200\n")
    (kind,) = parse("name,lat,lon\nd,52,5\na,52.1,5\n", vehicles=vans).fleet.kinds
    assert kind.max_distance == 200_000


@pytest.mark.parametrize("mark", ["-", "x", "n/a", "—"])
def test_any_mark_on_the_diagonal_of_changeovers_costs_nothing(mark):
    problem = parse(ORDERS, changeovers=file(f",a,b\na,{mark},5\nb,9,{mark}\n"))
    assert problem.matrix.tolist() == [[0, 9, 9], [5, 0, 0], [5, 0, 0]]


def test_machines_may_come_from_a_stream():
    machines = file("machine,start\nM1,b\nM2,a\n")
    problem = parse(ORDERS, changeovers=[("a", "b", 5), ("b", "a", 9)], vehicles=machines)
    assert [problem.labels[kind.start] for kind in problem.fleet.kinds] == ["b", "a"]


def test_unused_times_in_a_table_of_windows_get_a_warning_beside_points():
    windows = "stop,earliest,latest,arrival\na,8:00,9:00,8:30\n"
    (warning,) = parse(PLACES, windows=file(windows), time_unit="minutes").warnings
    assert "'arrival'" in warning
    settled = parse(PLACES, windows=file(windows), time_unit="minutes", window_columns="ignore")
    assert settled.warnings == [] and settled.timing.latest[1] == 9 * 60


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("opens,closes", "9:00 EST,5 pm EST"),
        ("opens,closes", "9:00 CET,17:00 CET"),
        ("window", "9:00-17:00 CET"),
        ("window", "9:00 PST - 17:00 PST"),
    ],
)
def test_clock_times_in_one_named_zone_are_read_as_they_stand(headings, cells):
    timing = parse(f"name,x,y,{headings}\nd,0,0\na,1,0,{cells}\n", window_columns="use").timing
    assert (timing.earliest[1], timing.latest[1]) == (9 * 60, 17 * 60)


def test_clock_times_in_two_named_zones_need_their_dates():
    table = "name,x,y,opens,closes\nd,0,0,,\na,1,0,9:00 EST,17:00 PST\n"
    with pytest.raises(tourq.InputError, match="-05:00 and -08:00 need their dates"):
        parse(table, window_columns="use")


@pytest.mark.parametrize("options", [{}, {"speed": 30}])
def test_a_window_that_is_not_understood_gets_a_warning(options):
    table = "name,x,y,window,service,note\nd,0,0,,0,\na,1,0,morning,5,ring twice\n"
    (warning,) = parse(table, **options).warnings
    assert "the times in 'window' are ignored" in warning and "window_columns='ignore'" in warning
    assert parse(table, window_columns="ignore", **options).warnings == []
    with pytest.raises(tourq.InputError, match="a has 'morning' for its window"):
        parse(table, columns="window=window", **options)


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        ("8.3;9", (510, 540)),
        ("8,3;17,45", (510, 1065)),
        ("9.0;17", (540, 1020)),
        ("15;830", (15, 510)),
    ],
)
def test_hours_and_minutes_may_have_lost_their_zeros(cells, window):
    table = f"name;x;y;opens;closes\nd;0;0;;\na;1;0;{cells}\n"
    timing = parse(table, times="hhmm", window_columns="use").timing
    assert (timing.earliest[1], timing.latest[1]) == window


@pytest.mark.parametrize(
    "vans",
    [
        "shift start (h),shift end (h),break,break start (h),break end (min)\n8,16.5,30,12,780\n",
        "shift (h),break,break window (h)\n8-16.5,30,12-13\n",
    ],
)
def test_the_units_of_a_shift_and_of_the_window_of_a_break_are_followed(vans):
    (kind,) = parse(PLACES, vehicles=file(vans)).fleet.kinds
    assert list(kind.shift) == ["8:00:00", "16:30:00"]
    assert list(kind.breaks) == [[30, "12:00:00", "13:00:00"]]


def test_shipments_whose_amounts_have_an_unknown_heading_get_a_warning():
    def warnings(heading):
        stops = "name,x,y,demand\nd,0,0,\na,1,0,\nb,2,0,\nc,3,0,1\n"
        shipments = file(f"id,pickup,delivery,{heading},note\n1,a,b,2,fragile\n")
        return parse(stops, capacity=5, shipments=shipments).warnings

    (warning,) = warnings("size")
    assert "'size' of the shipments is ignored" in warning
    assert warnings("amount") == []


def test_a_stop_that_a_file_of_loads_leaves_out_gets_a_warning():
    def warnings(rows, **options):
        demands = file(f"stop,demand\n{rows}")
        return parse(PLACES + "b,2,0\n", capacity=5, demands=demands, **options).warnings

    (warning,) = warnings("d,0\na,3\n")
    assert warning.startswith("b has no row of loads")
    (warning,) = warnings("d,0\n")
    assert warning.startswith("2 stops, such as a, have no row of loads")
    assert warnings("a,3\nb,0\n") == warnings("d,0\na,3\n", start="b") == []


def test_a_prize_of_nothing_gets_a_warning_at_any_stop_and_at_no_depot():
    table = "name,x,y,prize\nd,0,0,\na,1,0,0\nb,2,0,5\n"
    (warning,) = parse(table, columns="prize=prize").warnings
    assert "a prize of 0" in warning
    assert parse(table, columns="prize=prize", start="a").warnings == []
    assert parse(PLACES, prizes=file("stop,prize\na,5\nd,0\n")).warnings == []


def test_partners_may_be_written_as_pandas_writes_them():
    table = "id,x,y,demand,pickup,delivery\n0,0,0,,,\n1,2,0,4,,{}\n2,1,0,4,{},\n"
    problem = parse(table.format("2.0", "1.0"), capacity=5)
    assert "1 shipment" in problem.describe()
    assert digest(problem) == digest(parse(table.format("2", "1"), capacity=5))


@pytest.mark.parametrize(("name", "value"), [("prizes", "5"), ("priorities", "high")])
def test_a_misspelt_first_stop_is_no_header(name, value):
    with pytest.raises(tourq.InputError, match="line 1: there is no node 'bb'"):
        parse(PLACES + "b,2,0\n", **{name: file(f"bb,{value}\na,{value}\n")})


@pytest.mark.parametrize("header", ["shop,euros", ",0", "stop,0"])
def test_prizes_may_have_any_header(header):
    problem = parse(PLACES, prizes=file(f"{header}\na,5\n"))
    assert digest(problem) == digest(parse(PLACES, prizes={"a": 5}))


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("skills", "cold;lift", {"vehicles": [{"skills": "cold;lift"}]}),
        ("skills", '"cold|lift"', {"vehicles": [{"skills": "cold;lift"}]}),
        ("window", "8:00-12:00; 14:00-17:00", {"window_columns": "use"}),
    ],
)
def test_lists_in_most_rows_do_not_hide_the_commas(heading, cell, options):
    table = f"Monday\nname,x,y,{heading}\nd,0,0,\na,1,0,{cell}\nb,2,0,{cell}\nc,3,0,{cell}\n"
    assert digest(parse(table, **options)) == digest(parse(table, delimiter=",", **options))


def test_a_title_with_a_comma_does_not_hide_the_semicolons():
    assert parse("Costs, May\na;b;1,5\nb;a;2,5\n").matrix.tolist() == [[0, 1.5], [2.5, 0]]


def test_a_metric_applies_to_wide_points_and_not_to_a_column_called_points():
    joints = "name,j1,j2,j3,j4\na,0,0,0,0\nb,1,1,1,1\n"
    assert parse(joints, columns="coordinates=j1..j4", metric="manhattan").matrix[0, 1] == 4
    with pytest.raises(tourq.InputError, match="applies only to points"):
        parse("from,to,points\na,b,1\nb,a,2\n", weight="points", metric="euclidean")


@pytest.mark.parametrize(("decimal", "number"), [(",", 1250), (".", 1.25)])
def test_the_given_decimal_mark_settles_an_ambiguous_side_file(decimal, number):
    demands = file("stop;demand\nd;0\na;1.250\n")
    times = file("from;to;time\nd;a;1.250\na;d;900\n")
    options = {"capacity": 5000, "demands": demands, "travel_times": times, "decimal": decimal}
    problem = parse(PLACES, **options)
    assert Loads.of(problem).demands[1, 0] == problem.timing.travel[0, 1] == number


def test_a_side_file_that_shows_its_decimal_mark_keeps_it():
    windows = file("stop,earliest,latest\na,1.5,2.5\n")
    assert parse("name;x;y\nd;0;0\na;1,5;0\n", windows=windows, decimal=",").timing.latest[1] == 2.5


def test_the_notes_on_a_side_file_are_kept():
    problem = parse(PLACES, capacity=5, demands=file("stop;demand\na;1,5\n"))
    assert "demands: decimal commas" in problem.notes
    problem = parse(ORDERS, changeovers=file(";a;b\na;0;1,5\nb;2;0\n"))
    assert "changeovers: decimal commas" in problem.notes


def test_a_point_beside_the_stops_is_a_decimal_point_in_comma_separated_text():
    table = "name,x,y,demand\nd,0,0,\na,1,0,1.125\nb,2,0,3\n"
    for problem in (parse(table, capacity=5), tourq.read(parse(table), capacity=5)):
        assert Loads.of(problem).demands[:, 0].tolist() == [0, 1.125, 3]
    for ambiguous in (table.replace(",", ";"), table.replace("b,2", 'b,"2,5"')):
        with pytest.raises(tourq.InputError, match="could have a decimal mark"):
            parse(ambiguous, capacity=5)


def test_skills_may_be_lists():
    def read(none, both, of_the_van):
        stops = [
            {"name": "d", "x": 0, "y": 0, "skills": none},
            {"name": "a", "x": 1, "y": 0, "skills": both},
        ]
        return tourq.read(stops, vehicles=file(f'name,skills\nvan,"{of_the_van}"\n'))

    words = ["cold", "tail lift"]
    assert digest(read([], words, words)) == digest(read("", "cold;tail lift", "cold,tail lift"))


def test_nan_may_be_a_missing_arc_in_a_graph_and_in_a_sparse_matrix():
    matrix = np.array([[0, 1, np.nan], [2, 0, 3], [4, 5, 0]])
    graph = networkx.from_numpy_array(matrix, create_using=networkx.DiGraph)
    for data in (graph, scipy.sparse.csr_array(matrix)):
        assert costs(tourq.read(data, missing="nan")) == [[0, 1, np.inf], [2, 0, 3], [4, 5, 0]]
        with pytest.raises(tourq.InputError, match="costs nan"):
            tourq.read(data)


@pytest.mark.parametrize("key", ["SALESMEN", "VEHICLES", "CAPACITY"])
def test_the_entries_of_a_fleet_in_a_tsp_get_a_warning(key):
    text = POINTS.replace("DIMENSION", f"{key}: 2\nDIMENSION")
    (warning,) = parse(text).warnings
    assert f"ignored: {key}" in warning and digest(parse(text)) == digest(parse(POINTS))
    assert parse(text, vehicles=2).warnings == []


def test_a_depot_beside_records_with_clusters_is_the_start():
    stops = [
        {"name": name, "x": x, "y": 0, "cluster": cluster}
        for x, (name, cluster) in enumerate(zip("abcd", "PPQQ", strict=True))
    ]
    problem = parse(json.dumps({"depot": "d", "stops": stops}), groups="one")
    assert (problem.stops, problem.labels[problem.start], problem.warnings) == (2, "d", [])


@pytest.mark.parametrize(
    ("name", "value"),
    [("stops", ["j1", "j2"]), ("both_ways", True), ("weight", "time"), ("rounding", "nearest")],
)
def test_options_of_arcs_and_points_are_refused_beside_changeovers(name, value):
    with pytest.raises(tourq.InputError, match=f"`{name}` does not apply beside `changeovers`"):
        parse(ORDERS, changeovers=[("a", "b", 5), ("b", "a", 9)], **{name: value})


def test_a_dispatchers_own_headings_are_used_or_warned_of():
    stops = (
        "name,x,y,opens,closes,Hours on site,Rush?,Take to,Note\n"
        "yard,0,0,8:00,18:00,,,,\nlab,1,0,8:00,12:00,0.5,urgent,clinic,ring\n"
        "clinic,2,0,8:00,12:00,1,low,,\n"
    )
    vans = "Driver,Based at\nAda,yard\n"
    options = {"window_columns": "use", "time_unit": "minutes"}
    problem = tourq.read(file(stops), vehicles=file(vans), **options)
    assert problem.timing.service.tolist() == [0, 30, 60]
    rush, partner = problem.warnings
    assert "priority=Rush?" in rush and "deliver_to=Take to" in partner
    for columns in ("priority=,deliver_to=", "priority=Rush?,deliver_to=Take to"):
        assert (
            tourq.read(file(stops), vehicles=file(vans), columns=columns, **options).warnings == []
        )
