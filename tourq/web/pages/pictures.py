"""The pictures on a job's page."""

from typing import Literal

from fastapi import HTTPException, Response

from tourq.job import Job
from tourq.pictures import fleet, route, schedule, work
from tourq.pictures.canvas import Axes, Picture
from tourq.result import Result, Status
from tourq.web import answers
from tourq.web.backend import AppBackend, Backend, RequestedJob
from tourq.web.pages.memory import Memory, PagesMemory
from tourq.web.pages.rendering import router
from tourq_storage import reports
from tourq_storage.database import Database


@router.get("/jobs/{job_id}/{name}.png")
def picture(
    backend: AppBackend,
    memory: PagesMemory,
    job: RequestedJob,
    name: Literal["route", "history", "schedule", "method", "timeline"],
) -> Response:
    database = backend.client.database
    figure = Picture(6, 5) if name in ("route", "history") else Picture(12, 2.8)
    if name == "route":
        result = _result_of(job, backend, memory)
        routes = result.routes if result.has_fleet else []
        route.draw_route(figure.subplots(), "Route", result.stops, result.layout, routes)
    elif name == "schedule":
        result = _result_of(job, backend, memory)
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


def _result_of(job: Job, backend: Backend, memory: Memory) -> Result:
    """Take the result that the job's page has loaded. A job without a route has no view."""
    row = backend.row_of(job)
    return job.result() if row.cost is None else memory.view_of(job, row).result


def _draw_method(axes: Axes, database: Database, job: Status) -> None:
    series = method_series(job)
    if series == "histogram":
        work.draw_histogram(axes, job.stats["histogram"])
        return
    with database.read() as tx:
        measured = reports.series(tx, job.job, series or "layer_states")
    if series == "start_cost":
        work.draw_start_costs(axes, measured)
    else:
        work.draw_layers(axes, measured)


def method_series(job: Status) -> str | None:
    """Say which of the job's measurements is worth a picture."""
    if job.stats.get("runs"):
        return "histogram"
    if job.stats.get("starts"):
        return "start_cost"
    return "layer_states" if job.stats.get("dp", job.stats).get("states") else None
