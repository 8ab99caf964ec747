"""Maintenance and reliability models in SymPy: models in, expressions out."""

from derive.checks.checker import check
from derive.distributions.base import Distribution
from derive.distributions.families import Exponential, Gamma, Lognormal, Lomax, Weibull
from derive.distributions.mixture import Mixture
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.phase_type import PhaseType
from derive.repair.models import AgeReduction, AgeSetback, MinimalRepair, RateReduction, Replacement
from derive.symbolic.transforms import Convolution, expand

__all__ = [
    "AgeReduction",
    "AgeSetback",
    "Convolution",
    "Distribution",
    "Exponential",
    "Gamma",
    "Lognormal",
    "Lomax",
    "MarkovChain",
    "MinimalRepair",
    "Mixture",
    "ModelError",
    "PhaseType",
    "RateReduction",
    "Replacement",
    "Weibull",
    "check",
    "expand",
]
