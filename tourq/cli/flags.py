"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from tourq.client import Client, default_database
from tourq.formats import read
from tourq.formats.hints import Hints
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

JobId = Annotated[int, typer.Argument(metavar="ID", help="The job's id.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", help="Write the result to a file.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, help="Threads for an embedded job. Default: all cores."),
]


def _flag(panel: str, text: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **options)


_service = functools.partial(_flag, "Services")
_route = functools.partial(_flag, "Route")
_input = functools.partial(_flag, "Input")
_job = functools.partial(_flag, "Job")
_method = functools.partial(_flag, "Method")


@dataclass
class Services:
    database_url: Annotated[
        str | None,
        _service(
            "Default: SQLite in your data folder.",
            "--database-url",
            "--database",
            envvar="TOURQ_DATABASE_URL",
        ),
    ] = None
    broker_url: Annotated[
        str,
        _service(
            "The cluster's Redis.",
            "--broker-url",
            "--broker",
            envvar="TOURQ_BROKER_URL",
            show_default=False,
        ),
    ] = ""

    def client(self) -> Client:
        return Client(self.database_url, self.broker_url)

    def cluster(self) -> tuple[str, str]:
        if not self.broker_url:
            raise InputError("no broker is set: give TOURQ_BROKER_URL or --broker-url")
        return self.database_url or default_database(), self.broker_url


@dataclass
class Reading:
    """How to read a problem, and which route is wanted."""

    open: Annotated[bool, _route("Do not return to the first stop.", "--open")] = False
    start: Annotated[str | None, _route("The first stop.")] = None
    end: Annotated[str | None, _route("The last stop; implies --open.")] = None
    precedence: Annotated[Path | None, _route("A file of two columns: before, after.")] = None
    format: Annotated[str | None, _input("What a table holds: matrix, arcs or points.")] = None
    labels: Annotated[str | None, _input("On a matrix: none, rows, columns or both.")] = None
    delimiter: Annotated[str | None, _input("Between cells: a character, tab or space.")] = None
    decimal: Annotated[str | None, _input("The decimal mark: a point or a comma.")] = None
    encoding: Annotated[str | None, _input("Of the text, such as cp1251.")] = None
    sheet: Annotated[str | None, _input("Of an xlsx workbook.")] = None
    metric: Annotated[str | None, _input("For a table of points: euclidean, euc_2d, …")] = None
    weight: Annotated[
        str | None, _input("The column of arc costs; OSRM's durations or distances.")
    ] = None
    both_ways: Annotated[bool, _input("Listed arcs also run backwards.", "--both-ways")] = False

    def problem(self, path: Path) -> Problem:
        hints = {name: getattr(self, name) for name in Hints.__dataclass_fields__}
        problem = read(path, precedence=self.precedence, **hints)
        return problem.constrained(
            start=self.start, end=self.end, closed=False if self.open else None
        )


Window = Annotated[
    str | None,
    _route(
        "Cluster i comes before j whenever j ≥ i + k: one number, or one for each cluster with "
        "commas. With c-approx: the number of passes.",
        "--k",
    ),
]


def window(text: str | None) -> int | list[int] | None:
    try:
        values = [] if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--k must be whole numbers with commas between, not {text!r}") from None
    return values[0] if len(values) == 1 else values or None


@dataclass
class Solving:
    """The method and its options. Their defaults and ranges live with the plans."""

    method: Annotated[str, _job("auto, barketau, c-approx, kotov or dp.")] = "auto"
    time_limit: Annotated[float | None, _job("Seconds. Default: 60 for auto, else none.")] = None
    seed: Annotated[int, _job("The seed of all random choices.")] = 0
    priority: Annotated[int, _job("Higher goes first on a cluster.")] = 0
    target_cost: Annotated[float | None, _job("Stop at this cost or below.")] = None
    target_gap: Annotated[float | None, _job("Stop at this proved gap; 0.01 is 1%.")] = None
    initial_tour: Annotated[Path | None, _job("Start from this tour; the result is no worse.")] = (
        None
    )
    k: Window = None
    r: Annotated[float | None, _method("barketau: make ⌈n^(r+1)⌉ runs. Default: 1.", "--r")] = None
    eta: Annotated[float | None, _method("barketau: η of the weights. Default: 0.1.")] = None
    runs: Annotated[int | None, _method("barketau: make this many runs instead.")] = None
    sampler: Annotated[str | None, _method("barketau: linear (default) or paper.")] = None
    variant: Annotated[str | None, _method("c-approx: c (default), c-hat or c-pq.")] = None
    p: Annotated[int | None, _method("c-pq: the stride. Default: q/4.", "--p")] = None
    q: Annotated[int | None, _method("c-pq: the window. Default: n/4.", "--q")] = None
    polish: Annotated[bool, _method("barketau, c-approx, kotov: add local search.", "--polish")] = (
        False
    )
    islands: Annotated[int | None, _method("auto: search in this many tasks at a time.")] = None
    memory_limit: Annotated[
        str | None, _method("dp, auto: for its layers, as 500MB or in GB. Default: 4.")
    ] = None
    shard_states: Annotated[int | None, _method("dp: states in a task. Default: 1000000.")] = None

    def options(self) -> dict[str, Any]:
        return {**vars(self), "k": window(self.k), "polish": self.polish or None}


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it: each dataclass parameter spread out into its flags."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)
    }
    spread = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for p in own
        for flag in (
            inspect.signature(groups[p.name]).parameters.values() if p.name in groups else [p]
        )
    ]

    @functools.wraps(command)
    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{flag: values.pop(flag) for flag in inspect.signature(group).parameters}
            )
        try:
            command(**values)
        except KeyboardInterrupt:
            raise typer.Abort from None

    call.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    call.__annotations__ = {flag.name: flag.annotation for flag in spread}
    return call
