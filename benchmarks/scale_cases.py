"""The jobs of `benchmarks.scale`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tourq
from tourq.generate import generate

_SEED = 101


class Case(NamedTuple):
    problem: Callable[[Path], tourq.Problem]
    """It is given the folder of the public files."""
    min_speed_up: float
    options: dict[str, Any]


def _generated(kind: str, n: int, min_speed_up: float, **options: Any) -> Case:
    return Case(lambda _: generate(kind, n, _SEED), min_speed_up, options)


def _public(name: str, min_speed_up: float, **options: Any) -> Case:
    return Case(lambda folder: tourq.read(folder / name), min_speed_up, options)


def _sequential_ordering(n: int, density: float) -> tourq.Problem:
    """Draw costs as SOPLIB does, and make this share of all pairs of nodes precedence pairs.

    SOPLIB's own R.500.1000.1 has no pairs but those of its two ends, and is proved within a second.
    """
    rng = np.random.default_rng(_SEED)
    pairs = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
    return tourq.Problem(rng.integers(0, 1000, (n, n)), precedence=pairs, start=0, end=n - 1)


_DP = {"method": "dp", "memory_limit": 40}

CASES = {
    "dp-28": _generated("uniform", 28, 40, **_DP),
    "dp-cutting": _public("cutting/enc_9.pcglns", 40, **_DP),
    "points-1000000": _generated("points", 1_000_000, 35),
    "points-100000": _generated("points", 100_000, 40),
    "streets-10000": _generated("streets", 10_000, 40),
    "893fnl4461": _public("gtsp-large/893fnl4461.gtsp", 32),
    "streets-1000": _generated("streets", 1_000, 20),
    "day-1000": _generated("day", 1_000, 20),
    "sop-500": Case(lambda _: _sequential_ordering(500, density=0.01), 20, {}),
    "Brussels1": _public("cvrp-large/Brussels1.vrp", 40),
    "barketau": _generated("uniform", 1_000, 56, method="barketau", runs=60_000_000),
    "c-approx": _generated("uniform", 8_000, 56, method="c-approx"),
}
