"""Says in one line what kind of problem one is."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tourq_solvers.problem import Problem


def described(problem: "Problem") -> str:
    parts = [_counted(problem.size, "node")]
    if problem.stops < problem.size:
        parts[0] += f" in {problem.stops:,} clusters"
    parts.append("symmetric" if problem.arcs.symmetric else "asymmetric")
    parts.append("closed" if problem.closed else "open")
    if problem.ordered:
        parts.append("with precedence")
    if problem.route_dependent:
        parts.append("route-dependent costs")
    if problem.timing is not None:
        parts.append("time windows")
    if problem.minimises_finish:
        parts.append("earliest finish")
    if problem.groups is not None:
        parts.append(_counted(len(problem.groups.labels), "group") + " kept together")
    if problem.legs is not None:
        parts.append(_counted(len(problem.legs.ends), "fixed leg"))
    if problem.roads is not None:
        parts.append(f"by shortest paths through {len(problem.roads.starts) - 1:,} junctions")
    if problem.arcs.missing:
        parts.append(_counted(problem.arcs.missing, "missing arc"))
    return ", ".join(parts)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
