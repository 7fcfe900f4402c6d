import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import tourq
from tests.support import brute_force, random_matrix

COSTS = random_matrix(6)
NAMES = list("abcdef")
FRAME = pd.DataFrame(COSTS, NAMES, NAMES)


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (COSTS, range(6)),
        (COSTS.tolist(), range(6)),
        (np.asfortranarray(COSTS, np.uint16), range(6)),
        (pd.DataFrame(COSTS), range(6)),
        (pd.DataFrame(COSTS, columns=NAMES), NAMES),
        (FRAME[NAMES[::-1]].astype("Int64"), NAMES),
        (tourq.Problem(FRAME[NAMES[::-1]]), NAMES),
        (FRAME.stack().rename_axis(["from", "to"]).reset_index(name="cost"), NAMES),
    ],
)
def test_what_solve_takes(data, labels):
    result = tourq.solve(data)
    assert result.cost == brute_force({"costs": COSTS})
    assert result.tour == [labels[node] for node in tourq.solve(COSTS).tour]
    assert (
        sum(stop.leg_cost for stop in result.stops) == result.stops[-1].running_cost == result.cost
    )


def test_a_frame_of_points():
    frame = pd.DataFrame({"X": [0, 3, 0, 3], "Y": [0, 4, 4, 0]}, index=list("pqrs"))
    result = tourq.solve(frame, start="q", end="s")
    assert (result.tour, result.cost) == (list("qrps"), 10)


def test_integer_ids_in_a_frame_stay_integers():
    frame = pd.DataFrame({"x": [0, 3, 0], "y": [0, 4, 4]}, index=[30, 10, 20])
    assert len(frame.loc[tourq.solve(frame).tour]) == 3


def test_the_callers_data_is_neither_changed_nor_kept():
    costs = random_matrix(30).astype(np.int32)
    before, problem = costs.copy(), tourq.Problem(costs)
    result = tourq.solve(problem, start=3, closed=False)
    assert (costs == before).all() and costs.flags.writeable and problem.cyclic
    costs[:] = 0
    assert tourq.solve(problem, start=3, closed=False).cost == result.cost


@pytest.mark.slow
def test_a_bare_script_prints_nothing_and_leaves_nothing(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(
        "import tourq\nassert tourq.solve([[0, 1], [2, 0]]).cost == 3\n"
    )
    (tmp_path / "scheduler.py").write_text("raise SystemExit('a user module was imported')")
    for name in ("TMPDIR", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert {path.name for path in tmp_path.iterdir()} == {"script.py", "scheduler.py"}


@pytest.mark.slow
def test_threads_and_a_running_event_loop():
    async def cell():
        return tourq.solve(random_matrix(40)).tour

    with ThreadPoolExecutor(3) as pool:
        tours = list(pool.map(lambda _: asyncio.run(cell()), range(3)))
    assert tours == [tourq.solve(random_matrix(40)).tour] * 3


@pytest.mark.slow
def test_progress_is_reported_and_can_stop_the_job(client):
    seen = []
    result = tourq.solve(
        random_matrix(50), method="barketau", runs=10**9, time_limit=0.8, progress=seen.append
    )
    assert len(seen) > 2 and seen[-1].cost == result.cost
    assert [status.progress for status in seen] == sorted(status.progress for status in seen)

    def stop(status):
        if status.cost is not None:
            raise KeyboardInterrupt

    job = client.create(random_matrix(50), method="barketau", runs=10**12)
    with pytest.raises(KeyboardInterrupt):
        job.run(progress=stop)
    assert job.result().status == "cancelled" and job.result().tour


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tourq.solve(COSTS, time_limt=1), "`time_limt` is not an option"),
        (lambda: tourq.solve(COSTS, workers=0), "`workers` must be"),
        (lambda: tourq.solve(None), "needs costs or points"),
        (lambda: tourq.solve("no/such/file"), "cannot read it"),
        (lambda: tourq.solve(COSTS, initial_tour=5), "tour must be a list"),
        (lambda: tourq.solve(FRAME.rename(columns={"a": "z"})), "'a'"),
        (lambda: tourq.solve(FRAME.where(FRAME > 100)), "nan in row"),
        (lambda: tourq.Problem("file.csv"), "tourq.read"),
        (lambda: tourq.Problem(COSTS, labels=5), "labels must be a list"),
        (lambda: tourq.Client().submit(COSTS), "needs a cluster"),
    ],
)
def test_mistakes_are_input_errors(call, cause):
    with pytest.raises(tourq.InputError, match=cause):
        call()
