"""Every kind of constraint. A new one needs its class, and its entry here."""

from tourq_solvers.constraints.groups.constraint import Groups
from tourq_solvers.constraints.legs.constraint import FixedLegs
from tourq_solvers.constraints.loads.constraint import Loads
from tourq_solvers.constraints.optional.constraint import OptionalStops
from tourq_solvers.constraints.precedence.constraint import Precedence
from tourq_solvers.constraints.shipments.constraint import Shipments
from tourq_solvers.constraints.skills.constraint import Skills
from tourq_solvers.constraints.vehicles.constraint import Vehicles
from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.constraints.windows.lateness import Lateness
from tourq_solvers.model.constraint import Argument, Constraint

CONSTRAINTS: list[type[Constraint]] = [
    Vehicles,
    Precedence,
    TimeWindows,
    FixedLegs,
    Groups,
    Shipments,
    Loads,
    Skills,
    OptionalStops,
    Lateness,
]
"""They are built in this order, and each sees those before it."""


def arguments() -> list[Argument]:
    """List each argument once. One that several constraints share has the choices of all."""
    by_name: dict[str, Argument] = {}
    for kind in CONSTRAINTS:
        for argument in kind.arguments:
            known = by_name.get(argument.name, argument)
            choices = tuple(dict.fromkeys(known.choices + argument.choices))
            by_name[argument.name] = known._replace(choices=choices)
    return list(by_name.values())


def heading_of(argument: Argument) -> str:
    owners = [kind for kind in CONSTRAINTS if argument.name in (a.name for a in kind.arguments)]
    return owners[0].heading if len(owners) == 1 else Constraint.heading
