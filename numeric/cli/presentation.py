"""Entries for reading: in readable forms, with numbers as typed, and with names for shared parts."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.model import Model, exact
from derive.steps import Part
from derive.symbolic.arranging import EFFORT
from derive.symbolic.implicit import Passage, Share
from derive.symbolic.named_roots import NamedRoots
from derive.symbolic.quotients import Unwieldy
from derive.symbolic.readable import larger_than, readable_within
from derive.symbolic.transforms import Convolution, Inverse, InverseLaplace, poles
from numeric.cli import naming, numerals
from numeric.cli.family import Place, vocabulary
from numeric.output.entries import Entry

MOST_NODES = 700
"""In a leading formula, or in all of any other result, that is worth the search for a readable form."""
MOST_OPERATIONS = 110
"""In all of a result that is printed unasked though it does not lead."""


def _formulas(value: sp.Basic | sp.MatrixBase) -> Sequence[sp.Basic]:
    return value.values() if value.is_Matrix else value if isinstance(value, sp.Tuple) else [value]


def holds_a_chain(value: sp.Basic | sp.MatrixBase) -> bool:
    """Whether a chain stands in it for a formula. Each shared part is looked at once."""
    waiting, seen = list(_formulas(value)), set[sp.Basic]()
    while waiting:
        if isinstance(part := waiting.pop(), Share | Passage):
            return True
        waiting += (new := set(part.args) - seen)
        seen |= new
    return False


def is_long(entry: Entry, place: Place) -> bool:
    """Whether it is too long to print unasked, as far as can be told before it is made readable."""
    formulas = () if entry.value is None else _formulas(entry.value)
    if place in (Place.LEAD, Place.STEP):
        return any(larger_than(each, MOST_NODES) for each in formulas)
    return larger_than(sp.Tuple(*formulas), MOST_NODES)


def is_still_long(entry: Entry, place: Place) -> bool:
    formulas = () if entry.value is None or place in (Place.LEAD, Place.STEP) else _formulas(entry.value)
    return sum(map(sp.count_ops, formulas)) > MOST_OPERATIONS


class Presenter:
    """For one model, at the file's values of its parameters.

    `decimals` says whether the model was typed with any, and `names` whether its parts may be given names.
    """

    def __init__(self, model: Model, values: Mapping[str, float], decimals: bool, names: bool) -> None:
        self.model, self.values, self.decimals = model, values, decimals
        self.with_roots = (
            NamedRoots(self._is_positive, self._is_singular, model.free_symbols)
            if names
            else lambda expr: expr
        )

    def _at_the_values(self, expr: sp.Expr) -> sp.Expr:
        known = (symbol for symbol in expr.free_symbols if symbol.name in self.values)
        return expr.xreplace(
            {s: exact(sp.Float(self.values[s.name])) for s in known} | numerals.values_in(expr)
        )

    def _is_positive(self, expr: sp.Expr) -> bool:
        return bool(sp.expand(self._at_the_values(expr)).is_positive)

    def plainest(self, entry: Entry, place: Place) -> Entry:
        if entry.value is None:
            return entry
        formulas = _formulas(entry.value)
        effort = EFFORT // (2 if place == Place.LEAD or entry.required else 8) // max(len(formulas) // 2, 1)

        def plain(expr: sp.Basic) -> sp.Basic:
            if larger_than(expr, MOST_NODES * (4 if entry.required else 1)):
                return expr
            empty = {each: sp.S.Zero for each in expr.atoms(sp.Integral) if each.function == 0}
            expr = _by_cases(numerals.decided(expr.xreplace(empty)))
            if _is_arranged(expr, place):
                expr = sp.powsimp(expr, combine="exp", deep=True)
            elif not (entry.approximate or _is_root(expr)):
                expr = readable_within(self.with_roots(expr), effort, self._is_singular)
            return numerals.folded(
                numerals.folded(expr, self.decimals), self.decimals
            )  # SymPy multiplies out between

        taken = str(entry.symbol) in {symbol.name for symbol in self.model.free_symbols}
        return entry._replace(
            value=naming.changed(entry.value, plain), symbol=None if taken else entry.symbol
        )

    def _is_singular(self, node: Inverse) -> bool:
        """Whether two poles that differ as formulas meet at the file's values, where a book's form is 0/0."""
        there = [self._at_the_values(each) for each in node.args[1:]]
        if isinstance(node, Convolution):
            return len(set(there)) < len({sp.expand(rate) for rate in node.args[1:]})
        return isinstance(node, InverseLaplace) and _roots(there) < _roots(node.args[1:])

    def named(self, entries: list[Entry]) -> list[Entry]:
        """The entries with names in them, and then what the names stand for."""
        parts = [
            self.plainest(each._replace(required=False), Place.LEAD) for each in naming.definitions(entries)
        ]
        glossary = naming.Glossary(entries + parts, vocabulary(self.model))
        return glossary.entries + glossary.meanings


def _is_arranged(expr: sp.Basic, place: Place) -> bool:
    """Whether it is the side of an equation that has unknowns, whose terms stand as they do for a reason."""
    if any(integral.has(AppliedUndef) for integral in expr.atoms(sp.Integral)):
        return True
    unknown = expr.has(AppliedUndef) or any(
        "[" in s.name and not isinstance(s, Part) for s in expr.free_symbols
    )
    return place == Place.STEP and unknown


def _by_cases(expr: sp.Basic) -> sp.Basic:
    """One list of cases for several with the same condition. A last case with no value is left out."""
    conditions = {when for each in expr.atoms(sp.Piecewise) for _, when in each.args} - {sp.true}
    if len(conditions) != 1 or expr.has(sp.Integral, sp.Sum) or not isinstance(expr, sp.Expr):
        return expr
    (when,) = conditions
    holds, fails = (expr.xreplace({when: truth}) for truth in (sp.true, sp.false))
    return sp.Piecewise((holds, when), *([] if fails.has(sp.nan, sp.zoo) else [(fails, True)]))


def _is_root(expr: sp.Basic) -> bool:
    """Whether it is (b + sqrt(d)) / 2, which is known best in that form."""
    number, rest = expr.as_coeff_Mul() if expr.is_Mul else (0, expr)
    return abs(number) == sp.S.Half and rest.is_Add and any(p.exp == sp.S.Half for p in rest.atoms(sp.Pow))


def _roots(coefficients: Sequence[sp.Expr]) -> int:
    """The number of different roots of an `InverseLaplace`'s denominator."""
    s = sp.Dummy()
    below = reversed([1, *coefficients[len(coefficients) // 2 :]])
    try:
        factors = poles(1 / sp.Add(*(c * s**k for k, c in enumerate(below))), s)[1]
    except Unwieldy:
        return 0
    return sum(sp.degree(factor, s) for factor in factors)
