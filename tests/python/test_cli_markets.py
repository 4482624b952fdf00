import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers import ROOT, TABLE_3, column, rows, run, shared, snapshot, write_market


def test_solve_prints_and_writes_table_3(academic, tmp_path):
    out = tmp_path / "new/out"
    done = run("solve", academic, "--out", out)
    assert "54.409" in done.stdout and done.stderr == ""
    assert {path.name for path in out.iterdir()} == {
        "production.csv",
        "prices.csv",
        "shadow_prices.csv",
        "summary.json",
        "welfare.csv",
        "market_power.csv",
        "report.html",
    }
    production = out / "production.csv"
    assert_allclose(column(production, "quantity"), TABLE_3.ravel(), atol=1e-8, rtol=0)
    assert rows(production)[2]["quantity"] == "47.8"
    assert_allclose(
        column(production, "cost_of_change")[:9], [3.3, 10.0, 0, 3.5, 15.0, 33.8, 61.4, 41.5, 5.0], atol=0.1
    )

    totals = TABLE_3.sum(axis=0)
    prices = (5000 / totals) ** (1 / np.array([1, 0.9, 0.8]))
    assert_allclose(column(out / "prices.csv", "price"), prices)
    assert_allclose(column(out / "prices.csv", "hhi"), ((100 * TABLE_3 / totals) ** 2).sum(axis=0))
    x = TABLE_3[2, 0]  # Firm 3 has the marginal cost 3 + x/5, and pays 2 for each unit below 51.3.
    assert_allclose(column(production, "profit")[6], prices[0] * x - 3 * x - x**2 / 10 - 2 * (51.3 - x))
    shadow = prices[0] * (1 - x / totals[0]) - 3 - x / 5 + 2
    assert_allclose(column(out / "shadow_prices.csv", "shadow_price"), [0, 0, shadow, 0, 0])
    assert_allclose(column(out / "shadow_prices.csv", "value"), TABLE_3.sum(axis=1))
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["status"], summary["method"], summary["unknowns"]) == ("solved", "auto", 15)
    assert summary["residual"] <= 1e-10 and summary["iterations"] > 0 and summary["solve_seconds"] > 0


@pytest.mark.parametrize(
    "flags", ["newton --paper", "heuristic", "hybrid --fallback dr", "fb", "dr", "pm", "agraal"]
)
def test_every_method_is_reachable(academic, tmp_path, flags):
    assert (
        run("solve", academic, "--out", tmp_path, "--start", 45, "--quiet", "--method", *flags.split()).stdout
        == ""
    )
    assert_allclose(column(tmp_path / "production.csv", "quantity"), TABLE_3.ravel(), atol=1e-7, rtol=0)
    assert json.loads((tmp_path / "summary.json").read_text())["method"] == flags.split()[0]


def test_an_unsolved_market_is_labelled_and_can_be_continued(academic, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    assert (
        "limit of 1 iteration"
        in run("solve", academic, "--out", first, "--max-iterations", 1, status=1).stderr
    )
    assert json.loads((first / "summary.json").read_text())["status"] == "iteration_limit"
    assert "not an equilibrium" in (first / "report.html").read_text()
    assert "Not an equilibrium" in run("check", academic, first, status=1).stdout
    run("solve", academic, "--out", second, "--start", first / "production.csv")
    assert "no firm gains" in run("check", academic, second).stdout


def test_check_names_a_broken_limit_and_a_missing_row(academic, tmp_path):
    lines = [f"firm {i + 1},good {j + 1},{TABLE_3[i, j]}\n" for i in range(5) for j in range(3)]
    table = tmp_path / "production.csv"
    table.write_text("firm,commodity,quantity\n" + "".join(lines))
    run("check", academic, tmp_path)
    table.write_text(table.read_text().replace("20.60651776", "25"))
    assert 'firm "firm 3": limit "capacity" is 104.39' in run("check", academic, table, status=1).stdout
    table.write_text("firm,commodity,quantity\n" + "".join(lines[1:]))
    assert 'no row for firm "firm 1" and commodity "good 1"' in run("check", academic, table, status=2).stderr


def test_generate_is_seeded_solvable_and_never_overwrites(tmp_path):
    for name, extra in {"a": [], "b": [], "c": ["--seed", 2], "paper": ["--paper"]}.items():
        run("generate", tmp_path / name, "--firms", 30, "--commodities", 4, *extra)
    assert snapshot(tmp_path / "a") == snapshot(tmp_path / "b") != snapshot(tmp_path / "c")
    assert (
        "never overwritten"
        in run("generate", tmp_path / "a", "--firms", 2, "--commodities", 2, status=2).stderr
    )
    for name in ("a", "paper"):
        run("solve", tmp_path / name, "--out", tmp_path / "out")
        run("check", tmp_path / name, tmp_path / "out")
        assert (column(tmp_path / "out/production.csv", "quantity").min() < 0) == (name == "paper")


def test_the_german_week_passes_the_check_and_its_dispatch_adds_up(tmp_path):
    market = shared("markets/germany-week")
    run("solve", market, "--out", tmp_path)
    run("check", market, tmp_path)
    assert_allclose(
        column(tmp_path / "prices.csv", "price"),
        column(shared("markets/germany-week.prices.csv"), "price"),
        atol=1e-4,
        rtol=0,
    )
    assert_allclose(
        column(tmp_path / "dispatch.csv", "quantity").sum(), column(tmp_path / "prices.csv", "total").sum()
    )


def test_no_equilibrium_names_the_commodity(tmp_path):
    market = write_market(
        tmp_path / "m", demand="commodity,scale,elasticity\nsalt,100,0.9\n", supply="firm,unit_cost\nA,1\n"
    )
    assert 'commodity "salt" has no equilibrium' in run("solve", market, "--out", tmp_path, status=1).stderr
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "no_equilibrium"
    assert rows(tmp_path / "production.csv") == []


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("supply", "firm 2,good 1,7", "firm 2,good 1,n/a", "supply.csv, line 5, column 3 (unit_cost)"),
        ("demand", "elasticity", "elasticty", 'did you mean "elasticity"?'),
        (
            "limits",
            "capacity,100,1,1,1",
            "capacity,100,1,1,1\nfirm 3,quota,-101,-1,-1,-1",
            'firm "firm 3" cannot meet its limits "capacity" (line 4), "quota" (line 5)',
        ),
        (
            "limits",
            "capacity,250",
            "capacity,-1",
            'limits.csv, line 3: firm "firm 2" cannot meet its limit "capacity"',
        ),
    ],
)
def test_bad_input_touches_no_output(academic, tmp_path, table, old, new, message):
    out = tmp_path / "out"
    run("solve", academic, "--out", out)
    before = snapshot(out)
    path = academic / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    assert message in run("solve", academic, "--out", out, status=2).stderr
    assert snapshot(out) == before
    run("solve", academic, "--out", tmp_path / "fresh/out", status=2)
    assert not (tmp_path / "fresh").exists()


