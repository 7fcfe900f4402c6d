"""The errors that come from the services behind a job."""

from tourq_solvers.base.errors import InputError, TourqError


class UnknownJobError(InputError):
    """No job has this id."""


class ServiceError(TourqError):
    """The database or the broker cannot be reached or used."""
