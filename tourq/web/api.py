"""The JSON API, health and metrics."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from pydantic import BaseModel, ConfigDict

from tourq.web.desk import Desk, Submission, TheDesk, TheJob
from tourq_storage import jobs, reports, services

router = APIRouter()


class JobObject(BaseModel):
    """What `tourq status --json` prints. Only `result` has the tour."""

    model_config = ConfigDict(extra="allow")

    job: int
    status: jobs.State
    method: str
    cost: int | float | None
    lower_bound: int | float | None
    gap: float | None
    optimal: bool
    seconds: float
    stats: dict[str, Any]
    tour: list[int | str] | None = None


@router.post("/api/jobs", status_code=201, response_model=JobObject)
def submit(
    form: Annotated[Submission, Form(media_type="multipart/form-data")], desk: TheDesk
) -> Any:
    return desk.submit(form).status().to_dict()


@router.get("/api/jobs", response_model=list[JobObject])
def list_jobs(
    desk: TheDesk, limit: Annotated[int, Query(ge=1, le=1000)] = 50, before: int | None = None
) -> Any:
    return [job.to_dict() for job in desk.client.jobs(limit, before)]


@router.get("/api/jobs/{job_id}", response_model=JobObject)
def status(job: TheJob) -> Any:
    return job.status().to_dict()


@router.get("/api/jobs/{job_id}/result", response_model=JobObject)
def result(job: TheJob) -> Any:
    """The job with its best tour so far."""
    return job.result().to_dict()


@router.post("/api/jobs/{job_id}/cancel", response_model=JobObject)
def cancel(job: TheJob) -> Any:
    job.cancel()
    return job.status().to_dict()


@router.get("/healthz")
def health(desk: TheDesk) -> dict[str, str]:
    """200 if the database answers, else 503. It needs no token."""
    desk.client.jobs(1)
    return {"status": "ok"}


@router.get("/metrics", response_class=Response)
def metrics(desk: TheDesk) -> Response:
    """Gauges in Prometheus's text format."""
    return Response(generate_latest(_Gauges(desk)), media_type=CONTENT_TYPE_LATEST)


class _Gauges:
    def __init__(self, desk: Desk) -> None:
        self._database = desk.client.database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._database.read() as tx:
            alive = services.alive(tx)
            by_job = dict.fromkeys(jobs.STATES, 0) | reports.job_counts(tx)
            by_task = dict.fromkeys(jobs.ACTIVE, 0) | reports.unfinished_task_counts(tx)
        by_role = {role: sum(s.role == role for s in alive) for role in ("scheduler", "worker")}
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
            "tourq_slots", "Tasks that the workers can run at once.", sum(s.slots for s in alive)
        )
