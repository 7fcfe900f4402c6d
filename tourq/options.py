"""Every option of a job, in the form from which the command line and the web form are made.

The methods declare their options in `tourq_scheduler.planning.options`, the readers theirs in
`tourq.formats.hints`, and each constraint its own. Only the others are declared here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import ByteSize
from pydantic.fields import FieldInfo

from tourq.formats.hints import DRAWING_HINTS, Hints
from tourq_scheduler.methods import DEFAULT_METHOD, METHODS
from tourq_scheduler.planning.options import Options
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints import registry
from tourq_solvers.model.constraint import Argument, FileKind

JOB, ROUTE, DRAWING, INPUT, METHOD = "Job", "Route", "Drawing", "Input", "Method"
"""Options are shown under these headings, and under any that the constraints name."""


@dataclass(frozen=True)
class Option:
    name: str
    group: str
    type: type
    """A person types a bool, int, float or str, or gives a Path."""
    help: str
    default: str = ""
    """The default in words. It is empty if the option is simply off."""
    choices: tuple[str, ...] = ()
    may_be_a_number: bool = False
    """Whether a number can stand in place of its file."""

    @property
    def can_be_off(self) -> bool:
        """Whether this is a switch for which off is not the same as left out."""
        return self.name in _SWITCHES_THAT_CAN_BE_OFF

    @property
    def full_help(self) -> str:
        sentences = [self.help]
        if self.choices:
            sentences.append(f"Choose from {', '.join(map(repr, self.choices))}.")
        if self.default:
            sentences.append(f"Default: {self.default}.")
        return " ".join(sentences)


BAND = Option(
    "k",
    ROUTE,
    str,
    "Cluster i comes before j whenever j ≥ i + k: give one number, or one for each cluster with "
    "commas between. With c-approx, it is another name for the passes.",
)

REPEATABLE = ("columns", "tag")
"""Flags that may be given several times, which is the same as joining their values by commas."""

_SWITCHES_THAT_CAN_BE_OFF = ("inside_first", "closed")

_KINDS_THAT_MAY_BE_NUMBERS = (FileKind.VEHICLES, FileKind.LOADS_BY_STOP, FileKind.VALUES_BY_STOP)

JOB_OPTIONS = [
    Option("name", JOB, str, "Give the job this name. By default it has its file's."),
    Option("tag", JOB, str, "Mark the job with these tags, with commas between."),
    Option(
        "initial_tour",
        JOB,
        Path,
        "Start from the tour in this file, or give job:ID for that of a job.",
    ),
    Option("repair", JOB, bool, "Adapt the initial tour if stops have been added or removed."),
]

_ROUTE_OPTIONS = [
    Option("open", ROUTE, bool, "Do not return to the first stop."),
    Option("start", ROUTE, str, "Begin at this stop."),
    Option("end", ROUTE, str, "Finish at this stop. The route is open unless this is its start."),
    Option("revisit", ROUTE, bool, "Let the route pass through stops again."),
    Option("stops", ROUTE, Path, "Read the arcs as roads, and stop only at this file's junctions."),
    Option(
        "changeovers", ROUTE, Path, "Sequence orders by these costs of changing between products."
    ),
]


def reading_options() -> list[Option]:
    """List the options that turn a file into a problem."""
    hints = [
        _of_field(name, DRAWING if name in DRAWING_HINTS else INPUT, {"": field})
        for name, field in Hints.model_fields.items()
    ]
    constraints = [_of_argument(each) for each in registry.arguments() if each.flag is not None]
    return _ROUTE_OPTIONS + constraints + hints


def headings() -> list[str]:
    of_constraints = [kind.heading for kind in registry.CONSTRAINTS]
    return list(dict.fromkeys([JOB, ROUTE, *of_constraints, DRAWING, INPUT, METHOD]))


def solving_options() -> list[Option]:
    """List the options that say how to solve a problem, for all methods together."""
    fields: dict[str, dict[str, FieldInfo]] = {}
    for method_name, method in METHODS.items():
        for name, field in method.options.model_fields.items():
            fields.setdefault(name, {})[method_name] = field
    options = [Option("method", JOB, str, "Use this method.", DEFAULT_METHOD, tuple(METHODS))]
    for name, by_method in fields.items():
        group = JOB if name in Options.model_fields else METHOD
        options.append(_of_field(name, group, by_method))
    return [*options, *JOB_OPTIONS, BAND]


def as_keywords(typed: Mapping[str, Any]) -> dict[str, Any]:
    """Turn what a person typed into keywords of `solve`, without the options that were left out."""
    keywords = {name: value for name, value in typed.items() if _is_given(value)}
    keywords |= {name: False for name in _SWITCHES_THAT_CAN_BE_OFF if typed.get(name) is False}
    if keywords.pop("open", False):
        keywords["closed"] = False
    for name in REPEATABLE:
        if isinstance(keywords.get(name), list):
            keywords[name] = ",".join(map(str, keywords[name]))
    if tags := keywords.pop("tag", None):
        keywords["tags"] = tags
    if isinstance(keywords.get("k"), str):
        keywords["k"] = _whole_numbers(keywords["k"])
    return keywords


def _is_given(value: Any) -> bool:
    return value is not None and value is not False


def _whole_numbers(text: str) -> int | list[int]:
    try:
        numbers = [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option('k')} must be whole numbers with commas between, not {text!r}"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _of_argument(argument: Argument) -> Option:
    return Option(
        argument.name,
        registry.heading_of(argument),
        argument.flag if isinstance(argument.flag, type) else Path,
        argument.help,
        argument.default_text,
        argument.choices,
        may_be_a_number=argument.flag in _KINDS_THAT_MAY_BE_NUMBERS,
    )


def _of_field(name: str, group: str, by_method: Mapping[str, FieldInfo]) -> Option:
    """Describe a field that several methods may share, each with a default of its own."""
    field = next(field for field in by_method.values() if field.description)
    text = str(field.description)
    if group == METHOD:
        text = f"{', '.join(by_method)}: {text}"
    annotation = _without_none(field.annotation)
    default = _described_defaults(by_method)
    if get_origin(annotation) is Literal:
        return Option(name, group, str, text, default, get_args(annotation))
    return Option(name, group, str if annotation is ByteSize else annotation, text, default)


def _without_none(annotation: Any) -> Any:
    if get_origin(annotation) in (Union, UnionType):
        (annotation,) = set(get_args(annotation)) - {NoneType}
    return annotation


def _described_defaults(by_method: Mapping[str, FieldInfo]) -> str:
    defaults = {method: _described(field.default) for method, field in by_method.items()}
    if len(set(defaults.values())) == 1:
        return next(iter(defaults.values()))
    return ", ".join(f"{text} for {method}" for method, text in defaults.items() if text)


def _described(default: Any) -> str:
    if not _is_given(default):
        return ""
    if isinstance(default, ByteSize):
        return default.human_readable(decimal=True)
    if isinstance(default, float):
        return f"{default:g}"
    return str(default)
