"""What the command prints. Results go to standard output, and all else to standard error."""

import json
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import typer
from rich.cells import cell_len

from tourq.experiments.records import ExperimentStatus
from tourq.result import Result, Status
from tourq.wording import duration, in_a_row, length, percent, printable
from tourq_solvers.base.errors import InputError, TourqError
from tourq_storage.secrets import redacted
from tourq_storage.statuses import JobStatus

_STOPS_SHOWN = 40
_SAMPLE_OF_A_LONG_TOUR = 12
_ROWS_SHOWN = 30
_FEW_ROUTES = 5
_LABELS_SHOWN = 6
_QUIET_SECONDS = 0.2
_LOG_SECONDS = 5.0


def say(message: str) -> None:
    print(printable(redacted(message)), file=sys.stderr, flush=True)


@contextmanager
def errors_as_exit_status() -> Iterator[None]:
    """Say what went wrong, and exit with 2 for bad input or with 1 for anything else."""
    try:
        yield
    except TourqError as error:
        say(f"error: {error}")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except MemoryError:
        say("error: out of memory")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        raise typer.Abort from None


def print_json(value: Any) -> None:
    print(json.dumps(value, default=str), flush=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right_from: int | None = None
) -> None:
    """Print aligned columns that are never cut or wrapped, so that they survive a pipe.

    Those from the position `right_from` on are aligned to the right.
    """
    cells = [[printable("" if cell is None else cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = []
        for position, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            is_right = right_from is not None and position >= right_from
            padded.append(padding + cell if is_right else cell + padding)
        print("  ".join(padded).rstrip())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def print_result(result: Result, as_json: bool, already_said: Collection[str] = ()) -> None:
    warn(warning for warning in result.warnings if warning not in already_said)
    if result.notice:
        say(result.notice)
    if as_json:
        print_json(result.to_dict())
        return
    rows: list[tuple[str, Any]] = [("status", _state(result)), ("method", result.method)]
    if result.error:
        rows.append(("error", result.error))
    if result.travel_before is not None:
        rows.append(("idle travel", _before_and_after(result, result.travel_before)))
    if result.cost is not None:
        rows.append(("cost", result.shown_cost(result.cost) + " (optimal)" * result.optimal))
    rows += result.shown_totals()
    if result.lower_bound is not None and not result.optimal:
        rows += [
            ("lower bound", result.shown_cost(result.lower_bound)),
            ("gap", percent(result.gap)),
        ]
    rows.append(("time", duration(result.seconds)))
    if result.active:
        rows.append(("usable slots", f"{result.usable_slots:,}"))
    if result.advice:
        rows.append(("advice", result.advice))
    rows += [("vehicles", len(result.routes))] if result.has_fleet else _rows_of_a_tour(result)
    print_table(("job", f"{result.job} ({result.name})"), rows)
    if result.has_fleet and result.routes:
        _print_routes(result)
    if result.reasons:
        _print_left_out(result)


def _rows_of_a_tour(result: Result) -> list[tuple[str, str]]:
    rows = []
    if (tour := result.tour) and result.travel_before is None:
        rows.append(("tour", _in_a_row(tour, "stops")))
    if result.via is not None:
        rows.append(("path", _in_a_row(result.path or [], "places")))
    for column in result.described_columns:
        if column.headline:
            texts = [result.shown(column, value) for value in result.columns[column.name]]
            rows.append((column.headline, _in_a_row(texts, "stops")))
    for column in result.described_route_values:
        if column.name in ("breaks", "finish"):
            rows.append((column.name, result.shown(column, result.routes[0].values[column.name])))
    return rows


def _print_routes(result: Result) -> None:
    columns = result.described_route_values
    if any(column.name == "loads" for column in columns):
        columns = [column for column in columns if column.name != "load"]
    places_shown = _STOPS_SHOWN // 2 if len(result.routes) <= _FEW_ROUTES else _STOPS_SHOWN // 5
    rows = []
    for route in result.routes[:_ROWS_SHOWN]:
        values = [result.shown(column, route.values[column.name]) for column in columns]
        places = in_a_row(route.places, places_shown)
        rows.append(
            [route.vehicle, len(route.tour), result.shown_travel(route.cost), *values, places]
        )
    print()
    print_table(["vehicle", "stops", "cost", *(column.name for column in columns), "route"], rows)
    if len(result.routes) > _ROWS_SHOWN:
        print(f"… ({len(result.routes):,} routes; -o writes them all)")


def _print_left_out(result: Result) -> None:
    """Stops that share a reason share a row."""
    by_reason: dict[str, list[Any]] = {}
    for each in result.reasons:
        by_reason.setdefault(each["reason"], []).append(each["label"])
    rows = []
    for reason, labels in list(by_reason.items())[:_ROWS_SHOWN]:
        more = f" and {len(labels) - _LABELS_SHOWN:,} more" if len(labels) > _LABELS_SHOWN else ""
        rows.append([", ".join(map(str, labels[:_LABELS_SHOWN])) + more, reason])
    print()
    print_table([f"{len(result.reasons):,} left out", "reason"], rows)
    if len(by_reason) > _ROWS_SHOWN:
        print("… (-o plan.xlsx lists them all)")


def _before_and_after(job: Status, before: float) -> str:
    text = f"{length(before)} {job.unit} before, {length(job.cost)} after"
    if job.cost is not None and job.cost < before:
        text += f" ({1 - job.cost / before:.1%} less)"
    return text


def _in_a_row(items: Sequence[Any], noun: str) -> str:
    if len(items) <= _STOPS_SHOWN:
        return in_a_row(items, _STOPS_SHOWN)
    return f"{in_a_row(items, _SAMPLE_OF_A_LONG_TOUR)} ({len(items):,} {noun}; -o writes them all)"


def _state(job: Status) -> str:
    if job.active:
        return f"{job.status}, {job.progress:.0%}"
    if job.status == JobStatus.CANCELLED:
        return job.status
    return f"{job.status} ({job.ended})"


def _progress_line(status: Status) -> str:
    parts = [f"{status.progress:.0%}", f"best {status.shown_cost(status.cost)}"]
    if status.gap is not None:
        parts.append(f"gap {percent(status.gap)}")
    if status.seconds_left is not None:
        parts.append(f"up to {duration(status.seconds_left)} left")
    return f"job {status.job}: {', '.join(parts)}"


def _experiment_line(status: ExperimentStatus) -> str:
    ended = status.jobs - status.queued - status.running
    line = (
        f"{status.name}: {ended:,} of {status.jobs:,} jobs have ended, {status.running:,} running"
    )
    return f"{line}, {status.failed:,} failed" if status.failed else line


def progress_bar() -> AbstractContextManager[Callable[[Status], None]]:
    return _showing(_progress_line, lambda status: status.status == JobStatus.RUNNING)


def experiment_bar() -> AbstractContextManager[Callable[[ExperimentStatus], None]]:
    return _showing(_experiment_line, lambda status: status.running > 0)


@contextmanager
def _showing(
    line: Callable[[Any], str], is_running: Callable[[Any], bool]
) -> Iterator[Callable[[Any], None]]:
    """Show a bar on a terminal, and elsewhere a line every few seconds. Say nothing twice.

    Work that is over within a moment shows neither.
    """
    bar: _Bar | None = None
    notice = last_line = None
    due = time.monotonic() + (_QUIET_SECONDS if sys.stderr.isatty() else 1.0)

    def show(status: Status | ExperimentStatus) -> None:
        nonlocal bar, notice, last_line, due
        if status.notice and status.notice != notice:
            say(status.notice)
        notice = status.notice
        if time.monotonic() < due:
            return
        if sys.stderr.isatty():
            bar = bar or _Bar()
            bar.show(status.progress, line(status))
        elif is_running(status) and line(status) != last_line:
            due = time.monotonic() + _LOG_SECONDS
            last_line = line(status)
            say(last_line)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()


class _Bar:
    def __init__(self) -> None:
        from rich.console import Console  # Importing these takes as long as a tiny job.
        from rich.progress import BarColumn, Progress, TextColumn

        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1.0)
        self._bar.start()

    def show(self, progress: float, line: str) -> None:
        self._bar.update(self._task, completed=progress, description=line, refresh=True)

    def stop(self) -> None:
        self._bar.stop()
