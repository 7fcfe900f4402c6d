"""The commands that look at jobs and manage them."""

import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from tourq.cli.display import print_json, print_result, print_table, progress_bar, say
from tourq.cli.flags import JobId, JobIds, Json, Picture, Services
from tourq.errors import JobError
from tourq.export.writing import check_result_output, write_result
from tourq.job import Job
from tourq.result import Result
from tourq.spreadsheet import write_csv
from tourq.wording import duration, percent
from tourq_solvers.base.errors import InputError
from tourq_storage.statuses import JobStatus

_ID_IN_A_PATH = "{job}"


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
    if output and outcome.tour is not None:
        write_result(output, outcome, job.problem)
    outcome.raise_if_failed()
    if output and outcome.tour is None:
        raise JobError(f"job {job.id} has no tour to write to {output}")
    return outcome


def jobs(
    services: Services,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="List at most this many.")] = 50,
    status: Annotated[
        JobStatus | None, typer.Option(help="List only jobs with this status.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="List only jobs of this name. A * stands for any text.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(help="List only jobs with all these tags.")
    ] = None,
    experiment: Annotated[
        str | None, typer.Option(help="List only this experiment's jobs.")
    ] = None,
    as_json: Json = False,
) -> None:
    found = services.client().jobs(limit, status=status, name=name, tags=tag, experiment=experiment)
    if as_json:
        for job in found:
            print_json(job.to_dict())
        return
    columns: dict[str, list[Any]] = {
        "job": [job.job for job in found],
        "name": [job.name for job in found],
        "status": [job.status for job in found],
        "method": [job.method for job in found],
        "cost": [job.shown_cost(job.cost) for job in found],
        "gap": [percent(job.gap) for job in found],
        "time": [duration(job.seconds) for job in found],
    }
    if any(job.experiment for job in found):
        columns["experiment"] = [job.experiment for job in found]
    if any(job.tags for job in found):
        columns["tags"] = [",".join(job.tags) for job in found]
    print_table(list(columns), zip(*columns.values(), strict=True))


def status(job_id: JobId, services: Services, as_json: Json = False) -> None:
    print_result(services.job(job_id).result(), as_json)


def result(
    job_id: JobIds,
    services: Services,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for each job to end.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the result to a file; {job} stands for its id.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    found = services.jobs(job_id)
    if output is not None and len(found) > 1 and _ID_IN_A_PATH not in str(output):
        raise InputError(f"for several jobs, the output's name must hold {_ID_IN_A_PATH}")
    paths = [output and Path(str(output).replace(_ID_IN_A_PATH, str(job.id))) for job in found]
    for job, path in zip(found, paths, strict=True):
        check_result_output(path, job.problem)
    has_failed = False
    for job, path in zip(found, paths, strict=True):
        outcome = None
        if wait:
            with suppress(JobError), progress_bar() as progress:
                outcome = job.wait(progress=progress)
        try:
            deliver(job, outcome, path, as_json)
        except JobError as error:
            say(f"error: {error}")
            has_failed = True
    if has_failed:
        raise typer.Exit(1)


def plot(job_id: JobId, services: Services, output: Picture) -> None:
    services.job(job_id).result().plot(output)


def cancel(job_id: JobIds, services: Services, as_json: Json = False) -> None:
    found = services.jobs(job_id)
    for job in found:
        job.cancel()
    for job in found:
        print_result(job.result(), as_json)


def delete(job_id: JobIds, services: Services) -> None:
    for job in services.jobs(job_id):
        job.delete()
        say(f"deleted job {job.id}")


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
    columns, rows = services.client().table(query)
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    elif as_csv:
        write_csv(sys.stdout, columns, rows)
    else:
        print_table(columns, rows)
