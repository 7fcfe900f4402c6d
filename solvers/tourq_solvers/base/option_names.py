"""How a message names an option: as a Python keyword, as a flag, or as a field of a form."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Spelling: TypeAlias = Callable[[str, str | bool | None], str]

_spelling: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def python_name(written: str) -> str:
    """Return the keyword for a name that is spelt as one, or as a flag with or without dashes."""
    return written.strip().lstrip("-").replace("-", "_")


def option(name: str, value: str | bool | None = None) -> str:
    """Spell an option, with a value if one is given, as the reader of a message would type it.

    For example, `option("method", "auto")` is `method='auto'` in Python and `--method auto` on the
    command line.
    """
    if (spelling := _spelling.get()) is not None:
        return spelling(name, value)
    if value is None:
        return f"`{name}`"
    return f"{name}={value!r}"


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Make `option` spell options in this way within this block."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def spelled_as_flags() -> AbstractContextManager[None]:
    return spelled(_as_flag)


def _as_flag(name: str, value: str | bool | None) -> str:
    if value is None or value is True:
        return flag(name)
    if value is False:
        return flag(f"no_{name}")
    return f'{flag(name)} "{value}"' if " " in str(value) else f"{flag(name)} {value}"
