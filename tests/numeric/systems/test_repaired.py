import pytest
import sympy as sp
from numpy.testing import assert_allclose

import derive as d
import numeric as n

E = d.Exponential
a, b, c = sp.symbols("a b c")
lam, mu = sp.symbols("lambda mu", positive=True)
SIX = sp.symbols("p:6")
UNLIKE = d.System(works=d.AtLeast(2, a, b, c), parts={"a": E(0.001), "b": E(0.002), "c": E(0.005)})


def group(units, needed, dormancy):
    return d.System(works=a, parts={"a": d.Standby([E(0.01)] * units, needed, dormancy)}).repaired(E(0.5), 1)


def figures(run):
    return [run.availability, run.unavailability, run.failure_frequency]


@pytest.mark.parametrize(
    ("model", "states", "right"),
    [
        (
            UNLIKE.repaired({"a": E(0.1), "b": E(0.05), "c": E(0.2)}, crews=1),
            16,
            [0.005198724106178377, 0.0003420590808531123, 15.198322153040056, 3025.1611223227656],
        ),
        (
            d.System(works=d.AtLeast(4, *SIX), parts=dict.fromkeys(SIX, E(0.001))).repaired(E(0.1), crews=2),
            7,
            [2.8689259333307703e-05, 5.652216546814885e-06, 5.07575375, 180616.66666666666],
        ),
        (group(2, 1, 0), 3, [0.0003920031360250882, 0.0001960015680125441, 2, 5200]),
        (group(4, 2, 0.25), 5, [8.723401465189352e-05, 4.27617718881831e-05, 2.04, 24356.666666666668]),
    ],
)
def test_long_run_and_mttf(model, states, right):
    run = n.long_run(model)
    found = [
        run.unavailability,
        run.failure_frequency,
        run.mean_down_time,
        n.distribution(model.life()).mean(),
    ]
    assert len(model.chain.states) == states
    assert_allclose(found, right, rtol=1e-12)


def test_closed_forms():
    pair = d.System(works=a | b, parts=dict.fromkeys("ab", E(lam)))
    assert sp.cancel(pair.repaired(E(mu), 1).life().mean() - (3 * lam + mu) / (2 * lam**2)) == 0
    assert sp.cancel(pair.repaired(E(mu)).long_run().unavailability - (lam / (lam + mu)) ** 2) == 0
    alone = 2 * lam**2 / (2 * lam**2 + 2 * lam * mu + mu**2)
    assert sp.cancel(pair.repaired(E(mu), 1).long_run().unavailability - alone) == 0


def test_with_a_crew_each_only_the_means_matter():
    def model(life, repair):
        inner = d.System(fails=a & b, parts={"a": life, "b": life})
        return d.System(works=a & b, parts={"a": inner, "b": E(0.1)}).repaired({"a": repair, "b": E(3)})

    phased = model(d.PhaseType.hyperexponential([0.5, 1 / 6], [0.5, 0.5]), d.Gamma(2, 4))
    run = n.long_run(phased.chain, start=phased.start)
    right = [
        run.unavailability(phased.working),
        run.unavailability(phased.failed),
        run.failure_rate(phased.failed),
    ]
    general = model(d.Uniform(0, 8), d.Fixed(0.5))
    assert_allclose(figures(n.long_run(general)), right, rtol=1e-12)
    assert_allclose([float(each) for each in figures(general.long_run())], right, rtol=1e-12)
    with pytest.raises(d.ModelError, match=r"'a\.a' in phases"):
        _ = general.chain


def test_lumping_changes_nothing():
    def model(gap):
        parts = {x: d.Gamma(2, 1 + gap * i) for i, x in enumerate("abc")}
        return d.System(works=d.AtLeast(2, a, b, c), parts=parts).repaired(d.Gamma(2, 5), crews=1)

    assert len(model(0).chain.states) < len(model(1e-14).chain.states) / 3
    assert_allclose(figures(n.long_run(model(0))), figures(n.long_run(model(1e-14))), rtol=1e-12)


def test_common_cause_and_a_switch_that_may_fail():
    pair = d.System(works=a | b, parts=dict.fromkeys("ab", E(1)), common_cause={("a", "b"): 0.25})
    chain = d.MarkovChain({(0, 1): 1.5, (0, 2): 0.25, (1, 2): 1, (1, 0): 4, (2, 1): 8})
    assert n.long_run(pair.repaired(E(4))).unavailability == pytest.approx(n.long_run(chain).average[2])
    spared = d.System(works=a, parts={"a": d.Standby([E(1)] * 2, switch=0.5)}).repaired(E(4), 1)
    chain = d.MarkovChain({(0, 1): 0.5, (0, "stuck"): 0.5, ("stuck", 0): 4, (1, 0): 4, (1, 2): 1, (2, 1): 4})
    assert n.long_run(spared).unavailability == pytest.approx(n.long_run(chain).unavailability(["stuck", 2]))


def test_mistakes_are_named():
    with pytest.raises(d.ModelError, match="'x' is no part"):
        UNLIKE.repaired({"x": E(1)})
    with pytest.raises(d.ModelError, match="crews = 0"):
        UNLIKE.repaired(E(1), crews=0)
    with pytest.raises(d.ModelError, match="is a probability"):
        d.System(works=a, parts={"a": 0.1}).repaired(E(1))
