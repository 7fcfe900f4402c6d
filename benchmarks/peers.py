"""LKH-3, CP-SAT, OR-Tools' routing and PyVRP, each in a process of its own and on one core.

They run apart because LKH can crash, and OR-Tools carries a HiGHS that clashes with highspy's.
This module imports nothing of tourq.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Run(NamedTuple):
    curve: list[tuple[float, int]]
    """Seconds and cost at each improvement that the solver shows."""
    seconds: float
    proved: bool = False

    @property
    def cost(self) -> float:
        return self.curve[-1][1] if self.curve else float("inf")

    def time_to(self, cost: float) -> float:
        return next((seconds for seconds, reached in self.curve if reached <= cost), float("inf"))


def run(peer: str, matrix: Any, seed: int, limit: float) -> Run | None:
    """Return None if the peer is still going at four times its limit. That is no comparison."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "matrix.npy"), matrix)
        command = [sys.executable, __file__, peer, str(path), str(seed), str(limit)]
        try:
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=4 * limit)
        except subprocess.TimeoutExpired:
            return None
        return Run(*json.loads(path.with_suffix(".json").read_text()))


def lkh(data: Any, seed: int, limit: float) -> Run:
    """One run with default parameters, on a matrix or on points at rounded distances.

    It checks its time limit only between trials. Writing its input as text is not timed.
    """
    from elkai import _elkai

    are_points = data.shape[1] == 2
    rows = [" ".join(f"{value:.0f}" for value in row) for row in data.tolist()]
    header = (
        "ATSP\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    )
    if are_points:
        header = "TSP\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION"
        rows = [f"{number} {row}" for number, row in enumerate(rows, 1)]
    problem = "\n".join([f"DIMENSION: {len(data)}\nTYPE: {header}", *rows, ""])
    parameters = f"PROBLEM_FILE = :stdin:\nRUNS = 1\nSEED = {seed + 1}\nTIME_LIMIT = {limit}\n"
    began = time.perf_counter()
    tour = np.array(_elkai.solve_problem(parameters, problem)) - 1
    seconds = time.perf_counter() - began
    assert sorted(tour) == list(range(len(data)))
    if are_points:
        legs = np.floor(np.linalg.norm(data[tour] - data[np.roll(tour, -1)], axis=1) + 0.5)
    else:
        legs = data[tour, np.roll(tour, -1)]
    return Run([(seconds, int(legs.sum()))], seconds)


def cp_sat(matrix: Any, seed: int, limit: float) -> Run:
    from ortools.sat.python import cp_model

    model, solver, n = cp_model.CpModel(), cp_model.CpSolver(), len(matrix)
    arcs = [(i, j, model.new_bool_var("")) for i in range(n) for j in range(n) if i != j]
    model.add_circuit(arcs)
    model.minimize(
        cp_model.LinearExpr.weighted_sum(
            [arc[2] for arc in arcs], [int(matrix[i, j]) for i, j, _ in arcs]
        )
    )
    solver.parameters.num_workers, solver.parameters.random_seed = 1, seed
    solver.parameters.linearization_level = 2  # with sub-tour cuts, it proves far more
    solver.parameters.max_time_in_seconds = limit
    proved = solver.solve(model) == cp_model.OPTIMAL
    return Run([(solver.wall_time, round(solver.objective_value))], solver.wall_time, proved)


def or_tools(data: Any, seed: int, limit: float) -> Run:
    """Guided local search, on a matrix with two more columns: the earliest and the latest start."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    matrix, windows = data[:, :-2], data[:, -2:].tolist()
    manager = pywrapcp.RoutingIndexManager(len(data), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(matrix.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    horizon = windows[0][1]
    model.AddDimension(transit, horizon, horizon, True, "time")
    for node, (earliest, latest) in enumerate(windows[1:], 1):
        start = model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(node))
        start.SetRange(earliest, min(latest, horizon))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.local_search_metaheuristic = guided
    by_insertion = routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    parameters.first_solution_strategy = by_insertion
    parameters.time_limit.FromMilliseconds(int(1000 * limit))
    solution = model.SolveWithParameters(parameters)
    return Run([] if solution is None else [(limit, solution.ObjectiveValue())], limit)


def pyvrp(data: Any, seed: int, limit: float) -> Run:
    """Default parameters and one vehicle, on the same data."""
    from pyvrp import Model
    from pyvrp.stop import MaxRuntime

    matrix, windows = data[:, :-2].tolist(), data[:, -2:].tolist()
    model = Model()
    model.add_vehicle_type(1, tw_early=0, tw_late=windows[0][1])
    places = [model.add_location(0, 0) for _ in windows]
    model.add_depot(places[0])
    for place, (earliest, latest) in zip(places[1:], windows[1:], strict=True):
        model.add_client(place, tw_early=earliest, tw_late=latest)
    for tail, row in zip(places, matrix, strict=True):
        for head, cost in zip(places, row, strict=True):
            model.add_edge(tail, head, distance=cost, duration=cost)
    result = model.solve(MaxRuntime(limit), seed=seed, display=False)
    return Run([(limit, result.cost())] if result.is_feasible() else [], limit)


def pyvrp_on_file(path: Path, is_dimacs: bool, limit: float) -> float:
    """Return its cost on a VRPLIB file, with default parameters. Reading is not timed."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    data = pyvrp.read(path, "dimacs" if is_dimacs else "round")
    cost = pyvrp.solve(data, MaxRuntime(limit), seed=0, collect_stats=False).cost()
    return float(cost / 10 if is_dimacs else cost)


if __name__ == "__main__":
    _, name, file, seed, limit = sys.argv
    peers = {"LKH": lkh, "CP-SAT": cp_sat, "OR-Tools": or_tools, "PyVRP": pyvrp}
    result = peers[name](np.load(file), int(seed), float(limit))
    Path(file).with_suffix(".json").write_text(json.dumps(result))
