"""Policies."""

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

import derive
import numeric
from derive.errors import ModelError
from derive.model import Model, Value, resolve
from derive.policies.actions import Action, ConditionBasedPolicy
from derive.policies.base import Policy
from derive.policies.delay import DelayTime
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.renewal import RenewalPolicy
from derive.table import Table
from numeric.cli.builder import Builder, Key, Kind, Reader, kind, list_of, mistake, one_or, table_of
from numeric.cli.family import Answer, Job, Question, Results, answer, formulas
from numeric.cli.phrases import DIGITS, Unit, figure, percent, rounded_down
from numeric.core.errors import AccuracyError
from numeric.policies.several import read_ranges

_EDGE_DIGITS = 8
"""An optimum is found to about nine."""


@dataclass(frozen=True, repr=False)
class Choosing(Question):
    """A policy, with the ranges within which some of its symbols are chosen."""

    policy: Policy
    choose: Table

    def __post_init__(self) -> None:
        try:
            ranges = read_ranges(resolve(self.choose, self.policy.free_symbols))
        except ModelError as error:
            raise ModelError(str(error) if str(error).startswith("choose") else f"choose: {error}") from None
        self._set(choose=Table({symbol: tuple(ends.tolist()) for symbol, ends in ranges.items()}))

    @property
    def _subject(self) -> Model:
        return self.policy

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.policy.free_symbols - self.choose.keys()

    def __repr__(self) -> str:
        return repr(self.policy)


def _outlay(
    beta: Value, alpha: Value, number: Value, repair_time: Value, limit: Value, objective: str = "total"
) -> Policy:
    return derive.RepairOutlay(
        beta, sp.Symbol("N", positive=True), alpha, number, repair_time, limit, objective
    )


def _model_or_number(builder: Builder, value: object, key: Key) -> Model | sp.Expr:
    named = isinstance(value, str) and value in builder.models and value not in builder.parameters
    return (builder.model if named or isinstance(value, dict) else builder.number)(value, key)


def _action(builder: Builder, value: object, key: Key) -> Action:
    if not isinstance(value, dict):
        raise mistake(key, value, 'must be a table, such as { cost = 50, to = "new" }, or {} to do nothing')
    kinds = {"Action": Kind(Action, {"to": one_or(table_of, Builder.number, Builder.state)})}
    return builder.call({"kind": "Action"} | value, key, kinds, "action")


def _with_choices(name: str, build: Callable[..., Policy], **readers: Reader) -> None:
    """Register a kind whose table may have the key `choose` too."""

    def chooser(choose: dict[str, list[sp.Expr]] | None = None, **given: object) -> Model:
        return Choosing(build(**given), Table(choose)) if choose else build(**given)

    key = inspect.Parameter("choose", inspect.Parameter.KEYWORD_ONLY, default=None)
    chooser.__signature__ = inspect.Signature([*_keys(build), key])  # type: ignore[attr-defined]
    kind(name, chooser, choose=table_of(list_of(Builder.number)), **readers)


def _keys(build: Callable[..., Policy]) -> list[inspect.Parameter]:
    """Its arguments, with the options last."""
    own = inspect.signature(build).parameters.values()
    return sorted(own, key=lambda each: (each.kind, each.default is not each.empty))


_OF_LIVES = dict.fromkeys(("repair", "life", "model", "delay"), Builder.model) | {"arising": _model_or_number}
_WORDS = dict.fromkeys(("objective", "kijima", "intervals"), Builder.literal)
for _policy in (
    derive.RepairLimit,
    derive.AgeReplacement,
    derive.BlockReplacement,
    derive.PeriodicReplacement,
    OverhaulPolicy,
    DelayTime,
):
    _with_choices(_policy.__name__, _policy, **_OF_LIVES, **_WORDS)
