"""Joins the page, its scripts, the examples and the compiled program into one file.

Usage: assemble.py PROGRAM PAGE, where PROGRAM.js and PROGRAM.wasm are Emscripten's.
"""

import base64
import gzip
import hashlib
import html
import json
import re
import sys
from pathlib import Path
from string import Template

WEB = Path(__file__).parent
ROOT = WEB.parent
MODULES = ("solver.js", "inputs.js", "questions.js", "page.js")  # Each after those that it imports.
EXAMPLES: dict[str, tuple[str, list[str]]] = {
    "The paper's market": ("academic", []),
    "A merger from shares": ("shares", ["North", "South"]),
    "A merger of brands": ("brands", ["A", "B"]),
    "A grid": ("three-towns", []),
}


def text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def inline(script: str) -> str:
    if re.search("</script|<!--", script, re.IGNORECASE):
        raise SystemExit("A script has text that would end its element.")
    return script


def assemble(program: Path) -> str:
    # A page from the disk may import nothing, so the modules share one scope.
    modules = "".join(text_of(WEB / name) for name in MODULES)
    script = '"use strict";\n' + re.sub(r"^import .*\n|^export ", "", modules, flags=re.MULTILINE)
    examples = [
        {
            "title": title,
            "path": f"examples/{folder}",
            "merging": merging,
            "tables": {
                path.name: text_of(path) for path in sorted((ROOT / "examples" / folder).glob("*.csv"))
            },
        }
        for title, (folder, merging) in EXAMPLES.items()
    ]
    notices = [ROOT / "LICENSE", *sorted((ROOT / "licenses").iterdir())]
    return Template(text_of(WEB / "page.html")).substitute(
        style=text_of(WEB / "page.css"),
        script=inline(script),
        script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        worker=inline(text_of(program.with_suffix(".js")) + text_of(WEB / "worker.js")),
        program=base64.b64encode(gzip.compress(program.with_suffix(".wasm").read_bytes(), mtime=0)).decode(),
        examples=inline(json.dumps(examples)),
        licences=html.escape("\n\n".join(f"{path.stem}\n\n{text_of(path)}" for path in notices)),
    )


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(assemble(Path(sys.argv[1])), encoding="utf-8")
