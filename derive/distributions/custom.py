"""Lives that users state: by one formula, or as a family of their own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp

from derive.distributions import facts, probing
from derive.distributions.base import Distribution
from derive.distributions.calculus import accumulate, impulses, limit_at, settled
from derive.distributions.decimals import decimals
from derive.distributions.formulas import AGE, map_formulas, require_variable
from derive.distributions.pieces import branchwise, stepwise
from derive.errors import ModelError
from derive.model import Value, Visitor, expression, text
from derive.symbolic.integrals import decay


@dataclass(frozen=True, repr=False)
class Stated(Distribution):
    """A life whose "sf", "hazard" or "cumulative_hazard" is `_typed`, in whatever way."""

    _kind = ""
    _proper = False
    _probed = True

    def _typed(self) -> sp.Expr:
        return sp.nan

    @cached_property
    def _formula(self) -> sp.Expr:
        return stepwise(decimals(self._typed()))

    def _problem(self, variable: sp.Symbol) -> str | None:
        if self._kind == "hazard":
            return probing.problem("hazard", self._formula, variable)
        return probing.problem("sf", self._formula if self._kind == "sf" else decay(self._formula), variable)

    def _sf(self) -> sp.Expr:
        return settled(self._formula) if self._kind == "sf" else super()._sf()

    def _cumulative_hazard(self) -> sp.Expr:
        if self._kind == "sf":
            return super()._cumulative_hazard()
        if self._kind != "hazard":
            return self._formula
        total = accumulate(self._hazard())
        return stepwise(total + impulses(self._formula)) if self._formula.has(sp.DiracDelta) else total

    def _hazard(self) -> sp.Expr:
        if self._kind != "hazard":
            return super()._hazard()
        return self._formula.replace(sp.DiracDelta, lambda *_: sp.S.Zero)

    def _breakpoints(self) -> sp.Tuple:
        return (
            super()._breakpoints() if self._formula.has(sp.DiracDelta) else facts.breakpoints(self._formula)
        )

    def _mass_at_infinity(self) -> sp.Expr:
        """Where H has no closed form, it is infinite if the hazard falls no faster than 1 / t."""
        if self._kind == "hazard" and self._sf().has(sp.Integral, sp.hyper):
            if limit_at(branchwise(lambda rate: AGE * rate, self._hazard()), sp.oo).is_extended_positive:
                return sp.S.Zero
            return sp.Limit(self._sf(), AGE, sp.oo)
        return super()._mass_at_infinity()

    def _point_masses(self) -> sp.Tuple:
        """Under a hazard, S has no jump unless that turns infinite."""
        smooth = self._kind == "hazard" and not self._formula.has(sp.oo, sp.DiracDelta)
        return sp.Tuple() if smooth else super()._point_masses()


@dataclass(frozen=True, repr=False)
class Custom(Stated):
    """A user's formula in one variable. Its other symbols are the parameters."""

    expr: Value
    variable: sp.Symbol

    def __post_init__(self) -> None:
        self._set(expr=expression(self._kind, self.expr))
        require_variable(self.variable, self.expr)
        if problem := self._problem(self.variable):
            raise ModelError(f"{self._kind} = {text(self.expr)}: {problem}")

    def _typed(self) -> sp.Expr:
        return self.expr.xreplace({self.variable: AGE})

    def _map(self, visit: Visitor) -> Self:
        (expr,), variable = map_formulas([self.expr], self.variable, visit)
        return replace(self, expr=expr, variable=variable)

    def __repr__(self) -> str:
        return f"Distribution.from_{self._kind}({text(self.expr)}, {self.variable})"

    def _latex(self, printer: object = None) -> str:
        return rf"\operatorname{{{self._kind}}}({sp.latex(self.variable)}) = {sp.latex(self.expr)}"


@dataclass(frozen=True, repr=False)
class FromSurvival(Custom):
    """Made by `Distribution.from_sf`."""

    _kind = "sf"

    def _pdf(self) -> sp.Expr:
        """Stated here so that a fit takes the density, which is 0 where S is."""
        return super()._pdf()


@dataclass(frozen=True, repr=False)
class FromHazard(Custom):
    """Made by `Distribution.from_hazard`."""

    _kind = "hazard"


@dataclass(frozen=True, repr=False)
class Family(Stated):
    """The base of a family of your own: its parameters, and one formula in the age t.

    Define one of `sf_formula`, `hazard_formula` and `cumulative_hazard_formula`.

    >>> from derive.model import parameter
    >>> class Rayleigh(Family):
    ...     scale: float = parameter("positive")
    ...
    ...     def hazard_formula(self, t):
    ...         return t / self.scale**2
    >>> Rayleigh(scale=2).mean()
    sqrt(2)*sqrt(pi)
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        kinds = [kind for kind in ("sf", "hazard", "cumulative_hazard") if hasattr(cls, f"{kind}_formula")]
        if len(kinds) != 1:
            choices = "sf_formula, hazard_formula and cumulative_hazard_formula"
            raise ModelError(f"{cls.__name__} has {len(kinds)} formulas: must define one of {choices}")
        for name in vars(cls).get("__annotations__", {}):
            if hasattr(Distribution, name):
                raise ModelError(
                    f"{cls.__name__}.{name}: must have another name, as each life has a {name}()"
                )
            if "rule" not in getattr(vars(cls).get(name), "metadata", {}):
                raise ModelError(
                    f'{cls.__name__}.{name}: must be declared, as by derive.parameter("positive")'
                )
        cls._kind = kinds[0]
        dataclass(frozen=True, repr=False)(cls)

    def __post_init__(self) -> None:
        if not self._kind:
            raise ModelError("Family() is only a base: subclass it, with parameters and a formula")
        super().__post_init__()
        own = {AGE}.union(*(value.free_symbols for value in vars(self).values()))
        for symbol in sorted(self._typed().free_symbols - own, key=str):
            raise ModelError(f"{self._kind}_formula has {symbol} in it: must use only t and the parameters")
        if problem := self._problem(sp.Symbol("t")):
            raise ModelError(f"{self!r}: its {'hazard' if self._kind == 'hazard' else 'sf'} {problem}")

    def _typed(self) -> sp.Expr:
        return expression(f"{self._kind}_formula", getattr(self, f"{self._kind}_formula")(AGE))
