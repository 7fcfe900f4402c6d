"""The functions that run tasks, in modules that load on demand because they import Numba.

A function must give the same outcome on every attempt, unless `context.should_stop()` turns true.
Each module also has a `warm_up()`, which calls its kernels on a tiny problem.
"""

import functools
import importlib
import threading
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar

from tourq_workers import messages
from tourq_workers.context import Context, Outcome
from tourq_workers.folders import cache_folder
from tourq_workers.messages.base import ReportType, Task, TaskType

_Task = TypeVar("_Task", bound=Task[Any])

_functions: dict[TaskType, Callable[[Context, Any], Outcome[Any]]] = {}
_warm_families: set[str] = set()
_warming = threading.Lock()


def runs(
    task_type: type[Task[ReportType]],
) -> Callable[
    [Callable[[Context, _Task], Outcome[ReportType]]],
    Callable[[Context, _Task], Outcome[ReportType]],
]:
    """Register the function that runs this type of task. mypy checks that its report fits."""

    def register(
        function: Callable[[Context, _Task], Outcome[ReportType]],
    ) -> Callable[[Context, _Task], Outcome[ReportType]]:
        _functions[task_type] = function
        return function

    return register


def run(context: Context, task: Task[ReportType]) -> Outcome[ReportType]:
    outcome = function_of(type(task))(context, task)
    if type(outcome.report) is not task.report_type:
        raise TypeError(f"a task of the kind {task.kind} must not report {outcome.report!r}")
    return outcome


def function_of(task_type: TaskType) -> Callable[[Context, Any], Outcome[Any]]:
    if task_type not in _functions:
        _module(_family(task_type))
    return _functions[task_type]


def warm_up(say: Callable[[str], None], task_types: Iterable[TaskType] | None = None) -> None:
    """Load the kernels of these tasks, or of all. Compile those that are not cached, and say so."""
    warm_up_families(say, messages.__all__ if task_types is None else map(_family, task_types))


def warm_up_families(say: Callable[[str], None], families: Iterable[str]) -> None:
    with _warming:
        for family in families:
            if family not in _warm_families:
                _warm_up_family(family, say)
                _warm_families.add(family)


def _family(task_type: TaskType) -> str:
    """A task's function is in the module here that has the same name as its message's module."""
    return task_type.__module__.rpartition(".")[2]


@functools.cache
def _module(family: str) -> ModuleType:
    from tourq_solvers import jit

    jit.cache_kernels_in(cache_folder("kernels"))
    return importlib.import_module(f"{__name__}.{family}")


def _warm_up_family(family: str, say: Callable[[str], None]) -> None:
    from numba.core import event

    class Announcer(event.Listener):
        has_announced = False

        def on_start(self, _: Any) -> None:
            if not self.has_announced:
                self.has_announced = True
                say(f"compiling the {family} kernels; this happens once, and is not timed")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        _module(family).warm_up()
