"""Expectation over the first failure: from a conditional expectation to an integral equation."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import Value, fresh
from derive.repair.rules import M, RepairRules
from derive.steps import Step, Steps


def expectation(
    value: sp.Expr, law: Distribution, span: tuple[sp.Symbol, Value, Value], age: Value = 0, rate: Value = 1
) -> sp.Expr:
    """The mean of `value` over a span of what is left of `law` at `age`, with its hazard times `rate`."""
    if value == 0:
        return value
    x, alive = span[0], law.sf(age) if age != 0 else sp.S.One
    density = rate * law.pdf(age + x) / alive * (law.sf(age + x) / alive) ** (rate - 1)
    total = sp.Integral(value * density, span) if density != 0 else sp.S.Zero
    for place, mass in law.point_masses().items():
        after = law.sf(place)
        chance = ((after + mass) / alive) ** rate - (after / alive) ** rate
        ahead = place == age == span[1] == 0 or place - age > span[1]  # a new item may fail at once
        met = sp.And(ahead, place - age <= span[2])
        total += sp.Piecewise((chance * value.xreplace({x: place - age}), met), (0, True))
    return total


def condition_on_first_failure(model: RepairRules, t: sp.Expr) -> Steps:
    """Integrate the model's conditional expectation against the density of the first failure."""
    life, time = model.life, sp.Dummy("t", positive=True)
    s = fresh("s", model.free_symbols | t.free_symbols, positive=True)
    given = model.conditional_expectation(time, s)
    cases = _cases(given, s)
    split = [expectation(value, life, (s, low, high)) for value, low, high in cases]

    # Terms free of s integrate to differences of F. They are held as symbols until they have cancelled.
    total = sp.S.Zero
    held: dict[sp.Expr, sp.Dummy] = {}
    for value, low, high in cases:
        steady, varying = sp.expand_mul(value, deep=False).as_independent(s, as_Add=True)
        for end, sign in (high, 1), (low, -1):
            mass = sp.S.Zero if end == 0 else sp.S.One if end == sp.oo else held.setdefault(end, sp.Dummy())
            total += sp.Add(*(sign * mass * term for term in sp.Add.make_args(steady)))
        if varying != 0:
            factor, rest = varying.as_independent(s, as_Add=False)
            total += factor * expectation(rest, life, (s, low, high))
    total = total.xreplace({mass: life.cdf(end) for end, mass in held.items()})

    lines = [
        (f"Failures by time {t}, given a first failure at {s}", sp.Function("E")(time, s), given),
        (
            "Take the expectation over the first failure",
            M(time),
            sp.Add(*(each for each in split if each != 0), evaluate=False),
        ),
        (f"Integrate the terms free of {s} (before the first repair can end, M = F)", M(time), total),
    ]
    return Steps(
        Step(reason, sp.Eq(left.xreplace({time: t}), right.xreplace({time: t}), evaluate=False))
        for reason, left, right in lines
    )


def _cases(given: sp.Expr, s: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(value, from, to) for each branch of a Piecewise whose conditions say that s is above some bound."""
    cases, high = [], sp.oo
    for value, condition in given.args if isinstance(given, sp.Piecewise) else [(given, sp.true)]:
        low = sp.S.Zero
        if condition != sp.true:
            margin = condition.gts - condition.lts if hasattr(condition, "gts") else sp.nan
            slope = margin.diff(s)
            if slope.has(s) or not slope.is_positive:
                raise ModelError(
                    f"conditional_expectation has the case {condition}: must bound {s} from below"
                )
            low = sp.expand(s - margin / slope)
        cases.append((value, low, high))
        high = low
    return cases


class Terms(NamedTuple):
    """The coefficients of an equation of the form that all four models lead to.

    M(t) = F(t) + factor * integral over 0 < s < t - T of (M(t - lag) - M(age)) f(s), where the item
    restarts at age = kept * s + gained, and lag = s + T - age = lost * s + paused.
    """

    factor: sp.Expr
    repair_time: sp.Expr
    kept: sp.Expr
    gained: sp.Expr
    lost: sp.Expr
    paused: sp.Expr


@lru_cache(maxsize=256)
def terms(model: RepairRules) -> Terms:
    """Read the coefficients off the derived equation, and confirm that nothing else is in it."""
    life = Distribution.abstract()
    t = fresh("t", model.free_symbols, positive=True)
    repeats = condition_on_first_failure(replace(model, life=life), t)[-1].expr.rhs - life.cdf(t)
    if repeats == 0:
        return Terms(*sp.S([0, model.repair_time, 1, 0, 0, model.repair_time]))
    integrals = repeats.atoms(sp.Integral)
    latest = [call for call in repeats.atoms(M) if call.has(t)]
    if len(integrals) == len(latest) == 1:
        ((s, _, end),) = next(iter(integrals)).limits
        # Everything under one integral sign: F(end) is the integral of f up to there.
        inside = {each: each.function for each in integrals} | {life.cdf(end): life.pdf(s)}
        integrand = sp.expand(repeats.xreplace(inside) / life.pdf(s))
        call = sp.expand(latest[0])
        factor, lag = integrand.coeff(call), sp.expand(t - call.args[0])
        age = sp.expand(s + t - end - lag)
        found = Terms(factor, t - end, age.diff(s), age.subs(s, 0), lag.diff(s), lag.subs(s, 0))
        rest = sp.expand(integrand - factor * (call - M(age))).subs(M(0), 0)
        if rest == 0 and not sp.Tuple(*found).has(s, t):
            return found
    raise ModelError(f"{model!r}: its equation is not of the form that the solvers know")
