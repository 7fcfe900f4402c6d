"""Records a release: `python -m tests.released.record FOLDER`, run with that release installed.

It writes the public interface, and a small database of each kind with what the release read in it.
"""

import contextlib
import io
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
from tests.support import ROOT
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
        "beam": (generate("sheet", 6, p=3), {"method": "dp", "beam": 20}),
        **constrained_samples(),
        **drawing_samples(),
    }


def constrained_samples():
    examples = ROOT / "examples"
    points = np.random.default_rng(1).integers(0, 99, (30, 2))
    roads = tourq.read(examples / "roads.csv", both_ways=True, stops=examples / "stops.csv")
    return {
        "auto table": (tourq.read(examples / "deliveries.csv"), {}),
        "auto windows": (tourq.read(examples / "visits.csv", window_columns="use", speed=30), {}),
        "auto roads": (roads, {}),
        "auto groups": (tourq.Problem(points=points, groups=[*"abc"] * 10), {}),
        "auto legs": (tourq.Problem(points=points, fixed_legs=[(1, 2)], fixed_arcs=[(4, 3)]), {}),
    }


def drawing_samples():
    """Later versions read the second SVG differently, since it has two pens and a background."""
    ends = np.random.default_rng(2).integers(10, 99, (12, 4))
    lines = ['<path d="M{} {}L{} {}"/>'.format(*row) for row in ends]
    outlines = f'<g stroke="red">{"".join(lines)}<circle cx="50" cy="50" r="9"/></g>'
    painted = (
        '<rect x="5" y="5" width="95" height="95" fill="white"/>'
        f'<g stroke="red">{"".join(lines[:6])}</g><g stroke="blue">{"".join(lines[6:])}</g>'
    )
    svg = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100" fill="none">{}</svg>'
    dxf = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
    dxf += "0\nCIRCLE\n8\n0\n10\n50\n20\n50\n40\n80\n"
    dxf += "".join(
        "0\nLINE\n8\n0\n10\n{}\n20\n{}\n11\n{}\n21\n{}\n".format(*row) for row in ends[:6]
    )
    files = {
        "auto svg": svg.format(outlines),
        "auto painted svg": svg.format(painted),
        "auto dxf": dxf + "0\nENDSEC\n0\nEOF\n",
    }
    return {name: (tourq.read(io.BytesIO(text.encode())), {}) for name, text in files.items()}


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
