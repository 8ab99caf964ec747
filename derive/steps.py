"""A derivation that can be read."""

import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import sympy as sp

from derive.model import latex_text, text

LONGEST_INDEX = 9


class Step(NamedTuple):
    """One line of a derivation: what was done, and the result."""

    reason: str
    expr: sp.Basic
    """A formula, an equation, or a `Tuple` of equations."""

    def __str__(self) -> str:
        lines = self.expr if isinstance(self.expr, sp.Tuple) else [self.expr]
        sides = (line.args if isinstance(line, sp.Eq) else [line] for line in lines)
        return f"{self.reason}:" + "".join("\n    " + " = ".join(map(text, each)) for each in sides)


def equations(reason: str, sides: Iterable[tuple[sp.Expr, sp.Expr]]) -> Step:
    """A step of several equations."""
    return Step(reason, sp.Tuple(*(sp.Eq(left, right, evaluate=False) for left, right in sides)))


def subscripted(stem: str, *index: Hashable) -> str:
    """The name of a quantity of some states, such as p[up,down]."""
    return f"{stem}[{','.join(map(str, index))}]"


def indices(states: Iterable[Hashable]) -> dict[Hashable, str]:
    """What stands for each state in such a name: the state itself, or numbers if any is too long for that."""
    names = {state: str(state) for state in states}
    if all(re.fullmatch(rf"[\w*+-]{{1,{LONGEST_INDEX}}}", name) for name in names.values()):
        return names
    return {state: str(number) for number, state in enumerate(names, 1)}


def key_to(states: Iterable[Hashable]) -> str:
    """Words that say which state each number is, if they are numbered."""
    numbered = [f"{index} is {state}" for state, index in indices(states).items() if index != str(state)]
    return f" ({'; '.join(numbered)})" if numbered else ""


class Part(sp.Dummy):
    """A name for a part of a formula, which knows what it stands for."""

    meaning: str
    definition: sp.Expr

    @classmethod
    def of(cls, name: str, meaning: str, definition: sp.Expr) -> sp.Expr:
        """A number or a symbol needs no other name."""
        if definition.is_Atom:
            return definition
        part = cls(name, positive=True)
        part.meaning, part.definition = meaning, definition
        return part


class Steps(tuple[Step, ...]):
    """The lines of a derivation, in order. Prints as text, and as LaTeX in a notebook."""

    def __repr__(self) -> str:
        return "\n".join(f"{i}. {step}" for i, step in enumerate(self, 1))

    def _repr_latex_(self) -> str:
        rows = (rf"&{latex_text(step.reason)}\\&\quad {sp.latex(step.expr)}" for step in self)
        return r"$\begin{aligned}" + r"\\".join(rows) + r"\end{aligned}$"
