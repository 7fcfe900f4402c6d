"""Requests to the API, whose errors become the ones that a database would raise."""

import json
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import httpx

from tourq import parcel
from tourq.errors import UnknownExperimentError
from tourq_solvers.base.errors import InputError, TourqError, UnsupportedError
from tourq_solvers.problem import Problem
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_storage.secrets import redacted

_TIMEOUT = httpx.Timeout(600.0, connect=10.0)
"""The server may take minutes to store a large experiment, or to write a long tour."""
_MAX_BYTES_IN_MEMORY = 16 << 20
_ERRORS = {
    kind.__name__: kind
    for kind in (InputError, UnsupportedError, UnknownJobError, UnknownExperimentError, TourqError)
}


class Server:
    def __init__(self, url: str, token: str | None) -> None:
        if token is None:
            token = os.environ.get("TOURQ_TOKEN", "")
        headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
        try:
            self._http = httpx.Client(base_url=url, headers=headers, timeout=_TIMEOUT)
        except httpx.InvalidURL:
            raise InputError("the server's address cannot be parsed") from None
        self.url = redacted(url)

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, path: str, **request: Any) -> Any:
        """Return the JSON of the answer, or None if it has no content."""
        reply = self.request(method, path, **request)
        try:
            return reply.json() if reply.content else None
        except ValueError:
            raise ServiceError(f"{self.url} does not answer as tourq's API does") from None

    def upload(self, path: str, problems: Sequence[Problem], fields: dict[str, Any]) -> Any:
        """Post the problems in a form. Its other fields are sent as JSON."""
        with ExitStack() as stack:
            files = []
            for problem in problems:
                file = stack.enter_context(tempfile.SpooledTemporaryFile(_MAX_BYTES_IN_MEMORY))
                for part in parcel.packed(problem):
                    file.write(part)
                file.seek(0)
                files.append(("file", ("problem", file, parcel.MEDIA_TYPE)))
            data = {name: json.dumps(value, default=_plain) for name, value in fields.items()}
            return self.call("POST", path, files=files, data=data)

    def request(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            reply = self._http.request(method, path, **request)
        except httpx.LocalProtocolError:  # Its message would show the token.
            raise InputError("TOURQ_TOKEN holds characters that cannot be sent") from None
        except httpx.HTTPError as error:
            raise ServiceError(f"cannot reach the server {self.url}: {error}") from None
        if reply.is_success:
            return reply
        try:
            error_object = reply.json()
            message, kind = error_object["error"], _ERRORS.get(error_object["type"])
        except (ValueError, LookupError, TypeError):
            message, kind = f"it answers {reply.status_code} {reply.reason_phrase}", None
        if kind is None:
            raise ServiceError(f"cannot use the server {self.url}: {message}")
        raise kind(message)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # It is from NumPy.
        return value.tolist()
    if isinstance(value, range | set):
        return list(value)
    raise InputError(f"{value!r} cannot be sent to a server")
