"""What the command prints. Results go to standard output, and all else to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tourq.job import Progress as Callback
from tourq.result import Result, Status
from tourq.wording import duration, number, percent, printable
from tourq_storage.secrets import redacted

_STOPS_SHOWN = 100
_LOG_SECONDS = 5.0


def say(message: str) -> None:
    print(printable(redacted(message)), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, default=str), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns that are never cut or wrapped, so that they survive a pipe."""
    cells = [[printable("" if cell is None else cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        print("  ".join(padded).rstrip())


def print_result(result: Result, as_json: bool) -> None:
    if result.notice:
        say(result.notice)
    if as_json:
        print_json(result.to_dict())
        return
    why = f" ({result.ended})" if result.ended not in (None, result.status) else ""
    state = result.status + (f", {result.progress:.0%}" if result.active else why)
    rows: list[tuple[str, Any]] = [("status", state), ("method", result.method)]
    if result.error:
        rows.append(("error", result.error))
    if result.cost is not None:
        rows.append(("cost", number(result.cost) + " (optimal)" * result.optimal))
    if result.lower_bound is not None and not result.optimal:
        rows += [("lower bound", number(result.lower_bound)), ("gap", percent(result.gap))]
    rows.append(("time", duration(result.seconds)))
    if tour := result.tour:
        more = f" … ({len(tour):,} stops; -o writes them all)" * (len(tour) > _STOPS_SHOWN)
        rows.append(("tour", " → ".join(map(str, tour[:_STOPS_SHOWN])) + more))
    print_table(("job", f"{result.job} ({result.name})"), rows)


def _progress_line(status: Status) -> str:
    parts = [f"{status.progress:.0%}", f"best {number(status.cost)}"]
    if status.gap is not None:
        parts.append(f"gap {percent(status.gap)}")
    if status.seconds_left is not None:
        parts.append(f"{duration(status.seconds_left)} left")
    return f"job {status.job}: {', '.join(parts)}"


@contextmanager
def progress_bar() -> Iterator[Callback]:
    """A bar on a terminal; elsewhere, a line every few seconds. Each notice is said once."""
    console = Console(stderr=True)
    columns = (BarColumn(), TextColumn("{task.description}", markup=False))
    bar = Progress(
        *columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False
    )
    task = bar.add_task("", total=1.0)
    notice, due = None, time.monotonic() + 1.0

    def show(status: Status) -> None:
        nonlocal notice, due
        if status.notice and status.notice != notice:
            say(status.notice)
        notice = status.notice
        if console.is_terminal:
            bar.start()
            bar.update(
                task, completed=status.progress, description=_progress_line(status), refresh=True
            )
        elif status.status == "running" and time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            say(_progress_line(status))

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()
