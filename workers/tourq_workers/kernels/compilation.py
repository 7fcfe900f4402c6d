"""Loading groups of kernels from the cache, after compiling the missing ones on every core.

Numba holds a global lock while it compiles, so parallel compilation needs processes. They run this
module as a script, since `multiprocessing` would need a guard in the user's main module.
"""

import gc
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tourq_workers import settings
from tourq_workers.folders import cache_folder, preferred_cache_folder
from tourq_workers.kernels import warm_ups  # noqa: F401  (it declares the groups)
from tourq_workers.kernels.groups import Variant, all_variants

_NOTICE = "compiling kernels; this happens once, and is not timed"
_POLL_SECONDS = 0.1

_loaded: set[Variant] = set()
_loading = threading.Lock()
_left_running: list[subprocess.Popen[bytes]] = []


class _NotCachedError(Exception):
    pass


class LeftCompilingError(Exception):
    """Raise this while kernels compile, to stop waiting but let them finish for a later call."""


def are_loaded(groups: Iterable[Variant]) -> bool:
    return _loaded.issuperset(groups)


def load_all(say: Callable[[str], None]) -> None:
    """Load every kernel, and say once if some have to be compiled."""
    said: set[str] = set()

    def say_once(notice: str) -> None:
        if notice not in said:
            said.add(notice)
            say(notice)

    load(all_variants(), say_once)


def load(groups: Sequence[Variant], while_compiling: Callable[[str], None]) -> None:
    """Load the kernels. While any compile, call back with a notice several times a second."""
    with _loading:
        missing = _uncached(groups)
        if missing and _left_running:
            _wait_for(_left_running, lambda: while_compiling(_NOTICE))
            _left_running.clear()
            missing = _uncached(groups)
        if missing:
            while_compiling(_NOTICE)
            _compile_in_processes(missing, lambda: while_compiling(_NOTICE))
        for group in missing:
            group.warm_up()  # If a child failed, this compiles the rest or raises the error.
        _loaded.update(groups)


def uncached_groups() -> list[Variant]:
    """List what `load_all` would have to compile."""
    with _loading:
        return _uncached(all_variants())


def _uncached(groups: Sequence[Variant]) -> list[Variant]:
    from tourq_solvers.jit import compiling

    compiling.cache_kernels_in(*_folders())
    return [group for group in groups if group not in _loaded and not _is_cached(group)]


def _folders() -> list[Path]:
    """Return the writable folder, and also the preferred one if that can only be read."""
    return list(dict.fromkeys([cache_folder("kernels"), preferred_cache_folder("kernels")]))


def _is_cached(group: Variant) -> bool:
    """Load the group's kernels, and give up at the first that would have to be compiled."""
    from numba.core import event

    this_thread = threading.current_thread()

    class Refusal(event.Listener):
        def on_start(self, _: Any) -> None:
            if threading.current_thread() is this_thread:
                raise _NotCachedError

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Refusal()), suppress(_NotCachedError):
        group.warm_up()
        return True
    return False


def _compile_in_processes(groups: Sequence[Variant], while_waiting: Callable[[], None]) -> None:
    """Compile in child processes, which share a pipe as a queue of one-byte work item numbers.

    All variants of a group form one item, since two writers can corrupt Numba's cache index.
    """
    names = dict.fromkeys(group.name for group in groups)
    pieces = [[group for group in groups if group.name == name] for name in names]
    command = [sys.executable, "-P", "-m", __name__, json.dumps(pieces), *map(str, _folders())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    numbers, writing_end = os.pipe()
    os.write(writing_end, bytes(range(len(pieces))))
    os.close(writing_end)
    processes = []
    try:
        with suppress(OSError):  # Then this process has to do the work.
            for _ in range(min(settings.cores(), len(pieces))):
                quiet = subprocess.DEVNULL
                processes.append(
                    subprocess.Popen(
                        command, stdin=numbers, stdout=quiet, stderr=quiet, env=environment
                    )
                )
        _wait_for(processes, while_waiting)
    except LeftCompilingError:
        _left_running.extend(processes)
        processes.clear()
        raise
    finally:
        os.close(numbers)
        for process in processes:
            process.kill()
            process.wait()


def _wait_for(processes: list[subprocess.Popen[bytes]], while_waiting: Callable[[], None]) -> None:
    for process in processes:
        while process.poll() is None:
            while_waiting()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)


def _compile_pieces(pieces_as_json: str, *folders: str) -> None:
    gc.disable()  # Numba makes millions of objects, and this process is brief.
    from tourq_solvers.jit import compiling, link_only

    link_only.spare_functions_that_are_only_linked()
    compiling.cache_kernels_in(*map(Path, folders))
    pieces = json.loads(pieces_as_json)
    while number := os.read(sys.stdin.fileno(), 1):
        for fields in pieces[number[0]]:
            Variant(*fields).warm_up()
    os._exit(0)  # Everything is on disk, and freeing those objects would take a second.


if __name__ == "__main__":
    _compile_pieces(*sys.argv[1:])
