"""Evaluate the integrals, sums, limits and branches of a formula, case by case."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from derive.model import exact
from derive.symbolic.asymptotics import tends_to
from derive.symbolic.branches import BINDING, BRANCHING, branch, switches
from derive.symbolic.deadline import attempt
from derive.symbolic.facts import Facts, Undecided, Unproved, put
from derive.symbolic.integration import definite, order
from derive.symbolic.lifting import OPEN, lifted, with_own_variables
from derive.symbolic.positivity import NONNEGATIVE, NONPOSITIVE, factors
from derive.symbolic.sums import multiplied, summed
from derive.symbolic.transforms import Inverse, InverseLaplace

SECONDS = 2.0
"""Processor time after which a search for a closed form is given up. It is a last guard."""

_WORTH_TIDYING = 150
"""Operations in a result."""


def evaluate(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """`expr` in one case, with what the rules can work out. It raises `Undecided` to ask for a split."""
    return _evaluate(put(expr, facts.equal), facts)


def _evaluate(expr: sp.Expr, facts: Facts) -> sp.Expr:
    if not expr.has(*OPEN, *BRANCHING) or expr.is_Atom:
        return expr
    try:
        if isinstance(expr, OPEN):
            return _node(expr, facts)
        if isinstance(expr, BRANCHING):
            return _evaluate(branch(expr, lambda part: facts.sign(_evaluate(part, facts))), facts)
    except Unproved:
        return expr
    if isinstance(expr, BINDING) or not all(isinstance(each, sp.Expr) for each in expr.args):
        return expr
    if expr.is_Add and (joined := _under_one_integral(expr)) is not None:
        return _evaluate(joined, facts)
    parts = [_evaluate(each, facts) for each in expr.args]
    if any(part in (sp.oo, -sp.oo) for part in parts) and (expr.is_Add or expr.is_Mul):
        return _with_infinity(expr, parts, facts)
    return expr.func(*parts)


def _under_one_integral(expr: sp.Add) -> sp.Expr | None:
    """Integrals to infinity over one range as one. SymPy's `expand` parts them even where each diverges."""
    alike: dict[tuple[sp.Expr, ...], list[sp.Integral]] = {}
    for term in expr.args:
        if isinstance(term, sp.Integral) and len(term.limits) == 1 and term.limits[0].has(sp.oo):
            alike.setdefault(term.limits[0][1:], []).append(term)
    for ends, group in alike.items():
        if len(group) > 1:
            x, rest = sp.Dummy("x", real=True), (term for term in expr.args if term not in group)
            body = sp.Add(*(put(each.function, {each.variables[0]: x}) for each in group))
            return sp.Add(*rest, sp.Integral(body, (x, *ends)))
    return None


def _with_infinity(expr: sp.Expr, parts: list[sp.Expr], facts: Facts) -> sp.Expr:
    infinite = [part for part in parts if part in (sp.oo, -sp.oo)]
    rest = expr.func(*(part for part in parts if part not in infinite))
    if rest.has(*OPEN, sp.oo, -sp.oo, sp.nan, sp.zoo) or (expr.is_Add and len(set(infinite)) > 1):
        return expr
    return infinite[0] if expr.is_Add else facts.sign(rest) * sp.Mul(*infinite)


def _node(node: sp.Expr, facts: Facts) -> sp.Expr:
    if isinstance(node, sp.LaplaceTransform):  # which has a value only where it converges
        found = _node(laplace_integral(node), facts)
        return sp.nan if found.is_infinite else found
    if isinstance(node, sp.InverseLaplaceTransform):
        return _inverse_laplace(node.function, node.function_variable, node.transform_variable, facts)
    if isinstance(node, sp.Limit):
        return _limit(node, facts)
    *inner, (x, *ends) = node.limits
    if len(ends) != 2:
        raise Unproved("no ends")
    body = node.func(node.function, *inner) if inner else node.function
    low, high = (_evaluate(end, facts) for end in ends)
    if isinstance(node, sp.Product):
        return multiplied(body, x, low, high, facts)
    if isinstance(node, sp.Sum):
        if body.has(*OPEN):
            body, x = _under(body, x, low - 1, high + 1, facts, integer=True)
        found = summed(written_out(body, x, facts), x, low, high, facts)
        return found if found.has(sp.Sum) else _evaluate(found, facts)  # terms that were written out
    if (periods := _by_periods(body, x, low, high, facts)) is not None:
        return _evaluate(periods, facts)
    if body.has(*OPEN) and (way := order(low, high, facts)):
        body, x = _under(body, x, low if way > 0 else high, high if way > 0 else low, facts)
    return definite(written_out(body, x, facts), x, low, high, facts)


