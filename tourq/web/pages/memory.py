"""The little that the pages keep between requests. A restart loses nothing that matters."""

import functools
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request

from tourq.job import Job
from tourq.web.guard import Tiles
from tourq.web.pages.route_view import RouteView
from tourq_storage.database import Row
from tourq_storage.errors import UnknownJobError

_MAX_VIEWS = 6
_MAX_SUBMISSIONS = 1000


class _ViewedJob:
    view: RouteView | None = None


class _Submission:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.job_id: int | None = None


class Memory:
    def __init__(self, tiles: Tiles | None) -> None:
        self.tiles = tiles
        # Each of these returns the same record for a key, until newer keys have pushed it out.
        self._viewed_job = functools.lru_cache(_MAX_VIEWS)(lambda _key: _ViewedJob())
        self._submission = functools.lru_cache(_MAX_SUBMISSIONS)(lambda _key: _Submission())
        self._finding_a_submission = threading.Lock()
        """Without it, two threads that ask for one new key at once could get a record each."""

    def view_of(self, job: Job, row: Row) -> RouteView:
        """Build the view only when the job has a new route, since a long one takes seconds."""
        viewed: _ViewedJob = self._viewed_job((row.id, row.submitted_at))
        view = viewed.view
        if view is None or view.version != RouteView.version_of(row):
            # The handle of the earlier view has loaded the problem already.
            view = viewed.view = RouteView(job if view is None else view.job, row)
        return view

    def once(self, key: Hashable, make: Callable[[], Job], find: Callable[[int], Job]) -> Job:
        """Make a job, unless this very submission has made one that still exists."""
        with self._finding_a_submission:
            submission: _Submission = self._submission(key)
        with submission.lock:
            if submission.job_id is not None:
                with suppress(UnknownJobError):
                    return find(submission.job_id)
            job = make()
            submission.job_id = job.id
            return job


def _memory(request: Request) -> Memory:
    memory: Memory = request.app.state.pages
    return memory


PagesMemory = Annotated[Memory, Depends(_memory)]
