"""The report, as headless Chromium builds it."""

import html
import json
import re
import shutil
import subprocess

import pytest

from helpers import ROOT, run, shared, write_market

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")

FIRST_SECTIONS = ["merit-order", "mark-up", "power"]

# The report allows no script, so a page around it does the measuring.
FRAME = """<iframe src="report.html" style="width: 1000px; height: 800px" onload="
  const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
  document.body.textContent = JSON.stringify({
    text: page.body.innerText,
    sections: all('h2').map(h => h.id),
    foreign: all('script, link, img, iframe, [src], [href]').length,
    charts: all('svg polyline').filter(line => line.points.length > 1)
      .map(line => line.getBoundingClientRect().width),
    rows: all('tr').map(row => [...row.cells].map(cell => cell.innerText)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""


def rendered(market, out, *flags):
    run("solve", market, "--out", out, *flags)
    assert (out / "report.html").stat().st_size < 5e6
    (out / "frame.html").write_text(FRAME)
    offline = [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--allow-file-access-from-files",
        *offline,
        f"--user-data-dir={out}/profile",
    ]
    dom = subprocess.run(
        [*command, "--dump-dom", (out / "frame.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    page = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert page["foreign"] == 0 and page["overflow"] <= 0
    assert all(width > 300 for width in page["charts"])
    assert len(page["rows"]) < 100 and not re.search(r"\b(nan|inf)\b", page["text"])
    assert "Equilibrium found" in page["text"]
    return page


def test_the_academic_market_has_every_section(academic, tmp_path):
    page = rendered(academic, tmp_path)
    assert page["sections"] == [
        *FIRST_SECTIONS,
        "prices",
        "shares",
        "profits",
        "movement",
        "limits",
        "assumptions",
        "solver",
    ]
    assert page["text"].index("The mean price is 27,") < 50 < page["text"].index("iterations")
    assert len(page["charts"]) == 3  # Demand, the price, and the residual.
    assert ["firm 1", "54.409", "67.879", "47.8"] in page["rows"]
    assert any(row[:3] == ["firm 3", "capacity", "100"] for row in page["rows"])
    assert "1 stayed at the previous level, 11 rose and 3 fell" in page["text"]


def test_the_mark_up_matches_the_closed_form_and_markup_in_names_is_text(tmp_path):
    name = "<script>document.write(1)</script><img src=x>"
    market = write_market(
        tmp_path / "m",
        demand="commodity,intercept,slope\noil,100,1\n",
        supply=f"firm,unit_cost\n{name},10\nB,10\n",
    )
    page = rendered(market, tmp_path, "--compare", "competitive")
    assert ["price", "10", "40", "+30", "+300.0 %"] in page["rows"]
    assert ["consumers' surplus", "4050", "1800", "-2250", "-55.6 %"] in page["rows"]
    assert [name, "50.0 %", "75.0 %", "no limit", "no", "–", "no limit"] in page["rows"]


def test_periods_get_curves(tmp_path):
    page = rendered(ROOT / "examples/demand-shock", tmp_path)
    assert page["sections"][:3] == ["merit-order", "output", "mark-up"] and len(page["charts"]) >= 2
    assert ["Old Kiln", "10", "0", "0", "0", "0"] in page["rows"]


def test_100_000_firms_are_summed(tmp_path):
    run("generate", tmp_path / "m", "--firms", 100_000, "--commodities", 2)
    assert "99,985 other firms" in rendered(tmp_path / "m", tmp_path)["text"]


@pytest.mark.parametrize("name", ["germany-week", "germany-year"])
def test_the_german_markets(tmp_path, name):
    assert (
        "46 other firms" in rendered(shared(f"markets/{name}"), tmp_path, "--compare", "competitive")["text"]
    )


def test_a_network_has_a_map_and_its_own_sections(tmp_path):
    market = shutil.copytree(ROOT / "examples/three-towns", tmp_path / "m")
    for path in market.iterdir():
        path.write_text(re.sub("Harbour|Three towns|coast", "<img src=x>", path.read_text()))
    page = rendered(market, tmp_path, "--compare", "competitive")
    assert page["sections"][4:] == [
        "prices",
        "nodes",
        "duration",
        "lines",
        "storage",
        "caps",
        "profits",
        "assumptions",
        "solver",
    ]
    assert "Market equilibrium: <img src=x>" in page["text"] and "Money is in EUR" in page["text"]
    assert any(row[:3] == ["<img src=x>", "<img src=x>", "Capital"] for row in page["rows"])
    assert any(row[:4] == ["co2", "over all periods", "7000", "7000"] for row in page["rows"])


def test_the_german_grid(tmp_path):
    assert "of 948 lines" in rendered(shared("networks/germany-grid"), tmp_path)["text"]
