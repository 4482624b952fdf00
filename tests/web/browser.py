"""Drives the page in a real browser, from the disk."""

import shutil
import time

from selenium import webdriver
from selenium.webdriver.common.by import By

from helpers import ROOT

PAGE = ROOT / "build/web/semistar.html"
PROGRAMS = {"chromium": ("chromium", "chromedriver"), "firefox": ("firefox-esr", "geckodriver")}


def missing(kind):
    return [name for name in PROGRAMS[kind] if not shutil.which(name)] + ["the page"] * (not PAGE.exists())


class Browser:
    def __init__(self, kind, downloads):
        program, driver = map(shutil.which, PROGRAMS[kind])
        self.kind, self.downloads = kind, downloads
        if kind == "chromium":
            options = webdriver.ChromeOptions()
            options.binary_location = program
            for flag in (
                "--headless",
                "--no-sandbox",
                "--disable-background-networking",
                "--disable-component-update",
            ):
                options.add_argument(flag)
            options.add_experimental_option(
                "prefs",
                {
                    "download.default_directory": str(downloads),
                    "profile.default_content_setting_values.automatic_downloads": 1,
                },
            )
            options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
            self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))
        else:
            options = webdriver.FirefoxOptions()
            options.binary_location = program
            options.add_argument("-headless")
            options.set_preference("browser.download.folderList", 2)
            options.set_preference("browser.download.dir", str(downloads))
            options.set_preference("browser.download.alwaysOpenPanel", False)
            self.driver = webdriver.Firefox(options, webdriver.FirefoxService(driver))

    def __getitem__(self, name):
        return self.driver.find_element(By.ID, name)

    def open(self):
        self.driver.set_window_size(1280, 900)
        self.driver.get(PAGE.as_uri())
        self.wait(lambda: self["status"].text == "Ready.")

    def wait(self, condition, seconds=60):
        end = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < end, self["status"].text + self["error"].text
            time.sleep(0.02)
        return value

    def do(self, action):
        """Waits for the solve that follows, and returns the status."""
        self.driver.execute_script("document.getElementById('status').textContent = ''")
        action()
        return self.wait(lambda: (text := self["status"].text).endswith(".") and text)

    def example(self, title):
        return self.do(self.driver.find_element(By.XPATH, f'//button[.="{title}"]').click)

    def give(self, *paths):
        self["folder" if paths[0].is_dir() else "files"].send_keys("\n".join(map(str, paths)))

    def pick(self, *paths):
        return self.do(lambda: self.give(*paths))

    def control(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def report(self):
        return self.driver.execute_script("return document.getElementById('report').shadowRoot.textContent")

    def download(self, button, name):
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self[button].click()
        self.wait(
            lambda: (
                path.exists()
                and path.stat().st_size > 0
                and len(list(self.downloads.glob(f"{path.stem}*"))) == 1
            )
        )
        return path
