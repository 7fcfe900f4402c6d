"""The pages, their pictures and their downloads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.templating import Jinja2Templates

from tourq import wording
from tourq.formats.writing import WRITERS, suffixes_for
from tourq.pictures import route, work
from tourq.pictures.canvas import Picture
from tourq.result import Status
from tourq.web.desk import Submission, TheDesk, TheJob
from tourq_scheduler.methods import METHODS
from tourq_storage import jobs, reports

_PAGE = 50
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
    request: Request, desk: TheDesk, before: int | None = None, status: jobs.State | None = None
) -> Response:
    found = desk.client.jobs(_PAGE + 1, before, status)
    with desk.client.database.read() as tx:
        counts = reports.job_counts(tx)
    older = found[_PAGE - 1].job if len(found) > _PAGE else None
    return page(
        request,
        "jobs",
        jobs=found[:_PAGE],
        older=older,
        counts=counts,
        states=jobs.STATES,
        chosen=status,
    )


@router.get("/new")
def upload_form(request: Request) -> Response:
    return page(request, "new", methods=METHODS)


@router.post("/jobs")
def upload(form: Annotated[Submission, Form()], desk: TheDesk) -> Response:
    return RedirectResponse(f"/jobs/{desk.submit(form).id}", 303)


@router.get("/jobs/{job_id}")
def job_page(request: Request, job: TheJob) -> Response:
    result = job.result()
    return page(
        request,
        "job",
        job=result,
        stops=result.stops[:_STOPS_SHOWN],
        facts=list(_facts(result.stats)),
        has_method_picture=_method_series(result) is not None,
        downloads=suffixes_for(result.layout is not None and result.layout.geographic),
    )


@router.post("/jobs/{job_id}/cancel")
def cancel(job: TheJob) -> Response:
    job.cancel()
    return RedirectResponse(f"/jobs/{job.id}", 303)


@router.get("/jobs/{job_id}/result.{kind}")
def download(job: TheJob, kind: str) -> Response:
    result = job.result()
    if f".{kind}" not in WRITERS or not result.stops:
        raise HTTPException(404, "the job has no such download")
    disposition = {"Content-Disposition": f'attachment; filename="job-{job.id}.{kind}"'}
    return Response(
        WRITERS[f".{kind}"](result, job.problem), 200, disposition, "application/octet-stream"
    )


@router.get("/jobs/{job_id}/{name}.png")
def picture(
    desk: TheDesk, job: TheJob, name: Literal["route", "history", "method", "timeline"]
) -> Response:
    status, figure = (
        job.status(),
        Picture(*{"route": (6, 5), "history": (6, 5)}.get(name, (12, 2.8))),
    )
    series = _method_series(status)
    with desk.client.database.read() as tx:
        history, runs = (
            reports.history(tx, job.id),
            reports.timeline(tx, job.id) if name == "timeline" else (),
        )
        measured = reports.series(tx, job.id, series) if series and name == "method" else ()
    if name == "route":
        route.draw_route(figure.subplots(), job.result(), "Route")
    elif name == "history":
        costs, gaps = figure.subplots(2, height_ratios=(2, 1))
        route.draw_history(costs, gaps, history, status.seconds)
    elif name == "timeline":
        work.draw_timeline(figure.subplots(), runs)
    elif series == "histogram":
        work.draw_histogram(figure.subplots(), status.stats["histogram"])
    else:
        (work.draw_start_costs if series == "start_cost" else work.draw_layers)(
            figure.subplots(), measured
        )
    return Response(figure.rendered(), media_type="image/png")


@router.get("/workers")
def workers(request: Request, desk: TheDesk) -> Response:
    with desk.client.database.read() as tx:
        recent = reports.recent_work(tx)
    alive, on_cluster = desk.client.services(), bool(desk.client.broker_url)
    return page(
        request,
        "workers",
        alive=alive,
        recent=recent,
        on_cluster=on_cluster,
        span=reports.RECENT_TASKS,
    )


def _method_series(job: Status) -> str | None:
    """Which of the job's measurements is worth a picture."""
    if job.stats.get("runs"):
        return "histogram"
    if job.stats.get("starts"):
        return "start_cost"
    return "layer_states" if job.stats.get("dp", job.stats).get("states") else None


def _facts(stats: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The single values among the statistics."""
    for key, value in stats.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            yield from _facts(value, f"{name}: ")
        elif value is not None and not isinstance(value, list):
            yield name, wording.number(value) if isinstance(value, float) else value
