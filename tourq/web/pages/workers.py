"""The page of the schedulers and the workers."""

from fastapi import Request, Response

from tourq.web.backend import AppBackend
from tourq.web.health import LOST_SECONDS
from tourq.web.pages.rendering import page, router
from tourq_storage import reports, services


@router.get("/workers")
def workers(request: Request, backend: AppBackend) -> Response:
    with backend.client.database.read() as tx:
        known, recent = services.known(tx), reports.recent_work(tx)
    return page(
        request,
        "workers",
        known=known,
        lost_seconds=LOST_SECONDS,
        recent=recent,
        on_cluster=bool(backend.client.broker_url),
        span=reports.RECENT_TASKS,
    )
