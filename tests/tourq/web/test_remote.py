"""The commands and `Client` through a web address, beside the same on the server's database."""

import json

import numpy as np
import pytest
from hypothesis import given

import tourq
from tests.servers import free_port
from tests.support import ROOT, cli, cli_json, cli_process, random_matrix, specs
from tourq import parcel
from tourq.generate import KINDS, generate
from tourq_storage import instances
from tourq_storage.packing import pack, unpack

EXAMPLES = ROOT / "examples"
COSTS = random_matrix(7)


def through_a_parcel(problem):
    return parcel.unpacked(b"".join(parcel.packed(problem)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_parcel_keeps_the_hash_of_each_generated_kind(kind):
    problem = generate(kind, 12)
    assert instances.digest(through_a_parcel(problem)) == instances.digest(problem)


@given(specs())
def test_a_parcel_keeps_the_hash_of_any_small_problem(spec):
    try:
        problem = tourq.Problem(**spec)
    except tourq.InputError:
        return
    assert instances.digest(through_a_parcel(problem)) == instances.digest(problem)


def test_a_parcel_is_checked_like_any_other_input():
    whole = b"".join(parcel.packed(tourq.Problem(COSTS)))
    values, arrays = unpack(whole)
    changed = [{"costs": arrays["costs"][:3]}, {"costs": np.full((7, 7), np.nan)}, {}]
    for data in (whole[:-9], whole[:20], b"", *(b"".join(pack(values, each)) for each in changed)):
        with pytest.raises(tourq.InputError):
            parcel.unpacked(data)


@pytest.mark.parametrize(
    ("file", "flags", "suffix"),
    [
        ("deliveries.csv", ["--start=Berlin", "--open"], "csv"),
        ("deliveries.csv", [], "gpx"),
        ("visits.csv", ["--window-columns=use", "--speed=30"], "csv"),
        ("roads.csv", ["--both-ways", "--stops", EXAMPLES / "stops.csv"], "csv"),
        ("radiation.json", ["--method=dp"], "tour"),
        ("leaves.svg", ["--target-gap=0.99"], "svg"),
    ],
)
def test_a_file_gives_the_same_result_as_at_the_database(server, tmp_path, file, flags, suffix):
    results = []
    for place, where in (("far", []), ("near", ["--database", tmp_path / "near.db"])):
        path = tmp_path / f"{place}.{suffix}"
        printed = cli_json("solve", EXAMPLES / file, *flags, *where, "-o", path)
        cli("result", 1, *where, "-o", path.with_stem("again"))
        assert path.with_stem("again").read_bytes() == path.read_bytes()
        varying = dict.fromkeys(("seconds", "core_seconds", "advice"))
        results.append((printed | varying, path.read_bytes()))
    assert results[0] == results[1]


def test_a_result_is_the_same_object(server, client):
    with tourq.Client() as remote:
        result = remote.submit(generate("day", 9), tags=["x"], seed=np.int64(3)).wait()
    local = client.job(1).result()
    assert (result, result.history, result.tags) == (local, local.history, ["x"])
    assert (result.layout.route == local.layout.route).all()


def test_every_job_command(server, client, atsp, tmp_path):
    endless = ["--method=barketau", f"--runs={10**12}"]
    assert cli("submit", atsp, atsp, *endless, "--tag=far").stdout.split() == ["1", "2"]
    cli("cancel", 2, 1)
    assert len(cli("jobs", "--tag=far", "--status=cancelled", "--json").stdout.splitlines()) == 2
    assert cli_json("resume", 1, "--time-limit=0.2")["ended"] == "time limit"
    best = cli_json("rerun", 1, "--method=auto")
    assert best["optimal"] and best["tags"] == ["far"]
    assert (
        cli_json("solve", atsp, "--method=c-approx", "--initial-tour=job:3")["cost"] == best["cost"]
    )
    assert cli_json("sql", "SELECT count(*) AS n FROM job_results") == [{"n": 4}]
    assert "read-only" in cli("sql", "DELETE FROM jobs", expect=2).stderr
    cli("plot", 3, "-o", tmp_path / "plot.png")
    assert "no worker" in cli("workers").stderr
    assert "the server found" in cli("doctor").stdout
    cli("delete", 1, 2)
    assert "2 jobs deleted" in cli("prune", "--older-than=0").stderr
    assert "there is no job 1" in cli("status", 1, expect=2).stderr


def test_an_experiment(server, client, atsp, tmp_path):
    (tmp_path / "known.csv").write_text("sixty,1000\n")
    words = ["experiment", "run", "far & wide?", atsp, "--methods=barketau", "--seeds=2"]
    words += ["--vary=runs=5,50", "--reference", tmp_path / "known.csv", "--json"]
    rows = list(map(json.loads, cli(*words).stdout.splitlines()))
    assert [(row["variant"], row["done"], row["reference"]) for row in rows] == [
        (f"barketau runs={runs}", 2, 1000) for runs in (5, 50)
    ]
    assert "0 jobs queued" in cli(*words).stderr
    with tourq.Client(server) as remote:
        far, near = (each.experiment("far & wide?") for each in (remote, client))
        assert near.add([atsp], methods="barketau", seeds=2, runs=5).queued == 0
        assert (far.results(), far.curves()) == (near.results(), near.curves())
        assert remote.experiments() == client.experiments()
        far.cancel()
        far.delete()
        with pytest.raises(tourq.UnknownExperimentError):
            far.status()


def test_a_wrong_address_or_token_is_named(server):
    with pytest.raises(tourq.ServiceError, match="give TOURQ_TOKEN"):
        tourq.Client(server, token="wrong").jobs()
    with pytest.raises(tourq.ServiceError, match="cannot reach the server"):
        tourq.Client(f"http://127.0.0.1:{free_port()}").jobs()
    with pytest.raises(tourq.ServiceError, match="answers 404"):
        tourq.Client(f"{server}/elsewhere").jobs()
    assert "must begin with" in cli("jobs", "--server=localhost:1", expect=2).stderr


def test_a_superuser_runs_no_clients_sql(postgres):
    words = ["web", "--allow-sql", "--port=0", "--database", postgres.new_database()]
    assert "TOURQ_SQL_URL" in cli_process(*words, expect=2, timeout=60).stderr