def test_tables_are_found_in_any_case_and_workbooks_are_explained(academic):
    (academic / "limits.csv").rename(academic / "Limits .CSV")
    assert "capacity" in run("solve", academic).stdout
    (academic / "Limits .CSV").rename(academic / "limits.xlsx")
    assert "CSV UTF-8" in run("solve", academic, status=2).stderr
    assert "no .xlsx workbook" in run("solve", academic / "limits.xlsx", status=2).stderr
    (academic / "limits.xlsx").rename(academic / "limits.csv.txt")
    assert "name it limits.csv" in run("solve", academic, status=2).stderr
    (academic / "supply.csv").unlink()
    assert "supply.csv: this table is missing" in run("solve", academic, status=2).stderr


def test_usage(academic):
    assert run("--version").stdout == run("-v").stdout == "semistar 1.0.0\n"
    assert "generate" in run("--help").stdout
    for wrong in (
        [],
        ["solve"],
        ["slove", academic],
        ["solve", academic, "--tol", "0"],
        ["solve", academic, "--method", "path"],
    ):
        assert run(*wrong, status=2).stderr


def test_a_cost_of_change_holds_firms_still_through_a_shock(tmp_path):
    market = ROOT / "examples/demand-shock"
    run("solve", market, "--out", tmp_path)
    run("check", market, tmp_path)
    assert list(rows(tmp_path / "production.csv")[0])[:2] == ["period", "firm"]
    old, middle, quick = column(tmp_path / "production.csv", "quantity").reshape(10, 3).T
    assert (old == 40).all() and (middle[:4] == 40).all() and middle[4] < middle[5] == middle[6]
    # In the shock, 130 - t/2 - x/2 is 6 for the middle firm and 0 for the quick one.
    assert_allclose([middle[4], quick[4]], [196 / 3, 232 / 3])
    assert_allclose(quick, column(market / "demand.csv", "intercept") - 20 - (old + middle) / 2)
    assert_allclose(
        column(tmp_path / "production.csv", "cost_of_change").reshape(10, 3)[:, 1],
        6 * np.abs(np.diff(middle, prepend=40)),
    )


def test_a_failed_period_keeps_those_before_it(tmp_path):
    market = write_market(
        tmp_path / "m",
        demand="period,commodity,scale,elasticity\nmay,ice,100,2\njune,ice,100,0.5\njuly,ice,100,2\n",
        supply="firm,unit_cost\nA,1\n",
    )
    assert (
        'stopped at period "june", with 1 of 3 periods done'
        in run("solve", market, "--out", tmp_path, status=1).stderr
    )
    assert_allclose(column(tmp_path / "prices.csv", "price"), [2])
    assert json.loads((tmp_path / "summary.json").read_text())["stopped_at"] == "june"
    assert "Incomplete" in run("check", market, tmp_path, status=1).stdout


def test_the_german_year(tmp_path):
    market = shared("markets/germany-year")
    run("solve", market, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["periods_solved"] == 8760 and summary["iterations"] <= 6 * 8760
    assert "8,760 periods" in run("check", market, tmp_path).stdout
