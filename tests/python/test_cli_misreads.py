"""Tables as people and programs lay them out. Each gives the clean table's prices, or names the doubt."""

import datetime
import re
import zipfile

import pytest
from numpy.testing import assert_allclose

from helpers import FAULTS, column, rows, run, write_market

openpyxl = pytest.importorskip("openpyxl")
DEMAND = "intercept,slope\n100,1\n"
HOURLY = {
    "demand": "node,quantity,price,elasticity,profile\nA,50,50,1,load\n",
    "supply": "firm,conduct\nF,0\n",
    "plants": "firm,plant,node,capacity,marginal_cost\nF,p,A,50,10\n",
    "profiles": "period,load\na,0.5\nb,1.5\n",
}


def solve(market, tmp_path):
    """Its prices and its warnings."""
    if isinstance(market, dict):
        market = write_market(tmp_path / "market", **market)
    warnings = run("solve", market, "--out", tmp_path / "out").stderr
    return column(tmp_path / "out/prices.csv", "price"), warnings


@pytest.mark.parametrize(
    ("name", "prices"),
    [
        ("co2-kg-tax-per-t", [67.5]),
        ("co2-kg-cap-in-t", [95, 95]),
        ("energy-in-hours", [20, 60]),
        ("ramp-per-minute", [10, 10]),
        ("profile-percent", [75, 90]),
        ("pandas-index", [130 / 3]),
        ("pandas-index.xlsx", [60]),
        ("hour-heading", [10, 50, 200 / 3]),
        ("midnight.xlsx", [95, 50]),
    ],
)
def test_what_is_certain_is_read_as_meant(name, prices, tmp_path):
    found, warnings = solve(FAULTS / "files" / name, tmp_path)
    assert_allclose(found, prices, rtol=1e-8)
    assert warnings == ""


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("formula-without-value.xlsx", 2, "has no stored value"),
        ("assumptions-below.xlsx", 0, 'line 4: "Gas price" is taken for a firm'),
        ("total-above-its-group", 2, r"(?s)line 2.*row of totals.*line 5.*row of totals"),
        ("world-row", 2, '"World" begins a row of totals'),
        ("profile-0-to-100", 0, "by up to 50; if it is in percent"),
        ("quarter-hours", 0, "is 0.25 h from .* counts as 1 h"),
        ("newest-first", 0, "is earlier than"),
        ("location-column", 0, '"Location" is ignored'),
    ],
)
def test_what_is_doubtful_is_named(name, status, words):
    assert re.search(words, run("solve", FAULTS / "files" / name, status=status).stderr)


@pytest.mark.parametrize(
    ("use", "amount", "heading", "value"),
    [
        ("CO2 (t/MWh)", 1, "max (t)", 10),
        ("CO2 (g/kWh)", 1000, "max (kt)", 0.01),
        ("CO2 [kgCO2e/kWh]", 1, "max (Mt CO2)", 1e-5),
        ("CO2 (lb/MWh)", 1000 / 0.45359237, "price ($/t)", 70),
        ("CO2_t_per_GWh", 1000, "price ($/kg)", 0.07),
    ],
)
def test_what_plants_use_is_converted_to_the_unit_of_the_cap(use, amount, heading, value, tmp_path):
    plants = f"firm,plant,capacity (MW),marginal_cost,{use}\nF,p,50,10,{amount}\n"
    prices, warnings = solve(
        {"demand": DEMAND, "plants": plants, "caps": f"cap,{heading}\nCO2,{value}\n"}, tmp_path
    )
    assert warnings == "" and prices == pytest.approx([90])


