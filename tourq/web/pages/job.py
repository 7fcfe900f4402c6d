"""A job's page, its downloads, and what can be done with the job."""

import codecs
from collections.abc import Iterator
from typing import Any

from fastapi import HTTPException, Request, Response

from tourq import wording
from tourq.export import writing
from tourq.job import ABANDONED_SECONDS, obstacle
from tourq.result import Status
from tourq.web import answers
from tourq.web.backend import AppBackend, Backend, RequestedJob, is_run_by_a_program
from tourq.web.form import RequestFields
from tourq.web.pages import map_data, titles
from tourq.web.pages.memory import PagesMemory
from tourq.web.pages.pictures import method_series
from tourq.web.pages.rendering import page, redirect, router, state_of, troubles_of
from tourq_scheduler import methods
from tourq_storage import jobs
from tourq_storage.database import Row
from tourq_storage.jobs import RunBy
from tourq_storage.statuses import FINAL_ENDS, JobStatus
from tourq_workers import settings


@router.get("/jobs/{job_id}")
def job_page(
    request: Request,
    backend: AppBackend,
    memory: PagesMemory,
    job: RequestedJob,
    section: str = "",
    sheet: int = 1,
    node: int | None = None,
    stop: str = "",
) -> Response:
    """`section` picks a vehicle, and `sheet` a page of stops. `node` or `stop` chooses one."""
    with backend.client.database.read() as tx:
        row = jobs.get(tx, job.id)
        status = Status.of(row, obstacle(tx, row))
    values: dict[str, Any] = {}
    if row.cost is not None:
        view = memory.view_of(job, row)
        values = {"view": view, "result": view.result, "maps": map_data.names_for(view.result)}
        values |= {"downloads": writing.suffixes_for(view.result), "tiles": memory.tiles}
        if row.travel_before is None:
            chosen = view.node_named(stop) if stop.strip() else node
            number = int(section[:9]) if section.isascii() and section.isdecimal() else None
            values |= {"listing": view.listing(number, sheet, chosen), "chosen": chosen}
            values |= {"section": number, "sought": stop.strip()}
    is_abandoned = is_run_by_a_program(row) and row.idle_seconds > ABANDONED_SECONDS
    return page(
        request,
        "job",
        job=status,
        state=state_of(row, troubles_of(request), status.notice),
        submitted=row.submitted_at,
        asked=list(_asked(row)),
        waits_for=_waits_for(backend, row, status),
        can_resume=is_abandoned or (not status.active and jobs.resumable(row.status, row.ended)),
        can_get_time=not status.active and row.ended not in FINAL_ENDS and not row.experiment,
        facts=list(_facts(status.stats)),
        has_method_picture=method_series(status) is not None,
        **values,
    )


@router.get("/jobs/{job_id}/{name}.map.json")
def map_of(backend: AppBackend, memory: PagesMemory, job: RequestedJob, name: str) -> Response:
    row = backend.row_of(job)
    if row.cost is None or name not in (maps := memory.view_of(job, row).maps):
        raise HTTPException(404, "the job has no such map")
    return Response(maps[name], media_type="application/json")


@router.get("/jobs/{job_id}/result.{kind}")
def download(job: RequestedJob, kind: str, excel: bool = False) -> Response:
    """Excel takes a CSV file for UTF-8 only if it begins with a byte order mark."""
    mark = codecs.BOM_UTF8 if excel and kind == "csv" else b""
    name = job.status().name or f"job-{job.id}"
    return answers.file(mark + answers.result_content(job, kind), f"{name}.{kind}")


@router.post("/jobs/{job_id}/cancel")
def cancel(request: Request, job: RequestedJob) -> Response:
    job.cancel()
    return redirect(request, "jobs", job.id)


@router.post("/jobs/{job_id}/resume")
def resume(
    request: Request, job: RequestedJob, fields: RequestFields, backend: AppBackend
) -> Response:
    with titles.in_messages():
        backend.resume(job, fields)
    return redirect(request, "jobs", job.id)


@router.get("/jobs/{job_id}/delete")
def ask_before_deleting(request: Request, job: RequestedJob) -> Response:
    subject = f"job {job.id}, {job.status().name}"
    return page(request, "delete", subject=subject, back=f"jobs/{job.id}")


@router.post("/jobs/{job_id}/delete")
def delete(request: Request, job: RequestedJob) -> Response:
    job.delete()
    return redirect(request)


def _waits_for(backend: Backend, row: Row, status: Status) -> str | None:
    if not status.active:
        return None
    run_by = RunBy.of(row)
    if run_by is RunBy.SERVER:
        return _waits_for_on_this_server(backend, row, status)
    if status.notice is not None or row.status != JobStatus.QUEUED:
        return status.notice
    if run_by is RunBy.PROGRAM:
        return "it waits for the program that made it to run it"
    if row.slots is not None:
        return f"it waits for slots of its own on the workers, of which it needs {row.slots}"
    return "it waits for a free slot on a worker"


def _waits_for_on_this_server(backend: Backend, row: Row, status: Status) -> str | None:
    if (row.slots or 1) > settings.cores():
        return f"it needs {row.slots} slots, and this server has {settings.cores()}"
    if row.store is not None and backend.client.database.store is None:
        return "it uses a blob store, and this server has none"
    if (current := backend.runner.current) is not None:
        if current.id == row.id:
            return backend.runner.notice
        if current.experiment is None:
            return f"it waits for job {current.id}, since this server runs one job at a time"
        if row.status == JobStatus.QUEUED:
            return f"it waits for other jobs of the experiment {current.experiment}"
    if status.notice is not None or row.status != JobStatus.QUEUED:
        return status.notice
    return "it waits for this server to run it"


def _asked(row: Row) -> Iterator[str]:
    options = {"method": row.method} | methods.given_options(row.method, row.settings, row.options)
    for name, value in options.items():
        if name == "time_limit":
            yield f"time limit {wording.duration(row.time_limit)}"
        elif value and (name, value) != ("method", methods.DEFAULT_METHOD):
            yield titles.title(name).lower() + ("" if value is True else f" {value}")


def _facts(stats: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each scalar in the nested statistics."""
    for key, value in stats.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            yield from _facts(value, f"{name}: ")
        elif value is not None and not isinstance(value, list):
            yield name, wording.number(value) if isinstance(value, float) else value
