"""Policies."""

from typing import Any

import sympy as sp

import derive
import numeric
from derive.policies.base import Policy
from numeric.cli.builder import Builder, kind, list_of, one_or, table_of
from numeric.cli.family import Answer, Job, answer


def _outlay(
    beta: Any, alpha: Any, number: Any, repair_time: Any, limit: Any, objective: str = "total"
) -> Policy:
    return derive.RepairOutlay(
        beta, sp.Symbol("N", positive=True), alpha, number, repair_time, limit, objective
    )


for _policy in derive.RepairLimit, derive.AgeReplacement, derive.BlockReplacement, derive.PeriodicReplacement:
    kind(_policy.__name__, _policy, repair=Builder.model, life=Builder.model, model=Builder.model)
kind(
    "InspectionPolicy",
    derive.InspectionPolicy,
    line=Builder.model,
    inspection_cost=one_or(list_of, Builder.number),
    transition_costs=Builder.pairs,
    state_costs=table_of(Builder.number),
)
kind(
    "InspectionLimit",
    derive.InspectionLimit,
    line=Builder.model,
    failed=one_or(list_of, Builder.state),
    measure=Builder.literal,
)
kind("RepairOutlay", _outlay, objective=Builder.literal)


@answer.register
def _(policy: Policy, job: Job) -> Answer:
    best = numeric.optimize(policy, job.params)
    figures = {f"cost of {name}": value for name, value in best.parts.items() if len(best.parts) > 1}
    figures |= best.figures | {f"saving against '{name}'": value for name, value in best.savings.items()}
    minima = zip(best.local_minima.tolist(), best.local_costs.tolist(), strict=True)
    tables: dict[str, list[dict[str, Any]]] = {
        "Optimum": [{"decision": best.decision, "at": float(best.at), policy._axes[1]: float(best.cost)}],
        "At the optimum": [{"figure": name, "value": float(value)} for name, value in figures.items()],
        "Other local minima": [{"at": at, "cost": cost} for at, cost in minima if at != best.at],
    }
    unit = "" if isinstance(policy, derive.RepairOutlay) else job.time_unit
    return Answer(tables, plot=lambda ax: best.plot(ax, time_unit=unit))
