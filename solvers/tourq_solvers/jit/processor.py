"""Which processor the kernels are compiled for. By default it is the exact model of this host."""

import os

from llvmlite import binding
from numba.core import config

_PORTABLE = "x86-64-v3"
_FEATURES_OF_PORTABLE = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")


def choose() -> None:
    """With TOURQ_PORTABLE_KERNELS set, compile for all x86-64-v3 processors if this is one.

    Call this before anything is compiled. Numba reads its settings from the environment.
    """
    if not os.environ.get("TOURQ_PORTABLE_KERNELS"):
        return
    features = binding.get_host_cpu_features()
    if all(features.get(name) for name in _FEATURES_OF_PORTABLE):
        os.environ.update(NUMBA_CPU_NAME=_PORTABLE, NUMBA_CPU_FEATURES="")
        config.reload_config()
