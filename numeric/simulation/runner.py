"""Simulate any model."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.semi import SemiMarkov
from derive.model import require_count
from derive.repair.models import FailureModes, RepairModel
from numeric.core.sampling import Plan, seed
from numeric.kernels.binding import Params, require
from numeric.repair import histories
from numeric.simulation import chains, fleet


def simulate(
    model: RepairModel | list[RepairModel] | FailureModes | MarkovChain | SemiMarkov,
    t: ArrayLike,
    params: Params = None,
    *,
    runs: int = 10_000,
    start: object = None,
    initial_age: ArrayLike = 0,
    rng: np.random.Generator | int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Any:
    """Simulate histories of a model, and estimate its quantities at each time with standard errors.

    Parameters
    ----------
    model
        A repair model, a list of them as independent failure modes, or a `MarkovChain`. For a `SemiMarkov`,
        `t` is one horizon and `runs` the units of a fleet, and the result keeps the whole log.
    t, params
        Times, and values for the free symbols. They broadcast. Each set of values gets the same seeds.
    runs
        The number of histories. They are made in batches, so memory does not grow with it.
    start, initial_age
        How a history begins: a chain's as in `transient`, and a repair model's as in `expected_failures`.
    rng
        A NumPy Generator, or a seed.
    executor
        A `concurrent.futures.Executor` for the batches. The result does not depend on it.
    progress
        Whether a long run shows its progress, if standard error is a terminal.

    >>> import derive
    >>> found = simulate(derive.MinimalRepair(derive.Weibull(2, 2)), 10, rng=1)
    >>> bool(abs(found.value - 25) < 4 * found.standard_error < 0.25)
    True
    """
    if isinstance(model, RepairModel | list | tuple):
        model = FailureModes.of(model)
    kinds = FailureModes | MarkovChain | SemiMarkov
    require("model", model, kinds, "a repair model, a list of them, a MarkovChain or a SemiMarkov")
    runs = require_count("runs", runs, least=1 if isinstance(model, SemiMarkov) else 2)
    plan = Plan(runs, seed(rng), executor, progress)
    if isinstance(model, FailureModes):
        if start is not None:
            raise ModelError(f"start = {start!r:.80}: is for chains; a repair model takes initial_age")
        return histories.simulate(model, t, params, initial_age, plan)
    if np.any(initial_age):
        raise ModelError(f"initial_age = {initial_age!r:.80}: is for repair models; a chain takes start")
    if isinstance(model, SemiMarkov):
        return fleet.simulate(model, t, params, start, plan)
    return chains.simulate(model, t, params, start, plan)
