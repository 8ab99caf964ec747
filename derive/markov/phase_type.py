"""The time until a Markov chain ends."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.counterparts import is_frozen
from derive.distributions.families import Exponential, Gamma
from derive.distributions.formulas import AGE
from derive.distributions.mixture import Mixture
from derive.errors import ModelError
from derive.markov import balance
from derive.markov.generator import Generator
from derive.markov.states import read_generator, read_start
from derive.model import FRACTION, POSITIVE, Value, Visitor, exact, listed, require_count, text
from derive.table import Table

_END = "end"
Phase = int | str
Moves = Iterable[tuple[tuple[Any, Any], sp.Expr]]


@dataclass(frozen=True, repr=False, init=False)
class PhaseType(Distribution):
    """S(t) = initial exp(t generator) 1. Minus the sum of a row of `generator` is its rate of ending.

    >>> a, b = sp.symbols("a b", positive=True)
    >>> (PhaseType.erlang(2, a) + Exponential(b)).mean()
    1/b + 2/a
    """

    _chain: Generator
    """Its states are the phases 0, 1, ... and then "end"."""
    _start: Table

    def __init__(self, initial: Sequence[Value], generator: Value) -> None:
        rates, losses = read_generator(generator, open_rows=True)
        chances = listed("initial", initial, len(losses))
        given: dict[Hashable, Value] = dict(enumerate(chances))
        start = read_start(given, dict.fromkeys(range(len(losses))))
        moves = [*rates.items(), *(((i, _END), loss) for i, loss in enumerate(losses))]
        self._set(**self._assemble(start, moves).__getstate__())

    @classmethod
    def _of(cls, chain: Generator, start: Table) -> Self:
        life = object.__new__(cls)
        life._set(_chain=chain, _start=start)
        return life

    @classmethod
    def _assemble(cls, start: Mapping[Any, Any], moves: Moves, targets: Collection[Any] = (_END,)) -> Self:
        """Number the states that can be reached before a target, and make the targets one."""
        out: dict[Any, list[tuple[Any, sp.Expr]]] = {}
        for (a, b), rate in moves:
            if not rate.is_zero:
                out.setdefault(a, []).append((b, rate))
        phases = [state for state, chance in start.items() if chance != 0]
        index = {state: i for i, state in enumerate(phases)}
        chances = Table({i: start[state] for state, i in index.items()})
        rates: dict[tuple[Any, Any], sp.Expr] = {}
        for i, a in enumerate(phases):  # it grows as states are found
            for b, rate in out.get(a, ()):
                if b not in targets and b not in index:
                    index[b] = len(phases)
                    phases.append(b)
                pair = i, index.get(b, _END)
                rates[pair] = exact(rates[pair]) + exact(rate) if pair in rates else rate
        if not any(b == _END for _, b in rates):
            raise ModelError("the target cannot be reached from the start")
        return cls._of(Generator(rates, [*range(len(phases)), _END]), chances)

    @classmethod
    def coxian(cls, rates: Sequence[Value], proceed: Sequence[Value]) -> Self:
        """Phases in series. After phase i the next follows with probability proceed[i], or else it ends."""
        rates = [exact(POSITIVE.apply("rate", rate)) for rate in listed("rates", rates)]
        chances = [exact(FRACTION.apply("proceed", p)) for p in listed("proceed", proceed, len(rates) - 1)]
        moves: dict[Any, sp.Expr] = {}
        for i, (rate, p) in enumerate(zip(rates, [*chances, 0], strict=True)):
            moves |= {(i, i + 1): rate * p, (i, _END): rate * (1 - p)}
        return cls._assemble({0: sp.S.One}, moves.items())

    @classmethod
    def hypoexponential(cls, rates: Sequence[Value]) -> Self:
        """The sum of exponential times."""
        rates = listed("rates", rates)
        return cls.coxian(rates, [1] * (len(rates) - 1))

    @classmethod
    def erlang(cls, stages: int, rate: Value) -> Self:
        """The sum of exponential times of one rate."""
        return cls.hypoexponential([rate] * require_count("stages", stages, most=3000))

    @classmethod
    def hyperexponential(cls, rates: Sequence[Value], weights: Sequence[Value]) -> Self:
        """A mixture of exponential times."""
        return cls.mixture([Exponential(rate) for rate in listed("rates", rates)], weights)

    @classmethod
    def mixture(cls, components: Sequence[Distribution], weights: Sequence[Value]) -> Self:
        """A `Mixture` that is itself of phase type."""
        mixed = Mixture(components, weights)
        parts = [_phases(each) for each in mixed.components]
        start = {(k, i): mixed.weights[k] * p for k, part in enumerate(parts) for i, p in part._start.items()}
        moves = [(((k, a), (k, b)), q) for k, part in enumerate(parts) for (a, b), q in part._moves]
        return cls._assemble(start, moves, {(k, _END) for k in range(len(parts))})

    @property
    def initial(self) -> tuple[sp.Expr, ...]:
        """The probability of starting in each phase. Phases are numbered as they are reached."""
        return tuple(self._start.get(i, sp.S.Zero) for i in self._chain.states[:-1])

    @property
    def generator(self) -> sp.Matrix:
        """The rates between the phases, with minus each one's exit rate on the diagonal."""
        return self._chain.generator()[:-1, :-1]

    @property
    def _moves(self) -> Moves:
        return self._chain._rates.items()

    def __add__(self, other: Distribution) -> Self:
        """The sum of two independent times."""
        other = _phases(other)
        moves = [(((1, a), (1, b)), rate) for (a, b), rate in other._moves]
        for (a, b), rate in self._moves:
            onward = {(1, j): p for j, p in other._start.items()} if b == _END else {(0, b): 1}
            moves += [(((0, a), state), rate * p) for state, p in onward.items()]
        return self._assemble({(0, i): p for i, p in self._start.items()}, moves, {(1, _END)})

    def __radd__(self, other: Distribution) -> "PhaseType":
        return _phases(other) + self

    def minimum(self, other: Distribution) -> Self:
        """The earlier of two independent times: the life of a series system."""
        return self._together(_phases(other), ended=1)

    def maximum(self, other: Distribution) -> Self:
        """The later of two independent times: the life of a parallel system."""
        return self._together(_phases(other), ended=2)

    def _together(self, other: "PhaseType", ended: int) -> Self:
        start = {(i, j): p * q for i, p in self._start.items() for j, q in other._start.items()}
        moves = [(((a, j), (b, j)), rate) for (a, b), rate in self._moves for j in other._chain.states]
        moves += [(((i, a), (i, b)), rate) for (a, b), rate in other._moves for i in self._chain.states]
        pairs = itertools.product(self._chain.states, other._chain.states)
        return self._assemble(start, moves, {pair for pair in pairs if pair.count(_END) >= ended})

    def _map(self, visit: Visitor) -> Self:
        chain = self._chain._map(visit)
        return self._of(chain, Table({i: visit("start", p, FRACTION) for i, p in self._start.items()}))

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        return [("the probabilities in start", sp.Add(*self._start.values()), True)]

    def _general(self) -> tuple[Self, dict[sp.Symbol, sp.Expr]]:
        return self, {}  # with its own rates a cycle is far smaller than with a symbol for each

    def _outline(self) -> sp.Expr:
        return sp.exp(-AGE)  # S is as smooth, and as far from 0 and 1, and may have no closed form

    def _reached(self) -> set[Phase]:
        first = [phase for phase, chance in self._start.items() if chance != 0]
        return _closure(first, [pair for pair, rate in self._moves if not rate.is_zero])

    def _may_never_end(self) -> bool:
        """Whether a phase can be reached from which no path leads to the end."""
        ending = _closure([_END], [(b, a) for (a, b), rate in self._moves if not rate.is_zero])
        return not self._reached() <= ending

    def _mass_at_infinity(self) -> sp.Expr:
        if not self._may_never_end():
            return sp.S.Zero
        return sp.factor(1 - self._chain.absorption_probabilities(self._start)[_END])

    def _final_hazard(self) -> sp.Expr:
        """The slowest rate at which any set of phases that lead to each other is left."""
        if self._may_never_end():
            return sp.S.Zero
        phases = sorted(self._reached() - {_END})
        generator = exact(self.generator.extract(phases, phases))
        rates = [_decay_rate(generator.extract(b, b)) for b in generator.strongly_connected_components()]
        return sp.Limit(self._hazard(), AGE, sp.oo) if None in rates else sp.Min(*rates)

    def _unfinished(self, t: sp.Expr, integrations: int = 0) -> sp.Expr:
        return sp.Add(*list(self._chain._row(t, self._start, integrations).values())[:-1])

    def _sf(self) -> sp.Expr:
        return self._unfinished(AGE)

    def _cdf(self) -> sp.Expr:
        return self._chain._row(AGE, self._start)[_END]

    def _pdf(self) -> sp.Expr:
        row = self._chain._row(AGE, self._start)
        return sp.Add(*(row[a] * rate for (a, b), rate in self._moves if b == _END))

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        if limit == sp.oo and self._may_never_end():
            return sp.oo
        if not (order.is_Integer and order <= 10):
            return sp.Integral(order * AGE ** (order - 1) * self._sf(), (AGE, 0, limit))
        if limit != sp.oo:  # by parts, down to repeated integrals of S
            factors = {j: -((-1) ** j) * sp.ff(order, j) * limit ** (order - j) for j in range(1, order + 1)}
            return sp.Add(*(factor * self._unfinished(limit, j) for j, factor in factors.items()))
        weights = dict(self._start)
        for k in range(1, order + 1):  # k! initial (-generator)^-k
            later: dict[int, sp.Expr] = {}
            for i, weight in weights.items():
                for j, time in balance.sojourns(self._chain._graph(), i).items():
                    later[j] = later.get(j, 0) + k * weight * time
            weights = later
        return sp.Add(*weights.values())

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        row, graph = self._chain._row(age, self._start), self._chain._graph()
        return sp.Add(
            *(row[i] * sp.Add(*balance.sojourns(graph, i).values()) for i in self._chain.states[:-1])
        )

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        """The chance of ending before a clock of rate s rings."""
        rings = {(i, "rung"): s for i in self._chain.states[:-1]}
        raced = Generator(dict(self._chain.transitions) | rings, [*self._chain.states, "rung"])
        return raced.absorption_probabilities(self._start)[_END]

    def _arguments(self) -> dict[str, object]:
        if len(self._chain.states) > 13:
            return {"phases": len(self._chain.states) - 1}
        return {"initial": self.initial, "generator": tuple(map(tuple, self.generator.tolist()))}


