"""How kernels are compiled and cached.

Every kernel releases the GIL, so the embedded pool can be threads and a lease can be renewed while
a kernel runs. None uses Numba's threading layer, which keeps a process safe to fork.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

import tourq_solvers
from tourq_solvers.jit.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_cache_folder: Path | None = None
_uncached_kernels: list[Any] = []


def cache_kernels_in(folder: Path) -> None:
    """Keep compiled kernels in this folder. Until this is called, they last for one process."""
    global _cache_folder
    _cache_folder = folder
    while _uncached_kernels:
        _enable_caching(_uncached_kernels.pop())


def _enable_caching(dispatcher: Any) -> None:
    if _cache_folder is None:
        _uncached_kernels.append(dispatcher)
        return
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder / _fingerprint(dispatcher.__code__.co_filename))
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def _fingerprint(source: str) -> str:
    return fingerprint(Path(source), Path(tourq_solvers.__file__).parent)


def _widen_integers(dispatcher: Any) -> None:
    """Let kernels pass any signed integer as an int64.

    Numba would otherwise compile a callee again for each mix of int32, int64 and literal arguments.
    """
    template = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        if isinstance(kind, numba.types.Integer) and kind.signed:
            return numba.int64
        return numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: template(tuple(map(widened, args)), kws)


def _compiler(cache: bool, **options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        dispatcher = jit(function)
        _widen_integers(dispatcher)
        if cache:
            _enable_caching(dispatcher)
        return dispatcher

    return decorate


kernel = _compiler(cache=True, _nrt=True)
"""The decorator for a function that Python calls, or that allocates arrays."""

step = _compiler(cache=False, _nrt=False, no_cpython_wrapper=True)
"""The decorator for a function that only kernels call and that allocates nothing.

It turns off reference counting, which would otherwise touch every array of every NamedTuple
argument on each call.
"""

inline = _compiler(cache=False, _nrt=False, no_cpython_wrapper=True, forceinline=True)
"""The decorator for a `step` of a few instructions, which is inlined into its callers."""


@inline
def ordered_bits(value: float) -> Any:
    """Return an integer that sorts like the float, since an integer minimum can vectorise."""
    bits = np.float64(value + 0.0).view(np.int64)
    return bits ^ ((bits >> 63) & (2**63 - 1))
