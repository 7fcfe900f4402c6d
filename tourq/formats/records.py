"""Tables with one thing on each row: arcs, points, or pairs of a precedence."""

from collections.abc import Iterator

import numpy as np

from tourq.formats.notation import Notation, looks_numeric
from tourq.formats.source import at_line
from tourq.formats.table import Row, Table, filled, heading
from tourq_solvers.arrays import MAX_MAGNITUDE, MatrixBuilder, check_size, row_blocks
from tourq_solvers.errors import InputError
from tourq_solvers.labels import Label, Labels
from tourq_solvers.problem import Problem

ARC_COLUMNS = {
    "from": "from source origin tail src fromid fromnode",
    "to": "to target destination dest head dst toid tonode",
    "cost": "cost weight distance dist duration time length seconds minutes km value",
}
POINT_COLUMNS = {
    "x": "x xcoord easting",
    "y": "y ycoord northing",
    "z": "z",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "name": "name label stop node point id city location place",
    "cluster": "cluster group set contour",
    "visit": "visitcost visit visitcosts servicecost servicetime service cost",
}
_RANGES = {"latitude": 90, "longitude": 180}
_PAIR_COLUMNS = {
    "before": "before first predecessor from earlier dependson requires",
    "after": "after second then successor to later",
}


def kind_of(table: Table) -> str:
    """ "arcs", "points" or "matrix". A matrix with stops x and y has them as rows too."""
    for kind, header in (("arcs", _arc_header(table)), ("points", _point_header(table))):
        if header and not set(header[0].cells[1:]) - {""} <= {
            row.cells[0] for row in table.sample if row is not header[0]
        }:
            return kind
    last = table.sample[-1].cells
    return "arcs" if filled(last) == 3 and not any(map(looks_numeric, last[:2])) else "matrix"


def read_arcs(table: Table) -> Problem:
    header = _arc_header(table)
    after, width, columns = _layout(table, header, {3: "from to cost"})
    if wanted := table.hints.weight:
        named = table.header({**ARC_COLUMNS, "cost": heading(wanted)}, {"from", "to", "cost"})
        if named is None:
            raise InputError(f"--weight: no column is named {wanted!r}")
        columns = named[1]
    if "cost" not in columns:
        if width != 3:
            raise at_line(after, "no column is named cost; give --weight with its name")
        columns["cost"] = 3 - columns["from"] - columns["to"]
    notation, numbers = _notation(table, after, [columns["cost"]]), dict[str, int]()
    spelling = _spellings(table, after, width, columns)
    arcs: dict[tuple[int, int], tuple[float, int]] = {}
    for line, cells in table.records(after, width, max(columns.values()) + 1):
        names, text = (cells[columns["from"]], cells[columns["to"]]), cells[columns["cost"]]
        if not all(names):
            raise at_line(line, "an arc needs both of its ends")
        tail, head = (numbers.setdefault(spelling.get(name, name), len(numbers)) for name in names)
        check_size(len(numbers), matrix=True)
        cost = notation.number(line, text)
        if cost != np.inf and not abs(cost) <= MAX_MAGNITUDE:
            raise at_line(line, f"{text!r} is not a cost within ±1e15")
        for arc in ((tail, head), (head, tail))[: 1 + table.hints.both_ways]:
            known, other = arcs.setdefault(arc, (cost, line))
            if known != cost and tail != head:
                raise at_line(
                    line,
                    f"the arc from {names[0]!r} to {names[1]!r} has another cost on line {other}",
                )
    builder = MatrixBuilder(len(numbers))
    for rows in row_blocks(len(numbers)):
        builder.put(rows, np.array([np.inf]))
    builder.put(tuple(np.array(list(arcs)).T), np.array([cost for cost, _ in arcs.values()]))
    table.notes.insert(0, "a list of arcs")
    if header and width > 3:
        table.notes.append(
            f"costs from {header[0].cells[columns['cost']]!r}; --weight picks another"
        )
    if not any(tail != head and (head, tail) in arcs for tail, head in arcs):
        table.notes.append("each runs one way only; --both-ways adds the way back")
    return Problem(builder, labels=numbers)


