"""tourq plus a method that replays a recorded job: `python -m benchmarks.replay worker`.

A replay has the job's stages on both tracks. Each task reads as many bytes as the recorded one,
sleeps until it has lasted as long, and then writes as many. The recorded time includes the original
writing, so a replay errs on the slow side.
"""

import functools
import json
import sys
import time
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np

import tourq
from tourq.cli import main
from tourq_scheduler.methods import METHODS, Method
from tourq_scheduler.planning.options import Options
from tourq_scheduler.planning.plan import CONVERGED, Batch, End, Plan, Stage, Standing
from tourq_solvers.model.solution import Solution
from tourq_workers.context import Context, Outcome
from tourq_workers.messages.base import EmptyReport, Task, TaskType
from tourq_workers.tasks import runs

PROGRAM = (sys.executable, "-m", "benchmarks.replay")
_FILLER_SIZES = [1 << power for power in range(10, 27)]
"""A task reads the fillers whose sizes add up to what it has to read."""

TrackName: TypeAlias = Literal["main", "side"]
Recording: TypeAlias = dict[str, Any]


def record(client: tourq.Client, job: int, max_seconds: float) -> Recording:
    """Return (seconds, bytes read, bytes written) by track, stage and unit.

    It covers the stages that had begun when the job had done this much work.
    """
    rows = client.sql(
        "SELECT task, stage, seconds, bytes_read, bytes_written FROM task_runs "
        f"WHERE job = {job} AND outcome = 'done' ORDER BY started_at"
    )
    stages: dict[str, dict[int, list[Any]]] = {"main": {}, "side": {}}
    recording: Recording = {"seconds": 0.0, "side_after": 0}
    for row in rows:
        track = stages["main" if row["task"] >= 0 else "side"]
        if recording["seconds"] >= max_seconds and row["stage"] not in track:
            break
        if not stages["side"] and row["task"] < 0:
            recording["side_after"] = _preprocessing_stages(client, job)
        track.setdefault(row["stage"], []).append(
            (row["seconds"], row["bytes_read"], row["bytes_written"])
        )
        recording["seconds"] += row["seconds"]
    return recording | {name: list(track.values()) for name, track in stages.items()}


def _preprocessing_stages(client: tourq.Client, job: int) -> int:
    greedy = client.sql(f"SELECT 1 FROM task_runs WHERE job = {job} AND kind = 'regions.greedy'")
    return 2 if greedy else 1


@functools.cache
def _read(path: str) -> Recording:
    return dict(json.loads(Path(path).read_text()))


class WriteFillers(Task[EmptyReport]):
    kind = "replay.fillers"


class Imitate(Task[EmptyReport]):
    kind = "replay.imitate"

    recording: str
    track: TrackName
    stage: int


@runs(WriteFillers)
def write_fillers(context: Context, task: WriteFillers) -> Outcome[EmptyReport]:
    return Outcome(EmptyReport(), blobs={f"filler/{size}": _noise(size) for size in _FILLER_SIZES})


@runs(Imitate)
def imitate(context: Context, task: Imitate) -> Outcome[EmptyReport]:
    seconds, bytes_read, bytes_written = _read(task.recording)[task.track][task.stage][context.unit]
    end = time.monotonic() + seconds
    if bytes_read > 0:
        rounded_up = bytes_read + _FILLER_SIZES[0] - 1
        context.load_each([f"filler/{size}" for size in _FILLER_SIZES if rounded_up & size])
    outcome = Outcome(EmptyReport())
    if bytes_written > 0:
        outcome.blobs = {f"{task.track}/{task.stage}/{context.unit}": _noise(bytes_written)}
    if (task.track, task.stage, context.unit) == ("main", 0, 0):
        outcome.solution = Solution.of_route(np.arange(context.problem.size))
    time.sleep(max(0.0, end - time.monotonic()))
    return outcome


def _noise(size: int) -> dict[str, Any]:
    return {"words": np.random.default_rng(0).integers(0, 2**63, size // 8)}


class ReplayOptions(Options):
    recording: str


class ReplayPlan(Plan):
    """Stage 1 writes the fillers, and is not part of the replay."""

    recording: str
    stages_done: int = 0

    @classmethod
    def create(cls, problem: tourq.Problem, options: ReplayOptions) -> Self:
        return cls(recording=options.recording)

    def task_types(self) -> list[TaskType]:
        return []

    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        if number == 1:
            return Stage([Batch(WriteFillers())])
        self.stages_done = number - 2
        return self._stage("main", self.stages_done) or CONVERGED

    def next_side_stage(self, number: int) -> Stage | None:
        if self.stages_done < _read(self.recording)["side_after"]:
            return None
        return self._stage("side", number - 1)

    def stats(self) -> dict[str, Any]:
        return {}

    def _stage(self, track: TrackName, index: int) -> Stage | None:
        stages = _read(self.recording)[track]
        if index >= len(stages):
            return None
        task = Imitate(recording=self.recording, track=track, stage=index)
        return Stage([Batch(task, len(stages[index]))], [f"{track}/{index - 2}/"])


REPLAY_METHOD = Method(ReplayOptions, frozenset(), ReplayPlan.create, (ReplayPlan,))

if __name__ == "__main__":
    METHODS["replay"] = REPLAY_METHOD
    main()
