"""The commands that work on files alone: inspect, check and generate."""

import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from tourq import checking
from tourq import generate as generators
from tourq.cli.display import print_json, print_table, warn
from tourq.cli.flags import Band, Json, Reading
from tourq.export import problem_json, tsplib
from tourq.files import replacing
from tourq.formats.checks import doubts
from tourq.wording import number, printable
from tourq_solvers.model.spec import counted
from tourq_solvers.prepare.infeasibility import outlook

_LABELS_SHOWN = 10
_TOTALS_SHOWN = ("prize", "lateness")


def inspect(
    file: Annotated[Path, typer.Argument(help="The problem; - reads standard input.")],
    reading: Reading,
    band: Band,
    as_json: Json = False,
) -> None:
    problem = reading.problem(file).constrained(**band.keywords)
    warnings = problem.warnings + [doubt.message for doubt in doubts.about_order(problem)]
    if dead_end := outlook(problem).dead_end:
        warnings.append(f"no route exists: {dead_end}")
    labels = problem.labels[:_LABELS_SHOWN]
    warn(warnings)
    if as_json:
        sizes = {"nodes": problem.size, "stops": problem.stops, "labels": labels}
        texts = {"problem": problem.describe(), "notes": problem.notes, "warnings": warnings}
        print_json({"name": problem.name, **sizes, **texts})
        return
    shown = ", ".join(map(str, labels)) + (", …" if problem.size > len(labels) else "")
    rows = [("problem", problem.describe()), *(("read as", note) for note in problem.notes)]
    rows.append(("labels", shown))
    if problem.size > 1:
        cost = float(problem.arc_costs(np.array(0), np.array(1)))
        move = "no arc" if cost == np.inf else number(cost)
        rows.append(("first move", f"{labels[0]} → {labels[1]}: {move}"))
    print_table(("name", problem.name), rows)


def check(
    file: Annotated[Path, typer.Argument(help="The problem.")],
    tour: Annotated[Path, typer.Argument(help="The tour.")],
    reading: Reading,
    band: Band,
    as_json: Json = False,
) -> None:
    found = checking.check(file, tour, **reading.keywords, **band.keywords)
    warn(found.warnings)
    if as_json:
        print_json(found.to_dict())
    elif found.violations:
        print("\n".join(f"infeasible: {printable(reason)}" for reason in found.violations))
    else:
        parts = [f"cost {number(found.cost)}"]
        parts += [] if found.vehicles is None else [counted(found.vehicles, "vehicle")]
        parts += [
            f"{key} {number(found.totals[key])}" for key in _TOTALS_SHOWN if found.totals.get(key)
        ]
        parts += [f"{len(found.unvisited):,} left out"] if found.unvisited else []
        print(f"feasible, {', '.join(parts)}")
    if found.violations:
        raise typer.Exit(1)


def generate(
    kind: Annotated[str, typer.Argument(help=", ".join(generators.KINDS))],
    n: Annotated[int, typer.Option("-n", "--n", "--size", help="The number of stops.")] = 100,
    p: Annotated[
        int | None, typer.Option("--p", min=1, help="The number of nodes in each cluster.")
    ] = None,
    k: Annotated[
        int | None,
        typer.Option(
            "--k", min=1, help="The k of precedence, rooms on a floor, or stops on a route."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same file.")] = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write it to this file, and not to standard output.",
        ),
    ] = None,
) -> None:
    problem = generators.generate(kind, n, seed, p=p, k=k)
    as_json = not tsplib.can_write(problem) or (output is not None and output.suffix == ".json")
    write = problem_json.write if as_json else tsplib.write
    if output is None:
        write(problem, sys.stdout)
        return
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8") as file:
        write(problem, file)
