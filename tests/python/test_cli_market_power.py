"""Pivotal firms on a grid, congested lines, zones, prices that are not unique, and the withholding screen."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import semistar
from helpers import FAULTS, ROOT, column, rows, run, shared, summary, write_market

POCKET = FAULTS / "figures/load-pocket"


def by_firm(folder):
    return {row["firm"]: row for row in rows(folder / "market_power.csv")}


def test_a_load_pocket(tmp_path):
    printed = run("solve", POCKET, "--out", tmp_path / "a").stdout
    assert (
        "Congestion splits a zone for 100.0 %" in printed
        and "at node Pocket is 120, and not 47.27" in printed
    )
    assert [row["pivotal"] for row in by_firm(tmp_path / "a").values()] == ["0", "0", "0", "0", "1"]
    (missing,) = rows(tmp_path / "a/pivotal.csv")
    assert (missing["firm"], missing["node"]) == ("Local", "Pocket")
    assert float(missing["shortfall"]) == pytest.approx(column(tmp_path / "a/prices.csv", "total")[1] - 100)
    assert [(row["firm"], row["fails"]) for row in rows(tmp_path / "a/three_pivotal.csv")] == [
        ("", "1"),
        ("Local", "1"),
    ]
    zoned = write_market(
        tmp_path / "m",
        nodes=(tmp_path / "a/zones.csv").read_text(),
        **{path.stem: path.read_text() for path in POCKET.iterdir()},
    )
    assert "Congestion splits" not in run("solve", zoned, "--out", tmp_path / "a").stdout
    assert column(tmp_path / "a/prices.csv", "price")[1] == pytest.approx(120)
    assert not (tmp_path / "a/zones.csv").exists()


@pytest.mark.parametrize("out", ["out", "out.xlsx"])
def test_the_pocket_has_a_leader(out, tmp_path):
    run("solve", POCKET, "--leader", "Local", "--out", tmp_path / out)
    printed = run("check", POCKET, tmp_path / out, "--leader", "Local").stdout
    assert "16,000" in printed and "proved to be its best" in printed
    assert "Not an equilibrium" in run("check", POCKET, tmp_path / out, status=1).stdout
    if out == "out":
        assert_allclose(column(tmp_path / "out/prices.csv", "price"), [30, 120])
        assert summary(tmp_path / out)["leader"] == {"firm": "Local", "is_global": True}


def test_the_withholding_screen(tmp_path):
    run("solve", POCKET, "--screen", "--out", tmp_path)
    local = by_firm(tmp_path)["Local"]
    price, total = (column(tmp_path / "prices.csv", name)[1] for name in ("price", "total"))
    assert float(local["leader_gain"]) == pytest.approx(
        16000 - column(tmp_path / "production.csv", "profit")[-1]
    )
    assert float(local["consumers_loss"]) == pytest.approx((120 - price) * (total + 300) / 2)
    assert (local["worst_place"], local["is_global"]) == ("Pocket", "1")
    assert "its profit by its output" in (tmp_path / "report.html").read_text(encoding="utf-8")
    frames = semistar.Market.read(POCKET).solve(screen=True).to_frames()
    assert frames["market_power"].set_index("firm").leader_gain["Local"] == pytest.approx(
        float(local["leader_gain"])
    )


def test_a_time_limit_keeps_what_the_screen_has_done_of_a_year(tmp_path):
    year = shared("networks/rts-year")
    tables = {path.stem: path.read_text() for path in year.iterdir()}
    tables["profiles"] = "".join(tables["profiles"].splitlines(keepends=True)[:169])
    market = write_market(tmp_path / "m", **tables)
    for seconds in (4, 16, 64):  # Until the machine has had time for one period.
        run("solve", market, "--screen", "--time-limit", seconds, "--out", tmp_path / "out")
        screened = [row["periods_screened"] for row in rows(tmp_path / "out/market_power.csv")]
        done = [float(count) for count in screened if count]
        if done and min(done) > 0:
            break
    assert min(done) > 0 and max(done) - min(done) <= 1


@pytest.mark.parametrize(
    ("name", "hours", "most"),
    [("germany-grid", {"south": 20, "north": 14}, 2537), ("rts-week", {"area 3 gas": 5}, None)],
)
def test_pivotal_firms_of_real_grids_over_a_year_or_less(name, hours, most, tmp_path):
    run("solve", shared(f"networks/{name}"), "--out", tmp_path)
    missing = rows(tmp_path / "pivotal.csv")
    assert {firm: sum(row["firm"] == firm for row in missing) for firm in hours} == hours
    assert (
        most is None
        or round(max(float(row["shortfall"]) for row in missing if row["firm"] == "south")) == most
    )
    assert "No firm is pivotal" not in " ".join(summary(tmp_path)["findings"])


def matrices(tables):
    nodes = [row["node"] for row in tables["nodes"]]
    across = np.array(
        [[(row["from"] == node) - (row["to"] == node) for node in nodes] for row in tables["lines"]]
    )
    flows = across / np.array([[row["reactance"]] for row in tables["lines"]])
    at = np.array([[row["node"] == node for row in tables["plants"]] for node in nodes], float)
    return flows @ np.linalg.pinv(across.T @ flows), at


@pytest.mark.parametrize("seed", range(15))
def test_shortfalls_and_relief_follow_from_distribution_factors(seed):
    pytest.importorskip("pyscipopt")
    from leader_oracle import draw_grid

    tables = draw_grid(seed)
    tables["supply"][0]["contracted"] = 10
    eq = semistar.Market(**tables).solve()
    frames, (factors, at) = eq.to_frames(), matrices(tables)
    owners, capacities = (np.array([row[key] for row in tables["plants"]]) for key in ("firm", "capacity"))
    limits, nodes = np.array([row["capacity"] for row in tables["lines"]]), len(at)
    gives = np.c_[at, np.eye(nodes)]
    for firm, obliged, name in [(firm, 0, "shortfall") for firm in eq.market.firms] + [
        ("L", 10, "net_of_contracts")
    ]:
        own = np.r_[owners == firm, np.zeros(nodes)]
        loaded = factors @ eq.totals
        least = linprog(
            np.r_[0 * capacities, np.ones(nodes)],
            sp.csr_array(np.vstack([factors @ gives, -factors @ gives, own])),
            np.r_[limits + loaded, limits - loaded, obliged],
            gives.sum(axis=0, keepdims=True),
            [eq.totals.sum()],
            [(0, most) for most in np.r_[capacities, eq.totals]],
        ).fun
        found = frames["pivotal"].set_index("firm")[name].get(firm, 0) if "pivotal" in frames else 0
        assert found == pytest.approx(least, abs=1e-4)
    made = (
        frames["dispatch"].set_index("plant").quantity[[row["plant"] for row in tables["plants"]]].to_numpy()
    )
    tests = frames.get("three_pivotal")
    for _, test in () if tests is None else tests[tests.firm.isna()].iterrows():
        line = eq.market.lines.index(test.line)
        eased = -np.sign(eq.flows[line]) * factors[line]
        if eq.totals[eased < eased.max() - 0.02].sum() <= 0.02 * eq.totals.sum():
            continue  # All consumers are behind the line.
        relief = (eased - eased @ eq.totals / eq.totals.sum()) @ at
        relief[relief < 0.02] = 0
        supplies = sorted(relief @ (capacities * (owners == firm)) for firm in eq.market.firms)
        assert_allclose(
            [test.relief, test["index"]], [relief @ made, supplies[0] / (relief @ made)], atol=1e-7
        )


def test_the_two_largest_and_each_other_supplier_are_tested(tmp_path):
    plants = (
        "firm,node,capacity,marginal_cost\nfar,out,999,10\n"
        "A,in,50,20\nB,in,40,21\nC,in,30,22\nD,in,20,23\nE,in,15,24\nF,in,500,90\n"
    )
    market = write_market(
        tmp_path / "m",
        demand="node,quantity\nin,140\nout,900\n",
        lines="line,from,to,capacity\nl,out,in,95\n",
        plants=plants,
        settings="setting,value\nconduct,0\n",
    )
    run("solve", market, "--out", tmp_path / "out")
    # The need is 45. The price of the line is 10, so F is too dear for PJM's test.
    tests = {
        row["firm"]: (float(row["index"]) * 45, row["fails"])
        for row in rows(tmp_path / "out/three_pivotal.csv")
    }
    assert {firm: (round(rest, 6), fails) for firm, (rest, fails) in tests.items()} == {
        "": (65, "0"),
        "A": (35, "1"),
        "B": (35, "1"),
        "C": (35, "1"),
        "D": (45, "1"),
        "E": (50, "0"),
    }


def test_many_small_firms_add_nothing_to_the_hhi(tmp_path):
    tables = {path.stem: path.read_text() for path in (FAULTS / "figures/fringe-hhi").iterdir()}
    market = write_market(tmp_path / "m", **tables | {"supply": "firm,atomistic\nfringe,yes\nA,\nB,\n"})
    run("solve", market, "--out", tmp_path / "out")
    assert round(column(tmp_path / "out/prices.csv", "hhi")[0]) == 128
    assert by_firm(tmp_path / "out")["fringe"]["pivotal"] == ""
    assert "fringe" not in " ".join(summary(tmp_path / "out")["findings"])
    assert "cannot lead" in run("solve", market, "--leader", "fringe", status=2).stderr


def test_what_is_sold_ahead_is_netted_out(tmp_path):
    run("solve", FAULTS / "figures/sold-ahead", "--out", tmp_path)
    assert "Net of contracts, A is not pivotal" in " ".join(summary(tmp_path)["findings"])
    assert float(rows(tmp_path / "pivotal.csv")[0]["net_of_contracts"]) == 0


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"demand": "quantity\n50\n"}, "leaps between 10 and 30"),
        ({"demand": "quantity\n100\n"}, "or the demand cannot be met"),
        (
            {
                "demand": "node,intercept,slope\nc,100,1\n",
                "lines": "line,from,to,capacity\nx,a,b,20\ny,b,c,20\n",
                "plants": "firm,node,capacity,marginal_cost\nA,a,50,10\n",
            },
            "shadow prices of 2 lines are not unique",
        ),
    ],
)
def test_a_price_that_is_not_unique_makes_no_headline(tables, words, tmp_path):
    usual = {
        "plants": "firm,capacity,marginal_cost\nA,50,10\nB,50,30\n",
        "settings": "setting,value\nconduct,0\n",
    }
    assert (
        words
        in run("solve", write_market(tmp_path / "m", **usual | tables), "--out", tmp_path / "out").stdout
    )
    assert not any(
        sentence.startswith("The price is 1") or sentence.startswith("The price is 2")
        for sentence in summary(tmp_path / "out")["findings"]
    )


def test_a_unique_price_does():
    assert "not unique" not in run("solve", ROOT / "examples/three-towns").stdout


@pytest.mark.parametrize(
    ("name", "words"), [("cross-haul-free", "opposite shipments"), ("idle-store-bilateral", "never charged")]
)
def test_what_bilateral_trade_leaves_out_gets_a_warning(name, words):
    assert words in run("solve", FAULTS / "figures" / name).stderr
