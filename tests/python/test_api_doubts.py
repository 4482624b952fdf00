"""Python's users get the warnings and refusals that the command line gives."""

import warnings

import pytest

import semistar
from helpers import FAULTS, ROOT, summary


def test_warnings_are_issued_and_kept(tmp_path):
    with pytest.warns(semistar.InputWarning, match=r"supply\.csv, line 3.*makes nothing") as issued:
        market = semistar.Market.read(FAULTS / "markets/firm-without-plants")
    assert issued[0].filename == __file__
    market.solve().write(tmp_path)
    assert summary(tmp_path)["warnings"] == market.warnings == [str(issued[0].message)]


@pytest.mark.parametrize("name", ["academic", "demand-shock"])
def test_sound_markets_give_none(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert semistar.Market.read(ROOT / "examples" / name).warnings == []


def test_a_workbooks_error_cell_is_no_cost_of_zero():
    pytest.importorskip("openpyxl")
    pandas = pytest.importorskip("pandas")
    path = FAULTS / "markets/xlsx-error-cell/market.xlsx"
    with pytest.raises(semistar.InputError, match=r"line \d, column 2 \(unit_cost\): \"#N/A\""):
        semistar.Market.read(path)
    with pytest.warns(semistar.InputWarning, match="unit_cost is NaN"):
        semistar.Market(**pandas.read_excel(path, sheet_name=None))


def test_a_sound_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, table in {
        "Demand": [["commodity", "intercept", "slope"], ["oil", 100, 1]],
        "Supply": [["firm", "unit_cost"], ["A", 10], ["B", 40]],
    }.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(tmp_path / "market.xlsx")
    assert semistar.Market.read(tmp_path / "market.xlsx").solve().prices == pytest.approx([50])
    book["Supply"]["B3"] = "=B2*4"  # It has no stored value.
    book.save(tmp_path / "market.xlsx")
    with pytest.raises(semistar.InputError, match="line 3, column 2"):
        semistar.Market.read(tmp_path / "market.xlsx")


def test_write_replaces_no_foreign_file(tmp_path):
    (tmp_path / "prices.csv").write_text("year,observed\n")
    with pytest.raises(OSError, match="no earlier run wrote"):
        semistar.Market.read(ROOT / "examples/academic").solve().write(tmp_path)
    assert (tmp_path / "prices.csv").read_text() == "year,observed\n"


def test_a_folder_named_like_a_workbook_gets_a_warning(tmp_path):
    market = semistar.Market.read(ROOT / "examples/academic")
    with pytest.warns(UserWarning, match="not a workbook"):
        market.write(tmp_path / "market.xlsx")
    assert semistar.Market.read(tmp_path / "market.xlsx").firms == market.firms
