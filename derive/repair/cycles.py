"""The process itself, one cycle of work and repair at a time."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.repair.models import RepairModel


class Cycle(NamedTuple):
    """What a cycle does to an item that restarts at age v, works for x and is then idle for T.

    It restarts at age max(0, kept v + worked x + idle T - setback), with its failure rate times `factor`.
    """

    factor: Any
    kept: Any
    worked: Any
    idle: Any
    setback: Any
    repair_time: Any
    """T, or 0 where that is random."""


@lru_cache(maxsize=256)
def cycle(model: "RepairModel") -> Cycle:
    """Read the coefficients off the model's rule for the next age."""
    spans = sp.symbols("v x T", positive=True, cls=sp.Dummy)
    age = model._next_age(*spans)
    if isinstance(age, sp.Max):
        (age,) = (each for each in age.args if each != 0)
    kept, worked, idle = (age.diff(each) for each in spans)
    if sp.Tuple(kept, worked, idle).has(*spans):
        raise ModelError(f"{model!r}: its effective age must be linear in the times of work and repair")
    setback = -age.xreplace(dict.fromkeys(spans, sp.S.Zero))
    fixed = sp.S.Zero if model._random_repair else model.repair_time
    return Cycle(model._rate_factor(), kept, worked, idle, setback, fixed)
