"""Seeded instances."""

import inspect
from collections.abc import Callable

import numpy as np

from tourq.generate import clustered, plain
from tourq_solvers.arrays import check_size
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

KINDS: dict[str, Callable[..., Problem]] = {
    kind.__name__.replace("_", "-"): kind
    for kind in (
        plain.uniform,
        plain.streets,
        plain.crane,
        plain.drill,
        plain.flow_shop,
        plain.points,
        plain.one_two,
        clustered.sheet,
        clustered.building,
        clustered.radiation,
        clustered.corridor,
    )
}


def generate(kind: str, n: int, seed: int = 0, **options: int | None) -> Problem:
    """An instance with n stops besides any start. It is the same for the same arguments."""
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - inspect.signature(KINDS[kind]).parameters.keys():
        raise InputError(f"--{name} is not an option of the kind {kind}")
    check_size(n * given.get("p", 1), matrix=False)
    problem = KINDS[kind](n, np.random.default_rng(seed), **given)
    problem.name = f"{kind}-{n}-{seed}"
    return problem
