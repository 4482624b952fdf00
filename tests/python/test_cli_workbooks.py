"""Workbooks as openpyxl and LibreOffice save them, and as other programs do."""

import datetime
import shutil
import subprocess
import zipfile

import pytest

from helpers import ROOT, column, rows, run, snapshot, summary

openpyxl = pytest.importorskip("openpyxl")

DEMAND = [["commodity", "intercept", "slope"], ["power", 100, 1]]
PLANTS = [["Owner", "Unit", "Capacity (MW)", "Variable cost"], ["Énergie", "a", 30, 10], ["B", "b", 30, 20]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active["A1"] = "A study of two firms"
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    return book


def saved(book, folder):
    book.save(folder / "study.xlsx")
    return folder / "study.xlsx"


def through_libreoffice(path, kind="xlsx"):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    out = path.parent / "converted"
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", out, path]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return out / f"{path.stem}.{kind}"


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name.endswith("sheet3.xml") else content)
    return path


def sheet_rows(path, name):
    heading, *others = openpyxl.load_workbook(path)[name].values
    return [dict(zip(heading, row, strict=True)) for row in others]


def test_a_sheet_laid_out_for_people(tmp_path):
    plants = [["Our fleet"], [], [None, *PLANTS[0], "Fuel"], [None, "Énergie", "a", "=2*10", 10, "coal"]]
    plants += [[None, None, "a2", 10, "=E4", "=1/0"], [None, "B", "b", 30, "$20.00", "gas"]]
    demand = [["Load", "Price", "Elasticity (%)"], [50, 50, 1]]
    book = book_of(PLANTS=plants, Demand=demand, scratch=[["=1/0"]])
    book["PLANTS"].merge_cells("A1:F1")
    book["PLANTS"].merge_cells("B4:B5")
    book["Demand"]["C2"].number_format = "0%"
    book["scratch"].sheet_state = "hidden"
    path = saved(book, tmp_path)
    fault = run("solve", path, status=2).stderr
    assert 'sheet "PLANTS", line 4, column 4 (Capacity (MW)): this formula has no stored value' in fault
    done = run("solve", through_libreoffice(path), "--out", tmp_path / "out")
    assert done.stderr == ""
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([45])
    assert [row["firm"] for row in rows(tmp_path / "out/dispatch.csv")] == ["Énergie", "Énergie", "B"]


@pytest.mark.parametrize("kind", ["1900", "1904", "LibreOffice"])
def test_dates_name_periods_across_the_end_of_daylight_saving(tmp_path, kind):
    hours = [datetime.datetime(2024, 10, 27, hour) for hour in (0, 1, 2, 2, 3)]
    demand = [["Time", "intercept", "slope"]] + [[hour, 40 + 2 * k, 1] for k, hour in enumerate(hours)]
    supply = [["firm", "cost", "period"], ["A", 10], ["A", 12, hours[2]], ["A", 14, hours[3]]]
    book = book_of(demand=demand, supply=supply)
    if kind == "1904":
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    path = saved(book, tmp_path)
    path = through_libreoffice(path) if kind == "LibreOffice" else path
    assert "daylight saving" in run("solve", path, "--out", tmp_path / "out").stderr
    periods = [row["period"].removeprefix("2024-10-27 ") for row in rows(tmp_path / "out/prices.csv")]
    assert periods == ["00:00", "01:00", "02:00", "02:00 (2nd)", "03:00"]
    assert column(tmp_path / "out/prices.csv", "price") == pytest.approx([25, 26, 28, 30, 29])
    run("check", path, tmp_path / "out")


@pytest.mark.parametrize(("cell", "place"), [("A2", "column 1"), ("D3", "column 4")])
def test_an_error_cell_is_neither_a_name_nor_a_number(tmp_path, cell, place):
    book = book_of(demand=DEMAND, plants=PLANTS)
    book["plants"][cell] = "#REF!"
    fault = run("solve", saved(book, tmp_path), status=2).stderr
    assert f"line {cell[1]}, {place}" in fault and "a spreadsheet's error" in fault


def test_what_is_hidden_is_read_with_a_warning_and_what_is_misnamed_is_refused(tmp_path):
    book = book_of(demand=DEMAND, plants=PLANTS)
    book["demand"].sheet_state = "hidden"
    book["plants"].row_dimensions[3].hidden = True
    done = run("solve", saved(book, tmp_path))
    assert (
        "sheet is hidden" in done.stderr
        and "line 3: this row is hidden" in done.stderr
        and " 45 " in done.stdout
    )
    book["plants"].title = "Plants 2024"
    assert 'name it "plants"' in run("solve", saved(book, tmp_path), status=2).stderr
    assert '"Read me"' in run("solve", saved(book_of(plants=PLANTS), tmp_path), status=2).stderr


