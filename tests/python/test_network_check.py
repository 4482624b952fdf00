"""`check` refuses each way in which a network's result can be wrong."""

import pandas as pd
import pytest

import semistar
from helpers import ROOT, three_nodes


def towns(**changes):
    tables = {path.stem: pd.read_csv(path) for path in (ROOT / "examples/three-towns").glob("*.csv")}
    for name, columns in changes.items():
        tables[name] = tables[name].assign(**columns)
    return semistar.Market(**tables)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"lines": {"capacity": 900}}, 'the flow on line "coast"'),
        ({"lines": {"reactance": [1, 2, 1]}}, "by the other flows and the reactances"),
        ({"lines": {"capacity": [300, 400, 300]}}, "the lines' operator gains"),
        ({"caps": {"max": 7100}}, 'the use of cap "co2" is 7100'),
        ({"caps": {"max": 6900}}, "as it has a price, the use of cap"),
        ({"storage": {"efficiency": 0.95}}, "firm Wind Co-op: in period"),
        ({"storage": {"energy": 400, "power": 70}}, 'the charge of "battery"'),
        ({"demand": {"price": 50.001}}, "by its demand, the price at node"),
        ({"plants": {"capacity": [500, 200, 700, 701]}}, 'the output of plant "Offshore wind"'),
    ],
)
def test_the_equilibrium_of_another_market_breaks_something(other, words):
    verdict = towns().check(towns(**other).solve())
    assert not verdict.holds and any(words in breach for breach in verdict.breaches), verdict


@pytest.mark.parametrize(
    ("other", "firm"),
    [
        ({"supply": {"conduct": [1, 0.99, 0]}}, 1),
        ({"supply": {"contracted": [10, 0, 0]}}, 0),
        ({"storage": {"power": 50}}, 2),
        ({"plants": {"ramp": [None, None, 20, None]}}, 1),
    ],
)
def test_or_leaves_one_firm_a_gain(other, firm):
    verdict = towns().check(towns(**other).solve())
    assert not verdict.holds and verdict.breaches == []
    assert verdict.gains[firm] > 1e-2 and sum(verdict.gains) - verdict.gains[firm] < 1e-6


def test_a_gain_has_its_closed_form():
    # At the price takers' answer, a Cournot firm that sells x gains slope·x²/4 by halving it.
    competitive = semistar.Market(**three_nodes(conduct=0)).solve()
    slope = 1 / (2 / 0.08 + 1 / 0.0516)
    verdict = semistar.Market(**three_nodes()).check(competitive)
    assert verdict.gains == pytest.approx(slope * competitive.quantities.sum(axis=1) ** 2 / 4, rel=1e-6)


def test_bilateral_sales_are_judged_from_frames():
    market = semistar.Market(**three_nodes(), settings={"trade": "bilateral"})
    frames = market.solve().to_frames()
    assert market.check(frames).holds
    frames["sales"]["quantity"] += [1, -1, 0, -1, 1, 0]  # Each balance still holds.
    assert market.check(frames).gains == pytest.approx([2 * 0.08 / 4] * 2, rel=1e-4)  # Half of it is undone.
    frames["sales"].loc[0, "quantity"] += 1
    assert 'the sum of the sales at node "1"' in market.check(frames).breaches[0]
    frames["flows"] = frames["flows"][1:]
    with pytest.raises(semistar.InputError, match=r'flows\.csv: there is no row for line "a"'):
        market.check(frames)
    with pytest.raises(TypeError, match="not by quantities alone"):
        market.check(market.solve().quantities)
