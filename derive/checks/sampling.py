"""Search for a point where enclosures show that a statement fails."""

import contextlib
import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import sympy as sp
from flint import acb, arb, fmpq

from derive.checks.points import Points, Values, allowed, stand_ins
from derive.checks.proof import regions
from derive.checks.statements import Relation, Statement
from derive.model import exact
from derive.symbolic import balls
from derive.symbolic.balls import UNKNOWN, Ball
from derive.symbolic.calculus import differentiated, evaluate, laplace_integral
from derive.symbolic.enclosure import Number, Unsupported, as_ball, decide, signs
from derive.symbolic.facts import Facts, Unproved, cases, put
from derive.symbolic.lifting import lifted, with_own_variables
from derive.symbolic.quadrature import Calculus

_ENOUGH = 12
"""Points of agreement that support a statement."""
_GLANCE = 300
"""Points that cost less than a failed proof of an inequality."""
_TRIES = 4
"""At a closed form that is not found."""
_FLOAT_ERROR = sp.Rational(8, 10**15)
"""The relative error allowed in each float, which may have been through a few roundings."""
_BITS, _MORE_BITS = 200, 1200
_CLOSE, _CLOSE_IN_CALCULUS = 1e-40, 1e-11
"""How narrow an enclosure must be, beside the sides, to count as agreement."""
_PRINTABLE = 10**15
"""The largest binary exponent of a number that is shown in decimals."""
_DESCENT_STEPS = sp.S([4, 2, "5/4", "21/20", "101/100"])
_UNBOUNDED = sp.Integral, sp.Limit, sp.LaplaceTransform, sp.InverseLaplaceTransform, sp.oo


@dataclass(frozen=True)
class Refutation:
    relation: Relation
    point: dict[sp.Basic, sp.Basic]
    values: tuple[sp.Expr, sp.Expr]


class Instance:
    """A statement with a concrete function for each undefined one, and a symbol for each float."""

    def __init__(self, statement: Statement, functions: dict[sp.FunctionClass, sp.Lambda]) -> None:
        whole, numbers = lifted(with_own_variables(statement.whole))
        self.numbers = {name: exact(number) for name, number in numbers.items()}
        self.failures: Counter[sp.Expr] = Counter()
        """How often each integral or sum has been found to have no closed form."""
        self.floats = [name for name, number in numbers.items() if number.is_Float]
        for function, body in functions.items():
            whole = whole.replace(function, body)
        self.functions, self.statement = functions, statement.like(differentiated(whole, Facts(self.numbers)))

    def admits(self, point: Values) -> bool:
        within = all(itertools.starmap(allowed, point.items()))
        return within and all(decide(each, point | self.numbers) for each in self.statement.conditions)

    def values(self, parts: Iterable[sp.Expr], point: Values, bits: int = _BITS) -> list[Number]:
        """Enclosures: by quadrature where that serves, and otherwise of a closed form for this point."""
        at = balls.at_precision(bits, lambda: Calculus(self.numbers | point))

        def enclosed(expr: sp.Expr) -> Number:
            return balls.at_precision(bits, lambda: at(expr))

        parts, over_balls = list(parts), any(isinstance(value, arb) for value in point.values())
        for node in sorted(_outermost(sp.Tuple(*parts)), key=sp.default_sort_key):
            value = UNKNOWN
            if isinstance(node, sp.Integral | sp.Sum) and not node.has(sp.Limit):
                value = enclosed(node)
            elif isinstance(node, sp.LaplaceTransform):
                value = found if as_ball(found := enclosed(laplace_integral(node))).is_finite() else UNKNOWN
            if not _is_narrow(value) and not (
                as_ball(value).is_finite() and (over_balls or self.failures[node])
            ):
                closed = enclosed(self._closed(node, self.numbers | point))
                value = closed if _is_narrow(closed) or not as_ball(value).is_finite() else value
            at.known[node] = value
        return [enclosed(part) for part in parts]

    def _closed(self, node: sp.Expr, point: Values) -> sp.Expr:
        found = []
        real = {
            x: sp.Dummy(**x.assumptions0, real=True)
            for x, value in point.items()
            if x.is_real is None and getattr(value, "is_real", False)
        }
        there = Facts({real.get(x, x): value for x, value in point.items()})
        if self.failures[node] < _TRIES:
            with contextlib.suppress(Unproved):
                found = list(cases(lambda case: evaluate(put(node, real), case), there))
        self.failures[node] += bool(found and found[0][1].has(sp.Integral, sp.Sum))
        if len(found) != 1 or found[0][1].has(*_UNBOUNDED[1:-1]):
            return sp.nan
        return found[0][1].xreplace({new: old for old, new in real.items()})

    def slack(self, gap: sp.Expr, value: Number, point: Values) -> arb:
        """How far the gap may move with the rounding of the floats in it."""
        total = arb(0)
        for name in (each for each in self.floats if gap.has(each)):
            for way in (
                (1, -1) if gap.has(sp.Piecewise, sp.floor, sp.ceiling, sp.Heaviside, sp.sign) else (1,)
            ):
                (moved,) = self.values([gap], point | {name: self.numbers[name] * (1 + way * _FLOAT_ERROR)})
                total += abs(as_ball(balls.at_precision(_BITS, partial(operator.sub, moved, value))))
        return total.upper()


