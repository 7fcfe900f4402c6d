"""Ctrl-C waits until a write to SQLite is over.

Raised in the middle of a statement, it would leave a half-read cursor in the traceback. SQLite
keeps that connection's write lock until the cursor is gone, so the job could not even be cancelled.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
"""The command line treats SIGTERM as Ctrl-C."""


@contextmanager
def deferred() -> Iterator[None]:
    """Raise KeyboardInterrupt only when the block ends. A program's own handlers are left alone."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held = [each for each in _SIGNALS if signal.getsignal(each) is signal.default_int_handler]
    received: list[int] = []
    for each in held:
        signal.signal(each, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for each in held:
            signal.signal(each, signal.default_int_handler)
        if received:
            raise KeyboardInterrupt
