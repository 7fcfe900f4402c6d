"""A shared folder or an S3 bucket, in which files are written once and read in ranges."""

import functools
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tourq_solvers.base.errors import InputError
from tourq_storage.errors import ServiceError
from tourq_storage.secrets import redacted

_ID_FILE = "tourq-store"
_TIMEOUTS = {"connect_timeout": "4s", "read_timeout": "60s", "timeout": "30m"}
_RETRIES = {"max_retries": 2, "retry_timeout": timedelta(seconds=10)}
"""These are few, since a task repeats its own reads and writes in an outage."""

_first_process: int | None = None


class BlobStore:
    """Nothing is opened until the first use. A missing file raises FileNotFoundError.

    A process that has used a store must not fork children that use one: obstore would wait for
    threads that the children lack.
    """

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            raise InputError("the blob store's URL cannot be parsed") from None
        self._folder: Path | None = None
        if "://" not in url:
            self._folder = Path(url).absolute()
        elif parts.scheme == "file" and not parts.netloc:
            self._folder = Path(unquote(parts.path))
        elif parts.scheme != "s3" or not parts.netloc:
            raise InputError(
                "the blob store must be a folder, file:///FOLDER or s3://BUCKET/PREFIX"
            )
        elif "@" in parts.netloc or ":" in parts.netloc or parts.query:
            # A secret key may hold a slash, and then its "@" is a part of the path.
            raise InputError(
                "the blob store's URL takes no keys or options: set AWS_ACCESS_KEY_ID, "
                "AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL"
            )
        self.url = url if self._folder is None else str(self._folder)

    def __str__(self) -> str:
        return self.url

    @property
    def is_remote(self) -> bool:
        return self._folder is None

    @functools.cached_property
    def id(self) -> str:
        """A random name that the store keeps in a file.

        URLs cannot tell stores apart: two hosts may mount one folder at different paths, or have
        different folders at the same path.
        """
        from obstore.exceptions import AlreadyExistsError

        with suppress(FileNotFoundError):
            return self._stored_id()
        try:
            with self._opened() as files, suppress(AlreadyExistsError):  # Another was quicker.
                files.put(_ID_FILE, uuid.uuid4().hex.encode(), mode="create")
            return self._stored_id()
        except FileNotFoundError:
            raise ServiceError(f"cannot use the blob store {self}: it does not exist") from None

    def check(self, expected_id: str) -> None:
        """Raise a ServiceError unless the store answers, and is still the one with this id."""
        with suppress(FileNotFoundError):
            if self._stored_id() == expected_id:
                return
        raise ServiceError(f"the blob store {self} has been emptied, replaced or unmounted")

    def try_writing(self) -> None:
        """Raise a ServiceError unless a file can be written, read back and deleted."""
        path = f"trial-{uuid.uuid4().hex}"
        self.put(path, path.encode())
        contents = self.get(path)
        self.delete(path)
        if contents != path.encode():
            raise ServiceError(f"the blob store {self} does not return what was written to it")

    def put(self, path: str, data: bytes) -> None:
        try:
            with self._opened() as files:
                # If a worker were killed in a multipart upload, no listing would show what it left.
                files.put(path, data, use_multipart=False)
        except FileNotFoundError:
            raise ServiceError(f"cannot use the blob store {self}: it does not exist") from None

    def get(self, path: str) -> bytes:
        with self._opened() as files:
            return bytes(files.get(path).bytes())

    def get_ranges(self, path: str, starts: Sequence[int], sizes: Sequence[int]) -> list[bytearray]:
        """Return these ranges of a file. If the file has been cut short, so are they."""
        from obstore.exceptions import BaseError

        with self._opened() as files:
            try:
                ranges = files.get_ranges(path, starts=starts, lengths=sizes, coalesce=0)
            except BaseError:
                ends = (start + size for start, size in zip(starts, sizes, strict=True))
                if files.head(path)["size"] >= max(ends):
                    raise
                ranges = [b"" for _ in starts]
            return list(map(bytearray, ranges))

    def folders(self, folder: str) -> list[str]:
        """List the paths of the folders directly in this one. Like it, they end in a slash."""
        with self._opened() as files:
            return [f"{path}/" for path in files.list_with_delimiter(folder)["common_prefixes"]]

    def delete(self, path: str) -> None:
        """Delete a file if it exists, or with a final slash a folder and all that is in it."""
        with self._opened() as files, suppress(FileNotFoundError):
            if not path.endswith("/"):
                files.delete(path)
            elif self._folder is not None:  # A listing would hide files that are half written.
                shutil.rmtree(self._folder / path)
            else:
                for listed in files.list(path, chunk_size=1000):
                    files.delete([each["path"] for each in listed])

    def _stored_id(self) -> str:
        return self.get(_ID_FILE).decode("ascii", "replace")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Yield obstore's handle, and turn its errors into a ServiceError that names the store."""
        from obstore.exceptions import BaseError

        _refuse_a_forked_child()
        try:
            yield self._files
        except FileNotFoundError:
            raise
        except (BaseError, OSError) as error:
            cause = redacted(str(error).partition("\n")[0])
            raise ServiceError(f"cannot use the blob store {self}: {cause}") from None

    @functools.cached_property
    def _files(self) -> Any:
        from obstore import store

        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
            return store.LocalStore(self._folder)
        endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")
        options: Any = {
            "client_options": {**_TIMEOUTS, "allow_http": endpoint.startswith("http://")},
            "retry_config": _RETRIES,
        }
        return store.S3Store.from_url(self.url, **options)


def _refuse_a_forked_child() -> None:
    global _first_process
    _first_process = _first_process or os.getpid()
    if _first_process != os.getpid():
        raise InputError(
            "the blob store cannot be used in a fork of a process that has used it: start child "
            'processes with the method "spawn"'
        )
