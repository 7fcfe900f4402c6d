"""Puts the application together, and serves it."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from xstatic.pkg import leaflet

from tourq.client import Client
from tourq.errors import UnknownExperimentError
from tourq.web import answers, api, api_experiments, api_server, pages, schemas
from tourq.web.backend import Backend
from tourq.web.guard import Guard, Policy, Tiles, is_loopback
from tourq_solvers.base.errors import InputError, TourqError
from tourq_storage import readonly
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError, UnknownJobError

log = logging.getLogger("tourq.web")


def create(client: Client, policy: Policy, sql_database: Database | None = None) -> FastAPI:
    backend = Backend(client, sql_database)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        backend.runner.wake()
        yield
        await asyncio.to_thread(backend.runner.close)

    # The interactive documentation is off because it loads its scripts from elsewhere.
    app = FastAPI(
        title="tourq", version=version("tourq"), docs_url=None, redoc_url=None, lifespan=lifespan
    )
    app.state.backend = backend
    app.state.pages = pages.Memory(policy.tiles)
    for module in (api, api_experiments, api_server, pages):
        app.include_router(module.router)
    schemas.complete(app, needs_token=bool(policy.token))
    app.mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    for kind in (TourqError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _explained)
    app.add_middleware(Guard, policy=policy)
    return app


def serve(
    client: Client,
    host: str,
    port: int,
    token: str | None,
    hosts: Iterable[str],
    upload_mb: float,
    sql_database: Database | None = None,
    tiles: Tiles | None = None,
) -> None:
    if not token and not is_loopback(host):
        raise InputError(
            f"set TOURQ_TOKEN to listen on {host}; without it, only loopback is allowed"
        )
    client.jobs(1)
    if sql_database is not None and readonly.can_reach_the_host(sql_database):
        raise InputError(
            f"queries as the user of {sql_database} could read files or run programs on its host: "
            "set TOURQ_SQL_URL to the URL of a role that may only read the views"
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise ServiceError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    names = frozenset(name.lower() for name in (host, *hosts))
    policy = Policy(token, names, int(upload_mb * 1e6), tiles)
    shown = f"[{host}]" if ":" in host else host
    log.info("serving on http://%s:%d", shown, listener.getsockname()[1])
    app = create(client, policy, sql_database)
    logging.getLogger("uvicorn.access").addFilter(_is_no_poll)
    uvicorn.Server(uvicorn.Config(app, log_config=None)).run([listener])


def _is_no_poll(record: logging.LogRecord) -> bool:
    """Each open page asks for the status all day, which would drown the log."""
    return '"GET /status ' not in record.getMessage()


async def _explained(request: Request, error: Exception) -> Response:
    """It is async, so that it needs no thread when all of them wait for a frozen database."""
    message = str(error)
    kind = type(error).__name__ if isinstance(error, TourqError) else InputError.__name__
    headers = None
    if isinstance(error, HTTPException):
        code, message, headers = error.status_code, error.detail, error.headers
        if code != HTTPStatus.BAD_REQUEST:
            kind = ServiceError.__name__
    elif isinstance(error, RequestValidationError):
        code = 400
        message = "; ".join(f"{item['loc'][-1]}: {item['msg']}" for item in error.errors())
    elif isinstance(error, UnknownJobError | UnknownExperimentError):
        code = 404
    elif isinstance(error, InputError | ClientDisconnect):  # The form gives up stale previews.
        code = 400
    else:
        log.warning("%s", error)
        code = 503
        if request.url.path == "/healthz":  # It is public, so it must not name the database.
            message = "unavailable"
    if answers.is_for_programs(request.url.path):
        return answers.error(code, message, kind, headers)
    return pages.error_page(request, code, message)
