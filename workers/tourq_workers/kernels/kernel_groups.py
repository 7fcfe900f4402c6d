"""Which groups of kernels each task needs, so that a job compiles no others.

Kernels that share steps are in one group, so that different processes can compile different groups.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tourq_solvers.constraints.windows.constraint import TimeWindows
from tourq_solvers.dp.values import value_type
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.few_pairs import is_nearly_plain
from tourq_workers import messages
from tourq_workers.kernels.warm_ups import WARM_UPS
from tourq_workers.messages.base import TaskType

_FIRST_TOUR = ["graph", "local_search"]
_ASSIGNED_TOUR = [*_FIRST_TOUR, "auction", "dive", "crossover"]
_FOUNDERS = [*_FIRST_TOUR, "crossover", "c_optimal"]
_REGIONS = [*_ASSIGNED_TOUR, "kicks", "regions"]
_ASCENT = ["graph", "one_tree", "ascent"]
_NEEDS: dict[TaskType, list[str]] = {
    messages.ascent.Ascend: _ASCENT,
    messages.ascent.AscendInTile: _ASCENT,
    messages.ascent.PriceArcs: _ASCENT,
    messages.ascent.SpanPoints: _ASCENT,
    messages.barketau.Sample: ["sampler"],
    messages.c_approx.BuildCycles: ["c_optimal", "c_refinements"],
    messages.cluster_regions.AnnealRegion: ["annealing", "cluster_regions"],
    messages.cluster_regions.MergeClusterRegions: ["annealing", "cluster_regions"],
    messages.clustered.Anneal: ["annealing", "dp"],
    messages.clustered.FirstRoute: ["annealing"],
    messages.clustered.StartFromPlainTour: [*_REGIONS, "annealing"],
    messages.dp.ExtendLayer: ["dp"],
    messages.dp.TraceRoute: ["dp"],
    messages.dp.WholePass: ["dp"],
    messages.preprocessing.FirstTour: _FIRST_TOUR,
    messages.preprocessing.SolveAssignment: _ASSIGNED_TOUR,
    messages.preprocessing.StopgapTour: _FIRST_TOUR,
    messages.plain.Evolve: ["graph", "crossover"],
    messages.plain.PopulateIsland: _FOUNDERS,
    messages.polish.Polish: [*_FIRST_TOUR, "kicks"],
    messages.proof.SearchSubtree: ["graph", "relaxation", "combs"],
    messages.proof.TightenRelaxation: ["graph", "relaxation"],
    messages.regions.FindNeighbours: _REGIONS,
    messages.regions.ImproveRegion: _REGIONS,
    messages.regions.JoinGreedily: _REGIONS,
    messages.regions.MergeRegions: _REGIONS,
    messages.relaxations.BoundOnClusters: ["graph", "auction", "relaxation"],
    messages.relaxations.BoundOnNodes: ["annealing", "node_bound"],
    messages.relaxations.BoundOnWalks: ["annealing", "auction", "walks"],
    messages.small.SolveSmall: [*_FOUNDERS, "relaxation", "combs"],
    messages.timed.FitPlainTour: [*_FIRST_TOUR, "kicks", "annealing"],
}
_WITH_TIME_WINDOWS = {"annealing": "timed_annealing", "dp": "timed_dp"}


class Group(NamedTuple):
    name: str
    is_real: bool = False
    """Some kernels are compiled once for whole numbers and once for real ones."""

    def warm_up(self) -> None:
        WARM_UPS[self.name](self.is_real)


def all_groups() -> list[Group]:
    """List the groups roughly from the slowest to compile, so that processes finish together."""
    return [Group(name, is_real) for name in WARM_UPS for is_real in _variants(name)]


def groups_for(task_types: Iterable[TaskType], problem: Spec) -> list[Group]:
    names = {name for task_type in task_types for name in _names_for(task_type, problem)}
    if TimeWindows.find(problem) is not None:
        names = {_WITH_TIME_WINDOWS.get(name, name) for name in names}
    if "graph" in names and is_nearly_plain(problem):
        names.add("reordering")
    is_real = {
        "dp": value_type(problem) is not np.int32,
        "c_optimal": _has_real_matrix(problem),
        "c_refinements": _has_real_matrix(problem),
    }
    return [Group(name, is_real.get(name, False)) for name in WARM_UPS if name in names]


def _variants(name: str) -> list[bool]:
    return [False, True] if name in ("dp", "c_optimal", "c_refinements") else [False]


def _has_real_matrix(problem: Spec) -> bool:
    if problem.matrix is None:
        return not problem.arcs.whole or problem.arcs.high >= 2**31 - 1
    return problem.matrix.dtype != np.int32


def _names_for(task_type: TaskType, problem: Spec) -> list[str]:
    if task_type is messages.bounds.FirstBound:
        return ["one_tree" if problem.arcs.symmetric else "auction"]
    if task_type is messages.small.SolveSmall and not problem.arcs.symmetric:
        dives = problem.size >= messages.small.MIN_NODES_TO_DIVE
        return _NEEDS[task_type] + (_ASSIGNED_TOUR if dives else ["auction"])
    if task_type is messages.plain.PopulateIsland and not problem.arcs.symmetric:
        return [*_NEEDS[task_type], "kicks"]
    return _NEEDS.get(task_type, [])
