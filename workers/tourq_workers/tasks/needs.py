"""The sets of kernels that several tasks need."""

from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.few_pairs import is_nearly_plain
from tourq_workers.kernels import warm_ups
from tourq_workers.kernels.groups import Need


def graph_kernels(problem: Spec) -> list[Need]:
    return [warm_ups.graph, warm_ups.reordering] if is_nearly_plain(problem) else [warm_ups.graph]


def annealing_kernels(problem: Spec) -> list[Need]:
    return [warm_ups.annealing if TimeWindows.find(problem) is None else warm_ups.timed_annealing]


def program_kernels(problem: Spec) -> list[Need]:
    return [warm_ups.dp if TimeWindows.find(problem) is None else warm_ups.timed_dp]


_CROSSOVER_KERNELS: list[Need] = [graph_kernels, warm_ups.local_search, warm_ups.crossover]
POPULATION_KERNELS: list[Need] = [*_CROSSOVER_KERNELS, warm_ups.c_optimal]
ASSIGNMENT_KERNELS: list[Need] = [*_CROSSOVER_KERNELS, warm_ups.auction, warm_ups.dive]
REGION_KERNELS: list[Need] = [*ASSIGNMENT_KERNELS, warm_ups.kicks, warm_ups.regions]
