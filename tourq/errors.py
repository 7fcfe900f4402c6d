"""The errors that report a failed job, or a missing experiment."""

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
