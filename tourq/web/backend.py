"""Turns uploads into jobs. Without a cluster, it also runs them, one at a time."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request

from tourq.client import Client
from tourq.errors import JobError
from tourq.job import Job
from tourq.web.form import NamedUpload, UploadForm
from tourq_storage.errors import UnknownJobError

log = logging.getLogger("tourq.web")


class Backend:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._runner = ThreadPoolExecutor(1)
        self._closing = threading.Event()

    def submit(self, form: UploadForm) -> Job:
        job = self.client.create(NamedUpload(form.file), **form.keywords())
        if not self.client.broker_url:
            self._runner.submit(self._run, job.id)
        return job

    def close(self) -> None:
        """Cancel the jobs of this process. They can be resumed."""
        self._closing.set()
        self._runner.shutdown()

    def _run(self, job_id: int) -> None:
        try:
            with suppress(JobError, UnknownJobError, InterruptedError):  # The job records errors.
                self.client.job(job_id).run(progress=self._stop_if_closing)
        except Exception:
            log.exception("job %d could not be run", job_id)

    def _stop_if_closing(self, _: object) -> None:
        if self._closing.is_set():
            raise InterruptedError


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def _job(job_id: int, request: Request) -> Job:
    return _backend(request).client.job(job_id)


AppBackend = Annotated[Backend, Depends(_backend)]
RequestedJob = Annotated[Job, Depends(_job)]
