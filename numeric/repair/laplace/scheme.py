"""A cycle of work and repair as matrices over a mesh, and the transforms that a target makes of them."""

from functools import partial
from itertools import count

import numpy as np
import scipy

from numeric.core.arrays import Array
from numeric.distributions.compiled import CompiledDistribution
from numeric.repair.hazard import RISES, HazardTable
from numeric.repair.laplace.ages import Ages
from numeric.repair.laplace.contour import SPAN, Contour
from numeric.repair.laplace.mesh import Mesh
from numeric.repair.laplace.moves import CurvedMove, LinearMove
from numeric.repair.laplace.targets import Failures, Totals
from numeric.repair.laplace.transition import Matrices, TooFine, Transition, quadrature

MOST_POINTS, MOST_POINTS_ALONE = 6000, 30_000
"""On a contour: with a mesh, and with a single age."""
_CACHED = 2**19
"""The complex numbers in hand at once, which should stay in the processor's cache."""


class Budget:
    """The work that is left, in about nanoseconds. It is counted, not timed, so results do not vary."""

    def __init__(self, seconds: float) -> None:
        self.left = 1e9 * seconds

    def spend(self, work: float) -> None:
        if work > self.left:
            raise TooFine
        self.left -= work


class Scheme:
    """One mesh and one contour, with so many values of a random alpha."""

    def __init__(self, ages: Ages, mesh: Mesh, contour: Contour, draws: int, budget: Budget) -> None:
        if len(contour.s) > (MOST_POINTS if mesh.degree else MOST_POINTS_ALONE):
            raise TooFine
        self.life, self.item, self.mesh, self.contour, self.budget = (
            ages.life,
            ages.item,
            mesh,
            contour,
            budget,
        )
        self.starts, cycle = np.append(self.item.age, mesh.nodes), self.item.cycle
        alphas = self.chances = np.ones(1)
        if self.item.alpha:
            alphas, self.chances = _gauss_rule(self.item.alpha, draws)
        self.moves = [
            LinearMove(cycle.kept, cycle.worked, 0 if ages.two_step else ages.shift)
            if cycle.linear
            else CurvedMove(partial(self.item.rule, idle=cycle.repair_time, alpha=alpha))
            for alpha in alphas
        ]
        self.repair = None
        if ages.repair:
            own, move = mesh if ages.two_step else Mesh(np.zeros(1), 0), LinearMove(1, cycle.idle, ages.shift)
            self.repair = self._paid(Transition(ages.repair, 0 * own.nodes, own.nodes, move, own, contour))

    def transforms(self, wanted: Totals | Failures, tol: float) -> tuple[Array, Array]:
        """What `wanted` makes of the matrices, and each panel's error in that. The last axis is s."""
        if self.item.cycle.factor != 1:
            return wanted.summed(self.contour.s, *self._one_by_one(float(wanted.clock.max()), tol))
        self.budget.spend(len(self.contour.s) * (wanted.cost(len(self.mesh.nodes)) + 1e4))
        runs = self._runs(1.0)
        parts = (self.contour.s[part] for part in self._parts(runs, wanted.held(len(self.starts))))
        found = [wanted.transforms(s, *self._at(runs, s), self.mesh) for s in parts]
        table, misses = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        return table, misses

    def _one_by_one(self, end: float, tol: float) -> tuple[Array, Array, Array]:
        """Where each repair changes the failure rate, and so the matrices: the density of each failure."""
        s, terms, misses = self.contour.s, [], []
        visits, repairing = np.zeros((len(s), 1, len(self.starts)), complex), 0 * s
        pending = np.zeros((len(s), self.mesh.panels), complex)
        visits[:, 0, 0] = 1
        for k in count():
            runs, term, miss = self._runs(self.item.rate(k)), 0 * s, 0 * pending
            for part in self._parts(runs, 0):
                cycle, repairing[part] = self._at(runs, s[part])
                term[part] = (visits[part, 0] * cycle.ended).sum(axis=1)
                miss[part] = pending[part] * self.mesh.roughness(cycle.ended[:, 1:])
                pending[part] = (visits[part] @ cycle.misses)[:, 0]
                visits[part, :, 1:], visits[part, :, 0] = visits[part] @ cycle.weights, 0
            terms.append(term)
            misses.append(miss.T)
            worked = end - k * self.item.cycle.repair_time
            latest = np.clip([worked], self.contour.end / SPAN, self.contour.end)
            if worked <= 0 or abs(self.contour.invert(term / s, latest)[0][0]) < tol / (100 + 2 * k):
                break
        return np.array(terms), np.array(misses), repairing

    def _runs(self, rate: float) -> list[Transition]:
        run = partial(Transition, self.life, self.starts, self.starts)
        return [self._paid(run(move, self.mesh, self.contour, rate)) for move in self.moves]

    def _paid(self, run: Transition) -> Transition:
        each = run.size / 4 + 200 * len(run.grid) + 10 * len(self.starts) ** 2
        self.budget.spend(each * len(self.contour.s) + 8000 * run.pieces + 1e6)
        return run

    def _parts(self, runs: list[Transition], held: int) -> list[Array]:
        """The contour's points, a few at a time."""
        held += len(self.starts) ** 2 + 24 * max(len(run.grid) for run in [*runs, self.repair] if run)
        size = len(self.contour.s)
        return np.array_split(np.arange(size), min(size * held // _CACHED + 1, size))

    def _at(self, runs: list[Transition], s: Array) -> tuple[Matrices, Array]:
        """The matrices of a cycle, and 1 - E[exp(-s repair time)] if that is random."""
        cycle = runs[0].at(s)
        if len(runs) > 1:
            cycle = Matrices(*(self.chances[0] * each for each in cycle))
            for run, chance in zip(runs[1:], self.chances[1:], strict=True):
                for total, each in zip(cycle, run.at(s), strict=True):
                    total += chance * each
        if not self.repair:
            return cycle, np.zeros(len(s))
        repair = self.repair.at(s)
        return cycle.followed_by(repair), repair.deficit[:, 0]


def _gauss_rule(law: CompiledDistribution, order: int) -> tuple[Array, Array]:
    """Values and probabilities that stand for a distribution: Gauss's rule, by the Lanczos process.

    It is made for the square root, in which a power of the age is smoother at 0.
    """
    table = HazardTable.of(law, 2 * float(law.ppf(1 - 1e-15)) + 1e-9, 1e-13)
    cuts = np.hstack(
        [table.wait(np.zeros(1), RISES), table.curve.edges, table.end * np.linspace(0, 1, 65) ** 4]
    )
    _, values, masses, _ = quadrature(table, np.zeros(1), cuts[None], np.array([[table.end]]), 1)
    x, masses = np.sqrt(values.ravel()), masses.ravel().clip(0)
    vectors, diagonal, beside = np.sqrt(masses / masses.sum())[None], [], []
    for _ in range(order):
        following = x * vectors[-1]
        diagonal.append(following @ vectors[-1])
        for _ in range(2):  # twice is enough to keep them orthogonal
            following -= vectors.T @ (vectors @ following)
        if (norm := np.linalg.norm(following)) <= 1e-6 * diagonal[0]:  # the distribution has no more values
            break
        beside.append(norm)
        vectors = np.vstack([vectors, following / norm])
    nodes, modes = scipy.linalg.eigh_tridiagonal(np.array(diagonal), np.array(beside[: len(diagonal) - 1]))
    return nodes**2, modes[0] ** 2
