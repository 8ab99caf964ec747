"""How a family of models joins the command line. Each module in `families` fills these registries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import singledispatch
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import sympy as sp

from derive.errors import ModelError
from derive.markov.graph import TooLarge
from derive.model import Model
from derive.steps import Step
from numeric.cli.phrases import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Job:
    """What the file gives for solving one model."""

    params: dict[str, float]
    listed_times: list[float]
    tol: float | None
    time_unit: str

    @property
    def times(self) -> list[float]:
        """The times, for a model that cannot do without."""
        if not self.listed_times:
            raise ModelError("needs times: add [solve] with times = [...]")
        return self.listed_times

    @property
    def unit(self) -> Unit:
        """Puts times and rates in words."""
        return Unit(self.time_unit)


@dataclass(frozen=True)
class Answer:
    """Tables by title, as rows of plain numbers, text and None. Each title is in `tables.IDS`."""

    tables: dict[str, list[dict[str, Any]]]
    notes: list[str] = field(default_factory=list)
    plot: Callable[["Axes"], object] | None = None
    """Draws on the matplotlib axes that it is given."""
    headline: list[str] = field(default_factory=list)
    """The answer in plain sentences with units, the chief one first."""
    leading: tuple[str, ...] = ()
    """The titles of the tables that belong to the answer. The others are details."""
    swept: str = ""
    """The column of the parameter that a sweep varies."""


class Question(Model):
    """A model with what its file asks about it. It is never stored, so its name may be a result's too."""

    def __init_subclass__(cls) -> None:
        """Leave the class out of `derive.stored`."""


class Place(IntEnum):
    """Where `derive` prints a result."""

    LEAD = 0
    """What the user came for."""
    DETAIL = 1
    STEP = 2
    MATRIX = 3
    ON_REQUEST = 4
    """Only by its id, and in JSON and code."""


class Result(NamedTuple):
    """A formula with its description, in the form to compile or to check. See `Entry` for the rest."""

    reason: str
    expr: sp.Basic | sp.MatrixBase
    place: Place = Place.DETAIL
    symbol: sp.Expr | None = None
    labels: tuple[str, ...] = ()
    arguments: frozenset[sp.Symbol] = frozenset()


class Omitted(str):
    """Stands for a result that is too large, and says why."""


Results: TypeAlias = Iterator[tuple[str, Result | Step | str]]


def if_it_fits(name: str, result: Callable[[], Result]) -> tuple[str, Result | str]:
    try:
        return name, result()
    except TooLarge as error:
        return name, Omitted(error.reason)


@singledispatch
def formulas(model: Model) -> Results:
    """For `derive`: (id, result) pairs. A result is a formula with its description, or only words."""
    raise ModelError(f"{type(model).__name__} has no formulas of its own")


@singledispatch
def steps(model: Model) -> Iterator[Step]:
    """For `derive --steps`: how the results are derived, beyond any steps among the `formulas`."""
    return iter(()) if model._subject is model else steps(model._subject)


@singledispatch
def outlined(model: Model) -> Model:
    """The same model, whose formulas have names for their parts if they would be too long to read."""
    return model


class Vocabulary(NamedTuple):
    """What is worth a name of its own in a model's formulas."""

    clock: sp.Expr | None = None
    """The time over which E(r) averages exp(-r t)."""
    totals: tuple[tuple[str, sp.Expr], ...] = ()
    """Each state, and the total rate out of it."""


@singledispatch
def vocabulary(model: Model) -> Vocabulary:
    return Vocabulary()


@singledispatch
def answer(model: Model, job: Job) -> Answer:
    """For `solve`."""
    raise ModelError(f"{type(model).__name__} has nothing of its own to solve")
