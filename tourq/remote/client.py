"""What `Client` is when it is given a web address."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from tourq.client import Client, server_address
from tourq.experiments.experiment import Experiment
from tourq.experiments.records import ExperimentStatus
from tourq.job import Job
from tourq.remote.experiment import RemoteExperiment
from tourq.remote.job import RemoteJob
from tourq.remote.server import Server
from tourq.result import Status
from tourq_scheduler.engine.submission import Draft
from tourq_storage.jobs import Filter
from tourq_storage.readonly import Parameters

_JOBS_PER_REQUEST = 1000


class RemoteClient(Client):
    def __init__(self, database_url: Any = None, *_: Any, token: str | None = None, **__: Any):
        address = server_address(database_url)
        assert address is not None
        self._server = Server(address, token)
        self.server_url = self._server.url
        self.broker_url = ""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a client for a web address has no attribute {name!r}")

    def close(self) -> None:
        self._server.close()

    def experiment(self, name: str) -> Experiment:
        return RemoteExperiment(self._server, name)

    def experiments(self) -> list[ExperimentStatus]:
        found = self._server.call("GET", "/api/experiments")
        return TypeAdapter(list[ExperimentStatus]).validate_python(found)

    def services(self) -> list[dict[str, Any]]:
        return list(self._server.call("GET", "/api/services"))

    def about(self) -> dict[str, Any]:
        """Return the server's `version`, and whether it `has_cluster` and `allows_sql`."""
        return dict(self._server.call("GET", "/api"))

    def table(
        self, query: str, parameters: Parameters | None = None
    ) -> tuple[list[str], list[tuple[Any, ...]]]:
        body = {"query": query} | ({} if parameters is None else {"parameters": parameters})
        table = self._server.call("POST", "/api/sql", json=body)
        return table["columns"], list(map(tuple, table["rows"]))

    def prune(self, older_than_days: float | None = None) -> int:
        body = {"older_than_days": older_than_days}
        return int(self._server.call("POST", "/api/prune", json=body)["deleted"])

    def check_broker(self) -> None:
        """The server checks its own."""

    def _handle(self, job_id: int) -> Job:
        return RemoteJob(self._server, job_id)

    def _store(self, drafts: Sequence[Draft]) -> list[Job]:
        return [RemoteJob.of_draft(self._server, draft) for draft in drafts]

    def _newest(self, limit: int, wanted: Filter) -> list[Status]:
        query = {name: value for name, value in asdict(wanted).items() if value is not None}
        query["tag"] = query.pop("tags")
        found: list[Status] = []
        while len(found) < limit:
            query["limit"] = min(limit - len(found), _JOBS_PER_REQUEST)
            page = self._server.call("GET", "/api/jobs", params=query)
            found += map(Status.from_dict, page)
            if len(page) < query["limit"]:
                break
            query["before"] = found[-1].job
        return found
