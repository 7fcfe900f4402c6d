"""Every kind of constraint. A new one needs its class, and its entry here."""

from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.constraints.precedence.constraint import Precedence
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.constraint import Argument, Constraint

CONSTRAINTS: list[type[Constraint]] = [Precedence, TimeWindows, FixedLegs, Groups]


def arguments() -> list[Argument]:
    return [argument for kind in CONSTRAINTS for argument in kind.arguments]
