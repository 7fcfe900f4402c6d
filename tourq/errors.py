"""The exceptions that report a failed job or a missing experiment, or end a job."""

from tourq_solvers.base.errors import InputError, TourqError


class JobError(TourqError):
    """The job failed."""


class NoRouteError(JobError):
    """The job ended without a route. `proved` tells "none exists" from "none found"."""

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved


class UnknownExperimentError(InputError):
    """No job belongs to an experiment of this name."""


class EndJob(Exception):
    """Raise this in `progress` to end the job as done, with its best route so far."""
