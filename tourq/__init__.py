"""Short routes through asymmetric, clustered and precedence-constrained instances."""

import logging

from tourq.client import Client, solve
from tourq.formats import read
from tourq.job import Job
from tourq.result import Result, Status
from tourq_solvers.errors import (
    InputError,
    JobError,
    NoRouteError,
    ServiceError,
    TourqError,
    UnknownJobError,
    UnsupportedError,
)
from tourq_solvers.problem import Problem
from tourq_storage.results import Stop

logging.getLogger("tourq").addHandler(logging.NullHandler())

__all__ = [
    "Client",
    "InputError",
    "Job",
    "JobError",
    "NoRouteError",
    "Problem",
    "Result",
    "ServiceError",
    "Status",
    "Stop",
    "TourqError",
    "UnknownJobError",
    "UnsupportedError",
    "read",
    "solve",
]
