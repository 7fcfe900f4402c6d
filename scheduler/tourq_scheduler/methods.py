"""The methods by name: their options, the problems that they take, and their plans."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tourq_scheduler.auto.beam_method import BeamPlan, create_program
from tourq_scheduler.auto.plan import AutoPlan
from tourq_scheduler.exact.dp import DpPlan
from tourq_scheduler.papers.barketau import BarketauPlan
from tourq_scheduler.papers.c_approx import CApproxPlan
from tourq_scheduler.papers.kotov import KotovPlan
from tourq_scheduler.planning import options
from tourq_scheduler.planning.plan import Plan
from tourq_solvers.base.errors import InputError, UnsupportedError
from tourq_solvers.base.option_names import option
from tourq_solvers.model.features import FLEET_FEATURES, PLAIN_FEATURES, Feature, phrase
from tourq_solvers.model.spec import Spec
from tourq_solvers.prepare.penalties import for_search


@dataclass(frozen=True)
class Method:
    options: type[options.Options]
    supports: frozenset[Feature | str]
    """A problem with any other feature is refused."""
    create_plan: Callable[[Spec, Any], Plan]
    """Called with the method's options. It may refuse the problem for reasons of its own."""
    plan_types: tuple[type[Plan], ...]


_COMPLETE_CYCLE = frozenset({Feature.FIXED_START, Feature.VISIT_COSTS})
_GENERAL_MODEL = PLAIN_FEATURES | {
    Feature.CLUSTERS,
    Feature.PRECEDENCE,
    Feature.ROUTE_DEPENDENT_COSTS,
    Feature.TIME_WINDOWS,
    Feature.GROUPS,
    Feature.FIXED_LEGS,
}

DEFAULT_METHOD = "auto"
METHODS = {
    "auto": Method(
        options.AutoOptions, _GENERAL_MODEL | FLEET_FEATURES, AutoPlan.create, (AutoPlan,)
    ),
    "barketau": Method(
        options.BarketauOptions, _COMPLETE_CYCLE, BarketauPlan.create, (BarketauPlan,)
    ),
    "c-approx": Method(options.CApproxOptions, _COMPLETE_CYCLE, CApproxPlan.create, (CApproxPlan,)),
    "kotov": Method(options.PolishOptions, _COMPLETE_CYCLE, KotovPlan.create, (KotovPlan,)),
    "dp": Method(options.DpMethodOptions, _GENERAL_MODEL, create_program, (DpPlan, BeamPlan)),
}


def checked_options(method: str, values: dict[str, Any]) -> options.Options:
    return _named(method).options.checked(values, f"the method {method}")


def option_names(method: str) -> set[str]:
    return set(_named(method).options.model_fields)


def given_options(method: str, settings: str | None, all_options: str) -> dict[str, Any]:
    """Return the options that a stored job was given.

    A job from before 0.3.0 has no settings, so take those that differ from their defaults.
    """
    stored = json.loads(all_options)
    if settings is not None:
        return dict(json.loads(settings), seed=stored["seed"], priority=stored["priority"])
    defaults = checked_options(method, {}).model_dump(mode="json")
    values = checked_options(method, stored).model_dump(mode="json", include=option_names(method))
    return {name: value for name, value in values.items() if value != defaults[name]}


def _named(method: str) -> Method:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    return METHODS[method]


def new_plan(method: str, problem: Spec, chosen: options.Options) -> Plan:
    features = problem.features
    for feature in (*Feature, *(constraint.feature for constraint in problem.constraints)):
        if feature in features and feature not in METHODS[method].supports:
            raise UnsupportedError(
                f"the method {method} cannot take a problem with {phrase(feature)}; "
                + _alternatives(features)
            )
    for constraint in problem.constraints:
        if problem.route_dependent and not constraint.orders_clusters:
            other = phrase(constraint.feature)
            raise UnsupportedError(
                f"no method can take route-dependent costs together with {other}"
            )
        if reason := constraint.unsupported(problem):
            raise UnsupportedError(reason)
    return METHODS[method].create_plan(for_search(problem), chosen)


def plan_columns(plan: Plan) -> dict[str, Any]:
    """Return the columns of a job that follow from its plan."""
    return {
        "plan": json.dumps({"type": type(plan).__name__, "state": plan.model_dump()}),
        "stats": json.dumps(plan.stats(), allow_nan=False),
        "wrap_up_seconds": plan.wrap_up_seconds(),
        "progress": plan.progress(),
    }


def restored_plan(method: str, column: str) -> Plan:
    stored = json.loads(column)
    by_name = {plan_type.__name__: plan_type for plan_type in METHODS[method].plan_types}
    return by_name[stored["type"]].model_validate(stored["state"])


def _alternatives(features: frozenset[Feature | str]) -> str:
    able = [name for name, method in METHODS.items() if features <= method.supports]
    if not able:
        return "no method can take this problem"
    return "use " + " or ".join(option("method", name) for name in able)
