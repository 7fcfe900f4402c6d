"""The commands that work on files alone: inspect, check and generate."""

import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from tourq import generate as generators
from tourq.cli.display import print_json, print_table, warn
from tourq.cli.flags import Band, Json, Reading
from tourq.export import problem_json, tsplib
from tourq.files import replacing
from tourq.formats import as_solution
from tourq.formats.checks import doubts
from tourq.formats.plans import as_plan
from tourq.wording import number, printable
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.reading import warnings_for
from tourq_solvers.model.spec import counted
from tourq_solvers.prepare.infeasibility import outlook
from tourq_storage.itinerary import Itinerary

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
    problem = reading.problem(file).constrained(**band.keywords)
    plan = None if problem.vehicles is None else as_plan(problem, tour)
    solution = as_solution(problem, tour) if plan is None else plan.solution(problem)
    violations = list(routes.violations(problem, solution))
    cost = None
    cheapest_move = None
    totals: dict[str, Any] = {}
    if not violations:
        cheapest_move = routes.cheapest_move(problem, solution)
        cost = routes.solution_cost(problem, solution)
        cost = int(cost) if problem.integral else cost
        if problem.fleet is not None:
            totals = Itinerary.of(problem, solution).summary["totals"]
            totals["unvisited"] = problem.labels.at(solution.unvisited)
    warnings = warnings_for(problem.doubts + doubts.about_order(problem), cheapest_move)
    if plan is not None and not plan.agrees_with(cost):
        warnings.append(
            f"the file gives its cost as {plan.stated_cost}; if its distances are rounded in "
            f"another way, give {option('rounding')}"
        )
    warn(warnings)
    if as_json:
        reasons = {"reason": next(iter(violations), None), "violations": violations}
        print_json(
            {"feasible": not violations, "cost": cost, **totals, **reasons, "warnings": warnings}
        )
    elif violations:
        print("\n".join(f"infeasible: {printable(reason)}" for reason in violations))
    else:
        parts = [f"cost {number(cost)}"]
        parts += [] if plan is None else [counted(len(solution.routes), "vehicle")]
        parts += [f"{name} {number(totals[name])}" for name in _TOTALS_SHOWN if totals.get(name)]
        parts += [f"{len(solution.unvisited):,} left out"] if len(solution.unvisited) else []
        print(f"feasible, {', '.join(parts)}")
    if violations:
        raise typer.Exit(1)


def generate(
    kind: Annotated[str, typer.Argument(help=", ".join(generators.KINDS))],
    n: Annotated[int, typer.Option("-n", "--n", "--size", help="The number of stops.")] = 100,
    p: Annotated[int | None, typer.Option("--p", min=1, help="Nodes in a cluster.")] = None,
    k: Annotated[
        int | None,
        typer.Option(
            "--k", min=1, help="The k of precedence, rooms on a floor, or stops on a route."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same file.")] = 0,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Default: standard output.")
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