@pytest.mark.parametrize(
    ("heading", "value"),
    [("ramp", 10), ("ramp (MW/h)", 20), ("ramp (MW/15min)", 5), ("ramp (%/min)", 1 / 15)],
)
def test_ramps_for_a_time_follow_the_length_of_the_periods(heading, value, tmp_path):
    plants = f"firm,plant,node,capacity (MW),marginal_cost,{heading}\nF,p,A,500,10,{value}\n"
    profiles = "period,hours (min),load\na,30,0.5\nb,30,1.5\n"
    _, warnings = solve(HOURLY | {"plants": plants, "profiles": profiles}, tmp_path)
    first, second = column(tmp_path / "out/dispatch.csv", "quantity")
    assert second - first == pytest.approx(10) and "units" not in warnings and "ramp" not in warnings


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"supply": "firm,cost ($/kW-yr)\nF,10\n"}, "must be money for each unit"),
        ({"supply": "firm,cost,max (h)\nF,10,20\n"}, "must be a quantity"),
        ({"supply": "firm,cost,max (thousands)\nF,10,20\n"}, "is not multiplied"),
        ({"supply": "firm,cost,min (t/day),max (t/year)\nF,10,1,20\n"}, "units disagree"),
        ({"demand": "intercept,slope ($/MWh/GW)\n100,1\n"}, "units disagree"),
        ({"demand": "quantity,price,elasticity (%)\n50,50,0.5\n"}, "none of its numbers is above 1"),
        ({"limits": "firm,limit,max (t),good (kg/MWh)\nF,l,5,1\n"}, "units disagree"),
        (
            {
                "demand": "period,load (MWh),price,elasticity\na,50,50,1\n",
                "profiles": "period,hours\na,0.25\n",
            },
            "for one hour",
        ),
        ({"nodes": "node,zone\na,Up\nb,up\n", "demand": "node,intercept,slope\na,9,1\n"}, "only in case"),
        ({"supply": "firm,cost\nF,10\nG,20\n\nBrent,80\n"}, '"Brent" is taken for a firm'),
        ({"supply": "firm,cost\nF,10\nDiscount rate (real),0.07\n"}, "an assumption"),
        (
            {"supply": "firm,max,cost\nEurope,35,25.7\nN,15,20\nS,20,30\n"},
            '"Europe" .* looks like a row of totals',
        ),
        ({"plants": "firm,plant,capacity,cost\nF,a,10,20\nF,b,5,22\nF,,15,21\n"}, "line 4: .* row of totals"),
        ({"plants": "firm,plant,capacity,cost\nF,F,15,0\nF,a,10,20\nF,b,5,22\n"}, "line 2: .* row of totals"),
        ({"plants": "firm,plant,capacity,cost\nF,a,10,20\nF,a,10,20\n"}, "counts as one more"),
    ],
)
def test_other_doubts(tables, words, tmp_path):
    _, warnings = solve({"demand": DEMAND, "supply": "firm,cost\nF,10\n"} | tables, tmp_path)
    assert re.search(words, warnings)


@pytest.mark.parametrize(
    ("times", "hours", "words"),
    [
        (["2024-01-01T23:00Z", "2024-01-02T00:00Z", "2024-07-01T00:00Z", "2024-07-01T01:00Z"], 1, ""),
        (["2024-10-27 02:30+02:00", "2024-10-27 02:00+01:00", "2024-10-27 02:30+01:00"], 0.5, ""),
        (["27.10.2024 01:00", "27.10.2024 02:00", "27.10.2024 02:00", "27.10.2024 03:00"], 1, "comes twice"),
        (["1/1/2024 11:00 PM", "1/2/2024 12:00 AM", "1/2/2024 1:00 AM"], 1, ""),
        (["23:00", "00:00", "01:00"], 1, ""),
        (["2024-01-01", "2024-02-01", "2024-03-01"], 730, ""),
        (["01.01.2024 00:00 - 01.01.2024 00:30", "01.01.2024 00:30 - 01.01.2024 01:00"], 1, "is 0.5 h from"),
        (["2024-01-01 00:00", "2024-01-01 03:00", "2024-01-01 06:00"], 1, "is 3 h from"),
        (["2024-01-01", "2024-01-02", "2024-01-03"], 1, "is 24 h from"),
        (["13/01/2024 00:00", "12/01/2024 23:00"], 1, "is earlier than"),
        (["1", "10", "2"], 1, "is earlier than"),
    ],
)
def test_times_are_held_against_the_hours_and_their_order(times, hours, words, tmp_path):
    profiles = "time,hours,load\n" + "".join(f"{time},{hours},1\n" for time in times)
    storage = "firm,storage,node,power,energy\nF,s,A,1,1\n"
    _, warnings = solve(HOURLY | {"profiles": profiles, "storage": storage}, tmp_path)
    assert words in warnings and warnings.count("\n") == bool(words)


@pytest.mark.parametrize(
    ("plants", "names"),
    [
        (
            "firm,plant,capacity,cost\nA,Site,200,10\nA,Site,200,20\nB,Site,400,20\n",
            ["Site", "Site (2)", "Site"],
        ),
        ("firm,plant,capacity,cost\nA,Site,200,10\nA,,200,20\nB,Site,400,20\n", ["Site", "unnamed", "Site"]),
        ("firm,capacity,cost\nA,200,10\nA,200,20\nB,400,20\n", ["unnamed", "unnamed (2)", "unnamed"]),
        ("firm,plant,capacity,cost\nA,S,200,10\nA,S,200,20\nB,S (2),400,20\n", ["S", "S (3)", "S (2)"]),
    ],
)
def test_plants_with_one_name_or_none(plants, names, tmp_path):
    prices, warnings = solve({"demand": "intercept,slope\n100,0.1\n", "plants": plants}, tmp_path)
    assert warnings == "" and prices == pytest.approx([140 / 3])
    assert [row["plant"] for row in rows(tmp_path / "out/dispatch.csv")] == names


