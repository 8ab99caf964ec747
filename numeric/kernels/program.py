"""A list of operations, from which every form of a kernel is made."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple


class Step(NamedTuple):
    """An operation on the results of earlier steps, which it names by their places in the list.

    An "input" has its position for a label, and a "number" its value. A "loop" counts from 0 up to its
    operand. Its "carried" values follow it, and its body ends with an "update" of each, and an "end".
    """

    operation: str
    operands: tuple[int, ...] = ()
    label: str = ""


class Program(NamedTuple):
    steps: tuple[Step, ...]
    results: tuple[int, ...]

    def giving(self, results: Sequence[int]) -> "Program":
        """The steps that these results need."""
        closing = defaultdict(list)
        for place, step in enumerate(self.steps):
            if step.operation in ("update", "end"):
                closing[step.operands[0]].append(place)
        needed, waiting = set(), list(results)
        while waiting:
            if (place := waiting.pop()) not in needed:
                needed.add(place)
                waiting += [*self.steps[place].operands, *closing.get(place, ())]
        moved = {old: new for new, old in enumerate(sorted(needed))}
        steps = (self.steps[place] for place in moved)
        return Program(
            tuple(
                Step(name, tuple([moved[each] for each in operands]), label)
                for name, operands, label in steps
            ),
            tuple(moved[each] for each in results),
        )

    @property
    def operations(self) -> set[str]:
        return {step.operation for step in self.steps}


class Builder:
    """Collects steps, each distinct one once."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.places: dict[Step, int] = {}

    def add(self, operation: str, *operands: int, label: str = "") -> int:
        step = Step(operation, operands, label)
        if (place := self.places.get(step)) is None:
            place = self.places[step] = len(self.steps)
            self.steps.append(step)
        return place

    def number(self, value: float) -> int:
        return self.add("number", label=repr(float(value)))

    def program(self, results: Sequence[int]) -> Program:
        return Program(tuple(self.steps), ()).giving(results)
