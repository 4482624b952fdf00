import re

from helpers import ROOT


def test_each_part_includes_only_the_rows_below_it_in_the_architecture():
    table = (ROOT / "docs/architecture.md").read_text().split("\n## ")[0]
    rows = [
        re.findall(r"`src/(\w+)`", line.split("|")[1]) for line in table.splitlines() if "| `src/" in line
    ]
    depth = {part: number for number, row in enumerate(rows) for part in row}
    assert set(depth) == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    for source in (ROOT / "src").rglob("*.?pp"):
        part = source.relative_to(ROOT / "src").parts[0]
        for used in re.findall(r'#include "(\w+)/', source.read_text()):
            assert used in (part, "semistar") or depth[used] > depth[part], f"{source} includes {used}"
