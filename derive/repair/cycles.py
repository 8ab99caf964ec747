"""The process itself, one cycle of work and repair at a time."""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from derive.errors import ModelError
from derive.model import fresh
from derive.repair.rules import RepairRules

N = sp.Function("N")
"""The expected failures of an item that is working at an effective age, in the time that is left."""


def condition_on_next_failure(model: RepairRules, v: sp.Expr, u: sp.Expr) -> sp.Eq:
    """N(v, u) is 1 for the next failure, if that comes in time, and N again from the end of its repair."""
    taken = model.free_symbols | v.free_symbols | u.free_symbols
    x, y, r = (fresh(name, taken, positive=True) for name in "xyr")
    life, factor = model.life, model._rate_factor()
    # Where repairs change the failure rate, the state also holds its multiple, r.
    now, then, rate = ((), (), sp.S.One) if factor == 1 else ((r,), (factor * r,), r)
    surviving = life.sf(v + x) / life.sf(v)
    density = rate * life.pdf(v + x) / life.sf(v) * surviving ** (rate - 1)
    idle = y if model._random_repair else model.repair_time
    later = sp.Integral(N(model._next_age(v, x, idle), u - x - idle, *then) * density, (x, 0, u - idle))
    if model._random_repair:
        later = sp.Integral(later * model.repair_time.pdf(y), (y, 0, u))
    return sp.Eq(N(v, u, *now), 1 - surviving.subs(x, u) ** rate + later, evaluate=False)


class Cycle(NamedTuple):
    """What a cycle does to an item that restarts at age v, works for x and is then idle for T.

    It restarts at age max(0, kept v + worked x + idle T - setback), with its failure rate times `factor`.
    """

    factor: Any
    kept: Any
    worked: Any
    idle: Any
    setback: Any
    repair_time: Any
    """T, or 0 where that is random."""

    def restart(self, age: Any, worked: Any, idle: Any) -> Any:
        """The next age, before it is held at 0."""
        return self.kept * age + self.worked * worked + self.idle * idle - self.setback


@lru_cache(maxsize=256)
def cycle(model: RepairRules) -> Cycle:
    """Read the coefficients off the model's rule for the next age."""
    spans = sp.symbols("v x T", positive=True, cls=sp.Dummy)
    age = model._next_age(*spans)
    if isinstance(age, sp.Max):
        (age,) = (each for each in age.args if each != 0)
    kept, worked, idle = (age.diff(each) for each in spans)
    if sp.Tuple(kept, worked, idle).has(*spans):
        raise ModelError(f"{model!r}: its effective age must be linear in the times of work and repair")
    setback = -age.xreplace(dict.fromkeys(spans, sp.S.Zero))
    fixed = sp.S.Zero if model._random_repair else model.repair_time
    return Cycle(model._rate_factor(), kept, worked, idle, setback, fixed)


MEAN_LIFE, MEAN_REPAIR, LAST_HAZARD, GROWTH = sp.symbols(
    "_mean_life _mean_repair _last _growth", positive=True
)
"""The last two are the limits in age of the hazard h, and of h / H."""


def final_rate(rule: Cycle) -> sp.Expr | None:
    """Failures per unit of time in the long run, for a cycle of numbers, or None if no formula is known."""
    if rule.factor < 1:  # each failure takes 1 / factor times the cumulative hazard of the last
        spell = -sp.log(rule.factor) / GROWTH if rule.factor else sp.oo
    elif not rule.worked:  # each spell of work is a new life
        spell = MEAN_LIFE
    elif float(rule.kept) == 1 and not rule.setback:  # the age grows without end
        spell = 1 / LAST_HAZARD
    else:
        return None
    return 1 / (spell + MEAN_REPAIR)