def _outermost(expr: sp.Basic) -> set[sp.Expr]:
    if isinstance(expr, (*_UNBOUNDED[:-1], sp.Sum)):
        return {expr}
    return set() if isinstance(expr, sp.Lambda) else set().union(*map(_outermost, expr.args))


def _is_narrow(value: Number) -> bool:
    ball = as_ball(value)
    return balls.is_infinite(ball) or (
        ball.is_finite() and ball.rad() <= _CLOSE_IN_CALCULUS / 100 * abs(ball)
    )


class Search:
    """Tries a statement at one point after another. What it has found can be read at any time."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.agreed, self.blind = 0, False
        self.refutation: Refutation | None = None
        self.margins: list[tuple[float, Values]] = []

    @property
    def supports(self) -> bool:
        return self.agreed >= (_ENOUGH if self.statement.whole.free_symbols else 1) and not self.blind

    @cached_property
    def instances(self) -> list[Instance]:
        return [Instance(self.statement, functions) for functions in stand_ins(self.statement.whole)]

    @cached_property
    def points(self) -> Points:
        first = self.instances[0]
        parts = list(regions(exact(sp.Tuple(*self.statement.conditions)).args, Facts()))
        return Points(
            sp.Tuple(first.statement.whole, *self.statement.whole.free_symbols), first.numbers, parts
        )

    def glance(self) -> None:
        """At a few ordinary points, which is enough for most slips. At more for an inequality."""
        self._try(self.points.draw() for _ in range(3 if self.points.symbols else len(self.instances)))
        cheap = not self.statement.whole.has(*_UNBOUNDED, sp.Sum)
        if cheap and not self.refutation and any(each.operator != "==" for each in self.statement.relations):
            self._try(itertools.islice(itertools.chain(self.points.awkward(), self._descent()), _GLANCE))

    def run(self, suspect: Facts | None = None) -> None:
        """At all the points, beginning in the case that a proof failed in."""
        if self.points.symbols:
            first = [
                self.points.draw(0.5 + i % 3, suspect)
                for i in range(6 if suspect and (suspect.steps or suspect.equal) else 1)
            ]
            self._try(itertools.chain(first, self.points.awkward(), self._descent()))
        elif not self.agreed:
            self.glance()

    def _try(self, points: Iterable[Values]) -> None:
        for point, instance in zip(points, itertools.cycle(self.instances)):
            try:
                if not instance.admits(point):
                    continue
                outcomes = []
                for original, relation in zip(
                    self.statement.relations, instance.statement.relations, strict=True
                ):
                    outcomes.append(self._compare(relation, instance, point))
                    if isinstance(outcomes[-1], tuple):
                        self.refutation = Refutation(original, point | instance.functions, outcomes[-1])
                        return
                self.agreed += all(outcomes)
            except Unsupported:
                self.blind = True

    def _compare(
        self, relation: Relation, instance: Instance, point: Values
    ) -> tuple[sp.Expr, sp.Expr] | bool:
        """The two values if the relation certainly fails, or else whether they bear it out."""
        gap = relation.lhs - relation.rhs  # without shared terms, so that no large one hides a small one
        calculus = gap.has(*_UNBOUNDED)
        for bits in (_BITS,) if calculus else (_BITS, _MORE_BITS):
            left, right, value = instance.values([relation.lhs, relation.rhs, gap], point, bits)
            left, right = as_ball(left), as_ball(right)
            if not all(each.is_finite() or balls.is_infinite(each) for each in (left, right)):
                continue
            if not (left.is_finite() and right.is_finite()):
                return (
                    0 if left == right else 1 if left.real > right.real else -1
                ) in relation.allowed or shown(left, right)
            if (possible := _signs(value, relation)) is None:
                return False
            if not possible & relation.allowed:
                slack = instance.slack(gap, value, point)
                if slack == 0 or abs(as_ball(value)) > slack:
                    return shown(left, right)
                return bool(slack <= _CLOSE_IN_CALCULUS * 100 * _scale(relation, instance, point))
            if possible <= relation.allowed:
                self._note(value, left, right, point)
                return True
        if not (left.is_finite() and right.is_finite()) or 0 not in relation.allowed:
            return False
        width = as_ball(value).rad()
        return bool(
            width <= (_CLOSE_IN_CALCULUS if calculus else _CLOSE) * (abs(left) + abs(right)).upper()
            or width < 1e-100
        )

    def _note(self, gap: Number, left: Ball, right: Ball, point: Values) -> None:
        if not as_ball(gap).is_zero():
            margin = float(abs(as_ball(gap)) / (abs(left) + abs(right)))
            self.margins.append((margin if math.isfinite(margin) else 1.0, point))

    def _descent(self) -> Iterator[Values]:
        """Downhill from points at which an inequality holds, towards where it is tightest."""
        ordinary = [
            pair
            for pair in self.margins
            if all(v.is_Rational and 1e-3 < abs(v) < 1e3 for v in pair[1].values())
        ]
        ordinary.sort(key=lambda pair: pair[0])
        for best, point in [*ordinary[:2], *ordinary[2 :: max(len(ordinary) // 4, 1)]]:
            for step, _ in itertools.product(_DESCENT_STEPS, range(3)):
                for x, factor in itertools.product(point, (step, 1 / step)):
                    moved = (
                        point[x] + (1 if factor > 1 else -1)
                        if x.is_integer
                        else sp.Rational(f"{float(point[x] * factor):.4g}")
                    )
                    seen = len(self.margins)
                    yield point | {x: moved}
                    if (found := min(self.margins[seen:], key=lambda pair: pair[0], default=None)) and found[
                        0
                    ] < best:
                        best, point = found


def _scale(relation: Relation, instance: Instance, point: Values) -> arb:
    terms = [*sp.Add.make_args(relation.lhs), *sp.Add.make_args(relation.rhs)]
    return sum((abs(as_ball(each)) for each in instance.values(terms, point)), arb(0))


def _signs(gap: Number, relation: Relation) -> set[int] | None:
    """The signs that a gap may have, where any that is not zero counts as both. None if it has no order."""
    if isinstance(gap, fmpq | arb):
        return signs(gap)
    if relation.operator in ("==", "!="):
        return {-1, 0, 1} if gap.contains(0) or not gap.is_finite() else {-1, 1}
    return signs(gap.real) if gap.imag.contains(0) else None


def shown(left: Ball, right: Ball) -> tuple[sp.Expr, sp.Expr]:
    """Both values, with enough digits to tell them apart."""
    closeness = balls.at_precision(
        _MORE_BITS, lambda: ((abs(left) + abs(right)) / abs(left - right) / 2).log()
    )
    digits = 10 + (min(max(int(float(closeness) / math.log(10)), 0), 50) if closeness.is_finite() else 0)

    def number(ball: Ball) -> sp.Expr:
        if isinstance(ball, acb):
            return number(ball.real) + (0 if ball.imag.contains(0) else sp.I * number(ball.imag))
        if not ball.is_finite():
            return sp.oo if ball > 0 else -sp.oo
        mantissa, exponent = map(int, ball.mid().man_exp())
        if abs(exponent) > _PRINTABLE:
            size = number(abs(ball).log())
            return sp.Mul(sp.sign(mantissa), sp.exp(size, evaluate=False), evaluate=False)
        return sp.Float((int(mantissa < 0), abs(mantissa), exponent), digits) if mantissa else sp.Float(0)

    return number(left), number(right)
