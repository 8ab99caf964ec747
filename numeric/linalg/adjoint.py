"""exp(t Q) at many times, with the gradient of any function of them in the rates, by reverse differentiation.

The gradient costs about twice what the values do, however many rates there are.
"""

import numpy as np
from scipy.special import gammaln

from numeric.core.arrays import Array

_SHARED_REACH, _OWN_REACH = 8.0, 0.5
"""The mean number of jumps in the step that is summed: long where all times share the powers of a matrix."""
_NEGLIGIBLE = np.log(1e-17)
_MOST_SQUARINGS = 200
_COUNTS = np.arange(1, 80)
_LOG_FACTORIALS = gammaln(_COUNTS + 1)


class Exponentials:
    """Uniformisation over a short step, and then squaring. Every term is positive.

    `moves` has the rates off the diagonal: one matrix for all the times, or one for each. Rates that are
    negative or absurdly great give NaN.
    """

    def __init__(self, moves: Array, t: Array) -> None:
        size, self._shared = moves.shape[-1], len(moves) == 1
        exits = moves.sum(axis=2)
        self._pace = np.maximum(exits.max(axis=1), 1e-300)[:, None, None]
        self._jump = np.ascontiguousarray(moves / self._pace)
        self._jump.reshape(len(moves), -1)[:, :: size + 1] = 1 - exits / self._pace[:, 0]
        jumps = self._pace[:, 0, 0] * t
        halvings = np.frexp(jumps / (_SHARED_REACH if self._shared else _OWN_REACH))[1].clip(min=0)
        if not (np.isfinite(jumps).all() and moves.min() >= 0 and halvings.max() < _MOST_SQUARINGS):
            jumps, halvings, self._jump = np.zeros(len(t)), 0 * halvings, self._jump * np.nan
        self._weights = _poisson(np.ldexp(jumps, -halvings), size)
        self._powers = _powers(self._jump, len(self._weights))
        if self._shared:
            self.matrices = (self._weights.T @ self._powers.reshape(-1, size * size)).reshape(-1, size, size)
        else:
            self.matrices = np.einsum("kr,krij->rij", self._weights, self._powers)
        self._squarings = []
        for level in range(halvings.max(), 0, -1):
            root = self.matrices[due := np.flatnonzero(halvings >= level)]
            square = root @ root
            square /= np.einsum("rij->ri", square)[
                ..., None
            ]  # or the error in the sum would double each time
            self.matrices[due] = square
            self._squarings.append((due, root, square))

    def pull(self, slopes: Array) -> Array:
        """From the derivatives in the entries of `matrices`, which are used up, to those in `moves`."""
        size = slopes.shape[-1]
        for due, root, square in reversed(self._squarings):
            outer, turned = slopes[due], np.ascontiguousarray(root.transpose(0, 2, 1))
            outer -= np.einsum("rij,rij->ri", outer, square)[..., None]
            slopes[due] = outer @ turned + turned @ outer
        if self._shared:
            carried = (self._weights @ slopes.reshape(-1, size * size)).reshape(-1, 1, size, size)
        else:
            carried = self._weights[:, :, None, None] * slopes
        self._carry(carried)
        # The sum over k of the transpose of power k - 1 times what is carried to k, as one product.
        left = self._powers[:-1].transpose(1, 3, 0, 2).reshape(len(self._jump), size, -1)
        found = left @ carried[1:].transpose(1, 0, 2, 3).reshape(len(self._jump), -1, size)
        return (found - found.diagonal(axis1=1, axis2=2)[..., None]) / self._pace

    def _carry(self, terms: Array) -> None:
        """Add to each term the later ones, each times the transposed power of its distance."""
        if self._shared:  # by doubling, in a few large products
            size, rows, distance = terms.shape[-1], terms.reshape(-1, terms.shape[-1]), 1
            while distance < len(terms):
                rows[: -distance * size] += rows[distance * size :] @ self._powers[distance, 0].T
                distance *= 2
        else:  # by Horner's rule
            turned = np.ascontiguousarray(self._jump.transpose(0, 2, 1))
            for k in range(len(terms) - 1, 1, -1):
                terms[k - 1] += terms[k] @ turned


def _powers(matrices: Array, count: int) -> Array:
    powers, known = np.empty((count, *matrices.shape)), 2
    powers[0], powers[1] = np.eye(matrices.shape[-1]), matrices
    while known < count:
        more = min(known - 1, count - known)
        np.matmul(powers[1 : more + 1], powers[known - 1], out=powers[known : known + more])
        known += more
    return powers


def _poisson(means: Array, size: int) -> Array:
    """The chance of each number of jumps, as far as matters to a state that is `size` - 1 jumps away."""
    most = max(means.max(), 1e-300)
    needed = int(np.argmax(_COUNTS * np.log(most) - _LOG_FACTORIALS - most < _NEGLIGIBLE))
    weights = means / np.arange(needed + size).clip(min=1)[:, None]
    weights[0] = np.exp(-means)
    return weights.cumprod(axis=0)
