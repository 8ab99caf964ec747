"""The equations of Hamidi, Sedaghat, Gharehgozli and Szidarovszky (2024).

"Modeling Expected Failure Considering Repair Time and Degradation: A Rail System Case Study". Each claim
returns what the models derive, then what the paper prints.
"""

from collections.abc import Callable

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.abstract import F, f
from derive.distributions.base import Distribution
from derive.distributions.families import Gamma, Weibull
from derive.model import Value
from derive.repair.cycles import N
from derive.repair.models import AgeReduction, MinimalRepair, RateReduction, RepairModel, Replacement
from derive.repair.rules import M
from derive.repair.solutions import transformed

CLAIMS: list[Claim] = []

t, s, T, d, alpha = sp.symbols("t s T d alpha", positive=True)
ANY = Distribution.abstract()


def integral(integrand: sp.Expr, end: sp.Expr) -> sp.Expr:
    return sp.Integral(integrand * f(s), (s, 0, end))


EQ2 = M(t) * F(t) + F(t) - integral(M(s), t)
EQ4 = F(t) + integral(M(t - s), t)
EQ7 = F(t) + alpha * M(t - T + d * T) * F(t - T) - alpha * integral(M(s + d * T), t - T)
EQ9 = F(t) + alpha * M(t - T) * F(t - T) - alpha * integral(M(s), t - T)
EQ10 = F(t) + M(t - T) * F(t - T) - integral(M(s), t - T)  # printed again as Eq. 17
EQ12 = F(t) + integral(M(t - s - T), t - T)
EQ13 = t - (1 - alpha) * s - T + alpha * d * T
EQ15 = F(t) + integral(M(EQ13) - M(alpha * (s + d * T)), t - T)
EQ16 = F(t) + M(t - T + d * T) * F(t - T) - integral(M(s + d * T), t - T)


def derived(kind: type[RepairModel], **special: int) -> sp.Expr:
    """The right side of a model's general equation, with some of its symbols then given values."""
    quality = {"alpha": alpha} if kind in (RateReduction, AgeReduction) else {}
    rhs = kind(ANY, repair_time=T, idle_aging=d, **quality).equation(t).rhs
    values = {symbol: special[symbol.name] for symbol in (T, d, alpha) if symbol.name in special}
    return rhs.subs(values).subs(M(0), 0)


def solves(model: RepairModel, solution: sp.Expr) -> Sides:
    """The two sides of the model's equation, with `solution` for M."""
    return model.equation(t).rhs.replace(M, sp.Lambda(t, solution)), solution


@claim(CLAIMS, "hamidi.eq2")
def eq2() -> Sides:
    """Instant minimal repair leads to Eq. 2."""
    return MinimalRepair(ANY).equation(t).rhs, EQ2


@claim(CLAIMS, "hamidi.eq3")
def eq3() -> list[Sides]:
    """The integral of the failure rate solves Eq. 2."""
    model = MinimalRepair(ANY)
    solution = model.closed_form(t)
    return [solves(model, solution), (sp.diff(solution, t), f(t) / (1 - F(t))), (model.closed_form(0), 0)]


@claim(CLAIMS, "hamidi.eq7")
def eq7() -> Sides:
    """Eq. 7 follows from Eq. 5."""
    return derived(RateReduction), EQ7


@claim(CLAIMS, "hamidi.eq7_solution")
def eq7_solution() -> Sides:
    """Ours: with instant repair, -ln(1 - alpha F) / alpha solves Eq. 7."""
    return solves(RateReduction(ANY, alpha), -sp.log(1 - alpha * F(t)) / alpha)


@claim(CLAIMS, "hamidi.eq9")
def eq9() -> Sides:
    """Without idle ageing, Eq. 7 is Eq. 9."""
    return derived(RateReduction, d=0), EQ9


@claim(CLAIMS, "hamidi.eq10")
def eq10() -> Sides:
    """With alpha = 1 as well, it is Eq. 10."""
    return derived(RateReduction, d=0, alpha=1), EQ10


@claim(CLAIMS, "hamidi.eq7_to_eq2")
def eq7_to_eq2() -> Sides:
    """With alpha = 1 and T = 0, Eq. 7 is Eq. 2."""
    return derived(RateReduction, alpha=1, T=0), EQ2


@claim(CLAIMS, "hamidi.eq12")
def eq12() -> Sides:
    """Eq. 12 follows from Eq. 11."""
    return derived(Replacement), EQ12


@claim(CLAIMS, "hamidi.eq12_to_eq4")
def eq12_to_eq4() -> Sides:
    """With T = 0, Eq. 12 is Eq. 4."""
    return derived(Replacement, T=0), EQ4


@claim(CLAIMS, "hamidi.eq13")
def eq13() -> Sides:
    """Eq. 13 is the effective age after one repair."""
    return AgeReduction(ANY, alpha, repair_time=T, idle_aging=d).next_age(sp.S.Zero, s, T) + t - s - T, EQ13


