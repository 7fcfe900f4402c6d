"""An experiment's results as a table: for people, for LaTeX or as CSV."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import TextIO

from tourq import spreadsheet
from tourq.experiments.records import Summary
from tourq.wording import number, percent

HEADER = (
    *("instance", "method", "runs", "best", "mean", "spread", "reference"),
    *("best excess", "mean excess", "reached", "time to it", "time"),
)
TEXT_COLUMNS = 2
_LATEX_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "–": "--",
}


def instance_names(rows: Sequence[Summary]) -> dict[str, str]:
    """Return each instance's name by its hash. Namesakes get the beginning of their hashes."""
    names = {row.instance: row.name for row in reversed(rows)}
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} ({key[:6]})" for key, name in names.items()}


def cells(rows: Sequence[Summary]) -> list[list[str]]:
    names = instance_names(rows)
    return [
        [
            names[row.instance],
            row.variant,
            str(row.done) if row.done == row.jobs else f"{row.done} of {row.jobs}",
            *(number(row.best), _rounded(row.mean, row.spread), _rounded(row.spread, row.spread)),
            number(row.reference),
            *(percent(row.best_excess), percent(row.mean_excess)),
            str(row.reached),
            *(_seconds(row.seconds_to_reference), _seconds(row.seconds)),
        ]
        for row in rows
    ]


def latex(rows: Sequence[Summary]) -> str:
    """Return a `tabular` for the package booktabs."""
    header, *body = (" & ".join(map(_for_latex, row)) + r" \\" for row in (HEADER, *cells(rows)))
    columns = "l" * TEXT_COLUMNS + "r" * (len(HEADER) - TEXT_COLUMNS)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def write_csv(file: TextIO, rows: Sequence[Summary]) -> None:
    records = [vars(row) | {"settings": json.dumps(row.settings)} for row in rows]
    spreadsheet.write_csv(file, list(records[0]), [list(each.values()) for each in records])


def _rounded(value: float | None, spread: float | None) -> str:
    """Keep the decimals that give the spread two significant digits, and at least one."""
    if value is None or not spread:
        return number(value)
    exponent = int(f"{spread:e}".partition("e")[2])
    return f"{value:.{max(1, 1 - exponent)}f}"


def _seconds(seconds: float | None) -> str:
    return number(None) if seconds is None else f"{seconds:.3f} s"


def _for_latex(text: str) -> str:
    return re.sub(r"[\\~^<>–&%$#_{}]", lambda sign: _LATEX_SIGNS.get(sign[0], "\\" + sign[0]), text)
