"""What a fit needs of a model and its records. Each kind of record answers in its own way."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import sympy as sp

from derive.errors import ModelError
from derive.model import Model
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.fitting.coordinates import Bounds
from numeric.fitting.covariates import NONE, Covariates
from numeric.fitting.surface import Objective, Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from numeric.fitting.climb import Peak

LIKELIHOOD = "maximum likelihood"


@dataclass(frozen=True)
class Setting:
    """What the records say before any search."""

    time: float = 1.0
    """A typical time in them, such as a mean life. It sets the scale of the search."""
    observations: float | None = None
    bounds: Bounds = field(default_factory=dict)
    """The limits (low, high) that they put on a symbol, besides the model's own."""
    covariates: Covariates = NONE
    guess: dict[sp.Symbol, float] = field(default_factory=dict)
    """Values to try first. Of two maxima that are equally high, the fit is the one nearer to these."""
    hint: str = ""
    """What about them may explain a failure."""
    edge: str = ""
    """What about the model may explain a climb that never ends."""
    notes: tuple[str, ...] = ()
    method: str = LIKELIHOOD
    gradient: bool = True
    """Whether the objective gives its gradient. If not, it is differenced."""


class Problem(ABC):
    """A model and records. It holds nothing else, since a fit is stored with it."""

    model: Model

    @abstractmethod
    def setting(self) -> Setting:
        """What the records say before any search."""

    @abstractmethod
    def likelihood(self) -> Objective:
        """Where it gives NaN, or raises ModelError or AccuracyError, the point counts as impossible."""

    def objective(self) -> Objective:
        """What is maximised."""
        return self.likelihood()

    def sketch(self) -> Objective | None:
        """A quicker likeness of the objective, as from a weighted subsample, on which to search."""
        return None

    def scatter(self, params: dict[sp.Symbol, float]) -> Array | None:
        """The covariance of the objective's gradient, if the objective is not the log-likelihood."""
        return None

    def subject(self) -> Model:
        """The part of the model that a solver takes."""
        return self.model

    def title(self) -> str:
        """What a summary calls the model."""
        return repr(self.model)

    def p_value(self, surface: Surface, peak: "Peak") -> float:
        """That of a test of fit, or NaN if there is none."""
        return float("nan")

    def draw(self, params: dict[sp.Symbol, float], ax: "Axes") -> None:
        """Plot the model, with these values, against the records."""
        raise ModelError("this fit holds no records to plot")


@stored
@dataclass(frozen=True, eq=False)
class Stated(Problem):
    """A log-likelihood that is given as a function."""

    model: Model
    function: Objective
    given: Setting

    def setting(self) -> Setting:
        return self.given

    def likelihood(self) -> Objective:
        return self.function
