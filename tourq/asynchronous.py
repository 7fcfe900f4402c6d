"""Solving from a coroutine."""

import asyncio
import datetime
import os
import threading
from contextlib import suppress
from typing import Any, Unpack

from tourq.client import DEFAULT_SEED, solve
from tourq.job import Progress
from tourq.keywords import JobKeywords
from tourq.result import Result, Status
from tourq_scheduler.methods import DEFAULT_METHOD


async def solve_async(
    problem: Any,
    *,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    progress: Progress | None = None,
    database_url: str | os.PathLike[str] | None = None,
    deadline: float | datetime.datetime | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Solve a problem on another thread, so that the event loop goes on meanwhile.

    It takes the arguments of `solve`, and calls `progress` on that thread. Cancelling it cancels
    the job, and returns once the work has stopped.
    """
    is_cancelled = threading.Event()

    def report(status: Status) -> None:
        if is_cancelled.is_set():
            raise _CancelledError
        if progress is not None:
            progress(status)

    named: dict[str, Any] = {"method": method, "time_limit": time_limit, "seed": seed}
    named |= {"workers": workers, "database_url": database_url, "deadline": deadline}
    work = asyncio.ensure_future(
        asyncio.to_thread(solve, problem, progress=report, **named, **options)
    )
    try:
        return await asyncio.shield(work)
    except asyncio.CancelledError:
        is_cancelled.set()
        with suppress(Exception):
            await asyncio.shield(work)
        raise


class _CancelledError(Exception):
    pass
