"""The JSON API for jobs, with health and metrics."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from tourq import parcel
from tourq.result import Status, itinerary_of
from tourq.web import answers, gauges, schemas
from tourq.web.answers import Json, PictureKind
from tourq.web.backend import AppBackend, RequestedJob
from tourq.web.form import RequestFields
from tourq.web.schemas import Details, JobObject
from tourq_storage.statuses import JobStatus

_HEALTH_SECONDS = 3.5

router = APIRouter()


def _as_object(status: Status) -> dict[str, Any]:
    return {"tour": None} | status.to_dict()


@router.post(
    "/api/jobs",
    status_code=201,
    response_model=JobObject,
    openapi_extra=schemas.body("JsonSubmission", "Submission"),
)
def submit(fields: RequestFields, backend: AppBackend) -> Response:
    """Queue a job for a problem, which is a file in a form or a value in a JSON body."""
    return Json(_as_object(backend.submit(fields).status()), 201)


@router.get("/api/jobs", response_model=list[JobObject])
def list_jobs(
    backend: AppBackend,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    before: int | None = None,
    status: JobStatus | None = None,
    name: Annotated[str | None, Query(description="A * stands for any text.")] = None,
    tag: Annotated[list[str] | None, Query(description="A job must have all.")] = None,
    experiment: str | None = None,
) -> Response:
    """List jobs without their tours, newest first."""
    found = backend.client.jobs(limit, before, status, name=name, tags=tag, experiment=experiment)
    return Json(list(map(_as_object, found)))


@router.get("/api/jobs/{job_id}", response_model=JobObject)
def status(job: RequestedJob) -> Response:
    """Return a job's state, without its tour."""
    return Json(_as_object(job.status()))


@router.delete("/api/jobs/{job_id}", status_code=204)
def delete(job: RequestedJob) -> None:
    """Delete a job and all that was stored for it."""
    job.delete()


@router.get("/api/jobs/{job_id}/result", response_model=JobObject)
def result(job: RequestedJob) -> Response:
    """Return a job's state with its best tour so far."""
    return Json(_as_object(job.result()))


@router.get("/api/jobs/{job_id}/details", response_model=Details)
def details(job: RequestedJob) -> Response:
    """Return a job with the values at each stop, and the history of its cost and its bound."""
    result = job.result()
    return Json(
        {
            "job": {"tour": None} | Status.to_dict(result),
            **itinerary_of(result)._asdict(),
            **result.history._asdict(),
            "clock_unit": result.clock_unit,
            "has_layout": result.layout is not None,
        }
    )


@router.get("/api/jobs/{job_id}/options")
def options(job: RequestedJob) -> dict[str, Any]:
    """Return the options that a job was given."""
    return job.arguments()


@router.get("/api/jobs/{job_id}/result.{kind}", response_class=Response, responses=schemas.FILE)
def download(job: RequestedJob, kind: str) -> Response:
    """Download a job's best tour in the format that the suffix names, such as csv or xlsx."""
    return answers.file(answers.result_content(job, kind), f"job-{job.id}.{kind}")


@router.get("/api/jobs/{job_id}/plot.{kind}", response_class=Response, responses=schemas.PICTURE)
def plot(job: RequestedJob, kind: PictureKind) -> Response:
    """Draw a job's route and the history of its cost, as PNG or SVG."""
    return answers.picture(job.result().plot(), kind)


@router.get(
    "/api/jobs/{job_id}/problem",
    response_class=Response,
    responses=schemas.binary(parcel.MEDIA_TYPE),
)
def problem(job: RequestedJob) -> Response:
    """Download a job's problem in the packed form that the Python client uses."""
    return StreamingResponse(parcel.packed(job.problem()), media_type=parcel.MEDIA_TYPE)


@router.post("/api/jobs/{job_id}/cancel", response_model=JobObject)
def cancel(job: RequestedJob) -> Response:
    """Stop a job, which keeps its best tour and can be resumed."""
    job.cancel()
    return status(job)


@router.post("/api/jobs/{job_id}/end", response_model=JobObject)
def end(job: RequestedJob) -> Response:
    """End a job as done, with its best tour so far."""
    job.end()
    return status(job)


@router.post(
    "/api/jobs/{job_id}/resume", response_model=JobObject, openapi_extra=schemas.body("MoreTime")
)
def resume(job: RequestedJob, fields: RequestFields, backend: AppBackend) -> Response:
    """Queue what is left of a stopped job, or give a job more time."""
    backend.resume(job, fields)
    return status(job)


@router.post(
    "/api/jobs/{job_id}/rerun",
    status_code=201,
    response_model=JobObject,
    openapi_extra=schemas.body("Options"),
)
def rerun(job: RequestedJob, fields: RequestFields, backend: AppBackend) -> Response:
    """Queue a new job like this one, with the given options changed."""
    changes = dict.fromkeys(fields.switched_off()) | backend.keywords(fields)
    return Json(_as_object(backend.rerun(job, changes, fields.warnings).status()), 201)


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health(backend: AppBackend) -> dict[str, str]:
    """Answer 200 if the database answers and 503 if not, without asking for a token."""
    await backend.health.check_database(_HEALTH_SECONDS)
    return {"status": "ok"}


@router.get("/metrics", response_class=Response, responses=schemas.binary("text/plain"))
def metrics(backend: AppBackend) -> Response:
    """Count the jobs, tasks, services and slots, as gauges in Prometheus's text format."""
    return gauges.response(backend.client.database)
