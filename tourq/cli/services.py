"""The commands that run and inspect the services. Celery is imported only when it is needed."""

import logging
import os
import socket
from contextlib import suppress
from typing import Annotated, Any

import typer

from tourq.cli.display import print_json, print_table, say
from tourq.cli.flags import Json, Services
from tourq.wording import duration, printable
from tourq_solvers.base.errors import TourqError
from tourq_storage.database import Database
from tourq_storage.errors import ServiceError
from tourq_storage.secrets import redacted
from tourq_storage.statuses import Role


class _Redacting(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Redacting("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("tourq").setLevel(logging.INFO)


def worker(
    services: Services,
    concurrency: Annotated[
        int | None,
        typer.Option(min=1, help="Run this many tasks at a time. Default: one for each core."),
    ] = None,
) -> None:
    from tourq_workers.cluster import service

    _log_to_stderr()
    raise typer.Exit(service.serve(*services.cluster(), concurrency))


def scheduler(services: Services) -> None:
    from tourq_scheduler.engine import service

    _log_to_stderr()
    service.serve(*services.cluster())


def web(
    services: Services,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Listen on this port.")] = 8000,
    host: Annotated[
        str, typer.Option(help="Listen on this address. Any but loopback needs TOURQ_TOKEN.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(help="Also answer requests for this host name.")
    ] = None,
    max_upload: Annotated[
        float, typer.Option(min=0, max=1e4, metavar="MB", help="Refuse any larger request.")
    ] = 512,
    allow_sql: Annotated[
        bool,
        typer.Option(
            "--allow-sql", help="Let clients run read-only SQL, as the user of TOURQ_SQL_URL."
        ),
    ] = False,
    tiles: Annotated[
        str | None,
        typer.Option(
            envvar="TOURQ_TILES",
            help="Show this map behind routes, as https://HOST/{z}/{x}/{y}.png.",
        ),
    ] = None,
    tiles_credit: Annotated[
        str, typer.Option(envvar="TOURQ_TILES_CREDIT", help="Show this text as the map's credit.")
    ] = "",
) -> None:
    try:
        from tourq.web import app, guard
    except ModuleNotFoundError as error:
        raise TourqError(f"this needs the package {error.name}, from tourq's extra `web`") from None

    _log_to_stderr()
    with suppress(KeyboardInterrupt):  # the server passes on the signal that stopped it
        token = os.environ.get("TOURQ_TOKEN")
        client = services.database_client()
        sql_database = None
        if allow_sql:
            sql_url = os.environ.get("TOURQ_SQL_URL")
            sql_database = Database(sql_url) if sql_url else client.database
        own_tiles = guard.Tiles(tiles, tiles_credit) if tiles else None
        app.serve(client, host, port, token, allow_host or (), max_upload, sql_database, own_tiles)


def workers(
    services: Services,
    require: Annotated[
        Role | None,
        typer.Option(help="Exit with 1 unless this host has a healthy worker, or scheduler."),
    ] = None,
    as_json: Json = False,
) -> None:
    alive = services.client().services()
    if as_json:
        for service in alive:
            print_json(service)
    else:
        columns = ("name", "role", "slots", "busy", "protocol")
        rows = (
            [*(each[key] for key in columns), duration(each["uptime"]), each["trouble"] or "ok"]
            for each in alive
        )
        print_table((*columns, "uptime", "health"), rows)
    if require:
        _require_healthy(require, alive)
    if not any(service["role"] == Role.WORKER for service in alive):
        say("no worker is running")


def _require_healthy(role: Role, alive: list[dict[str, Any]]) -> None:
    host = socket.gethostname()
    here = [s for s in alive if s["role"] == role and s["name"].rpartition(":")[0] == host]
    if not here:
        raise ServiceError(f"no {role} is running on this host")
    if not any(service["healthy"] for service in here):
        raise ServiceError(f"the {role} on this host cannot work: {here[0]['trouble']}")


def doctor(services: Services, as_json: Json = False) -> None:
    from tourq.doctor import examine

    has_failed = False
    for finding in examine(services.client()):
        has_failed |= finding.status == "failed"
        if as_json:
            print_json(finding._asdict())
            continue
        detail = printable(redacted(finding.detail))
        print(f"{finding.status:8} {finding.check:10} {detail}", flush=True)
        if finding.advice:
            print(f"{'':19} → {finding.advice}", flush=True)
    if has_failed:
        raise typer.Exit(1)


def compile() -> None:
    from tourq_workers.kernels import compilation

    compilation.load_all(say)


def upgrade(services: Services) -> None:
    database = services.database_client().database
    database.upgrade()
    say(f"the database {database} is up to date")
