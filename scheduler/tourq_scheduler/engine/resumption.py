"""Lets a job go on: one that was stopped, one that gets more time, or one of an older version."""

import json
from typing import Any

from tourq_scheduler import methods
from tourq_scheduler.engine import dispatch
from tourq_scheduler.engine.submission import first_stage_columns
from tourq_scheduler.planning.options import AutoOptions, Options
from tourq_scheduler.planning.plan import Standing
from tourq_solvers.base.errors import InputError
from tourq_solvers.model.spec import Spec
from tourq_storage import blobs, instances, jobs, news, results, side_tours
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.jobs import RunBy
from tourq_storage.statuses import ACTIVE_JOB, FINAL_ENDS, EndReason
from tourq_workers import PROTOCOL


def resume(tx: Transaction, job_id: int, run_by: RunBy) -> None:
    """Queue what is left of a job that was cancelled, that failed, or whose process died."""
    job = jobs.lock(tx, job_id)
    if not jobs.resumable(job.status, job.ended):
        return
    _refuse_newer_protocol(job)
    jobs.cancel(tx, job_id)
    jobs.reopen(tx, job, run_by)


def extend(database: Database, job_id: int, seconds: float, run_by: RunBy) -> None:
    """Queue a job for this many more seconds, with a new plan that starts from its tour and bound.

    Its targets are dropped if it has ended at one.
    """
    methods.checked_options(methods.DEFAULT_METHOD, {"time_limit": seconds})
    with database.read() as tx:
        job = jobs.get(tx, job_id)
    _refuse_newer_protocol(job)
    if job.experiment is not None:
        raise InputError(
            f"more time for job {job_id} would distort the experiment {job.experiment}: start "
            "another job from its tour"
        )
    if job.ended in FINAL_ENDS:
        return
    problem = instances.load(database, job.instance)
    values = json.loads(job.options)
    if job.ended == EndReason.TARGET:
        values |= {"target_cost": None, "target_gap": None}
    with database.write() as tx:
        jobs.cancel(tx, job_id)
        job = jobs.lock(tx, job_id)
    # The plan shares out the new seconds alone, while the job's clock goes on from the old ones.
    options = methods.checked_options(job.method, values | {"time_limit": seconds})
    whole_limit = {"time_limit": job.seconds + seconds}
    columns = first_stage_columns(problem, job.method, options, Standing(job.cost), job.issued) | {
        "options": options.model_copy(update=whole_limit).model_dump_json(),
        **whole_limit,
        "extensions": job.extensions + 1,
    }
    with database.write() as tx:
        now = jobs.lock(tx, job_id)
        if now.status in ACTIVE_JOB or now.issued != job.issued:
            raise InputError(f"job {job_id} has just been resumed by somebody else")
        blobs.keep_folder(tx, now)
        _begin_again(tx, now, columns)
        jobs.reopen(tx, jobs.lock(tx, job_id), run_by)


def replan_if_older(database: Database, job_id: int, problem: Spec | None = None) -> None:
    """Give an active job a new plan if its protocol is older, or if it has lost a blob.

    The problem is loaded unless it is given.
    """
    with database.read() as tx:
        job = jobs.get(tx, job_id)
    _refuse_newer_protocol(job)
    if job.protocol == PROTOCOL:
        return
    if problem is None:
        problem = instances.load(database, job.instance)
    columns = first_stage_columns(
        problem, job.method, _options_as_given(job), Standing(), job.issued
    )
    with database.write() as tx:
        now = jobs.lock(tx, job_id)
        has_moved_on = (now.protocol, now.issued) != (job.protocol, job.issued)
        if not has_moved_on and now.status in ACTIVE_JOB:
            _begin_again(tx, now, columns)


def _options_as_given(job: Row) -> Options:
    """Restore the options, so that a default time limit does not count as the user's choice.

    A job from before 0.3.0 has no record of which were given, so it uses its whole limit.
    """
    options = methods.checked_options(job.method, json.loads(job.options))
    if isinstance(options, AutoOptions) and job.settings is not None and job.extensions == 0:
        return options.as_given(uses_whole_limit="time_limit" in json.loads(job.settings))
    return options


def _begin_again(tx: Transaction, job: Row, columns: dict[str, Any]) -> None:
    """Put a new plan in place. The job's tour, bound, history and clock carry on.

    Its old tasks, blobs and measurements mean nothing to the new plan, whose stages count from 1.
    So a paper's method does all its work again.
    """
    jobs.stop_tasks(tx, job)
    side_tours.take_in(tx, job.id)
    blobs.delete(tx, job)
    results.forget_measurements(tx, job.id)
    results.begin_stage(tx, job.id)
    jobs.update(tx, job.id, replans=job.replans + 1, **dispatch.abandoned_stages(job) | columns)
    news.announce(tx)


def _refuse_newer_protocol(job: Row) -> None:
    if job.protocol > PROTOCOL:
        raise InputError(
            f"job {job.id} was begun by a newer version of tourq (protocol {job.protocol}, not "
            f"{PROTOCOL}): upgrade tourq"
        )
