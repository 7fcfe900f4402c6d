import csv
import io
import itertools
import json
import statistics

import pytest

import tourq
from tests.support import brute_force, cli, cycle_cost, random_matrix
from tourq.experiments import references
from tourq.generate import generate
from tourq_storage import jobs

SMALL = [tourq.Problem(random_matrix(8, seed), name=f"p{seed}") for seed in range(2)]
FEW_RUNS = {"methods": ["barketau", "dp"], "runs": 20}


@pytest.fixture
def files(tmp_path):
    for problem in SMALL:
        (tmp_path / f"{problem.name}.json").write_text(json.dumps(problem.matrix.tolist()))
    return [tmp_path / f"{problem.name}.json" for problem in SMALL]


def test_the_table_equals_statistics_of_separate_solves(either):
    experiment = either.experiment("first")
    assert experiment.add(SMALL, seeds=5, **FEW_RUNS).queued == 20
    rows = experiment.run()
    assert [(row.name, row.variant) for row in rows] == [
        (name, method) for name in ("p0", "p1") for method in ("barketau", "dp")
    ]
    for problem, sampled, exact in zip(SMALL, rows[::2], rows[1::2], strict=True):
        optimum = brute_force({"costs": problem.matrix})
        costs = [tourq.solve(problem, method="barketau", runs=20, seed=s).cost for s in range(5)]
        assert (sampled.best, sampled.worst, sampled.reference) == (min(costs), max(costs), optimum)
        assert sampled.mean == pytest.approx(statistics.mean(costs))
        assert sampled.spread == pytest.approx(statistics.stdev(costs))
        assert sampled.mean_excess == pytest.approx(statistics.mean(costs) / optimum - 1)
        assert sampled.reached == costs.count(optimum)
        assert (exact.spread, exact.mean_excess, exact.reached, exact.proved) == (0, 0, 5, 5)
        assert 0 < exact.seconds_to_reference <= exact.seconds
    assert len(either.sql("SELECT 1 FROM job_results WHERE experiment = 'first'")) == 20


def test_no_plan_depends_on_the_seed(client):
    problem = generate("drill", 130)
    experiment = client.experiment("seeds")
    experiment.add([problem], seeds=[3, 4])
    experiment.run()
    for job, seed in ((1, 3), (2, 4)):
        ours, alone = client.job(job).result(), tourq.solve(problem, seed=seed)
        assert (ours.tour, ours.stats) == (alone.tour, alone.stats)


def test_adding_again_adds_only_what_is_missing(either):
    experiment = either.experiment("again")
    experiment.add(SMALL[:1], seeds=2, **FEW_RUNS)
    either.job(1).cancel()
    added = experiment.add(SMALL, seeds=3, **FEW_RUNS)
    assert (added.queued, added.resumed, added.present) == (8, 1, 3)
    assert {row.done for row in experiment.run()} == {3}
    assert experiment.add(SMALL, seeds=3, **FEW_RUNS).queued == 0


def test_a_varied_option_goes_to_the_methods_that_have_it(client, files):
    words = ["experiment", "run", "r", files[0], "--methods=barketau,c-approx", "--seeds=2,5-6"]
    done = cli(*words, "--vary", "r=0,0.5", "--vary", "polish=false,true", "--json")
    rows = list(map(json.loads, done.stdout.splitlines()))
    assert [row["variant"] for row in rows] == [
        *(f"barketau polish={polish} r={r}" for r in (0, 0.5) for polish in ("false", "true")),
        *("c-approx polish=false", "c-approx polish=true"),
    ]
    assert {row["seed"] for row in client.sql("SELECT seed FROM job_results")} == {2, 5, 6}
    assert {job.stats["runs"] for job in client.jobs() if job.method == "barketau"} == {8, 23}


def test_references_by_name_from_a_table(client, files, tmp_path):
    optimum = brute_force({"costs": SMALL[0].matrix})
    (tmp_path / "known.csv").write_text(f"file,cost,status\nsets/P0.json,{optimum / 2},claimed\n")
    cli("experiment", "run", "e", *files, "--methods=dp")
    done = cli("experiment", "show", "e", "--reference", tmp_path / "known.csv", "--csv")
    first, second = csv.DictReader(io.StringIO(done.stdout))
    assert (float(first["best_excess"]), first["reached"], second["reached"]) == (1, "0", "1")
    assert "no reference is given for p1" in done.stderr
    with pytest.raises(tourq.InputError, match="no reference is for any"):
        client.experiment("e").set_references({"other": 5})


def test_references_as_a_spreadsheet_saves_them():
    table = "Instanz-Liste\nname;cost\na;1.234,5\nb;n/a\nc;\n"
    assert references.checked(io.StringIO(table)) == {"a": 1234.5}


def test_the_commands_from_queueing_to_deleting(client, files, tmp_path):
    name = "50% of a_b"
    cli("experiment", "run", name, *files, "--methods=auto,c-approx", "--seeds=2", "--queue-only")
    assert json.loads(cli("experiment", "list", "--json").stdout)["queued"] == 8
    assert "8 queued" in cli("experiment", "show", name).stderr
    cli("experiment", "cancel", name)
    assert "8 cancelled" in cli("experiment", "wait", name, expect=1).stderr
    assert len(cli("experiment", "run", name).stdout.splitlines()) == 5
    latex = cli("experiment", "show", name, "--latex").stdout
    assert r"0.00\%" in latex and latex.count(r"\\") == 5
    cli("experiment", "plot", name, "-o", tmp_path / "picture.svg")
    assert "Performance profile" in (tmp_path / "picture.svg").read_text()
    cli("experiment", "delete", name)
    assert client.jobs() == [] and client.sql("SELECT 1 FROM instances") == []
    assert "no experiment" in cli("experiment", "show", name, expect=2).stderr


