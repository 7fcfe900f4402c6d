"""The errors that come from the services behind a job."""

from tourq_solvers.base.errors import InputError, TourqError


class UnknownJobError(InputError):
    """No job has this id."""


class ServiceError(TourqError):
    """The database, the broker or the blob store cannot be reached or used."""


class LostDataError(TourqError):
    """A stored blob or instance is missing, or does not match its checksum."""


class DiskFullError(ServiceError):
    """The disk of an SQLite database is full. No operator is at hand, so waiting would not help."""
