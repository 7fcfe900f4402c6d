"""The JSON API, health and metrics."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from pydantic import BaseModel, ConfigDict

from tourq.web.backend import AppBackend, Backend, RequestedJob
from tourq.web.form import Submission
from tourq_storage import reports, services
from tourq_storage.statuses import UNFINISHED_TASK, JobStatus, Role

router = APIRouter()


class JobObject(BaseModel):
    """What `tourq status --json` prints. Only `result` has the tour."""

    model_config = ConfigDict(extra="allow")

    job: int
    status: JobStatus
    method: str
    cost: int | float | None
    lower_bound: int | float | None
    gap: float | None
    optimal: bool
    seconds: float
    stats: dict[str, Any]
    warnings: list[str]
    tour: list[int | str] | None = None


@router.post("/api/jobs", status_code=201, response_model=JobObject)
def submit(
    form: Annotated[Submission, Form(media_type="multipart/form-data")], backend: AppBackend
) -> Any:
    return backend.submit(form).status().to_dict()


@router.get("/api/jobs", response_model=list[JobObject])
def list_jobs(
    backend: AppBackend, limit: Annotated[int, Query(ge=1, le=1000)] = 50, before: int | None = None
) -> Any:
    return [job.to_dict() for job in backend.client.jobs(limit, before)]


@router.get("/api/jobs/{job_id}", response_model=JobObject)
def status(job: RequestedJob) -> Any:
    return job.status().to_dict()


@router.get("/api/jobs/{job_id}/result", response_model=JobObject)
def result(job: RequestedJob) -> Any:
    """Return the job with its best tour so far."""
    return job.result().to_dict()


@router.post("/api/jobs/{job_id}/cancel", response_model=JobObject)
def cancel(job: RequestedJob) -> Any:
    job.cancel()
    return job.status().to_dict()


@router.get("/healthz")
def health(backend: AppBackend) -> dict[str, str]:
    """Answer 200 if the database answers, else 503. It needs no token."""
    backend.client.jobs(1)
    return {"status": "ok"}


@router.get("/metrics", response_class=Response)
def metrics(backend: AppBackend) -> Response:
    """Return gauges in Prometheus's text format."""
    return Response(generate_latest(_Gauges(backend)), media_type=CONTENT_TYPE_LATEST)


def _zeros(words: Iterable[str]) -> dict[str, int]:
    return dict.fromkeys(map(str, words), 0)


class _Gauges:
    def __init__(self, backend: Backend) -> None:
        self._database = backend.client.database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._database.read() as tx:
            alive = services.alive(tx)
            by_job = _zeros(JobStatus) | reports.job_counts(tx)
            by_task = _zeros(UNFINISHED_TASK) | reports.unfinished_task_counts(tx)
        by_role = _zeros(Role) | Counter(service.role for service in alive)
        for name, label, counts in (
            ("jobs", "status", by_job),
            ("tasks", "status", by_task),
            ("services", "role", by_role),
        ):
            gauge = GaugeMetricFamily(
                f"tourq_{name}", f"The number of {name} by {label}.", labels=[label]
            )
            for value, count in counts.items():
                gauge.add_metric([value], count)
            yield gauge
        yield GaugeMetricFamily(
            "tourq_slots",
            "Tasks that the workers can run at once.",
            sum(s.slots for s in alive if s.healthy),
        )
        yield GaugeMetricFamily(
            "tourq_unhealthy_services",
            "Services that are alive but cannot work.",
            sum(not s.healthy for s in alive),
        )