def _closure(first: Iterable[Phase], steps: Iterable[tuple[Phase, Phase]]) -> set[Phase]:
    """The states to which the steps lead from any of the first."""
    onward: dict[Phase, list[Phase]] = {}
    for a, b in steps:
        onward.setdefault(a, []).append(b)
    found = set(waiting := list(first))
    while waiting:
        new = set(onward.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found


def _decay_rate(block: sp.Matrix) -> sp.Expr | None:
    """Minus the greatest eigenvalue, if it has a closed form."""
    if block.rows == 1:
        return -block[0, 0]
    if block.rows == 2:
        return (-block.trace() - sp.sqrt(sp.expand(block.trace() ** 2 - 4 * block.det()))) / 2
    return -block.charpoly().real_roots()[-1] if all(rate.is_Rational for rate in block) else None


def _phases(life: object) -> PhaseType:
    """The same distribution as a `PhaseType`."""
    if isinstance(life := as_distribution("life", life) if is_frozen(life) else life, PhaseType):
        return life
    if isinstance(life, Exponential):
        return PhaseType.erlang(1, life.rate)
    if isinstance(life, Gamma) and exact(life.shape).is_Integer:
        return PhaseType.erlang(int(life.shape), life.rate)
    if isinstance(life, Mixture):
        return PhaseType.mixture(life.components, life.weights)
    raise ModelError(f"{text(life)}: must be of phase type, as Exponential and Gamma of whole shape are")
