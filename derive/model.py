"""What every model shares: parameters with rules, substitution, templates and printing."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, TypeAlias, TypeVar

import sympy as sp
from sympy.printing.str import StrPrinter

from derive.errors import ModelError, require_choice, suggest
from derive.picture import as_html, as_svg
from derive.stored import stored
from derive.table import Table

Value: TypeAlias = Any
"""A number or a SymPy expression."""
AnyModel = TypeVar("AnyModel", bound="Model")


@dataclass(frozen=True)
class Rule:
    """The range of a parameter, and the SymPy assumption that follows from it."""

    text: str
    assumption: str
    low: float = -math.inf
    high: float = math.inf

    def holds(self, value: Any) -> Any:
        """Test a float, or an array element by element."""
        return (value >= self.low) & (value <= self.high) & (abs(value) < math.inf)

    def apply(self, name: str, value: Value) -> sp.Expr:
        """Return the value as an expression, unless it certainly breaks the rule."""
        expr = expression(name, value)
        if expr.is_Number or (expr.is_number and not expr.has(sp.Integral)):
            broken = not ((expr.is_Number or expr.is_real) and self.holds(float(expr)))
        else:
            broken = getattr(expr, f"is_{self.assumption}") is False or (
                self.high < math.inf and (expr - self.high).is_positive
            )
        if broken:
            raise ModelError(f"{name} = {text(expr)}: must be {self.text}")
        return expr


REAL = Rule("a finite real number", "real")
POSITIVE = Rule("positive and finite", "positive", low=math.ulp(0))
NONNEGATIVE = Rule("zero or positive, and finite", "nonnegative", low=0)
FRACTION = Rule("between 0 and 1", "nonnegative", low=0, high=1)
_RULES = {"positive": POSITIVE, "nonnegative": NONNEGATIVE, "fraction": FRACTION, "real": REAL}

Visitor: TypeAlias = Callable[[str, sp.Expr, Rule], sp.Expr]


def expression(name: str, value: Value) -> sp.Expr:
    """Convert a number to SymPy. Text is never parsed."""
    try:
        expr = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise ModelError(f"{name} = {value!r}: must be a number or a SymPy expression")
    return expr


def exact(expr: sp.Basic) -> sp.Basic:
    """Read each float as the shortest decimal that rounds to it, so that 0.1 is 1/10."""
    return expr.xreplace({each: sp.Rational(_decimal(each)) for each in expr.atoms(sp.Float)})


def _decimal(number: sp.Float) -> str:
    double = float(number)
    return repr(double) if number._prec <= 53 and 1e-300 < abs(double) < math.inf else str(number)


class _Printer(StrPrinter):
    def _print_Float(self, expr: sp.Float) -> str:
        return _decimal(expr)


def text(value: object) -> str:
    """Print an expression with floats as they were typed."""
    return _Printer().doprint(value) if isinstance(value, sp.Basic | sp.MatrixBase) else repr(value)


def latex_text(words: object) -> str:
    """LaTeX that shows `words` as plain text, inside mathematics."""
    named = {"\\": r"\backslash ", "~": r"\sim ", "^": r"\wedge "}
    parts = (
        f"}}{named[c]}\\text{{" if c in named else f"}}\\{c}\\text{{" if c in "#$%&_{}" else c
        for c in str(words)
    )
    return "\\text{" + "".join(parts) + "}"


def fresh(name: str, taken: Iterable[sp.Symbol], **assumptions: bool) -> sp.Symbol:
    """A symbol called `name`, or `name_1`, `name_2`, ... if that would be mistaken for another."""
    names = {symbol.name for symbol in taken}
    candidates = (f"{name}_{i}" if i else name for i in range(len(names) + 1))
    return sp.Symbol(next(each for each in candidates if each not in names), **assumptions)


def resolve(params: Mapping[Any, Any] | None, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, Any]:
    """Key `params` by the symbols that its keys, symbols or names, stand for."""
    if params is None:
        return {}
    if not hasattr(params, "items"):
        raise ModelError(f"params = {params!r}: must map symbols, or their names, to values")
    named: dict[str, list[sp.Symbol]] = {}
    for symbol in symbols:
        named.setdefault(symbol.name, []).append(symbol)
    found: dict[sp.Symbol, Any] = {}
    for key, value in params.items():
        name = key.name if isinstance(key, sp.Symbol) else str(key)
        if name not in named:
            raise ModelError(f"{name!r} is not a free parameter: {suggest(name, sorted(named))}")
        for symbol in [key] if key in named[name] else named[name]:
            if symbol in found:
                raise ModelError(f"{name!r} is given twice")
            found[symbol] = value
    return found


def parameter(rule: Rule | str, default: Value = MISSING) -> Any:
    """Declare a field of a model as a parameter: "positive", "nonnegative", "fraction" or "real"."""
    if not isinstance(rule, Rule):
        require_choice("rule", rule, tuple(_RULES))
        rule = _RULES[rule]
    return field(default=default, metadata={"rule": rule})


def parameters(rule: Rule | None, default: Value = MISSING) -> Any:
    """Declare a field as a `Table` or tuple of parameters that each obey `rule`, or with none, of models."""
    return field(default=default, metadata={"rule": rule, "several": True})


def _walk(name: str, value: Any, rule: Rule | None, visit: Visitor) -> Any:
    """Visit each parameter in a field, or in the models that it holds."""
    if isinstance(value, Table):
        return Table({key: _walk(f"{name}[{key!r}]", each, rule, visit) for key, each in value.items()})
    if isinstance(value, tuple):
        return tuple(_walk(name, each, rule, visit) for each in value)
    if rule:
        return visit(name, value, rule)
    return value._map(visit) if isinstance(value, Model) else value


def _apply(name: str, value: Value, rule: Rule) -> sp.Expr:
    return rule.apply(name, value)


@dataclass(frozen=True, repr=False)
class Model:
    """An immutable record of parameters and other models."""

    def __init_subclass__(cls) -> None:
        stored(cls)

    def __post_init__(self) -> None:
        for each in fields(self):
            if rule := each.metadata.get("rule"):
                name, value, several = each.name, getattr(self, each.name), "several" in each.metadata
                self._set(**{name: _walk(name, value, rule, _apply) if several else rule.apply(name, value)})

    def _set(self, **values: object) -> None:
        """Store normalised fields, during construction."""
        self.__dict__.update(values)

    def _map(self, visit: Visitor) -> Self:
        """The same model with `visit(name, value, rule)` in place of each parameter."""
        changes = {
            f.name: _walk(f.name, getattr(self, f.name), f.metadata.get("rule"), visit) for f in fields(self)
        }
        return replace(self, **changes)

    @cached_property
    def _parameters(self) -> list[tuple[str, sp.Expr, Rule]]:
        found = []

        def note(name: str, value: sp.Expr, rule: Rule) -> sp.Expr:
            found.append((name, value, rule))
            return value

        self._map(note)
        return found

    @cached_property
    def _template(self) -> tuple[Self, dict[sp.Symbol, sp.Expr]]:
        """This structure with a symbol for each parameter, and what each symbol stands for.

        Models that differ only in their values share a template, and so share its derivations.
        """
        slots: dict[sp.Symbol, sp.Expr] = {}

        def lift(name: str, value: sp.Expr, rule: Rule) -> sp.Symbol:
            slot = fresh(name if name.isidentifier() else f"p{len(slots)}", slots, **{rule.assumption: True})
            slots[slot] = value
            return slot

        return self._map(lift), slots

    @property
    def _subject(self) -> "Model":
        """The model itself, without any questions about it that a wrapper holds."""
        return self

    def _inner(self) -> list["Model"]:
        """The models that this one holds."""
        values = [getattr(self, each.name) for each in fields(self)]
        values = [v.values() if isinstance(v, Table) else v if isinstance(v, tuple) else [v] for v in values]
        return [each for several in values for each in several if isinstance(each, Model)]

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        """Named sums of probabilities, and whether each must reach 1 or only not exceed it."""
        return [entry for part in self._inner() for entry in part._sums()]

    @cached_property
    def _doubts(self) -> list[sp.Expr]:
        """Values that obey each parameter's rule may be wrong together, unless these are all positive."""
        return [each for part in self._inner() for each in part._doubts]

    @cached_property
    def _probed(self) -> bool:
        """Whether it holds a user's formula, which can be checked only slowly, and with numbers in it."""
        return any(part._probed for part in self._inner())

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that `params` must give values to."""
        return frozenset().union(*(value.free_symbols for _, value, _ in self._parameters))

    def subs(self, params: Mapping[Any, Value]) -> Self:
        """The model with some symbols, given as such or by name, replaced."""
        given = resolve(params, self.free_symbols)
        values = {symbol: expression(symbol.name, value) for symbol, value in given.items()}
        return self._map(lambda name, value, rule: rule.apply(name, value.xreplace(values)))

    def _arguments(self) -> dict[str, object]:
        """What to print."""
        shown = [each for each in fields(self) if each.repr]
        return {each.name: getattr(self, each.name) for each in sorted(shown, key=lambda f: bool(f.kw_only))}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={_show(value, text)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({listed})"

    def _latex(self, printer: object = None) -> str:
        listed = r",\ ".join(
            f"{latex_text(name.replace('_', ' '))} = {_show(value, _latex)}"
            for name, value in self._arguments().items()
        )
        return rf"\operatorname{{{type(self).__name__}}}\left({listed}\right)"

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"

    _repr_svg_, _repr_html_ = as_svg, as_html

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # without the caches


class Structure:
    """What a solver needs to know of any model, and its user does not."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @property
    def parameters(self) -> list[tuple[str, sp.Expr, Rule]]:
        """The name, value and rule of each parameter, in the order in which solvers take their numbers."""
        return self._model._parameters

    @property
    def slots(self) -> dict[sp.Symbol, sp.Expr]:
        """The symbol that stands for each of those in the template, and its value."""
        return self._model._template[1]

    @property
    def inner(self) -> list[Model]:
        """The models that it holds."""
        return self._model._inner()

    @property
    def subject(self) -> Model:
        """The model itself, without any questions about it that a wrapper holds."""
        return self._model._subject

    @property
    def sums(self) -> list[tuple[str, sp.Expr, bool]]:
        """Named sums of probabilities, and whether each must reach 1 or only not exceed it."""
        return self._model._sums()

    @property
    def doubts(self) -> list[sp.Expr]:
        """Unless these are all positive, the model must be built with its values to know that it is one."""
        return self._model._doubts

    @property
    def probed(self) -> bool:
        """Whether it holds a user's formula, which can be checked only with numbers in it."""
        return self._model._probed


