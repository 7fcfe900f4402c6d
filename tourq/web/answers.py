"""The responses that the API and the pages share: JSON, errors and downloads."""

import json
import re
from typing import Any, Literal, TypeAlias
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from tourq.export import writing
from tourq.job import Job
from tourq.pictures.canvas import Picture

PictureKind: TypeAlias = Literal["png", "svg"]

PICTURE_TYPES = {"png": "image/png", "svg": "image/svg+xml"}
FILE_TYPE = "application/octet-stream"


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        """Write only ASCII, since a message may repeat a user's text that UTF-8 cannot hold."""
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


def is_for_programs(path: str) -> bool:
    return path == "/api" or path.startswith(("/api/", "/healthz", "/metrics", "/openapi.json"))


def error(code: int, message: str, kind: str, headers: Any = None) -> Response:
    """`kind` names the class that a Python client raises."""
    return Json({"error": message, "type": kind}, code, headers)


def file(content: bytes, name: str) -> Response:
    """A name outside ASCII is also given as RFC 6266 says."""
    name = re.sub(r'[\x00-\x1f\x7f"*/:<>?\\|]', "_", name)
    in_ascii = re.sub("[^ -~]", "_", name)
    disposition = f'attachment; filename="{in_ascii}"'
    if not name.isascii():
        disposition += f"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, 200, {"Content-Disposition": disposition}, FILE_TYPE)


def result_content(job: Job, kind: str) -> bytes:
    result = job.result()
    if f".{kind}" not in writing.SUFFIXES or result.tour is None:
        raise HTTPException(404, "the job has no such download")
    return writing.content(f".{kind}", result, job.problem)


def picture(figure: Any, kind: PictureKind) -> Response:
    assert isinstance(figure, Picture)
    return Response(figure.rendered(kind), media_type=PICTURE_TYPES[kind])
