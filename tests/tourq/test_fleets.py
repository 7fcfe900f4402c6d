"""Fleets as users meet them: flags, files, results and errors."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import tourq
from tests.fleets import FEATURES, random_case
from tests.support import INSTANCES, ROOT, cli, cli_json, needs_instances
from tests.tourq.web.test_web import site
from tourq import parcel
from tourq.export import problem_json
from tourq.generate import generate
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_storage.instances import digest

DAY = [ROOT / "examples/day.csv", "--vehicles", ROOT / "examples/vans.csv"]
DAY += ["--window-columns=use", "--speed=30"]
SQUARE = "name,x,y,demand\ndepot,0,0,0\na,3,4,6\nb,6,8,4\nc,-3,4,5\nd,0,-5,5\n"
VRP = """NAME: t
TYPE: CVRP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
CAPACITY: 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 1 1
DEMAND_SECTION
1 0
2 6
3 4
4 5
DEPOT_SECTION
1
-1
EOF
"""
LI_LIM = "2 10 1\n0 0 0 0 0 100 0 0 0\n1 3 4 -5 0 100 1 2 0\n2 6 8 5 0 100 1 0 1\n"


def file(text):
    return io.StringIO(text)


@pytest.fixture
def written(tmp_path):
    def write(text, name="input.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_sheet_is_shared_among_vans(written):
    result = cli_json("solve", written(SQUARE), "--vehicles=3", "--capacity=10")
    assert result["optimal"] and result["unvisited"] == []
    assert result["cost"] == pytest.approx(20 + 10 + np.hypot(3, 9))
    assert sorted((sorted(r["tour"]), r["load"]) for r in result["routes"]) == [
        (["a", "b"], 10),
        (["c", "d"], 10),
    ]
    assert result["tour"] == [stop for route in result["routes"] for stop in route["tour"]]
    assert {(r["start"], r["end"]) for r in result["routes"]} == {("depot", "depot")}
    assert result["warnings"] == []


def test_a_demand_column_is_ignored_with_a_hint_until_a_fleet_is_asked_for():
    result = tourq.solve(file(SQUARE))
    assert len(result.tour) == 5 and "routes" not in result.to_dict()
    assert "`capacity` or `vehicles`" in result.warnings[0]
    assert tourq.solve(file(SQUARE), columns="demand=").warnings == []
    assert tourq.solve(tourq.read(file(SQUARE)), capacity=10).warnings == []


def test_the_example_in_every_output(tmp_path, either):
    database = ["--database", either.database.url.render_as_string(hide_password=False)]
    result = cli_json("solve", *DAY, *database)
    vehicles = [route["vehicle"] for route in result["routes"]]
    assert vehicles == ["Van 1", "Van 2", "Cooler"] and result["warnings"] == []
    assert {"Clinic", "Deli"} <= set(result["routes"][2]["tour"])
    for route in result["routes"]:
        assert [visit["label"] for visit in route["schedule"]] == route["tour"]
        assert route["departure"] < route["schedule"][0]["start"] < route["finish"] <= 16 * 60

    rows = either.sql("SELECT * FROM tour_routes ORDER BY route")
    assert [(row["vehicle"], row["load"], row["stops"]) for row in rows] == [
        (route["vehicle"], route["load"], len(route["tour"])) for route in result["routes"]
    ]
    stops = either.sql("SELECT * FROM tour_stops ORDER BY position")
    assert [row["label"] for row in stops] == result["tour"]
    assert sum(row["leg_cost"] for row in stops) == pytest.approx(result["cost"])
    assert (stops[-1]["vehicle"], stops[-1]["load"]) == ("Cooler", 0)

    for suffix in ("csv", "json", "sol", "geojson", "gpx"):
        shown = cli("result", 1, "-o", tmp_path / f"plan.{suffix}", *database).stdout
    assert "Cooler" in shown and "Depot → " in shown
    for suffix in ("csv", "json", "sol"):
        checked = cli_json("check", DAY[0], tmp_path / f"plan.{suffix}", *DAY[1:])
        assert (checked["cost"], checked["warnings"]) == (result["cost"], [])
    table = list(csv.DictReader((tmp_path / "plan.csv").open(encoding="utf-8-sig")))
    assert list(dict.fromkeys(row["vehicle"] for row in table)) == vehicles
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [each["properties"]["vehicle"] for each in features[:3]] == vehicles
    assert features[0]["geometry"]["coordinates"][-1] == [5.1214, 52.0907]
    gpx = ElementTree.parse(tmp_path / "plan.gpx").getroot()
    assert [route[0].text for route in gpx] == vehicles
    assert "one route" in cli("result", 1, "-o", tmp_path / "a.tour", *database, expect=2).stderr
    legend = either.job(1).result().plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [*vehicles, "depot"]


def test_the_pages_take_a_number_or_a_file_and_show_each_vehicle(client):
    with site(client) as web:
        vans = {"vehicles": ("vans.csv", "name,capacity\nred,10\nblue,10\n")}
        for fields, files in (({"vehicles": "2", "capacity": "10"}, {}), ({}, vans)):
            job = web.post("/api/jobs", data=fields, files={"file": ("s.csv", SQUARE), **files})
            assert client.job(job.json()["job"]).wait(60).optimal
        body = {"problem": SQUARE, "vehicles": 2, "capacity": 10, "objective": "longest"}
        assert client.job(web.post("/api/jobs", json=body).json()["job"]).wait(60).cost == 20
        assert web.post("/api/jobs", json=body | {"vehicles": "/etc/passwd"}).status_code == 400
        page = web.get("/jobs/2").text
        assert 'id="section-1"' in page and "blue" in page and "result.sol" in page
        assert web.get("/jobs/2/route.png").status_code == 200


@pytest.mark.parametrize("seed", range(6))
def test_a_fleet_survives_json_the_wire_and_storage(seed, client):
    problem = tourq.Problem(**random_case(seed, FEATURES[seed % 2 :: 1 + seed // 4], 6, "longest"))
    problem_json.write(problem, text := io.StringIO())
    stored = client.job(client.create(problem).id).problem()
    for copy in (
        tourq.read(file(text.getvalue())),
        parcel.unpacked(b"".join(parcel.packed(problem))),
        stored,
    ):
        assert digest(copy) == digest(problem)


def test_fewer_vehicles_beat_a_lower_cost(either):
    costs = [[0, 1, 1], [1, 0, 9], [1, 9, 0]]
    assert tourq.solve(costs, vehicles=2).cost == 4
    job = either.create(costs, vehicles=2, objective="vehicles", initial_tour=[[1], [2]])
    result = job.run()
    assert (result.cost, len(result.routes), result.optimal) == (11, 1, True)
    assert [cost for _, cost in result.history.costs] == [4, 11]


def test_a_cost_at_its_bound_is_no_proof_while_a_vehicle_might_be_saved(either):
    windows = [(0, 9), *[(1, 1)] * 14]
    problem = tourq.Problem(
        points=np.zeros((15, 2)), windows=windows, service_times=0.1, vehicles=14
    )
    result = either.create(problem.constrained(objective="vehicles")).run()
    assert len(result.routes) == 14 and result.cost == 0 and not result.optimal
    apart = problem.constrained(objective="vehicles", fixed_cost=1)
    result = either.create(apart).run()
    assert (
        result.gap == 13 / 14 == either.sql("SELECT gap FROM job_results WHERE job = 2")[0]["gap"]
    )


def test_the_same_routes_on_any_number_of_workers():
    problem = generate("fleet", 40, k=6)
    first, second = (tourq.solve(problem, workers=workers) for workers in (1, 3))
    assert first.routes == second.routes and first.ended == "converged"
    assert 0.8 * first.cost < first.lower_bound == second.lower_bound < first.cost


def test_a_time_limit_is_used_up_and_a_job_goes_on(client):
    job = client.create(generate("fleet", 800, k=20), time_limit=4)
    result = job.run()
    assert result.ended == "time limit" and result.seconds < 6.5
    assert result.cost < result.history.costs[0][1]
    job.resume(time_limit=1)
    assert job.run().cost <= result.cost


def test_initial_tours(client, written):
    first = client.create(file(SQUARE), capacity=10).run()
    sol = written("Route #1: 1\nRoute #2: 2 3\nRoute #3: 4\n", "a.sol")
    for given in (sol, "job:1", first, {1: ["depot", "a", "b", "depot"], 2: ["c", "d"]}):
        job = client.create(file(SQUARE), capacity=10, initial_tour=given)
        assert job.status().cost >= first.cost == job.rerun().run().cost
    with pytest.raises(tourq.InputError, match="load of 20, past its capacity"):
        client.create(file(SQUARE), capacity=10, initial_tour=[list("abcd")])
    changed = SQUARE.replace("d,0,-5,5", "e,1,1,9\nf,-3,5,1")
    with pytest.raises(tourq.InputError, match=r"no node 'd'.*repair=True"):
        client.create(file(changed), capacity=10, initial_tour=first)
    job = client.create(file(changed), capacity=10, initial_tour=first, repair=True)
    assert job.status().warnings == ["the initial tour is repaired: 1 stop removed, and 2 inserted"]
    assert sorted(job.result().tour) == list("abcef")


def test_check_lists_every_violation(written):
    sol = written("Route #1: 1 2 3 3\nCost 5\n", "a.sol")
    checked = cli_json(
        "check", written(SQUARE), sol, "--capacity=10", "--max-distance=20", expect=1
    )
    assert [text.split(",")[0] for text in checked["violations"]] == [
        "stop c is visited 2 times",
        "stop d is not visited",
        f"vehicle 1 drives {15 + np.hypot(9, 4):.10g}",
        "vehicle 1 leaves depot with a load of 20",
    ]
    assert checked["reason"] == checked["violations"][0]
    tour = cli("check", written(SQUARE), written("a\nb\nb\n", "tour.txt"), expect=1).stdout
    assert len(tour.splitlines()) == 4


def test_roads_give_each_vehicle_its_path():
    roads = [(a, b, 1) for a, b in ("dx", "xd", "xa", "ax", "xb", "bx")]
    problem = tourq.Problem(roads=roads, labels="dab", vehicles=2, capacity=1, demands=1)
    routes = tourq.solve(problem).to_dict()["routes"]
    assert sorted("".join(route["path"]) for route in routes) == ["dxaxd", "dxbxd"]


def test_a_table_of_vehicles():
    stops = "id,lat,lon,Weight (kg),volume,collect kg,service\n"
    stops += "n,52,5,,,,\na,52.1,5,5,1,2,30\ns,51,5,,,,\n"
    vans = (
        "Vans\nvan;start;end;max volume;capacity_kg;Max distance (km);max hours;from;colour\n"
        "big;n;s;2,5;900;200;8;;red\nbike;n;none;;30;;;;\n"
    )
    problem = tourq.read(file(stops), vehicles=file(vans), speed=60)
    big, bike = problem.fleet.kinds
    assert (big.name, big.start, big.end, bike.end) == ("big", 0, 2, None)
    assert (big.capacity, bike.capacity) == ([2.5, 900], [None, 30])
    assert (big.max_distance, big.max_duration) == (200_000, "8:00:00")
    (warning,) = problem.warnings
    assert warning.startswith("these columns of the vehicles are ignored: from, colour; to use one")
    (route,) = tourq.solve(problem).routes
    assert (route.vehicle, route.values["loads"], route.columns["loads"]) == (
        "bike",
        [1, 5],
        [[0, 2]],
    )
    assert route.values["duration"] == pytest.approx(41.12, abs=0.01)
    frame = pd.DataFrame({"name": ["a", "b"], "capacity": [3, None]})
    kinds = tourq.Problem(np.ones((3, 3)), vehicles=frame, demands=1).fleet.kinds
    assert [kind.capacity for kind in kinds] == [[3], ()]


@pytest.mark.parametrize(
    "columns",
    [
        "demand,deliver_to\n,\n4,q\n,",
        "load,pickup from\n,\n4,\n-4,p",
        "demand,pickup,delivery\n,,\n4,,q\n-4,p,",
        "quantity,shipment,type\n,,\n4,s1,Pick-up\n4,s1,Drop-off",
    ],
)
def test_shipments_in_the_stops_columns(columns):
    places = ("name,x,y", "d,0,0", "p,2,0", "q,1,0")
    table = "\n".join(map(",".join, zip(places, columns.split("\n"), strict=True)))
    (route,) = tourq.solve(file(table), vehicles=1, capacity=5, closed=False).routes
    assert (route.tour, route.columns["load"], route.cost) == (["p", "q"], [4, 0], 3)


def test_loads_and_shipments_in_files_of_their_own():
    costs = ",d,a,b\nd,0,1,1\na,1,0,1\nb,1,1,0\n"
    result = tourq.solve(file(costs), capacity=5, demands=file("stop,demand\nb,3\na,3\n"))
    assert result.cost == 4
    shipments = file("from,to,weight\nb,a,2\n")
    assert tourq.solve(file(costs), vehicles=1, shipments=shipments).tour == ["b", "a"]


@pytest.mark.parametrize(
    ("stops", "vans", "first_load", "warning"),
    [
        ("Total weight,Volume", "max volume,max weight", [2, 1], None),
        ("Parcel weight (kg),parcels", "max parcels,max weight", [2, 1], None),
        ("Unit weight,Total weight", "capacity,name", [2], None),
        ("Amount (EUR),Weight (kg)", "capacity,name", [2], None),
        ("Delivery fee,demand", "capacity,Number", [2], None),
        ("Heft,Volume", "max weight,max volume", [0, 2], "no load counts against 'max weight'"),
        ("demand,note", "capacity,Max drops", [1], "ignored: Max drops"),
        ("Pallets,note", "capacity_kg,name", [1], "'Pallets' counts against 'capacity_kg'"),
        ("weight (t),note", "max weight (kg),name", [1], "is not converted"),
        ("demand,note", "name,fixed cost", [1], "nothing limits the loads"),
        ("demand,note", "capacity,max hours", [1], "taken for minutes"),
    ],
)
def test_loads_find_their_capacities_or_a_warning(stops, vans, first_load, warning):
    table, fleet = f"id,x,y,{stops}\nd,0,0,,\na,1,0,1,2\n", f"{vans}\n7,8\nTotal,8\n"
    problem = tourq.read(file(table), vehicles=file(fleet))
    assert problem.fleet.size == 1 and Loads.of(problem).demands[1].tolist() == first_load
    assert [warning in each for each in problem.warnings] == [True] * bool(warning)


def test_named_columns_and_collections_follow_the_order_of_the_capacities():
    table = "id,x,y,weight,volume,collect volume,collect weight\nd,0,0,,,,\na,1,0,1,2,4,3\n"
    assert Loads.of(tourq.read(file(table), capacity="9,9")).collections[1].tolist() == [3, 4]
    vans = file("max pallets,max boxes\n9,9\n")
    named = tourq.read(file(table), vehicles=vans, columns="demand=volume+weight,collect=")
    assert Loads.of(named).demands[1].tolist() == [2, 1]


def test_further_files_and_later_options_add_to_the_stops_own_columns():
    table = (
        "id,x,y,skills,service,deliver to\nd,0,0,,,\na,1,0,x,5,b\nb,2,0,,,\nc,3,0,,,\ne,4,0,,,\n"
    )
    files = {"demands": file("id,Kg\na,0\nb,0\nc,1\ne,0\n"), "shipments": file("c,e\n")}
    vehicle = {"capacity": 1, "skills": "x"}
    problem = tourq.read(file(table), vehicles=vehicle, columns="demand=Kg", **files)
    assert problem.describe().endswith("2 shipments, loads, skills")
    assert tourq.solve(problem, shift=(0, 99)).routes[0].values["duration"] == 8 + 5


def test_a_vehicle_whose_depot_has_closed_stays_there():
    points = np.random.default_rng(0).random((21, 2))
    vehicles = [{"name": "early"}, {"name": "late", "shift": (50, 99), "end": None}]
    problem = tourq.Problem(points=points, vehicles=vehicles, windows={0: (0, 40)})
    assert [route.vehicle for route in tourq.solve(problem).routes] == ["early"]


@pytest.mark.parametrize("objective", ["cost", "longest", "vehicles"])
def test_far_too_few_vehicles_end_without_a_plan(objective):
    points = np.random.default_rng(0).random((900, 2))
    problem = tourq.Problem(points=points, vehicles=40, shift=(0, 3), service_times=0.2)
    with pytest.raises(tourq.NoRouteError, match="none"):
        tourq.solve(problem, objective=objective, time_limit=0.5, islands=6)


def test_the_other_routes_are_tidy_when_a_far_stop_sets_the_longest():
    points = np.vstack((np.random.default_rng(0).random((60, 2)), [(50, 0)]))
    result = tourq.solve(tourq.Problem(points=points, vehicles=3, objective="longest"))
    assert result.optimal and sum(route.cost for route in result.routes) < result.cost + 9


def test_vrplib_is_known_by_its_content(written):
    path = written(VRP, "anything.txt")
    costs = [
        cli_json("solve", path, *flags)["cost"]
        for flags in ([], ["--rounding=dimacs"], ["--rounding=none"])
    ]
    assert costs == [22, 22.8, pytest.approx(20 + 2 * 2**0.5)]
    assert cli_json("solve", path, "--capacity=15")["cost"] == 20
    more = "VEHICLES: 2\nVEHICLES_DEPOT_SECTION\n1 1\n2 4\nDEPOT_SECTION\n1\n4\n"
    two_depots = VRP.replace("4 5\nDEPOT_SECTION\n1\n", "4 0\n" + more)
    (route,) = tourq.solve(file(two_depots)).routes
    assert (route.vehicle, route.start, route.cost) == (2, 4, 18)
    assert "RELOADS" in tourq.read(file(VRP.replace("CAP", "RELOADS: 2\nCAP"))).warnings[0]


def test_li_and_lim():
    result = tourq.solve(file(LI_LIM))
    assert (result.tour, result.cost) == ([2, 1], 20) and "fewest vehicles" in result.problem


@needs_instances
def test_solomon():
    path = INSTANCES.parent / "cases/sheets/solomon.txt"
    for flags in ([], ["--window-columns=use"]):
        assert cli_json("solve", path, *flags)["cost"] == pytest.approx(48.284, abs=1e-3)


@needs_instances
@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("cvrp/X-n101-k25", "nearest", "27591, 26"),
        ("cvrp/X-n1001-k43", "nearest", "72355, 43"),
        ("vrptw/R1_10_4", "dimacs", "42440.7, 91"),
    ],
)
def test_published_solutions_to_the_digit(name, rounding, cost):
    files = (INSTANCES / f"{name}.vrp", INSTANCES / f"{name}.sol")
    done = cli("check", *files, f"--rounding={rounding}")
    assert (done.stdout, done.stderr) == (f"feasible, cost {cost} vehicles\n", "")
    assert "--rounding" in cli("check", *files, "--rounding=none").stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacity": 5}, "serve stop a: its load of 6 is past the capacity of 5"),
        ({"vehicles": 2, "capacity": 9}, "demands add up to 20, and the fleet holds 18"),
        ({"vehicles": 2, "max_distance": 15}, "stop b: a route to it is 20 long"),
        ({"vehicles": 2, "shift": "0-12"}, "stop b: a route to it cannot finish before 20"),
        ({"vehicles": 2, "max_duration": 12}, "stop b: a route to it takes 20"),
        ({"vehicles": 2, "windows": {"c": (0, 4)}}, "stop c: it cannot be reached before 5"),
        ({"vehicles": 2, "skills": {"d": "crane"}}, "stop d: it needs the skill 'crane'"),
    ],
)
def test_what_no_plan_can_do_is_named(options, cause):
    with pytest.raises(tourq.NoRouteError, match=cause) as caught:
        tourq.solve(file(SQUARE), **options)
    assert caught.value.proved


def test_a_stop_that_no_road_reaches():
    with pytest.raises(tourq.NoRouteError, match="stop 2: it cannot be reached from 0"):
        tourq.solve([[0, 1, None], [1, 0, None], [1, 1, 0]], vehicles=2)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SQUARE, {"vehicles": [{"start": "hub"}]}, "start of vehicle 1: there is no node 'hub'"),
        (SQUARE, {"vehicles": [{"capcity": 3}]}, "unknown key 'capcity'"),
        (SQUARE, {"vehicles": 0}, "whole number from 1"),
        (SQUARE, {"capacity": "1,000"}, "write 1000"),
        (SQUARE, {"capacity": "10,20"}, "do not match the vehicles' 2 capacities"),
        (SQUARE, {"capacity": 10, "start": "a"}, "a is taken for a depot, but has a load of 6"),
        (SQUARE, {"vehicles": 1, "shipments": [("a", None)]}, "the pickup a has no delivery"),
        (SQUARE, {"vehicles": 1, "shipments": [("a", "b"), ("b", "c")]}, "twice"),
        (SQUARE, {"vehicles": 1, "precedence": [("a", "b")]}, "fleet cannot go with precedence"),
        (SQUARE, {"vehicles": 1, "fixed_legs": [("a", "b")]}, "cannot go with fixed legs"),
        (SQUARE, {"vehicles": 1, "method": "dp"}, "dp cannot take a problem with a fleet"),
        (SQUARE, {"objective": "longest"}, "needs `vehicles`"),
        (SQUARE, {"demands": 1}, "needs `vehicles`"),
        (SQUARE, {"vehicles": 1, "shift": "17:00-8:00"}, "ends before it begins"),
        (SQUARE.replace(",6\n", ",-6\n"), {"capacity": 9}, "a has a negative demand"),
        (SQUARE.replace(",6\n", ",six\n"), {"capacity": 9}, "a has 'six' for its load"),
        (SQUARE.replace("demand", "colour"), {"capacity": 9}, "a capacity needs demands"),
        (VRP.replace("\n1\n-1", "\n9\n-1"), {}, "the depot 9 is not among the 4 nodes"),
        (VRP.replace("3 4\n4 5", "4 5"), {}, "DEMAND_SECTION must have one row for each"),
        (VRP.replace("CVRP", "VRPB"), {}, "'VRPB' is not supported"),
        (LI_LIM.replace("1 2 0", "1 0 0"), {}, "has no pickup"),
    ],
)
def test_bad_input_names_its_cause(text, options, cause):
    with pytest.raises(tourq.InputError, match=cause):
        tourq.solve(file(text), **options)
