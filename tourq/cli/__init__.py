"""The `tourq` command."""

import atexit
import gc
import io
import signal
import sys

import typer

from tourq.cli import files, jobs, services, solving
from tourq.cli.flags import expanded

app = typer.Typer(
    help="Short routes through asymmetric, clustered and precedence-constrained instances.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

for panel, commands in {
    "Solving": (solving.solve, solving.submit, solving.resume, files.check, files.generate),
    "Jobs": (
        jobs.jobs,
        jobs.status,
        jobs.result,
        jobs.plot,
        jobs.cancel,
        jobs.delete,
        jobs.prune,
        jobs.sql,
    ),
    "Services": (
        services.worker,
        services.scheduler,
        services.web,
        services.workers,
        services.compile,
    ),
}.items():
    for command in commands:
        app.command(rich_help_panel=panel)(expanded(command))

database = typer.Typer(help="Manage the database.", no_args_is_help=True)
database.command()(expanded(services.upgrade))
app.add_typer(database, name="db", rich_help_panel="Services")


def main() -> None:
    """Set the process up for a command, and run the one that its arguments name."""
    # Importing Numba and exiting would each spend a third of a second in the garbage collector.
    gc.set_threshold(200_000)
    gc.freeze()
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy terminal lacks most labels' letters
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    app(prog_name="tourq")
