"""Write a list of operations as source, with a name for each result that is used twice."""

import itertools
import keyword
import linecache
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from numeric.kernels.arithmetic.ball import Number
from numeric.kernels.lowering import lower
from numeric.kernels.program import Program, Step
from numeric.kernels.rewrite import stabilise

_HEADER = "import numpy\nimport scipy\n\nfrom numeric.kernels import stable"
_RESERVED = {"numpy", "scipy", "special", "stable", "kernel", "abs", *keyword.kwlist}
_INFIX = {"add": (" + ", 1), "subtract": (" - ", 1), "multiply": ("*", 2), "divide": ("/", 2)}
_UNARY, _ATOM = 3, 4


class NoArrayForm(Exception):
    """Some function in the expression cannot be written as code."""


def identifiers(symbols: Sequence[sp.Symbol], taken: Collection[str] = ()) -> list[str]:
    """Distinct Python names, as near to the symbols' own as may be."""
    names: list[str] = []
    for symbol in symbols:
        name = re.sub(r"\W", "_", "".join(map(spelt, symbol.name)), flags=re.ASCII)
        name = (name if name[:1].isalpha() else f"p{name}").replace("_integrand", "_Integrand")
        while name in names or name in _RESERVED or name in taken or name.endswith("_body"):
            name += "_"
        names.append(name)
    return names


def spelt(character: str) -> str:
    """A Greek letter by its name."""
    words = unicodedata.name(character, "").split()
    if words[:1] != ["GREEK"]:
        return character
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


class Routine(NamedTuple):
    """A function in no language yet. Its constants are the inputs after its arguments."""

    name: str
    arguments: list[str]
    constants: list[sp.Expr]
    program: Program

    @property
    def inputs(self) -> list[str]:
        return [*self.arguments, *itertools.islice(unused("c", self.arguments), len(self.constants))]


def routine(exprs: Sequence[sp.Expr], arguments: Sequence[sp.Symbol], name: str) -> Routine:
    program, constants = lower(exprs, arguments)
    return Routine(name, identifiers(arguments), constants, program)


def routines(exprs: Sequence[sp.Expr], arguments: Sequence[sp.Symbol], name: str) -> list[Routine]:
    """For export: one for each integrand, and then one for the stabilised expressions."""
    found: list[Routine] = []
    calls = {}
    walk = sp.preorder_traversal(whole := sp.Tuple(*exprs))
    for node in walk:
        if isinstance(node, sp.Sum | sp.Product | sp.RootSum | sp.Derivative | sp.Limit):
            raise NoArrayForm("a sum, a limit or a derivative")
        if isinstance(node, sp.Integral):
            walk.skip()
            if node not in calls:
                calls[node] = _integral(node, arguments, f"{name}_integrand{len(found)}", found)
    last = routine(whole.xreplace(calls), arguments, name)
    for step in last.program.steps:
        if step.operation == "unknown":
            raise NoArrayForm(step.label)
    return [*found, last]


class integral(sp.Function):
    """integral(routine, low, high, *arguments) is the integral of a routine over its first argument."""


def _integral(node: sp.Integral, arguments: Sequence[sp.Symbol], name: str, found: list[Routine]) -> sp.Expr:
    """A sum over the pieces between the integrand's breakpoints. Its routines are added to `found`."""
    *inner, outer = node.limits
    if len(outer) != 3 or node.function.has(sp.DiracDelta) or sp.Tuple(*outer[1:]).has(sp.Integral):
        raise NoArrayForm("Integral")
    x, low, high = outer
    body = sp.Integral(node.function, *inner) if inner else node.function
    used = [each for each in arguments if each in body.free_symbols - {x}]
    found.extend(routines([stabilise(body)], [x, *used], name))
    cuts = [sp.S.Zero] * bool(low.is_infinite) + _breakpoints(body, x)
    least, most = sp.Function("minimum"), sp.Function("maximum")
    cuts = [least(most(cut, least(low, high)), most(low, high)) for cut in cuts]
    for end in range(1, len(cuts)):
        for i in range(end, 0, -1):
            cuts[i - 1], cuts[i] = least(cuts[i - 1], cuts[i]), most(cuts[i - 1], cuts[i])
    pieces = itertools.pairwise([low, *cuts, high])
    return sp.Add(*(integral(sp.Symbol(name), *ends, *used) for ends in pieces))


