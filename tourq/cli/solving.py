"""The commands that start work: solve, submit, resume and rerun."""

from pathlib import Path
from typing import Annotated

import typer

from tourq.cli.display import print_json, progress_bar, say, warn
from tourq.cli.flags import JobId, Json, Output, Reading, Services, Solving, Workers
from tourq.cli.jobs import deliver
from tourq.drawings.opening import kept_open
from tourq.errors import JobError
from tourq.export.writing import check_result_output
from tourq.job import Job
from tourq_solvers.problem import Problem
from tourq_storage import jobs
from tourq_storage.statuses import FINAL_ENDS, JobStatus

_LINE_WIDTH = 100


def solve(
    file: Annotated[Path, typer.Argument(help="The problem; - reads standard input.")],
    solving: Solving,
    reading: Reading,
    services: Services,
    output: Output = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    with kept_open():
        problem = _summarised(reading.problem(file))
        check_result_output(output, lambda: problem)
        _run(services.client().create(problem, **solving.keywords), workers, output, as_json)


def submit(
    files: Annotated[list[Path], typer.Argument(help="The problems.")],
    solving: Solving,
    reading: Reading,
    services: Services,
    as_json: Json = False,
) -> None:
    problems = [_summarised(reading.problem(file)) for file in files]
    for job in services.client().submit_all(problems, **solving.keywords):
        result = job.result()
        warn(result.warnings)
        print_json(result.to_dict() if as_json else result.job)
    if result.notice:
        say(result.notice)


def resume(
    job_id: JobId,
    services: Services,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Go on from the job's tour and bound for this many more seconds."),
    ] = None,
    output: Output = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    job = services.job(job_id)
    check_result_output(output, job.problem)
    before = job.status()
    job.resume(time_limit)
    if before.ended in FINAL_ENDS:
        say(f"job {job.id} has ended as {before.ended}, so more time would change nothing")
    elif time_limit is None and not jobs.resumable(before.status, before.ended):
        say(f"job {job.id} has ended ({before.ended}): give it more time with --time-limit")
    _run(job, workers, output, as_json)


def rerun(
    job_id: JobId,
    solving: Solving,
    services: Services,
    output: Output = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    job = services.job(job_id)
    check_result_output(output, job.problem)
    _run(job.rerun(**solving.keywords), workers, output, as_json)


def _summarised(problem: Problem) -> Problem:
    heading = f"{problem.name}: {problem.describe()}"
    lines = [f"{heading} ({'; '.join(problem.notes)})"]
    if len(lines[0]) > _LINE_WIDTH:
        lines = [heading, *(f"  {note}" for note in problem.notes)]
    for line in lines:
        say(line)
    return problem


def _run(job: Job, workers: int | None, output: Path | None, as_json: bool) -> None:
    result = None
    early_warnings = job.status().warnings  # The user may want to stop and correct the command.
    warn(early_warnings)
    try:
        with progress_bar() as progress:
            result = job.run(workers, progress)
    except KeyboardInterrupt:
        say(f"interrupted; `tourq resume {job.id}` finishes the job")
    except JobError:
        pass  # the result says why
    if deliver(job, result, output, as_json, early_warnings).status != JobStatus.DONE:
        raise typer.Exit(1)
