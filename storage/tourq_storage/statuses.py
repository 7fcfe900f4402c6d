"""The words that the tables use for the state of a job, a task and an attempt."""

from enum import StrEnum


class _Word(StrEnum):
    """A member equals its stored text, and also prints like it inside a list or a dataclass."""

    def __repr__(self) -> str:
        return repr(self.value)


class JobStatus(_Word):
    """The state of a job. Each member equals its text in JSON and SQL, such as "done"."""

    QUEUED = "queued"
    """The job waits for work on it to begin, or to go on after it was resumed."""
    RUNNING = "running"
    """Work on the job has begun, and the job has not ended."""
    DONE = "done"
    """The job has ended with a route."""
    FAILED = "failed"
    """The job has ended without a route, or by an error."""
    CANCELLED = "cancelled"
    """The job was stopped before its end. It keeps its best route, and can be resumed."""


class EndReason(_Word):
    """Why a job ended. Each member equals its text in JSON and SQL, such as "time limit"."""

    OPTIMAL = "optimal"
    """The route is proved to be the best."""
    CONVERGED = "converged"
    """The search stopped finding better routes."""
    COMPLETED = "completed"
    """The method did all of its fixed amount of work."""
    TARGET = "target"
    """The cost or the gap that the user asked for was reached."""
    TIME_LIMIT = "time limit"
    """The time limit or the deadline passed."""
    STOPPED = "stopped"
    """A program was content with the route so far, and called `Job.end` or raised `EndJob`."""
    INFEASIBLE = "infeasible"
    """It is proved that no route exists."""
    CANCELLED = "cancelled"
    """The job was cancelled or interrupted. It can be resumed."""
    ERROR = "error"
    """A task or the plan failed, as the job's `error` says. The job can be resumed."""


class TaskStatus(_Word):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    STOPPED = "stopped"
    """Its job ended first."""


class AttemptOutcome(_Word):
    """The outcome of one worker's attempt at a task."""

    RUNNING = "running"
    DONE = "done"
    ERROR = "error"
    LOST = "lost"
    """Its lease ran out."""
    STOPPED = "stopped"
    """Its job ended first, or its worker gave it back."""


class Role(_Word):
    SCHEDULER = "scheduler"
    WORKER = "worker"


ACTIVE_JOB = (JobStatus.QUEUED, JobStatus.RUNNING)
UNFINISHED_TASK = (TaskStatus.QUEUED, TaskStatus.RUNNING)
FAILED_ATTEMPT = (AttemptOutcome.ERROR, AttemptOutcome.LOST)
FINAL_ENDS = (EndReason.OPTIMAL, EndReason.INFEASIBLE, EndReason.COMPLETED)
"""More time cannot change the result of a job that has ended for one of these reasons."""
