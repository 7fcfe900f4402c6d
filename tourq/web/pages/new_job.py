"""The forms that make a job: from a file, or from an earlier job.

The server keeps no upload. `static/form.js` sends the form without leaving the page, so the chosen
files stay in their fields.
"""

import hashlib
import io
import re
import secrets
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, cast

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from tourq.job import Job
from tourq.options import DRAWING, INPUT, Option, headings, reading_options
from tourq.web.backend import AppBackend, RequestedJob
from tourq.web.form import OPTIONS, Fields, NamedUpload, RequestFields
from tourq.web.pages import titles
from tourq.web.pages.memory import PagesMemory
from tourq.web.pages.preview import Preview
from tourq.web.pages.rendering import page, redirect, router
from tourq_solvers.base.errors import InputError
from tourq_solvers.problem import Problem
from tourq_storage.errors import ServiceError

_COMMON = (
    *("start", "end", "open", "vehicles", "capacity", "shift", "speed", "window_columns"),
    *("if_infeasible", "objective", "time_limit", "name", "tag"),
)
_COMMON_FOR_A_DRAWING = (
    *("home", "layers", "inside_first", "keep_direction", "open", "time_limit", "name", "tag"),
)
_COMMON_FOR_A_RERUN = ("time_limit", "seed", "method", "vehicles", "capacity", "name", "tag")
_OPTIONS_OF_A_RERUN = [option for option in OPTIONS if option.group not in (INPUT, DRAWING)]
_OPTIONS_THAT_PICK_THE_TABLE = ("sheet", "format", "delimiter", "encoding")
_MAX_STOPS_IN_A_MENU = 2_000
_MENU_OF_ROLES = re.compile(r"role_([0-9]{1,4})")
"""The name of the field that chooses a column's role. The number is the column's position."""


@router.get("/new")
def upload_form(request: Request) -> Response:
    return _form(request, "new", OPTIONS, _COMMON, _Sent(Fields(is_json=False)))


@router.post("/new")
def read_or_solve(
    request: Request, fields: RequestFields, backend: AppBackend, memory: PagesMemory
) -> Response:
    """Solve if that is asked for, and the form has shown how it reads this very file."""
    sent = _Sent(fields)
    preview = None
    try:
        if len(fields.files) != 1:
            raise InputError("file: choose the file that holds the problem")
        file = NamedUpload(fields.files[0])
        client = backend.client
        with titles.in_messages():
            given = backend.keywords(fields)
            preview = Preview(file, given, sent.roles, lambda other: client.job(other).result())
        error = preview.error
        if (draft := preview.draft) is not None and sent.wants_to_solve:
            job = memory.once(sent.key, lambda: backend.store(draft, fields.warnings), client.job)
            return _on_to(request, job)
    except (InputError, ServiceError) as refusal:
        error = str(refusal)
    problem = None if preview is None else preview.problem
    common = _COMMON if problem is None or problem.drawing is None else _COMMON_FOR_A_DRAWING
    columns = [] if preview is None else preview.columns()
    more: dict[str, Any] = {"preview": preview, "columns": columns, "stops": _stop_names(problem)}
    if preview is not None:
        more["assumed"] = {each.name: each.value for each in preview.assumptions}
    return _form(request, "new", OPTIONS, common, sent, error, **more)


@router.post("/jobs")
def upload(request: Request, fields: RequestFields, backend: AppBackend) -> Response:
    """Take a form as the API does, with no preview and no assumptions."""
    return redirect(request, "jobs", backend.submit(fields).id)


@router.get("/jobs/{job_id}/rerun")
def rerun_form(request: Request, job: RequestedJob) -> Response:
    sent = _Sent(Fields(is_json=False, values=_as_typed(job)))
    return _form(request, "rerun", _OPTIONS_OF_A_RERUN, _COMMON_FOR_A_RERUN, sent, job=job.status())


