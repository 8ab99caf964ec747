"""Write expressions as NumPy source, with common subexpressions named."""

import keyword
import linecache
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from numeric.kernels import stable

_HEADER = "import numpy\nfrom scipy import special\n\nfrom numeric.kernels import stable\n"
_NUMPY = "exp expm1 log log1p sin cos tan sinh cosh tanh floor sign"
_SPECIAL = "erf erfc erfcx gamma gammainc gammaincc log_ndtr beta"
_CALLS = {
    **{name: f"numpy.{name}" for name in _NUMPY.split()},
    **{f"a{name}": f"numpy.arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: f"special.{name}" for name in _SPECIAL.split()},
    **{name: f"stable.{name}" for name in stable.__all__},
    **{"Abs": "numpy.abs", "ceiling": "numpy.ceil", "loggamma": "special.gammaln", "Ei": "special.expi"},
    **{"Max": "numpy.maximum", "Min": "numpy.minimum", "And": "numpy.logical_and", "Or": "numpy.logical_or"},
}
_RELATIONS = {
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
    "==": "equal",
    "!=": "not_equal",
}
_RESERVED = {"numpy", "special", "stable", "kernel", "abs", *keyword.kwlist}


class NoArrayForm(Exception):
    """Some function in the expression exists only in mpmath."""


class _Printer(PythonCodePrinter):
    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, sp.Basic):
            return str(expr)
        if expr.is_Symbol:
            return str(expr.name)
        if expr.is_Rational or expr.is_Add or expr.is_Mul:
            return str(super()._print(expr, **options))
        if expr.is_Pow:
            if expr.exp == sp.S.Half:
                return f"numpy.sqrt({self._print(expr.base)})"
            return str(self._hprint_Pow(expr, sqrt="numpy.sqrt", rational=True))
        constants = {sp.pi: "numpy.pi", sp.E: "numpy.e", sp.oo: "numpy.inf", -sp.oo: "-numpy.inf"}
        if known := (constants | {sp.nan: "numpy.nan", sp.true: "True", sp.false: "False"}).get(expr):
            return known
        if isinstance(expr, sp.Piecewise):
            code = "numpy.nan"
            for value, condition in reversed(expr.args):
                chosen = self._print(value)
                code = (
                    chosen
                    if condition == sp.true
                    else f"stable.where({self._print(condition)}, {chosen}, {code})"
                )
            return code
        if isinstance(expr, sp.Heaviside):
            return self._print(expr.rewrite(sp.Piecewise))
        name = _CALLS.get(type(expr).__name__) or getattr(expr, "_array_name", None)
        if isinstance(expr, sp.Rel | sp.Not):
            name = "numpy." + (_RELATIONS[expr.rel_op] if isinstance(expr, sp.Rel) else "logical_not")
        if name is None:
            raise NoArrayForm(type(expr).__name__)
        parts = [self._print(each) for each in expr.args]
        while isinstance(expr, sp.Max | sp.Min | sp.And | sp.Or) and len(parts) > 2:
            parts[-2:] = [f"{name}({parts[-2]}, {parts[-1]})"]
        return f"{name}({', '.join(parts)})"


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
    """A function in no language yet: its arguments, common subexpressions and results."""

    name: str
    arguments: list[str]
    shared: list[tuple[sp.Symbol, sp.Expr]]
    results: list[sp.Expr]


def routines(exprs: Sequence[sp.Expr], arguments: Sequence[sp.Symbol], name: str) -> list[Routine]:
    """One for each integrand, and then one for the expressions."""
    if any(each.has(sp.Sum, sp.RootSum, sp.Derivative) for each in exprs):
        raise NoArrayForm("a sum or a derivative")
    found: list[Routine] = []

    def call(integral: sp.Integral) -> sp.Expr:
        *inner, outer = integral.limits
        if len(outer) != 3 or outer[1].is_infinite:
            raise NoArrayForm("Integral")
        body = sp.Integral(integral.function, *inner) if inner else integral.function
        used = [each for each in arguments if each in body.free_symbols - {outer[0]}]
        label = f"{name}_integrand{len(found)}"
        found.extend(routines([body], [outer[0], *used], label))
        return sp.Function("integral")(sp.Symbol(label), *outermost(sp.Tuple(*outer[1:])), *used)

    def outermost(expr: sp.Basic) -> sp.Basic:
        if not expr.has(sp.Integral):
            return expr
        if isinstance(expr, sp.Integral):
            if expr not in calls:
                calls[expr] = call(expr)
            return calls[expr]
        return expr.func(*map(outermost, expr.args))

    calls: dict[sp.Basic, sp.Expr] = {}
    names = identifiers(arguments)
    temporaries = (sp.Symbol(f"x{i}") for i in range(10**9) if f"x{i}" not in names)
    plain = {old: sp.Symbol(new, **old.assumptions0) for old, new in zip(arguments, names, strict=True)}
    shared, results = sp.cse([outermost(e).xreplace(plain) for e in exprs], temporaries, order="none")
    used = sp.Tuple(*results).free_symbols
    for symbol, value in reversed(shared):
        used |= value.free_symbols if symbol in used else set()
    return [*found, Routine(name, names, [pair for pair in shared if pair[0] in used], results)]


def as_python(routine: Routine) -> str:
    show, (name, arguments, shared, results) = _Printer().doprint, routine
    lines = [
        f"def {name}({', '.join(arguments)}):",
        *(f"    {left} = {show(right)}" for left, right in shared),
    ]
    if len(results) == 1:
        lines.append(f"    return {show(results[0])}")
    else:
        lines += ["    return (", *(f"        {show(each)}," for each in results), "    )"]
    return "\n".join(lines)


def write(exprs: Sequence[sp.Expr], arguments: Sequence[sp.Symbol]) -> str:
    """A module whose function `kernel` returns the expression, or a tuple of several."""
    return "\n\n\n".join([_HEADER.rstrip(), *map(as_python, routines(exprs, arguments, "kernel"))]) + "\n"


def load(source: str) -> Callable[..., Any]:
    """Compile what `write` wrote. Tracebacks and `inspect` can show its lines."""
    filename = f"<maintmath kernel {hash(source):x}>"
    namespace: dict[str, Any] = {}
    linecache.cache[filename] = len(source), None, source.splitlines(keepends=True), filename
    exec(compile(source, filename, "exec"), namespace)
    return namespace["kernel"]
