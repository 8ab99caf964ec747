"""The derivations of a chain's results, as they would be worked by hand."""

from collections.abc import Hashable, Iterable, Iterator, Mapping

import sympy as sp

from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.markov.semi import SemiMarkov
from derive.markov.states import Start, read_start
from derive.model import exact, fresh
from derive.steps import Step, equations, indices, key_to, subscripted
from derive.symbolic.implicit import Share
from derive.symbolic.named_roots import decay_rates
from derive.symbolic.quotients import Unwieldy
from derive.symbolic.readable import readable
from derive.symbolic.transforms import poles

ByState = Mapping[Hashable, sp.Expr]
ByPair = Mapping[tuple[Hashable, Hashable], sp.Expr]


def _unknowns(stem: str, states: Iterable[Hashable], *arguments: sp.Symbol) -> ByState:
    names = {state: subscripted(stem, index) for state, index in indices(states).items()}
    return {s: sp.Function(name)(*arguments) if arguments else sp.Symbol(name) for s, name in names.items()}


def _inflow(state: Hashable, amounts: ByState, rates: ByPair) -> sp.Expr:
    return sp.Add(*(exact(q) * amounts[a] for (a, b), q in rates.items() if b == state and a != state))


def _exit(state: Hashable, rates: ByPair) -> sp.Expr:
    return readable(sp.Add(*(exact(q) for (a, b), q in rates.items() if a == state and b != state)))


def over_time(chain: MarkovChain, t: sp.Symbol, start: Start = None) -> Iterator[Step]:
    """Kolmogorov's equations, their transform, its poles, and its inverse."""
    states, rates, first = chain.states, chain.transitions, read_start(start, dict.fromkeys(chain.states))
    s = fresh("s", chain.free_symbols, positive=True)
    p, image = _unknowns("p", states, t), _unknowns("p*", states, s)
    yield equations(
        "The probability of each state gains what flows into it and loses what flows out" + key_to(states),
        [(sp.Derivative(p[j], t), _inflow(j, p, rates) - _exit(j, rates) * p[j]) for j in states],
    )
    yield equations(
        f"The Laplace transform turns each derivative into {s} p*({s}) - p(0), which leaves linear equations",
        [((s + _exit(j, rates)) * image[j], first.get(j, 0) + _inflow(j, image, rates)) for j in states],
    )
    restarts = {
        (a, b): rates.get((a, b), 0) + s * chance for a in states for b, chance in first.items() if a != b
    }
    shares = MarkovChain(dict(rates) | restarts, states).long_run().average
    if any(share.has(Share) for share in shares.values()):
        return
    solved = readable({state: share / s for state, share in shares.items()})
    yield equations(
        "Solving them gives each transform as a ratio of polynomials", [(image[j], solved[j]) for j in states]
    )
    yield from _poles(solved.values(), s)
    probability = chain.transient(t, start).probability
    yield equations(
        f"A pole at {s} = -r gives a term in exp(-r {t}), whose weight is the residue there",
        [(p[j], probability[j]) for j in states],
    )


def _poles(transforms: Iterable[sp.Expr], s: sp.Symbol) -> Iterator[Step]:
    try:
        factors = dict.fromkeys(factor for transform in transforms for factor in poles(transform, s)[1])
    except Unwieldy:
        return
    sides = []
    for factor in sorted(factors, key=lambda factor: (sp.degree(factor, s), sp.count_ops(factor))):
        first, *others = sp.Poly(factor, s).all_coeffs()
        b, *c = (each / first for each in others)
        if len(c) == 1:
            sides += [(s, root) for root in decay_rates(b, c[0], sign=-1)]
        else:
            sides.append((sp.collect(factor / first, s), sp.S.Zero) if c else (s, -b))
    yield equations("The poles are where a denominator is zero", sides)


def _balance(shares: ByState, rates: ByPair) -> list[tuple[sp.Expr, sp.Expr]]:
    sides = [(_exit(j, rates) * shares[j], _inflow(j, shares, rates)) for j in shares]
    return [*(pair for pair in sides if pair != (0, 0)), (sp.Add(*shares.values()), sp.S.One)]


