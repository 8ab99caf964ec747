"""The value of an `Integral` in a kernel, with a bound on its error."""

from numeric.kernels.integrals.quadrature import Quadrature

__all__ = ["Quadrature"]
