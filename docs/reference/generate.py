"""Writes the reference pages in this folder from the code. `make docs` runs it."""

import importlib
import inspect
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import Any

import griffe
import typer

import tourq
from tourq import options
from tourq.cli import application
from tourq.experiments import records
from tourq.route import Route
from tourq.web import app
from tourq.web.guard import Policy

_NOTICE = "<!-- `make docs` writes this page from the code. Change the text there. -->"


def _page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", _NOTICE, *filter(None, parts)]) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    if not (rows := list(rows)):
        return ""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def commands() -> str:
    """A flag that several commands share is described once, and the commands link to it."""
    shared: dict[str, list[tuple[str, str]]] = defaultdict(list)
    parts = [
        "[Running jobs](../cli.md) shows the common cases. `tourq --version` names the release, "
        "and every command has `--help`.",
        "## Commands",
    ]
    every_command = list(_commands(typer.main.get_command(application()), "tourq"))
    flags = [(_flag(each), _help(each)) for _, own in every_command for each in own.params]
    for name, command in every_command:
        rows, headings = [], []
        for parameter in command.params:
            row = _flag(parameter), _help(parameter)
            heading = parameter.rich_help_panel
            if heading is None and row[0].startswith("`-") and flags.count(row) > 1:
                heading = "Common"
            if heading is None or flags.count(row) == 1:
                rows.append(row)
            else:
                shared[heading].append(row)
                headings.append((heading, row[0]))
        parts += [f"### {name}", command.help, _table(("Argument or flag", "Meaning"), rows)]
        parts.append(_links_to_shared(headings))

    parts += [
        "## Options of a job",
        "Each is also a keyword of `tourq.solve` and a field of the API, with underscores.",
    ]
    for heading in options.headings():
        parts += [f"### {heading}", _table(("Flag", "Meaning"), dict.fromkeys(shared.pop(heading)))]
    parts.append("## Other shared flags")
    for heading, own in shared.items():
        parts += [f"### {heading}", _table(("Flag", "Meaning"), dict.fromkeys(own))]
    return _page("Commands and flags", parts)


def _commands(group: Any, name: str) -> Iterator[tuple[str, Any]]:
    for own_name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} {own_name}")
        else:
            yield f"{name} {own_name}", command


