"""The commands that work on files alone: check and generate."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tourq import generate as generators
from tourq.cli.display import print_json
from tourq.cli.flags import Json, Reading, Window
from tourq.files import replacing
from tourq.formats import as_route, native, tsplib
from tourq.wording import number, printable
from tourq_solvers import routes


def check(
    file: Annotated[Path, typer.Argument(help="The problem.")],
    tour: Annotated[Path, typer.Argument(help="The tour.")],
    reading: Reading,
    window: Window,
    as_json: Json = False,
) -> None:
    problem = reading.problem(file).constrained(**window.keywords)
    route = routes.rotated(problem, as_route(problem, tour))
    reason = routes.violation(problem, route)
    cost = None
    if reason is None:
        cost = routes.cost(problem, route)
        cost = int(cost) if problem.integral else cost
    if as_json:
        print_json({"feasible": reason is None, "cost": cost, "reason": reason})
    else:
        print(f"infeasible: {printable(reason)}" if reason else f"feasible, cost {number(cost)}")
    if reason:
        raise typer.Exit(1)


def generate(
    kind: Annotated[str, typer.Argument(help=", ".join(generators.KINDS))],
    n: Annotated[int, typer.Option("-n", "--n", "--size", help="The number of stops.")] = 100,
    p: Annotated[int | None, typer.Option("--p", min=1, help="Nodes in a cluster.")] = None,
    k: Annotated[
        int | None, typer.Option("--k", min=1, help="The window, or rooms on a floor.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same file.")] = 0,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Default: standard output.")
    ] = None,
) -> None:
    problem = generators.generate(kind, n, seed, p=p, k=k)
    as_json = not tsplib.can_write(problem) or (output is not None and output.suffix == ".json")
    write = native.write if as_json else tsplib.write
    if output is None:
        write(problem, sys.stdout)
        return
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8") as file:
        write(problem, file)
