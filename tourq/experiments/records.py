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
    """The experiment's name."""
    jobs: int
    """How many jobs it has in all."""
    queued: int
    """How many of its jobs wait to be run."""
    running: int
    """How many of its jobs are running."""
    done: int
    """How many of its jobs have ended with a route."""
    failed: int
    """How many of its jobs have ended without a route, or by an error."""
    cancelled: int
    """How many of its jobs are cancelled."""
    core_seconds: float
    """The sum of the times of all its jobs' tasks."""
    notice: str | None = None
    """What its next job is waiting for, if nobody can work on that."""

    @property
    def active(self) -> bool:
        """Whether any of the experiment's jobs is queued or running."""
        return self.queued + self.running > 0

    @property
    def progress(self) -> float:
        """The share of the experiment's jobs that have ended, from 0 to 1."""
        return 1 - (self.queued + self.running) / self.jobs

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict."""
        return asdict(self)


@dataclass(frozen=True)
class Addition:
    """What `Experiment.add` did with the jobs that were asked for."""

    queued: int
    """How many jobs were new, and are queued now."""
    resumed: int
    """How many had been cancelled or had failed by an error, and are queued again."""
    present: int
    """How many had ended or were active already, and are left as they are."""
    warnings: list[str] = field(default_factory=list)
    """Doubts about the input, and any combinations that are left out."""


@dataclass(frozen=True)
class Summary:
    """One method with its settings on one instance, over all seeds. Only done jobs have costs."""

    name: str
    """The instance's name."""
    variant: str
    """The method, and the settings that tell it from the experiment's others."""
    method: str
    """The method's name."""
    settings: dict[str, Any]
    """The options that the jobs were given, but for their seed and priority."""
    instance: str
    """The hash of the instance's content, which tells apart instances of one name."""
    jobs: int
    """How many jobs there are, which is one for each seed."""
    done: int
    """How many of the jobs have ended with a route."""
    failed: int
    """How many of the jobs have ended without a route, or by an error."""
    timed_out: int
    """How many of the jobs were ended by their time limit."""
    proved: int
    """How many of the done jobs have proved their route optimal."""
    best: float | None
    """The lowest of the final costs, or None if no job is done."""
    mean: float | None
    """The mean of the final costs, or None if no job is done."""
    worst: float | None
    """The highest of the final costs, or None if no job is done."""
    spread: float | None
    """The sample standard deviation of the final costs, or None with fewer than two."""
    reference: float | None
    """The cost that was given for the instance, or else the experiment's best for it."""
    best_excess: float | None
    """How far `best` is above the reference, as a fraction of the reference."""
    mean_excess: float | None
    """How far `mean` is above the reference, as a fraction of the reference."""
    reached: int
    """How many of the done jobs found the reference cost or a lower one."""
    seconds_to_reference: float | None
    """The mean time that those jobs took to reach the reference, or None if none did."""
    seconds: float | None
    """The mean of the done jobs' `seconds`, in which at least one of a job's tasks ran."""
    core_seconds: float | None
    """The mean of the done jobs' `core_seconds`, which add up the times of a job's tasks."""


@dataclass(frozen=True)
class Curve:
    """One finished job's best cost over time. That of a job which found no route is empty."""

    job: int
    """The job's id."""
    instance: str
    """The hash of the instance's content, as in the table of results."""
    variant: str
    """The method, and the settings that tell it from the experiment's others."""
    seconds: float
    """The time that the job took."""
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
