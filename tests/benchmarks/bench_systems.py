"""Fault trees beside RePyability, and a large chain beside Storm."""

import random
import tempfile
from pathlib import Path

import numpy as np
import sympy as sp
from harness import Row, measure

import derive
import numeric

FAIL, REPAIR, START = (1 / 500, 1 / 500, 1 / 4000, 1 / 4000, 1 / 5000), (2, 2, 0.25, 0.25, 0.125), 10


def tree(events, seed):
    """Gates over a few neighbouring events and gates, a fifth of which feed a second gate."""
    rng, gates = random.Random(seed), {}
    waiting = [f"e{i}" for i in range(events)]
    while len(waiting) > 1:
        size = min(rng.randint(2, 4), len(waiting))
        at = rng.randrange(len(waiting) - size + 1)
        inputs, name = waiting[at : at + size], f"g{len(gates)}"
        if rng.random() < 0.4:
            inputs = list(
                dict.fromkeys([*inputs, f"e{(at * events // len(waiting) + rng.randrange(8)) % events}"])
            )
        gates[name] = rng.choice([1, 1, 2, len(inputs)]), inputs
        waiting[at : at + size] = [name]
    return gates, {f"e{i}": (rng.uniform(1, 3), rng.uniform(2e3, 2e4)) for i in range(events)}


def sweep(events):
    from repyability import FaultTree
    from surpyval import Weibull

    gates, lives = tree(events, 1)
    times = np.linspace(1, 2000, 1000)
    theirs = FaultTree(
        {name: ("vote", k, inputs) for name, (k, inputs) in gates.items()},
        {name: Weibull.from_params([scale, shape]) for name, (shape, scale) in lives.items()},
    )
    system = derive.System(
        fails=sp.Symbol(list(gates)[-1]),
        gates={name: derive.AtLeast(k, *inputs) for name, (k, inputs) in gates.items()},
        parts={name: derive.Weibull(*each) for name, each in lives.items()},
    )
    life = numeric.distribution(system)
    ours, peer = measure(lambda: life.cdf(times)), measure(lambda: theirs.ff(times), memory=False)
    gap = np.max(abs(ours.result / peer.result - 1))
    return Row(f"Fault tree of {events} events, 1,000 times", 10, ours, "repyability", peer, gap)


def cluster(size):
    """The workstation cluster of Haverkort, Hermanns and Katoen. The last entry is the repairer's job."""
    full = (size, size, 1, 1, 1)
    states, rates = [(*full, -1)], {}
    known = {states[0]: states[0]}
    for state in states:
        for group, working in enumerate(state[:5]):
            job, room = state[5], working < full[group]
            moves = (
                (-1, job, working * FAIL[group]),
                (0, group, START * (job < 0 and room)),
                (1, -1, REPAIR[group] * (job == group)),
            )
            for change, later_job, rate in (move for move in moves if move[2]):
                later = (*state[:group], working + change, *state[group + 1 : 5], later_job)
                if later not in known:
                    states.append(known.setdefault(later, later))
                rates[state, known[later]] = rate
    premium = [
        (a >= size and c) or (b >= size and d) or (a + b >= size and c and d and e)
        for a, b, c, d, e, _ in states
    ]
    return rates, [state for state, good in zip(states, premium, strict=True) if not good]


def storm(size):
    import stormpy

    full, lines = (size, size, 1, 1, 1), ["ctmc", "module cluster", "job : [-1..4] init -1;"]
    lines += [f"n{i} : [0..{most}] init {most};" for i, most in enumerate(full)]
    for i, most in enumerate(full):
        lines.append(f"[] n{i} > 0 -> n{i} * {FAIL[i]} : (n{i}' = n{i} - 1);")
        lines.append(f"[] job = -1 & n{i} < {most} -> {START} : (job' = {i});")
        lines.append(f"[] job = {i} & n{i} < {most} -> {REPAIR[i]} : (job' = -1) & (n{i}' = n{i} + 1);")
    good = f"(n0 >= {size} & n2 = 1) | (n1 >= {size} & n3 = 1) | (n0 + n1 >= {size} & n2 + n3 + n4 = 3)"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cluster.sm")).write_text(
            "\n".join([*lines, "endmodule", f'label "bad" = !({good});'])
        )
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    asked = stormpy.parse_properties('P=? [F[20,20] "bad"]; LRA=? ["bad"]', program)
    model = stormpy.build_model(program, asked)
    return np.array(
        [stormpy.model_checking(model, each).get_value(model.initial_states[0]) for each in asked]
    )


def large(size, right):
    rates, bad = cluster(size)

    def solve():
        chain = derive.MarkovChain(rates)
        now = numeric.transient(chain, 20).probability
        return np.array([sum(now[state] for state in bad), numeric.long_run(chain).unavailability(bad)])

    ours, peer = measure(solve, budget=0, memory=False), measure(lambda: storm(size), budget=0, memory=False)
    errors = [np.max(abs(each.result / right - 1)) for each in (ours, peer)] if right else [None, None]
    states = len({state for state, _ in rates})
    return Row(f"Chain of {states:,} states: build, t = 20 and long run", 3, ours, "stormpy", peer, *errors)


def rows(scale):
    yield from (sweep(events * scale) for events in (50, 200))
    if scale == 1:
        yield large(64, [0.001157374298372779, 0.0012972192914311844])
