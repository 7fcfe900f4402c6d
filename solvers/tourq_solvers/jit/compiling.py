"""How kernels are compiled and cached.

Every kernel releases the GIL, so the embedded pool can be threads and a lease can be renewed while
a kernel runs. None uses Numba's threading layer, which keeps a process safe to fork.
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

import tourq_solvers
from tourq_solvers.jit import cache, processor
from tourq_solvers.jit.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

processor.choose()

_cache_folders: Sequence[Path] = ()
_uncached_kernels: list[Any] = []


def cache_kernels_in(*folders: Path) -> None:
    """Keep compiled kernels in the first folder, and look for them in all.

    Until this is called, they last for one process.
    """
    global _cache_folders
    _cache_folders = folders
    while _uncached_kernels:
        _enable_caching(_uncached_kernels.pop())


def _enable_caching(dispatcher: Any) -> None:
    if not _cache_folders:
        _uncached_kernels.append(dispatcher)
        return
    subfolder = _fingerprint(dispatcher.__code__.co_filename)
    cache.enable(dispatcher, [folder / subfolder for folder in _cache_folders])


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


def _compiler(is_cached: bool, **options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        dispatcher = jit(function)
        _widen_integers(dispatcher)
        if is_cached:
            _enable_caching(dispatcher)
        return dispatcher

    return decorate


kernel = _compiler(is_cached=True, _nrt=True)
"""The decorator for a function that Python calls, or that allocates arrays."""

step = _compiler(is_cached=False, _nrt=False, no_cpython_wrapper=True)
"""The decorator for a function that only kernels call and that allocates nothing.

It turns off reference counting, which would otherwise touch every array of every NamedTuple
argument on each call.
"""

inline = _compiler(is_cached=False, _nrt=False, no_cpython_wrapper=True, forceinline=True)
"""The decorator for a `step` of a few instructions, which is inlined into its callers."""


@inline
def ordered_bits(value: float) -> Any:
    """Return an integer that sorts like the float, since an integer minimum can vectorise."""
    bits = np.float64(value + 0.0).view(np.int64)
    return bits ^ ((bits >> 63) & (2**63 - 1))
