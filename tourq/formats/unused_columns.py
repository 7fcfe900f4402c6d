"""Keeping track of which of the stops' own columns are used, and warning of the others."""

import re
from collections.abc import Iterable, Iterator

from tourq.formats import headings, load_headings
from tourq.formats.hints import Hints
from tourq.formats.text.notation import looks_numeric
from tourq.formats.times.columns import Finder
from tourq.formats.times.spellings import Content, content_of
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.optional import priorities
from tourq_solvers.model.features import Feature
from tourq_solvers.model.reading import Doubt, InputRows
from tourq_solvers.problem import Problem

_NOTE = "ignored columns: "
_OWN_DOUBT = re.compile(
    r"the (column|time windows in|times in) '.* (is|are) ignored(;|, since) .* confirms? this",
    re.DOTALL,
)
"""The warnings of `remark_on`, which it replaces when a problem is read again with more options.

The bare warning of `of_times` is about another file, so it must not match."""
_SAMPLE_ROWS = 60
_MAX_ROWS_TO_SCAN = 20_000
"""A sample would miss a column with a few filled cells, so these are read whole."""


def use(problem: Problem, columns: Iterable[tuple[str, int]], prefix: str = "") -> None:
    """Note that these of the stops' own columns have got these roles."""
    rows = problem.input_rows
    assert rows is not None
    roles = dict(rows.roles)
    sources = []
    for role, at in columns:
        roles[role if role not in roles else f"{role} {at}"] = at
        sources.append(f"{role} from {rows.header[at]!r}")
    problem.input_rows = rows._replace(roles=roles)
    problem.notes += [prefix + ", ".join(sources)] if sources else []


def time_finder(rows: InputRows, hints: Hints) -> Finder:
    """Return a finder for the columns that have no role, or a role of time.

    It also gets a column such as "service" that was taken for visit costs by its heading alone.
    """
    service = headings.usual_columns(rows.header, headings.WINDOW_HEADINGS).get("service_time")
    taken = {
        at
        for role, at in rows.roles.items()
        if role.split()[0] not in (*headings.WINDOW_HEADINGS, "window", "date")
        and not (role == "visit_cost" and at == service and role not in hints.named_columns)
    }
    return Finder(rows.header, _sample(rows), taken, hints)


def remark_on(problem: Problem, hints: Hints) -> None:
    """Say which columns have no role, and warn of those that look as if they should."""
    if (rows := problem.input_rows) is None or not rows.has_header:
        return
    unused = [at for at, cell in enumerate(rows.header) if cell and at not in rows.roles.values()]
    problem.notes = [note for note in problem.notes if not note.startswith(_NOTE)]
    problem.doubts = [d for d in problem.doubts if not _OWN_DOUBT.match(d.message)]
    if not unused:
        return
    problem.notes.append(_NOTE + ", ".join(rows.header[at] for at in unused))
    free = [cell if at in unused else "" for at, cell in enumerate(rows.header)]
    problem.doubts += _of_times(problem, rows, unused, hints)
    problem.doubts += map(Doubt, _of_loads(problem, rows, hints))
    likely = _roles_by_cells(problem, rows, unused)
    likely |= headings.usual_columns(free, headings.VALUE_HEADINGS)
    named = hints.named_value_columns | hints.named_load_columns
    for role, at in likely.items():
        if role not in named and role not in rows.roles:
            uses, confirms = (option("columns", f"{role}={name}") for name in (free[at], ""))
            text = (
                f"the column {free[at]!r} is ignored; {uses} uses it, and {confirms} confirms this"
            )
            problem.doubts.append(Doubt(text))


def _roles_by_cells(problem: Problem, rows: InputRows, unused: list[int]) -> dict[str, int]:
    """Find columns of priorities and of partners whose headings give no hint."""
    roles: dict[str, int] = {}
    could_have_partners = problem.vehicles is not None and Feature.SHIPMENTS not in problem.features
    if problem.size > _MAX_ROWS_TO_SCAN:
        return roles
    for at in unused:
        filled = {node: cell for node, cell in enumerate(rows.column(at)) if cell}
        if not filled or any(map(looks_numeric, filled.values())):
            continue
        if all(cell.casefold() in priorities.WORDS for cell in filled.values()):
            roles.setdefault("priority", at)
        elif could_have_partners and all(
            problem.labels.find(cell) not in (None, node) for node, cell in filled.items()
        ):
            roles.setdefault("deliver_to", at)
    return roles


def of_times(names: list[str], hints: Hints) -> list[Doubt]:
    if not names or hints.window_columns == "ignore":
        return []
    return [
        Doubt(
            f"the times in {_listed(names)} are ignored; {option('columns')} gives a column the "
            "role earliest, latest, window or service_time"
        )
    ]


def _of_times(problem: Problem, rows: InputRows, unused: list[int], hints: Hints) -> list[Doubt]:
    if hints.window_columns == "ignore":
        return []
    finder = time_finder(rows, hints)
    found = finder.find()
    roles = [(role, at) for role, at in (found.by_role() if found else ()) if at in unused]
    use_them, confirm = option("window_columns", "use"), option("window_columns", "ignore")
    windows = [rows.header[at] for role, at in roles if role not in ("service_time", "date")]
    if windows and "earliest" not in rows.roles and "latest" not in rows.roles:
        text = f"the time windows in {_listed(windows)} are ignored; {use_them} keeps to them"
        return [Doubt(f"{text}, and {confirm} confirms this")]
    is_settled = "" in hints.named_window_columns.values()
    others = [at for at in finder.like_times() if at in unused]
    others += [at for role, at in roles if role != "date"]
    names = [rows.header[at] for at in sorted(set(others))]
    doubts = [] if is_settled else of_times(names, hints)
    # Ignoring the columns of windows would also drop those that are in use.
    uses_some = not rows.roles.keys().isdisjoint(("earliest", "latest", "window", "date"))
    settle = option("columns", "date=") if uses_some else confirm
    return [Doubt(f"{doubt.message}, and {settle} confirms this") for doubt in doubts]


def _of_loads(problem: Problem, rows: InputRows, hints: Hints) -> Iterator[str]:
    if problem.vehicles is None and (at := load_column(rows, hints)) is not None:
        yield (
            f"the column {rows.header[at]!r} is ignored, since only a fleet has loads; give "
            f"{option('capacity')} or {option('vehicles')}, or confirm this with "
            f"{option('columns', 'demand=')}"
        )


def load_column(rows: InputRows, hints: Hints) -> int | None:
    """Return the first free column that looks like loads, unless the user has ruled them out."""
    if hints.named_load_columns.get("demand") == "":
        return None
    free = ["" if at in rows.roles.values() else cell for at, cell in enumerate(rows.header)]
    found = load_headings.of_stops(free, {})
    named = [rows.header.index(n) for n in hints.named_load_columns.values() if n in rows.header]
    sample = _sample(rows)
    for at in (*named, *found.demands.values(), *found.collections.values()):
        if content_of(row[at] for row in sample) is Content.NUMBERS:
            return at
    return None


def _sample(rows: InputRows) -> list[list[str]]:
    """Take evenly spread rows, and the longest, since a column may be empty in all but a few."""
    count = len(rows.rows)
    spread = range(0, count, 1 + count // _SAMPLE_ROWS)
    fullest = sorted(range(count), key=lambda node: -len(rows.rows[node]))[:_SAMPLE_ROWS]
    return [rows.cells(node) for node in sorted({*spread, *fullest})]


def _listed(names: list[str]) -> str:
    return " and ".join(map(repr, names))
