"""The bounds that one brief task finds."""

from typing import Any

from tourq_scheduler.planning.member import EQUAL, NONE, SingleTask
from tourq_scheduler.planning.plan import Standing
from tourq_workers.messages.bounds import FirstBound
from tourq_workers.messages.fleet import BoundFleet
from tourq_workers.messages.relaxations import BoundOnClusters, BoundOnWalks


class PlainBound(SingleTask):
    """The assignment or 1-tree bound, which ignores any precedence."""

    name = "plain bound"

    def task(self) -> FirstBound:
        return FirstBound()


class ClusterBound(SingleTask):
    name = "cluster bound"

    seconds: float

    def task(self) -> BoundOnClusters:
        return BoundOnClusters(work_seconds=self.seconds)


class FleetBound(SingleTask):
    name = "fleet bound"

    seconds: float

    def task(self) -> BoundFleet:
        return BoundFleet(work_seconds=self.seconds)


class WalkBound(SingleTask):
    """The walk bound. It also bounds the rest of a partial route, which the DP prunes by."""

    name = "walk bound"

    seconds: float

    def task(self) -> BoundOnWalks:
        return BoundOnWalks(work_seconds=self.seconds)

    def share(self, standing: Standing) -> float:
        """Wait for a route, since the subgradient steps aim at the incumbent's cost."""
        return NONE if standing.cost is None else EQUAL

    def findings(self, standing: Standing) -> dict[str, Any]:
        is_done = self.bound is not None
        is_due = not is_done and standing.cost is not None
        return {"expects_remainders": is_due, "has_remainders": is_done}
