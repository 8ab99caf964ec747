"""Repair models and replacement policies, as the cycle that an item goes through."""

from collections.abc import Collection, Hashable

import sympy as sp

from derive.diagrams.arrows import Arrow, Node, picture
from derive.diagrams.canvas import ROSE, Label
from derive.diagrams.words import amount, formula
from derive.distributions.base import Distribution
from derive.model import Model
from derive.picture import Picture, drawn
from derive.policies.delay import DelayTime
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.replacement import AgeReplacement, BlockReplacement, PeriodicReplacement, RepairLimit
from derive.repair import models

States = Collection[Hashable]
_NEW, _OLD = "as good as new", "as bad as old"


def _node(name: str, *notes: str) -> Node:
    return Node(Label(name, notes))


def _failure(*notes: str) -> Node:
    return Node(Label("failed", notes), ROSE)


def _cost(value: sp.Expr | None) -> str:
    return "" if value is None or value.is_zero else f"costs {formula(value)}"


def _cycle(*moves: tuple[Node, str, Node]) -> Picture:
    nodes: dict[Hashable, Node] = {node: node for a, _, b in moves for node in (a, b)}
    return picture(nodes, [Arrow(a, b, Label(notes=(words,))) for a, words, b in moves], "Life cycle", ())


def of_life(life: Distribution) -> Picture:
    """Not a life's usual diagram, since in a notebook its formula says more."""
    return _cycle((_node("new"), amount(life), _failure()))


def effect(model: models.RepairModel) -> str:
    """What a repair does, in a few words."""
    match model:
        case models.RateReduction():
            return f"failure rate times {amount(model.alpha)}"
        case models.AgeReduction():
            return _scaled(model.kijima, model.alpha)
        case models.AgeSetback():
            return f"age less {amount(model.setback)}"
    return {models.MinimalRepair: _OLD, models.Replacement: _NEW}.get(type(model), type(model).__name__)


def _scaled(kijima: int, alpha: Model | sp.Expr) -> str:
    return f"{'age gained' if kijima == 1 else 'age'} times {amount(alpha)}"


@drawn.register
def _(model: models.RepairModel, failed: States = ()) -> Picture:
    working, down = (
        _node("working", amount(model.life)),
        _failure(
            "repaired at once" if model.repair_time == 0 else f"repair takes {amount(model.repair_time)}"
        ),
    )
    return _cycle((working, "fails", down), (down, effect(model), working))


@drawn.register(AgeReplacement)
@drawn.register(BlockReplacement)
@drawn.register(PeriodicReplacement)
def _(policy: AgeReplacement | BlockReplacement | PeriodicReplacement, failed: States = ()) -> Picture:
    life, after = (
        (policy.model.life, effect(policy.model))
        if isinstance(policy, PeriodicReplacement)
        else (policy.life, _NEW)
    )
    working, down = _node("working", amount(life)), _failure(_cost(policy.failure_cost))
    planned = _node("replaced as planned", _cost(policy.preventive_cost))
    when = "at the chosen age" if isinstance(policy, AgeReplacement) else "at the end of each period"
    return _cycle(
        (working, "fails", down), (down, after, working), (working, when, planned), (planned, _NEW, working)
    )


@drawn.register
def _(policy: OverhaulPolicy, failed: States = ()) -> Picture:
    working, down = _node("working", amount(policy.life)), _failure(_cost(policy.failure_cost))
    overhauled = _node("overhauled", _cost(policy.overhaul_cost))
    replaced = _node("replaced", _cost(policy.replacement_cost))
    return _cycle(
        (working, "fails", down),
        (down, _OLD, working),
        (working, "after each interval", overhauled),
        (overhauled, _scaled(policy.kijima, policy.alpha), working),
        (working, "after the last interval", replaced),
        (replaced, _NEW, working),
    )


@drawn.register
def _(policy: RepairLimit, failed: States = ()) -> Picture:
    repair = _node("in repair", amount(policy.repair), f"{_cost(policy.cost_rate)} per unit of time")
    replaced = _node("replaced", _cost(policy.replacement_cost))
    return _cycle((repair, "done in time", _node("repaired")), (repair, "not done by the limit", replaced))


@drawn.register
def _(policy: DelayTime, failed: States = ()) -> Picture:
    sound, defective, down = _node("sound"), _node("defective"), _failure(_cost(policy.failure_cost))
    return _cycle(
        (sound, amount(policy.arising), defective),
        (defective, amount(policy.delay), down),
        (defective, f"found at an inspection {_cost(policy.defect_cost)}", sound),
        (down, "mended", sound),
    )
