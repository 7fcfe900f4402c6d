"""Takes uploads and turns them into jobs. Without a cluster, it runs them here one at a time."""

import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Annotated, Any

from fastapi import Depends, Request, UploadFile
from pydantic import BaseModel, Field

from tourq.client import Client
from tourq.formats import read
from tourq.formats.hints import Hints
from tourq.job import Job
from tourq_solvers.errors import InputError, JobError, UnknownJobError
from tourq_solvers.labels import as_label

log = logging.getLogger("tourq.web")


class Submission(BaseModel):
    file: UploadFile = Field(description="The problem, in any format that tourq reads.")
    precedence: UploadFile | None = Field(None, description="Two columns: before, after.")
    method: str = "auto"
    time_limit: float | None = None
    seed: int = 0
    priority: int = 0
    open: bool = False
    start: str | None = None
    end: str | None = None
    options: str | None = Field(
        None, description='Other options as a JSON object, such as {"runs": 1000}.'
    )


class Desk:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._runner, self._closing = ThreadPoolExecutor(1), threading.Event()

    def submit(self, form: Submission) -> Job:
        options = _options(form.options)
        hints = {name: options.pop(name) for name in Hints.__dataclass_fields__ if name in options}
        pairs = _Named(form.precedence) if form.precedence and form.precedence.filename else None
        problem = read(_Named(form.file), precedence=pairs, **hints)
        given = form.model_dump(include={"method", "time_limit", "seed", "priority"})
        given |= {
            "start": form.start or None,
            "end": form.end or None,
            "closed": False if form.open else None,
        }
        job = self.client.create(problem, **(options | given))
        if not self.client.broker_url:
            self._runner.submit(self._run, job.id)
        return job

    def close(self) -> None:
        """Cancel the jobs of this process. They can be resumed."""
        self._closing.set()
        self._runner.shutdown()

    def _run(self, job_id: int) -> None:
        try:
            with suppress(JobError, UnknownJobError, InterruptedError):  # the job's row tells
                self.client.job(job_id).run(progress=self._stop_if_closing)
        except Exception:
            log.exception("job %d could not be run", job_id)

    def _stop_if_closing(self, _: object) -> None:
        if self._closing.is_set():
            raise InterruptedError


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def _job(job_id: int, request: Request) -> Job:
    return _desk(request).client.job(job_id)


TheDesk = Annotated[Desk, Depends(_desk)]
TheJob = Annotated[Job, Depends(_job)]


class _Named:
    """An upload as an open file that has the name the user gave it."""

    def __init__(self, upload: UploadFile) -> None:
        self.read = upload.file.read
        self.name = PurePosixPath(str(as_label(upload.filename or "upload"))).name[:200]


def _options(text: str | None) -> dict[str, Any]:
    try:
        options = json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"options: invalid JSON: {error}") from None
    if not isinstance(options, dict) or options.keys() & {
        *Submission.model_fields,
        "closed",
        "problem",
        "self",
    }:
        raise InputError("options must be a JSON object of what has no field of its own")
    if not isinstance(
        options.get("initial_tour", []), list
    ):  # a text would name a file on the server
        raise InputError("options: initial_tour must be a list of labels")
    return options
