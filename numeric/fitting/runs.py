"""The likelihood of the runs between a repaired unit's failures."""

import numpy as np
import sympy as sp
from scipy.linalg.lapack import dtbtrs

from derive.distributions.base import Distribution
from derive.likelihood import terms as derived
from derive.likelihood.ranges import parameters, unknowns
from derive.likelihood.terms import AFTER, BEFORE, FACTOR, FAILED, LOG_HAZARD, REPAIRS, RESTART
from derive.model import NONNEGATIVE, Rule
from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.fitting.compiled import Numbers, Slots, Symbols, smooth
from numeric.fitting.lives import Life, Terms
from numeric.fitting.outline import INSTANT, ages_of_masses
from numeric.fitting.survival import CAUTIOUS

_PIECE = 8192
"""Runs at a time, so that temporaries stay in the cache."""


class Likelihood:
    """The log-likelihood of runs, and its gradient.

    `runs` has a column for each. Its rows are the first five of `Runs`, the part of its length that came
    before observation began, and then the covariates. A repair's length is NaN where the model is to say.
    """

    def __init__(
        self, model: RepairModel, runs: Array, covariates: Symbols, most_alpha: float, weight: float = 1.0
    ) -> None:
        symbols, age, factor = (
            unknowns(model, covariates),
            derived.next_age(model),
            derived.rate_factor(model),
        )
        known, self._weight = (*symbols, *covariates), weight
        self._moving = [i for i, s in enumerate(symbols) if s in age.free_symbols]
        self._life = Life(model.life, symbols, bool(self._moving), covariates)
        self._masses = [smooth(each, known, ()) for each in ages_of_masses(model.life)]
        state = RESTART, derived.WORKED, derived.IDLE
        self._age = smooth(age, (*state, *known), (RESTART, *(symbols[i] for i in self._moving)))
        self._factor = Slots([(factor, NONNEGATIVE)], symbols, covariates)
        run, jump = (
            each.xreplace({FACTOR: 1} if factor == 1 else {}) for each in (derived.RUN, derived.JUMP)
        )
        self._run = smooth(run, (BEFORE, AFTER, LOG_HAZARD, FACTOR, REPAIRS, FAILED), (BEFORE, AFTER, FACTOR))
        self._jump = smooth(jump, (BEFORE, AFTER, FACTOR, REPAIRS), (BEFORE, AFTER, FACTOR))
        random = isinstance(model.repair_time, Distribution)
        pause = sp.S.Zero if random else model.repair_time
        self._repair = Life(model.repair_time, symbols, covariates=covariates) if random else None
        self._pause = smooth(pause, known, ()) if pause.free_symbols else None
        self._differenced = [s in pause.free_symbols for s in symbols]
        sought = Rule("from 0 to most_alpha", "nonnegative", 0, most_alpha)
        alpha = derived.alpha(model)
        rules = [*parameters(model), *[(alpha, sought)] * (not alpha.free_symbols.isdisjoint(symbols))]
        own = {value for value, _ in parameters(model.life)}
        self._rules = [
            (smooth(value, known, ()), rule) for value, rule in rules if not (value.is_Atom or value in own)
        ]
        starts = np.flatnonzero(runs[1] == 0)
        cuts = starts[np.unique(starts // _PIECE, return_index=True)[1]]
        self._pieces = [np.ascontiguousarray(each) for each in np.split(runs, cuts[1:], axis=1)]
        # A derivative that holds the age is right only in the pass after the one that finds the ages.
        lagging = any(age.diff(symbols[i]).has(RESTART) for i in self._moving)
        self._passes = None if age.diff(RESTART).has(RESTART) else 1 + lagging

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        point, value, gradient = np.array([*params.values()]), 0.0, np.zeros(len(params))
        terms = self._life(point)
        for piece in self._pieces:
            if not all(np.all(rule.holds(each(*point, *piece[6:])[0])) for each, rule in self._rules):
                return np.nan, gradient
            found, slopes = self._of_piece(point, terms, piece)
            value, gradient = value + found, gradient + slopes
        return self._weight * value, np.where(self._differenced, np.nan, self._weight * gradient)

    def _of_piece(self, point: Array, terms: Terms, piece: Array) -> tuple[float, Array]:
        (span, count, failed, opening, closing, unseen), columns = piece[:6], piece[6:]
        if self._pause:
            closing = self._pause(*point, *columns)[0]
            opening = closing * (count > 0)
        worked, hit = np.maximum(span - opening, 0), failed.nonzero()[0]
        start, drift = self._ages((*point, *columns), worked, closing, count[1:] > 0)
        ages = np.array([start + np.maximum(unseen - opening, 0), start + worked])
        value, gradient, failed = self._jumps(point, terms, piece, ages)
        found, slopes, in_age = self._between(point, terms, ages, count, failed, columns)
        value, gradient = value + found, gradient + slopes
        if self._moving:
            gradient[self._moving] += in_age @ drift
        if self._repair:
            lengths = self._repair(point)("log_density", closing[hit], columns[:, hit])
            value, gradient = value + lengths.value.sum(), gradient + lengths.pull(np.ones(len(hit)))
        return value, gradient

    def _between(
        self, point: Array, terms: Terms, ages: Array, count: Array, failed: Array, columns: Array
    ) -> tuple[float, Array, Array]:
        """Of runs between two rows of ages: the sum, its gradient, and each one's slope in its first age."""
        size, hit, factor = len(count), failed.nonzero()[0], self._factor(point, columns)
        total = terms("cumulative_hazard", ages.ravel(), np.hstack([columns, columns]))
        hazard, logs, weights = (
            terms("log_hazard", ages[1, hit], columns[:, hit]),
            np.zeros(size),
            np.empty(2 * size),
        )
        logs[hit] = hazard.value
        before, after = total.value[:size] * CAUTIOUS, total.value[size:]
        found, weights[:size], weights[size:], in_factor = self._run(
            before, after, logs, *factor.values, count, failed
        )
        gradient = total.pull(weights) + hazard.pull(failed[hit])
        if self._factor.varying:
            gradient += factor.pull([in_factor], np.ones(size))
        if self._moving:
            weights *= total.in_age
            weights[size:][hit] += hazard.in_age
        return found.sum(), gradient, weights[:size] + weights[size:]

    def _jumps(self, point: Array, terms: Terms, piece: Array, ages: Array) -> tuple[float, Array, Array]:
        """What failures at point masses add, and the other failures. It ends their runs just before."""
        (count, failed), columns, value, gradient = piece[1:3], piece[6:], 0.0, np.zeros(len(point))
        for formula in self._masses:
            age = np.broadcast_to(formula(*point, *columns)[0], count.shape)
            starting, ending = abs(ages - age) <= INSTANT * age
            below, above = age * (1 - INSTANT), np.maximum(age * (1 + 1e-15), 1e-300)
            hit = ending & (failed > 0)
            ages[1, hit], failed = below[hit], failed * ~hit
            ages[0] = np.where(starting & (age > 0), np.minimum(above, ages[1]), ages[0])
            before, after = (
                terms("cumulative_hazard", each[hit], columns[:, hit]) for each in (below, above)
            )
            factor = self._factor(point, columns[:, hit])
            logs, in_before, in_after, in_factor = self._jump(
                before.value, after.value, *factor.values, count[hit]
            )
            value, gradient = value + logs.sum(), gradient + before.pull(in_before) + after.pull(in_after)
            if self._factor.varying:
                gradient += factor.pull([in_factor], np.ones(len(logs)))
        return value, gradient, failed

    def _ages(
        self, known: tuple[Numbers, ...], worked: Array, idle: Numbers, follows: Array
    ) -> tuple[Array, Array]:
        """The effective age at the start of each run, and its derivatives in the symbols that move it.

        Each age is a function of the last. Newton's method on them all at once is a bidiagonal system, and
        takes one step if that function is linear.
        """
        ages, rows = np.zeros(len(worked)), np.zeros((2 + len(self._moving), len(worked) + 1))
        band = np.ones((2, len(worked)), order="F")
        for _ in range(self._passes or len(worked) + 1):
            rows[1, 1:], rows[0, 1:], *slopes = self._age(ages, worked, idle, *known)
            for j, each in enumerate(slopes, 2):
                rows[j, 1:] = each
            rows[:, 1:-1] *= follows
            rows[1, :-1] -= ages
            band[1] = -rows[0, 1:]
            solved = dtbtrs(band, rows[1:, :-1].T, uplo="L", diag="U")[0]
            ages = ages + solved[:, 0]
            if not self._passes and not (abs(solved[:, 0]) > 1e-13 * (ages + worked.max())).any():
                break
        return np.maximum(ages, 0), solved[:, 1:]
