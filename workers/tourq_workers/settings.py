"""Settings of the services, from the environment."""

import math
import os
import socket
from pathlib import Path

from tourq_solvers.base.errors import InputError

_CONTAINER_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def _positive(variable: str, default: float) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{variable} must be a positive number, not {text!r}")


def lease_seconds() -> float:
    """Return how long a silent worker keeps its task."""
    return _positive("TOURQ_LEASE_SECONDS", 10)


def cache_bytes() -> float:
    """Return how much disk a machine gives to fetched instances."""
    return _positive("TOURQ_CACHE_MB", 8000) * 1e6


def cores() -> int:
    """Count the processors that this process may use."""
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    try:  # A container sees all of its host's processors, but may only have the time of a few.
        quota, period = map(int, _CONTAINER_QUOTA.read_text().split())
    except (OSError, ValueError):
        return count
    return max(1, min(count, math.ceil(quota / period)))


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def embedded_name() -> str:
    """All embedded solves on a host count as one worker, since each is a process of its own."""
    return f"{socket.gethostname()}:embedded"
