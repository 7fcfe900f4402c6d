"""A job on a server."""

from typing import Any

from tourq import parcel
from tourq.formats import as_solution
from tourq.job import Job
from tourq.layout import Layout
from tourq.remote.server import Server
from tourq.result import Result, Status, fields_of
from tourq_scheduler.engine.submission import Draft
from tourq_solvers.problem import Problem
from tourq_storage.itinerary import Itinerary
from tourq_storage.reports import History
from tourq_storage.statuses import EndReason


class RemoteJob(Job):
    def __init__(self, server: Server, job_id: int, problem: Problem | None = None) -> None:
        self.id = job_id
        self._server = server
        self._path = f"/api/jobs/{job_id}"
        self._problem = problem

    @classmethod
    def of_draft(cls, server: Server, draft: Draft) -> "RemoteJob":
        options = draft.options.settings() | {
            "method": draft.columns["method"],
            "seed": draft.options.seed,
            "priority": draft.options.priority,
            "tags": draft.tags,
        }
        if draft.initial is not None:
            options["initial_tour"] = draft.initial_labels
        job = server.upload("/api/jobs", [draft.problem], {"options": options})
        return cls(server, job["job"], draft.problem)

    def status(self) -> Status:
        return Status.from_dict(self._server.call("GET", self._path))

    def result(self) -> Result:
        details = self._server.call("GET", f"{self._path}/details")
        itinerary = Itinerary(*(details[name] for name in Itinerary._fields))
        fields = fields_of(itinerary)
        layout = None
        if details["has_layout"]:
            layout = Layout.of(self.problem(), as_solution(self.problem(), itinerary.tour()))
        steps = ([(time, value) for time, value in details[key]] for key in ("costs", "bounds"))
        more = {"layout": layout, "history": History(*steps), "clock_unit": details["clock_unit"]}
        return self._with_objects(Result.from_dict(details["job"], **fields, **more))

    def problem(self) -> Problem:
        if self._problem is None:
            reply = self._server.request("GET", f"{self._path}/problem")
            self._problem = parcel.unpacked(reply.content)
        return self._problem

    def cancel(self) -> None:
        self._server.call("POST", f"{self._path}/cancel")

    def resume(self, time_limit: float | None = None) -> None:
        self._server.call("POST", f"{self._path}/resume", json={"time_limit": time_limit})

    def delete(self) -> None:
        self._server.call("DELETE", self._path)

    def arguments(self) -> dict[str, Any]:
        return dict(self._server.call("GET", f"{self._path}/options"))

    def _of_draft(self, draft: Draft) -> Job:
        return self.of_draft(self._server, draft)

    def _end(self, reason: EndReason) -> None:
        self._server.call("POST", f"{self._path}/end")

    def _other(self, job_id: int) -> Job:
        return RemoteJob(self._server, job_id)

    def _work_here(self, *_: Any) -> None:
        """The server or its cluster does the work."""
