"""Calibrates the work rates: the work that tasks count, over the time that they take on one core.

Each figure is the measured rate over the one that the code assumes. A rate is good enough within a
factor of three, since it only sizes tasks and budgets.
"""

import json
from collections.abc import Callable
from typing import Any

import tourq
from benchmarks.harness import fastest, main, report, scratch
from benchmarks.scale_cases import CASES
from tests.support import INSTANCES
from tourq.generate import generate
from tourq_scheduler.exact.subsets import SubsetsPlan
from tourq_solvers.base.stopping import never_stop
from tourq_solvers.dp import subsets
from tourq_solvers.dp.estimate import estimate
from tourq_workers import throughput
from tourq_workers.messages.base import read_report, read_task

MAX_FACTOR = 3


def finished_tasks(problem: tourq.Problem, **options: Any) -> list[dict[str, Any]]:
    """Run a job on one thread, and return its tasks but for the last, which a limit may cut."""
    with scratch() as folder, tourq.Client(folder / "db", "") as client:
        result = client.create(problem, **options).run(workers=1)
        rows = client.sql(
            "SELECT kind, params, output, finished_at - started_at AS seconds "
            "FROM tasks JOIN attempts ON task_id = id WHERE outcome = 'done' ORDER BY number"
        )
    return rows[:-1] if result.ended is tourq.EndReason.TIME_LIMIT else rows


def compare(
    name: str, rows: list[dict[str, Any]], kind: str, assumed: Callable[[Any, Any], float]
) -> None:
    """`assumed` gives the seconds that the code expects of a task, from it and its report."""
    own = [row for row in rows if row["kind"] == kind]
    expected = sum(
        assumed(read_task(kind, row["params"]), read_report(kind, row["output"])) for row in own
    )
    show(name, expected, own)


def show(name: str, expected_seconds: float, rows: list[dict[str, Any]]) -> None:
    ratio = expected_seconds / sum(row["seconds"] for row in rows)
    report(f"{name}: measured over assumed", ratio)
    report("  off by a factor of", max(ratio, 1 / ratio), at_most=MAX_FACTOR)


def plain() -> None:
    rows = finished_tasks(generate("streets", 1000), time_limit=15)
    per_second = throughput.EVOLUTION_WORK_PER_SECOND
    compare("evolution", rows, "plain.evolve", lambda _, done: done.work / per_second)
    rows = finished_tasks(generate("drill", 200), time_limit=15)
    compare("linear programs", rows, "proof.branch", lambda _, done: done.branching_seconds)
    rows = finished_tasks(generate("points", 600), time_limit=15)
    compare("larger ones", rows, "proof.branch", lambda _, done: done.branching_seconds)
    problem = generate("uniform", 20)
    seconds = fastest(lambda: subsets.best_route(problem, never_stop))
    show(
        "all sets",
        SubsetsPlan(free_nodes=len(subsets.free_nodes(problem))).seconds,
        [{"seconds": seconds}],
    )


def regions() -> None:
    n = 30_000
    rows = finished_tasks(generate("points", n), time_limit=15)
    per_tour = n / 8 / throughput.SYMMETRIC_REGION_WORK_PER_SECOND
    compare(
        "symmetric regions", rows, "regions.improve", lambda task, _: task.population * per_tour
    )

    n = 160_000
    rows = finished_tasks(generate("points", n), time_limit=15)
    kicks = [row for row in rows if json.loads(row["params"]).get("steps_per_node")]
    per_step = n / 64 / throughput.LOCAL_SEARCH_STEPS_PER_SECOND
    compare(
        "local search", kicks, "regions.improve", lambda task, _: task.steps_per_node * per_step
    )

    n = 6_000
    rows = finished_tasks(generate("wind", n), time_limit=20)
    first_sweep = [row for row in rows if json.loads(row["params"]).get("sweep") == 1]
    per_tour = (n / 16) ** 2 / throughput.DIRECTED_REGION_WORK_PER_SECOND
    compare(
        "directed regions",
        first_sweep,
        "regions.improve",
        lambda task, _: task.population * per_tour,
    )
    per_step = n / throughput.ASCENT_NODES_PER_SECOND
    climbs = [row for row in rows if row["kind"] == "ascent.climb"][:-1]
    compare("ascent", climbs, "ascent.climb", lambda task, _: task.steps_per_turn * per_step)
    per_pass = n * n / throughput.PRICED_ARCS_PER_SECOND
    compare("pricing", rows, "ascent.price", lambda task, _: per_pass / task.parts)


def clustered() -> None:
    rows = finished_tasks(generate("towns", 400), time_limit=15)
    per_second = throughput.ANNEALING_WORK_PER_SECOND
    compare("in regions", rows, "cluster_regions.anneal", lambda task, _: task.work / per_second)
    compare("node bound", rows, "relaxations.on_nodes", lambda _, done: done.work_seconds)
    rows = finished_tasks(generate("sheet", 40), time_limit=10)
    compare("annealing", rows, "clustered.anneal", lambda task, _: task.work / per_second)
    compare("walk bound", rows, "relaxations.on_walks", lambda task, _: task.work_seconds)
    rows = finished_tasks(CASES["sop-500"].problem(INSTANCES), time_limit=15)
    per_state = 1 / throughput.BEAM_STATES_PER_SECOND
    compare("beams for tails", rows, "clustered.redo_tail", lambda task, _: task.states * per_state)
    problem = generate("corridor", 16, p=12, k=16)
    show("dynamic program", estimate(problem).seconds, finished_tasks(problem, method="dp"))


def timed() -> None:
    rows = finished_tasks(generate("day", 600, k=100), time_limit=10)
    per_second = throughput.ANNEALING_WORK_PER_SECOND
    compare("with windows", rows, "clustered.anneal", lambda task, _: task.work / per_second)


def fleets() -> None:
    rows = finished_tasks(generate("fleet", 500), time_limit=10)
    per_second = throughput.FLEET_WORK_PER_SECOND
    compare("ruin and recreate", rows, "fleet.anneal", lambda task, _: task.work / per_second)
    rows = finished_tasks(generate("fleet", 5_000), time_limit=15)
    compare("a fleet's bound", rows, "fleet.bound", lambda task, _: task.work_seconds)


def papers() -> None:
    rows = finished_tasks(generate("uniform", 500), method="barketau", runs=10**6)
    per_run = 500 / throughput.SAMPLED_STOPS_PER_SECOND
    compare("sampler", rows, "barketau.sample", lambda _, done: done.runs * per_run)
    rows = finished_tasks(generate("uniform", 2000), method="c-approx")
    per_start = 2000**2 / throughput.SCANNED_CELLS_PER_SECOND
    compare(
        "C-optimal cycles", rows, "c_approx.cycles", lambda _, done: len(done.costs) * per_start
    )


if __name__ == "__main__":
    main(plain, regions, clustered, timed, fleets, papers)
