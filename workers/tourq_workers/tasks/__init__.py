"""The functions that run tasks, in modules that load on demand because they import Numba.

A function must give the same outcome on every attempt, unless `context.should_stop()` turns true.
"""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from tourq_solvers.model.spec import Spec
from tourq_workers.context import Context, Outcome
from tourq_workers.kernels.groups import Need, Variant, variants_for
from tourq_workers.messages.base import ReportType, Task, TaskType

_Task = TypeVar("_Task", bound=Task[Any])

_functions: dict[TaskType, Callable[[Context, Any], Outcome[Any]]] = {}
_kernels: dict[TaskType, Iterable[Need]] = {}


def runs(
    task_type: type[Task[ReportType]], *kernels: Need
) -> Callable[
    [Callable[[Context, _Task], Outcome[ReportType]]],
    Callable[[Context, _Task], Outcome[ReportType]],
]:
    """Register the function that runs this type of task, and the groups of kernels that it calls.

    mypy checks that its report fits the task.
    """

    def register(
        function: Callable[[Context, _Task], Outcome[ReportType]],
    ) -> Callable[[Context, _Task], Outcome[ReportType]]:
        _functions[task_type] = function
        _kernels[task_type] = kernels
        return function

    return register


def run(context: Context, task: Task[ReportType]) -> Outcome[ReportType]:
    outcome = function_of(type(task))(context, task)
    if type(outcome.report) is not task.report_type:
        raise TypeError(f"a task of the kind {task.kind} must not report {outcome.report!r}")
    return outcome


def kernels_for(task_types: Iterable[TaskType], problem: Spec) -> list[Variant]:
    needs: list[Need] = []
    for task_type in task_types:
        function_of(task_type)
        needs += _kernels[task_type]
    return variants_for(needs, problem)


def function_of(task_type: TaskType) -> Callable[[Context, Any], Outcome[Any]]:
    """Return a task's function, from the module here that is named like the message's module."""
    if task_type not in _functions:
        importlib.import_module(f"{__name__}.{task_type.__module__.rpartition('.')[2]}")
    return _functions[task_type]