@claim(CLAIMS, "hamidi.eq15")
def eq15() -> Sides:
    """Eq. 15 follows from Eq. 14."""
    return derived(AgeReduction), EQ15


@claim(CLAIMS, "hamidi.eq16")
def eq16() -> list[Sides]:
    """With alpha = 1, Eqs. 15 and 7 are both Eq. 16, for minimal repair."""
    return [(derived(kind, alpha=1), EQ16) for kind in (AgeReduction, RateReduction, MinimalRepair)]


@claim(CLAIMS, "hamidi.eq17")
def eq17() -> Sides:
    """Without idle ageing, Eq. 16 is Eq. 17."""
    return derived(AgeReduction, alpha=1, d=0), EQ10


@claim(CLAIMS, "hamidi.eq15_to_eq2")
def eq15_to_eq2() -> Sides:
    """With alpha = 1 and T = 0, Eq. 15 is Eq. 2."""
    return derived(AgeReduction, alpha=1, T=0), EQ2


@claim(CLAIMS, "hamidi.eq15_to_eq12")
def eq15_to_eq12() -> Sides:
    """With alpha = 0, Eq. 15 is Eq. 12."""
    return derived(AgeReduction, alpha=0), EQ12


def of_a_new_item(count: Callable[[sp.Expr, sp.Expr], sp.Expr], **options: Value) -> list[sp.Expr]:
    """The right side of the exact equation at age 0, for Kijima I and II, with `count` for N."""
    models = [AgeReduction(ANY, kijima=kijima, idle_aging=d, **options) for kijima in (1, 2)]
    return [model.process_equation(0, t).rhs.replace(N, count) for model in models]


def only_new(age: sp.Expr, left: sp.Expr) -> sp.Expr:
    """M is N at age 0. Any other age is left as it is."""
    return M(left) if age == 0 else N(age, left)


def difference(age: sp.Expr, left: sp.Expr) -> sp.Expr:
    return M(age + left) - M(age)


@claim(CLAIMS, "hamidi.process_to_eq12")
def process_to_eq12() -> list[Sides]:
    """Ours: with alpha = 0, the exact equation in age and time left is Eq. 12."""
    return [(rhs, EQ12) for rhs in of_a_new_item(only_new, alpha=0, repair_time=T)]


@claim(CLAIMS, "hamidi.process_to_eq4")
def process_to_eq4() -> list[Sides]:
    """Ours: with alpha = 0 and T = 0, the exact equation is Eq. 4."""
    return [(rhs, EQ4) for rhs in of_a_new_item(only_new, alpha=0)]


@claim(CLAIMS, "hamidi.process_to_eq2")
def process_to_eq2() -> list[Sides]:
    """Ours: with alpha = 1 and T = 0, H(v + u) - H(v) solves the exact equation, and so gives Eq. 2."""
    v, H = sp.Symbol("v", positive=True), ANY.cumulative_hazard
    sides = [(rhs, EQ2) for rhs in of_a_new_item(difference, alpha=1)]
    for kijima in 1, 2:
        equation = AgeReduction(ANY, 1, kijima).process_equation(v, t)
        left, right = (side.replace(N, lambda a, u: H(a + u) - H(a)) for side in equation.args)
        # The sides agree at t = 0, and so do their slopes once the integral of f is written with F.
        slope = right.diff(t).replace(sp.Integral, lambda g, ends: g / f(v + ends[0]) * (F(v + t) - F(v)))
        sides += [(slope, left.diff(t)), (right.subs(t, 0).doit(), left.subs(t, 0))]
    return sides


@claim(CLAIMS, "hamidi.process_to_eq15")
def process_to_eq15() -> list[Sides]:
    """Ours: Eq. 15 is the exact equation with M(v + u) - M(v) put for the failures from age v in time u."""
    return [(rhs, EQ15) for rhs in of_a_new_item(difference, alpha=alpha, repair_time=T)]


@claim(CLAIMS, "hamidi.eq18")
def eq18() -> list[Sides]:
    """Eq. 18 is the transform of Eq. 4, and its inverse solves Eq. 4 for an Erlang life."""
    M_, F_, f_ = (sp.Function(name)(s) for name in ("M^*", "F^*", "f^*"))
    erlang = Replacement(Gamma(2, sp.Symbol("lambda", positive=True)))
    return [(transformed(Replacement(ANY), s).rhs, F_ + M_ * f_), solves(erlang, erlang.closed_form(t))]


@claim(CLAIMS, "hamidi.eq22")
def eq22() -> Sides:
    """Multiplying the failure rate by alpha gives the cdf of Eq. 22."""
    factor = RateReduction(ANY, alpha).rate_factor()
    return Distribution.from_sf(sp.exp(-factor * ANY.cumulative_hazard(t)), t).cdf(t), 1 - (1 - F(t)) ** alpha


