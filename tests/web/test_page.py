"""The page gives what the program gives, and connects to nothing."""

import http.server
import json
import shlex
import shutil
import threading

import pandas as pd
import pytest
from browser import PAGE, Browser, missing
from numpy.testing import assert_allclose
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select

from helpers import ROOT, column, run, shared, write_market

EXAMPLES = ["The paper's market", "A merger from shares", "A merger of brands", "A grid"]


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, tmp_path_factory):
    if lacking := missing(request.param):
        pytest.skip(f"there is no {', '.join(lacking)}")
    opened = Browser(request.param, tmp_path_factory.mktemp("downloads"))
    yield opened
    opened.driver.quit()


@pytest.fixture
def page(browser, monkeypatch):
    monkeypatch.setenv("PATH", str(ROOT / "build/release/bin"), prepend=":")
    browser.open()
    yield browser
    assert (
        browser.driver.execute_script(
            "return performance.getEntriesByType('resource')"
            ".filter(entry => /^http/.test(entry.name) && entry.transferSize).length"
        )
        == 0
    )
    if browser.kind == "chromium":
        events = (json.loads(entry["message"])["message"] for entry in browser.driver.get_log("performance"))
        asked = [
            event["params"]["request"]["url"]
            for event in events
            if event["method"] == "Network.requestWillBeSent"
        ]
        assert PAGE.as_uri() in asked
        assert [url for url in asked if not url.startswith((PAGE.as_uri(), "blob:", "data:", "chrome"))] == []


def assert_prices_of_the_command(page, folder, out):
    words = shlex.split(page["command"].text)
    assert words[0] == "semistar" and words[-2] == "--out"
    run(*words[1:-1], out, cwd=folder)
    prices = pd.read_excel(page.download("get-workbook", "results.xlsx"), "prices").price
    expected = column(out / "prices.csv", "price")
    assert_allclose(prices, expected, rtol=1e-8, atol=1e-8 * abs(expected).max())


def test_it_is_small():
    if not PAGE.exists():
        pytest.skip("the page is not built")
    assert PAGE.stat().st_size < 5e6


@pytest.mark.parametrize("title", EXAMPLES)
def test_examples_and_their_sliders(page, title, tmp_path):
    assert page.example(title).startswith("Solved")
    assert_prices_of_the_command(page, ROOT, tmp_path)
    for slider in page.driver.find_elements("css selector", "input[type=range]"):
        before = page.report()
        assert page.do(lambda slider=slider: slider.send_keys(Keys.ARROW_RIGHT)).startswith("Solved")
        assert page.report() != before
    assert "--scale-elasticity 1.05" in page["command"].text
    assert_prices_of_the_command(page, ROOT, tmp_path)
    assert (
        page.download("get-report", "report.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
    )


def test_the_usual_questions(page, tmp_path):
    page.example("A merger of brands")
    page.do(lambda: page["saving"].send_keys(Keys.ARROW_UP))
    page.do(lambda: page["asset"].send_keys("a2"))
    assert (
        "--merge A,B --saving 1% --divest a2=C" in page["command"].text
        and "Before, merged and remedied" in page.report()
    )
    assert_prices_of_the_command(page, ROOT, tmp_path)
    page.example("A grid")
    page.do(lambda: page["leader"].send_keys("I"))
    page.do(page["competitive"].click)
    assert (
        Select(page["leader"]).first_selected_option.text == "Inland Energy"
        and "Inland Energy chooses first" in page.report()
    )
    assert_prices_of_the_command(page, ROOT, tmp_path)


@pytest.mark.parametrize("name", ["rts-week", "germany-grid"])
def test_real_grids(page, name, tmp_path):
    folder = shared(f"networks/{name}").resolve()
    assert page.pick(*sorted(folder.iterdir())).startswith("Solved")
    shutil.copytree(folder, tmp_path / "market")
    assert_prices_of_the_command(page, tmp_path, tmp_path / "out")


@pytest.mark.parametrize("kind", ["folder", "zip", "case", "workbook", "drop"])
def test_each_kind_of_input(page, kind, tmp_path):
    folder = shutil.copytree(ROOT / "examples/three-towns", tmp_path / "my towns")
    if kind == "drop":
        tables = {path.name: path.read_text() for path in folder.rename(tmp_path / "market").iterdir()}
        script = """const dataTransfer = new DataTransfer();
            for (const [name, text] of Object.entries(arguments[0]))
                dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(Object.assign(new Event('drop', {bubbles: true}), {dataTransfer}));"""
        status = page.do(lambda: page.driver.execute_script(script, tables))
    elif kind == "zip":
        status = page.pick(tmp_path / shutil.make_archive(folder, "zip", tmp_path, folder.name))
    elif kind == "folder":
        if page.kind == "firefox":
            pytest.skip("its driver cannot pick a folder")
        status = page.pick(folder)
    else:
        source = (
            ROOT / "examples/matpower/case5.m"
            if kind == "case"
            else page.download("get-starter", "market.xlsx")
        )
        status = page.pick(tmp_path / shutil.copy(source, tmp_path))
    assert status.startswith("Solved")
    assert_prices_of_the_command(page, tmp_path, tmp_path / "out")


def test_bad_workbooks_get_the_message_of_the_program(page, tmp_path):
    with pd.ExcelWriter(tmp_path / "bad.xlsx") as book:
        pd.DataFrame({"intercept": [100], "slope": [1]}).to_excel(book, sheet_name="demand", index=False)
        pd.DataFrame({"firm": ["A"], "unit_cost": ["ten"]}).to_excel(book, sheet_name="supply", index=False)
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "bad.xlsx").read_bytes()[:-99])
    for name in ("bad.xlsx", "cut.xlsx"):
        assert page.pick(tmp_path / name) == "Not solved."
        assert f"semistar: {page['error'].text}\n" == run("solve", name, status=2, cwd=tmp_path).stderr
    assert page.example("A grid").startswith("Solved") and not page["error"].is_displayed()