def template_of(model: AnyModel) -> AnyModel:
    """The model with a symbol for each parameter. Those that differ only in values have one template."""
    return model._template[0]


def _latex(value: object) -> str:
    return sp.latex(value) if isinstance(value, Model | sp.Basic | sp.MatrixBase) else latex_text(value)


def _show(value: object, show: Callable[[object], str]) -> str:
    if isinstance(value, Table):
        items = [f"{show(key)}: {_show(each, show)}" for key, each in itertools.islice(value.items(), 40)]
        brace = "\\" if show is _latex else ""
        return f"{brace}{{{', '.join(items + ['...'] * (len(value) > 40))}{brace}}}"
    if isinstance(value, tuple):
        return "[" + ", ".join([_show(each, show) for each in value[:40]] + ["..."] * (len(value) > 40)) + "]"
    return show(value)


def require_unit_sum(name: str, total: Value, whole: bool = True) -> None:
    """Raise if a sum of probabilities is above 1, beyond rounding, or is below it and must be `whole`."""
    total = sp.expand(total)
    if total.is_number and not whole * (1 - 1e-12) <= float(total) <= 1 + 1e-12:
        raise ModelError(f"{name} sum to {float(total):.15g}: must sum to 1" + ("" if whole else " at most"))


def require_count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """A whole number within bounds."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise ModelError(f"{name} = {value!r}: must be a whole number {bounds}")
    return int(value)


def listed(name: str, values: Any, length: int | None = None) -> list[Any]:
    """A list of the given length, or else of one or more."""
    try:
        found = None if isinstance(values, str | Mapping) else list(values)
    except TypeError:
        found = None
    if found is None or (not found if length is None else len(found) != length):
        raise ModelError(
            f"{name} = {values!r:.80}: must be a list of {'one or more' if length is None else length}"
        )
    return found