def test_a_row_that_may_replace_either_of_two_namesakes_is_refused(tmp_path):
    plants = "firm,plant,node,capacity,cost,period\nF,p,A,5,1,\nF,p,A,6,2,\nF,p,A,0,2,b\n"
    market = write_market(tmp_path / "market", **HOURLY | {"plants": plants})
    assert "line 4, column 2: it is unclear whether" in run("solve", market, status=2).stderr


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_what_pandas_writes_by_default(form, tmp_path):
    pandas = pytest.importorskip("pandas")
    hours = pandas.date_range("2024-01-01", periods=2, freq="h")
    frames = {
        "demand": pandas.DataFrame(
            {"node": [1], "quantity": 50, "price": 50, "elasticity": 1, "profile": "load"}
        ),
        "supply": pandas.DataFrame({"node": [1, None], "conduct": 0}, index=["F", "G"]),
        "plants": pandas.DataFrame({"firm": ["F", "G"], "node": 1, "capacity": 25, "cost": 10}, index=[7, 3]),
        "profiles": pandas.DataFrame({"load": [0.5, 1.5]}, index=hours),
    }
    market = tmp_path / f"market.{form}"
    if form == "csv":
        write_market(market, **{name: frame.to_csv(lineterminator="\n") for name, frame in frames.items()})
    else:
        with pandas.ExcelWriter(market) as book:
            for name, frame in frames.items():
                frame.to_excel(book, sheet_name=name)
    prices, warnings = solve(market, tmp_path)
    assert warnings == "" and prices == pytest.approx([10, 200 / 3])


def workbook(path, supply, demand=(("intercept", "slope"), (100, 1)), change=None, replace=(b"^$", b"")):
    book = openpyxl.Workbook()
    for name, lines in {"demand": demand, "supply": supply}.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    if change:
        change(book)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: re.sub(*replace, archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def merging(*ranges):
    return lambda book: [book["supply"].merge_cells(cells) for cells in ranges]


@pytest.mark.parametrize(
    ("supply", "ranges", "price"),
    [
        ([["firm", "cost", None, "max"], ["A", 40, None, 50], ["B", None, None, 50]], ["B1:C1", "B2:C3"], 60),
        ([["firm", "cost", "min", "max"], ["A", 10, 5]], ["C2:D2"], 95),
    ],
)
def test_a_merged_block_holds_in_all_its_cells(supply, ranges, price, tmp_path):
    prices, warnings = solve(workbook(tmp_path / "m.xlsx", supply, change=merging(*ranges)), tmp_path)
    assert prices == pytest.approx([price]) and "merged cells" in warnings


def test_headings_merged_down_and_relative_parts(tmp_path):
    supply, dotted = [["firm", "cost"], [], ["A", 10]], (b'Target="/xl/works', b'Target="./../xl/works')
    prices, warnings = solve(
        workbook(tmp_path / "m.xlsx", supply, change=merging("A1:A2", "B1:B2"), replace=dotted), tmp_path
    )
    assert warnings == "" and prices == pytest.approx([55])


@pytest.mark.parametrize(("stored", "code"), [(0.01234, "0.0%"), (1.234, r"0.0\%"), (1.234, '0.0" %"')])
def test_a_percentage_is_never_taken_for_thousands(stored, code, tmp_path):
    def change(book):
        book["supply"]["C2"].number_format = code

    supply = [["firm", "cost", "conduct"], ["A", "10,5", stored]]
    prices, _ = solve(workbook(tmp_path / "m.xlsx", supply, change=change), tmp_path)
    assert prices == pytest.approx([100 - 89.5 / 1.01234])


def test_an_error_that_no_list_has(tmp_path):
    unknown = (rb'<c r="A2" t="[si].*?</c>', b'<c r="A2" t="e"><v>#NEW!</v></c>')
    market = workbook(tmp_path / "m.xlsx", [["firm", "cost"], ["A", 10]], replace=unknown)
    assert "a spreadsheet's error" in run("solve", market, status=2).stderr


def test_dates_that_are_stored_as_text_and_names_that_look_escaped(tmp_path):
    demand = [["period", "intercept", "slope"], [datetime.datetime(2024, 1, 1, 2), 40, 1]]
    supply = [["firm", "cost"], ["a_x005F_x0041_b <&>", 10]]
    market = workbook(tmp_path / "m.xlsx", supply, demand, lambda book: setattr(book, "iso_dates", True))
    run("solve", market, "--out", tmp_path / "r.xlsx")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["prices"]["A2"].value == "2024-01-01 02:00"
    run("check", market, tmp_path / "r.xlsx")
