"""The method `dp`. With a beam it is a small portfolio: the beam, and the walk bound for it."""

from typing import Any

from tourq_scheduler.auto.portfolio import Portfolio
from tourq_scheduler.bounds.single_tasks import WalkBound
from tourq_scheduler.exact.beam import Beam
from tourq_scheduler.exact.dp import DpPlan, ProgramShape
from tourq_scheduler.planning.member import Member
from tourq_scheduler.planning.options import DpMethodOptions
from tourq_scheduler.planning.plan import COMPLETED, CONVERGED, End, Plan, Stage, Standing
from tourq_solvers.base.errors import UnsupportedError
from tourq_solvers.base.option_names import option
from tourq_solvers.constraints.windows import narrowing
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.limits import allows_walk_bound

_WALK_SECONDS = 1.0
_FIRST_WIDTH_WITH_WINDOWS = 10_000


class BeamPlan(Portfolio):
    def next_stage(self, number: int, standing: Standing) -> Stage | End:
        step = super().next_stage(number, standing)
        return COMPLETED if step == CONVERGED else step

    def stats(self) -> dict[str, Any]:
        stats = super().stats()
        return dict(stats.pop("dp")) | stats


def create_program(problem: Spec, options: DpMethodOptions) -> Plan:
    # With time windows the number of states cannot be estimated, so they always get a beam.
    if (windows := TimeWindows.find(problem)) is not None:
        if problem.size > narrowing.MAX_NODES:
            raise UnsupportedError(
                f"the method dp takes time windows on up to {narrowing.MAX_NODES:,} nodes; use "
                + option("method", "auto")
            )
        problem = narrowing.narrowed(problem, windows).problem
    elif options.beam is None:
        return DpPlan.create(problem, options)

    program = DpPlan.of_shape(ProgramShape.of(problem), options)
    if program.size.table_bytes > options.memory_limit:
        raise UnsupportedError(
            f"even a beam needs {program.size.table_bytes / 1e9:.3g} GB for the costs between "
            f"the nodes that may follow each other, past the memory limit of "
            f"{options.memory_limit / 1e9:g} GB; use {option('method', 'auto')}"
        )
    width = options.beam or _FIRST_WIDTH_WITH_WINDOWS
    members: list[Member] = [Beam(program=program, width=width, bound=_least_cost(problem))]
    if allows_walk_bound(problem):
        members.append(WalkBound(seconds=_WALK_SECONDS))
    return BeamPlan(members={member.name: member for member in members})


def _least_cost(problem: Spec) -> float | None:
    """Return a bound of 0 if the problem has penalties, and none of its stated costs is negative.

    Penalties can make the beam's own bound negative. `cheapest_steps` would give a better bound
    than this one, but it imports Numba, which the scheduler must not.
    """
    stated = problem.stated
    if stated is problem or stated.route_dependent or stated.arcs.low < 0:
        return None
    return 0.0 if stated.visit_costs is None or stated.visit_costs.min() >= 0 else None
