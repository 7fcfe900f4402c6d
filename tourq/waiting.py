"""Watching a job or an experiment, and telling a caller of its progress."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, TypeVar

from tourq_storage.errors import ServiceError

State = TypeVar("State", bound=Any)
"""A dataclass with `active` and `notice`."""

_OUTAGE_SECONDS = 60.0


def until_ended(
    read: Callable[[], State],
    subject: str,
    timeout: float | None,
    progress: Callable[[State], object] | None,
    longest_pause: float,
) -> State:
    """Poll until the state is not active, through a restart of a service if need be."""
    began = last_contact = time.monotonic()
    state = read()
    while state.active:
        if progress is not None:
            progress(state)
        waited = time.monotonic() - began
        if timeout is not None and waited > timeout:
            word = getattr(state, "status", "active")
            raise TimeoutError(f"{subject} is {word} after {timeout} s")
        time.sleep(min(0.01 + waited / 20, longest_pause))
        try:
            state = read()
            last_contact = time.monotonic()
        except ServiceError as error:
            if time.monotonic() - last_contact > _OUTAGE_SECONDS:
                raise
            state = dataclasses.replace(state, notice=str(error))
    return state


def reporter(
    read: Callable[[], State], progress: Callable[[State], object] | None, pause: float
) -> Callable[[str | None], None]:
    """Return a function for the embedded engine, which may call it far more often than `pause`."""
    due = 0.0

    def report(notice: str | None) -> None:
        nonlocal due
        if progress is not None and (notice or time.monotonic() >= due):
            due = time.monotonic() + pause
            progress(dataclasses.replace(read(), notice=notice))

    return report
