"""The exceptions that report a failed job or a missing experiment, or end a job."""

from tourq_solvers.base.errors import InputError, TourqError


class JobError(TourqError):
    """A job failed. The message names the job and the cause."""


class NoRouteError(JobError):
    """A job ended without a route, because none exists or because none was found."""

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved
        """Whether it is proved that no route exists."""


class UnknownExperimentError(InputError):
    """No job belongs to an experiment of this name."""


class EndJob(Exception):
    """Raise this in a `progress` callback to end the job as done, with its best route so far."""
