"""Names for the parts that a model's formulas share, each defined once."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from derive.model import fresh
from derive.steps import Part, subscripted
from derive.symbolic.transforms import Convolution, InverseLaplace
from numeric.cli.family import Vocabulary
from numeric.output.entries import Entry

WORTH_A_NAME = 6
"""Operations in a denominator or under a root."""
_NOTES = {
    Convolution: "Convolution(t, a, b, ...) is the convolution in t of exp(-a t), exp(-b t), ..., whose "
    "transform is 1/((s + a)(s + b)...). Unlike a sum of exponentials, it holds at equal rates too.",
    InverseLaplace: "An inverse Laplace transform is left where its poles have no short formula. It is the "
    "sum over the roots r of its denominator of exp(r t) times the residue at r.",
}


def _values(entries: Iterable[Entry]) -> sp.Tuple:
    values = (entry.value for entry in entries if entry.value is not None)
    return sp.Tuple(*(each for value in values for each in (value if value.is_Matrix else [value])))


def changed(value: sp.Basic | None, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic | None:
    """The change made to each expression in a value, which may be a matrix or equations."""
    if value is None:
        return None
    if value.is_Matrix:
        return value.applyfunc(change)
    if isinstance(value, sp.Tuple | sp.Eq):
        parts = [changed(each, change) for each in value.args]
        return sp.Eq(*parts, evaluate=False) if isinstance(value, sp.Eq) else sp.Tuple(*parts)
    return change(value)


def _renamed(expr: sp.Basic, names: dict[sp.Expr, sp.Symbol]) -> sp.Basic:
    """`xreplace`, but for that it would take (a + b)/2 apart."""
    if expr in names or not expr.args:
        return names.get(expr, expr)
    parts = tuple(_renamed(each, names) for each in expr.args)
    if parts == expr.args:
        return expr
    return sp.Mul(*parts, evaluate=False) if expr.is_Mul and parts[0].is_Number else expr.func(*parts)


def _definition(description: str, sides: Iterable[tuple[sp.Expr, sp.Expr]]) -> Entry:
    return Entry("names", description, sp.Tuple(*(sp.Eq(*pair, evaluate=False) for pair in sides)))


def definitions(entries: list[Entry]) -> list[Entry]:
    """Of each `Part` in the entries, and of the parts of those, grouped by meaning."""
    parts: set[Part] = set()
    waiting = _values(entries).atoms(Part)
    while waiting:
        parts |= waiting
        waiting = sp.Tuple(*(part.definition for part in waiting)).atoms(Part) - parts
    groups: dict[str, list[Part]] = {}
    for part in sorted(parts, key=lambda part: (part.name[0], part.dummy_index)):
        groups.setdefault(part.meaning, []).append(part)
    return [_definition(meaning, ((p, p.definition) for p in group)) for meaning, group in groups.items()]


def notes(entries: list[Entry]) -> Iterator[Entry]:
    """What each of our own functions is, if one remains."""
    values = _values(entries)
    return (Entry(kind.__name__.lower(), words) for kind, words in _NOTES.items() if values.has(kind))


class Glossary:
    """Replaces what is repeated in some entries by names, and collects the `meanings` of those."""

    def __init__(self, entries: list[Entry], vocabulary: Vocabulary) -> None:
        self.entries, self.meanings = entries, list[Entry]()
        self.taken = _values(entries).free_symbols
        if vocabulary.clock is not None:
            self._name_averages(vocabulary.clock)
        self._name_totals(dict(vocabulary.totals))
        self._name_powers("Delta", "Under the root", lambda exponent: exponent.q == 2)
        self._name_powers("D", "The shared denominator", lambda exponent: exponent < 0)

    def _change(self, change: Callable[[sp.Basic], sp.Basic]) -> list[Entry]:
        return [entry._replace(value=changed(entry.value, change)) for entry in self.entries]

    def _name(self, description: str, names: dict[sp.Expr, sp.Symbol]) -> None:
        if names:
            self.entries = self._change(lambda expr: _renamed(expr, names))
            self.meanings.append(_definition(description, ((name, part) for part, name in names.items())))
            self.taken |= set(names.values())

    def _counts(self) -> Counter[sp.Basic]:
        return Counter(sp.preorder_traversal(_values(self.entries)))

    def _name_averages(self, clock: sp.Symbol) -> None:
        E, r = sp.Function(fresh("E", self.taken).name), fresh("r", self.taken)

        def averaged(product: sp.Mul) -> sp.Expr:
            for factor in product.args:
                base, power = factor.as_base_exp()
                if power.is_Integer and power > 0 and isinstance(decay := 1 - base, sp.exp):
                    rate = -decay.args[0] / clock
                    shorter = product / factor * (sp.factor_terms(rate) * clock * E(rate)) ** power
                    if not rate.has(clock) and sp.count_ops(shorter) <= sp.count_ops(product) - 3:
                        return shorter
            return product

        entries = self._change(lambda expr: expr.replace(lambda each: each.is_Mul, averaged))
        if _values(entries).count(E) > 1:
            self.entries = entries
            mean = (1 - sp.exp(-r * clock)) / (r * clock)
            self.meanings.append(_definition("The mean of exp(-r t) over an interval", [(E(r), mean)]))

    def _name_totals(self, totals: dict[str, sp.Expr]) -> None:
        counts = self._counts()
        long = {rate: state for state, rate in totals.items() if rate.is_Add and sp.count_ops(rate) > 1}
        states = {rate: state for rate, state in long.items() if counts[rate] > 2}
        if len(states) == 1:
            ((rate, state),) = states.items()
            self._name(f"The total rate out of {state}", {rate: fresh("lambda_total", self.taken)})
        else:
            names = {rate: sp.Symbol(subscripted("lambda", state)) for rate, state in states.items()}
            self._name("The total rate out of a state", names)

    def _name_powers(self, stem: str, description: str, wanted: Callable[[sp.Rational], bool]) -> None:
        uses: Counter[sp.Expr] = Counter()
        for part, count in self._counts().items():
            if part.is_Pow and part.base.is_Add and part.exp.is_Rational and wanted(part.exp):
                uses[part.base] += count
        bases = [base for base, count in uses.items() if count > 1 and sp.count_ops(base) >= WORTH_A_NAME]
        labels = [stem] if len(bases) == 1 else [f"{stem}{i + 1}" for i in range(len(bases))]
        names = {
            base: fresh(label, self.taken, positive=True) for base, label in zip(bases, labels, strict=True)
        }
        self._name(description + "s" * (len(bases) > 1), names)
