"""The methods by name."""

import json
from typing import Any

from tourq_scheduler.plan import Plan
from tourq_scheduler.plans.auto import AutoPlan
from tourq_scheduler.plans.barketau import BarketauPlan
from tourq_scheduler.plans.c_approx import CApproxPlan
from tourq_scheduler.plans.dp import DpPlan
from tourq_scheduler.plans.kotov import KotovPlan
from tourq_solvers.errors import InputError
from tourq_solvers.problem import Problem

METHODS: dict[str, type[Plan]] = {
    "auto": AutoPlan,
    "barketau": BarketauPlan,
    "c-approx": CApproxPlan,
    "kotov": KotovPlan,
    "dp": DpPlan,
}


def new_plan(method: str, problem: Problem, options: dict[str, Any]) -> Plan:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    model: Any = METHODS[method].model_fields["options"].annotation
    return METHODS[method].create(problem, model.checked(method, options))


def saved(plan: Plan) -> dict[str, Any]:
    """The columns of a job that follow from its plan."""
    return {
        "plan": json.dumps(plan.model_dump()),
        "stats": json.dumps(plan.stats(), allow_nan=False),
        "progress": plan.progress(),
    }


def restored(method: str, state: str) -> Plan:
    return METHODS[method].model_validate(json.loads(state))
