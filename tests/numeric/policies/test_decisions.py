"""Several decisions at once, actions by state, and a policy of the user's own."""

import itertools
from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize as peer

import derive
from derive import (
    Action,
    AgeReplacement,
    ConditionBasedPolicy,
    Exponential,
    InspectedChain,
    InspectionLimit,
    InspectionPolicy,
    MarkovChain,
    MinimalRepair,
    ModelError,
    PeriodicReplacement,
    RepairLimit,
    Weibull,
    check,
    papers,
)
from numeric import Optimum, long_run, optimize

x, T, rho, c, s, k = sp.symbols("x T rho c s k", positive=True)
WEAR = MarkovChain({("new", "worn"): 0.3, ("worn", "poor"): 0.5, ("poor", "failed"): 1})
LINE = InspectedChain(WEAR, {}, T)


def test_the_shares_repaired_and_replaced():
    """At a best limit of 6.25, and at one that is never reached."""
    best = optimize(RepairLimit(Weibull(0.5, 1), 1, 5))
    assert best.figures["share replaced"] == pytest.approx(np.exp(-2.5), rel=1e-11)
    assert best.figures["share repaired"] == pytest.approx(-np.expm1(-2.5), rel=1e-11)
    assert optimize(RepairLimit(Exponential(2), 1, 1)).figures == {"share repaired": 1, "share replaced": 0}


def test_the_interval_and_the_rate_of_extra_inspections_together():
    line = papers.rail_line(shock=0, rho=rho, interval=T)
    policy = InspectionPolicy(
        line, 1, {("D2u", "F1"): 1e5, ("D2d", "F1"): 1e5}, {"D2d": 4e6 * rho**2, "F1": 100}
    )
    best = optimize(policy, choose={"rho": (0, 0.1)})

    def cost(logs):
        interval, rate = np.exp(logs)
        run = long_run(line, {T: interval, rho: rate})
        return 1 / interval + 1e5 * run.entry_rate["F1"] + run.reward_rate({"D2d": 4e6 * rate**2, "F1": 100})

    found = peer.minimize(
        cost, np.log([200, 0.003]), method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-14}
    )
    assert_allclose([best.at, best.choices[rho]], np.exp(found.x), rtol=1e-4)
    assert best.cost == pytest.approx(found.fun, rel=1e-10) and "with rho = " in best.decision


def test_choices_for_a_fleet_inside_their_range_and_at_its_ends():
    """Over the period the least cost is 2 sqrt(c + s^4) / s, which is least at s^4 = c."""
    policy = PeriodicReplacement(MinimalRepair(Weibull(2, s)), c + s**4, 1)
    best = optimize(policy, {c: [1e-4, 16, 1e4]}, choose={s: (0.5, 5)})
    scales = np.array([0.5, 2, 5])
    assert_allclose(best.choices[s], scales, rtol=1e-6)
    assert_allclose(best.cost, 2 * np.sqrt([1e-4, 16, 1e4] + scales**4) / scales, rtol=1e-12)
    assert isinstance(best, Optimum) and best.cost_at(best.at).tolist() == best.cost.tolist()


def test_two_choices():
    policy = PeriodicReplacement(MinimalRepair(Weibull(2, s)), 16 + s**4, k + 9 / k)
    best = optimize(policy, choose={s: (0.1, 50), k: (1, 10)})
    assert_allclose([best.choices[s], best.choices[k]], [2, 3], rtol=1e-6)


def allowed(repair, replace, chance):
    return {
        "worn": {"leave": Action(), "replace": Action(replace, "new")},
        "poor": {
            "leave": Action(),
            "repair": Action(repair, {"worn": chance}),
            "replace": Action(replace, "new"),
        },
        "failed": {"leave": Action(), "replace": Action(2 * replace, "new")},
    }


def by_enumeration(actions, downtime, intervals):
    """The cost of each strategy, as a line whose inspections make its moves."""
    costs = {}
    for names in itertools.product(*actions.values()):
        chosen = {state: actions[state][name] for state, name in zip(actions, names, strict=True)}
        moves = {(state, to): p for state, action in chosen.items() for to, p in action.to.items()}
        run = long_run(InspectedChain(WEAR, moves, T), {T: intervals}, start="new")
        spent = 1 + sum(float(action.cost) * run.before[state] for state, action in chosen.items())
        costs[names] = spent / intervals + downtime * run.average["failed"]
    return costs


@settings(max_examples=4)
@given(st.floats(0.5, 10), st.floats(5, 50), st.floats(0.2, 1), st.floats(5, 300))
def test_no_strategy_beats_policy_iteration(repair, replace, chance, downtime):
    actions, grid = allowed(repair, replace, chance), np.geomspace(0.01, 100, 25)
    best = optimize(ConditionBasedPolicy(LINE, 1, state_costs={"failed": downtime}, actions=actions))
    costs = by_enumeration(actions, downtime, np.append(grid, min(best.at, 1e13)))
    least = np.min(list(costs.values()), axis=0)
    assert_allclose([*best.cost_at(grid), best.cost], least, rtol=1e-10)
    assert best.cost <= least.min() * (1 + 1e-10)
    names = best.choices_at(grid[12])
    assert costs[tuple(names.values())][12] == pytest.approx(least[12], rel=1e-10)


