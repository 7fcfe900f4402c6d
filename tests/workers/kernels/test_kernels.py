import gc

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import tourq
from tests.support import slope
from tourq.generate import generate
from tourq_workers.kernels import compilation


def loaded():
    kernels = [value for value in gc.get_objects() if issubclass(type(value), Dispatcher)]
    return {(k.__name__, str(s)) for k in kernels for s in k.signatures}


@pytest.mark.slow
def test_nothing_compiles_after_the_warm_up():
    """What did would be charged to a job's time limit."""
    compilation.load_all(print)
    before, real = loaded(), np.random.default_rng(0).random((40, 40))
    for problem, options in [
        (real, {"closed": False}),
        (real, {"method": "c-approx", "variant": "c-hat", "polish": True}),
        (real[:12, :12], {"method": "dp", "shard_states": 500}),
        (generate("drill", 60), {}),
        (generate("points", 2100), {"start": 1, "end": 2}),
        (generate("points", 11_000), {"closed": False}),
        (slope(2_100, rounded=False), {}),
        (generate("radiation", 22), {}),
        (generate("building", 60, k=30), {}),
    ]:
        tourq.solve(problem, time_limit=1.5, **options)
    assert loaded() == before
