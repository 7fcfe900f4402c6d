"""Lays out an experiment's combinations, and checks them all before any is stored."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tourq import drafting
from tourq.formats import own_route
from tourq.formats.text.source import is_file
from tourq.names import checked_tags
from tourq_scheduler import methods as method_table
from tourq_scheduler.engine import submission
from tourq_scheduler.engine.submission import Draft
from tourq_solvers.base.arrays import without_numpy
from tourq_solvers.base.errors import InputError, UnsupportedError
from tourq_solvers.base.labels import listed
from tourq_solvers.base.option_names import option
from tourq_solvers.model import routes
from tourq_solvers.model.solution import Solution
from tourq_solvers.problem import Problem
from tourq_storage import instances

MAX_JOBS = 1_000_000
_DEFAULT_SLOTS = 1
_NOT_FOR_EXPERIMENTS = {
    "method": "give methods",
    "name": "each job is named after its problem",
    "initial_tour": "every job starts afresh",
    "repair": "every job starts afresh",
}


class Grid(NamedTuple):
    problems: list[Problem]
    methods: list[str]
    seeds: list[int]
    vary: dict[str, list[Any]]
    options: dict[str, Any]
    """Those for solving. The problems have been read with the others."""
    drafts: list[Draft]
    """One for each combination but the seed."""
    warnings: list[str]


def laid_out(
    problems: Iterable[Any],
    methods: Iterable[str] | str,
    seeds: Iterable[int] | int,
    vary: Mapping[str, Iterable[Any]],
    options: dict[str, Any],
) -> Grid:
    """Take the arguments of `Experiment.add`."""
    options = {name: value for name, value in options.items() if value is not None}
    for name, reason in _NOT_FOR_EXPERIMENTS.items():
        if name in options or name in vary:
            raise InputError(f"an experiment takes no {option(name)}: {reason}")
    chosen_methods = _distinct(
        methods.split(",") if isinstance(methods, str) else methods, "methods"
    )
    if "c-approx" in chosen_methods and "k" in options.keys() | vary.keys():
        raise InputError(f"{option('k')} could mean precedence here: give {option('passes')}")
    chosen_seeds = _seeds(seeds, options.pop("seed", None))
    varied = {name: _distinct(values, f"the values of {name}") for name, values in vary.items()}
    if is_file(problems) or isinstance(problems, Problem):
        problems = [problems]
    stated = [drafting.stated_problem(each, "", options) for each in listed(problems, "problems")]
    if not stated:
        raise InputError("an experiment needs at least one problem")
    options = stated[0][1]
    read_problems = [problem for problem, _ in stated]
    variants = list(_variants(chosen_methods, varied, options))
    _check_size(len(read_problems) * len(variants) * len(chosen_seeds))
    drafts, warnings = _drafts(read_problems, variants, checked_tags(options.get("tags")))
    return Grid(read_problems, chosen_methods, chosen_seeds, varied, options, drafts, warnings)


def _distinct(values: Iterable[Any], what: str) -> list[Any]:
    distinct: list[Any] = []
    for value in [values] if isinstance(values, str) else listed(values, what):
        if value not in distinct:
            distinct.append(value)
    if not distinct:
        raise InputError(f"{what} must not be empty")
    return distinct


def _seeds(seeds: Iterable[int] | int, first: int | None) -> list[int]:
    seeds = without_numpy(seeds)
    if isinstance(seeds, int):
        _check_size(seeds)
        seeds = range(_checked_seed(first), _checked_seed(first) + seeds)
    elif first is not None:
        raise InputError(f"give a list of {option('seeds')}, or the first {option('seed')}")
    chosen = list(dict.fromkeys(map(_checked_seed, listed(seeds, "seeds"))))
    if not chosen:
        raise InputError(f"{option('seeds')} must give at least one seed")
    return chosen


def _checked_seed(seed: Any) -> int:
    return method_table.checked_options(method_table.DEFAULT_METHOD, {"seed": seed}).seed


def _check_size(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise InputError(f"that would be {jobs:,} jobs, past the limit of {MAX_JOBS:,}")


def _variants(
    methods: Sequence[str], varied: dict[str, list[Any]], options: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each method with each combination of the options that it has."""
    fixed = {name: value for name, value in options.items() if name != "tags"}
    own_names = {method: method_table.option_names(method) for method in methods}
    for name in (*fixed, *varied):
        if not any(name in names for names in own_names.values()):
            raise InputError(f"{option(name)} is not an option of {' or '.join(methods)}")
    for name in varied:
        if name in ("seed", "priority"):
            raise InputError(f"{option(name)} cannot be varied")
        if name in fixed:
            raise InputError(f"{option(name)} is both given and varied")
    choices: dict[str, list[Any]] = {"slots": [None]}
    choices |= {name: [fixed[name]] for name in fixed} | varied
    # None stands for an option's default, which for the slots differs from that of other jobs.
    choices["slots"] = [_DEFAULT_SLOTS if each is None else each for each in choices["slots"]]
    for method, names in own_names.items():
        own = {name: values for name, values in choices.items() if name in names}
        for count, values in enumerate(itertools.product(*own.values()), 1):
            _check_size(count)
            yield method, dict(zip(own, values, strict=True))


def _drafts(
    problems: Sequence[Problem], variants: Sequence[tuple[str, dict[str, Any]]], tags: list[str]
) -> tuple[list[Draft], list[str]]:
    drafts: dict[tuple[str, ...], Draft] = {}
    warnings = []
    for problem in problems:
        warnings += [f"{problem.name}: {warning}" for warning in problem.warnings]
        if routes.is_ranked(problem):
            warnings.append(
                f"{problem.name}: the table compares costs alone, though the number of vehicles "
                "or what is left undone counts first; see the views tour_routes and tour_unvisited"
            )
        initial = Solution.of_route(own_route(problem))
        digest = instances.digest(problem)
        for method, options in variants:
            try:
                draft = submission.draft(problem, method, options, initial, tags, digest)
            except UnsupportedError as error:
                warnings.append(f"{problem.name} is left out for {method}: {error}")
                continue
            first = drafts.setdefault(trial_key(draft.columns), draft).problem
            if first is not problem:
                warnings.append(f"{problem.name} is the same as {first.name}, and is left out")
    warnings = list(dict.fromkeys(warnings))
    if not drafts:
        raise UnsupportedError(warnings[-1])
    return list(drafts.values()), warnings


def trial_key(job: Mapping[str, Any]) -> tuple[str, ...]:
    """Return what makes two jobs of an experiment the same, but for the seed."""
    return job["instance"], job["method"], job["settings"]
