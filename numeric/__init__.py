"""Compiled numerics for the models of `derive`: expressions in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numeric import papers
    from numeric.distributions import distribution
    from numeric.errors import AccuracyError
    from numeric.exports.formats import export
    from numeric.fitting.assessment import assess_repair
    from numeric.fitting.counts import fit_counts
    from numeric.fitting.lifetimes import fit_lifetimes
    from numeric.fitting.panel import fit_panel
    from numeric.fitting.recurrent import fit_recurrent, mean_cumulative
    from numeric.kernels.kernel import kernel
    from numeric.markov.chains import long_run, transient, transition_matrix
    from numeric.policies.optimum import optimize
    from numeric.repair.counts import expected_failures
    from numeric.repair.process import failure_process
    from numeric.saving import save
    from numeric.secondary import classify_failures
    from numeric.simulation.runner import simulate
    from numeric.sweeps import sweep

__all__ = [
    "AccuracyError",
    "assess_repair",
    "classify_failures",
    "distribution",
    "expected_failures",
    "export",
    "failure_process",
    "fit_counts",
    "fit_lifetimes",
    "fit_panel",
    "fit_recurrent",
    "kernel",
    "long_run",
    "mean_cumulative",
    "optimize",
    "papers",
    "save",
    "simulate",
    "sweep",
    "transient",
    "transition_matrix",
]

# Each name is imported at first use, so that `maintmath --help` does not wait for SymPy.
_HOMES = {
    "AccuracyError": "errors",
    "assess_repair": "fitting.assessment",
    "classify_failures": "secondary",
    "distribution": "distributions",
    "expected_failures": "repair.counts",
    "export": "exports.formats",
    "failure_process": "repair.process",
    "fit_counts": "fitting.counts",
    "fit_lifetimes": "fitting.lifetimes",
    "fit_panel": "fitting.panel",
    "fit_recurrent": "fitting.recurrent",
    "kernel": "kernels.kernel",
    "long_run": "markov.chains",
    "mean_cumulative": "fitting.recurrent",
    "optimize": "policies.optimum",
    "save": "saving",
    "simulate": "simulation.runner",
    "sweep": "sweeps",
    "transient": "markov.chains",
    "transition_matrix": "markov.chains",
}


def __getattr__(name: str) -> Any:
    if name == "papers":
        return import_module("numeric.papers")
    if name not in _HOMES:
        raise AttributeError(f"module 'numeric' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"numeric.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
