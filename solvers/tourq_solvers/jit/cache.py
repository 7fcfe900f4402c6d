"""Numba's cache of compiled kernels, made to bear with damaged files and read-only folders.

Numba's own cache raises an error on a damaged file, ignores a folder that it cannot write, and
names its subfolders by where the source lies. These classes extend private ones of Numba.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from numba.core import caching
from numba.core.runtime import rtsys


class _NoPlace(caching._CacheLocator):
    """`_Files` knows where the files are, so the locator only helps to name them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = function.__code__.co_filename
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> Self:
        return cls(function)

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return ""

    def get_source_stamp(self) -> None:
        return None

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_NoPlace,)


class _Files:
    """One kernel's files. They are read from any of the folders, and written to the first."""

    def __init__(self, folders: Sequence[Path], name: str) -> None:
        self._folder = folders[0]
        # A folder's name is a hash of the source, so its files need no stamp.
        self._indexes = [caching.IndexDataCacheFile(str(each), name, None) for each in folders]

    def load(self, key: Any) -> Any:
        for index in self._indexes:
            with suppress(Exception):  # Unpickling a damaged file can raise almost anything.
                if (data := index.load(key)) is not None:
                    return data
        return None

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # On a full disk, the kernel lasts for this process.
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                self._indexes[0].load(None)
            except Exception:
                self.flush()  # The index itself is damaged.
            self._indexes[0].save(key, data)

    def flush(self) -> None:
        self._indexes[0].flush()


class _Cache(caching.FunctionCache):
    _impl_class = _Implementation

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile, with SciPy's linear algebra.

        That takes a tenth of a brief command. Code that is compiled already needs only the runtime.
        """
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


def enable(dispatcher: Any, folders: Sequence[Path]) -> None:
    cache = _Cache(dispatcher.py_func)
    cache._cache_file = _Files(folders, cache._impl.filename_base)
    cache._cache_path = str(folders[0])
    dispatcher._cache = cache
