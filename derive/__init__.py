"""Maintenance and reliability models in SymPy: models in, expressions out."""

from derive.checks.checker import check
from derive.distributions.base import Distribution
from derive.distributions.families import Exponential, Gamma, Lognormal, Lomax, Weibull
from derive.distributions.mixture import Mixture
from derive.errors import ModelError
from derive.repair.models import AgeReduction, MinimalRepair, RateReduction, Replacement

__all__ = [
    "AgeReduction",
    "Distribution",
    "Exponential",
    "Gamma",
    "Lognormal",
    "Lomax",
    "MinimalRepair",
    "Mixture",
    "ModelError",
    "RateReduction",
    "Replacement",
    "Weibull",
    "check",
]