@router.post("/jobs/{job_id}/rerun")
def rerun(
    request: Request,
    job: RequestedJob,
    fields: RequestFields,
    backend: AppBackend,
    memory: PagesMemory,
) -> Response:
    sent = _Sent(fields)
    before = _as_typed(job)
    # Only changes are passed on, so that another method can drop the options that it lacks.
    emptied = {"tags" if name == "tag" else name: None for name in before.keys() - fields.values}
    fields.values = {name: v for name, v in fields.values.items() if before.get(name) != v}
    try:
        with titles.in_messages():
            changes = emptied | backend.keywords(fields)
            new = memory.once(
                sent.key, lambda: backend.rerun(job, changes, fields.warnings), backend.client.job
            )
        return _on_to(request, new)
    except (InputError, ServiceError) as error:
        options = _OPTIONS_OF_A_RERUN, _COMMON_FOR_A_RERUN
        return _form(request, "rerun", *options, sent, str(error), job=job.status())


class _Sent:
    """What a form held. It takes the form's own fields out, and leaves the options."""

    def __init__(self, fields: Fields) -> None:
        values = fields.values
        self.form_id = str(values.pop("form_id", None) or secrets.token_hex(8))
        action, shown_file = values.pop("next_step", None), values.pop("shown_file", None)
        menus = [menu for name in values if (menu := _MENU_OF_ROLES.fullmatch(name))]
        self.roles = {int(menu[1]): str(values.pop(menu[0])) for menu in menus}
        self.texts = {name: value for name, value in values.items() if isinstance(value, str)}
        uploads = {name: value for name, value in values.items() if isinstance(value, UploadFile)}
        if fields.files:
            uploads["file"] = fields.files[0]
        self.file_names = {name: NamedUpload(file).name for name, file in uploads.items()}
        digests = {name: _digest(file) for name, file in uploads.items()}
        table = [digests.get("file"), *map(self.texts.get, _OPTIONS_THAT_PICK_THE_TABLE)]
        self.table_digest = hashlib.sha256(ascii(table).encode()).hexdigest()
        self.wants_to_solve = action == "solve" and shown_file == self.table_digest
        self.key: Hashable = repr((self.form_id, self.texts, self.roles, digests))
        """Two clicks on one button give the same key."""


def _digest(upload: UploadFile) -> str:
    digest = hashlib.file_digest(cast(io.BufferedIOBase, upload.file), "sha256")
    upload.file.seek(0)
    return digest.hexdigest()


def _as_typed(job: Job) -> dict[str, Any]:
    """Return the job's options as its form holds them."""
    options = job.arguments() | {"name": job.status().name}
    options["tag"] = ", ".join(options.pop("tags"))
    del options["initial_tour"]
    typed = {}
    for name, value in options.items():
        if isinstance(value, float):
            typed[name] = repr(value).removesuffix(".0")
        elif value:
            typed[name] = "true" if value is True else str(value)
    return typed


def _stop_names(problem: Problem | None) -> list[str]:
    """Return the menu for the start and the end. Without one, they are typed."""
    if problem is None or problem.drawing is not None or problem.size > _MAX_STOPS_IN_A_MENU:
        return []
    return [] if problem.reading.is_of_orders else list(map(str, problem.labels))


def _on_to(request: Request, job: Job) -> Response:
    """The script is told the address, since it would only fetch the page if it were redirected."""
    response = redirect(request, "jobs", job.id)
    if request.headers.get("x-requested-with") == "fetch":
        response.status_code = 201
    return response


def _form(
    request: Request,
    template: str,
    options: Sequence[Option],
    common: Sequence[str],
    sent: _Sent,
    error: str | None = None,
    **values: Any,
) -> Response:
    by_name: Mapping[str, Option] = {option.name: option for option in options}
    others = [option for option in options if option.name not in common]
    groups = {group: [each for each in others if each.group == group] for group in headings()}
    return page(
        request,
        template,
        200 if error is None else 400,
        common=[by_name[name] for name in common],
        groups={group: own for group, own in groups.items() if own},
        sent=sent,
        fault=None if error is None else titles.fault(error, sent.file_names),
        title_of=titles.title,
        rules=[option.name for option in reading_options()],
        **values,
    )
