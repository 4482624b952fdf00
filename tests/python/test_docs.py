"""The manual's code runs, its links lead somewhere, and its tables of columns are the reader's."""

import os
import re
import shutil
import subprocess
import sys
import textwrap

import pytest

from helpers import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
PAGE_OF_TABLE = (
    dict.fromkeys(["demand", "supply", "plants", "limits"], "markets")
    | dict.fromkeys(["lines", "nodes", "storage", "caps", "profiles", "settings"], "networks")
    | dict.fromkeys(["converters", "bids", "rules"], "energy-systems")
    | {"products": "price-setting"}
)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*) ?(.*)\n((?:.*\n)*?)```", page.read_text(), re.MULTILINE)


def is_compiled(code):
    sources = [*ROOT.glob("examples/c*/*.c*"), ROOT / "tests/install/CMakeLists.txt"]
    return any(
        textwrap.indent(code, depth) in source.read_text() for source in sources for depth in ("", "  ")
    )


def output_of(command, folder):
    environment = {**os.environ, "HOME": str(folder)}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def run_shell(code, folder):
    # `make test` is what runs this test.
    code = re.sub(r"^make test\b", "make --dry-run test", code, flags=re.MULTILINE)
    return output_of(
        ["bash", "-e", "-c", re.sub(r"^make ", f"make -C {ROOT} ", code, flags=re.MULTILINE)], folder
    )


@every_page
def test_code_blocks_run_and_print_what_the_page_says(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "build").symlink_to(ROOT / "build")
    script, printed = "", ""
    for language, file, code in blocks(page):
        if language == "python":  # It goes on from the page's earlier blocks.
            script += code
            printed = output_of([sys.executable, "-c", script], tmp_path)
        elif language == "sh":
            printed = run_shell(code, tmp_path)
        elif language == "csv":
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text(code)
        elif language == "text":
            assert code.strip() in printed
        else:
            assert language in ("c", "cpp", "cmake") and is_compiled(code), code


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("table", PAGE_OF_TABLE)
def test_the_manual_names_each_column_that_the_reader_declares(table):
    files = [ROOT / "src/market_tables/forms.hpp", *ROOT.glob("src/market/components/*.hpp")]
    forms = "".join(file.read_text() for file in files)
    declared = re.findall(
        r'Column\{\s*"(\w+)"', re.search(rf"std::array {table}\{{.*?\}};", forms, re.DOTALL)[0]
    )
    page = (ROOT / f"docs/{PAGE_OF_TABLE[table]}.md").read_text()
    section = page.split("\n## ")[0] + re.search(rf"## {table}\.csv.*?\n##", page, re.DOTALL)[0]
    assert len(declared) >= 2
    assert [name for name in declared if f"`{name}`" not in section] == []
