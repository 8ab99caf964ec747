"""Run array code on stand-ins, and so record it as a list of primitive operations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from numeric.kernels.arithmetic.ball import Ball, Number, ball, where
from numeric.kernels.arithmetic.flow import State, branch, repeat
from numeric.kernels.arithmetic.pair import Doubles, Pair, leading, product_error, trailing
from numeric.kernels.program import Builder, Program

TRUTHS = frozenset({"less", "less_equal", "equal", "not_equal", "both", "either"})
"""The primitives whose result is a truth value."""

Rules: TypeAlias = Mapping[str, Callable[..., Doubles]]


class TooLong(Exception):
    """The code would take longer to compile than it could save."""


def trace(function: Callable[..., Sequence[Doubles]], count: int, most: int, rules: Rules) -> Program:
    """What `function` does to `count` inputs, in at most `most` steps. `rules` rewrite NumPy's functions."""
    tape = Tape(most, {**_RULES, **rules})
    with np.errstate(all="ignore"):
        results = function(*(Traced(tape, tape.add("input", label=str(i))) for i in range(count)))
    return tape.program([tape.place(each) for each in results])


class Tape(Builder):
    def __init__(self, most: int, rules: Rules) -> None:
        super().__init__()
        self.most, self.rules = most, rules

    def place(self, x: Doubles) -> int:
        """The step that holds x as a number."""
        if not isinstance(x, Traced):
            return self.number(x)
        return self.add("where", x.place, self.number(1), self.number(0)) if x.is_truth else x.place

    def apply(self, name: str, *operands: Doubles) -> Doubles:
        return self.rules[name](*operands) if name in self.rules else primitive(name, *operands)


def _operator(name: str, reflected: bool = False) -> Callable[..., Doubles]:
    def method(self: "Traced", *others: Number) -> Doubles:
        if others and isinstance(others[0], Ball | Pair):
            return NotImplemented
        return self.tape.apply(name, *others, self) if reflected else self.tape.apply(name, self, *others)

    return method


class Traced:
    """Stands for an array."""

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place = tape, place
        self.is_truth = tape.steps[place].operation in TRUTHS

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __neg__, __abs__ = _operator("negative"), _operator("absolute")
    __lt__, __gt__ = _operator("less"), _operator("less", True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", True)
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __and__ = __rand__ = _operator("bitwise_and")
    __or__ = __ror__ = _operator("bitwise_or")

    def __bool__(self) -> bool:
        raise TypeError("traced code cannot branch on a value")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Doubles) -> Doubles:
        return self.tape.apply(ufunc.__name__, *operands)

    def __array_function__(
        self, function: Callable[..., Doubles], types: object, operands: Sequence[Doubles], named: object
    ) -> Doubles:
        return self.tape.apply(function.__name__, *operands)


def primitive(name: str, *operands: Doubles) -> Traced:
    """Record an operation on numbers, at least one of which is traced."""
    tape = next(each.tape for each in operands if isinstance(each, Traced))
    if len(tape.steps) > tape.most:
        raise TooLong
    return Traced(tape, tape.add(name, *map(tape.place, operands)))


def _is(x: Doubles, number: float) -> bool:
    return not isinstance(x, Traced) and bool(x == number)


def _same(x: Doubles, y: Doubles) -> bool:
    return x.place == y.place if isinstance(x, Traced) and isinstance(y, Traced) else False


def _add(x: Doubles, y: Doubles) -> Doubles:
    return x if _is(y, 0) else y if _is(x, 0) else primitive("add", x, y)


def _subtract(x: Doubles, y: Doubles) -> Doubles:
    return x if _is(y, 0) else np.float64(0) if _same(x, y) else primitive("subtract", x, y)


def _multiply(x: Doubles, y: Doubles) -> Doubles:
    if _is(x, 0) or _is(y, 0):  # the radius of an exact number, or the low half of a double
        return np.float64(0)
    return x if _is(y, 1) else y if _is(x, 1) else primitive("multiply", x, y)


def _divide(x: Doubles, y: Doubles) -> Doubles:
    if not isinstance(y, Traced) and abs(np.frexp(y)[0]) == 0.5 and np.isfinite(1 / np.float64(y)):
        return x * (1 / y)
    return primitive("divide", x, y)


