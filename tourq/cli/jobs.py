"""The commands that look at jobs and manage them."""

import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tourq.cli.display import print_json, print_result, print_table, progress_bar, say
from tourq.cli.flags import JobId, Json, Output, Services
from tourq.errors import JobError
from tourq.export.spreadsheet import write_csv
from tourq.export.writing import check_result_output, write_result
from tourq.job import Job
from tourq.result import Result
from tourq.wording import duration, number, percent
from tourq_storage import readonly
from tourq_storage.statuses import JobStatus


def deliver(
    job: Job,
    outcome: Result | None,
    output: Path | None,
    as_json: bool,
    already_said: Collection[str] = (),
) -> Result:
    """Print the job's result, and write it if it has a tour. Raises JobError if the job failed."""
    outcome = outcome or job.result()
    print_result(outcome, as_json, already_said)
    if output and outcome.tour:
        write_result(output, outcome, job.problem)
    outcome.raise_if_failed()
    if output and not outcome.tour:
        raise JobError(f"job {job.id} has no tour to write to {output}")
    return outcome


def jobs(
    services: Services,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="How many to list.")] = 50,
    status: Annotated[JobStatus | None, typer.Option(help="List only these.")] = None,
    as_json: Json = False,
) -> None:
    found = services.client().jobs(limit, status=status)
    if as_json:
        for job in found:
            print_json(job.to_dict())
        return
    print_table(
        ("job", "name", "status", "method", "cost", "gap", "time"),
        (
            (j.job, j.name, j.status, j.method, number(j.cost), percent(j.gap), duration(j.seconds))
            for j in found
        ),
    )


def status(job_id: JobId, services: Services, as_json: Json = False) -> None:
    print_result(services.client().job(job_id).result(), as_json)


def result(
    job_id: JobId,
    services: Services,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the job to end.")] = False,
    output: Output = None,
    as_json: Json = False,
) -> None:
    job = services.client().job(job_id)
    check_result_output(output, job.problem)
    outcome = None
    if wait:
        with suppress(JobError), progress_bar() as progress:
            outcome = job.wait(progress=progress)
    deliver(job, outcome, output, as_json)


def plot(
    job_id: JobId,
    services: Services,
    output: Annotated[Path, typer.Option("-o", "--output", help="A .png or .svg file.")],
) -> None:
    services.client().job(job_id).result().plot(output)


def cancel(job_id: JobId, services: Services, as_json: Json = False) -> None:
    job = services.client().job(job_id)
    job.cancel()
    print_result(job.result(), as_json)


def delete(job_id: JobId, services: Services) -> None:
    services.client().job(job_id).delete()
    say(f"deleted job {job_id}")


def prune(
    services: Services,
    older_than: Annotated[
        float | None,
        typer.Option(
            min=0, max=1e6, metavar="DAYS", help="Also delete the jobs that ended this long ago."
        ),
    ] = None,
) -> None:
    deleted = services.client().prune(older_than)
    noun = "job" if deleted == 1 else "jobs"
    say(f"pruned; {deleted} {noun} deleted")


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT statement.")],
    services: Services,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Json = False,
) -> None:
    columns, rows = readonly.query(services.client().database, query)
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    elif as_csv:
        write_csv(sys.stdout, columns, rows)
    else:
        print_table(columns, rows)
