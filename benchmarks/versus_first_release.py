"""A million firms from CSV to CSV, against the first release, built from the repository's history."""

import re
import shutil
import statistics
import subprocess
import time
from pathlib import Path

from harness import BUILD, ROOT, duration, header, row

RELEASE = "3437ce0"
WORK = ROOT / "build/bench"
PROGRAM = BUILD / "bin/semistar"


def build_release() -> Path:
    source = WORK / RELEASE
    if not (source / "CMakeLists.txt").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "x", "-C", source], input=archive, check=True)
    subprocess.check_output(["cmake", "--preset", "release", "--log-level=WARNING"], cwd=source)
    subprocess.check_output(["cmake", "--build", source / "build/release", "--target", "semistar_cli"])
    return source / "build/release/bin/semistar"


def measure(program: Path) -> list[float]:
    """The seconds for reading, solving and writing, and in all."""
    shutil.rmtree(WORK / "out", ignore_errors=True)
    command = [program, "solve", WORK / "market", "--out", WORK / "out", "--verbose", "--quiet"]
    start = time.perf_counter()
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    phases = re.findall(r"(?:reading|solving|writing) ([\d.]+)", log)
    return [*map(float, phases), time.perf_counter() - start]


def run(smoke: bool) -> None:
    programs = {"semistar": PROGRAM} | ({} if smoke else {f"release {RELEASE}": build_release()})
    firms = 2000 if smoke else 1_000_000
    shutil.rmtree(WORK / "market", ignore_errors=True)
    subprocess.check_output([PROGRAM, "generate", WORK / "market", f"--firms={firms}", "--commodities=5"])
    turns = [[measure(program) for program in programs.values()] for _ in range(1 if smoke else 3)]
    header(f"{firms:,} firms from CSV to CSV", "program", "reading", "solving", "writing", "in all")
    for name, runs in zip(programs, zip(*turns, strict=True), strict=True):
        row(name, *(duration(statistics.median(phase)) for phase in zip(*runs, strict=True)))
    for name in ("market", "out"):
        shutil.rmtree(WORK / name)