def in_the_long_run(chain: MarkovChain, start: Start = None) -> Iterator[Step]:
    """The balance equations and their solution."""
    shares, average = _unknowns("pi", chain.states), chain.long_run(start).average
    yield equations(
        "In the long run each state is left as often as it is entered, and the shares add up to 1",
        _balance(shares, chain.transitions),
    )
    yield equations(
        "The solution from the given start is the share of time in each state",
        [(shares[j], average[j]) for j in shares],
    )


def until(chain: MarkovChain, targets: Iterable[Hashable]) -> Iterator[Step]:
    """The equations of the first step, for the mean time to reach the targets from each other state."""
    ends = set(targets)
    rates = {(a, b): exact(rate) for (a, b), rate in chain.transitions.items() if a not in ends}
    stopped = MarkovChain(rates, chain.states)
    means = {a: stopped.mean_time_to_absorption(a) for a in chain.states if a not in ends}
    if sp.oo in means.values() or 0 in means.values():
        return
    m = {state: mean for state, mean in _unknowns("m", chain.states).items() if state in means}
    onward = {a: sp.Add(*(q * m.get(b, 0) for (i, b), q in rates.items() if i == a)) for a in m}
    yield equations(
        "The mean time to failure from a state is the mean stay there, plus that from the next state",
        [(_exit(a, rates) * m[a], 1 + onward[a]) for a in m],
    )
    yield equations("These equations are linear, and have one solution", [(m[a], means[a]) for a in m])


def by_visits(model: SemiMarkov, start: Start = None) -> Iterator[Step]:
    """The long run of a semi-Markov model, from its jumps and its mean stays."""
    run, states = model.long_run(start), model.states
    visits, means, shares = (_unknowns(stem, states) for stem in ("v", "m", "pi"))
    yield equations(
        "In the long run as many jumps leave each state as enter it, and their shares add up to 1"
        + key_to(states),
        _balance(visits, model.jumps),
    )
    yield equations("The solution is the share of the visits", [(visits[j], run.embedded[j]) for j in states])
    stays = {j: model.sojourns[j].mean() for j in states}
    if any(stay.has(sp.oo) for stay in stays.values()):
        return
    yield equations("A visit lasts for the mean of its distribution", [(means[j], stays[j]) for j in states])
    total = sp.Add(*(visits[j] * means[j] for j in states))
    yield equations(
        "The share of time in a state goes with its visits times their length",
        [(shares[j], visits[j] * means[j] / total) for j in states],
    )


def by_cycles(line: InspectedChain, start: Start = None) -> Iterator[Step]:
    """The long run of an inspected chain, from the state just before and just after each inspection."""
    run, states, stages = line.long_run(start), line.states, line._stages()
    marks = [f"{k + 1}" * (len(stages) > 1) for k in range(len(stages))]
    before, after = ([sp.Matrix([[*_unknowns(stem + k, states).values()]]) for k in marks] for stem in "bc")
    yield equations(
        "An interval takes the chances c just after an inspection to the chances b before the next"
        + key_to(states),
        [
            pair
            for k, stage in enumerate(stages)
            for pair in zip(before[k], after[k - 1] * stage.P, strict=True)
        ],
    )
    yield equations(
        "An inspection makes its moves with the given chances, and the chances add up to 1",
        [pair for k, stage in enumerate(stages) for pair in zip(before[k] * stage.R, after[k], strict=True)]
        + [(sum(after[-1]), sp.S.One)],
    )
    yield equations(
        "In the long run each cycle is like the last, so these equations can be solved",
        [
            pair
            for row, found in zip(after, run.inspections, strict=True)
            for pair in zip(row, found.after.values(), strict=True)
        ],
    )
    spent = sum((after[k - 1] * stage.occupancy for k, stage in enumerate(stages)), 0 * after[0])
    yield equations(
        "The share of time in a state is the mean time there in a cycle, over the cycle's length",
        list(zip(_unknowns("pi", states).values(), spent / line._period(), strict=True)),
    )
