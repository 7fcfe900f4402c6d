"""Short routes through asymmetric, clustered and precedence-constrained instances."""

import logging

from tourq.client import Client, solve
from tourq.errors import JobError, NoRouteError
from tourq.formats import read
from tourq.job import Job
from tourq.result import Result, Status
from tourq_solvers.errors import InputError, TourqError, UnsupportedError
from tourq_solvers.features import Feature
from tourq_solvers.problem import Problem
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_storage.results import Stop
from tourq_storage.statuses import EndReason, JobStatus

logging.getLogger("tourq").addHandler(logging.NullHandler())

__all__ = [
    "Client",
    "EndReason",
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
    "UnknownJobError",
    "UnsupportedError",
    "read",
    "solve",
]
