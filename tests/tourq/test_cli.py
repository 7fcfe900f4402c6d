import json
import os
import signal
import subprocess
import sys
import tomllib

import pytest

import tourq
from tests.servers import TOURQ, until
from tests.support import ROOT, cli, cli_json, cli_process

KEYS = {
    "job",
    "status",
    "method",
    "cost",
    "lower_bound",
    "gap",
    "optimal",
    "tour",
    "seconds",
    "stats",
}
LONG = {"method": "barketau", "runs": 3_000_000, "seed": 3}


def start_long_job(atsp, client):
    flags = [f"--{name}={value}" for name, value in LONG.items()]
    command = [*TOURQ, "solve", atsp, *flags, "--workers=1", "--json"]
    # A suite that runs in a shell's background ignores Ctrl-C, and the command would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    until(lambda: client.sql("SELECT 1 FROM tour_stops"))
    return process


@pytest.mark.slow
def test_a_job_from_file_to_deletion(atsp, tmp_path):
    solved = cli_json("solve", atsp, "-o", tmp_path / "best.tour")
    assert set(solved) >= KEYS
    assert sorted(solved["tour"]) == list(range(1, 61))
    assert cli_json("check", atsp, tmp_path / "best.tour")["cost"] == solved["cost"]
    assert cli_json("status", 1) == cli_json("result", 1, "--wait") == solved
    assert "sixty" in cli("jobs").stdout
    query = "SELECT job, status FROM job_results"
    assert cli("sql", query, "--csv").stdout == "job,status\n1,done\n"
    assert cli_json("sql", query) == [{"job": 1, "status": "done"}]
    cli("delete", 1)
    assert "no job 1" in cli_process("status", 1, expect=2).stderr


def test_check_says_why_a_tour_is_infeasible(atsp, tmp_path):
    (tmp_path / "short.tour").write_text("TOUR_SECTION\n1 2 3\n-1\n")
    assert "node 4 is not visited" in cli("check", atsp, tmp_path / "short.tour", expect=1).stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--method", "magic"], "no method 'magic'"),
        (["--method", "c-approx", "--eta", "1"], "--eta is not an option of the method c-approx"),
        (["--method", "barketau", "--r", "50"], "past the limit"),
        (["--time-limit", "0"], "--time-limit should be greater than 0"),
        (["-o", "no/such/folder.tour"], "cannot write"),
    ],
)
def test_bad_options_make_no_job(atsp, client, flags, cause):
    assert cause in cli("solve", atsp, *flags, expect=2).stderr
    assert client.jobs() == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_resume_finishes_an_interrupted_solve(atsp, client, how):
    process = start_long_job(atsp, client)
    process.send_signal(how)
    printed, said = process.communicate()
    if how == signal.SIGINT:
        assert process.returncode == 1 and "tourq resume 1" in said
        assert json.loads(printed)["status"] == "cancelled"
        assert len(json.loads(printed)["tour"]) == 60
    resumed, undisturbed = cli_json("resume", 1), tourq.solve(atsp, **LONG)
    assert (resumed["tour"], resumed["stats"]) == (undisturbed.tour, undisturbed.stats)


@pytest.mark.slow
def test_cancel_stops_a_solve_in_another_process(atsp, client):
    process = start_long_job(atsp, client)
    client.job(1).cancel()
    assert json.loads(process.communicate()[0])["status"] == "cancelled"


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert cli_process("--version").stdout == f"tourq {project['version']}\n"


@pytest.mark.slow
def test_job_commands_do_not_import_numba(atsp, client):
    client.create(atsp).run()
    for arguments in (["--help"], ["jobs"], ["result", "1"], ["sql", "SELECT 1"], ["cancel", "1"]):
        command = [sys.executable, "-X", "importtime", *TOURQ[1:], *arguments]
        imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "tourq.cli" in imported and "numba" not in imported


@pytest.mark.slow
def test_first_compilation_is_announced_and_not_charged(atsp, tmp_path):
    (tmp_path / "file").touch()  # no cache can be made under a file, whoever the user is
    environment = {**os.environ, "TOURQ_CACHE_DIR": str(tmp_path / "file" / "cache")}
    done = cli_process(
        "solve", atsp, "--method=barketau", "--time-limit=2", "--json", env=environment
    )
    assert "compiling" in done.stderr
    assert json.loads(done.stdout)["ended"] == "completed"
