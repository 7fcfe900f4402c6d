"""Reference costs: reading them, and finding the instances that they are for."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import PurePath
from typing import Any, TypeAlias

from tourq.formats.cells.table_files import table_of
from tourq.formats.text.source import error_at_line, is_file, opened
from tourq_solvers.base.errors import InputError

References: TypeAlias = Mapping[str, float] | str | os.PathLike[str]

_HEADINGS = {"name": "name instance file problem", "cost": "cost reference optimum best bestknown"}


def checked(given: References) -> dict[str, float]:
    """Return costs by name, from a mapping or from a table of names and costs."""
    costs: Any = _read(given) if is_file(given) else given
    if not isinstance(costs, Mapping):
        raise InputError("references must be a file, or a mapping from names to costs")
    for name, cost in costs.items():
        if not isinstance(cost, Real) or not math.isfinite(cost):
            raise InputError(f"the reference cost of {name} must be a number, not {cost!r}")
    return {str(name): float(cost) for name, cost in costs.items()}


def by_instance(
    costs: Mapping[str, float], instances: Iterable[tuple[str, str]]
) -> tuple[dict[str, float], list[str]]:
    """Match (name, hash) pairs, ignoring folders and suffixes if need be. Also return warnings."""
    instances = list(dict.fromkeys(instances))
    by_stem: dict[str, set[float]] = {}
    for name, cost in costs.items():
        by_stem.setdefault(_stem(name), set()).add(cost)
    matched = {}
    unmatched = []
    for name, instance in instances:
        candidates = {costs[name]} if name in costs else by_stem.get(_stem(name), set())
        if not candidates:
            unmatched.append(name)
            continue
        if len(candidates) > 1 or sum(other == name for other, _ in instances) > 1:
            raise InputError(f"several references or instances are called {name}")
        (matched[instance],) = candidates
    if not matched:
        raise InputError(f"no reference is for any of the instances: {_some(unmatched)}")
    return matched, [f"no reference is given for {_some(unmatched)}"] if unmatched else []


def _stem(name: str) -> str:
    path = PurePath(name.removesuffix(".gz").casefold())
    return path.stem if path.suffix[1:].isalpha() else path.name


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", …" if len(names) > 5 else "")


def _read(file: Any) -> dict[str, float]:
    costs: dict[str, float] = {}
    with opened(file) as source:
        table = table_of(source)
        header = table.find_header(_HEADINGS, {"name", "cost"})
        columns = {"name": 0, "cost": 1} if header is None else header.columns
        width = 2 if header is None else len(header.row.cells)
        after_line = 0 if header is None else header.row.line
        parser = table.parser_for_columns(after_line, [columns["cost"]])
        for line, cells in table.records(after_line, width, min_width=1):
            name, cost = cells[columns["name"]], parser.parse_cell(line, cells[columns["cost"]])
            if cost == math.inf:  # The cell is empty, or says that no cost is known.
                continue
            if not name:
                raise error_at_line(line, "the cost has no instance's name beside it")
            if costs.setdefault(name, cost) != cost:
                raise error_at_line(line, f"{name} has a second cost")
    return costs
