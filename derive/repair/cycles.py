"""The process itself, one cycle of work and repair at a time."""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import Value, expression, fresh
from derive.repair.conditioning import expectation
from derive.repair.rules import RepairRules, given_alpha, random_alpha

N = sp.Function("N")
"""The expected failures of an item that is working at an effective age, in the time that is left."""


def condition_on_next_failure(model: RepairRules, v: sp.Expr, u: sp.Expr) -> sp.Eq:
    """N(v, u) is 1 for the next failure, if that comes in time, and N again from the end of its repair."""
    taken = model.free_symbols | v.free_symbols | u.free_symbols
    x, y, r, a = (fresh(name, taken, positive=True) for name in "xyra")
    life, repair = model.life, given_alpha(model, a)
    factor = sp.S(repair.rate_factor())
    # Where repairs change the failure rate, the state also holds its multiple, r.
    now, then, rate = ((), (), sp.S.One) if factor == 1 else ((r,), (factor * r,), r)
    random = isinstance(model.repair_time, Distribution)
    idle = y if random else model.repair_time
    later = N(repair.next_age(v, x, idle), u - x - idle, *then)
    later = expectation(later, life, (x, 0, u - idle), age=v, rate=rate)
    if random:
        later = expectation(later, model.repair_time, (y, 0, u))
    if (alpha := random_alpha(model)) is not None:
        later = expectation(later, alpha, (a, 0, sp.oo))
    return sp.Eq(N(v, u, *now), 1 - (life.sf(v + u) / life.sf(v)) ** rate + later, evaluate=False)


class Cycle(NamedTuple):
    """What a cycle does to an item that restarts at age v, works for x and is then idle for T.

    It restarts at age max(0, kept v + worked x + idle T - setback), with its failure rate times `factor`.
    Where the rule is not linear, or is random, the coefficients that it lacks are NaN.
    """

    factor: Value
    kept: Value
    worked: Value
    idle: Value
    setback: Value
    repair_time: Value
    """T, or 0 where that is random."""

    @property
    def linear(self) -> bool:
        """Whether the coefficients of the age exist."""
        return _known(self.kept)

    def restart(self, age: Value, worked: Value, idle: Value) -> Value:
        """The next age, before it is held at 0."""
        if not (self.linear and _known(self.factor)):
            raise ModelError("a repair whose effect is random, or not linear in the age, is not allowed here")
        return self.kept * age + self.worked * worked + self.idle * idle - self.setback


def _known(value: Value) -> bool:
    return not (value is sp.nan or (isinstance(value, float) and math.isnan(value)))


RESTART, WORKED, IDLE, DRAWN = sp.symbols("_restart _worked _idle _drawn", positive=True)
"""The age at which a cycle starts, its times of work and of repair, and its random alpha."""


def effect(model: RepairRules) -> tuple[sp.Expr, ...]:
    """The next age, the factor on the failure rate, and what changes sign where that age changes formula."""
    repair = given_alpha(model, DRAWN)
    age = repair.next_age(RESTART, WORKED, IDLE)
    switches = {each.lhs - each.rhs for each in age.atoms(sp.Rel)}
    switches |= {each.args[0] for each in age.atoms(sp.Abs, sp.Heaviside)}
    switches |= {a - b for each in age.atoms(sp.Min, sp.Max) for a, b in combinations(each.args, 2)}
    return age, expression("rate_factor", repair.rate_factor()), *sp.ordered(switches)


@lru_cache(maxsize=256)
def cycle(model: RepairRules) -> Cycle:
    """Read the coefficients off the model's rule for the next age."""
    (age, factor, *_), spans = effect(model), (RESTART, WORKED, IDLE)
    if isinstance(age, sp.Max):
        age = sp.Max(*(each for each in age.args if each != 0))
    found = [*(age.diff(each) for each in spans), -age.xreplace(dict.fromkeys(spans, sp.S.Zero))]
    if age.has(sp.Piecewise, DRAWN) or not age.is_polynomial(*spans) or sp.Tuple(*found).has(*spans):
        found = [sp.nan] * len(found)
    fixed = sp.S.Zero if isinstance(model.repair_time, Distribution) else model.repair_time
    return Cycle._make([sp.nan if factor.has(DRAWN) else factor, *found, fixed])


MEAN_LIFE, MEAN_REPAIR, LAST_HAZARD, GROWTH = sp.symbols(
    "_mean_life _mean_repair _last _growth", positive=True
)
"""The last two are the limits in age of the hazard h, and of h / H."""


def final_rate(rule: Cycle) -> sp.Expr | None:
    """Failures per unit of time in the long run, for a cycle of numbers, or None if no formula is known."""
    factor, kept, worked, idle, setback = map(float, rule[:-1])
    if factor < 1 and kept == worked == 1 and not setback:
        # Each failure takes 1 / factor times the cumulative hazard of the last.
        working = -sp.log(rule.factor) / GROWTH if factor else sp.oo
    elif factor > 1:  # in the end each failure comes at once
        working = sp.S.Zero
    elif factor == 1 and kept in (0, 1) and not (worked or idle or setback):  # each restart is as new
        working = MEAN_LIFE
    elif factor == 1 and kept >= 1 and worked > 0 and not setback:  # the age grows without end
        working = 1 / LAST_HAZARD
    else:
        return None
    return 1 / (working + MEAN_REPAIR)
