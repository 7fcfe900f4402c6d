"""What a user waits for before the solving begins: imports, compiling and the scratch database."""

import os
import subprocess
import sys

import pytest

import tourq
from tests.support import ROOT, brute_force, random_matrix

IMPORTED_AT_EXIT = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
FIRST_STATUS_WITH_A_TOUR = """
import tourq
from tourq.generate import generate

def stop_at_a_tour(status):
    if status.cost is not None:
        raise SystemExit(0)

tourq.solve(generate({kind!r}, 40), progress=stop_at_a_tour)
raise SystemExit("it ran to its end")
"""


def run(script, folder):
    settings = {"TOURQ_CACHE_DIR": f"{folder}/cache", "TOURQ_DATABASE_URL": f"{folder}/db"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def modules_of_command(words, folder):
    script = f"sys.argv = {['tourq', *words]!r}; from tourq.cli import main; main()"
    return set(run(IMPORTED_AT_EXIT + script, folder).splitlines()[-1].split())


def test_the_help_imports_no_heavy_library(tmp_path):
    modules = modules_of_command(["--help"], tmp_path)
    assert "typer" in modules and not modules & {"numpy", "sqlalchemy", "pydantic"}


def test_the_first_example_needs_no_compiler(tmp_path):
    modules = modules_of_command(["solve", str(ROOT / "examples/deliveries.csv")], tmp_path)
    assert "numpy" in modules and not modules & {"numba", "alembic", "celery"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["uniform", "points", "sheet"])
def test_a_tour_is_shown_before_the_kernels_are_compiled(kind, tmp_path):
    run(FIRST_STATUS_WITH_A_TOUR.format(kind=kind), tmp_path)
    assert not list(tmp_path.rglob("*.nbc"))


def test_calls_in_a_loop_know_nothing_of_each_other():
    for seed in range(3):
        costs = random_matrix(6, seed=seed)
        result = tourq.solve(costs)
        assert (result.job, result.cost) == (1, brute_force({"costs": costs}))
        assert [cost for _, cost in result.history.costs] == [result.cost]