def _absolute(x: Traced) -> Traced:
    step = x.tape.steps[x.place]
    if step.operation == "negative":
        return _absolute(Traced(x.tape, step.operands[0]))
    return x if step.operation in ("absolute", "exp", "sqrt") else primitive("absolute", x)


def _truth(x: Traced) -> int:
    return x.place if x.is_truth else (x != 0).place


def _where(condition: Doubles, x: Doubles, y: Doubles) -> Doubles:
    if not isinstance(condition, Traced):
        return x if condition else y
    tape = condition.tape
    one, other = tape.place(x), tape.place(y)
    if one == other:
        return x if isinstance(x, Traced) else np.float64(x)
    return Traced(tape, tape.add("where", _truth(condition), one, other))


def _logic(name: str, x: Doubles, y: Doubles) -> Doubles:
    for fixed, other in (x, y), (y, x):
        if not isinstance(fixed, Traced):
            return other if bool(fixed) == (name == "both") else np.bool_(fixed)
    return Traced(x.tape, x.tape.add(name, _truth(x), _truth(y)))


_RULES: Rules = {
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": _divide,
    "absolute": _absolute,
    "where": _where,
    "bitwise_and": partial(_logic, "both"),
    "bitwise_or": partial(_logic, "either"),
    "greater": lambda x, y: primitive("less", y, x),
    "greater_equal": lambda x, y: primitive("less_equal", y, x),
    "isnan": lambda x: x != x,
    "minimum": lambda x, y: np.where((x < y) | (x != x), x, y),
    "maximum": lambda x, y: np.where((x > y) | (x != x), x, y),
    # Bounds use these two, and take care that only the first operand may be NaN.
    "fmin": lambda x, y: np.where(x < y, x, y),
    "fmax": lambda x, y: np.where(x > y, x, y),
}


@product_error.register
def _(product: Traced, a: Doubles, b: Doubles) -> Doubles:
    return primitive("fma", a, b, -product)


@repeat.register
def _(count: Traced, step: Callable[[Doubles, State], State], state: State) -> State:
    """Each value keeps its kind from one turn to the next, so a trial turn finds the widest."""
    tape, before, length = count.tape, dict(count.tape.places), len(count.tape.steps)
    kinds = list(map(_kind, step(count, state)))
    tape.places, tape.steps[length:] = dict(before), []
    starts = [tape.place(each) for each in _leaves(state, kinds)]
    loop = tape.add("loop", tape.place(count), label=str(len(tape.steps)))
    carried = [tape.add("carried", loop, start, label=str(i)) for i, start in enumerate(starts)]

    def current() -> State:
        leaves = (Traced(tape, each) for each in carried)
        return [_assembled(leaves, *kind) for kind in kinds]

    following = [tape.place(each) for each in _leaves(step(Traced(tape, loop), current()), kinds)]
    for old, new in zip(carried, following, strict=True):
        tape.add("update", old, new)
    tape.add("end", loop)
    tape.places = before
    return current()


@branch.register(Traced)
def _(condition: Doubles, function: Callable[..., State], arguments: State, otherwise: State) -> State:
    def once(k: Doubles, state: State) -> State:
        return [where(condition, *both) for both in zip(function(*arguments), state, strict=True)]

    return repeat(np.where(condition, 1, 0), once, otherwise) if otherwise else []


def _kind(x: Number) -> tuple[bool, bool]:
    """Whether it has a radius, and whether it is a pair."""
    return isinstance(x, Ball), isinstance(x.value if isinstance(x, Ball) else x, Pair)


def _leaves(state: State, kinds: list[tuple[bool, bool]]) -> Iterator[Doubles]:
    for x, (bounded, paired) in zip(map(ball, state), kinds, strict=True):
        yield from [leading(x.value), *[trailing(x.value)] * paired, *[x.radius] * bounded]


def _assembled(leaves: Iterator[Doubles], bounded: bool, paired: bool) -> Number:
    value = Pair(next(leaves), next(leaves)) if paired else next(leaves)
    return Ball(value, next(leaves)) if bounded else value
