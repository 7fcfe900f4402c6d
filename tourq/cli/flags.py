"""Groups of flags that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from tourq import options
from tourq.cli.display import errors_as_exit_status
from tourq.client import Client, default_database, server_address
from tourq.formats import read
from tourq.job import MAX_WORKERS, Job
from tourq.options import Option
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import flag, spelled_as_flags
from tourq_solvers.problem import Problem

JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id, or last for the newest.")]
JobIds = Annotated[
    list[str], typer.Argument(metavar="ID...", help="The jobs' ids, or last for the newest.")
]
Picture = Annotated[
    Path,
    typer.Option(
        "-o", "--output", metavar="FILE", help="Write the picture to this .png or .svg file."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the result to a file.")
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=MAX_WORKERS, help="Use this many threads. Default: all cores."),
]


class FlagGroup:
    """Flags that a command takes as one parameter. `expanded` spreads them out for Typer."""

    @classmethod
    def flags(cls) -> list[inspect.Parameter]:
        return list(inspect.signature(cls).parameters.values())


class Services(FlagGroup):
    def __init__(
        self,
        database_url: Annotated[
            str | None,
            typer.Option(
                "--database-url",
                "--database",
                envvar="TOURQ_DATABASE_URL",
                help="Keep jobs here. Default: SQLite in your data folder.",
                rich_help_panel="Services",
            ),
        ] = None,
        broker_url: Annotated[
            str,
            typer.Option(
                "--broker-url",
                "--broker",
                envvar="TOURQ_BROKER_URL",
                help="Reach the cluster through this Redis.",
                rich_help_panel="Services",
                show_default=False,
            ),
        ] = "",
        blob_url: Annotated[
            str,
            typer.Option(
                "--blob-url",
                envvar="TOURQ_BLOB_URL",
                help="Keep large arrays in this shared folder or S3 bucket.",
                rich_help_panel="Services",
                show_default=False,
            ),
        ] = "",
        server: Annotated[
            str,
            typer.Option(
                "--server",
                envvar="TOURQ_SERVER",
                help="Work through the `tourq web` at this address. Its token is TOURQ_TOKEN.",
                rich_help_panel="Services",
                show_default=False,
            ),
        ] = "",
    ) -> None:
        self.server = server
        self.blob_url = blob_url
        self.database_url = database_url
        self.broker_url = broker_url

    def client(self) -> Client:
        """Use the server if there is one, unless it is only a variable and the database a flag."""
        has_database_flag = self.database_url not in (None, os.environ.get("TOURQ_DATABASE_URL"))
        if not self.server or (has_database_flag and self.server == os.environ.get("TOURQ_SERVER")):
            return self.database_client()
        if server_address(self.server) is None:
            raise InputError("the server's address must begin with https:// or http://")
        return Client(self.server)

    def job(self, written_id: str) -> Job:
        return self.jobs([written_id])[0]

    def jobs(self, written_ids: list[str]) -> list[Job]:
        """Find every job first, so that a wrong id changes nothing."""
        client = self.client()
        ids = [_job_id(text, client) for text in written_ids]
        return [client.job(job_id) for job_id in dict.fromkeys(ids)]

    def database_client(self) -> Client:
        return Client(self.database_url or default_database(), self.broker_url, self.blob_url)

    def cluster(self) -> tuple[str, str, str]:
        if not self.broker_url:
            raise InputError("no broker is set: give TOURQ_BROKER_URL or --broker-url")
        return self.database_url or default_database(), self.broker_url, self.blob_url


def _job_id(text: str, client: Client) -> int:
    if text == "last":
        if not (newest := client.jobs(limit=1)):
            raise InputError("there is no job yet")
        return newest[0].job
    try:
        return int(text)
    except ValueError:
        raise InputError(f"a job's id is a number or last, not {text!r}") from None


class OptionFlags(FlagGroup):
    """A flag for each `declared` option. `keywords` has the given ones, as `solve` takes them."""

    declared: Callable[[], list[Option]]

    def __init__(self, **typed: Any) -> None:
        self.keywords = options.as_keywords(typed)

    @classmethod
    def flags(cls) -> list[inspect.Parameter]:
        return [_as_parameter(option) for option in cls.declared()]


class Reading(OptionFlags):
    """The flags that say how to read a problem, and which route is wanted."""

    declared = options.reading_options

    def problem(self, path: Path) -> Problem:
        return read(path, **self.keywords)


class Solving(OptionFlags):
    declared = options.solving_options


class Band(OptionFlags):
    @staticmethod
    def declared() -> list[Option]:
        return [options.BAND]


def _as_parameter(option: Option) -> inspect.Parameter:
    """Make a flag whose value is None or False unless given, so that the declared default holds."""
    names = flag(option.name)
    if option.can_be_off:
        names += "/" + flag(f"no_{option.name}")
    metavar = None
    if option.type is Path:
        metavar = "NUMBER|FILE" if option.may_be_a_number else "FILE"
    details = typer.Option(
        names, help=option.full_help, metavar=metavar, rich_help_panel=option.group
    )
    value_type = list[str] if option.name in options.REPEATABLE else option.type
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if option.type is bool and not option.can_be_off else None,
        annotation=Annotated[value_type | None, details],
    )


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer should see it, with each group spread out into its flags."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[type[FlagGroup], list[str]]] = {}
    for parameter in inspect.signature(command).parameters.values():
        annotation = parameter.annotation
        if inspect.isclass(annotation) and issubclass(annotation, FlagGroup):
            flags = annotation.flags()
            groups[parameter.name] = annotation, [each.name for each in flags]
            parameters += flags
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def call(**values: Any) -> None:
        with errors_as_exit_status(), spelled_as_flags():
            for name, (group, members) in groups.items():
                values[name] = group(**{member: values.pop(member) for member in members})
            command(**values)

    by_keyword = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    call.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
