"""The two kinds of message: a task goes from a plan to a worker, and its report comes back."""

from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict

SHARED = "shared/"
"""Only blobs with this prefix can be read by other members of a portfolio."""


def stored_name(member: str, name: str) -> str:
    """Return the name under which a member's blob, or prefix of blobs, is stored."""
    if not member or name.startswith(SHARED):
        return name
    return f"{member}/{name}"


class Message(BaseModel):
    """A message is stored as JSON, and validated when it is made and when it is read back."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", ser_json_inf_nan="constants", defer_build=True
    )


class Report(Message):
    """What a plan needs to know about a finished task. Routes and blobs are stored separately."""


class EmptyReport(Report):
    """The plan only needs to know that the task is done."""


ReportType = TypeVar("ReportType", bound=Report)


class Task(Message, Generic[ReportType]):
    """The parameters that all tasks of a batch share. Only their unit numbers differ."""

    kind: ClassVar[str]
    """The task is stored, and shown in `task_runs`, under this name."""
    report_type: ClassVar[type[Report]]

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        super().__pydantic_init_subclass__(**keywords)
        if type_arguments := cls.__pydantic_generic_metadata__["args"]:
            (cls.report_type,) = type_arguments
        if "kind" in vars(cls):
            if cls.kind in TASK_TYPES:
                raise TypeError(f"there are two tasks of the kind {cls.kind}")
            TASK_TYPES[cls.kind] = cls


TaskType: TypeAlias = type[Task[Any]]

TASK_TYPES: dict[str, TaskType] = {}
"""Every task registers itself here under its kind."""


def read_task(kind: str, stored: str) -> Task[Any]:
    return TASK_TYPES[kind].model_validate_json(stored)


def read_report(kind: str, stored: str) -> Report:
    return TASK_TYPES[kind].report_type.model_validate_json(stored)
