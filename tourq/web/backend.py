"""Turns requests into jobs. Without a cluster, it runs one job or experiment at a time."""

import logging
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, Request

from tourq.client import Client
from tourq.errors import JobError, UnknownExperimentError
from tourq.experiments.experiment import Experiment
from tourq.job import Job, check_slots
from tourq.web.form import Fields
from tourq_solvers.base.errors import InputError
from tourq_storage import jobs
from tourq_storage.database import Database
from tourq_storage.errors import UnknownJobError

log = logging.getLogger("tourq.web")


class Backend:
    def __init__(self, client: Client, sql_database: Database | None = None) -> None:
        self.client = client
        self.sql_database = sql_database
        """Where users' queries run, if they are allowed."""
        self._runner = ThreadPoolExecutor(1)
        self._closing = threading.Event()

    def submit(self, fields: Fields) -> Job:
        problem, *others = fields.problems("problem")
        if others:
            raise InputError("file: a job has one problem")
        job = self.client.create(problem, **self.keywords(fields))
        return self._begun(job, fields.warnings)

    def rerun(self, job: Job, fields: Fields) -> Job:
        defaults = dict.fromkeys(fields.switched_off())
        return self._begun(job.rerun(**defaults | self.keywords(fields)), fields.warnings)

    def keywords(self, fields: Fields, varied_slots: Iterable[Any] = ()) -> dict[str, Any]:
        keywords = fields.keywords()
        if not self.client.broker_url:
            check_slots([keywords.get("slots"), *varied_slots], workers=None)
        return keywords

    def see_to(self, work: Job | Experiment) -> None:
        """Run it here, unless there is a cluster."""
        if self.client.broker_url:
            return
        if isinstance(work, Job):
            # A new handle does not keep the problem in memory while the job waits.
            work = self.client.job(work.id)
        self._runner.submit(self._run, work)

    def close(self) -> None:
        """Cancel the jobs of this process. They can be resumed."""
        self._closing.set()
        self._runner.shutdown()

    def _begun(self, job: Job, warnings: list[str]) -> Job:
        if warnings:
            with self.client.database.write() as tx:
                jobs.add_warnings(tx, job.id, warnings)
        self.see_to(job)
        return job

    def _run(self, work: Job | Experiment) -> None:
        try:
            # A job records its own errors.
            with suppress(JobError, UnknownJobError, UnknownExperimentError):
                work.run(progress=self._stop_if_closing)
        except InterruptedError:
            work.cancel()  # Nobody else would take an experiment's queued jobs.
        except Exception:
            log.exception("%r could not be run", work)

    def _stop_if_closing(self, _: object) -> None:
        if self._closing.is_set():
            raise InterruptedError


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def _job(job_id: int, request: Request) -> Job:
    return _backend(request).client.job(job_id)


def _experiment(name: str, request: Request) -> Experiment:
    return _backend(request).client.experiment(name)


AppBackend = Annotated[Backend, Depends(_backend)]
RequestedJob = Annotated[Job, Depends(_job)]
RequestedExperiment = Annotated[Experiment, Depends(_experiment)]
