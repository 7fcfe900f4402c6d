"""Turning the files and the columns of prizes, priorities and late costs into arguments."""

from typing import Any

from tourq.formats.cells.table_files import is_table, number_or_file, opened_table
from tourq.formats.hints import Hints
from tourq.formats.tables import value_table
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.labels import Label
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.vehicles.inputs import LIMITS_OF_A_ROUTE
from tourq_solvers.model.reading import Doubt
from tourq_solvers.problem import Problem

_OPTIONS_OF_A_PLAN = {"vehicles", "capacity", "top_priority", *LIMITS_OF_A_ROUTE}


def asks_for_a_plan(given: dict[str, Any], hints: Hints) -> bool:
    """Say whether the user wants more than a plain route. Then the stops' own columns count."""
    return (
        not given.keys().isdisjoint((*_OPTIONS_OF_A_PLAN, *value_table.ARGUMENTS.values()))
        or given.get("objective") == "prize"
        or given.get("if_infeasible", "fail") != "fail"
        or any(hints.named_value_columns.values())
    )


def with_files_read(problem: Problem, given: dict[str, Any], hints: Hints) -> dict[str, Any]:
    values = dict(given)
    own = {}
    if problem.input_rows is not None and problem.fleet is None and asks_for_a_plan(given, hints):
        wants_prizes = given.get("objective") == "prize"
        own = value_table.own_columns(problem.input_rows.header, hints, wants_prizes)
    has_windows = "windows" in values or problem.timing is not None
    for role, name in value_table.ARGUMENTS.items():
        if is_table(value := number_or_file(values.get(name))):
            with opened_table(value, name, hints, problem.notes, hints.columns) as table:
                values[name] = value_table.read(table, problem, role)
        elif value is not None:
            values[name] = value
            continue
        elif role in own and (role != "late_cost" or has_windows):
            values[name] = value_table.of_own_column(problem, hints, role, own[role])
        elif named := hints.named_value_columns.get(role):
            cause = "needs time windows" if role in own else f"no column is named {named!r}"
            raise InputError(f"{option('columns', f'{role}={named}')}: {cause}")
    return values


def doubts_on_values(
    problem: Problem, given: dict[str, Any], values: dict[str, Any]
) -> list[Doubt]:
    """Warn of priorities and prizes from a table, which may follow other conventions than ours.

    `given` has the user's arguments, and `values` the same with their files read. The problem must
    have those already.
    """
    read = {name: value for name, value in values.items() if value is not given.get(name)}
    doubts = []
    levels = _by_stop(read, "priorities").values()
    numbers = {level for level in levels if not isinstance(level, str)}
    if numbers and "top_priority" not in given and given.get("if_infeasible", "drop") == "drop":
        doubts.append(
            f"the larger priority is taken for the more important; "
            f"{option('top_priority', 'smallest')} puts 1 first, and "
            f"{option('top_priority', 'largest')} confirms this"
        )
    # A table often has a 0 for its depot, which is never left out.
    has_free_stop = any(
        prize == 0 and not problem.the_fleet.is_depot[problem.labels.position(stop, "prizes")]
        for stop, prize in _by_stop(read, "prizes").items()
    )
    if has_free_stop and given.get("objective") != "prize":
        doubts.append("a prize of 0 lets a stop be left out for nothing; an empty cell requires it")
    return list(map(Doubt, doubts))


def _by_stop(read: dict[str, Any], name: str) -> dict[Label, Any]:
    by_stop = read.get(name)
    return by_stop if isinstance(by_stop, dict) else {}