def test_prefixes_inline_and_rich_text_and_cells_without_addresses(tmp_path):
    def text(*runs):
        return f'<x:c t="inlineStr"><x:is>{"".join(f"<x:r><x:t>{t}</x:t></x:r>" for t in runs)}</x:is></x:c>'

    lines = [text("firm") + text("unit", "_x005F_cost"), text("A", "_x0026_B") + "<x:c><x:v>1E1</x:v></x:c>"]
    body = "".join(f"<x:row>{line}</x:row>" for line in lines)
    sheet = f'<x:worksheet xmlns:x="urn:x"><x:sheetData>{body}</x:sheetData></x:worksheet>'.encode("utf-16")
    path = rewritten(saved(book_of(demand=DEMAND, supply=[[1]]), tmp_path), lambda _: sheet)
    run("solve", path, "--out", tmp_path / "out")
    assert [(row["firm"], float(row["quantity"])) for row in rows(tmp_path / "out/production.csv")] == [
        ("A&B", pytest.approx(45))
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml[:-40], "damaged"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
        (lambda xml: b"<a>" * 1000, "nested too deeply"),
        (lambda xml: b"<a>" + b" " * 9_000_000, "limit of 4 MiB"),
        (lambda xml: xml.replace(b'r="D3"', b'r="XFD1048576"'), "limit of 2 GiB"),
        (lambda xml: xml.replace(b'r="D3"', b'r="D99999999999"'), "outside its sheet"),
    ],
)
def test_damage_and_size_are_refused(tmp_path, change, words):
    path = rewritten(saved(book_of(demand=DEMAND, plants=PLANTS), tmp_path), change)
    assert words in run("solve", path, status=2).stderr


def test_a_part_past_the_limit_is_refused_before_it_is_unpacked(tmp_path):
    path = saved(book_of(demand=DEMAND, plants=PLANTS), tmp_path)
    content = bytearray(path.read_bytes())
    name = b"xl/worksheets/sheet3.xml"
    for size_at in (content.index(name) - 8, content.rindex(name) - 22):
        content[size_at : size_at + 4] = (3 << 29).to_bytes(4, "little")
    path.write_bytes(content)
    assert "limit of 1 GiB" in run("solve", path, status=2).stderr
    for content, words in [(b"\xd0\xcf\x11\xe0" * 99, "password"), (b"firm,cost\n", "no .xlsx workbook")]:
        path.write_bytes(content)
        assert words in run("solve", path, status=2).stderr


def test_results_as_one_workbook_keep_names_as_text(tmp_path):
    names = ["=1+1", "007", "Électricité 北", "<r>x</r>"]
    book = book_of(demand=DEMAND, supply=[["firm", "unit_cost"], *[[name, 10] for name in names]])
    book["supply"]["A2"].data_type = "s"
    path, out = saved(book, tmp_path), tmp_path / "résultats.xlsx"
    run("solve", path, "--out", out, "--compare", "competitive")
    assert set(snapshot(tmp_path)) == {"study.xlsx", "résultats.xlsx"}
    for opened in (out, through_libreoffice(out)):
        production = sheet_rows(opened, "production")
        assert [row["firm"].strip() for row in production] == names
        assert [row["quantity"] for row in production] == pytest.approx([18] * 4)
        assert openpyxl.load_workbook(opened)["production"]["A2"].data_type == "s"
        assert sheet_rows(opened, "summary")[0] == {"field": "status", "value": "solved"}
        assert sheet_rows(opened, "comparison")[0]["change"] == pytest.approx(18)
        run("check", path, opened)


def test_a_workbook_of_results_replaces_only_its_own_kind(tmp_path):
    path, out = saved(book_of(demand=DEMAND, plants=PLANTS), tmp_path), tmp_path / "out.xlsx"
    shutil.copy(path, out)
    before = snapshot(tmp_path)
    assert "is an input" in run("solve", path, "--out", path, status=2).stderr
    assert "no earlier run wrote" in run("solve", path, "--out", out, status=2).stderr
    assert snapshot(tmp_path) == before
    out.unlink()
    run("solve", path, "--out", out)
    assert run("solve", path, "--out", out).stderr == ""
    edited = openpyxl.load_workbook(out)
    edited["prices"]["H1"] = "mine"
    edited.save(out)
    assert "changed after" in run("solve", path, "--out", out).stderr
    assert openpyxl.load_workbook(tmp_path / "earlier-1/out.xlsx")["prices"]["H1"].value == "mine"
    assert (
        "not solved"
        in run("solve", ROOT / "examples/academic", "--out", out, "--max-iterations", 1, status=1).stderr
    )
    assert sheet_rows(tmp_path / "earlier-2/out.xlsx", "summary")[0]["value"] == "solved"


@pytest.mark.parametrize("flags", [[], ["--network"]])
def test_a_new_market_solves_alike_in_both_forms_and_explains_its_columns(tmp_path, flags):
    for name in ("m", "m.xlsx"):
        run("new", tmp_path / name, *flags)
        assert "never overwritten" in run("new", tmp_path / name, status=2).stderr
        assert run("solve", tmp_path / name, "--out", tmp_path / f"{name}-out").stderr == ""
        assert summary(tmp_path / f"{name}-out")["status"] == "solved"
    assert rows(tmp_path / "m-out/prices.csv") == rows(tmp_path / "m.xlsx-out/prices.csv")
    run("solve", tmp_path / "m", "--out", tmp_path / "out.xlsx")
    run("check", tmp_path / "m.xlsx", tmp_path / "out.xlsx")
    explained = {row["column"] for row in sheet_rows(tmp_path / "m.xlsx", "guide") if row["meaning"]}
    headings = {heading for path in (tmp_path / "m").glob("*.csv") for heading in rows(path)[0]}
    assert headings - explained <= {"co2", "load", "wind"}
    assert all(heading in (tmp_path / "m/README.txt").read_text() for heading in explained - {None})
