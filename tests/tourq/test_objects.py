"""What Python programs have in hand, and how they wait for an answer."""

import asyncio
import dataclasses
import datetime
import inspect
import subprocess
import sys

import networkx
import numpy as np
import polars
import pyarrow
import pyarrow.parquet
import pytest
import scipy.sparse

import tourq
from tests.support import ROOT, cli_json, random_matrix
from tourq.formats.hints import Hints
from tourq.keywords import JobKeywords
from tourq_scheduler.methods import METHODS

RECORDS = [
    {"name": name, "x": x, "y": y}
    for name, x, y in [("a", 0, 0), ("c", 300, 400), ("b", 300, 0), ("d", 0, 400)]
]
COLUMNS = {key: [record[key] for record in RECORDS] for key in RECORDS[0]}
Place = dataclasses.make_dataclass("Place", ["name", "x", "y"])
HARD = tourq.Problem(points=np.random.default_rng(0).uniform(0, 1e6, (3000, 2)))


@pytest.mark.parametrize(
    "data",
    [
        RECORDS,
        COLUMNS,
        [Place(**record) for record in RECORDS],
        polars.DataFrame(COLUMNS),
        polars.LazyFrame(COLUMNS),
        pyarrow.table(COLUMNS),
    ],
    ids=lambda data: type(data).__name__,
)
def test_a_table_may_be_any_of_these(data):
    result = tourq.solve(data)
    assert (result.cost, sorted(result.tour), result.warnings) == (1400, list("abcd"), [])


def test_a_parquet_file_is_a_table(tmp_path):
    pyarrow.parquet.write_table(pyarrow.table(COLUMNS), tmp_path / "stops.parquet")
    assert cli_json("solve", tmp_path / "stops.parquet")["cost"] == 1400
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "stops.parquet").read_bytes()[:90])
    with pytest.raises(tourq.InputError, match="Parquet"):
        tourq.read(tmp_path / "cut.parquet")


def test_a_fleets_tables_may_be_records_and_frames():
    stops = [record | {"demand": 0 if record["name"] == "a" else 2} for record in RECORDS]
    vans = polars.DataFrame({"name": ["big", "small"], "capacity": [4, 2]})
    result = tourq.solve(stops, vehicles=vans)
    assert {route.vehicle: len(route.tour) for route in result.routes} == {"big": 2, "small": 1}


def test_the_keys_of_nested_dicts_come_back_as_they_were():
    assert tourq.solve({7: {8: 1, 9: 9}, 8: {9: 1}, 9: {7: 1}}).tour == [7, 8, 9]
    a, b, c = (0, 0), (0, 1), (1, 1)
    assert tourq.solve({a: {b: 1}, b: {c: 1}, c: {a: 1}}, start=b).tour == [b, c, a]


def test_an_entry_that_a_sparse_matrix_lacks_is_no_arc():
    rows, columns = [0, 1, 2, 0, 2], [1, 2, 0, 2, 1]
    matrix = scipy.sparse.csr_array(([5, 0, 5, 1, 1], (rows, columns)))
    result = tourq.solve(matrix)
    assert (result.tour, result.cost) == ([0, 1, 2], 10)


def test_a_graphs_nodes_come_back_as_the_objects_that_they_were():
    graph = networkx.grid_2d_graph(3, 4)
    result = tourq.solve(graph, start=(1, 1))
    assert result.cost == 12 and result.tour[0] == (1, 1) and set(result.tour) == set(graph)
    assert networkx.is_path(graph, [*result.tour, (1, 1)])
    assert tourq.check(graph, result.tour).cost == tourq.check(graph, result).cost == 12


def test_a_graph_may_be_roads_with_parallel_ways():
    roads = networkx.MultiDiGraph()
    for tail, head, metres in [(1, 2, 9), (1, 2, 4), (2, 3, 5), (3, 2, 1), (2, 1, 1), (3, 4, 7)]:
        roads.add_edge(tail, head, length=metres)
    result = tourq.solve(roads, stops=[1, 3])
    assert (result.cost, result.path) == (11, [1, 2, 3, 2])


def test_check_prices_a_tour_or_lists_what_it_breaks():
    assert tourq.check(RECORDS, list("acbd")).cost == 1800
    broken = tourq.check(RECORDS, list("abcd"), start="a", precedence=[("c", "b")])
    assert not broken and broken.cost is None and len(broken.violations) == 1
    with pytest.raises(TypeError, match="time_limit"):
        tourq.check(RECORDS, list("abcd"), time_limit=1)


def test_a_query_takes_parameters(either):
    name = "it's 100% ?"
    either.create(RECORDS, name=name).run()
    by_position = "SELECT cost, '?%' AS mark FROM job_results WHERE name = ? AND cost > ?"
    assert either.sql(by_position, [name, 1]) == [{"cost": 1400, "mark": "?%"}]
    assert either.sql("SELECT job FROM job_results WHERE name = :name", {"name": "x"}) == []
    with pytest.raises(tourq.InputError, match="no parameter"):
        either.sql(by_position, [name])


def test_progress_can_end_a_job_and_get_its_result():
    def end_with_a_route(status):
        if status.cost is not None:
            raise tourq.EndJob

    result = tourq.solve(HARD, time_limit=100, progress=end_with_a_route)
    assert (result.status, result.ended, len(result.tour)) == ("done", "stopped", 3000)


def test_solve_async_answers_and_stops_when_it_is_cancelled(client):
    async def main():
        result = await tourq.solve_async(random_matrix(8))
        seen = []
        work = asyncio.create_task(
            tourq.solve_async(
                HARD, time_limit=100, progress=seen.append, database_url=str(client.database.url)
            )
        )
        while not seen and not work.done():
            await asyncio.sleep(0.02)
        work.cancel()
        with pytest.raises(asyncio.CancelledError):
            await work
        return result

    assert asyncio.run(main()).optimal
    assert [job.status for job in client.jobs()] == ["cancelled"]


def test_a_deadline_overrules_the_time_limit():
    due = datetime.datetime.now() + datetime.timedelta(seconds=1)
    result = tourq.solve(HARD, time_limit=1000, deadline=due)
    assert (result.ended, len(result.tour)) == ("time limit", 3000)
    with pytest.raises(tourq.InputError, match="deadline"):
        tourq.solve(HARD, deadline="soon")


def test_a_deadline_does_not_wait_for_kernels_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("TOURQ_CACHE_DIR", str(tmp_path))
    program = (
        "import numpy, tourq\n"
        "result = tourq.solve(numpy.random.default_rng(0).random((80, 80)), deadline=1)\n"
        "print(len(result.tour), result.optimal)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "80 False\n", done.stderr


def test_the_typed_keywords_are_the_declared_options():
    named = set(inspect.signature(tourq.solve).parameters)
    declared = set(Hints.model_fields) - {"road_stops"}
    declared |= {name for method in METHODS.values() for name in method.options.model_fields}
    declared |= set(inspect.signature(tourq.read).parameters) - {"data", "hints", "options"}
    assert declared - named - set(JobKeywords.__annotations__) == set()


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_or_mistyped_keyword(tmp_path):
    calls = ['time_limt="ten"', 'time_limit="ten"', 'beam="wide"', "time_limit=10, start=0, beam=4"]
    lines = ["import tourq", *(f"tourq.solve([[0]], {call})" for call in calls)]
    (tmp_path / "use.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", str(tmp_path / "use.py")]
    report = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert [f"use.py:{line}: error" in report for line in range(2, 6)] == [True, True, True, False]
