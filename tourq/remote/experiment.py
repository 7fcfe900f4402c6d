"""An experiment on a server."""

from typing import Any
from urllib.parse import quote

from pydantic import TypeAdapter

from tourq.experiments import references as reference_costs
from tourq.experiments.experiment import Experiment, Progress
from tourq.experiments.grid import Grid
from tourq.experiments.records import Addition, Curve, ExperimentStatus, Summary
from tourq.experiments.references import References
from tourq.names import checked_experiment_name
from tourq.remote.server import Server


class RemoteExperiment(Experiment):
    def __init__(self, server: Server, name: str) -> None:
        self.name = checked_experiment_name(name)
        self._server = server
        self._path = f"/api/experiments/{quote(name, safe='')}"

    def set_references(self, references: References) -> list[str]:
        costs = reference_costs.checked(references)
        return list(self._call("PUT", "/references", json=costs)["warnings"])

    def status(self) -> ExperimentStatus:
        return TypeAdapter(ExperimentStatus).validate_python(self._call("GET", ""))

    def results(self) -> list[Summary]:
        return TypeAdapter(list[Summary]).validate_python(self._call("GET", "/results"))

    def curves(self) -> list[Curve]:
        return TypeAdapter(list[Curve]).validate_python(self._call("GET", "/curves"))

    def run(self, workers: int | None = None, progress: Progress | None = None) -> list[Summary]:
        return self.wait(progress=progress)

    def resume(self) -> int:
        return int(self._call("POST", "/resume")["resumed"])

    def cancel(self) -> None:
        self._call("POST", "/cancel")

    def delete(self) -> None:
        self._call("DELETE", "")

    def _add(self, grid: Grid, costs: dict[str, float] | None) -> Addition:
        fields = {"methods": grid.methods, "seeds": grid.seeds, "vary": grid.vary}
        fields |= {"references": costs, "options": grid.options}
        added = self._server.upload(f"{self._path}/jobs", grid.problems, fields)
        return TypeAdapter(Addition).validate_python(added)

    def _call(self, method: str, path: str, **request: Any) -> Any:
        return self._server.call(method, self._path + path, **request)
