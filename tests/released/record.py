"""Records a release: `python -m tests.released.record FOLDER`, run with that release installed.

It writes the public interface, and a small database of each kind with what the release read in it.
"""

import contextlib
import json
import re
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np

import tourq
from tests.released import database, interface
from tests.servers import Postgres
from tourq.generate import generate
from tourq_storage import jobs as job_rows
from tourq_storage import leases


def samples():
    """Return a problem and options for each course that a job can take. Each needs many tasks."""
    costs = np.random.default_rng(0).integers(1, 99, (12, 12))
    named = tourq.Problem(costs / 4, labels=[*"абв'\"\\ ,xyz", 7])
    return {
        "auto tour": (generate("drill", 40, 2), {"seed": 1}),
        "auto clusters": (generate("sheet", 12, p=3), {"memory_limit": "1MB", "time_limit": 900}),
        "auto costs": (generate("radiation", 7, p=2), {"shard_states": 100, "priority": 2}),
        "dp": (tourq.Problem(costs[:9, :9], k=5, start=0), {"method": "dp", "shard_states": 20}),
        "barketau": (named, {"method": "barketau", "runs": 5_000_000, "seed": 3}),
        "c-approx": (named, {"method": "c-approx", "variant": "c-pq", "k": 2, "polish": True}),
        "kotov": (generate("one-two", 12), {"method": "kotov", "initial_tour": range(1, 13)}),
    }


def run_until_broken(job, commits, error):
    """Let so many tasks finish. After that, each task raises the error or finds the job ended."""
    complete = leases.complete
    done = []

    def complete_some(*arguments):
        if len(done) < commits:
            done.append(True)
            return complete(*arguments)
        if error is None:
            threading.Thread(target=job.cancel).start()
            return False
        raise error

    with mock.patch.object(leases, "complete", complete_some), contextlib.suppress(tourq.JobError):
        job.run(workers=1)


def fill(client):
    """Make a job of each sample in each state. A job's name is its sample and its fate."""

    def new_job(fate):
        problem.name = f"{name}: {fate}"
        return client.create(problem, **options)

    for name, (problem, options) in samples().items():  # noqa: B007
        done = new_job("done")
        done.run(workers=1)
        half = len(client.sql(f"SELECT 1 FROM task_runs WHERE job = {done.id}")) // 2
        run_until_broken(new_job("failed"), half, OSError("no space left on device"))
        run_until_broken(new_job("cancelled"), half, None)
        new_job("queued")
        waiting = new_job("queued on a cluster")
        begun = new_job("running on a cluster")
        run_until_broken(begun, half, None)
        begun.resume()
        with client.database.write() as tx:
            job_rows.update(tx, waiting.id, embedded=False)
            job_rows.update(tx, begun.id, embedded=False, status="running")
    for method in ("auto", "dp"):
        problem = tourq.Problem([[0, 1], [None, 0]], name=f"{method}: infeasible")
        with contextlib.suppress(tourq.NoRouteError):
            client.create(problem, method=method).run()
    time.sleep(2 * job_rows.PAUSE_SECONDS)  # Until then, a job's clock still shows the pause.


def record_database(url, path):
    with tourq.Client(url, "") as client:
        with mock.patch("tourq_workers.settings.process_name", lambda: "laptop:1"):
            fill(client)
        path.write_text(json.dumps(database.contents(client), separators=(",", ":")) + "\n")


def main(folder):
    folder.mkdir(exist_ok=True)
    (folder / "interface.txt").write_text("\n".join(sorted(interface.facts())) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        record_database(Path(scratch, "db"), folder / "sqlite.json")
        (folder / "tourq.sqlite").unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(Path(scratch, "db"))) as connection:
            connection.execute("VACUUM INTO ?", [str(folder / "tourq.sqlite")])
    postgres = Postgres()
    try:
        url = postgres.new_database()
        record_database(url, folder / "postgresql.json")
        command = [postgres.bin / "pg_dump", "--no-owner", "--rows-per-insert=1000", url]
        dump = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    finally:
        postgres.remove()
    # Without psql's own commands, the dump is plain SQL that any client can restore.
    (folder / "postgresql.sql").write_text(re.sub(r"(?m)^\\(un)?restrict .*\n", "", dump))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
