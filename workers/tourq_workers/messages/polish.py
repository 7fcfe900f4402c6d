"""The messages of the local search that can follow a paper's method."""

from typing import TypeAlias

from tourq_workers.messages.barketau import Sample, SampleReport
from tourq_workers.messages.base import Report, Task
from tourq_workers.messages.c_approx import BuildCycles, CyclesReport
from tourq_workers.messages.kotov import Construct, ConstructionReport

PaperTask: TypeAlias = Sample | BuildCycles | Construct


class PolishReport(Report):
    inner: SampleReport | CyclesReport | ConstructionReport
    cost_before: float
    cost_after: float


class Polish(Task[PolishReport]):
    """Run the inner task, and then local search on its tour.

    The two are one task so that a time limit cannot fall between them.
    """

    kind = "plain.polished"

    inner: PaperTask
