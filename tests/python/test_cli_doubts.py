"""No market is misread in silence. The expected prices are those of Cournot's formula."""

import html
import shutil

import pytest

from helpers import FAULTS, column, rows, run, summary, write_market

DEMAND = "commodity,intercept,slope\npower,100,1\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def solve(name, out, *flags, status=0):
    return run("solve", FAULTS / "markets" / name, "--out", out, *flags, status=status)


@pytest.mark.parametrize(
    ("name", "place", "words"),
    [
        ("firm-without-plants", "supply.csv, line 3", "makes nothing"),
        ("case-splits-firm", "supply.csv, line 3", '"acme" differs from "Acme"'),
        ("limit-without-coefficients", "limits.csv, line 2", "has no effect"),
        ("period-row-drops-capacity", "supply.csv, line 4", "empty max"),
    ],
)
def test_a_warning_reaches_every_reader(name, place, words, out):
    done = solve(name, out, "--quiet")
    [warning] = summary(out)["warnings"]
    assert place in warning and words in warning
    assert warning in done.stderr
    assert warning in html.unescape((out / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize("twin", ["SÜD AG", "Su\u0308d AG", "Süd A.G.", "Süd-AG", "Süd \uff21\uff27"])
def test_names_that_look_alike(twin, tmp_path):
    market = write_market(tmp_path / "m", demand=DEMAND, supply=f"firm,unit_cost\nSüd AG,1\n{twin},2\n")
    assert "line 3" in run("solve", market).stderr
    write_market(market, supply="firm,unit_cost\nSüd 1.5,1\nSüd 15,2\nSød 15,3\n")
    assert run("solve", market).stderr == ""


def test_a_firm_that_gave_its_plants_away_makes_nothing(out):
    solve("firm-without-plants", out)
    assert column(out / "production.csv", "quantity") == pytest.approx([40, 0])
    assert column(out / "prices.csv", "price") == pytest.approx([60])


def test_a_firm_with_a_cost_needs_no_plant(tmp_path, out):
    market = write_market(
        tmp_path / "m",
        demand=DEMAND,
        supply="firm,unit_cost\nA,\nB,20\n",
        plants="firm,plant,capacity,marginal_cost\nA,a,50,10\n",
    )
    run("solve", market, "--out", out)
    assert column(out / "prices.csv", "price") == pytest.approx([130 / 3])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("subtotal-becomes-firm", "supply.csv, line 4"),
        ("footnote-becomes-firm", "supply.csv, line 5"),
        ("plants-file-ignored", "market - plants.csv: this has the columns of the plants table"),
    ],
)
def test_refusals(name, words, out):
    assert words in solve(name, out, status=2).stderr
    assert not out.exists()


@pytest.mark.parametrize(
    "stray",
    [
        "Summe,,110",
        "All producers,,110",
        "Industry,,110",
        "Grand total,30,110",
        "* provisional,,",
        "(in MW),,",
    ],
)
def test_other_sums_and_footnotes(stray, tmp_path):
    market = write_market(
        tmp_path / "m", demand=DEMAND, supply=f"firm,unit_cost,max\nA,10,50\nB,20,60\n{stray}\n"
    )
    assert "supply.csv, line 4" in run("solve", market, status=2).stderr


@pytest.mark.parametrize("name", ["fleet.csv", "Sheet3.csv", "plants (1).csv", "export.tsv"])
def test_a_table_is_known_by_its_headings(name, tmp_path):
    market = shutil.copytree(FAULTS / "markets/plants-file-ignored", tmp_path / "m")
    (market / "market - plants.csv").rename(market / name)
    assert name in run("solve", market, status=2).stderr
    shutil.copy(market / name, market / "plants.csv")
    assert name in run("solve", market).stderr


@pytest.mark.parametrize(
    ("name", "prices", "quantities"),
    [
        ("firm-named-total", [35], [25, 25, 15]),
        ("low-elasticity-bad-start", [50], [1000, 1560 / 50**0.01 - 1000]),
        ("check-rejects-own-solution", [20, 100, 20], [0, 0, 0]),
    ],
)
def test_sound_markets_solve_and_pass_the_check(name, prices, quantities, out):
    solve(name, out)
    assert column(out / "prices.csv", "price") == pytest.approx(prices)
    assert column(out / "production.csv", "quantity") == pytest.approx(quantities)
    run("check", FAULTS / "markets" / name, out)


def test_a_limit_of_equilibria_is_none(out):
    solve("false-solved-zero-cost", out, status=1)
    assert summary(out)["status"] == "no_equilibrium"
    # Each firm's marginal revenue is within 1e-10 of the price from its cost here.
    (out / "production.csv").write_text("firm,commodity,quantity\nA,power,0.00129\nB,power,0.00129\n")
    assert "no equilibrium" in run("check", FAULTS / "markets/false-solved-zero-cost", out, status=1).stdout


def test_the_mark_up_is_weighted_by_output(out):
    # The prices are 15 and 55 at outputs of 5 and 45, so their mean is 51, against a cost of 10.
    solve("markup-not-weighted", out, "--compare", "competitive")
    assert "410" in (out / "report.html").read_text(encoding="utf-8")
    assert column(out / "prices.csv", "competitive_price") == pytest.approx([10, 10])
    assert column(out / "prices.csv", "competitive_total") == pytest.approx([10, 90])


def test_buyers_have_no_share_in_the_hhi(out):
    solve("hhi-above-10000", out)
    assert {row["commodity"]: float(row["hhi"]) for row in rows(out / "prices.csv")} == pytest.approx(
        {"night": 10_000, "day": 1e4 * (60**2 + 10**2) / 70**2}
    )
