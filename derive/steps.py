"""A derivation that can be read."""

from typing import NamedTuple

import sympy as sp

from derive.model import latex_text, text


class Step(NamedTuple):
    """One line of a derivation: what was done, and the result."""

    reason: str
    expr: sp.Basic

    def __str__(self) -> str:
        sides = self.expr.args if isinstance(self.expr, sp.Eq) else [self.expr]
        return f"{self.reason}:\n    " + " = ".join(map(text, sides))


class Steps(tuple[Step, ...]):
    """The lines of a derivation, in order. Prints as text, and as LaTeX in a notebook."""

    def __repr__(self) -> str:
        return "\n".join(f"{i}. {step}" for i, step in enumerate(self, 1))

    def _repr_latex_(self) -> str:
        rows = (rf"&{latex_text(step.reason)}\\&\quad {sp.latex(step.expr)}" for step in self)
        return r"$\begin{aligned}" + r"\\".join(rows) + r"\end{aligned}$"
