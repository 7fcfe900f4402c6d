"""Random instances, each of which is fixed by its seed."""

import inspect
from collections.abc import Callable

import numpy as np

from tourq.generate import clustered, fleets, plain, timed
from tourq_solvers.base.arrays import check_size
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.problem import Problem

KINDS: dict[str, Callable[..., Problem]] = {
    "uniform": plain.uniform,
    "streets": plain.streets,
    "crane": plain.crane,
    "drill": plain.drill,
    "wind": plain.wind,
    "flow-shop": plain.flow_shop,
    "points": plain.points,
    "one-two": plain.one_two,
    "day": timed.day,
    "fleet": fleets.fleet,
    "towns": clustered.towns,
    "sheet": clustered.sheet,
    "building": clustered.building,
    "radiation": clustered.radiation,
    "corridor": clustered.corridor,
}
"""Each generator takes the number of stops, a random generator, and then its own options.

A seed must keep giving the same instance, so the order of a generator's random draws is fixed.
"""


def generate(kind: str, n: int, seed: int = 0, **options: int | None) -> Problem:
    """Return an instance with n stops besides any start. It is the same for the same arguments."""
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(KINDS)}")
    generator = KINDS[kind]
    given_options = {name: value for name, value in options.items() if value is not None}
    for name in given_options:
        if name not in inspect.signature(generator).parameters:
            raise InputError(f"{option(name)} is not an option of the kind {kind}")
    nodes_per_cluster = given_options.get("p", 1)
    check_size(n * nodes_per_cluster, matrix=False)
    problem = generator(n, np.random.default_rng(seed), **given_options)
    problem.name = f"{kind}-{n}-{seed}"
    return problem
