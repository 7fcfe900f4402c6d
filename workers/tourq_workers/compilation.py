"""Compiles all kernels ahead of time, on every core."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from tourq_workers import settings, tasks

_INDEPENDENT_FAMILIES = (
    ("plain", "regions", "bounds", "polish", "c_approx"),
    ("clustered", "dp", "kotov", "barketau", "ascent", "proof"),
)
"""Families in one group share kernels, so one process compiles the group."""


def compile_all(say: Callable[[str], None]) -> None:
    """Fill the kernel cache. Numba holds a lock while it compiles, so this takes processes."""
    if settings.cores() > 1:
        spawning = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(len(_INDEPENDENT_FAMILIES), spawning) as pool:
            jobs = [
                pool.submit(tasks.warm_up_families, say, group) for group in _INDEPENDENT_FAMILIES
            ]
            for job in jobs:
                job.result()
    tasks.warm_up(say)