def _by_periods(body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts) -> sp.Expr | None:
    """An integral of a formula in floor(x / T), as a sum of integrals over the periods."""
    body = body.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b)).replace(
        sp.frac, lambda z: z - sp.floor(z)
    )
    steps = [each for each in body.atoms(sp.floor, sp.ceiling) if each.has(x)]
    period, *others = {x / each.args[0] for each in steps} or [x]
    if others or period.has(x) or facts.signs(period) != {1} or not (low / period).is_integer:
        return None

    if high == sp.oo and not _settles(body, x, low, facts):
        return None

    def piece(j: sp.Expr, end: sp.Expr) -> sp.Integral:
        return sp.Integral(
            body.xreplace({each: j + int(isinstance(each, sp.ceiling)) for each in steps}),
            (x, j * period, end),
        )

    j, count = sp.Dummy("j", integer=True), sp.floor(high / period) if high != sp.oo else high
    facts.use("splitting at breakpoints")
    whole = sp.Sum(piece(j, (j + 1) * period), (j, low / period, count - 1))
    return whole if high in (sp.oo, count * period) else whole + piece(count, high)


def _settles(body: sp.Expr, x: sp.Symbol, low: sp.Expr, facts: Facts) -> bool:
    """Whether its integral, if it converges over whole periods, converges between them too."""
    signs = facts.between(x, low, sp.oo).signs(body)
    return signs <= NONNEGATIVE or signs <= NONPOSITIVE or tends_to(body, x, sp.oo, -1, facts) == 0


def laplace_integral(node: sp.LaplaceTransform) -> sp.Integral:
    body, t, s = node.args[:3]
    return sp.Integral(body * sp.exp(-s * t), (t, 0, sp.oo))


def _limit(node: sp.Limit, facts: Facts) -> sp.Expr:
    body, x, to, way = node.args
    values = []
    for side in [-1 if to == sp.oo else 1] if to.is_infinite else [1 if c == "+" else -1 for c in str(way)]:
        inner, variable = body, x
        if body.has(*OPEN):
            ends = (sp.S.Zero, to) if to == sp.oo else (to, sp.oo) if side > 0 else (-sp.oo, to)
            inner, variable = _under(body, x, *ends, facts, integer=bool(x.is_integer))
        values.append(tends_to(written_out(inner, variable, facts), variable, to, side, facts))
    if values[0] != values[-1] and not facts.is_zero(values[0] - values[-1]):
        raise Unproved("the two sides differ")
    facts.use("an asymptotic series with a remainder")
    return values[0]


def _under(
    body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts, integer: bool = False
) -> tuple[sp.Expr, sp.Symbol]:
    """A body worked out for its variable between two ends, and the new name of that variable."""
    new = sp.Dummy("x", real=True, integer=integer or None, positive=facts.signs(low) <= {0, 1} or None)
    body = put(body, {x: new})
    return by_cases(lambda case: evaluate(body, case), facts.between(new, low, high), new), new


def written_out(body: sp.Expr, x: sp.Symbol | None, facts: Facts) -> sp.Expr:
    """Named transforms as sums of exponentials, in a case where the rates that they divide by differ."""
    forms = {node: node.doit() for node in body.atoms(Inverse) if x is None or node.has(x)}
    for node, form in forms.items():
        if form.has(sp.RootSum, Inverse) or (
            x is not None and x.is_integer and sp.Tuple(*node.args[1:]).has(x)
        ):
            raise Unproved("roots that have no formula")
        for power in sp.ordered(form.atoms(sp.Pow)):
            if power.exp.is_negative and x not in power.free_symbols and not facts.sign(power.base):
                raise Unproved("rates that are equal")
    return body.xreplace(forms)


def _inverse_laplace(image: sp.Expr, s: sp.Symbol, t: sp.Expr, facts: Facts) -> sp.Expr:
    if image.is_rational_function(s) and facts.sign(t) > 0:
        top, bottom = sp.fraction(sp.cancel(image))
        lead = sp.LC(bottom, s)
        if sp.degree(top, s) < sp.degree(bottom, s) and facts.sign(lead):
            facts.use("residues of a rational transform")
            return InverseLaplace.of(sp.expand(top / lead), sp.expand(bottom / lead), s, t)
    raise Unproved("not a proper fraction")


def by_cases(work: Callable[[Facts], sp.Expr], facts: Facts, only: sp.Symbol | None = None) -> sp.Expr:
    """The results of the work in all cases, as one formula. With `only`, doubts without it are passed on."""
    leaves: list[tuple[Facts, sp.Expr]] = []

    def tree(case: Facts) -> sp.Expr:
        try:
            leaves.append((case, work(case)))
            return leaves[-1][1]
        except Undecided as doubt:
            if only is not None and not doubt.expr.has(only) and case.equal == facts.equal:
                raise
            parts, switch = case.split(doubt.expr), doubt.expr
        return _joined(switch, {sign: tree(part) for sign, part in parts.items()}, parts.get(0))

    found = tree(facts)
    return _extreme(leaves) or found if isinstance(found, sp.Piecewise) and only is None else found


