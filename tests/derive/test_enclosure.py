import threading

import flint
import pytest
import sympy as sp
from flint import acb, arb

from derive import Convolution
from derive.symbolic import balls
from derive.symbolic.deadline import attempt
from derive.symbolic.enclosure import Unsupported, decide, enclose
from derive.symbolic.implicit import Passage, Share
from derive.symbolic.transforms import InverseLaplace

x, y, s = sp.symbols("x y s")
Q = sp.Rational
ONE = """exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc asin acos atan asinh acosh atanh
erf erfc erfi gamma digamma floor ceiling frac sign loggamma Ei Si Ci Shi Chi li Li Abs re im arg conjugate
Heaviside factorial harmonic zeta LambertW sqrt"""
TWO = """uppergamma lowergamma expint besselj bessely besseli besselk Max Min Mod atan2 binomial beta Pow
RisingFactorial FallingFactorial"""
FORMULAS = [
    *(getattr(sp, name)(x) for name in ONE.split()),
    *(getattr(sp, name)(y, x) for name in TWO.split()),
    sp.polygamma(2, x),
    sp.polylog(3, x / 4),
    sp.erfinv(x / 4),
    sp.betainc(y, 2, 0, x**2 / 9),
    sp.betainc_regularized(y, 2, 0, x**2 / 9),
    sp.hyper([1, y], [3], -(x**2)),
    sp.Sum(x**s / (s + 1), (s, 0, 7)),
    sp.Product(x + s, (s, 1, 4)),
]


def agrees(ball, value):
    return (
        abs(complex(acb(ball)) - complex(value)) < 1e-13 * (1 + abs(complex(value)))
        and acb(ball).rad() < 1e-15
    )


@pytest.mark.parametrize("at", [Q(3, 10), Q(27, 10), Q(-7, 10)])
def test_each_function_is_sympys_on_its_principal_branch(at):
    point = {x: at, y: Q(13, 10)}
    wrong = [f for f in FORMULAS if not agrees(enclose(f, point), f.subs(point).evalf(20))]
    assert not wrong


def test_named_transforms_and_sums_over_roots():
    for node in Convolution(x, 1, 2, 2, 0), InverseLaplace.of(s + 3, s**3 + 4 * s**2 + 5 * s + 1, s, x):
        value = node.doit().subs(x, Q(3, 2)).evalf(20)
        assert agrees(enclose(node, {x: 1.5}), value) and agrees(enclose(node.doit(), {x: 1.5}), value)


def test_shares_and_passages_of_a_chain():
    rates = {(0, 1): x, (1, 0): sp.S(3)}
    assert agrees(enclose(Share.of(1, rates), {x: 2}), Q(2, 5))
    down = Q(2, 5) * (1 - sp.exp(-5 * s))
    assert agrees(enclose(Passage.of(y, 0, 1, 0, rates), {x: 2, y: 1}), down.subs(s, 1))
    assert agrees(enclose(Passage.of(y, 0, 1, 1, rates), {x: 2, y: 1}), sp.integrate(down, (s, 0, 1)))


def test_a_tie_is_told_from_a_near_miss():
    assert decide(sp.Eq(3 * x, y), {x: Q(1, 30), y: Q(1, 10)}) is True
    assert decide(sp.erf(x) < 1, {x: 100}) is None
    assert enclose(sp.Piecewise((1, sp.erf(x) < 1), (0, True)), {x: 100}).contains(arb(0.5, 0.49))
    assert enclose(sp.floor(x / y), {x: Q(3, 10), y: Q(1, 10)}) == 3


def test_a_ball_of_arguments_gives_all_their_values():
    ball = enclose(x * sp.exp(-x), {x: arb(1, 0.5)})
    assert all(ball.contains(arb(each) * arb(-each).exp()) for each in (0.5, 1, 1.5))


def test_no_value_is_no_ball():
    assert not enclose(1 / x, {x: 0}).is_finite()
    assert enclose(sp.exp(-x), {x: float("inf")}) == 0
    with pytest.raises(Unsupported, match="exp"):
        enclose(sp.Function("exp")(x), {x: 1})


def test_a_deadline_leaves_the_precision_and_the_lock_as_they_were():
    before = flint.ctx.prec

    def endless():
        while True:
            enclose(sp.Sum(sp.gamma(x + s), (s, 1, 1000)), {x: 0.5}, 300)

    assert attempt(endless, 0.05) is None
    seen = []
    other = threading.Thread(target=lambda: seen.append(balls.at_precision(77, balls.bits)))
    other.start()
    other.join(30)
    assert seen == [77] and flint.ctx.prec == before