@claim(CLAIMS, "hamidi.process_rate")
def process_rate() -> Sides:
    """Ours: at r times the failure rate, the exact equation takes the next failure from Eq. 22's cdf."""
    v, r = sp.symbols("v r", positive=True)
    equation = RateReduction(ANY, alpha, repair_time=T, idle_aging=d).process_equation(v, t)
    cdf = 1 - ((1 - F(v + s)) / (1 - F(v))) ** r
    later = sp.Integral(N(v + s + d * T, t - s - T, alpha * r) * cdf.diff(s), (s, 0, t - T))
    return equation.rhs, cdf.subs(s, t) + later


@claim(CLAIMS, "hamidi.eq24")
def eq24() -> list[Sides]:
    """Eq. 24 gives the Weibull cdf and density."""
    k, scale = sp.symbols("k lambda", positive=True)
    general, example = Weibull(k, scale), Weibull(2, 2)
    return [
        (general.cdf(t), 1 - sp.exp(-((t / scale) ** k))),
        (general.pdf(t), k / scale * (t / scale) ** (k - 1) * sp.exp(-((t / scale) ** k))),
        (example.cdf(t), 1 - sp.exp(-(t**2) / 4)),
        (example.pdf(t), t / 2 * sp.exp(-(t**2) / 4)),
    ]


END = sp.Rational(19, 10)
"""Section 4.1's example has no time for a third failure by then, and needs M only where it is F."""


def example(kind: type[RateReduction | AgeReduction]) -> RepairModel:
    return kind(Weibull(2, 2), sp.Rational(9, 10), repair_time=1, idle_aging=sp.Rational(1, 10))


def by_the_process(model: RepairModel) -> sp.Expr:
    """The count at `END`, from the exact equation. After a repair, N is the chance of one more failure."""
    exact = model.process_equation(*sp.symbols("v u", positive=True))
    one_more = sp.Lambda(exact.lhs.args, exact.rhs.replace(sp.Integral, lambda *_: 0))
    first = model.process_equation(0, END)
    return first.rhs.subs(dict.fromkeys(first.lhs.args[2:], 1)).replace(N, one_more)


def by_definition(factor: Value, restart: sp.Expr) -> sp.Expr:
    """The chances of a failure at s, and of another at `factor` times the rate from the age `restart`."""
    second = 1 - sp.exp(-factor * ((restart + END - s - 1) ** 2 - restart**2) / 4)
    return 1 - sp.exp(-(END**2) / 4) + sp.Integral(second * s / 2 * sp.exp(-(s**2) / 4), (s, 0, END - 1))


def process_and_equation(model: RepairModel) -> Sides:
    return by_the_process(model), model.equation(END).rhs.replace(M, model.life.cdf)


@claim(CLAIMS, "hamidi.eq7_is_exact", "refuted")
def eq7_is_exact() -> Sides:
    """Eq. 7 gives the expected failures of the process (section 4.1's example at t = 1.9)."""
    return process_and_equation(example(RateReduction))


@claim(CLAIMS, "hamidi.eq7_is_exact_corrected")
def eq7_is_exact_corrected() -> Sides:
    """Ours: there the exact equation gives the chance of a first failure plus that of a second."""
    return by_the_process(example(RateReduction)), by_definition(sp.Rational(9, 10), s + sp.Rational(1, 10))


@claim(CLAIMS, "hamidi.eq15_is_exact", "refuted")
def eq15_is_exact() -> Sides:
    """Eq. 15 gives the expected failures of the process (section 4.1's example at t = 1.9)."""
    return process_and_equation(example(AgeReduction))


@claim(CLAIMS, "hamidi.eq15_is_exact_corrected")
def eq15_is_exact_corrected() -> Sides:
    """Ours: there the exact equation gives the chance of a first failure plus that of a second."""
    return by_the_process(example(AgeReduction)), by_definition(1, (s + sp.Rational(1, 10)) * 9 / 10)


def grid(step: sp.Expr) -> list[Sides]:
    """Section 4.2's N, L and K: the steps in 730 days, in a repair, and in the age that a repair adds."""
    model = example(RateReduction)
    spans = 730, model.repair_time, model.next_age(sp.S.Zero, sp.S.Zero, model.repair_time)
    return [(span / step, printed) for span, printed in zip(spans, (7300, 10, 1), strict=True)]


@claim(CLAIMS, "hamidi.step", "refuted")
def step() -> list[Sides]:
    """Section 4.2: a step of h = 0.01 makes N = 7300, L = 10 and K = 1. (Those are for h = 0.1.)"""
    return grid(sp.Rational(1, 100))


@claim(CLAIMS, "hamidi.step_corrected")
def step_corrected() -> list[Sides]:
    """Ours: h = 0.1 does."""
    return grid(sp.Rational(1, 10))
