"""Ctrl-C and SIGTERM both stop a command, by raising KeyboardInterrupt."""

import os
import signal
import sys
import threading

_SECONDS_BEFORE_REPEATING = 0.05


def install() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _repeat_lost_signal


def _repeat_lost_signal(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a finalizer, and the command would run on.

    So the signal is sent again. That has to wait, or it would be dropped in this hook too.
    """
    if not issubclass(unraisable.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)
        return
    timer = threading.Timer(_SECONDS_BEFORE_REPEATING, os.kill, (os.getpid(), signal.SIGTERM))
    timer.daemon = True
    timer.start()
