"""The pages, their pictures and their downloads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.templating import Jinja2Templates

from tourq import wording
from tourq.export import writing
from tourq.options import headings
from tourq.pictures import fleet, route, schedule, work
from tourq.pictures.canvas import Axes, Picture
from tourq.result import Status
from tourq.web import answers
from tourq.web.backend import AppBackend, RequestedJob
from tourq.web.form import OPTIONS, RequestFields
from tourq_storage import reports
from tourq_storage.database import Database
from tourq_storage.statuses import JobStatus

_JOBS_PER_PAGE = 50
_STOPS_SHOWN = 200

router = APIRouter(include_in_schema=False)
templates = Jinja2Templates(Path(__file__).parent / "templates")
templates.env.filters.update(
    number=wording.number, percent=wording.percent, duration=wording.duration
)


def page(request: Request, template: str, code: int = 200, **values: Any) -> Response:
    return templates.TemplateResponse(request, f"{template}.html", values, code)


@router.get("/")
def job_list(
    request: Request,
    backend: AppBackend,
    before: int | None = None,
    status: JobStatus | None = None,
) -> Response:
    found = backend.client.jobs(_JOBS_PER_PAGE + 1, before, status)
    with backend.client.database.read() as tx:
        counts = reports.job_counts(tx)
    older = found[_JOBS_PER_PAGE - 1].job if len(found) > _JOBS_PER_PAGE else None
    return page(
        request,
        "jobs",
        jobs=found[:_JOBS_PER_PAGE],
        older=older,
        counts=counts,
        states=list(JobStatus),
        chosen=status,
    )


@router.get("/new")
def upload_form(request: Request) -> Response:
    return page(request, "new", options=OPTIONS, groups=headings())


@router.post("/jobs")
def upload(fields: RequestFields, backend: AppBackend) -> Response:
    return RedirectResponse(f"/jobs/{backend.submit(fields).id}", 303)


@router.get("/jobs/{job_id}")
def job_page(request: Request, job: RequestedJob) -> Response:
    result = job.result()
    return page(
        request,
        "job",
        job=result,
        stops=result.stops[:_STOPS_SHOWN],
        routes=result.routes[:_STOPS_SHOWN] if result.has_fleet else [],
        columns=[column for column in result.described_columns if column.in_tables],
        facts=list(_facts(result.stats)),
        has_method_picture=_method_series(result) is not None,
        downloads=writing.suffixes_for(result),
    )


@router.post("/jobs/{job_id}/cancel")
def cancel(job: RequestedJob) -> Response:
    job.cancel()
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.get("/jobs/{job_id}/result.{kind}")
def download(job: RequestedJob, kind: str) -> Response:
    return answers.result_file(job, kind)


@router.get("/jobs/{job_id}/{name}.png")
def picture(
    backend: AppBackend,
    job: RequestedJob,
    name: Literal["route", "history", "schedule", "method", "timeline"],
) -> Response:
    database = backend.client.database
    figure = Picture(6, 5) if name in ("route", "history") else Picture(12, 2.8)
    if name == "route":
        result = job.result()
        routes = result.routes if result.has_fleet else []
        route.draw_route(figure.subplots(), "Route", result.stops, result.layout, routes)
    elif name == "schedule":
        result = job.result()
        if not result.schedule:
            raise HTTPException(404, "the job has no schedule")
        if result.has_fleet:
            fleet.draw_shifts(figure.subplots(), result.routes, result.clock)
        else:
            schedule.draw_schedule(figure.subplots(), result.schedule, result.clock)
    elif name == "history":
        with database.read() as tx:
            history = reports.history(tx, job.id)
        costs, gaps = figure.subplots(2, height_ratios=(2, 1))
        route.draw_history(costs, gaps, history, job.status().seconds)
    elif name == "timeline":
        with database.read() as tx:
            runs = reports.timeline(tx, job.id)
        work.draw_timeline(figure.subplots(), runs)
    else:
        _draw_method(figure.subplots(), database, job.status())
    return answers.picture(figure, "png")


@router.get("/workers")
def workers(request: Request, backend: AppBackend) -> Response:
    with backend.client.database.read() as tx:
        recent = reports.recent_work(tx)
    return page(
        request,
        "workers",
        alive=backend.client.services(),
        recent=recent,
        on_cluster=bool(backend.client.broker_url),
        span=reports.RECENT_TASKS,
    )


def _draw_method(axes: Axes, database: Database, job: Status) -> None:
    series = _method_series(job)
    if series == "histogram":
        work.draw_histogram(axes, job.stats["histogram"])
        return
    with database.read() as tx:
        measured = reports.series(tx, job.job, series or "layer_states")
    if series == "start_cost":
        work.draw_start_costs(axes, measured)
    else:
        work.draw_layers(axes, measured)


def _method_series(job: Status) -> str | None:
    """Say which of the job's measurements is worth a picture."""
    if job.stats.get("runs"):
        return "histogram"
    if job.stats.get("starts"):
        return "start_cost"
    return "layer_states" if job.stats.get("dp", job.stats).get("states") else None


def _facts(stats: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each scalar in the nested statistics."""
    for key, value in stats.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            yield from _facts(value, f"{name}: ")
        elif value is not None and not isinstance(value, list):
            yield name, wording.number(value) if isinstance(value, float) else value
