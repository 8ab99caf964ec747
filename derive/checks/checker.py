"""Decide whether a statement is true: an equality, an inequality, or each step of a derivation."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from derive.checks import equations, functions, hints, statements
from derive.checks.proof import Proof, regions
from derive.checks.sampling import Refutation, Search
from derive.checks.statements import Assuming, Statement
from derive.errors import ModelError
from derive.model import POSITIVE, Value, exact, text
from derive.stored import stored
from derive.symbolic.deadline import attempt
from derive.symbolic.facts import Facts

_HINT_SECONDS = 2.0
"""The most that a refutation waits for a remark on how the sides differ."""


@stored
@dataclass(frozen=True)
class Check:
    """The outcome of `check`. It is true only when proved.

    Attributes
    ----------
    verdict
        "proved", "refuted", "supported" or "undecided".
    reason
        The evidence, in words. For a proof, the rules that it uses.
    counterexample
        For a refutation, a value for each symbol and a `Lambda` for each undefined function.
    values
        For a refutation, the two sides there.
    """

    verdict: str
    reason: str
    counterexample: Mapping[Value, Value] | None = None
    values: tuple[Value, Value] | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def check(lhs: Value, rhs: Value | None = None, *, assuming: Assuming = (), timeout: float = 4.0) -> Check:
    """Decide whether lhs = rhs, or with no `rhs` whether the relation `lhs` holds.

    The claim is for all values that the symbols' assumptions and `assuming` allow, where both sides are
    defined. The sides are two expressions or two matrices, or two equations that are to have the same
    solutions. *Proved* rests on rules whose conditions are checked, with floats read as the decimals that
    they print as. *Refuted* is a point where enclosures of the sides contradict the claim. *Supported* is
    agreement at every point tried. The answer comes within about `timeout` seconds, in any thread.

    >>> x, k = sp.symbols("x k", positive=True)
    >>> check(sp.sqrt(x**2), x).verdict
    'proved'
    >>> check(sp.Min(x, 50), x).verdict
    'refuted'
    >>> check((1 + x) ** k >= 1 + k * x, assuming=[k >= 1]).verdict
    'proved'
    """
    budget = _Budget(float(POSITIVE.apply("timeout", timeout)))
    if rhs is None and isinstance(lhs, BooleanAtom):
        reason = f"SymPy reduced the relation to {lhs} as it was built; evaluate=False has it checked here"
        return Check("proved", reason) if lhs else Check("refuted", reason, {})
    two_equations = isinstance(lhs, sp.Eq) and isinstance(rhs, sp.Eq)
    relations = statements.relations(lhs, rhs)
    statement = Statement(relations, statements.conditions(assuming, Statement(relations).whole))
    real, originals = statement.in_real_symbols()
    require_possible(statement.conditions, budget.seconds / 4)
    found = (_of_equations if two_equations else _of_statement)(real, budget, originals)
    if not found:
        statements.require_distinct_names(statement.whole)
    return found


def check_steps(
    lines: Iterable[Value], *, assuming: Assuming = (), timeout: float = 4.0
) -> tuple[Check, ...]:
    """Check a derivation: one `Check` for each line after the first, against the line before it.

    The lines are expressions or matrices that are all to be equal, or equations that are all to have the
    same solutions. Each step has `timeout` seconds.

    >>> x, a = sp.symbols("x a", positive=True)
    >>> mean = sp.Integral(x * a * sp.exp(-a * x), (x, 0, sp.oo))
    >>> [step.verdict for step in check_steps([mean, sp.Integral(sp.exp(-a * x), (x, 0, sp.oo)), a])]
    ['proved', 'refuted']
    """
    listed = list(lines) if isinstance(lines, Iterable) and not isinstance(lines, str | sp.MatrixBase) else []
    if len(listed) < 2:
        raise ModelError(f"lines = {lines!r:.80}: must be a list of at least two lines")
    assuming = (
        list(assuming) if isinstance(assuming, Iterable) and not isinstance(assuming, str) else [assuming]
    )
    found = []
    for number, (before, line) in enumerate(itertools.pairwise(listed), 2):
        try:
            if line is None or isinstance(before, sp.Eq) != isinstance(line, sp.Eq):
                raise ModelError("must be both expressions, both matrices or both equations")
            found.append(check(before, line, assuming=assuming, timeout=timeout))
        except ModelError as error:
            raise ModelError(f"lines {number - 1} and {number}: {error}") from None
    return tuple(found)


def require_possible(conditions: tuple[Boolean, ...], seconds: float = 1.0) -> None:
    """Refuse conditions that are seen to contradict each other, under which anything would be true."""
    real = exact(Statement((), conditions).in_real_symbols()[0].whole).args
    impossible = attempt(lambda: not any(regions(real, Facts())), seconds) if conditions else False
    if impossible:
        raise ModelError(f"assuming = [{', '.join(map(text, conditions))}]: no values meet all of these")


class _Budget:
    def __init__(self, seconds: float) -> None:
        self.seconds, self.end = seconds, time.monotonic() + seconds

    def spend(self, work: Callable[[], Value], share: float = 1, most: float = math.inf) -> Value:
        """The result of the work, or None if it fails or needs more than that share of the time left."""
        return attempt(work, min(share * (self.end - time.monotonic()), most))

    def undecided(self) -> Check:
        late = f" within {self.seconds:g} s" * (time.monotonic() >= self.end)
        return Check("undecided", f"neither a proof nor enough numerical evidence{late}")


def _of_statement(statement: Statement, budget: _Budget, originals: dict[sp.Symbol, sp.Symbol]) -> Check:
    proof, search = Proof(statement), Search(statement)
    if rules := budget.spend(proof.by_algebra, 0.3):
        return _proved(rules)
    budget.spend(search.glance, 0.25)
    if not search.refutation:
        if rules := budget.spend(proof.run, 0.6):
            return _proved(rules)
        budget.spend(lambda: search.run(proof.failed))
    if found := search.refutation:
        equality = found.relation.operator == "=="
        hint = equality and budget.spend(
            lambda: hints.difference(statement, found.relation, found.values), 1, _HINT_SECONDS
        )
        return _refuted(found, originals, "", f"; {hint}" if hint else "")
    if search.supports:
        return Check("supported", f"no proof, but agreement at all {search.agreed} points tried")
    return budget.undecided()


def _of_equations(statement: Statement, budget: _Budget, originals: dict[sp.Symbol, sp.Symbol]) -> Check:
    """`statement` holds the two left sides and the two right sides."""
    left, right = statement.relations
    one, other = sp.Eq(left.lhs, right.lhs, evaluate=False), sp.Eq(left.rhs, right.rhs, evaluate=False)
    conditions: tuple[Boolean, ...] = statement.conditions
    if rules := budget.spend(Proof(statement).run, 0.2) or budget.spend(
        lambda: equations.equivalent(one, other, conditions), 0.5
    ):
        return _proved(rules)
    if solved_by := functions.with_solution(one, other, conditions):
        return _of_solution(solved_by, budget, originals)
    if functions.differ_in_kind(one, other):
        return Check("undecided", "equations of two kinds for one function: check a formula against each")
    if formulas := functions.as_definitions(one, other):
        return _of_statement(Statement((formulas,), conditions), budget, originals)
    search = equations.SolutionSearch(one, other, conditions)
    budget.spend(search.run)
    if search.refutation:
        solved, unsolved = ("first", "second")[:: 1 if search.solved == 0 else -1]
        return _refuted(
            search.refutation, originals, f"a solution of the {solved} equation makes the {unsolved} "
        )
    if any(search.shared) and search.supports:
        return Check(
            "supported", f"no proof, but all {sum(search.shared)} solutions found solve both equations"
        )
    return budget.undecided()


def _of_solution(statement: Statement, budget: _Budget, originals: dict[sp.Symbol, sp.Symbol]) -> Check:
    """`statement` is an equation with a formula put in for its unknown function."""
    found = _of_statement(statement, budget, originals)
    if found.verdict == "refuted":
        return replace(found, reason=f"the formula does not solve the equation: {found.reason}")
    if found.verdict == "undecided":
        return found
    return Check("supported", f"the formula solves the equation ({found}), which may have other solutions")


def _proved(rules: list[str]) -> Check:
    *others, last = dict.fromkeys(rules)
    return Check("proved", "by " + (f"{', '.join(others)} and {last}" if others else last))


def _refuted(
    found: Refutation, originals: dict[sp.Symbol, sp.Symbol], before: str = "", after: str = ""
) -> Check:
    point = {originals.get(key, key): value for key, value in found.point.items()}
    where = ", ".join(f"{key} = {text(value)}" for key, value in point.items())
    reason = f"{before}{found.values[0]} against {found.values[1]}" + (f" at {where}" if where else "")
    for new, old in originals.items():
        after = after.replace(str(new), str(old))
    return Check("refuted", reason + after, point, found.values)
