"""The messages of the tasks that need no compiled kernel, and so can run at once."""

from tourq_workers.messages.base import EmptyReport, Task
from tourq_workers.messages.dp import CountsReport


class QuickRoute(Task[EmptyReport]):
    """Store a rough route for any problem."""

    kind = "uncompiled.sketch"


class OnlyRoute(Task[EmptyReport]):
    """Store the one route that a total order of single stops leaves, if it is feasible."""

    kind = "uncompiled.only_route"


class SolveBySubsets(Task[CountsReport]):
    """Find the best route of a tiny plain problem, by the dynamic program on all sets of nodes."""

    kind = "uncompiled.subsets"
