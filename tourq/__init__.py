"""Short routes through asymmetric, clustered and precedence-constrained instances."""

import importlib.util
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tourq.asynchronous import solve_async
    from tourq.checking import Check, check
    from tourq.client import Client, solve
    from tourq.errors import EndJob, JobError, NoRouteError, UnknownExperimentError
    from tourq.experiments.experiment import Experiment
    from tourq.formats import read
    from tourq.job import Job
    from tourq.result import Result, Status
    from tourq_solvers.base.errors import InputError, TourqError, UnsupportedError
    from tourq_solvers.constraints.windows.schedule import Visit
    from tourq_solvers.model.features import Feature
    from tourq_solvers.problem import Problem
    from tourq_storage.errors import ServiceError, UnknownJobError
    from tourq_storage.itinerary import Stop
    from tourq_storage.statuses import EndReason, JobStatus

logging.getLogger("tourq").addHandler(logging.NullHandler())

__all__ = [
    "Check",
    "Client",
    "EndJob",
    "EndReason",
    "Experiment",
    "Feature",
    "InputError",
    "Job",
    "JobError",
    "JobStatus",
    "NoRouteError",
    "Problem",
    "Result",
    "ServiceError",
    "Status",
    "Stop",
    "TourqError",
    "UnknownExperimentError",
    "UnknownJobError",
    "UnsupportedError",
    "Visit",
    "check",
    "read",
    "solve",
    "solve_async",
]

_HOMES = (
    "tourq.client",
    "tourq.errors",
    "tourq.formats",
    "tourq.job",
    "tourq.result",
    "tourq_solvers.base.errors",
    "tourq_solvers.constraints.windows.schedule",
    "tourq_solvers.model.features",
    "tourq_solvers.problem",
    "tourq_storage.errors",
    "tourq_storage.itinerary",
    "tourq_storage.statuses",
    "tourq.asynchronous",
    "tourq.checking",
)
"""Each public name is found in one of these modules."""


def __getattr__(name: str) -> Any:
    """Import on first use, so that `tourq --help` waits for neither NumPy nor SQLAlchemy."""
    if name in __all__:
        homes = map(importlib.import_module, _HOMES)
        globals()[name] = next(getattr(home, name) for home in homes if hasattr(home, name))
        return globals()[name]
    if not name.startswith("_") and importlib.util.find_spec(f"tourq.{name}") is not None:
        return importlib.import_module(f"tourq.{name}")
    raise AttributeError(f"module 'tourq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
