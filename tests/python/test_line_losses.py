import pickle

import pytest
from numpy.testing import assert_allclose

import semistar


def market(conduct=0, settings=None, **line):
    return semistar.Market(
        demand={"node": "town", "intercept": 100, "slope": 1},
        supply={"firm": "A", "node": "coast", "unit_cost": 18, "conduct": conduct, "max": 200},
        lines={"line": "link", "from": "coast", "to": "town", "loss": 0.1, **line},
        settings=settings,
    )


# A Cournot firm makes x where 0.9·(100 − 0.9x) − x = 18.
@pytest.mark.parametrize(("conduct", "price"), [(0, 20), (1, 100 - 0.9 * 72 / 1.81)])
@pytest.mark.parametrize("ends", [{}, {"from": "town", "to": "coast"}])
def test_prices_have_their_closed_form(conduct, price, ends, tmp_path):
    lossy = market(conduct, **ends)
    eq = pickle.loads(pickle.dumps(lossy.solve()))
    assert_allclose(eq.prices, [price, 0.9 * price], rtol=1e-9)
    assert_allclose(eq.flows, [(-1 if ends else 1) * (100 - price) / 0.9], rtol=1e-9)
    eq.write(tmp_path)
    assert lossy.check(eq).holds and lossy.check(tmp_path).holds


def test_capacity_cost_and_rent_count_what_is_sent():
    eq = market(capacity=50, cost=2).solve()
    flows = eq.to_frames()["flows"].iloc[0]
    assert (flows.sent, flows.sent_back) == (50, 0)
    assert (flows.shadow_price, flows.congestion_rent) == pytest.approx((0.9 * 55 - 20, 50 * (0.9 * 55 - 20)))
    assert_allclose(eq.pass_through().forward(capacity=1)[1], [-0.9, 0], atol=1e-9)


def test_the_judge_sees_a_flow_that_loses_nothing():
    verdict = market(loss=0.2).check(market().solve())
    assert not verdict.holds and 'what arrives at node "town"' in verdict.breaches[0]
    frames = market().solve().to_frames()
    frames["flows"]["flow"] += 1
    assert 'the flow on line "link"' in market().check(frames).breaches[0]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"loss": 3}, "must be below 1"),
        ({"reactance": 1}, "cannot have a loss"),
        ({"settings": {"trade": "bilateral"}}, "line 2: a loss needs pooled trade"),
    ],
)
def test_a_loss_is_refused_where_it_has_no_meaning(keywords, words):
    with pytest.raises(semistar.InputError, match=words):
        market(**keywords).solve()
