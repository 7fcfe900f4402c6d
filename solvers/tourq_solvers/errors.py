"""Every error that tourq raises on purpose."""


class TourqError(Exception):
    """Base class of tourq's errors."""


class InputError(TourqError, ValueError):
    """A file, an array or an option is wrong. The message names the cause."""


class UnsupportedError(InputError):
    """The method cannot take this problem. The message names one that can."""


class UnknownJobError(InputError):
    """No job has this id."""


class ServiceError(TourqError):
    """The database or the broker cannot be reached or used."""


class JobError(TourqError):
    """The job failed."""


class NoRouteError(JobError):
    """The job ended without a route. `proved` tells "none exists" from "none found"."""

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved
