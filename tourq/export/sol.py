"""Writing a fleet's routes as CVRPLIB does."""

from tourq.route import Route
from tourq_solvers.model import routes as route_checks
from tourq_solvers.problem import Problem


def text(problem: Problem, routes: list[Route], cost: float | None) -> str:
    """The numbers count the nodes from 0. Where the vehicles differ, route k is vehicle k's."""
    fleet = problem.the_fleet
    tours = dict(enumerate(route.tour for route in routes))
    if len(fleet.kinds) > 1:
        tours = {fleet.find(route.vehicle) or 0: route.tour for route in routes}
    lines = []
    for vehicle in range(max(tours, default=0) + 1):
        nodes = route_checks.positions(problem, tours.get(vehicle, ()))
        lines.append(" ".join((f"Route #{vehicle + 1}:", *map(str, nodes.tolist()))))
    return "\n".join((*lines, f"Cost {cost:.15g}")) + "\n"
