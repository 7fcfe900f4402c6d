"""Reading a column that marks the ways which run in one direction only."""

from tourq.formats import headings
from tourq.formats.cells.roles import Layout
from tourq.formats.cells.table import Table
from tourq.formats.text.source import error_at_line
from tourq_solvers.base.option_names import option

_MARKS = {
    (True, False): "yes y true t 1 1.0 ft f forward oneway ja",
    (False, True): "-1 -1.0 tf reverse reversed backward",
    (True, True): "no n false 0 0.0 2 b both bidirectional twoway reversible alternating nein",
}
"""Whether a way runs forwards and backwards, as OpenStreetMap, pgRouting and ArcGIS say it."""
_DIRECTIONS = {mark: ways for ways, marks in _MARKS.items() for mark in marks.split()}
_LIKE_MARKS = {"direction": "direction dir directed twoway bidirectional bothways traveldirection"}


def settled(table: Table, layout: Layout) -> Layout:
    """Keep the column only if there are ways back for it to rule out, and warn of others."""
    columns = dict(layout.columns)
    named = table.hints.named_columns
    if "oneway" in columns and not (table.hints.both_ways or "oneway" in named):
        table.add_doubt(
            f"the column {layout.heading(columns.pop('oneway'))!r} is not used, so every arc runs "
            f"one way; {option('both_ways', True)} adds the way back where it allows that, and "
            f"{option('columns', 'oneway=')} confirms this"
        )
    elif "oneway" in columns:
        table.notes.append(f"one-way marks from {layout.heading(columns['oneway'])!r}")
    elif layout.header is not None and "oneway" not in named:
        for at in headings.usual_columns(layout.header.cells, _LIKE_MARKS).values():
            table.add_doubt(
                f"the column {layout.heading(at)!r} is not used; "
                f"{option('columns', f'oneway={layout.heading(at)}')} reads it as one-way marks, "
                f"and {option('columns', 'oneway=')} confirms this"
            )
    return layout._replace(columns=columns)


class Marks:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._column = layout.columns["oneway"]
        self._directions = dict(_DIRECTIONS)
        cells = {
            "".join(row[self._column : self._column + 1]).strip().casefold()
            for _, row in table.rows(layout.after_line)
        }
        if "b" in cells:  # Beside B for both, F is from the first end and T is towards it.
            self._directions["t"] = (False, True)
        else:
            self._directions["f"] = (True, True)
        if not cells.isdisjoint(("ft", "tf")):  # To ArcGIS, N means no travel.
            self._directions["n"] = (False, False)
        heading = headings.normalised(layout.heading(self._column))
        self._says_both_ways = heading in ("twoway", "bidirectional", "bothways")

    def ways(self, line: int, cells: list[str]) -> tuple[bool, bool]:
        """Return whether the row's way runs forwards, and whether backwards."""
        cell = cells[self._column]
        mark = cell.casefold().replace("-way", "way").replace(" ", "") or "no"
        if mark not in self._directions:
            raise error_at_line(
                line, f"{cell[:40]!r} is no mark of a one-way street, such as yes or no"
            )
        forwards, backwards = self._directions[mark]
        return (True, not backwards) if self._says_both_ways else (forwards, backwards)
