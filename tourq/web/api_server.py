"""The JSON API for the server as a whole: its services, its storage, and SQL."""

import math
from decimal import Decimal
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from tourq.web.answers import Json
from tourq.web.backend import AppBackend
from tourq_storage import readonly
from tourq_storage.statuses import Role

_MAX_QUERY_SECONDS = 60
_MAX_QUERY_ROWS = 2_000_000
_Value = bool | int | float | str | None

router = APIRouter(prefix="/api")


class About(BaseModel):
    version: str
    has_cluster: bool
    allows_sql: bool


class Service(BaseModel):
    name: str
    role: Role
    slots: int
    protocol: int
    busy: int
    uptime: float
    healthy: bool
    trouble: str | None
    store: str | None


class Pruning(BaseModel, extra="forbid"):
    older_than_days: float | None = Field(default=None, ge=0, le=1e6)


class Pruned(BaseModel):
    deleted: int


class Query(BaseModel, extra="forbid"):
    query: str
    parameters: list[_Value] | dict[str, _Value] | None = None


class Table(BaseModel):
    columns: list[str]
    rows: list[list[Any]]


@router.get("")
def about(backend: AppBackend) -> About:
    """Return the server's version, and whether it has a cluster and allows SQL."""
    has_cluster, allows_sql = bool(backend.client.broker_url), backend.sql_database is not None
    return About(version=version("tourq"), has_cluster=has_cluster, allows_sql=allows_sql)


@router.get("/services")
def services(backend: AppBackend) -> list[Service]:
    """List the schedulers and workers that are alive."""
    return [Service(**service) for service in backend.client.services()]


@router.post("/prune")
def prune(backend: AppBackend, body: Pruning | None = None) -> Pruned:
    """Free the data that no result needs, and delete old jobs if an age is given."""
    return Pruned(deleted=backend.client.prune(None if body is None else body.older_than_days))


@router.post("/sql", response_model=Table)
def sql(body: Query, backend: AppBackend) -> Response:
    """Run a read-only SQL query, if the server was started with --allow-sql."""
    if backend.sql_database is None:
        raise HTTPException(403, "it allows no SQL: its operator can start it with --allow-sql")
    limits = (_MAX_QUERY_SECONDS, _MAX_QUERY_ROWS)
    columns, rows = readonly.query(
        backend.sql_database, body.query, *limits, parameters=body.parameters
    )
    return Json({"columns": columns, "rows": [list(map(_as_json, row)) for row in rows]})


def _as_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if value is None or isinstance(value, int | float | str | dict) else str(value)
