"""tourq plus methods that record and replay a job: `python -m benchmarks.replay worker`.

A replay has the job's stages on both tracks, which begin and wait for each other where they did.
Each task sleeps for as long as the recorded one took, and for its traffic on top of that. It reads
and writes a small blob in place of its real ones.
"""

import functools
import json
import sys
import time
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field

import tourq
from tourq.cli import main
from tourq_scheduler.auto.plan import AutoPlan
from tourq_scheduler.methods import METHODS, Method
from tourq_scheduler.planning.options import AutoOptions, Options
from tourq_scheduler.planning.plan import (
    AWAIT_SIDE_TRACK,
    CONVERGED,
    Batch,
    End,
    Plan,
    Stage,
    Standing,
)
from tourq_solvers.model.solution import Solution
from tourq_solvers.model.spec import Spec
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport, Task, TaskType
from tourq_workers.tasks import runs

PROGRAM = (sys.executable, "-m", "benchmarks.replay")
BYTES_PER_SLOT_SECOND = 100e6
RECORDING_SLOTS = 2
TARGET_SLOTS = 64

TrackName: TypeAlias = Literal["main", "side"]
Recording: TypeAlias = dict[str, Any]


class RecordedAuto(AutoPlan):
    """`auto`, which also notes where its two tracks meet.

    A fleet's search follows the clock and the slots. So it is shown the target's slots, and a clock
    that runs slower in proportion. It then lays out what it would on that cluster.
    """

    main_stage: int = 0
    side_stage: int = 0
    side_starts: list[int] = Field(default_factory=list)
    """For each side stage, the main stage with which it began."""
    waits: dict[int, int] = Field(default_factory=dict)
    """The side stage for which a main stage waited."""

    @classmethod
    def create(cls, problem: Spec, options: AutoOptions) -> Self:
        if problem.fleet is not None:
            options = options.model_copy(update={"time_limit": _on_target(options.time_limit)})
        return super().create(problem, options)

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if self.traits.has_fleet:
            seconds_left = _on_target(standing.seconds_left)
            standing = standing._replace(slots=TARGET_SLOTS, seconds_left=seconds_left)
        step = super().next_stage(number, standing)
        if step is AWAIT_SIDE_TRACK:
            self.waits[number] = self.side_stage
        else:
            self.main_stage = number
        return step

    def next_side_stage(self, number: int) -> Stage | None:
        if (stage := super().next_side_stage(number)) is not None:
            self.side_stage = number
            # A bound that stays on the side track follows its own last stage, and no main one.
            is_free = self.side_starts and not self.away
            self.side_starts.append(0 if is_free else self.main_stage)
        return stage

    def stats(self) -> dict[str, Any]:
        return super().stats() | {"side_starts": self.side_starts, "waits": self.waits}


def _on_target(seconds: float) -> float:
    return seconds * RECORDING_SLOTS / TARGET_SLOTS


def record(client: tourq.Client, result: tourq.Result, keeps_cut_stage: bool) -> Recording:
    """Return (seconds, bytes read, bytes written) by track, stage and unit, and all meetings."""
    rows = client.sql(
        "SELECT task, stage, kind, seconds, bytes_read, bytes_written FROM task_runs "
        f"WHERE job = {result.job} AND outcome = 'done' ORDER BY stage, abs(task)"
    )
    recording: Recording = {"main": {}, "side": {}, "kinds": {}}
    for row in rows:
        track = "main" if row["task"] >= 0 else "side"
        task = (row["seconds"], row["bytes_read"], row["bytes_written"])
        recording[track].setdefault(row["stage"], []).append(task)
        recording["kinds"][f"{track} {row['stage']}"] = row["kind"]
    if result.ended == "time limit" and not keeps_cut_stage:
        # On two slots the limit leaves a stump of a wide stage, where more slots would all be busy.
        widest_last = max(number for number, tasks in recording["main"].items() if len(tasks) > 1)
        later = [recording["main"].pop(n) for n in list(recording["main"]) if n >= widest_last]
        recording["main"] |= dict(enumerate(later[1:], widest_last))
    meetings = {"side_starts": [], "waits": {}}
    return recording | {name: result.stats.get(name, meetings[name]) for name in meetings}


def charged_seconds(task: list[float]) -> float:
    seconds, bytes_read, bytes_written = task
    return seconds + (bytes_read + bytes_written) / BYTES_PER_SLOT_SECOND


@functools.cache
def read(path: str) -> Recording:
    return dict(json.loads(Path(path).read_text()))


class Imitate(Task[EmptyReport]):
    kind = "replay.imitate"

    track: TrackName
    stage: int
    seconds: float
    reads: bool
    writes: bool


@runs(Imitate)
def imitate(context: Context, task: Imitate) -> Outcome[EmptyReport]:
    end = time.monotonic() + task.seconds
    if task.reads:
        context.load_all(f"{task.track}/{task.stage - 1}/{context.unit}/")
    outcome = Outcome(EmptyReport())
    if task.writes:
        outcome.blobs = {f"{task.track}/{task.stage}/{context.unit}/": {"words": np.arange(100)}}
    if context.number == 0:
        outcome.solution = Solution.of_route(np.arange(context.problem.size))
    time.sleep(max(0.0, end - time.monotonic()))
    return outcome


class ReplayOptions(Options):
    recording: str


class ReplayPlan(Plan):
    recording: str
    main_stage: int = 0
    has_rejoined: bool = False

    @classmethod
    def create(cls, problem: tourq.Problem, options: ReplayOptions) -> Self:
        return cls(recording=options.recording)

    def task_types(self) -> list[TaskType]:
        return []

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if str(number) in read(self.recording)["waits"] and not self.has_rejoined:
            return AWAIT_SIDE_TRACK
        self.has_rejoined = False
        self.main_stage = number
        return self._stage("main", number) or CONVERGED

    def rejoin(self) -> None:
        self.has_rejoined = True

    def next_side_stage(self, number: int) -> Stage | None:
        starts = read(self.recording)["side_starts"]
        if number > len(starts) or self.main_stage < starts[number - 1]:
            return None
        return self._stage("side", number)

    def stats(self) -> dict[str, Any]:
        return {}

    def _stage(self, track: TrackName, number: int) -> Stage | None:
        tasks = [
            Imitate(
                track=track,
                stage=number,
                seconds=charged_seconds(task),
                reads=task[1] > 0,
                writes=task[2] > 0,
            )
            for task in read(self.recording)[track].get(str(number), ())
        ]
        return Stage([Batch.of(tasks)], [f"{track}/{number - 2}/"]) if tasks else None


def add_methods() -> None:
    supports = METHODS["auto"].supports
    METHODS["recorded"] = Method(AutoOptions, supports, RecordedAuto.create, (RecordedAuto,))
    METHODS["replay"] = Method(ReplayOptions, frozenset(), ReplayPlan.create, (ReplayPlan,))


if __name__ == "__main__":
    add_methods()
    main()