def _joined(switch: sp.Expr, values: dict[int, sp.Expr], tie: Facts | None) -> sp.Expr:
    """A branch for each sign of the switch, with those that agree joined."""
    if values.get(0) is sp.nan and len(values) > 1:  # where there is no value, any branch will do
        values[0] = values[max(values.keys() - {0})]
    groups = {frozenset({sign}): value for sign, value in values.items()}
    if {1, -1} <= values.keys() and values[1] == values[-1]:
        groups[frozenset({1, -1})] = groups.pop(frozenset({1}))
        del groups[frozenset({-1})]
    for signs, value in list(groups.items())[::-1]:
        if tie is not None and 0 not in signs and _same(value, values[0], tie):
            groups[signs | {0}] = groups.pop(signs)
            del groups[frozenset({0})]
            break
    if not groups:
        return sp.nan
    minus = -sp.Add(*(term for term in sp.Add.make_args(switch) if term.could_extract_minus_sign()))
    relations = {(1,): sp.Gt, (-1,): sp.Lt, (0,): sp.Eq, (0, 1): sp.Ge, (-1, 0): sp.Le}
    *special, last = sorted(
        groups, key=lambda signs: (signs != {0}, groups[signs].is_infinite is True, len(signs))
    )
    branches = [(groups[signs], relations[tuple(sorted(signs))](switch + minus, minus)) for signs in special]
    return sp.Piecewise(*branches, (groups[last], True))


def _same(value: sp.Expr, there: sp.Expr, case: Facts) -> bool:
    """Whether a formula has that value throughout the case."""
    if value == there:
        return True
    try:
        value = put(value, case.equal)
    except Unproved:
        return False
    divisors = [each.base for each in value.atoms(sp.Pow) if each.exp.is_negative]
    if any(0 in case.signs(each) for each in divisors):
        return False
    return value == there or case.is_zero(value - there)


def _extreme(leaves: list[tuple[Facts, sp.Expr]]) -> sp.Expr | None:
    """The least or the greatest of the values, if each case has that."""
    values = list(dict.fromkeys(value for case, value in leaves if not case.equal))
    if not 2 <= len(values) <= 6 or any(value.has(sp.oo, -sp.oo, sp.nan, *OPEN) for value in values):
        return None
    for kind, allowed in (sp.Min, {0, 1}), (sp.Max, {0, -1}):
        if all(
            any(_same(other, value, case) for other in values)
            and all(case.signs(other - value) <= allowed for other in values)
            for case, value in leaves
        ):
            return kind(*values)
    return None


@lru_cache(maxsize=1024)
def closed_form(expr: sp.Expr) -> sp.Expr:
    """`expr` with its integrals, sums and limits worked out, or as it stands if one cannot be confirmed.

    Symbols are taken to be real. Numbers are lifted to symbols first, so their digits cost nothing.
    """
    general, numbers = lifted(with_own_variables(expr))
    real = {
        symbol: sp.Dummy(symbol.name, real=True) for symbol in expr.free_symbols if symbol.is_real is None
    }
    general = put(general, real)

    def work(case: Facts) -> sp.Expr:
        if (found := evaluate(general, case)).has(*OPEN, sp.zoo):
            raise Unproved("no closed form")
        return _tidied(found)

    def whole() -> sp.Expr:
        found = by_cases(work, Facts({name: exact(number) for name, number in numbers.items()}))
        back = {name: number if number.is_Float else sp.Float(number, 30) for name, number in numbers.items()}
        return found.xreplace(back | {new: old for old, new in real.items()})

    found = attempt(whole, SECONDS, processor=True)
    return expr if found is None or found is sp.nan else found


def _tidied(expr: sp.Expr) -> sp.Expr:
    """With like powers joined, and factored if that is shorter."""
    if expr.count_ops() > _WORTH_TIDYING or expr.has(sp.nan, sp.oo, -sp.oo):
        return expr
    forms = expr, sp.Mul(*(base**n for base, n in factors(expr))), sp.expand_mul(expr)
    return min((sp.powsimp(form, combine="exp") for form in forms), key=sp.count_ops)


def differentiated(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """`expr` with its derivatives taken. Where a formula changes its branch, it is given none."""

    def one(node: sp.Derivative) -> sp.Expr:
        body, wrt = node.expr, set(node.variables)
        if body.has(*OPEN):
            body = by_cases(lambda case: evaluate(node.expr, case), facts)
        for inner in body.atoms(*OPEN):
            moving = not isinstance(inner, sp.Integral | sp.Sum) or inner.function.free_symbols & wrt
            if moving and inner.has(*BRANCHING, sp.floor, sp.ceiling, sp.oo, sp.Limit):
                return node
        slope = body.diff(*node.variable_count)
        if any(not each.exp.is_Number and each.base.free_symbols & wrt for each in body.atoms(sp.Pow)):
            slope = sp.powsimp(slope, combine="exp")  # SymPy's n x^n / x has no value at 0
        jumps = [
            sp.Ne(each, 0)
            for each in switches(body)
            if each.free_symbols & wrt and each.free_symbols <= body.free_symbols
        ]
        return sp.Piecewise((slope, sp.And(*jumps)))

    expr = expr.replace(lambda node: isinstance(node, sp.Derivative), one)
    return expr.replace(lambda node: isinstance(node, sp.Subs), lambda node: node.doit(deep=False))
