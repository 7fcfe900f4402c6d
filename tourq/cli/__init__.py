"""The `tourq` command."""

import atexit
import gc
import importlib
import io
import sys
from collections import Counter
from collections.abc import Collection
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from tourq.cli import stop_signals

_COMMANDS = {
    "Solving": {
        "solving.solve": "Solve a problem and print the result. It uses the cluster if one is set.",
        "solving.submit": "Queue jobs on the cluster and print their ids.",
        "solving.resume": "Finish a job that was stopped, or give a finished one more time.",
        "solving.rerun": "Solve a job's problem again as a new job, with changed options.",
        "files.inspect": "Show how a file would be read, with its warnings, and solve nothing.",
        "files.check": "Say whether a tour is feasible and what it costs. Exit with 1 if not.",
        "files.generate": "Write a seeded random instance, in TSPLIB's format or else as JSON.",
    },
    "Jobs": {
        "jobs.jobs": "List the newest jobs.",
        "jobs.status": "Show a job's state and its best tour so far.",
        "jobs.result": "Print or write the results of jobs.",
        "jobs.plot": "Draw a job's route, and its best cost and lower bound over time.",
        "jobs.cancel": "Stop jobs. Their best tours are kept, and `resume` continues them.",
        "jobs.delete": "Remove jobs and all that was stored for them, also if they are running.",
        "jobs.prune": "Free the storage that no result needs.",
        "jobs.sql": "Run a read-only SQL query on the views, such as job_results and tour_stops.",
    },
    "Services": {
        "services.worker": "Run tasks for the cluster. SIGTERM finishes the running ones first.",
        "services.scheduler": "Split the cluster's jobs into tasks and merge the results.",
        "services.web": "Serve the pages, the JSON API, /healthz and /metrics.",
        "services.workers": "List the live workers and schedulers.",
        "services.doctor": "Check each part of the installation, and say what to do if one fails.",
        "services.compile": "Compile all kernels now, so that no later solve has to.",
    },
}
"""Each command's "module.function" and help text, so that listing commands imports none of them."""
_EXPERIMENT_COMMANDS = {
    "experiments.run": "Add the missing combinations of files, methods and seeds, and run them.",
    "experiments.list_": "List the experiments.",
    "experiments.show": "Print an experiment's table of results.",
    "experiments.wait": "Wait for an experiment to end. Without a cluster, run its jobs here.",
    "experiments.plot": "Draw cost over time and a performance profile.",
    "experiments.cancel": "Stop an experiment's jobs. `run` continues them.",
    "experiments.delete": "Remove an experiment's jobs, and all that was stored for them.",
}
_DATABASE_COMMANDS = {
    "services.upgrade": "Create the tables, or migrate them to this version's format."
}


def application(wanted: Collection[str] | None = None) -> typer.Typer:
    """Build the command line. Commands that are not `wanted` are listed, but not imported."""
    app = typer.Typer(
        help="Short routes through asymmetric, clustered and precedence-constrained instances.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_general_options)
    for panel, commands in _COMMANDS.items():
        _add_commands(app, commands, panel, wanted)
    experiment = typer.Typer(help="Compare methods over instances and seeds.", no_args_is_help=True)
    is_named = wanted is None or "experiment" in wanted
    _add_commands(experiment, _EXPERIMENT_COMMANDS, None, wanted if is_named else ())
    app.add_typer(experiment, name="experiment", rich_help_panel="Solving")
    database = typer.Typer(help="Manage the database.", no_args_is_help=True)
    _add_commands(database, _DATABASE_COMMANDS, None, wanted)
    app.add_typer(database, name="db", rich_help_panel="Services")
    return app


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version  # It is slow to import, and seldom needed.

        print(f"tourq {version('tourq')}")
        raise typer.Exit


def _general_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Declare the options that come before a command. Their own callbacks do the work."""


def _add_commands(
    app: typer.Typer, commands: dict[str, str], panel: str | None, wanted: Collection[str] | None
) -> None:
    for path, summary in commands.items():
        module, function_name = path.split(".")
        name = function_name.removesuffix("_")
        function: Any = _listed_only
        if wanted is None or name in wanted:
            from tourq.cli.flags import expanded

            imported = importlib.import_module(f"{__name__}.{module}")
            function = expanded(getattr(imported, function_name))
        app.command(name, cls=_WarnsOfRepeats, help=summary, rich_help_panel=panel)(function)


class _WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for parameter, count in Counter(given).items():
            if count > 1 and not parameter.multiple:
                flag = max(parameter.opts, key=len)
                print(f"warning: {flag} is given {count} times; the last counts", file=sys.stderr)
        return super().parse_args(ctx, args)


def _listed_only() -> None:
    raise AssertionError("a command that the arguments do not name cannot be run")


def __getattr__(name: str) -> typer.Typer:
    """Build `app`, the whole command line, on demand for callers in Python."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return application()


def main() -> None:
    """Set the process up for a command, and run the one that its arguments name."""
    # Importing Numba and exiting would each spend a third of a second in the garbage collector.
    gc.set_threshold(200_000)
    gc.freeze()
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A legacy terminal cannot show every label.
        sys.stdout.reconfigure(errors="backslashreplace")
    stop_signals.install()
    application(wanted=sys.argv[1:])(prog_name="tourq")
