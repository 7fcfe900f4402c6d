"""Optional stops, lateness, breaks, days, changeovers and sheets, as users meet them."""

import datetime
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import html

import tourq
from tests import plans
from tests.support import INSTANCES, ROOT, cli, cli_json, needs_instances
from tourq import parcel, wording
from tourq.export import problem_json
from tourq.export.sheets import Sheets
from tourq_storage.instances import digest

LINE = """name,x,y,opens,closes,service,note
depot,0,0,8:00,12:00,,
a,10,0,8:00,9:00,10,=1+1
b,20,0,9:00,9:30,10,<b>007</b>
far,100,0,8:00,8:30,10,_x0041_
"""
TIMES = ["--time-unit=minutes"]


@pytest.fixture
def written(tmp_path):
    def write(text, name="input.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def on_a_line(*positions, **arguments):
    return tourq.Problem(points=[(x, 0) for x in positions], **arguments)


def test_one_impossible_window_fails_drops_or_is_late(written):
    day = written(LINE)
    failure = cli("solve", day, *TIMES, expect=1).stderr
    assert "none exists" in failure and "--if-infeasible drop" in failure

    dropped = cli_json("solve", day, *TIMES, "--if-infeasible=drop")
    assert (dropped["tour"], dropped["unvisited"]) == (["depot", "a", "b"], ["far"])
    assert dropped["optimal"] and dropped["cost"] == dropped["travel"] == 40
    assert [visit["start"] for visit in dropped["schedule"]] == [480, 490, 540]
    (reason,) = dropped["reasons"]
    assert reason["cause"] == "window" and "before 09:40" in reason["reason"]
    assert cli_json("sql", "SELECT label, cause FROM tour_unvisited") == [
        {"label": "far", "cause": "window"}
    ]

    late = cli_json("solve", day, *TIMES, "--if-infeasible=late")
    assert late["tour"] == ["depot", "a", "b", "far"] and late["unvisited"] == []
    assert late["schedule"][-1]["late"] == 120 and late["lateness"] == 120 + 20
    assert cli_json("sql", "SELECT lateness FROM tour_totals WHERE job = 3") == [{"lateness": 140}]


def test_each_stop_that_is_left_out_has_its_cause():
    problem = on_a_line(
        *(0, 1, 2, 3, 40, 4, 5, 9),
        labels=["depot", "skill", "load", "window", "shift", "kept", "room", "prize"],
        vehicles=[{"capacity": 10, "shift": (0, 60)}],
        demands={"load": 11, "kept": 6, "room": 6},
        skills={"skill": "cold"},
        windows={"window": (0, 2)},
        prizes={"prize": 1},
        if_infeasible="drop",
    )
    result = tourq.solve(problem)
    assert result.tour == ["kept"] and result.cost == 8 + 1
    assert [each["cause"] for each in result.reasons] == result.unvisited


@pytest.mark.parametrize("fleet", [{}, {"vehicles": 1}])
def test_a_plain_overload_is_proved_at_once(fleet):
    points = np.random.default_rng(0).uniform(0, 5, (61, 2))
    day = {"windows": [("7:00", "18:00")] * 61, "service_times": [0, 20, *[15] * 59]}
    with pytest.raises(tourq.NoRouteError, match=r"takes 905 minutes, .* 660") as failure:
        tourq.solve(tourq.Problem(points=points, **day, **fleet))
    assert failure.value.proved


def test_one_stop_of_higher_priority_outweighs_many(written):
    rows = ["depot,0,0,,", "big,5,0,10,high", *(f"s{i},1,{i},1," for i in range(10))]
    table = written("\n".join(["name,x,y,demand,priority", *rows]))
    assert cli_json("solve", table, "--vehicles=1", "--capacity=10")["tour"] == ["big"]
    assert any("'priority' is ignored" in text for text in cli_json("solve", table)["warnings"])

    numbered = written(table.read_text().replace("high", "1").replace(",1,\n", ",1,2\n"))
    guessed = cli_json("solve", numbered, "--vehicles=1", "--capacity=10")
    assert guessed["unvisited"] == ["big"] and "--top-priority" in guessed["warnings"][0]
    told = cli_json("solve", numbered, "--vehicles=1", "--capacity=10", "--top-priority=smallest")
    assert told["tour"] == ["big"] and not told["warnings"]


def test_prizes_that_pay_for_nothing_give_an_empty_plan(written, tmp_path):
    table = written("name,lat,lon,prize\ndepot,50,7,\na,51,7,5\nb,50,8,5\n")
    for flags, tour in ((["--vehicles=2"], []), (["--columns=prize=prize"], ["depot"])):
        for suffix in (".csv", ".xlsx", ".html", ".geojson", ".gpx", ".json"):
            result = cli_json("solve", table, *flags, "-o", tmp_path / f"plan{suffix}")
        assert (result["tour"], result["cost"], result["prize"]) == (tour, 10, 0)
        assert "2 left out" in cli("check", table, tmp_path / "plan.json", *flags).stdout
        assert "left out" in cli("status", result["job"]).stdout
        cli("plot", result["job"], "-o", tmp_path / "plan.png")


def test_an_open_route_is_driven_even_without_stops():
    result = tourq.solve(on_a_line(0, 30, 10, start=0, end=2, prizes={1: 5}))
    assert (result.tour, result.cost, result.travel) == ([0, 2], 15, 10)


def test_a_break_interrupts_the_drive():
    result = tourq.solve(on_a_line(0, 100, breaks=[(30, 50, 90)], service_times={1: 10}))
    (route,) = result.routes
    assert route.values["breaks"] == [{"start": 50, "end": 80, "after": 0}]
    assert [visit.arrival for visit in result.schedule] == [0, 130]
    assert route.values["finish"] == 240


@pytest.mark.parametrize(
    "table",
    [
        "name,x,y,window\nd,0,0,8:00-18:00\na,100,0,8:00-9:00; 14:00-15:00\n",
        "name,x,y,open 1,close 1,open 2,close 2\nd,0,0,8:00,18:00,,\n"
        "a,100,0,8:00,9:00,14:00,15:00\n",
    ],
)
def test_a_second_window_is_used(table):
    result = tourq.solve(io.StringIO(table), time_unit="minutes")
    assert result.schedule[1] == (580, 260, 840, 840, 900) and not result.warnings


def test_several_days(written, tmp_path):
    stops = written(
        "name,x,y,date,window,service\ndepot,0,0,,7:00-18:00,\n"
        "monday,10,0,2026-03-02,,60\ntuesday,11,0,2026-03-03,9:00-10:00,60\n"
        "any afternoon,12,0,,14:00-16:00,60\n"
    )
    vans = written(
        "name,date,shift,break,break start,break end\n"
        "Van,02.03.2026,8:00-12:00,,,\nVan,03.03.2026,8h00-17h00,30 min,12:00,13:00\n",
        "vans.csv",
    )
    result = cli_json("solve", stops, "--vehicles", vans, *TIMES, "-o", tmp_path / "plan.csv")
    assert {route["vehicle"]: route["tour"] for route in result["routes"]} == {
        "Van 2026-03-02": ["monday"],
        "Van 2026-03-03": ["tuesday", "any afternoon"],
    }
    assert result["midnight"] == "2026-03-02T00:00:00" and not result["warnings"]
    assert result["routes"][1]["breaks"][0]["start"] == 1440 + 720
    assert "2026-03-03 14:00" in (tmp_path / "plan.csv").read_text()
    assert "Tue 3 Mar 12:00" in cli("status", 1).stdout


def test_zones_are_converted():
    zone = datetime.timezone(datetime.timedelta(hours=1))
    opening = datetime.datetime(2026, 3, 2, 8, tzinfo=zone)
    problem = on_a_line(0, 10, windows=[(opening, None), ("2026-03-02T09:00Z", "2026-03-02 11:00")])
    result = tourq.solve(problem)
    assert result.shown_time(result.schedule[1].start) == "2026-03-02 10:00+01:00"


def test_a_due_date_beside_a_duration():
    orders = [ROOT / "examples/orders.csv", "--changeovers", ROOT / "examples/changeovers.csv"]
    table = pd.read_csv(orders[0], index_col=0)

    def most_overdue(result):
        starts = pd.Series({visit["label"]: visit["start"] for visit in result["schedule"]})
        return (starts + table["duration"] - table["due date"]).max()

    guessed = cli_json("solve", *orders, "--window-columns=use")
    assert "--due-by end" in guessed["warnings"][0] and most_overdue(guessed) > 0
    told = cli_json("solve", *orders, "--due-by=end")
    assert told["optimal"] and not told["warnings"] and most_overdue(told) <= 0


def test_changeovers_in_every_form(written):
    by_pair = {"a": {"a": 1, "b": 5}, "b": {"a": 9, "b": 0}}
    rows = [[first, second, cost] for first in by_pair for second, cost in by_pair[first].items()]
    orders = written("job,colour\nj1,b\nj2,a\nj3,a\n")
    files = [",a,b\na,1,5\nb,9,\n", "from,to,minutes\na,a,1\na,b,5\nb,a,9\n"]
    for given in (by_pair, rows, pd.DataFrame(by_pair).T, *map(io.StringIO, files)):
        result = tourq.solve(orders, changeovers=given, closed=False)
        assert (result.cost, result.tour[-1]) == (6, "j1")
    document = {"products": ["b", "a", "a"], "changeovers": rows, "vehicles": 2}
    assert tourq.solve(io.StringIO(json.dumps(document))).cost == 1
    machines = written("machine,start\nM1,b\nM2,b\n", "machines.csv")
    assert tourq.solve(orders, changeovers=by_pair, vehicles=machines).cost == 9 + 1
    with pytest.raises(tourq.InputError, match="line 2: the changeovers have no product 'b'"):
        tourq.read(orders, changeovers={"a": {"a": 0}}, columns="product=colour")
    with pytest.raises(tourq.InputError, match="from b to a is not given"):
        tourq.read(orders, changeovers=[("a", "b", 5)])


def test_the_sheets(written, tmp_path):
    flags = [written(LINE), *TIMES, "--if-infeasible=drop", "--breaks=15 min in 8:20-9:00"]
    vans = written("name,count\n[a]:b/History of a van with a very long name,1\n", "vans.csv")
    cli("solve", *flags, "--vehicles", vans, "-o", tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "a  b History of a van with a ve", "Left out"]
    formula = next(c for row in book.worksheets[1] for c in row if c.value == "=1+1")
    assert formula.data_type == "s"
    assert list(book["Left out"].values)[-1][0] == "far"

    cli("solve", *flags, "-o", tmp_path / "plan.html")
    page = html.parse(tmp_path / "plan.html")
    assert not page.xpath("//script | //link | //img | //b") and len(page.xpath("//polyline")) == 1
    rows = [[cell.text or "" for cell in row] for row in page.xpath("//section[2]//tr")]
    assert [row[:8] for row in rows] == [
        ["#", "Stop", "Window", "Arrival", "Wait", "Departure", "Leave by", "Leg"],
        ["Start", "depot", "08:00–12:00", "", "", "08:00", "08:25", ""],
        ["1", "a", "08:00–09:00", "08:10", "0 min", "08:20", "08:45", "10 min"],
        ["Break", "15 min", "", "08:20", "", "08:35", "", ""],
        ["2", "b", "09:00–09:30", "08:45", "15 min", "09:10", "11:40", "10 min"],
        ["Return", "depot", "08:00–12:00", "09:30", "0 min", "", "", "20 min"],
    ]
    assert "<b>007</b>" in [row[-1] for row in rows]


@pytest.mark.parametrize("name", ["deliveries.csv", "sheet.json", "radiation.json"])
def test_any_result_has_sheets(name, tmp_path):
    result = cli_json(
        "solve", ROOT / "examples" / name, "--target-gap=0.9", "-o", tmp_path / "a.xlsx"
    )
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx")["Route"].values)
    assert {str(label) for label in result["tour"]} <= {row[1] for row in rows}


def test_numbers_for_people():
    assert wording.quantity(34732.78251, "m") == "34.7 km"
    assert wording.quantity(38.5578248, "minutes") == "39 min"
    assert wording.quantity(807.6042957, "minutes after midnight") == "13:27"
    assert [wording.quantity(value) for value in (34732.78251, 1 / 3, 10**12)] == [
        *("34732.78", "0.333333", "1000000000000")
    ]
    visits = [ROOT / "examples/visits.csv", "--speed=30"]
    exact = cli_json("solve", *visits)["cost"]
    assert f"{exact / 1000:.1f} km" in cli("solve", *visits).stdout and exact != round(exact, 3)


@pytest.mark.parametrize("answer", plans.ANSWERS)
@pytest.mark.parametrize("lone", [(), ("lone",)])
def test_a_problem_survives_json_and_the_wire_and_a_job_keeps_its_rules(lone, answer):
    case = plans.random_case(7, (*plans.FEATURES[:-1], *lone), answer, stops=24)
    problem = tourq.Problem(**plans.arguments(case))
    problem_json.write(problem, text := io.StringIO())
    copies = (
        tourq.read(io.StringIO(text.getvalue())),
        parcel.unpacked(b"".join(parcel.packed(problem))),
    )
    assert {digest(copy) for copy in copies} == {digest(problem)}
    if answer == "drop":
        result = tourq.solve(problem, time_limit=0.5)
        solution = tourq.formats.as_solution(
            problem, result.to_dict()["tour" if lone else "routes"]
        )
        assert plans.value_of(case, solution)[3] == result.cost >= result.lower_bound
        again = tourq.solve(problem, initial_tour=result, time_limit=0.2)
        assert again.history.costs[0][1] == result.cost


def test_a_route_that_always_exists_stays_a_tour():
    assert tourq.solve(on_a_line(*range(30), if_infeasible="drop")).optimal


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"objective": "prize"}, "needs a column named prize"),
        ({"prizes": {1: -1}}, "prizes: that of 1 must be a number from 0"),
        ({"prizes": 1, "precedence": [(1, 2)]}, "optional stops cannot go with precedence"),
        ({"prizes": 1, "vehicles": 2, "objective": "longest"}, "takes no prizes"),
        ({"late_cost": 1}, "needs time windows"),
        ({"breaks": "lunch"}, "a length and two times"),
        ({"breaks": "90 min in 12:00-13:00"}, "does not fit between"),
        ({"breaks": "10@12:00-13:00; 10@12:30-14:00"}, "two breaks overlap"),
        ({"shift": "8:00-9:00", "windows": {1: ["2026-03-02", "2026-03-04"]}}, "needs a date"),
        ({"vehicles": [{"date": "Monday"}]}, "must be like 2026-03-02"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(tourq.InputError, match=cause):
        on_a_line(0, 1, 2, **arguments)


@needs_instances
def test_the_public_files():
    result = tourq.solve(INSTANCES / "orienteering/att48-gen3-50.oplib")
    assert result.travel <= 5314 and 1030 <= result.prize <= 1049
    assert result.prize + result.cost - result.lower_bound >= 1049
    problem = tourq.read(INSTANCES / "prize-vrptw/R1_10_1.vrp", rounding="dimacs")
    result = tourq.solve(problem, time_limit=2)
    assert result.lower_bound <= 26270.5 <= result.cost < 1.1 * 26270.5 and result.unvisited


def test_dropping_more_than_is_needed_does_not_meet_a_target_cost():
    problem = on_a_line(*range(20), max_distance=99, if_infeasible="drop")
    result = tourq.solve(problem, initial_tour=[0, 1], target_cost=50)
    assert result.unvisited == [] and result.cost <= 50


def test_a_stop_that_stays_out_is_not_reported_as_inserted():
    problem = on_a_line(0, 1, 2, 99, max_distance=10, if_infeasible="drop")
    first = tourq.solve(problem)
    assert first.unvisited == [3]
    assert tourq.solve(problem, initial_tour=first, repair=True).warnings == []


def test_a_workbook_is_refused_as_a_tour_with_what_to_give_instead(written, tmp_path):
    for flags in ([], ["--vehicles=2"]):
        table = written("x,y\n0,0\n1,0\n2,2\n")
        cli("solve", table, *flags, "-o", tmp_path / "plan.xlsx")
        assert "CSV or JSON" in cli("check", table, tmp_path / "plan.xlsx", *flags, expect=2).stderr


def test_lateness_is_not_offered_for_too_much_load():
    with pytest.raises(tourq.NoRouteError, match="drop") as caught:
        tourq.solve(on_a_line(0, 1, 2, vehicles=1, capacity=1, demands=1, windows={1: (0, 9)}))
    assert "late" not in str(caught.value)


def test_the_summary_accounts_for_fixed_costs():
    problem = on_a_line(0, 1, 2, vehicles=2, fixed_cost=100)
    facts = dict(Sheets(tourq.solve(problem), problem).summary().facts)
    assert (facts["Cost"], facts["Of that, fixed costs"]) == ("104", "100")
