"""Tables with the analyst's own headings and ways of writing numbers."""

import pytest

from helpers import FAULTS, column, rows, run, write_market

DEMAND = "intercept,slope\n100,1\n"


def solve(folder, *flags, status=0, **tables):
    market = write_market(folder / "m", **({"demand": DEMAND} | tables))
    return run("solve", market, "--out", folder / "out", *flags, status=status).stderr


def test_an_ordinary_plant_list(tmp_path):
    warnings = run("solve", FAULTS / "markets/ordinary-plant-list", "--out", tmp_path).stderr
    assert warnings == ""
    assert column(tmp_path / "production.csv", "quantity") == pytest.approx([30, 25])
    assert "45 $/MWh" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "heading",
    [
        "Owner,Unit,Capacity_MW,Variable Cost,x1",
        "Company,Plant name,capacity [MW],marginal_cost_eur_per_mwh,Commissioned",
        "firm,Generator,Capacity in MW,cost €/MWh,Cost (fixed)",
        "firm,plant,capacity,marginal cost,unit",
        "firm,plant,Capacity (MW),SRMC,Capacity factor",
    ],
)
def test_units_and_synonyms(tmp_path, heading):
    assert solve(tmp_path, plants=f"Our plants\n{heading}\nA,a,30,10,7\nB,b,30,20,8\n").count("\n") == 1
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([45])


@pytest.mark.parametrize("heading", ["unit_cots", "Unit costs ($)", "mxa", "condcut", "chnage cost"])
def test_a_near_miss_is_an_error_unless_it_is_set_aside(tmp_path, heading):
    supply = f"firm,{heading}\nA,1\n"
    assert "did you mean" in solve(tmp_path, supply=supply, status=2)
    solve(tmp_path, "--column", f"{heading}=notes", supply=supply)
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([50])


def test_column_rules(tmp_path):
    plants = "Betreiber;Block;Leistung (MW);Kosten;capacity\nA;a;30;10,0;1\nB;b;30;20,0;1\n"
    rules = ["Betreiber=firm", "block=plants.plant", "Leistung (MW)=capacity", "Kosten=marginal_cost"]
    flags = [word for rule in rules for word in ("--column", rule)]
    assert '--column "Betreiber=firm"' in solve(tmp_path, plants=plants, status=2)
    solve(tmp_path, *flags, plants=plants)
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([45])
    run("check", *flags, tmp_path / "m", tmp_path / "out")
    for rule, words in [
        ("Rampe=ramp", "no table"),
        ("capacity=rmap", 'did you mean "ramp"'),
        ("x", "write it as"),
    ]:
        assert words in solve(tmp_path, *flags, "--column", rule, status=2)


def test_two_headings_for_one_column_are_not_guessed_at(tmp_path):
    plants = "firm,plant,Capacity (2020),Capacity (2030),cost\nA,a,1,2,3\n"
    assert "this repeats column 3" in solve(tmp_path, plants=plants, status=2)


@pytest.mark.parametrize(
    ("demand", "plants", "words"),
    [
        ("Load (GW),price", "Capacity (MW),cost\nA,a,1,1", "is in MW, but"),
        ("load,Price (€/MWh)", "capacity,Cost ($/MWh)\nA,a,1,1", "is in $, but"),
        ("load,Price (ct/kWh)", "capacity,Cost (EUR/kWh)\nA,a,1,1", "is in ct"),
        ("load,price", "Capacity_MW,cost_per_kWh\nA,a,1,1", "is in kWh, but"),
        ("load,price", "capacity,cost\nA,a,1,$1\nA,b,1,2 €", "line 3: the units disagree"),
        ("Load (MWh),Price (USD/MWh)", "Capacity (MW),Cost ($/MWh)\nA,a,1,$1", None),
    ],
)
def test_units_that_disagree(tmp_path, demand, plants, words):
    warnings = solve(tmp_path, demand=f"{demand},elasticity\n1,5,1\n", plants=f"firm,plant,{plants}\n")
    assert words in warnings if words else warnings == ""


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("$8,000 ", 8000),
        ("$1.234", 1.234),
        ("(12.5)", -12.5),
        ("($1,200.50)", -1200.5),
        (" $(5) ", -5),
        ("-£5", -5),
        ("€-5", -5),
        ("1.200,50 €", 1200.5),
        ("CHF 1'200", 1200),
        ("12 USD", 12),
        (" $ -   ", 0),
        ("7%", 0.07),
        ("(12,5 %)", -0.125),
        *[
            (text, None)
            for text in ["$", "(-5)", "--5", "5$5", "$5%", "(5", "5 MW", "$5€", "-", "$5M", "€8,000"]
        ],
    ],
)
def test_numbers_as_accountants_write_them(tmp_path, written, value):
    supply = f'firm,unit_cost,min,max\nA,"{written}",1,1\n'
    fault = solve(tmp_path, supply=supply, status=2 if value is None else 0)
    if value is None:
        assert "line 2, column 2" in fault
    else:
        assert column(tmp_path / "out/production.csv", "production_cost") == [value]


def test_the_only_commodity_takes_its_name_from_any_table(tmp_path):
    plants = "firm,plant,capacity,cost,commodity\nA,a,99,10,oil\n"
    solve(tmp_path, plants=plants, limits="firm,limit,max,oil\nA,quota,20,1\n")
    (oil,) = rows(tmp_path / "out/prices.csv")
    assert oil["commodity"] == "oil" and float(oil["total"]) == pytest.approx(20)
    assert '"gas" is not in' in solve(tmp_path, plants=plants + "A,b,1,1,gas\n", status=2)
    assert 'need the column "commodity"' in solve(tmp_path, demand=DEMAND + "90,1\n", status=2)


@pytest.mark.parametrize(
    ("hour", "comes_twice"),
    [
        ("2024-10-27T02:00", True),
        ("27.10.2024 02:00 - 27.10.2024 03:00", True),
        ("11/3/2024 1:00 AM", True),
        ("2024-10-28 02:00", False),
        ("2024-10-27 14:00", False),
        ("2024-10-27 02:00+01:00", False),
    ],
)
@pytest.mark.parametrize("heading", ["period", "commodity"])
def test_only_the_hour_when_clocks_go_back_may_come_twice(tmp_path, hour, comes_twice, heading):
    demand = f"{heading},intercept,slope\n{hour},90,1\n{hour},80,1\n"
    message = solve(tmp_path, demand=demand, supply="firm,unit_cost\nA,10\n", status=0 if comes_twice else 2)
    if comes_twice:
        assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([50, 45])
        message = solve(tmp_path, demand=f"{demand}{hour},70,1\n", status=2)
    assert "is repeated" in message


def test_remarks_among_profiles_are_ignored_and_cannot_be_named(tmp_path):
    tables = {
        "demand": "intercept,slope\n100,1\n",
        "profiles": "period,wind,Remarks\nam,0.1,\npm,0.2,checked in 2019\n",
    }
    plants = "firm,plant,capacity,marginal_cost,profile\nA,a,100,0,{}\n"
    assert 'ignored: "Remarks"' in solve(tmp_path, plants=plants.format("wind"), **tables)
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([90, 80])
    said = solve(tmp_path, plants=plants.format("Remarks"), status=2, **tables)
    assert '"Remarks" is not in the profiles table' in said
