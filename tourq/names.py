"""Checks of the names that people give to jobs and experiments."""

from collections.abc import Iterable

from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import listed

MAX_LENGTH = 200


def checked_name(name: object, what: str) -> str:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"{what} must be printable text, not {name!r}")
    if len(name) > MAX_LENGTH:
        raise InputError(f"{what} must have at most {MAX_LENGTH} characters")
    return name


def checked_tags(tags: Iterable[str] | str | None) -> list[str]:
    """Return each tag once. Commas separate tags, so none holds one."""
    if tags is None:
        return []
    texts = [tags] if isinstance(tags, str) else listed(tags, "tags")
    parts = [part for text in texts for part in checked_name(text, "a tag").split(",")]
    return list(dict.fromkeys(checked_name(part.strip(), "a tag") for part in parts))


def checked_experiment_name(name: object) -> str:
    """It is also a part of a web address."""
    text = checked_name(name, "an experiment's name")
    if "/" in text or not text.strip("."):
        raise InputError(f"an experiment's name must be no path, and {text!r} looks like one")
    return text