def test_what_cannot_run_is_left_out_with_a_warning(client):
    twin = tourq.Problem(SMALL[0].matrix, name="twin")
    added = client.experiment("e").add([SMALL[0], twin], methods=["kotov", "dp"])
    assert added.queued == 1
    assert "p0 is left out for kotov" in added.warnings[0] and "same as p0" in added.warnings[-1]


def test_a_job_without_a_route_counts_as_failed_and_has_no_cost(client, tmp_path):
    experiment = client.experiment("e")
    experiment.add([[[0, 1], [None, 0]], SMALL[0]], seeds=2)
    hopeless, _ = experiment.run()
    assert (hopeless.jobs, hopeless.done, hopeless.failed, hopeless.mean) == (2, 0, 2, None)
    experiment.plot(tmp_path / "picture.png")


def test_many_instances_share_one_panel(client):
    experiment = client.experiment("many")
    experiment.add([random_matrix(5, seed) for seed in range(12)], **FEW_RUNS)
    experiment.run()
    assert len(experiment.plot().axes) == 2


def test_an_interruption_cancels_only_the_running_jobs(client):
    def interrupt(status):
        if status.running:
            raise KeyboardInterrupt

    experiment = client.experiment("e")
    experiment.add(SMALL, methods="barketau", runs=10**12, seeds=3)
    with pytest.raises(KeyboardInterrupt):
        experiment.run(2, interrupt)
    status = experiment.status()
    assert (status.cancelled, status.running, status.queued) == (2, 0, 4)


def test_an_interruption_leaves_the_clusters_jobs_alone(client):
    def interrupt(status):
        if status.running > 1:
            raise KeyboardInterrupt

    experiment = client.experiment("e")
    experiment.add(SMALL, methods="barketau", runs=10**12)
    with client.database.write() as tx:
        jobs.update(tx, 1, embedded=False, status="running")
    with pytest.raises(KeyboardInterrupt):
        experiment.run(1, interrupt)
    assert [job.status for job in client.jobs()] == ["cancelled", "running"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"methods": ["auto", "magic"]}, "no method 'magic'"),
        ({"eta": 1}, "`eta` is not an option of auto"),
        ({"methods": "barketau", "vary": {"r": [1, -1]}}, "`r` should be"),
        ({"time_limit": 1, "vary": {"time_limit": [2]}}, "both given and varied"),
        ({"vary": {"seed": [1]}}, "cannot be varied"),
        ({"methods": "c-approx", "k": 2}, "give `passes`"),
        ({"seeds": 0}, "at least one seed"),
        ({"seeds": 10**9}, "past the limit"),
        ({"methods": "kotov"}, "two distinct costs"),
        ({"references": {"p0": "low"}}, "must be a number"),
        ({"references": {"q": 1}}, "no reference is for any"),
    ],
)
def test_a_mistake_queues_nothing(client, arguments, cause):
    with pytest.raises(tourq.InputError, match=cause):
        client.experiment("e").add(SMALL, **arguments)
    assert client.jobs() == []


@pytest.mark.parametrize("method", ["c-approx", "barketau"])
def test_the_history_has_the_tours_that_one_task_found_on_its_way(either, method):
    costs = random_matrix(200, seed=1)
    options = {"runs": 400_000} if method == "barketau" else {}
    result = either.create(costs, method=method, **options).run(1)
    rows = either.sql("SELECT cost, seconds, tour FROM improvements ORDER BY cost DESC")
    assert len(rows) > 2 and rows[-1]["cost"] == result.cost
    if method == "c-approx":
        starts = either.sql("SELECT cost FROM start_costs ORDER BY position")
        records = dict.fromkeys(itertools.accumulate((row["cost"] for row in starts), min))
        assert [row["cost"] for row in rows] == list(records)
    assert [row["seconds"] for row in rows] == sorted(row["seconds"] for row in rows)
    assert all(cycle_cost(costs, json.loads(row["tour"])) == row["cost"] for row in rows)


def test_too_many_slots_hold_up_no_other_job(client, files):
    words = ["experiment", "run", "e", files[0], "--vary=slots=1,3", "--workers=2"]
    assert "asks for 3 slots" in cli(*words, expect=2).stderr and client.jobs() == []
    cli(*words, "--queue-only")
    assert "asks for 3 slots" in cli("experiment", "wait", "e", "--workers=2", expect=2).stderr
    assert [job.status for job in client.jobs()] == ["queued", "done"]


def test_none_among_the_varied_slots_is_the_default_of_one(client):
    experiment = client.experiment("e")
    experiment.add(SMALL[:1], methods="c-approx", vary={"slots": [None]})
    assert client.job(1).arguments()["slots"] == 1
    assert experiment.run()[0].done == 1


def test_it_warns_that_the_table_ignores_what_counts_before_the_cost(client):
    added = client.experiment("e").add(SMALL[:1], vehicles=2, objective="vehicles")
    assert "compares costs alone" in added.warnings[0]
    assert client.experiment("e").add(SMALL[:1], vehicles=2).warnings == []
