"""The little that the pages keep between requests. A restart loses nothing that matters."""

import threading
from collections import OrderedDict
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


class _Submission:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.job_id: int | None = None


class Memory:
    def __init__(self, tiles: Tiles | None) -> None:
        self.tiles = tiles
        self._views: OrderedDict[Hashable, RouteView] = OrderedDict()
        self._viewing = threading.Lock()
        self._submissions: OrderedDict[Hashable, _Submission] = OrderedDict()
        self._submitting = threading.Lock()

    def view_of(self, job: Job, row: Row) -> RouteView:
        """Build it only when the job has a new route, since a long one takes seconds."""
        key = row.id, row.submitted_at
        with self._viewing:
            view = self._views.get(key)
        if view is None or view.version != RouteView.version_of(row):
            view = RouteView(job if view is None else view.job, row)
        with self._viewing:
            self._views[key] = view
            self._views.move_to_end(key)
            if len(self._views) > _MAX_VIEWS:
                self._views.popitem(last=False)
        return view

    def once(self, key: Hashable, make: Callable[[], Job], find: Callable[[int], Job]) -> Job:
        """Make a job, unless this very submission has made one that still exists."""
        with self._submitting:
            submission = self._submissions.setdefault(key, _Submission())
            if len(self._submissions) > _MAX_SUBMISSIONS:
                self._submissions.popitem(last=False)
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
