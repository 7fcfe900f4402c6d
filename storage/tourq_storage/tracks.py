"""A job has two tracks of stages, which run side by side.

The main track's tasks are numbered 0, 1, 2, … and the side track's −1, −2, −3, …
"""

from enum import Enum
from typing import Any, NamedTuple

from tourq_storage.database import Row


class Position(NamedTuple):
    """How far a track has come, as indices that count its tasks from 0.

    The tasks of its stage run from `stage_start` to below `stage_end`. Rows exist for those below
    `issued`, and the plan has seen the reports of those below `absorbed`.
    """

    stage: int
    stage_start: int
    stage_end: int
    issued: int
    absorbed: int

    @property
    def is_idle(self) -> bool:
        return self.absorbed == self.stage_end

    @property
    def unissued(self) -> int:
        return self.stage_end - self.issued


class Track(Enum):
    """Each value is the prefix of the track's columns in the job's row."""

    MAIN = ""
    SIDE = "side_"

    @classmethod
    def of(cls, task_number: int) -> "Track":
        return cls.MAIN if task_number >= 0 else cls.SIDE

    def position(self, job: Row) -> Position:
        return Position(*(getattr(job, self.value + name) for name in Position._fields))

    def batches(self, job: Row) -> str:
        return str(getattr(job, self.value + "batches"))

    def columns(self, **values: Any) -> dict[str, Any]:
        return {self.value + name: value for name, value in values.items()}

    def number(self, index: int) -> int:
        """Turn a task's index into its number. The same function turns a number back."""
        return index if self is Track.MAIN else -1 - index
