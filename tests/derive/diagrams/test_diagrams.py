"""A diagram says what its model says, and can be read."""

import base64
import itertools
import re
import subprocess
import sys
from xml.etree.ElementTree import fromstring

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import derive as d
from derive.diagrams import logic
from derive.diagrams.arrows import Placed
from derive.diagrams.canvas import ROSE, Size

a, b, c, e = sp.symbols("a b c e")
LAMBDA, T = sp.symbols("lambda T", positive=True)
CHAIN = d.MarkovChain({("up", "worn"): 2 * LAMBDA, ("worn", "down"): 1.5e-6})
PARTS = dict.fromkeys("abce", 0.1)


def shapes(svg, name):
    return list(fromstring(svg).iter("{http://www.w3.org/2000/svg}" + name))


def words(svg):
    return [each.text for each in shapes(svg, "text")]


def test_states_rates_and_inspections():
    cycle = [{("worn", "up"): 0.6}] * 3 + [{("worn", "up"): 1, ("down", "up"): 1}]
    svg = d.diagram(d.InspectedChain(CHAIN, cycle, T), failed="down")
    assert {"up", "worn", "down", "2·λ", "1.5e-6", "no. 1-3: 0.6", "no. 4: 1"} <= set(words(svg))
    assert [bool(each.get("stroke-dasharray")) for each in shapes(svg, "path")] == [False, False, True, True]
    assert [each.get("fill") for each in shapes(svg, "rect")].count(ROSE) == 1


@pytest.mark.parametrize(("source", "target"), [("x", "y"), ("y", "x")])
def test_an_arrow_ends_at_its_target(source, target):
    svg = d.diagram(d.MarkovChain({(source, target): 7}, states=["x", "y"]))
    tip = float(shapes(svg, "polygon")[0].get("points").partition(",")[0])
    at = {each.text: float(each.get("x")) for each in shapes(svg, "text")}
    assert abs(tip - at[target]) < abs(tip - at[source])


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(5, 120)), max_size=14), st.booleans()
)
def test_nothing_overlaps_or_leaves_the_picture(links, across):
    links = [(i, j, Size(width, 20)) for i, j, width in links if i != j]
    placed = Placed([Size(30 + 15 * i, 30) for i in range(7)], links, across, ports=True)
    boxes = [placed.node(i) for i in range(7 + len(links))]
    for (p, one), (q, other) in itertools.combinations(boxes, 2):
        assert any(abs(p[k] - q[k]) >= (one[k] + other[k]) / 2 for k in (0, 1))
    for centre, size in boxes:
        assert all(size[k] / 2 - 1e-6 <= centre[k] <= placed.size[k] - size[k] / 2 + 1e-6 for k in (0, 1))


@pytest.mark.parametrize("side", ["works", "fails"])
@pytest.mark.parametrize("top", [a & (b | c), d.AtLeast(2, a, b, c, e), (a & b) | d.AtLeast(3, a, b, c, e)])
def test_the_votes_that_are_drawn_are_the_systems(side, top):
    def works(vote, up):
        return sum(works(v, up) for v in vote.inputs) >= vote.needed if vote.inputs else vote.label.name in up

    system = d.System(**{side: top}, parts=PARTS)
    for up in (set(each) for size in range(5) for each in itertools.combinations("abce", size)):
        assert works(logic.of_system(system), up) == any(path <= up for path in system.path_sets())


def test_a_vote_counts_successes_in_blocks_and_failures_in_a_tree():
    system = d.System(works=d.AtLeast(3, a, b, c, e), parts=PARTS)
    assert "3/4" in words(d.diagram(system)) and "2/4" in words(d.diagram(system, view="tree"))
    assert "OR" in words(d.diagram(d.System(works=a & b, parts=PARTS), view="tree"))
    assert "AND" in words(d.diagram(d.System(fails=a & b, parts=PARTS)))


def test_networks_subsystems_and_long_rows():
    links = {"a": ("in", "x"), "b": ("x", "out"), "c": ("in", "out"), "e": ("x", "spur")}
    network = d.System(works=d.connected(links, "in", "out"), parts=PARTS)
    names = [f"p{i}" for i in range(30)]
    whole = d.System(
        works=sp.And(*sp.symbols([*names, "grid"])), parts=dict.fromkeys(names, 0.1) | {"grid": network}
    )
    svg = d.diagram(whole)
    assert {*names, "grid.a", "grid.e"} <= set(words(svg)) and int(fromstring(svg).get("width")) < 900
    with pytest.raises(d.ModelError, match="no fault tree"):
        d.diagram(network, view="tree")


def test_names_stay_text():
    names = ["<script>x</script>", "a & \x00 b", "轴承 \u202e"]
    svg = d.diagram(d.MarkovChain({(names[0], names[1]): 1, (names[1], names[2]): 1}))
    assert svg.isascii() and {names[0], "a & ? b", "轴承 ?"} <= set(words(svg))


def test_a_notebook_shows_the_diagram_or_else_the_formula():
    (data,) = re.findall(r'base64,([^"]+)', CHAIN._repr_html_())
    assert base64.b64decode(data).decode() == CHAIN._repr_svg_() == d.diagram(CHAIN)._repr_svg_()
    large = d.MarkovChain({(i, i + 1): 1 for i in range(60)})
    for model in large, d.Weibull(2, 1):
        assert model._repr_html_() is None and model._repr_svg_() is None and model._repr_latex_()
    with pytest.raises(d.ModelError, match="61 states and 60 arrows is too large"):
        d.diagram(large)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("chain", {}, "must be a model"),
        (CHAIN, {"failed": ["dwn"]}, "dwn"),
        (CHAIN, {"view": "tree"}, "only for a system"),
        (d.SafetyFunction(1, 2, 1e-6, 100), {"failed": ["x"]}, "only for a model with states"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(d.ModelError, match=message):
        d.diagram(model, **options)


def test_it_needs_no_numpy():
    code = "import sys; sys.modules.update(numpy=None, matplotlib=None, networkx=None); import derive; "
    code += "print(derive.diagram(derive.MarkovChain({('up', 'worn'): 2, ('worn', 'up'): 1})))"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert found.stdout.strip() == d.diagram(d.MarkovChain({("up", "worn"): 2, ("worn", "up"): 1}))
