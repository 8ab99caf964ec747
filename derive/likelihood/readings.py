"""A chain whose inspections may misread its state."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import sympy as sp

from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.states import read_pairs, read_start
from derive.model import FRACTION, Model, Value, parameters, require_unit_sum
from derive.table import Table


@dataclass(frozen=True, repr=False)
class Readings(Model):
    """A hidden Markov model: the chain, the chance of each (true, seen) error, and of each first state."""

    chain: MarkovChain
    misread: Table = parameters(FRACTION)
    start: Table = parameters(FRACTION)

    @classmethod
    def of(
        cls, chain: MarkovChain, misread: Mapping[tuple[Hashable, Hashable], Value] | None, start: object
    ) -> "Readings":
        known = dict.fromkeys(chain.states)
        errors = read_pairs("misread", {} if misread is None else misread, known)
        for true, _ in (pair for pair in errors if pair[0] == pair[1]):
            raise ModelError(f"misread has {(true, true)!r}: give only errors; the rest is read rightly")
        model = cls(chain, errors, Table() if start is None else read_start(start, known))
        for name, total, whole in model._sums():
            require_unit_sum(name, total, whole)
        return model

    def chances(self) -> Table:
        """The probability that each true state is seen as each state, where that need not be 0."""
        right = {(state, state): 1 - self._wrong(state) for state in self.chain.states}
        return Table({pair: p for pair, p in (right | self.misread).items() if not p.is_zero})

    def _wrong(self, state: Hashable) -> sp.Expr:
        return sp.Add(*(p for (true, _), p in self.misread.items() if true == state))

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        misread = dict.fromkeys(true for true, _ in self.misread)
        errors = [(f"the chances that {state!r} is misread", self._wrong(state), False) for state in misread]
        first = [("the probabilities in start", sp.Add(*self.start.values()), True)]
        return errors + first * bool(self.start)

    def __repr__(self) -> str:
        given = {"misread": self.misread, "start": self.start}
        return ", ".join([repr(self.chain), *(f"{name}={each!r}" for name, each in given.items() if each)])