for _inspection in derive.InspectionPolicy, ConditionBasedPolicy:
    _with_choices(
        _inspection.__name__,
        _inspection,
        line=Builder.model,
        inspection_cost=one_or(list_of, Builder.number),
        transition_costs=Builder.pairs,
        state_costs=table_of(Builder.number),
        actions=table_of(table_of(_action)),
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
    return _answer(numeric.optimize(policy, job.params), job)


@answer.register
def _(choosing: Choosing, job: Job) -> Answer:
    return _answer(numeric.optimize(choosing.policy, job.params, choose=choosing.choose), job)


@formulas.register
def _(choosing: Choosing) -> Results:
    return formulas(choosing.policy)


def _answer(best: "numeric.Optimum", job: Job) -> Answer:
    policy = best.policy
    figures = {f"cost of {name}": value for name, value in best.parts.items() if len(best.parts) > 1}
    figures |= best.figures | {f"saving against '{name}'": value for name, value in best.savings.items()}
    if isinstance(policy, RenewalPolicy) and policy.subs(job.params).discount.is_positive:
        figures["present value"] = best.present_value()
    minima = zip(best.local_minima.tolist(), best.local_costs.tolist(), strict=True)
    tables: dict[str, list[dict[str, object]]] = {
        "Optimum": [
            {"decision": best.decision, "at": float(best.at), policy.wording.objective: float(best.cost)}
            | {"saving_percent": None if (share := _saved(best, _idle(policy))) is None else 100 * share}
        ],
        "At the optimum": [{"figure": name, "value": float(value)} for name, value in figures.items()],
        "Other local minima": [{"at": at, "cost": cost} for at, cost in minima if at != best.at],
    }
    if best.choices:
        tables["Choices"] = [{"for": str(key), "choice": value.item()} for key, value in best.choices.items()]
    unit = "" if isinstance(policy, derive.RepairOutlay) else job.time_unit
    headline = [_decision(best, Unit(unit)), *_comparisons(best)]
    if "present value" in figures:
        headline.append(f"The present value of all its costs is {figure(figures['present value'])}.")
    if "availability" in figures and policy.wording.objective == "unavailability":
        headline.append(f"The availability is {percent(figures['availability'])}.")
    return Answer(tables, plot=lambda ax: best.plot(ax, time_unit=unit), headline=headline)


def _decision(best: "numeric.Optimum", unit: Unit) -> str:
    """The decision and its cost, with their units."""
    at = rounded_down(best.at) if isinstance(best.policy, derive.InspectionLimit) else best.at
    span = f"just under {unit.span(at, _EDGE_DIGITS)}" if _is_at_an_edge(best) else unit.span(at)
    words = str(best.decision).replace(f" {best.at:.6g}", f" {span}", 1).replace("age just", "an age just")
    for key, value in best.choices.items():
        if isinstance(key, sp.Symbol):
            words = words.replace(f"{key} = {value:.6g}", f"{key} = {figure(value)}")
    objective = best.policy.wording.objective
    name = objective.removesuffix(" per unit of time")
    per = f" {unit.per}" * (name != objective or name == "failure rate")
    verb = (
        "tends to" if best.at == math.inf and isinstance(best.policy, derive.InspectionLimit) else "is then"
    )
    return f"{words[0].upper()}{words[1:]}. The {name} {verb} {figure(best.cost)}{per}."


def _is_at_an_edge(best: "numeric.Optimum") -> bool:
    """Whether the cost jumps just beyond the decision, as at a life's hard limit. Rounding might cross it."""
    if isinstance(best.policy, RenewalPolicy) and 0 < best.at < math.inf:
        with suppress(AccuracyError):
            return bool(best.cost_at(best.at * (1 + 10.0**-_EDGE_DIGITS)) > best.cost * (1 + 10.0**-DIGITS))
    return False


def _idle(policy: Policy) -> str:
    """The decision to do nothing."""
    return policy.wording.lowest if isinstance(policy, derive.RepairOutlay) else policy.wording.highest


def _saved(best: "numeric.Optimum", other: str) -> float | None:
    """The share of another decision's cost that is saved, if that cost is positive and finite."""
    saving = float(best.savings.get(other, math.nan))
    cost = float(best.cost) + saving
    return saving / cost if 0 < cost < math.inf else None


def _comparisons(best: "numeric.Optimum") -> Iterator[str]:
    """Against doing nothing, and for a repair limit against never repairing too."""
    wording = best.policy.wording
    for other in [_idle(best.policy), *[wording.lowest] * isinstance(best.policy, derive.RepairLimit)]:
        saving, share = float(best.savings.get(other, math.nan)), _saved(best, other)
        if saving == math.inf:
            yield f'With "{other}" it would grow without bound.'
        elif best.decision != other and 0 <= saving <= abs(best.cost) * 10.0**-DIGITS:
            yield f'That saves next to nothing against "{other}".'
        elif saving > 0:
            less = figure(saving) if share is None else percent(share)
            yield f'That is {less} less than the {figure(best.cost + saving)} of "{other}".'
