"""How a message names an option: as a Python keyword, or on the command line as a flag."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_on_command_line = ContextVar("on_command_line", default=False)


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
    if _on_command_line.get():
        if value is None or value is True:
            return flag(name)
        if value is False:
            return flag(f"no_{name}")
        return f"{flag(name)} {value}"
    if value is None:
        return f"`{name}`"
    return f"{name}={value!r}"


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    """Make `option` spell options as flags within this block."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)
