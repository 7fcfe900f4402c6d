"""The list of experiments, and the page of one."""

import io
from urllib.parse import quote

from fastapi import Request, Response

from tourq.experiments import table
from tourq.web import answers
from tourq.web.backend import AppBackend, RequestedExperiment
from tourq.web.pages.rendering import page, redirect, router


@router.get("/experiments")
def experiment_list(request: Request, backend: AppBackend) -> Response:
    return page(request, "experiments", experiments=backend.client.experiments())


@router.get("/experiments/{name}")
def experiment_page(request: Request, experiment: RequestedExperiment) -> Response:
    return page(
        request,
        "experiment",
        experiment=experiment.status(),
        header=table.HEADER,
        text_columns=table.TEXT_COLUMNS,
        rows=table.cells(experiment.results()),
    )


@router.get("/experiments/{name}/results.csv")
def download(experiment: RequestedExperiment) -> Response:
    table.write_csv(text := io.StringIO(), experiment.results())
    return answers.file(text.getvalue().encode("utf-8-sig"), f"{experiment.name}.csv")


@router.post("/experiments/{name}/cancel")
def cancel(request: Request, experiment: RequestedExperiment) -> Response:
    experiment.cancel()
    return redirect(request, "experiments", experiment.name)


@router.post("/experiments/{name}/resume")
def resume(request: Request, experiment: RequestedExperiment, backend: AppBackend) -> Response:
    experiment.resume()
    backend.runner.wake()
    return redirect(request, "experiments", experiment.name)


@router.get("/experiments/{name}/delete")
def ask_before_deleting(request: Request, experiment: RequestedExperiment) -> Response:
    subject = f"the experiment {experiment.name} and its {experiment.status().jobs:,} jobs"
    return page(request, "delete", subject=subject, back=f"experiments/{quote(experiment.name)}")


@router.post("/experiments/{name}/delete")
def delete(request: Request, experiment: RequestedExperiment) -> Response:
    experiment.delete()
    return redirect(request, "experiments")
