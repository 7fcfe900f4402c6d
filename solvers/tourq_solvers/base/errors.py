"""The base of tourq's errors, and those that are about a problem or an option."""


class TourqError(Exception):
    """The base of every error that tourq raises on purpose."""


class InputError(TourqError, ValueError):
    """A file, an array or an option is wrong. The message names the cause."""


class UnsupportedError(InputError):
    """The method cannot take this problem. The message names one that can."""
