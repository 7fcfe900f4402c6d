"""Adding to an experiment, running it, and reading its results."""

import itertools
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

from tourq import waiting
from tourq.errors import UnknownExperimentError
from tourq.experiments import grid as grids
from tourq.experiments import references as reference_costs
from tourq.experiments.records import Addition, Curve, ExperimentStatus, Summary, variant_names
from tourq.experiments.references import References
from tourq.job import check_slots, checked_workers, clean_up_after_deleting, obstacle
from tourq.names import checked_experiment_name
from tourq_scheduler.engine import embedded, resumption, submission
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_storage import experiments, jobs
from tourq_storage.database import Database, Row, Transaction
from tourq_storage.errors import ServiceError, UnknownJobError
from tourq_storage.jobs import RunBy
from tourq_storage.statuses import ACTIVE_JOB, EndReason, JobStatus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress: TypeAlias = Callable[[ExperimentStatus], object]

_REPORT_SECONDS = 0.5
_JOBS_PER_TRANSACTION = 100
_COUNTED = [name for name in Summary.__dataclass_fields__ if name not in ("variant", "settings")]


class Experiment:
    """A named set of jobs: one for each combination of problems, methods, options and seeds.

    Get a handle on one from `Client.experiment`. An experiment exists as long as it has a job.
    """

    def __init__(self, database: Database, name: str, run_by: RunBy) -> None:
        self.name = checked_experiment_name(name)
        """The experiment's name, which each of its jobs bears."""
        self._database = database
        self._run_by = run_by

    def __repr__(self) -> str:
        return f"<Experiment {self.name!r}>"

    def add(
        self,
        problems: Iterable[Any],
        *,
        methods: Iterable[str] | str = DEFAULT_METHOD,
        seeds: Iterable[int] | int = 1,
        vary: Mapping[str, Iterable[Any]] | None = None,
        references: References | None = None,
        **options: Any,
    ) -> Addition:
        """Queue a job for each combination of problem, method, options and seed that is new.

        All are checked before any is queued. The stopped jobs of the other combinations are
        resumed. Call `run` next.

        Args:
            problems: each as `solve` takes it.
            methods: a method that cannot take a problem is left out there, with a warning.
            seeds: a list, or how many there are from `seed` on.
            vary: the values to try for some options, as in `{"r": [0.5, 1, 2]}`.
            references: as for `set_references`.
            options: those of `solve`. A method gets those that it has. `slots` is 1 by default.
        """
        grid = grids.laid_out(problems, methods, seeds, vary or {}, options)
        costs = None if references is None else reference_costs.checked(references)
        return self._add(grid, costs)

    def set_references(self, references: References) -> list[str]:
        """Set the costs that the results are compared with, and return any warnings.

        `references` maps instances' names to costs, or is a file with a name and a cost in each
        row. An instance without one is compared with the best cost that the experiment found.
        """
        costs = reference_costs.checked(references)
        named = [(job.name, job.instance) for job in self._trials()]
        matched, warnings = reference_costs.by_instance(costs, named)
        with self._database.write() as tx:
            experiments.set_references(tx, self.name, matched)
        return warnings

    def status(self) -> ExperimentStatus:
        """Count the experiment's jobs by status, or raise UnknownExperimentError."""
        with self._database.read() as tx:
            (counts,) = self._found(experiments.counts(tx, self.name))
            notice = None
            with suppress(UnknownJobError):
                if (job_id := experiments.next_job(tx, self.name)) is not None:
                    notice = obstacle(tx, jobs.get(tx, job_id))
        return ExperimentStatus(**counts._asdict(), notice=notice)

    def results(self) -> list[Summary]:
        """Return the results so far, with a row for each instance and method with its settings."""
        with self._database.read() as tx:
            rows = self._found(experiments.results(tx, self.name))
        variants = variant_names(rows)
        by_instance = defaultdict(list)
        for row in rows:
            values = {name: getattr(row, name) for name in _COUNTED}
            variant = variants[row.method, row.settings]
            summary = Summary(variant=variant, settings=json.loads(row.settings), **values)
            by_instance[row.instance].append(summary)
        return list(itertools.chain.from_iterable(by_instance.values()))

    def curves(self) -> list[Curve]:
        """Return the best cost over time of each job that has run to its end."""
        with self._database.snapshot() as tx:
            trials = self._found(experiments.trials(tx, self.name))
            steps = defaultdict(list)
            for job_id, seconds, cost in experiments.improvements(tx, self.name):
                steps[job_id].append((seconds, cost))
        names = variant_names(trials)
        return [
            Curve(job.id, job.instance, names[job.method, job.settings], job.seconds, steps[job.id])
            for job in trials
            if not jobs.resumable(job.status, job.ended)
        ]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each instance's cost over time and a performance profile, with Matplotlib.

        Given a .png or .svg path, also write the picture there.
        """
        from tourq.pictures.experiment import comparison

        curves = self.curves()
        picture = comparison(self.name, self.results(), curves)
        if path is not None:
            picture.write(path)
        return picture

    def wait(self, timeout: float | None = None, progress: Progress | None = None) -> list[Summary]:
        """Wait until none of the experiment's jobs is active, and return its `results`.

        This does no work on the jobs. `progress` is called with the experiment's `status`
        meanwhile. Raises TimeoutError after `timeout` seconds.
        """
        subject = f"the experiment {self.name}"
        status = waiting.until_ended(self.status, subject, timeout, progress, _REPORT_SECONDS)
        if progress is not None:
            progress(status)
        return self.results()

    def run(self, workers: int | None = None, progress: Progress | None = None) -> list[Summary]:
        """Run the jobs in this process, or wait for the cluster's, and return the `results`.

        An interruption cancels the jobs that are running here, and `resume` queues them again.

        Args:
            workers: threads; by default one for each core.
            progress: called with the experiment's `status` about twice a second.
        """
        threads = checked_workers(workers)
        if self._most_embedded_slots() is not None:
            report = waiting.reporter(self.status, progress, _REPORT_SECONDS)
            try:
                embedded.run_experiment(self._database, self.name, threads, report)
            except ServiceError:
                raise
            except BaseException:
                running = [job for job in self._trials() if job.status == JobStatus.RUNNING]
                self._change(running, _cancel_if_embedded)
                raise
            check_slots([self._most_embedded_slots()], workers)  # Those that are left did not fit.
        return self.wait(progress=progress)

    def resume(self) -> int:
        """Queue the jobs that were cancelled or that failed by an error, and count them."""
        return self._resume(self._trials())

    def cancel(self) -> None:
        """Stop the experiment's queued and running jobs. `resume` queues them again."""
        # The last go first, so that none starts in a slot that is freed.
        self._change([job for job in self._trials()[::-1] if job.status in ACTIVE_JOB], jobs.cancel)

    def delete(self) -> None:
        """Remove the experiment's jobs, and all that was stored for them."""
        self._change(self._trials()[::-1], jobs.delete)
        clean_up_after_deleting(self._database)

    def _add(self, grid: grids.Grid, costs: dict[str, float] | None) -> Addition:
        self._database.check_text(self.name)
        submission.check_texts(self._database, grid.drafts)
        with self._database.read() as tx:
            trials = experiments.trials(tx, self.name)
        matched: dict[str, float] = {}
        warnings: list[str] = []
        if costs is not None:
            named = [(draft.problem.name, draft.columns["instance"]) for draft in grid.drafts]
            matched, warnings = reference_costs.by_instance(costs, named)
        known = {(grids.trial_key(job._asdict()), job.seed): job for job in trials}
        present = []
        queued = 0
        for draft in grid.drafts:
            key = grids.trial_key(draft.columns)
            present += [known[key, seed] for seed in grid.seeds if (key, seed) in known]
            seeds = [seed for seed in grid.seeds if (key, seed) not in known]
            queued += len(submission.store(self._database, draft, seeds, self.name, self._run_by))
        with self._database.write() as tx:
            experiments.set_references(tx, self.name, matched)
        resumed = self._resume(present)
        return Addition(queued, resumed, len(present) - resumed, grid.warnings + warnings)

    def _resume(self, trials: Sequence[Row]) -> int:
        stopped = [job for job in trials if job.ended in (EndReason.CANCELLED, EndReason.ERROR)]
        self._change(stopped, lambda tx, job_id: resumption.resume(tx, job_id, self._run_by))
        return len(stopped)

    def _change(self, trials: Sequence[Row], change: Callable[[Transaction, int], None]) -> None:
        for first in range(0, len(trials), _JOBS_PER_TRANSACTION):
            with self._database.write() as tx:
                for job in trials[first : first + _JOBS_PER_TRANSACTION]:
                    with suppress(UnknownJobError):
                        change(tx, job.id)

    def _most_embedded_slots(self) -> int | None:
        with self._database.read() as tx:
            return experiments.most_embedded_slots(tx, self.name)

    def _trials(self) -> Sequence[Row]:
        with self._database.read() as tx:
            return self._found(experiments.trials(tx, self.name))

    def _found(self, rows: Sequence[Row]) -> Sequence[Row]:
        if not rows:
            raise UnknownExperimentError(f"there is no experiment {self.name}")
        return rows


def _cancel_if_embedded(tx: Transaction, job_id: int) -> None:
    if jobs.lock(tx, job_id).embedded:
        jobs.cancel(tx, job_id)
