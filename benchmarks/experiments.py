"""Large experiments, and whether a crowded cluster gives the figures of an empty one."""

import statistics
from functools import partial

import sqlalchemy as sa

import tourq
from benchmarks.harness import fastest, main, new_cluster, report, scratch
from tests.support import cli, cli_process
from tourq.generate import generate

_FINISH_ALL = (
    "UPDATE jobs SET status = 'done', ended = 'time limit', cost = 1000 + id % 7, seconds = 2",
    "WITH RECURSIVE steps (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM steps WHERE n < 19) "
    "INSERT INTO best_tours (job_id, cost, tour, worker, seconds, found_at) "
    "SELECT id, cost + 19 - n, :tour, 'worker', n / 10.0, 0 FROM jobs, steps",
)
"""Running 10,000 jobs would take hours, so they get made-up results with 20 improvements each."""


def ten_thousand() -> None:
    """From command to answer, for 50 files of 200 nodes, two methods and 100 seeds."""
    with scratch() as folder, new_cluster() as cluster:
        files = [folder / f"{seed}.atsp" for seed in range(50)]
        for seed, file in enumerate(files):
            cli("generate", "streets", "-n", 200, "--seed", seed, "-o", file)
        words = ["experiment", "run", "large", *files, "--methods=auto,c-approx", "--seeds=100"]
        for kind, url in (("SQLite", str(folder / "db")), ("PostgreSQL", cluster.database_url)):
            queue = partial(cli_process, *words, "--queue-only", "--database", url)
            report(f"{kind}: queueing 10,000 jobs, s", fastest(queue, 1), at_most=20)
            report("  finding that none is missing", fastest(queue, 1))
            with tourq.Client(url, "") as client:
                with client.database.write() as tx:
                    for statement in _FINISH_ALL:
                        tx.execute(sa.text(statement), {"tour": str(list(range(200)))})
                for view in ("job_results", "experiment_results"):
                    seconds = fastest(partial(client.sql, f"SELECT * FROM {view}"), 1)
                    report(f"  all of {view}", seconds, at_most=1)
                report("  deleting them", fastest(client.experiment("large").delete, 1))


def fairness() -> None:
    """Each method alone on one thread, and then among 54 jobs and a greedy one on two slots."""
    problems = [generate(kind, 150, 1) for kind in ("streets", "crane", "drill", "wind", "uniform")]
    problems.append(generate("uniform", 600, 1))
    grid = {"methods": "auto,c-approx,barketau", "seeds": 3, "time_limit": 1.5}
    with scratch() as folder, tourq.Client(folder / "db", "") as client:
        client.experiment("alone").add(problems, **grid)
        alone = client.experiment("alone").run(workers=1)
    with new_cluster() as cluster:
        cluster.scheduler()
        cluster.worker(2)
        cluster.client.submit(problems[0], method="barketau", runs=10**12)
        cluster.client.experiment("crowded").add(problems, **grid)
        crowded = cluster.client.experiment("crowded").wait()
    pairs = list(zip(alone, crowded, strict=True))
    uncut = [(one, other) for one, other in pairs if one.timed_out == 0]
    differing = sum((one.best, one.worst) != (other.best, other.worst) for one, other in uncut)
    report(
        f"of {len(uncut)} rows that no limit cuts alone, those that differ", differing, at_most=0
    )
    extra = [1000 * (other.seconds - one.seconds) for one, other in uncut]  # type: ignore[operator]
    report("ms more that a job is charged, median", statistics.median(extra))
    report("  at most", max(extra))


def curves() -> None:
    jobs = [
        *((generate(kind, 300), "auto") for kind in ("streets", "drill", "points", "sheet", "day")),
        (generate("streets", 1000), "auto"),
        (generate("uniform", 1000), "c-approx"),
        (generate("uniform", 1000), "barketau"),
    ]
    for problem, method in jobs:
        history = tourq.solve(problem, method=method, time_limit=2, workers=1).history
        report(f"{method} on {problem.name}: improvements in 2 s", len(history.costs), at_least=5)


if __name__ == "__main__":
    main(ten_thousand, fairness, curves)
