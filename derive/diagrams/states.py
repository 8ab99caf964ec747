"""State diagrams: rates as arrows, and the moves of inspections as dashed ones."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import groupby

import sympy as sp

from derive.diagrams.arrows import Arrow, Node, picture, require_legible
from derive.diagrams.canvas import PALE, ROSE, Label
from derive.diagrams.words import amount, formula
from derive.markov.generator import Generator
from derive.markov.inspected import InspectedChain
from derive.markov.semi import SemiMarkov
from derive.markov.states import read_states
from derive.model import listed
from derive.picture import Picture, drawn
from derive.policies.actions import ConditionBasedPolicy, outcomes
from derive.policies.inspection import InspectionLimit, OfInterval, stages

States = Collection[Hashable]
_RATES = "An arrow is a transition, with its rate."


def _diagram(
    notes: Mapping[Hashable, tuple[str, ...]], arrows: list[Arrow], failed: States, *legend: str
) -> Picture:
    shaded = () if failed == () else read_states("failed", failed, notes)
    nodes = {s: Node(Label(str(s), own), ROSE if s in shaded else PALE) for s, own in notes.items()}
    return picture(nodes, arrows, "State diagram", [*legend, *["Red states are failed."] * bool(shaded)])


def _arrows(values: Mapping[tuple[Hashable, Hashable], sp.Expr], states: States) -> list[Arrow]:
    moves = {(a, b): value for (a, b), value in values.items() if a != b and not value.is_zero}
    require_legible(len(states), len(moves))
    return [Arrow(a, b, Label(notes=(formula(value),))) for (a, b), value in moves.items()]


@drawn.register
def _(chain: Generator, failed: States = ()) -> Picture:
    return _diagram(dict.fromkeys(chain.states, ()), _arrows(chain.transitions, chain.states), failed, _RATES)


@drawn.register(InspectedChain)
def _line(line: InspectedChain, failed: States = (), actions: Sequence[Arrow] = ()) -> Picture:
    arrows, (lengths, cycle) = _arrows(line.chain.transitions, line.states), zip(*stages(line), strict=True)
    for a, b in dict.fromkeys(pair for moves in cycle for pair in moves):
        if notes := tuple(_chances([moves.get((a, b), sp.S.Zero) for moves in cycle])):
            arrows.append(Arrow(a, b, Label(notes=notes[:4] + ("...",) * (len(notes) > 4)), dashed=True))
    chance = "probability, or an action that may follow" if actions else "probability"
    times = ", ".join(map(formula, lengths))
    when = (
        f"at intervals of {formula(lengths[0])}" if len(set(lengths)) == 1 else f"after intervals of {times}"
    )
    legend = f"A dashed arrow is a move at an inspection, with its {chance}. Inspections come {when}"
    legend += f", in a cycle of {len(cycle)}." if len(cycle) > 1 else "."
    return _diagram(dict.fromkeys(line.states, ()), [*arrows, *actions], failed, _RATES, legend)


def _chances(cycle: Sequence[sp.Expr]) -> Iterator[str]:
    """A move's probability at each run of like inspections."""
    for chance, run in groupby(enumerate(cycle, 1), key=lambda pair: pair[1]):
        numbers = [number for number, _ in run]
        span = "-".join(map(str, sorted({numbers[0], numbers[-1]})))
        if not chance.is_zero:
            yield f"no. {span}: " * (len(numbers) < len(cycle)) + formula(chance)


@drawn.register
def _(model: SemiMarkov, failed: States = ()) -> Picture:
    again = {a: f"again with {formula(chance)}" for (a, b), chance in model.jumps.items() if a == b}
    notes = {
        s: (amount(model.sojourns[s]) if s in model.sojourns else "", again.get(s, "")) for s in model.states
    }
    legend = "An arrow is a jump, with its probability. Under each state is the time spent there."
    return _diagram(notes, _arrows(model.jumps, model.states), failed, legend)


@drawn.register
def _(policy: OfInterval, failed: States = ()) -> Picture:
    return drawn(
        policy.line,
        failed or (listed("failed", policy.failed) if isinstance(policy, InspectionLimit) else ()),
    )


@drawn.register
def _(policy: ConditionBasedPolicy, failed: States = ()) -> Picture:
    actions = [
        Arrow(state, to, Label(notes=(name + f", with {formula(chance)}" * (chance != 1),)), dashed=True)
        for state, allowed in policy.actions.items()
        for name, action in allowed.items()
        for to, chance in outcomes(action).items()
        if to != state
    ]
    return _line(policy.line, failed, actions)
