"""Mergers from what was observed: calibration, savings, remedies and screens."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import ROOT, column, rows, run, summary, write_market
from system_oracle import draw_system

OUTPUTS = "firm,quantity\nA,45\nB,40\nC,55\nD,11\nE,38\n"
POINT = "quantity,price,elasticity\n189,0.66,0.75\n"
PLANTS = (
    "firm,plant,capacity,marginal_cost\nNorth,Ridge,1500,20\n"
    "South,Delta,1000,20\nSouth,Creek,500,20\nEast,Harbour,1500,30\nWest,Mesa,1500,30\n"
)
LOAD = "quantity,price,elasticity\n3000,40,0.5\n"


def screens(folder):
    return {(row["measure"], row["name"]): float(row["value"]) for row in rows(folder / "merger_screens.csv")}


@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        (OUTPUTS, POINT),
        (OUTPUTS, "price,elasticity\n0.66,-0.75\n"),
        (OUTPUTS, f"intercept,slope\n{0.66 * (1 + 1 / 0.75)},{0.66 / 0.75 / 189}\n"),
        (
            OUTPUTS.replace("quantity", "quantity,margin").replace("A,45", f"A,45,{45 / 189 / 0.75}"),
            "price\n0.66\n",
        ),
        (
            OUTPUTS.replace("quantity", "quantity,unit_cost").replace(
                "A,45", f"A,45,{0.66 * (1 - 45 / 189 / 0.75)}"
            ),
            "price\n0.66\n",
        ),
        (
            "Company,Market share (%)\n"
            + "".join(f"{firm},{x / 1.89}\n" for firm, x in zip("ABCDE", (45, 40, 55, 11, 38), strict=True)),
            POINT,
        ),
    ],
)
def test_the_known_merger_from_outputs_shares_or_a_margin(supply, demand, tmp_path):
    market = write_market(tmp_path / "m", supply=supply, demand=demand)
    assert run("solve", market, "--out", tmp_path / "a").stderr == ""
    outputs = np.array([45, 40, 55, 11, 38])
    assert_allclose(column(tmp_path / "a/production.csv", "quantity"), outputs)
    assert_allclose(column(tmp_path / "a/calibration.csv", "unit_cost"), 0.66 * (1 - outputs / 189 / 0.75))
    run("solve", market, "--merge", "A,C", "--out", tmp_path / "a")
    assert column(tmp_path / "a/prices.csv", "price")[0] == pytest.approx(0.66 + 0.66 * 45 / 189 / 0.75 / 5)
    run("check", market, tmp_path / "a", "--merge", "A,C")


def test_screens_have_their_closed_forms(tmp_path):
    market = write_market(tmp_path / "m", supply=OUTPUTS, demand=POINT)
    run("solve", market, "--merge", "A,C", "--out", tmp_path)
    value, (a, c) = screens(tmp_path), np.array([45, 55]) / 189
    assert value["hhi_change", ""] == pytest.approx(2e4 * a * c)
    assert value["upward_pricing_pressure", "A"] == pytest.approx(c / 0.75)
    costs = {firm: 1 - share / 0.75 for firm, share in (("A", a), ("C", c))}
    mean = sum(
        share * costs[firm] * value["compensating_saving", firm] for firm, share in (("A", a), ("C", c))
    ) / (a * costs["A"] + c * costs["C"])
    assert mean == pytest.approx(2 * a * c / (0.75 * (a + c) - a**2 - c**2))  # Froeb and Werden (1998).
    assert value["level_saving", ""] == pytest.approx(a / 0.75 / costs["C"])  # All is then made by C.
    assert value["monopolist_price_rise", ""] == pytest.approx((1 + 1 / 0.75 + costs["C"]) / 2 - 1)
    assert_allclose(
        column(tmp_path / "merger_range.csv", "price_rise"),
        a / 5 / column(tmp_path / "merger_range.csv", "elasticity"),
    )
    assert_allclose(column(tmp_path / "merger_range.csv", "factor"), [0.5, 0.75, 1, 1.5, 2])
    run("solve", market, "--merge", "A,C", "--scale-elasticity", 2, "--out", tmp_path)
    assert column(tmp_path / "prices.csv", "price")[0] == pytest.approx(0.66 * (1 + a / 5 / 1.5))


@pytest.mark.parametrize(
    ("shares", "us", "eu"),
    [
        ([20, 10] + [5] * 14, 0, 1),
        ([21, 10] + [3] * 23, 1, 1),
        ([10, 5, 45, 40], 0, 0),
        ([10, 6, 44, 40], 1, 0),
        ([15, 12] + [1] * 73, 0, 0),
        ([24, 3, 40, 33], 1, 0),
        ([25, 3, 40, 32], 1, 1),
    ],
)
def test_the_thresholds_of_the_guidelines(shares, us, eu, tmp_path):
    supply = "firm,quantity\n" + "".join(f"f{k},{share}\n" for k, share in enumerate(shares))
    run(
        "solve",
        write_market(tmp_path / "m", supply=supply, demand="price,elasticity\n9,2\n"),
        "--merge",
        "f0,f1",
        "--out",
        tmp_path,
    )
    assert (screens(tmp_path)["us_presumption", ""], screens(tmp_path)["eu_beyond_safe_levels", ""]) == (
        us,
        eu,
    )


def test_the_screen_adds_up_the_earlier_shares(tmp_path):
    market = write_market(tmp_path / "m", plants=PLANTS, demand=LOAD)
    assert (
        "rises by 2,222, from 2,778 to 5,000"
        in run("solve", market, "--fit-conduct", 40, "--merge", "North,South").stdout
    )


def test_another_market_has_the_merger_too(tmp_path):
    market = write_market(tmp_path / "m", plants=PLANTS, demand=LOAD)
    flags = ["--conduct", 0.75, "--merge", "North,South", "--compare"]
    assert "stays at 45.33" in run("solve", market, *flags, market).stdout
    other = write_market(tmp_path / "other", plants=PLANTS.replace("South", "North"), demand=LOAD)
    assert "is solved without the merger" in run("solve", market, *flags, other).stderr


@pytest.mark.parametrize("buyer", ["West", "Newcomer"])
def test_a_remedy_is_the_market_with_other_owners(buyer, tmp_path):
    market = write_market(tmp_path / "m", plants=PLANTS, demand=LOAD)
    flags = [
        "--merge",
        "North,South",
        "--saving",
        "10%",
        "--divest",
        f"Delta={buyer}",
        "--divest",
        f"Creek={buyer}",
    ]
    assert ("newcomer" in run("solve", market, *flags, "--out", tmp_path / "a").stderr) == (
        buyer == "Newcomer"
    )
    run("check", market, tmp_path / "a", *flags)

    def price(plants):
        return (
            semistar.Market.read(write_market(tmp_path / "n", plants=plants, demand=LOAD)).solve().prices[0]
        )

    stages = [
        PLANTS,
        PLANTS.replace("South", "North").replace(",20", ",18"),
        PLANTS.replace("South", buyer).replace("1500,20", "1500,18"),
    ]
    first = rows(tmp_path / "a/merger.csv")[0]
    assert_allclose(
        [float(first[stage]) for stage in ("before", "merged", "remedied")], list(map(price, stages))
    )
    write_market(
        market,
        settings=f'setting,value\nmerge,"North,South"\nsaving,10%\ndivest,Delta={buyer}\ndivest,Creek={buyer}\n',
    )
    run("solve", market, "--out", tmp_path / "b")
    assert rows(tmp_path / "b/merger.csv") == rows(tmp_path / "a/merger.csv")
    assert summary(tmp_path / "b")["findings"][0].startswith(
        "With the merger, a saving of 10.0 % and the remedy"
    )


@pytest.mark.parametrize(
    ("seed", "table", "name"),
    [(1, "plants", "A0"), (2, "storage", "A dam"), (3, "converters", "B cell"), (4, "plants", "B1")],
)
@pytest.mark.filterwarnings("ignore::semistar.InputWarning")
def test_remedies_and_savings_on_a_grid(seed, table, name):
    tables = draw_system(seed)
    tables["supply"] = [tables["supply"][0], *({"firm": firm} for firm in "ABC")]
    tables["plants"].append({"firm": "C", "plant": "c", "node": "n0", "capacity": 9, "marginal_cost": 5})
    eq = semistar.Market(**tables).solve(merge=["A", "B"], saving=0.2, divest={name: "C"})
    assert eq.market.check(eq).holds
    for kind, key in (("plants", "plant"), ("storage", "storage"), ("converters", "converter")):
        for row in (row for row in tables[kind] if row["firm"] in ("A", "B")):
            row["firm"] = "C" if name in (row[key], row.get("reserve_of")) else "A"
            for cost in ("marginal_cost", "cost_slope"):
                if row["firm"] == "A" and row.get(cost) is not None:
                    row[cost] = "less gas" if row[cost] == "gas" else 0.8 * row[cost]
    for row in tables["profiles"]:
        row["less gas"] = 0.8 * row["gas"]
    del tables["supply"][2]
    assert_allclose(eq.totals, semistar.Market(**tables).solve().totals, atol=1e-6)
    assert any(name in row.values() for row in tables[table])


def test_a_firm_that_sells_its_only_plant_makes_nothing():
    market = semistar.Market(
        {"intercept": 100, "slope": 1},
        {"firm": list("ABC"), "unit_cost": 5},
        {"firm": list("ABC"), "plant": list("abc"), "capacity": [10, 10, 10], "marginal_cost": 1},
    )
    assert_allclose(market.solve(merge=["A", "B"], divest={"a": "C"}).quantities.ravel(), [10, 20])


def test_outputs_on_a_grid_come_back():
    tables = {
        "demand": {"node": ["a", "b"], "quantity": [60, 40], "price": [30, 50], "elasticity": 1.5},
        "supply": {"firm": ["A", "B", "B"], "node": ["a", "a", "b"], "quantity": [50, 20, 30]},
        "lines": {"line": "l", "from": "a", "to": "b", "capacity": 10},
    }
    eq = semistar.Market(**tables).solve()
    assert_allclose([*eq.prices, *eq.quantities.ravel()], [30, 50, 50, 0, 20, 30], atol=1e-7)
    tables["lines"]["capacity"] = 40
    with pytest.raises(semistar.InputError, match=r"was seen to make .* but the market's other data lead to"):
        semistar.Market(**tables)


def test_shares_that_fall_short_leave_small_firms(tmp_path):
    market = write_market(
        tmp_path / "m",
        supply="firm,share\nA,50%\nB,20%\nC,10%\n",
        demand="price,elasticity,curve\n10,2,isoelastic\n",
    )
    assert "leave 20 % of the total" in run("solve", market, "--out", tmp_path).stderr
    assert_allclose(column(tmp_path / "production.csv", "quantity"), [50, 20, 10, 20])
    assert column(tmp_path / "prices.csv", "hhi") == pytest.approx([3000])


def test_a_share_that_is_the_sum_of_the_others_is_no_total(tmp_path):
    assert (
        run(
            "solve",
            write_market(
                tmp_path, supply="firm,share\nA,0.2\nB,0.3\nC,0.5\n", demand="price,elasticity\n10,2\n"
            ),
        ).stderr
        == ""
    )


@pytest.mark.parametrize(
    ("supply", "demand", "flags", "words"),
    [
        ("firm,share\nA,0.7\nB,0.4\n", POINT, [], "line 3: the shares add up to 110 %"),
        ("firm,share\nA,60\nB,40\n", POINT, [], "add (%) to the heading"),
        (OUTPUTS + "F,20\n", POINT, [], "passes the 189 of the demand table"),
        ("firm,share,margin\nA,0.5,1.4\nB,0.5,\n", POINT, [], "line 2, column 3 (margin): is 1.4"),
        ("firm,share\nA,0.8\nB,0.2\n", POINT, [], "negative cost of -0.044"),
        ("firm,share,margin\nA,0.6,0.2\nB,0.4,0.5\n", "price\n5\n", [], "contradicts the stated 0.2"),
        ("firm,share,margin\nA,0.6,0.2\nB,0.4,\n", POINT, [], "elasticity of 0.75 that is stated"),
        (OUTPUTS, "price\n5\n", [], "demand.csv, line 2: the elasticity is missing"),
        ("firm,quantity,conduct\nA,9,1\nB,,1\n", POINT, [], "line 3: the row has neither a cost"),
        (OUTPUTS, POINT, ["--saving", "5%"], "there is no merger"),
        (OUTPUTS, POINT, ["--merge", "A,B", "--saving", "5"], "as 5% or 0.05"),
        (OUTPUTS, POINT, ["--merge", "A,B", "--divest", "A"], "then = and its buyer"),
        (OUTPUTS, POINT, ["--merge", "A,B", "--divest", "x=C"], '"x" is no plant'),
    ],
)
def test_bad_input_is_refused_with_its_cause(supply, demand, flags, words, tmp_path):
    assert (
        words in run("solve", write_market(tmp_path, supply=supply, demand=demand), *flags, status=2).stderr
    )


def test_markets_without_costs_and_mergers_of_strangers_get_a_warning(tmp_path):
    assert (
        "no firm has a cost"
        in run("solve", write_market(tmp_path, supply="firm\nA\nB\n", demand=POINT)).stderr
    )
    write_market(
        tmp_path,
        supply="firm,commodity,unit_cost\nA,a,1\nB,b,1\n",
        demand="commodity,intercept,slope\na,9,1\nb,9,1\n",
    )
    assert "meet in no market" in run("solve", tmp_path, "--merge", "A,B").stderr


def test_earlier_tables_keep_their_meaning(tmp_path):
    write_market(
        tmp_path,
        supply="firm,unit_cost,quantity,margin\nA,10,3,high\n",
        demand="intercept,slope\n100,1\n",
        products="firm,product,price\nA,x,3\n",
    )
    with pytest.warns(semistar.InputWarning, match="are not used"):
        assert semistar.Market.read(tmp_path).solve().prices == pytest.approx([55])


@pytest.mark.parametrize("out", ["out", "out.xlsx"])
def test_products_from_a_folder_and_a_workbook(out, tmp_path):
    import pandas as pd

    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        for path in (ROOT / "examples/brands").iterdir():
            pd.read_csv(path).to_excel(book, sheet_name=path.stem.title(), index=False)
    flags = ["--merge", "A,B", "--divest", "a2=C"]
    printed = run("solve", tmp_path / "m.xlsx", *flags, "--out", tmp_path / out).stdout
    assert "remedied" in printed and "the merging firms' products rise by" in printed
    assert "An equilibrium" in run("check", ROOT / "examples/brands", tmp_path / out, *flags).stdout


@pytest.mark.parametrize("inside", ["", "my study/"])
def test_a_zip_of_tables(inside, tmp_path):
    with zipfile.ZipFile(tmp_path / "m.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (
            ("Demand.csv", POINT),
            ("supply.csv", OUTPUTS),
            ("results/prices.csv", "price\n1\n"),
        ):
            archive.writestr(inside + name, text)
            archive.writestr(f"__MACOSX/{inside}._{name}", "\0")
    run("solve", tmp_path / "m.zip", "--out", tmp_path / "out")
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([0.66])
    (tmp_path / "m.zip").write_bytes((tmp_path / "m.zip").read_bytes()[:-30])
    assert "no zip file, or it was cut short" in run("solve", tmp_path / "m.zip", status=2).stderr
