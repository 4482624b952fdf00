"""The page in a browser, against the program on one thread. Both read, solve and write the report."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from selenium.webdriver import Keys

from harness import BUILD, DATA, ROOT, duration, header, row, times

sys.path += [str(ROOT / "tests/web"), str(ROOT / "tests/python")]
from browser import PROGRAMS, Browser, missing

REPEATS = 5


def shown_seconds(status: str) -> float:
    number, unit = re.search(r"([\d.]+) (m?s)", status).groups()
    return float(number) / (1000 if unit == "ms" else 1)


def native_seconds(folder: Path, scratch: Path) -> float:
    start = time.perf_counter()
    subprocess.check_call(
        [BUILD / "bin/semistar", "solve", folder, "--threads", "1", "--quiet", "--out", scratch / "out"],
        stderr=subprocess.DEVNULL,
    )
    return time.perf_counter() - start


def measure(page: Browser, scratch: Path, smoke: bool) -> None:
    for title in ("The paper's market", "A merger from shares", "A merger of brands", "A grid"):
        page.example(title)
        slider = page.control("input[type=range]")
        seconds = [
            shown_seconds(page.do(lambda slider=slider: slider.send_keys(Keys.ARROW_RIGHT)))
            for _ in range(REPEATS)
        ]
        row(page.kind, f"a slider: {title.lower()}", duration(statistics.median(seconds)), "–", "–")
    for name in () if smoke else ("rts-week", "germany-grid"):
        folder = (DATA / "networks" / name).resolve()
        ours = statistics.median(shown_seconds(page.pick(*folder.iterdir())) for _ in range(REPEATS))
        native = statistics.median(native_seconds(folder, scratch) for _ in range(REPEATS))
        row(page.kind, name, duration(ours), duration(native), times(ours / native))


def run(smoke: bool) -> None:
    header("The page", "browser", "work", "page", "program", "factor")
    for kind in PROGRAMS:
        if lacking := missing(kind):
            print(f"\nSkipped {kind}: there is no {', '.join(lacking)}. `make web-test` gets all.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            page = Browser(kind, Path(scratch))
            try:
                page.open()
                measure(page, Path(scratch), smoke)
            finally:
                page.driver.quit()
