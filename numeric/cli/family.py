"""How a family of models joins the command line. Each module in `families` fills these registries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

from derive.errors import ModelError
from derive.model import Model
from derive.steps import Step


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


@dataclass(frozen=True)
class Answer:
    """Tables by title, as rows of plain numbers, text and None. Models share a table of the same title."""

    tables: dict[str, list[dict[str, Any]]]
    notes: list[str] = field(default_factory=list)
    plot: Callable[[Any], Any] | None = None
    """Draws on the matplotlib axes that it is given."""


@singledispatch
def formulas(model: Model) -> Iterator[tuple[str, Step | str]]:
    """For `derive`: (id, result) pairs. A result is a formula with its description, or only words."""
    raise ModelError(f"{type(model).__name__} has no formulas of its own")


@singledispatch
def answer(model: Model, job: Job) -> Answer:
    """For `solve`."""
    raise ModelError(f"{type(model).__name__} has nothing of its own to solve")
