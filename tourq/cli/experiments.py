"""The commands under `tourq experiment`."""

import dataclasses
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tourq import options
from tourq.cli.display import experiment_bar, print_json, print_table, say, warn
from tourq.cli.flags import Json, OptionFlags, Picture, Reading, Services, Workers
from tourq.experiments import table
from tourq.experiments.experiment import Experiment
from tourq.experiments.records import Summary
from tourq.job import check_slots
from tourq.options import Option
from tourq.wording import duration
from tourq_scheduler.methods import DEFAULT_METHOD
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import python_name
from tourq_solvers.model.spec import counted

_PANEL = "Experiment"
_MAX_SEEDS_IN_A_RANGE = 10**6

Name = Annotated[str, typer.Argument(metavar="NAME", help="The experiment's name.")]
Reference = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="From now on, measure excess against this table of instances' names and costs.",
        rich_help_panel=_PANEL,
    ),
]


class ForEveryJob(OptionFlags):
    @staticmethod
    def declared() -> list[Option]:
        left_out = ("method", "name", "initial_tour", "repair")
        return [option for option in options.solving_options() if option.name not in left_out]


def run(
    name: Name,
    solving: ForEveryJob,
    reading: Reading,
    services: Services,
    files: Annotated[
        list[Path] | None, typer.Argument(help="The problems. With none, finish what is there.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--methods",
            "--method",
            help=f"Run these, with commas between. Default: {DEFAULT_METHOD}.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    seeds: Annotated[
        str | None,
        typer.Option(
            help="Use this many seeds, from --seed on, or a list such as 1,4-6. Default: one.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(help="Try each value of an option, as in r=0.5,1,2.", rich_help_panel=_PANEL),
    ] = None,
    reference: Reference = None,
    queue_only: Annotated[
        bool,
        typer.Option(
            "--queue-only", help="Queue the jobs, and do not wait for them.", rich_help_panel=_PANEL
        ),
    ] = False,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    client = services.client()
    experiment = client.experiment(name)
    varied = _varied(vary or [])
    if not (queue_only or client.broker_url or client.server_url):
        check_slots([solving.keywords.get("slots"), *varied.get("slots", ())], workers)
    if files:
        added = experiment.add(
            [reading.problem(file) for file in files],
            methods=",".join(methods or [DEFAULT_METHOD]),
            seeds=_seeds(seeds or "1"),
            vary=varied,
            references=reference,
            **solving.keywords,
        )
        warn(added.warnings)
        others = f"{added.resumed:,} resumed, {added.present:,} there already"
        say(f"{name}: {counted(added.queued, 'job')} queued, {others}")
    elif methods or seeds or vary or solving.keywords or reading.keywords:
        raise InputError("give the files too: options apply to the jobs that are added")
    else:
        say(f"{name}: {counted(experiment.resume(), 'job')} resumed")
        if reference is not None:
            warn(experiment.set_references(reference))
    if not queue_only:
        _finish(experiment, workers, as_json)
        return
    status = experiment.status()
    if status.notice:
        say(status.notice)
    if as_json:
        print_json(status.to_dict())


def list_(services: Services, as_json: Json = False) -> None:
    found = services.client().experiments()
    if as_json:
        for status in found:
            print_json(status.to_dict())
        return
    counts = ("jobs", "queued", "running", "done", "failed", "cancelled")
    rows = (
        [each.name, *(getattr(each, count) for count in counts), duration(each.core_seconds)]
        for each in found
    )
    print_table(("name", *counts, "core time"), rows)


def show(
    name: Name,
    services: Services,
    reference: Reference = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with every figure.")] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX table.")] = False,
    as_json: Json = False,
) -> None:
    experiment = services.client().experiment(name)
    if reference is not None:
        warn(experiment.set_references(reference))
    rows = experiment.results()
    _say_what_is_lacking(experiment)
    if as_csv:
        table.write_csv(sys.stdout, rows)
    elif as_latex:
        print(table.latex(rows))
    else:
        _print_results(rows, as_json)


def wait(name: Name, services: Services, workers: Workers = None, as_json: Json = False) -> None:
    _finish(services.client().experiment(name), workers, as_json)


def plot(name: Name, services: Services, output: Picture) -> None:
    experiment = services.client().experiment(name)
    experiment.plot(output)
    _say_what_is_lacking(experiment)


def cancel(name: Name, services: Services) -> None:
    experiment = services.client().experiment(name)
    experiment.cancel()
    say(f"{name}: {counted(experiment.status().cancelled, 'job')} cancelled")


def delete(name: Name, services: Services) -> None:
    services.client().experiment(name).delete()
    say(f"deleted the experiment {name}")


def _finish(experiment: Experiment, workers: int | None, as_json: bool) -> None:
    try:
        with experiment_bar() as progress:
            rows = experiment.run(workers, progress)
    except KeyboardInterrupt:
        again = f"`tourq experiment run {experiment.name}`"
        say(f"interrupted; jobs on a cluster go on, and {again} finishes the experiment")
        raise typer.Exit(1) from None
    _print_results(rows, as_json)
    if _say_what_is_lacking(experiment):
        raise typer.Exit(1)


def _print_results(rows: list[Summary], as_json: bool) -> None:
    if as_json:
        for row in rows:
            print_json(dataclasses.asdict(row))
    else:
        print_table(table.HEADER, table.cells(rows), right_from=table.TEXT_COLUMNS)


def _say_what_is_lacking(experiment: Experiment) -> bool:
    """Name the jobs that the figures leave out, and say whether there are any."""
    status = experiment.status()
    counts = {word: getattr(status, word) for word in ("queued", "running", "failed", "cancelled")}
    if lacking := [f"{count:,} {word}" for word, count in counts.items() if count]:
        listing = f"`tourq jobs --experiment {experiment.name}` lists them"
        warn([f"only done jobs count, and not the {', '.join(lacking)}; {listing}"])
    return bool(lacking)


def _seeds(text: str) -> int | list[int]:
    if text.isdecimal():
        return int(text)
    seeds: list[int] = []
    for part in text.removesuffix(",").split(","):
        match = re.fullmatch(r"\s*([0-9]+)(?:-([0-9]+))?\s*", part)
        if (
            match is None
            or not 0 <= int(match[2] or match[1]) - int(match[1]) < _MAX_SEEDS_IN_A_RANGE
        ):
            raise InputError(f"--seeds takes a count, or a list such as 1,4-6, not {text!r}")
        seeds += range(int(match[1]), int(match[2] or match[1]) + 1)
    return seeds


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    """The values stay text, which the method's options parse."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        if not values:
            raise InputError(f"--vary takes an option and its values, as in r=1,2, not {text!r}")
        varied.setdefault(python_name(name), []).extend(
            value.strip() for value in values.split(",")
        )
    return varied
