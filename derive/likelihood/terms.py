"""What each kind of record adds to a log-likelihood, and the papers on which a distribution is a line."""

import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.families import Exponential, Lognormal
from derive.distributions.formulas import AGE
from derive.markov.generator import Generator
from derive.markov.phase_type import PhaseType
from derive.repair.models import PartialRepair, RepairModel

BEFORE, AFTER, LOG_HAZARD = sp.symbols("H_0 H_1 ln_h", real=True)
"""The cumulative hazard at the start and the end of a span, and the log hazard at its end."""
FACTOR, RESTART, WORKED, IDLE = sp.symbols("_factor _restart _worked _idle", positive=True)
REPAIRS, FAILED = sp.symbols("repairs failed", nonnegative=True)

WITHIN = -BEFORE + sp.log(1 - sp.exp(BEFORE - AFTER))
"""ln(S(a) - S(b)), for a failure between a and b."""

SPENT = FACTOR**REPAIRS * (AFTER - BEFORE)
"""The hazard spent on a run that follows some repairs, each of which multiplied it by a factor.

From age 0, it is H at the effective age of Hamidi et al., Eq. 23.
"""
RUN = FAILED * (sp.log(FACTOR**REPAIRS) + LOG_HAZARD) - SPENT
"""Such a run, which may end in failure."""
JUMP = sp.log(1 - sp.exp(-SPENT))
"""A failure at an age that has a point mass, where the cumulative hazard jumps from H_0 to H_1."""


def term(life: Distribution, name: str) -> sp.Expr:
    """The "log_density", "log_hazard" or "cumulative_hazard" at `AGE`, in the symbols of the template.

    A failure at t adds ln f(t), survival to t adds -H(t), and entry at age t adds H(t).
    """
    template = life._template[0]
    total = formula(template, "_stable_cumulative_hazard")
    if name == "cumulative_hazard":
        return total
    by_density = type(life)._pdf is not Distribution._pdf
    log = _log(formula(template, "_pdf" if by_density else "_hazard"))
    if name == "log_density":
        return log if by_density else log - total
    return log + total if by_density else log


def _log(product: sp.Expr) -> sp.Expr:
    """The logarithm, with positive factors taken out so that they cannot underflow."""
    if isinstance(product, sp.Piecewise):
        return sp.Piecewise(*((_log(each), when) for each, when in product.args))
    taken, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if isinstance(base, sp.gamma) and base.is_positive:
            taken += power * sp.loggamma(*base.args)
        elif base.is_positive:
            taken += power * sp.log(base)
        else:
            rest *= factor
    return taken + (sp.log(rest) if rest != 0 else -sp.oo)


def next_age(model: RepairModel) -> sp.Expr:
    """The effective age after a run that began at age `RESTART` and the repair that followed it."""
    return sp.S(model.next_age(RESTART, WORKED, IDLE))


def rate_factor(model: RepairModel) -> sp.Expr:
    """What each repair multiplies the hazard by."""
    return sp.S(model.rate_factor())


def forgets_failures(model: RepairModel) -> bool:
    """Whether the state of an item is known from its time in service alone."""
    unchanged = next_age(model).xreplace({IDLE: sp.S.Zero}) == RESTART + WORKED and rate_factor(model) == 1
    return bool(unchanged and model.repair_time == 0)


def alpha(model: RepairModel) -> sp.Expr:
    """The share of the age or of the hazard that a repair leaves, or 0 in a model that has none."""
    return model.alpha if isinstance(model, PartialRepair) else sp.S.Zero


def slots(life: Distribution) -> tuple[sp.Symbol, ...]:
    """The symbol that stands for each parameter in a `term`."""
    return tuple(life._template[1])


def phases(life: PhaseType) -> tuple[int, list[tuple[int, int]], list[int]]:
    """How many states it has, with the end; the move that each rate makes; and the states that it starts in.

    Its parameters are those rates, and then the chance of each start.
    """
    return len(life._chain.states), moves(life._chain), list(life._start)


def moves(chain: Generator) -> list[tuple[int, int]]:
    """The places, among the states, of the two ends of each transition."""
    place = {state: i for i, state in enumerate(chain.states)}
    return [(place[source], place[target]) for source, target in chain.transitions]


class probit(sp.Function):
    """The quantile function of the standard normal distribution."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.sqrt(2 * sp.pi) * sp.exp(self**2 / 2)


def paper(life: Distribution) -> tuple[sp.Expr, sp.Expr]:
    """The axes of the family's probability plot: X in `AGE`, and Y in the cumulative hazard `AFTER`.

    A family with no paper of its own is drawn on Weibull paper, Y = ln(-ln(1 - F)) against X = ln t.
    """
    if isinstance(life, Exponential):
        return AGE, AFTER
    return sp.log(AGE), probit(1 - sp.exp(-AFTER)) if isinstance(life, Lognormal) else sp.log(AFTER)


RANK, SIZE = sp.symbols("i N", positive=True)
MEDIAN_RANK = (RANK - sp.Rational(3, 10)) / (SIZE + sp.Rational(2, 5))
"""Benard's approximation to the median of F at the i-th failure of N."""
