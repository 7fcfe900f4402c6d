"""Turns requests into jobs, and sees to it that they are run."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import Depends, Request

from tourq.client import Client
from tourq.experiments.experiment import Experiment
from tourq.job import ABANDONED_SECONDS, Job, check_slots
from tourq.web.form import Fields
from tourq.web.health import Health
from tourq.web.runner import Runner
from tourq_scheduler.engine.submission import Draft
from tourq_solvers.base.errors import InputError
from tourq_storage import jobs
from tourq_storage.database import Database, Row
from tourq_storage.jobs import RunBy
from tourq_storage.statuses import ACTIVE_JOB


class _ServersClient(Client):
    """Without a broker, the jobs that it queues are marked as the server's from the start."""

    _run_by_without_a_broker = RunBy.SERVER

    def store(self, draft: Draft) -> Job:
        return self._store([draft])[0]


class Backend:
    def __init__(self, client: Client, sql_database: Database | None = None) -> None:
        self.client = _ServersClient(client.database, client.broker_url)
        self.sql_database = sql_database
        """Where users' queries run, if they are allowed."""
        self.runner = Runner(client.database)
        self.health = Health(client)

    def submit(self, fields: Fields) -> Job:
        problem, *others = fields.problems("problem")
        if others:
            raise InputError("file: a job has one problem")
        job = self.client.create(problem, **self.keywords(fields))
        return self._begun(job, fields.warnings)

    def store(self, draft: Draft, warnings: list[str]) -> Job:
        return self._begun(self.client.store(draft), warnings)

    def rerun(self, job: Job, changes: dict[str, Any], warnings: list[str]) -> Job:
        return self._begun(job.rerun(**changes), warnings)

    def resume(self, job: Job, fields: Fields) -> None:
        time_limit = fields.take("time_limit", float)
        if fields.values:
            raise InputError(f"resume takes only time_limit, and not {min(fields.values)[:50]!r}")
        row = self.row_of(job)
        if is_run_by_a_program(row) and row.idle_seconds <= ABANDONED_SECONDS:
            raise InputError(f"another process is running job {job.id}; cancel it first")
        if not self.client.broker_url:
            check_slots([row.slots], workers=None)
        job.resume(time_limit)
        self.runner.wake()

    def row_of(self, job: Job) -> Row:
        with self.client.database.read() as tx:
            return jobs.get(tx, job.id)

    def keywords(self, fields: Fields, varied_slots: Iterable[Any] = ()) -> dict[str, Any]:
        keywords = fields.keywords()
        if not self.client.broker_url:
            check_slots([keywords.get("slots"), *varied_slots], workers=None)
        return keywords

    def _begun(self, job: Job, warnings: list[str]) -> Job:
        self.runner.wake()
        if warnings:
            with self.client.database.write() as tx:
                jobs.add_warnings(tx, job.id, warnings)
        return job


def is_run_by_a_program(job: Row) -> bool:
    """Say whether an active job is a command's or a program's, which may have died."""
    return job.status in ACTIVE_JOB and RunBy.of(job) is RunBy.PROGRAM


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


AppBackend = Annotated[Backend, Depends(_backend)]


def _job(job_id: int, backend: AppBackend) -> Job:
    return backend.client.job(job_id)


def _experiment(name: str, backend: AppBackend) -> Experiment:
    return backend.client.experiment(name)


RequestedJob = Annotated[Job, Depends(_job)]
RequestedExperiment = Annotated[Experiment, Depends(_experiment)]
