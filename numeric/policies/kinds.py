"""Which curve serves which policy."""

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import Rule, template_of
from derive.policies.actions import ConditionBasedPolicy
from derive.policies.base import LifePolicy, Policy, life_of
from derive.policies.delay import DelayTime
from derive.policies.inspection import InspectionLimit, OfInterval
from derive.policies.outlay import RepairOutlay
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.renewal import is_instant
from derive.policies.replacement import AgeReplacement, RepairLimit
from derive.policies.scheduled import Scheduled
from numeric.core.arrays import Array
from numeric.kernels.binding import Params
from numeric.policies.actions import OfActions
from numeric.policies.curve import Curve
from numeric.policies.curves import OfLife, OfOutlay
from numeric.policies.delay import OfComponent
from numeric.policies.inspection import OfIntervals, OfLimit
from numeric.policies.overhaul import OfOverhauls
from numeric.policies.scheduled import OfSchedule


def curve_of(policy: Policy, params: Params) -> Curve:
    """The cost curves of a policy, one for each set of parameters."""
    match policy:
        case LifePolicy():
            simple = type(policy) is RepairLimit or (type(policy) is AgeReplacement and is_instant(policy))
            return OfLife(policy, params, life_of(template_of(policy)), simple)
        case Scheduled() if policy.model._poisson:
            return OfLife(policy, params, template_of(policy).model.life, is_instant(policy))
        case Scheduled():
            return OfSchedule(policy, params)
        case OverhaulPolicy():
            return OfOverhauls(policy, params)
        case DelayTime(arising=Distribution()):
            return OfComponent(policy, params)
        case DelayTime():
            return OfLife(policy, params, template_of(policy).delay, simple=True)
        case RepairOutlay():
            return OfOutlay(policy, params)
        case ConditionBasedPolicy():
            return OfActions(policy, params)
        case InspectionLimit():
            return OfLimit(policy, params)
        case OfInterval():
            return OfIntervals(policy, params)
    raise ModelError(
        f"policy = {policy!r:.80}: must be a kind that `derive` has, or a subclass of LifePolicy"
    )


def released_problem(curve: object) -> tuple[Policy, Params]:
    """The policy and the parameters of the curve that an `Optimum` of the first release was stored with."""
    state = vars(curve)
    policy, shape = state["policy"], state["shape"]
    if isinstance(policy, OfInterval):
        return policy, {symbol: v for symbol, v in state["given"].items() if symbol != state["symbol"]}
    # It has a value for each parameter, and not for each symbol. A parameter that varies gets a new symbol.
    values = iter(state["values"])
    params: dict[sp.Symbol, Array] = {}

    def restore(name: str, value: sp.Expr, rule: Rule) -> sp.Expr:
        if (stored := next(values, None)) is None or not value.free_symbols:
            return value
        symbol = sp.Symbol(f"p{len(params)}", **{rule.assumption: True})
        params[symbol] = stored.reshape(shape) if stored.ndim else np.full(shape, stored)
        return symbol

    return policy._map(restore), params
