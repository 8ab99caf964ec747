"""The form in which a phase-type life is fitted."""

import sympy as sp

from derive.markov.phase_type import PhaseType


def canonical(order: int) -> tuple[PhaseType, list[sp.Symbol], list[sp.Symbol]]:
    """A Coxian whose rates never rise, with the fall after each phase, and the chances of proceeding.

    Every phase-type life of that order with no cycle has this form. The last rate is the last fall.
    """
    width = len(str(order))
    falls = [sp.Symbol(f"fall{i:0{width}}", nonnegative=True) for i in range(1, order)]
    falls.append(sp.Symbol("last_rate", positive=True))
    proceed = [sp.Symbol(f"proceed{i:0{width}}", nonnegative=True) for i in range(1, order)]
    return PhaseType.coxian([sp.Add(*falls[i:]) for i in range(order)], proceed), falls, proceed
