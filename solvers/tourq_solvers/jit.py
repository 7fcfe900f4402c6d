"""How kernels are compiled and cached.

Every kernel releases the GIL, so the embedded pool can be threads and a lease can be renewed while
a kernel runs. None uses Numba's threading layer, which keeps a process safe to fork.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from tourq_solvers.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from tourq_solvers\.([\w.]+) import", re.MULTILINE)


@functools.cache
def _fingerprint(source: Path) -> str:
    """A hash of a module and of all that it imports from this package.

    Numba notices a change in a kernel's own file only, yet compiles its callees into it.
    """
    text = source.read_text(encoding="utf-8")
    imported = [_PACKAGE / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(text)]
    parts = [text, *(_fingerprint(path) for path in imported if path.exists())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def _widen_integers(dispatcher: Any) -> None:
    """Let kernels pass any signed integer as an int64.

    Numba would otherwise compile a callee again for each mix of int32, int64 and literal arguments.
    """
    template = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        signed = isinstance(kind, numba.types.Integer) and kind.signed
        return numba.int64 if signed else numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: template(tuple(map(widened, args)), kws)


def _compiler(cache: bool, **options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        )
        if not numba.config.DISABLE_JIT:
            _widen_integers(dispatcher)
        if cache and not numba.config.DISABLE_JIT:
            users_own = numba.config.CACHE_DIR
            folder = cache_folder("kernels") / _fingerprint(Path(function.__code__.co_filename))
            numba.config.CACHE_DIR = str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = users_own
        return dispatcher

    return decorate


kernel = _compiler(cache=True, _nrt=True)
"""For a function that Python calls, or that allocates arrays."""

step = _compiler(cache=False, _nrt=False, no_cpython_wrapper=True)
"""For a function that only kernels call and that allocates nothing.

It is compiled without reference counting, which would otherwise touch every array of every
NamedTuple argument on each call.
"""

inline = _compiler(cache=False, _nrt=False, no_cpython_wrapper=True, forceinline=True)
"""For a `step` of a few instructions."""


@inline
def ordered_bits(value: float) -> Any:
    """An integer that sorts as the float does. A minimum of these vectorises; one of floats not."""
    bits = np.float64(value + 0.0).view(np.int64)
    return bits ^ ((bits >> 63) & (2**63 - 1))