def _breakpoints(body: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Where a condition that is linear in x changes. The quadrature has to find any others."""
    switches = [each.lhs - each.rhs for each in body.atoms(sp.Rel)]
    switches += [each.args[0] for each in body.atoms(sp.Abs, sp.Heaviside, sp.sign)]
    switches += [
        a - b for each in body.atoms(sp.Min, sp.Max) for a, b in itertools.combinations(each.args, 2)
    ]
    lines = [(each.diff(x), each) for each in switches if each.has(x) and each.is_polynomial(x)]
    roots = {-each.subs(x, 0) / slope for slope, each in lines if slope != 0 and not slope.has(x)}
    known = (root for root in roots if root.free_symbols <= body.free_symbols and root.is_finite is not False)
    return sorted(known, key=sp.default_sort_key)


def unused(stem: str, taken: Collection[str]) -> Iterator[str]:
    return (f"{stem}{i}" for i in itertools.count() if f"{stem}{i}" not in taken)


class Writer:
    """The statements and results of a program in Python. Another language overrides the spelling."""

    infix = _INFIX
    widest = 60
    """A longer expression gets a name and a line of its own."""

    def __init__(self, program: Program, inputs: Sequence[str]) -> None:
        self.lines: list[str] = []
        self.texts: list[tuple[str, int]] = []
        self.names, self.indent = unused("x", inputs), "    "
        uses = Counter([*program.results, *(place for step in program.steps for place in step.operands)])
        for place, step in enumerate(program.steps):
            text, binding = (
                (inputs[int(step.label)], _ATOM) if step.operation == "input" else self.write(step)
            )
            long = len(text) > self.widest and place not in program.results
            if step.operands and not text.isidentifier() and (uses[place] > 1 or long):
                text, binding = self.name(text), _ATOM
            self.texts.append((text, binding))
        self.results = [self.texts[place][0] for place in program.results]

    def name(self, text: str) -> str:
        self.lines.append(f"{self.indent}{(name := next(self.names))} = {text}")
        return name

    def write(self, step: Step) -> tuple[str, int]:
        """The step's expression, and how tightly it binds."""
        if step.operation in self.infix:
            sign, binding = self.infix[step.operation]
            return self.operand(step, 0, binding) + sign + self.operand(step, 1, binding + 1), binding
        if step.operation == "negative" and self.infix:
            return "-" + self.operand(step, 0, _ATOM), _UNARY
        text = self.call(step, [self.texts[place][0] for place in step.operands])
        return text, _UNARY if text.startswith("-") else _ATOM

    def operand(self, step: Step, which: int, least: int) -> str:
        text, binding = self.texts[step.operands[which]]
        return text if binding >= least else f"({text})"

    def call(self, step: Step, operands: list[str]) -> str:
        if step.operation == "number":
            return re.sub("(inf|nan)", r"numpy.\1", step.label).removesuffix(".0")
        if step.operation == "unknown":
            return "numpy.nan"
        if step.operation == "item":
            return f"{operands[0]}[{step.label}]"
        return f"stable.{step.operation}({', '.join([step.label] * bool(step.label) + operands)})"


def statements(routine: Routine) -> list[str]:
    """The body of a Python function that returns the result, or a tuple of several."""
    written = Writer(routine.program, routine.inputs)
    if len(written.results) == 1:
        return [*written.lines, f"    return {written.results[0]}"]
    return [*written.lines, "    return (", *(f"        {each}," for each in written.results), "    )"]


def module(routine: Routine) -> str:
    head = f"def {routine.name}({', '.join(routine.inputs)}):"
    return "\n".join([_HEADER, "", "", head, *statements(routine), ""])


def load(source: str) -> Callable[..., Number]:
    """Compile a module's function `kernel`. Tracebacks and `inspect` can show its lines."""
    filename = f"<maintmath kernel {hash(source):x}>"
    namespace: dict[str, Callable[..., Number]] = {}
    linecache.cache[filename] = len(source), None, source.splitlines(keepends=True), filename
    exec(compile(source, filename, "exec"), namespace)
    return namespace["kernel"]
