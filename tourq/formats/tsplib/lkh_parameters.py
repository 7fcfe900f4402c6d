"""Refusing a file of LKH's parameters, with the command that does the same."""

import itertools
import re
import shlex

from tourq.formats.text.source import Source
from tourq_solvers.base.errors import InputError

_ENTRY = re.compile(r"([A-Z_]+)\s*=\s*(.*)", re.IGNORECASE)
_FLAGS = {
    "TIME_LIMIT": "--time-limit",
    "TOTAL_TIME_LIMIT": "--time-limit",
    "SEED": "--seed",
    "OPTIMUM": "--target-cost",
    "INITIAL_TOUR_FILE": "--initial-tour",
    "SALESMEN": "--vehicles",
    "VEHICLES": "--vehicles",
    "DEPOT": "--start",
    "OUTPUT_TOUR_FILE": "-o",
    "TOUR_FILE": "-o",
}
_MAX_LINES = 1_000


def refuse(source: Source, opening: list[str]) -> None:
    if not any(_ENTRY.match(text) and "," not in text for text in opening[:5]):
        return
    lines = [text for _, text in itertools.islice(source.lines(), _MAX_LINES)]
    entries = {match[1].upper(): match[2].strip() for match in map(_ENTRY.match, lines) if match}
    if "PROBLEM_FILE" not in entries:
        return
    flags = {flag: entries[key] for key, flag in _FLAGS.items() if entries.get(key)}
    if entries.get("MTSP_OBJECTIVE", "").upper() == "MINMAX":
        flags["--objective"] = "longest"
    suffix = ".sol" if "--vehicles" in flags else ".tour"
    if not flags.get("-o", suffix).endswith(suffix):
        flags["-o"] += suffix
    words = [
        "tourq",
        "solve",
        entries["PROBLEM_FILE"],
        *(word for f in flags.items() for word in f),
    ]
    raise InputError(
        f"it holds LKH's parameters, and no problem; it amounts to: {shlex.join(words)}"
    )
