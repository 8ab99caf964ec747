"""A repaired system in the long run: by independence where that holds, and else by its chain."""

from collections.abc import Callable

import numpy as np

from derive.markov.results import LongRun
from derive.systems.diagram import FAILED, WORKS, diagram
from derive.systems.repaired import RepairedSystem, SystemLongRun, alternating
from numeric.core.arrays import flatten
from numeric.core.params import share
from numeric.distributions import diagrams
from numeric.distributions.compiled import distribution
from numeric.kernels.binding import Params, bind


def long_run(model: RepairedSystem, params: Params, of_chain: Callable[..., LongRun]) -> SystemLongRun:
    """`of_chain` is the long run of a `MarkovChain`."""
    _, shape = bind(model, params)
    if model.independent:
        plan = diagram(model.layout.structure)
        times = [(model.layout.lives[name], model.repairs[name]) for name in plan.events]
        distinct = {life for pair in times for life in pair}
        means = {life: flatten(distribution(life, share(params, life)).mean(), shape) for life in distinct}
        up, down, frequency, _ = alternating(
            *np.array([[means[a], means[b]] for a, b in times]).swapaxes(0, 1)
        )
        shares = [diagrams.chances(plan, up, down, end) for end in (WORKS, FAILED)]
        figures = [
            each.reshape(shape)
            for each in (*shares, (frequency * diagrams.birnbaum(plan, up, down)).sum(axis=0))
        ]
    else:
        run = of_chain(model.chain, share(params, model.chain), start=model.start)
        figures = [
            run.unavailability(model.working),
            run.unavailability(model.failed),
            run.failure_rate(model.failed),
        ]
    return SystemLongRun(*(np.broadcast_to(each, shape)[()] for each in figures))
