"""Every result has the same shape, and its names are a promise."""

import dataclasses
import inspect
import json
import pickle

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import derive as d
import numeric as n

k = sp.Symbol("k", positive=True)
REPAIR, TIMES = d.Replacement(d.Weibull(2, 1)), [1, 2]
CHAIN = d.MarkovChain({("up", "down"): 1, ("down", "up"): 3})
LINE = d.InspectedChain(d.MarkovChain({("up", "down"): k}), {("down", "up"): 1}, 1)
SEMI = d.papers.secondary_failures(*[d.Exponential(1)] * 3, 2)
PAIR = d.System(works=d.AtLeast(1, "a", "b"), parts=dict.fromkeys("ab", d.Weibull(2, 1)))
COUNTS, COURSE = "cdf pmf probabilities spares", "average entries occupancy probability reward transitions"
RUN = "average entry_rate failure_rate mtbf reward_rate transition_rate unavailability"
FIT = (
    "aic at_bound confidence_interval confidence_intervals covariance limits log_likelihood "
    "log_likelihood_at method model notes observations params plot standard_errors summary symbols "
    "undetermined apply covariates draws model_at p_value values"
)

# Add to these names; never take from them.
RESULTS = [
    (lambda: n.expected_failures(REPAIR, TIMES), "error method plot solvers times value"),
    (
        lambda: n.failure_process(REPAIR, TIMES),
        f"{COUNTS} availability availability_error error intensity intensity_error method plot times value "
        "solvers variance variance_error",
    ),
    (
        lambda: n.simulate(REPAIR, TIMES, runs=50, rng=0),
        f"{COUNTS} availability availability_standard_error intensity intensity_standard_error method plot "
        "runs standard_error times value variance",
    ),
    (lambda: n.transient(CHAIN, TIMES), f"{COURSE} plot times"),
    (
        lambda: n.simulate(CHAIN, TIMES, runs=50, rng=0),
        f"{COURSE} method occupancy_standard_error plot probability_standard_error runs times "
        "transitions_standard_error",
    ),
    (
        lambda: n.simulate(SEMI, 9, runs=50, rng=0),
        "average embedded entries log method plot profit profit_standard_error runs sojourns times to_csv",
    ),
    (lambda: n.long_run(CHAIN), f"{RUN} plot"),
    (lambda: n.long_run(SEMI), f"{RUN} embedded plot profit"),
    (lambda: n.long_run(LINE, {k: 1}), f"{RUN} after before detections inspections plot"),
    (
        lambda: n.optimize(d.AgeReplacement(d.Weibull(k, 1), 1, 5), {k: [2, 3]}),
        "at choices choices_at cost cost_at decision figures local_costs local_minima parts plot policy "
        "present_value savings",
    ),
    (lambda: n.fit_lifetimes(d.Exponential(k), TIMES), FIT),
    (
        lambda: n.fit_counts(LINE, {("down", "up"): 3}, 10),
        f"{FIT} degrees_of_freedom deviance expected",
    ),
    (lambda: n.mean_cumulative([TIMES, [1.5]], 3), "end plot standard_error times value"),
    (
        lambda: n.assess_repair(REPAIR, [TIMES], 3),
        "ages effective_ages expected increments observed p_value plot",
    ),
    (lambda: n.sweep(n.expected_failures, REPAIR, {"shape": [1, 2]}, 1), "collect over plot results value"),
    (
        lambda: n.importance(PAIR, 1),
        "birnbaum criticality fussell_vesely plot risk_achievement times unreliability",
    ),
    (
        lambda: n.long_run(PAIR.repaired(d.Fixed(0.1))),
        "availability failure_frequency mean_down_time mean_up_time unavailability",
    ),
    (
        lambda: n.assess_safety(d.SafetyFunction(1, 2, 0.01, 1)),
        "deviation high_demand_sil longest_interval pfd pfh sil simplified_pfd simplified_pfh",
    ),
    (lambda: n.classify_failures(1, "a", TIMES), "probability secondary subsystems"),
]


@pytest.mark.parametrize(("make", "names"), RESULTS)
def test_one_shape_of_result(make, names, tmp_path):
    result = make()
    assert {name for name in dir(result) if name[0] != "_"} == set(names.split())
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, dataclasses.fields(result)[0].name, None)
    copy = pickle.loads(pickle.dumps(result))
    assert result in {result} and result != copy
    n.save(result, tmp_path / "a.json")
    n.save(copy, tmp_path / "b.json")
    saved = json.loads((tmp_path / "a.json").read_text())
    assert saved == json.loads((tmp_path / "b.json").read_text()) and saved.keys() <= set(names.split())
    for name in {"error", "standard_error"} & saved.keys():
        assert np.shape(saved[name]) == np.shape(saved["value"])
    if "plot" in names:
        first, *others = inspect.signature(result.plot).parameters.values()
        assert first.name == "ax" and all(each.kind is each.KEYWORD_ONLY for each in others)
        ax = Figure().subplots()
        timed = any(each.name == "time_unit" for each in others)
        assert result.plot(ax, **{"time_unit": "h"} if timed else {}) is ax and ax.has_data()
        assert ax.get_xlabel().endswith("(h)") or not ax.get_xlabel().startswith(("time", "age"))


def test_a_saved_fit_keeps_its_warnings(tmp_path):
    counts = {("down", "up"): 10}
    with pytest.raises(n.AccuracyError, match=r"k goes to infinity; allow_limits=True"):
        n.fit_counts(LINE, counts, 10, law="multinomial")
    fit = n.fit_counts(LINE, counts, 10, law="multinomial", allow_limits=True)
    n.save(fit, tmp_path / "a.json")
    saved = json.loads((tmp_path / "a.json").read_text())
    assert saved["limits"] == {"k": "inf"} and "no finite estimate" in saved["notes"][0]
    assert fit.params.get("k") == np.inf and fit.params.get("other") is None
