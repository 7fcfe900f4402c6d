"""The list of jobs."""

import dataclasses

from fastapi import Request, Response

from tourq.job import obstacle
from tourq.names import checked_tags
from tourq.result import Status
from tourq.web.backend import AppBackend
from tourq.web.pages.rendering import page, router, state_of, troubles_of
from tourq_storage import jobs, reports
from tourq_storage.jobs import Filter
from tourq_storage.statuses import JobStatus

_JOBS_PER_PAGE = 50


@router.get("/")
def job_list(
    request: Request,
    backend: AppBackend,
    before: int | None = None,
    after: int | None = None,
    status: JobStatus | None = None,
    name: str = "",
    tag: str = "",
    experiment: str = "",
) -> Response:
    name, tag, experiment = map(_searchable, (name, tag, experiment))
    tags = checked_tags(tag.strip(", ") or None)
    wanted = Filter(None, status, f"*{name}*" if name else None, tags, experiment or None)
    with backend.client.database.read() as tx:
        if after is None:
            rows = jobs.newest(tx, _JOBS_PER_PAGE, dataclasses.replace(wanted, before=before))
        else:
            rows = jobs.oldest(tx, _JOBS_PER_PAGE, dataclasses.replace(wanted, after=after))[::-1]
        has_newer = bool(rows and jobs.oldest(tx, 1, dataclasses.replace(wanted, after=rows[0].id)))
        has_older = bool(
            rows and jobs.newest(tx, 1, dataclasses.replace(wanted, before=rows[-1].id))
        )
        notices = {row.id: obstacle(tx, row) for row in rows if row.status == JobStatus.RUNNING}
        counts = reports.job_counts(tx)
    troubles = troubles_of(request)
    return page(
        request,
        "jobs",
        jobs=[
            (Status.of(row), state_of(row, troubles, notices.get(row.id)), row.submitted_at)
            for row in rows
        ],
        newer=rows[0].id if has_newer else None,
        older=rows[-1].id if has_older else None,
        counts=counts,
        states=list(JobStatus),
        chosen=status,
        search={"name": name, "tag": tag, "experiment": experiment},
    )


def _searchable(text: str) -> str:
    return "".join(filter(str.isprintable, text)).strip()
