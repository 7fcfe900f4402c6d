"""What all pages share: their router, their templates, and the services' troubles.

Every address in a page is relative, so the pages work under any prefix that a proxy gives them.
"""

import datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.templating import Jinja2Templates
from markupsafe import Markup

from tourq import wording
from tourq.result import Status
from tourq.web.backend import AppBackend
from tourq.web.health import Troubles
from tourq_storage.database import Row
from tourq_storage.errors import ServiceError
from tourq_storage.statuses import JobStatus

_WITHOUT_DATABASE = ("/status", "/new", "/reference")
NO_BOUND = "no bound yet"


async def _look_at_the_services(request: Request, backend: AppBackend) -> None:
    """A page that needs the database fails here, and so never hangs on a frozen one."""
    troubles = request.state.troubles = await backend.health.troubles()
    if troubles.database is not None and request.url.path not in _WITHOUT_DATABASE:
        raise ServiceError(troubles.database)


router = APIRouter(include_in_schema=False, dependencies=[Depends(_look_at_the_services)])


@router.get("/status")
async def troubles_banner(request: Request) -> Response:
    return page(request, "troubles")


def page(request: Request, template: str, code: int = 200, **values: Any) -> Response:
    def changed(**changes: Any) -> str:
        """Return this page's address with other parameters. None takes one away."""
        merged = dict(request.query_params) | changes
        return "?" + urlencode({k: v for k, v in merged.items() if v not in (None, "")})

    values |= {"root": _root(request), "troubles": troubles_of(request), "changed": changed}
    headers = {"Cache-Control": "no-store"}
    return _templates.TemplateResponse(request, f"{template}.html", values, code, headers)


def error_page(request: Request, code: int, message: str) -> Response:
    may_pass = code == HTTPStatus.SERVICE_UNAVAILABLE and request.method == "GET"
    return page(request, "error", code, message=message, may_pass=may_pass)


def redirect(request: Request, *segments: object) -> Response:
    """A browser's POST has an Origin. A program's has none, and gets an absolute path."""
    path = "/".join(quote(str(segment), safe="") for segment in segments)
    return RedirectResponse((_root(request) if "origin" in request.headers else "/") + path, 303)


def troubles_of(request: Request) -> Troubles:
    return getattr(request.state, "troubles", Troubles(None))


def state_of(row: Row, troubles: Troubles, notice: str | None = None) -> str:
    """Return the job's status, but never "running" while nothing can be running it."""
    is_held_up = notice is not None or (troubles.cluster and not row.embedded)
    return "stalled" if row.status == JobStatus.RUNNING and is_held_up else str(row.status)


def _root(request: Request) -> str:
    return "../" * (request.scope["path"].count("/") - 1) or "./"


def _cost(job: Status, value: float | None) -> str:
    if job.travel_before is not None and value is not None:
        return f"{wording.length(value)} {job.unit}"
    return job.shown_cost(value)


def _gap(job: Status) -> str:
    if job.optimal:
        return "optimal"
    if job.cost is not None and (job.gap is None or job.gap >= 1):
        return NO_BOUND
    return wording.percent(job.gap)


def _date(seconds: float) -> Markup:
    """The browser's script turns it into local time."""
    moment = datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return Markup('<time datetime="{:%Y-%m-%dT%H:%M:%SZ}">{:%Y-%m-%d %H:%M} UTC</time>').format(
        moment, moment
    )


def _sentence(text: str) -> Markup:
    """Begin with a capital, and set what stands between backticks as code."""
    pieces = (text[:1].upper() + text[1:]).split("`")
    if len(pieces) % 2 == 0:
        pieces = ["`".join(pieces)]
    marked = (Markup("<code>%s</code>") % each if i % 2 else each for i, each in enumerate(pieces))
    return Markup().join(marked)


_templates = Jinja2Templates(Path(__file__).parents[1] / "templates")
_templates.env.trim_blocks = _templates.env.lstrip_blocks = True
_templates.env.globals["NO_BOUND"] = NO_BOUND
_templates.env.filters.update(
    number=wording.number,
    count="{:,}".format,
    duration=wording.duration,
    cost=_cost,
    gap=_gap,
    date=_date,
    sentence=_sentence,
)
