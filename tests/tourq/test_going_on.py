"""Names and batches of jobs, more time for one, and starting from another's tour."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tourq
from tests.support import cli, cli_json, random_matrix, route_cost, specs
from tourq.generate import generate
from tourq_solvers.model import routes
from tourq_solvers.prepare.completion import completed

COSTS = random_matrix(7)
ENDLESS = {"method": "barketau", "runs": 10**12}


def test_jobs_are_found_by_name_tags_and_status(either):
    for name, tags in (("North 5%", "a, b"), ("north_2", ['a"b']), ("south", ["A", "b"])):
        either.create(COSTS, name=name, tags=tags)
    either.job(3).cancel()

    def found(**wanted):
        return [job.job for job in either.jobs(**wanted)]

    assert (found(name="north*"), found(name="*%"), found(name="north_*")) == ([2, 1], [1], [2])
    assert (found(tags="a"), found(tags="b"), found(tags=["b", "A"])) == ([1], [3, 1], [3])
    assert found(tags="b", status="queued") == [1]
    assert json.loads(either.sql("SELECT tags FROM job_results WHERE job = 1")[0]["tags"]) == [
        *"ab"
    ]


def test_commands_take_several_ids(client, atsp, tmp_path):
    for name in "abc":
        done = cli(
            "solve", atsp, "--name=x", "--name", name, "--tag=t", "--tag=u", "--method=c-approx"
        )
    assert "--name is given 2 times" in done.stderr and "--tag" not in done.stderr
    assert cli("jobs", "--name=b", "--tag=u").stdout.splitlines()[1].endswith("t,u")
    assert "{job}" in cli("result", 1, 2, "-o", tmp_path / "r.csv", expect=2).stderr
    done = cli("result", 1, 3, "--wait", "--json", "-o", tmp_path / "r{job}.csv")
    assert [json.loads(line)["name"] for line in done.stdout.splitlines()] == ["a", "c"]
    assert sorted(path.name for path in tmp_path.glob("r*.csv")) == ["r1.csv", "r3.csv"]
    assert len(cli("cancel", 1, 2, "--json").stdout.splitlines()) == 2
    cli("delete", 1, 9, expect=2)
    cli("delete", 2, 3)
    assert [job.job for job in client.jobs()] == [1]


def test_a_batch_with_one_refused_problem_queues_none(client):
    client.broker_url = "redis://127.0.0.1:1"  # It is never reached.
    problems = [tourq.Problem(COSTS % 2), tourq.Problem(COSTS, name="second")]
    with pytest.raises(tourq.UnsupportedError, match="second: the method kotov"):
        client.submit_all(problems, method="kotov")
    assert client.jobs() == []


def test_more_time_goes_on_from_the_tour_and_the_bound(either):
    job = either.create(generate("streets", 400), time_limit=0.05)
    before = job.run()
    job.resume(time_limit=0.7)
    after = job.run()
    assert after.cost < before.cost and after.lower_bound >= before.lower_bound
    assert after.history.costs[: len(before.history.costs)] == before.history.costs
    (row,) = either.sql("SELECT time_limit FROM job_results")
    assert row["time_limit"] == pytest.approx(before.seconds + 0.7, abs=0.001)


def test_more_time_brings_other_random_runs(client):
    job = client.create(random_matrix(30), method="barketau", runs=2_000_000, target_cost=1e9)
    assert job.run(1).ended == "target"
    job.resume(time_limit=60)
    alone = tourq.solve(random_matrix(30), method="barketau", runs=2_000_000)
    assert job.run().ended == "completed" and job.result().stats["mean"] != alone.stats["mean"]


def test_resume_says_when_it_has_nothing_to_do(client):
    client.create(COSTS).run()
    client.create(COSTS, time_limit=0.01, **ENDLESS).run()
    assert "more time would change nothing" in cli("resume", 1, "--time-limit=5").stderr
    assert "give it more time with --time-limit" in cli("resume", 2).stderr
    assert cli_json("resume", 2, "--time-limit=0.2")["seconds"] >= 0.2
    assert "--time-limit should be" in cli("resume", 2, "--time-limit=-1", expect=2).stderr


def test_an_experiments_job_gets_no_more_time(client):
    client.experiment("e").add([COSTS], time_limit=1)
    with pytest.raises(tourq.InputError, match="distort the experiment e"):
        client.job(1).resume(time_limit=5)


def test_rerun_does_not_repeat_a_warning_about_the_request(client):
    job = client.create(random_matrix(8), initial_tour=[0, 1, 2, 99], repair=True)
    assert "is repaired" in job.run().warnings[0]
    assert job.rerun().run().warnings == client.job(job.id).rerun().run().warnings == []
    assert len(job.problem().warnings) == 1


def test_rerun_keeps_what_is_not_changed(client, tmp_path):
    (tmp_path / "p.csv").write_text("name,x,y,note\na,0,0,i\nb,3,0,j\nc,3,4,k\nd,0,4,l\n")
    first = cli_json(
        "solve", tmp_path / "p.csv", "--method=barketau", "--runs=9", "--seed=5", "--tag=t"
    )
    same = cli_json("rerun", 1)
    assert (same["tour"], same["stats"], same["tags"]) == (first["tour"], first["stats"], ["t"])
    assert cli_json("rerun", 1, "--seed=6")["stats"]["runs"] == 9
    assert cli_json("rerun", 1, "--method=dp", "-o", tmp_path / "r.csv")["optimal"]
    assert "note" in (tmp_path / "r.csv").read_text()
    assert [row["seed"] for row in client.sql("SELECT seed FROM job_results ORDER BY job")] == [
        5,
        5,
        6,
        5,
    ]
    assert client.job(1).rerun(runs=None).run().stats["runs"] == 16


def test_a_job_is_an_initial_tour(client, atsp):
    best = client.create(atsp)
    cost = best.run().cost
    weak = {"method": "barketau", "runs": 1}
    for tour in (best, best.result(), "job:1", "1"):
        assert client.create(atsp, initial_tour=tour, **weak).run().cost == cost
    assert cli_json("solve", atsp, "--initial-tour=job:1", "--method=c-approx")["cost"] == cost
    assert client.job(2).rerun(seed=9).run().cost == cost
    with pytest.raises(tourq.InputError, match="job 8 has no tour"):
        client.create(atsp, initial_tour=client.create(atsp))


def test_a_tour_with_stops_added_and_gone_is_repaired_on_request(client):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = tourq.Problem(points=np.column_stack((np.cos(angles), np.sin(angles))))
    yesterday = ["gone", *(stop for stop in range(40) if stop % 7)]
    with pytest.raises(tourq.InputError, match="repair=True"):
        client.create(circle, initial_tour=yesterday)
    job = client.create(circle, initial_tour=yesterday, repair=True)
    assert job.result().cost == pytest.approx(80 * np.sin(np.pi / 40))
    assert job.status().warnings == ["the initial tour is repaired: 1 stop removed, and 6 inserted"]


def test_a_repair_keeps_to_time_windows():
    day = generate("day", 60, k=3)
    route = routes.positions(day, tourq.solve(day, target_gap=0.9).tour)
    repaired = completed(day, np.delete(route, [7, 20, 21, 45]))
    assert routes.violation(day, repaired) is None


@settings(max_examples=150)
@given(specs(fewest=2), st.randoms(use_true_random=False))
def test_a_part_of_a_feasible_route_is_completed(spec, rng):
    spec["costs"] = np.nan_to_num(spec["costs"], posinf=7)
    try:
        problem = tourq.Problem(**spec)
        tour = tourq.solve(problem, method="dp").tour
    except (tourq.InputError, tourq.NoRouteError):
        return
    part = [stop for stop in tour if rng.random() < 0.5] or tour[-1:]
    route = completed(problem, np.array(part, np.int32))
    assert route_cost(spec, route.tolist()) < np.inf


def test_last_is_the_newest_job(client):
    assert "no job yet" in cli("status", "last", expect=2).stderr
    for name in ("old", "new"):
        client.create(COSTS, name=name).run()
    assert cli_json("status", "last")["name"] == cli_json("result", "last", 2)["name"] == "new"
    assert "a number or last" in cli("delete", 1, "first", expect=2).stderr
    assert len(client.jobs()) == 2