def read_points(table: Table) -> Problem:
    metric = table.hints.metric and table.hints.metric.lower()
    on_earth, header = "latitude longitude", _point_header(table)
    bare = on_earth if metric == "great-circle" else "x y"
    after, width, columns = _layout(table, header, {2: bare, 3: f"name {bare}"})
    planar, geographic = {"x", "y"} <= columns.keys(), {"latitude", "longitude"} <= columns.keys()
    if planar and geographic and not metric:
        raise at_line(
            after,
            "there are x, y and also latitude, longitude; give --metric euclidean or great-circle",
        )
    metric = metric or ("great-circle" if geographic else "euclidean")
    if metric == "great-circle" and not geographic:
        raise at_line(after, "--metric great-circle needs columns named latitude and longitude")
    axes = (
        on_earth.split()
        if (metric in ("great-circle", "geo") and geographic) or not planar
        else [a for a in "xyz" if a in columns]
    )
    keys = axes + ["visit"] * ("visit" in columns)
    notation, values, names, clusters = (
        _notation(table, after, [columns[key] for key in keys]),
        [],
        dict[str, int](),
        [],
    )
    for line, cells in table.records(after, width, max(columns[key] for key in axes) + 1):
        values.append([_value(notation, line, key, cells[columns[key]]) for key in keys])
        check_size(len(values), matrix=False)
        for key in columns.keys() & {"name", "cluster"}:
            if not cells[columns[key]]:
                raise at_line(line, f"the {key} is empty")
        if "name" in columns and names.setdefault(name := cells[columns["name"]], line) != line:
            raise at_line(line, f"the label {name!r} is also on line {names[name]}")
        clusters += [cells[columns["cluster"]]] if "cluster" in columns else []
    check_size(len(values), matrix=False)
    used = {columns[key]: key for key in (*keys, "name", "cluster") if key in columns}
    table.notes.insert(
        0,
        f"points with {', '.join(used.values())} and {metric} distances"
        + " in metres" * (metric == "great-circle"),
    )
    if ignored := header and [
        cell for i, cell in enumerate(header[0].cells) if cell and i not in used
    ]:
        table.notes.append(f"ignored columns: {', '.join(ignored)}")
    array = np.array(values)
    return Problem(
        points=array[:, : len(axes)],
        metric=metric,
        labels=names or None,
        clusters=clusters or None,
        visit_costs=array[:, -1] if "visit" in keys else None,
    )


def read_pairs(table: Table, clusters: Labels) -> Iterator[tuple[Label, Label]]:
    """The rows (before, after). Leading rows that name no cluster at all are title and header."""
    header, after, order = table.header(_PAIR_COLUMNS, {"before"}, {"after"}), 0, (0, 1)
    if header and not any(clusters.find(cell) is not None for cell in header[0].cells):
        if len(header[1]) < 2:  # "task, after" could mean either order
            raise at_line(header[0].line, "name the two columns before and after")
        after, order = header[0].line, (header[1]["before"], header[1]["after"])
    else:
        header = None
        for row in table.sample[:-1][:2]:
            if any(
                clusters.find(cell) is not None or (cell and looks_numeric(cell))
                for cell in row.cells
            ):
                break
            after = row.line
            table.notes.append(f"line {after} of the precedence is taken for a heading")
    for line, cells in table.records(
        after, filled(header[0].cells) if header else 2, max(order) + 1
    ):
        before, later = (clusters[clusters.position(cells[i], f"line {line}")] for i in order)
        yield before, later


def _spellings(table: Table, after: int, width: int, columns: dict[str, int]) -> dict[str, str]:
    """Names that differ only in case are one stop, unless some arc joins two such names."""
    first: dict[str, str] = {}
    spelling = {}
    for _, cells in table.records(after, width, max(columns.values()) + 1):
        tail, head = cells[columns["from"]], cells[columns["to"]]
        if tail != head and tail.casefold() == head.casefold():
            return {}
        for name in (tail, head):
            if first.setdefault(name.casefold(), name) != name:
                spelling[name] = first[name.casefold()]
    for name, taken_for in list(spelling.items())[:3]:
        table.notes.append(f"{name!r} is taken for {taken_for!r}")
    return spelling


def _arc_header(table: Table) -> tuple[Row, dict[str, int]] | None:
    return table.header(ARC_COLUMNS, {"from", "to"})


def _point_header(table: Table) -> tuple[Row, dict[str, int]] | None:
    return table.header(POINT_COLUMNS, {"x", "y"}, {"latitude", "longitude"})


def _layout(
    table: Table, header: tuple[Row, dict[str, int]] | None, bare: dict[int, str]
) -> tuple[int, int, dict[str, int]]:
    """The line above the data, the width, and the columns: by the header, or else by `bare`."""
    if header:
        return header[0].line, filled(header[0].cells), header[1]
    width = max(filled(row.cells) for row in table.sample[len(table.sample) // 2 :])
    first = next(
        (
            row
            for row in table.sample
            if len(row.cells) >= width
            and row.cells[width - 1]
            and looks_numeric(row.cells[width - 1])
        ),
        None,
    )
    if width not in bare or first is None:
        raise InputError(
            f"without a known header, the columns must be {' or '.join(bare.values())}"
        )
    if first is not table.sample[0]:
        table.notes.append(f"the data is taken to begin on line {first.line}")
    return first.line - 1, width, {key: place for place, key in enumerate(bare[width].split())}


def _notation(table: Table, after: int, places: list[int]) -> Notation:
    return table.notation(
        after, lambda cells: [cells[place] for place in places if place < len(cells)]
    )


def _value(notation: Notation, line: int, key: str, cell: str) -> float:
    value, limit = (
        notation.number(line, cell or "0" * (key == "visit")),
        _RANGES.get(key, MAX_MAGNITUDE),
    )
    if not abs(value) <= limit:
        raise at_line(line, f"the {key} {cell!r} is not a number within ±{limit:g}")
    return value
