"""The JSON API for experiments."""

import dataclasses
import io
from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel

from tourq.experiments import table
from tourq.experiments.records import Addition, Curve, ExperimentStatus, Summary
from tourq.web import answers, schemas
from tourq.web.answers import PictureKind
from tourq.web.backend import AppBackend, RequestedExperiment
from tourq.web.form import RequestFields
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_solvers.base.option_names import python_name

router = APIRouter(prefix="/api/experiments")


class Warnings(BaseModel):
    warnings: list[str]


class Resumed(BaseModel):
    resumed: int


@router.get("")
def list_experiments(backend: AppBackend) -> list[ExperimentStatus]:
    """List the experiments, each with the numbers of its jobs by status."""
    return backend.client.experiments()


@router.post("/{name}/jobs", status_code=201, openapi_extra=schemas.body("JsonGrid", "Grid"))
def add(experiment: RequestedExperiment, fields: RequestFields, backend: AppBackend) -> Addition:
    """Queue a job for each combination of problem, method, options and seed that is new."""
    problems = fields.problems("problems")
    methods = fields.take("methods", list[str] | str)
    seeds = fields.take("seeds", int | list[int])
    written = fields.take("vary", dict[str, list[Any]]) or {}
    vary = {python_name(name): values for name, values in written.items()}
    added = experiment.add(
        problems,
        methods=DEFAULT_METHOD if methods is None else methods,
        seeds=1 if seeds is None else seeds,
        vary=vary,
        references=fields.take("references", dict[str, float]),
        **backend.keywords(fields, vary.get("slots", ())),
    )
    backend.runner.wake()
    return dataclasses.replace(added, warnings=fields.warnings + added.warnings)


@router.get("/{name}")
def status(experiment: RequestedExperiment) -> ExperimentStatus:
    """Count an experiment's jobs by status."""
    return experiment.status()


@router.delete("/{name}", status_code=204)
def delete(experiment: RequestedExperiment) -> None:
    """Delete an experiment with all its jobs."""
    experiment.delete()


@router.get("/{name}/results")
def results(experiment: RequestedExperiment) -> list[Summary]:
    """Return an experiment's table, with a row for each instance and method with its settings."""
    return experiment.results()


@router.get("/{name}/results.csv", response_class=Response, responses=schemas.FILE)
def download(experiment: RequestedExperiment) -> Response:
    """Download an experiment's table as CSV."""
    table.write_csv(text := io.StringIO(), experiment.results())
    return answers.file(text.getvalue().encode(), "results.csv")


@router.get("/{name}/curves")
def curves(experiment: RequestedExperiment) -> list[Curve]:
    """Return the best cost over time of each of an experiment's finished jobs."""
    return experiment.curves()


@router.get("/{name}/plot.{kind}", response_class=Response, responses=schemas.PICTURE)
def plot(experiment: RequestedExperiment, kind: PictureKind) -> Response:
    """Draw an experiment's costs over time and its performance profile, as PNG or SVG."""
    return answers.picture(experiment.plot(), kind)


@router.put("/{name}/references")
def set_references(experiment: RequestedExperiment, costs: dict[str, float]) -> Warnings:
    """Set the costs that an experiment's results are compared with, by the instances' names."""
    return Warnings(warnings=experiment.set_references(costs))


@router.post("/{name}/cancel")
def cancel(experiment: RequestedExperiment) -> ExperimentStatus:
    """Stop an experiment's queued and running jobs."""
    experiment.cancel()
    return experiment.status()


@router.post("/{name}/resume")
def resume(experiment: RequestedExperiment, backend: AppBackend) -> Resumed:
    """Queue again those of an experiment's jobs that were cancelled or failed by an error."""
    resumed = experiment.resume()
    backend.runner.wake()
    return Resumed(resumed=resumed)
