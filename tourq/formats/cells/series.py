"""Finding points whose coordinates are a series of columns, as a robot's joints j1 to j6 are."""

import re

from tourq.formats import headings
from tourq.formats.cells.table import Row, Table
from tourq.formats.text.notation import looks_numeric
from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

AXIS = "axis "
"""The roles of such columns are this and a number."""

_USUAL_STEMS = {
    "j",
    "joint",
    "q",
    "a",
    "axis",
    "theta",
    "angle",
    "x",
    "d",
    "dim",
    "coord",
    "f",
    "feature",
}
_MAX_TITLE_ROWS = 4


def find(table: Table, is_asked_for: bool) -> tuple[Row, dict[str, int]] | None:
    """Return the header, and the roles of the coordinates. A matrix may have such headings too."""
    named = table.hints.named_columns.get("coordinates")
    for header in table.sample[:_MAX_TITLE_ROWS]:
        positions = _named(header, named) if named else _longest_series(header, is_asked_for)
        cells = [cell for at in positions for cell in table.sample_column(header.line, at)]
        if not cells or (not named and not all(map(looks_numeric, cells))):
            continue
        if not (named or is_asked_for):
            if abs(sum(1 for _ in table.rows(header.line, 1)) - len(positions)) <= 1:
                return None
            span = f"{header.cells[positions[0]]}..{header.cells[positions[-1]]}"
            table.add_doubt(
                f"the columns {span} are taken for the coordinates of points; "
                f"{option('columns', f'coordinates={span}')} confirms this"
            )
        return header, {f"{AXIS}{number}": at for number, at in enumerate(positions, 1)}
    if named:
        raise InputError(f"{option('columns')}: no columns are named {named!r}")
    return None


def _named(header: Row, text: str) -> list[int]:
    """Take "j1..j6" or "x+y+z+w"."""
    known = list(map(headings.normalised, header.cells))
    names = list(map(headings.normalised, re.split(r"\+|\.\.", text)))
    if not all(name in known for name in names):
        return []
    positions = list(map(known.index, names))
    return list(range(positions[0], positions[-1] + 1)) if ".." in text else positions


def _longest_series(header: Row, takes_any_stem: bool) -> list[int]:
    by_stem: dict[str, list[int]] = {}
    for at, cell in enumerate(header.cells):
        match = re.fullmatch(r"([a-z]+)\d+(?:rad|deg|mm)?", headings.normalised(cell))
        if match and (takes_any_stem or match[1] in _USUAL_STEMS):
            by_stem.setdefault(match[1], []).append(at)
    longest = max(by_stem.values(), key=len, default=[])
    return longest if len(longest) > 1 else []