def _flag(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`"
    names = ", ".join(f"`{name}`" for name in (*parameter.opts, *parameter.secondary_opts))
    if parameter.is_flag:
        return names
    return f"{names.removesuffix('`')} {parameter.metavar or 'VALUE'}`"


def _help(parameter: Any) -> str:
    if parameter.default in (None, False, ""):
        return str(parameter.help)
    return f"{parameter.help} Default: {parameter.default}."


def _links_to_shared(flags: Sequence[tuple[str, str]]) -> str:
    """Name a command's few flags of a heading, or else the heading."""
    links = []
    for heading in dict(flags):
        names = [re.findall(r"--[\w-]+", flag)[0] for own, flag in flags if own == heading]
        anchor = heading.lower().replace(" ", "-")
        if heading == "Common" or len(names) == 1:
            links += [f"[`{name}`](#{anchor})" for name in names]
        else:
            links.append(f"[{heading}](#{anchor})")
    return f"It also takes: {', '.join(links)}." if links else ""


_RETURNED_TYPES = (
    *(Route, records.Summary, records.Curve, records.Addition, records.ExperimentStatus),
)
"""Programs get objects of these classes, but have no need to import them."""
_FIRST_CLASSES = ("Problem", "Result", "Status", "Route", "Stop", "Visit", "Client", "Job")
_COMMON_MEMBERS_OF_A_PROBLEM = {
    *("name", "notes", "warnings", "constrained", "with_clusters_as_groups", "describe"),
    *("size", "stops", "features", "cost_unit", "matrix", "points", "metric", "arc_costs"),
}
_RARE_MEMBERS_OF_OTHER_CLASSES = {
    *("described_columns", "described_route_values", "labelled", "layout", "of", "shown"),
    *("stored_routes", "summary", "with_objects"),
}


def python() -> str:
    public = [getattr(tourq, name) for name in tourq.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    errors = [each for each in public if inspect.isclass(each) and issubclass(each, Exception)]
    by_name = {each.__name__: each for each in (*public, *_RETURNED_TYPES)}
    ordered = dict.fromkeys([*map(by_name.__getitem__, _FIRST_CLASSES), *by_name.values()])

    parts = ["[Python](../python.md) shows the common cases.", "## Functions"]
    for function in sorted(functions, key=lambda each: not each.__name__.startswith("solve")):
        parts += [f"### {function.__name__}", f"`tourq.{_signature(function)}`"]
        parts += _sections(inspect.getdoc(function) or "")
    parts.append("## Classes")
    for kind in ordered:
        if kind not in functions and kind not in errors:
            parts += _class_section(kind, documented=set(ordered))
    rows = [
        (f"`{each.__name__}`", _bases(each), inspect.getdoc(each) or "")
        for each in sorted(errors, key=lambda each: [base.__name__ for base in each.__mro__[::-1]])
    ]
    parts += ["## Errors", _table(("Error", "Extends", "Meaning"), rows)]
    return _page("Python names", parts)


def _class_section(kind: type, documented: set[Any]) -> list[str]:
    text = inspect.getdoc(kind) or ""
    listed = re.findall(r"^    (\w[\w, ]*):", text.partition("Attributes:")[2], re.MULTILINE)
    attributes = ", ".join(listed).split(", ")
    common, rare = [], []
    for name, row in _members(kind, documented).items():
        if name in attributes:
            continue
        if kind is tourq.Problem:
            is_rare = name not in _COMMON_MEMBERS_OF_A_PROBLEM
        else:
            is_rare = name in _RARE_MEMBERS_OF_OTHER_CLASSES
        (rare if is_rare else common).append(row)
    parts = [f"### {kind.__name__}", *_sections(text), _table(("Member", "Meaning"), common)]
    if rare:
        summary = "<details><summary>Members that mostly serve tourq's own code</summary>"
        parts += [summary, _table(("Member", "Meaning"), rare), "</details>"]
    return parts


def _bases(kind: type) -> str:
    return ", ".join(f"`{base.__name__}`" for base in kind.__bases__)


def _signature(function: Any) -> str:
    """Leave out the types, which editors show, and which would double the length."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{function.__name__}{inspect.Signature(bare)}"


def _sections(text: str) -> Iterator[str]:
    """Turn a docstring into Markdown. Its sections in Google's style become tables."""
    for block in re.split(r"\n\n(?! )", text):
        if (section := re.fullmatch(r"(Args|Attributes|Raises):\n(.*)", block, re.DOTALL)) is None:
            yield " ".join(block.split())
            continue
        rows = []
        for entry in re.split(r"\n(?=    \S)", section[2]):
            names, _, meaning = entry.strip().partition(": ")
            rows.append((", ".join(f"`{name}`" for name in names.split(", ")), meaning))
        title = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}[section[1]]
        yield _table((title, "Meaning"), rows)


def _members(kind: type, documented: set[Any]) -> dict[str, tuple[str, str]]:
    """Return a row for each member with a docstring, also from bases that have no section here."""
    rows: dict[str, tuple[str, str]] = {}
    for owner in kind.__mro__:
        if not owner.__module__.startswith("tourq") or (owner in documented and owner is not kind):
            continue
        for name, member in _source_of(owner).members.items():
            if name.startswith("_") or name in rows:
                continue
            text = member.docstring.value if member.docstring else _text_of_descriptor(owner, name)
            if issubclass(kind, Enum):
                rows[name] = f"`{name}`", f'"{kind[name].value}". {text}'
            elif text and member.is_function:
                rows[name] = f"`{_signature(getattr(kind, name))}`", _for_a_cell(text)
            elif text:
                rows[name] = f"`{name}`", text
    return rows


def _text_of_descriptor(owner: type, name: str) -> str:
    own_attributes = getattr(vars(owner).get(name), "__dict__", {})
    return own_attributes.get("__doc__") or ""


def _for_a_cell(text: str) -> str:
    """A cell can hold no table, so each argument and each error gets a line of its own."""
    text = re.sub(r"^    (\w+):", r"<br>`\1`:", text, flags=re.MULTILINE)
    return text.replace("Args:", "").replace("Raises:\n<br>", "<br>Raises ")


def _source_of(kind: type) -> Any:
    """Read a class from its file, since the docstrings of fields do not exist at run time."""
    path = Path(inspect.getfile(importlib.import_module(kind.__module__)))
    module = griffe.visit(path.stem, filepath=path, code=path.read_text(encoding="utf-8"))
    return module[kind.__name__]


def routes() -> str:
    with tempfile.TemporaryDirectory() as folder, tourq.Client(f"{folder}/db", "") as client:
        paths = app.create(client, Policy()).openapi()["paths"]
    rows = []
    for path, operations in paths.items():
        for method, operation in operations.items():
            queries = [
                f"`{each['name']}`"
                for each in operation.get("parameters", ())
                if each["in"] == "query"
            ]
            takes = f" It takes {', '.join(queries)}." if queries else ""
            rows.append((f"`{method.upper()} {path}`", operation["summary"] + takes))
    introduction = (
        "[The API](../web.md#the-api) shows the common cases. A running server has the keys of "
        "every request and answer at `/reference`."
    )
    return _page("Routes of the API", [introduction, _table(("Route", "Does"), rows)])


PAGES = {"commands.md": commands, "python.md": python, "routes.md": routes}

if __name__ == "__main__":
    for file_name, text_of in PAGES.items():
        Path(__file__).with_name(file_name).write_text(text_of(), encoding="utf-8")
