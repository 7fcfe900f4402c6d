"""Choosing the column that names the stops of a table of points."""

from tourq.formats import headings
from tourq.formats.cells.roles import Layout
from tourq.formats.cells.table import Table
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.option_names import option
from tourq_solvers.model.reading import InputRows


def choose_labels(
    table: Table, layout: Layout, rows: InputRows, lines: list[int]
) -> tuple[list[str] | None, Layout]:
    """Return the labels, or None if the stops count from 0, and the layout with their column."""
    columns = dict(layout.columns)
    stated = columns.pop("name", None)
    candidates = [] if stated is None else [stated]
    if layout.header is not None and "name" not in table.hints.named_columns:
        candidates += headings.likely_names(rows.header)
        if stated is not None or not layout.has_usual_headings:
            candidates.append(0)
    unused = [at for at in dict.fromkeys(candidates) if at == stated or at not in columns.values()]
    chosen = next((at for at in unused if _are_distinct(rows.column(at))), None)

    if chosen is None:
        if stated is not None and not table.may_lack_names:
            _refuse_labels(rows.column(stated), lines)
        table.notes.append("stops count from 0")
        return None, layout._replace(columns=columns)
    heading = layout.heading(chosen)
    if stated is None and layout.has_usual_headings and not table.may_lack_names:
        # Users' scripts rely on such a table's stops being numbered, so only suggest the column.
        if rows.column(chosen) != list(map(str, range(len(lines)))):
            table.add_doubt(
                f"the column {heading!r} is ignored, so stops count from 0; "
                f"{option('columns', f'name={heading}')} names them by it, and "
                f"{option('columns', 'name=')} keeps the numbers"
            )
        return None, layout._replace(columns=columns)
    if stated is not None and chosen != stated:
        table.notes.append(f"{layout.heading(stated)!r} does not tell all rows apart")
    return rows.column(chosen), layout._replace(columns=columns | {"name": chosen})


def _are_distinct(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _refuse_labels(labels: list[str], lines: list[int]) -> None:
    advice = f"{option('columns', 'name=…')} picks another column, or with no name counts from 0"
    line_of_label: dict[str, int] = {}
    for label, line in zip(labels, lines, strict=True):
        if not label:
            raise error_at_line(line, f"the name is empty; {advice}")
        if line_of_label.setdefault(label, line) != line:
            raise error_at_line(
                line, f"the label {label!r} is also on line {line_of_label[label]}; {advice}"
            )