def test_actions_after_a_cycle_of_inspections_that_may_miss():
    chain = MarkovChain({("ok", "flaw"): 0.2, ("flaw", "down"): 0.8, ("seen", "down"): 0.8})
    line = InspectedChain(chain, [{("flaw", "seen"): 0.4}, {("flaw", "seen"): 0.9}], [T, 2 * T])
    mend = {"down": {"mend": Action(20, "ok")}, "seen": {"wait": Action(), "mend": Action(c, "ok")}}
    policy = ConditionBasedPolicy(line, [0.2, 1], {("flaw", "seen"): 0.5}, {"down": 30}, actions=mend)
    best = optimize(policy, {c: [3, 300]})
    assert best.choices["seen", 1].tolist() == best.choices["seen", 2].tolist() == ["mend", "wait"]
    found = [{("flaw", "ok"): p, ("down", "ok"): 1} for p in (0.4, 0.9)]
    fixed = InspectedChain(MarkovChain({("ok", "flaw"): 0.2, ("flaw", "down"): 0.8}), found, [T, 2 * T])
    same = optimize(
        InspectionPolicy(fixed, [0.2, 1], {("flaw", "ok"): 3.5, ("down", "ok"): 20}, {"down": 30})
    )
    assert_allclose([best.at[0], best.cost[0]], [same.at, same.cost], rtol=1e-9)


def test_the_formula_for_a_choice_of_actions():
    line = InspectedChain(MarkovChain({("up", "down"): 1}), {}, T)
    actions = {"down": {"leave": Action(), "mend": Action(3, "up")}}
    policy = ConditionBasedPolicy(line, 0.1, state_costs={"down": c}, actions=actions)
    best = optimize(policy, {c: [2, 9]})
    assert_allclose(best.cost_at(0.7), [float(policy.cost(0.7).subs(c, each)) for each in (2, 9)], rtol=1e-12)
    assert best.choices_at(0.7)["down"].tolist() == ["leave", "mend"]


@dataclass(frozen=True, repr=False)
class Resale(derive.LifePolicy):
    life: derive.Distribution
    price: float = derive.parameter("positive")

    def terms(self, at):
        return {
            "purchase": self.price / at.served,
            "resale": -self.price * sp.exp(-at.x) * at.sf / at.served,
            "failure": 4 * at.cdf / at.served,
        }


def test_a_policy_of_the_users_own():
    policy = Resale(Weibull(3, 1), c)
    assert check(policy.derivative(x), policy.cost(x).diff(x))
    best = optimize(Resale(Weibull(3, 1), c), {c: 3})

    def cost(t):
        sf = mp.exp(-(t**3))
        return (3 - 3 * mp.exp(-t) * sf + 4 * (1 - sf)) / mp.quad(lambda u: mp.exp(-(u**3)), [0, t])

    at = mp.findroot(lambda t: mp.diff(cost, t), 0.3)
    assert_allclose([best.at, best.cost], [float(at), float(cost(at))], rtol=1e-9)
    assert best.cost_at(np.inf) == pytest.approx(float(7 / mp.gamma(4 / 3)), rel=1e-12)
    assert best.cost_at(0) == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: optimize(AgeReplacement(Weibull(2, s), 1, 5), choose={"z": (1, 2)}), "'z' is not a free"),
        (lambda: optimize(AgeReplacement(Weibull(2, s), 1, 5), choose={s: (2, 1)}), "must be a range"),
        (lambda: optimize(AgeReplacement(Weibull(2, s), 1, 5), choose={s: (1, np.inf)}), "finite"),
        (lambda: optimize(AgeReplacement(Weibull(2, s), 1, 5), choose=[s]), "must map symbols"),
        (lambda: optimize(AgeReplacement(Weibull(2, s), 1, 5), {s: 1}, choose={s: (1, 2)}), "in both"),
        (lambda: optimize(InspectionPolicy(LINE, 1), choose={T: (1, 2)}), "is the interval"),
        (lambda: optimize(InspectionLimit(LINE, "failed", c), choose={c: (1, 2)}), "no cost"),
        (lambda: ConditionBasedPolicy(LINE, 1, actions={"wrn": {"leave": Action()}}), "did you mean 'worn'"),
        (lambda: ConditionBasedPolicy(LINE, 1, actions={"worn": {"mend": Action(1, "neu")}}), "'neu' is not"),
        (lambda: ConditionBasedPolicy(LINE, 1, actions={"worn": {"mend": (1, "new")}}), "an Action"),
        (lambda: Action(1, {"new": 0.8, "worn": 0.4}), "sum to 1.2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
