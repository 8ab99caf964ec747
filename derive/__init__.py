"""Maintenance and reliability models in SymPy: models in, expressions out."""

from derive import papers
from derive.checks.checker import Check, check, check_steps
from derive.diagrams.views import diagram
from derive.distributions.altered import LimitedFailure, Shifted
from derive.distributions.base import Distribution
from derive.distributions.custom import Family
from derive.distributions.families import (
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    InverseGaussian,
    LogLogistic,
    Lognormal,
    Lomax,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from derive.distributions.mixture import Mixture
from derive.distributions.rational import PQ, AddedRate, PolyLogPQ
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.markov.phase_type import PhaseType
from derive.markov.results import LongRun, Transient
from derive.markov.semi import SemiMarkov
from derive.model import parameter
from derive.policies.actions import Action, ConditionBasedPolicy
from derive.policies.base import LifePolicy, Wording
from derive.policies.delay import DelayTime
from derive.policies.inspection import InspectionLimit, InspectionPolicy
from derive.policies.outlay import RepairOutlay
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.replacement import AgeReplacement, BlockReplacement, PeriodicReplacement, RepairLimit
from derive.repair.models import (
    AgeReduction,
    AgeSetback,
    MinimalRepair,
    RateReduction,
    RepairModel,
    Replacement,
)
from derive.symbolic.approximate import approximate
from derive.symbolic.readable import readable
from derive.symbolic.transforms import Convolution, expand
from derive.systems.gates import AtLeast, connected
from derive.systems.repaired import RepairedSystem, SystemLongRun
from derive.systems.safety import SafetyFunction
from derive.systems.standby import Standby
from derive.systems.system import System

__all__ = [
    "PQ",
    "Action",
    "AddedRate",
    "AgeReduction",
    "AgeReplacement",
    "AgeSetback",
    "AtLeast",
    "BlockReplacement",
    "Check",
    "ConditionBasedPolicy",
    "Convolution",
    "DelayTime",
    "Distribution",
    "Exponential",
    "Family",
    "Fixed",
    "Gamma",
    "Gompertz",
    "InspectedChain",
    "InspectionLimit",
    "InspectionPolicy",
    "InverseGaussian",
    "LifePolicy",
    "LimitedFailure",
    "LogLogistic",
    "Lognormal",
    "Lomax",
    "LongRun",
    "MarkovChain",
    "MinimalRepair",
    "Mixture",
    "ModelError",
    "OverhaulPolicy",
    "PeriodicReplacement",
    "PhaseType",
    "PolyLogPQ",
    "RateReduction",
    "RepairLimit",
    "RepairModel",
    "RepairOutlay",
    "RepairedSystem",
    "Replacement",
    "SafetyFunction",
    "SemiMarkov",
    "Shifted",
    "Standby",
    "System",
    "SystemLongRun",
    "Transient",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "Wording",
    "approximate",
    "check",
    "check_steps",
    "connected",
    "diagram",
    "expand",
    "papers",
    "parameter",
    "readable",
]
