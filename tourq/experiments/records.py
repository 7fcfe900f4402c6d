"""What an experiment reports."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from tourq_scheduler.planning.options import Options


@dataclass(frozen=True)
class ExperimentStatus:
    """The numbers of an experiment's jobs, by their status."""

    name: str
    jobs: int
    queued: int
    running: int
    done: int
    failed: int
    cancelled: int
    core_seconds: float
    notice: str | None = None
    """What its next job is waiting for, if nobody can work on that."""

    @property
    def active(self) -> bool:
        return self.queued + self.running > 0

    @property
    def progress(self) -> float:
        return 1 - (self.queued + self.running) / self.jobs

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Addition:
    """What `Experiment.add` did with the jobs that were asked for."""

    queued: int
    resumed: int
    """These had been cancelled, or had failed by an error."""
    present: int
    """These had ended or were active already."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Summary:
    """One method with its settings on one instance, over all seeds. Only done jobs have costs."""

    name: str
    variant: str
    """The method, and the settings that tell it from the experiment's others."""
    method: str
    settings: dict[str, Any]
    instance: str
    jobs: int
    done: int
    failed: int
    timed_out: int
    proved: int
    best: float | None
    mean: float | None
    worst: float | None
    spread: float | None
    """The sample standard deviation."""
    reference: float | None
    """The cost that was given for the instance, or else the experiment's best."""
    best_excess: float | None
    mean_excess: float | None
    """Both are fractions of the reference."""
    reached: int
    seconds_to_reference: float | None
    """The mean over the jobs that reached it."""
    seconds: float | None
    core_seconds: float | None


@dataclass(frozen=True)
class Curve:
    """One finished job's best cost over time. That of a job which found no route is empty."""

    job: int
    instance: str
    variant: str
    seconds: float
    costs: list[tuple[float, float]]
    """Each better cost, as (seconds, cost)."""


def variant_names(rows: Sequence[Any]) -> dict[tuple[str, str], str]:
    """Name each pair of a `method` and its `settings` as JSON that these rows have."""
    settings = {(row.method, row.settings): json.loads(row.settings) for row in rows}
    by_method = defaultdict(list)
    for (method, _), values in settings.items():
        by_method[method].append(values)

    def differs(name: str, method: str) -> bool:
        compared = settings.values() if name in Options.model_fields else by_method[method]
        return len({json.dumps(values.get(name)) for values in compared}) > 1

    names = {}
    for (method, text), values in settings.items():
        shown = [f"{name}={_shown(values[name])}" for name in values if differs(name, method)]
        names[method, text] = " ".join([method, *shown])
    return names


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)