def test_names_stay_text_and_nothing_may_connect(page, tmp_path):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        names = [f"<img src={address}>", "--it's <b>é</b>"]
        folder = write_market(
            tmp_path / "market",
            demand="intercept,slope\n100,1\n",
            supply="firm,unit_cost\n" + "".join(f"{name},1\n" for name in [*names, "C"]),
        )
        page.pick(*folder.iterdir())
        for box in page.driver.find_elements("css selector", "#firms input")[:2]:
            page.do(box.click)
        assert page["firms"].text.split("\n")[:2] == names and names[0] in page.report()
        assert (
            page.driver.execute_script(
                "return [document, document.getElementById('report').shadowRoot]"
                ".some(root => root.querySelector('img'))"
            )
            is False
        )
        assert_prices_of_the_command(page, tmp_path, tmp_path / "out")
        assert (
            page.driver.execute_script(
                "return fetch(arguments[0], {mode: 'no-cors'}).then(() => 'sent', () => 'refused')", address
            )
            == "refused"
        )
        server.shutdown()
    assert asked == []


def test_a_long_solve_shows_progress_and_can_be_stopped(page, tmp_path):
    run("generate", tmp_path / "m", "--firms", 3000, "--commodities", 5)
    hours = "".join(f"{t},{1 + t % 7 / 10}\n" for t in range(5000))
    demand = (tmp_path / "m/demand.csv").read_text().replace("\n", ",load\n").replace("load", "profile", 1)
    write_market(tmp_path / "m", profiles="period,load\n" + hours, demand=demand)
    page.give(*(tmp_path / "m").iterdir())
    page.wait(lambda: "period" in page["status"].text and page["stop"].is_displayed())
    assert page.do(page["stop"].click) == "Stopped."
    assert page.example("A grid").startswith("Solved")


@pytest.mark.parametrize("kind", ["file", "market"])
def test_too_much_is_refused_and_the_page_goes_on(page, kind, tmp_path):
    if kind == "file":
        with open(tmp_path / "huge.xlsx", "wb") as file:
            file.truncate(400_000_000)
    else:
        demand = "commodity,intercept,slope\n" + "".join(f"c{k},100,1\n" for k in range(10_000))
        write_market(
            tmp_path, demand=demand, supply="firm,unit_cost\n" + "".join(f"f{k},1\n" for k in range(4000))
        )
    assert page.pick(*tmp_path.iterdir()) == "Not solved."
    assert "too large for the browser's memory" in page["error"].text
    assert page.example("A grid").startswith("Solved")


def test_by_keyboard_and_on_a_narrow_screen(page):
    def tab_to(wanted):
        for _ in range(30):
            ActionChains(page.driver).send_keys(Keys.TAB).perform()
            if wanted(page.driver.switch_to.active_element):
                return
        pytest.fail("the control cannot be reached")

    page.driver.set_window_size(400, 800)
    tab_to(lambda control: control.text == "A grid")
    page.do(ActionChains(page.driver).send_keys(Keys.ENTER).perform)
    tab_to(lambda control: control.get_attribute("id") == "competitive")
    page.do(ActionChains(page.driver).send_keys(Keys.SPACE).perform)
    assert "--compare competitive" in page["command"].text
    assert page.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")
