"""A signal stops a command, even if it arrives where Python drops exceptions."""

import subprocess
import sys

import pytest

PROGRAM = """
import signal, time
from tourq.cli import stop_signals

class Garbage:
    def __del__(self):
        {finalizer}

signal.signal(signal.SIGINT, signal.default_int_handler)
stop_signals.install()
try:
    Garbage()
    time.sleep({seconds})
    print("ran on")
except KeyboardInterrupt:
    print("stopped")
"""


def run(finalizer, seconds):
    program = PROGRAM.format(finalizer=finalizer, seconds=seconds)
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_that_arrives_in_a_finalizer_is_not_lost(name):
    done = run(f"signal.raise_signal(signal.{name})", seconds=20)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_other_errors_in_a_finalizer_are_still_shown():
    done = run("1 / 0", seconds=0.2)
    assert done.stdout == "ran on\n"
    assert "ZeroDivisionError" in done.stderr
