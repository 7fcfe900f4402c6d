"""The link between plans and tasks, and the number that versions it."""

import enum
import inspect
import math
import subprocess
import sys
import typing
from pathlib import Path

import pydantic
import pytest

from tourq_scheduler.methods import METHODS
from tourq_scheduler.planning.member import MEMBER_TYPES
from tourq_workers import PROTOCOL, messages, tasks
from tourq_workers.messages.base import TASK_TYPES, EmptyReport, Task, read_report, read_task
from tourq_workers.messages.dp import WholePass
from tourq_workers.messages.kotov import Construct
from tourq_workers.messages.plain import IslandReport
from tourq_workers.messages.polish import Polish

OWN_TASKS = [task for task in TASK_TYPES.values() if task.__module__.startswith("tourq_workers")]


def type_name(annotation, lines):
    """Name a type, and add a line for each field of each model that it refers to."""
    if arguments := typing.get_args(annotation):
        origin = typing.get_origin(annotation)
        name = origin.__name__ if origin in (list, tuple, dict) else "one of"
        return f"{name}[{', '.join(type_name(argument, lines) for argument in arguments)}]"
    if not inspect.isclass(annotation):
        return repr(annotation)
    if issubclass(annotation, enum.Enum):
        return f"one of{[member.value for member in annotation]}"
    fields = {}
    if issubclass(annotation, pydantic.BaseModel):
        fields = {name: field.annotation for name, field in annotation.model_fields.items()}
    elif issubclass(annotation, tuple):
        fields = {
            f"{i} {name}": annotation.__annotations__[name]
            for i, name in enumerate(annotation._fields)
        }
    for name, field_type in fields.items():
        lines.add(f"{annotation.__name__}.{name}: {type_name(field_type, lines)}")
    return annotation.__name__


def protocol_lines():
    lines = set()
    for task in OWN_TASKS:
        lines.add(
            f"task {task.kind}: {type_name(task, lines)} -> {type_name(task.report_type, lines)}"
        )
    for name, method in METHODS.items():
        for plan_type in method.plan_types:
            lines.add(f"plan of {name}: {type_name(plan_type, lines)}")
    for name, member_type in MEMBER_TYPES.items():
        if member_type.__module__.startswith("tourq_scheduler"):
            lines.add(f"member {name}: {type_name(member_type, lines)}")
    for family in messages.FAMILIES:
        for name, function in vars(family).items():
            if name.endswith(("_blob", "_blobs")):
                placeholders = [f"<{word}>" for word in inspect.signature(function).parameters]
                lines.add(f"blob {function(*placeholders)}")
    return sorted(lines)


def test_the_protocol_is_raised_when_a_message_or_a_plan_changes():
    """After raising PROTOCOL, run this once to write its file, and delete the old one."""
    recording = Path(__file__).with_name(f"protocol-{PROTOCOL}.txt")
    if not recording.exists():
        recording.write_text("\n".join(protocol_lines()) + "\n")
        pytest.fail(f"wrote {recording.name}: commit it")
    assert protocol_lines() == recording.read_text().splitlines(), "raise PROTOCOL"


@pytest.mark.parametrize("task_type", OWN_TASKS, ids=lambda task: task.kind)
def test_each_task_has_a_function_that_is_typed_for_it(task_type):
    hints = typing.get_type_hints(tasks.function_of(task_type))
    assert hints["task"] is task_type
    assert typing.get_args(hints["return"]) == (task_type.report_type,)


def test_messages_are_frozen_and_strict_about_their_keys():
    task = WholePass(origins=(1, 2))
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        task.origins = ()
    with pytest.raises(pydantic.ValidationError, match="origins"):
        read_task(task.kind, '{"first_nodes": [1, 2]}')
    with pytest.raises(pydantic.ValidationError, match="states"):
        read_report(task.kind, '{"sets": 1}')


def test_messages_survive_storage_exactly():
    for task in (WholePass(origins=(-1,)), Polish(inner=Construct())):
        assert read_task(task.kind, task.model_dump_json()) == task
    report = IslandReport(best_cost=0.1 + 0.2, mean_cost=math.inf, generations=1, work=2**62)
    assert read_report("plain.evolve", report.model_dump_json()) == report


def test_a_kind_cannot_be_taken_twice():
    with pytest.raises(TypeError, match=r"two tasks of the kind dp\.whole"):

        class Impostor(Task[EmptyReport]):
            kind = "dp.whole"


@pytest.mark.slow
def test_plans_and_messages_need_no_numba():
    script = "import sys, tourq_scheduler.engine.service; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
