"""Markets of five commodities and ever more firms, solved from CSV by the command."""

import json
import re
import shutil
import statistics
import subprocess

import matplotlib.pyplot as plt

from harness import BUILD, ROOT, duration, header, row

WORK = ROOT / "build/bench"
PROGRAM = BUILD / "bin/semistar"


def measure(threads: int) -> dict[str, float]:
    command = [
        PROGRAM,
        "solve",
        WORK / "market",
        "--out",
        WORK / "out",
        "--verbose",
        "--quiet",
        f"--threads={threads}",
    ]
    log = subprocess.run(
        ["time", "--format=peak %M", *command], capture_output=True, text=True, check=True
    ).stderr
    figures = {name: float(value) for name, value in re.findall(r"(reading|writing|peak) ([\d.]+)", log)}
    summary = json.loads((WORK / "out/summary.json").read_text())
    return figures | {"solving": summary["solve_seconds"], "iterations": summary["iterations"]}


def plot(sizes: list[int], lines: dict[str, list[float]]) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for label, seconds in lines.items():
        axes.loglog(sizes, seconds, marker="o", label=label)
    axes.set(xlabel="firms, with five commodities each", ylabel="seconds")
    axes.grid(color="0.9")
    axes.legend()
    figure.savefig(WORK / "scaling.svg", metadata={"Date": None, "Creator": None})


def run(smoke: bool) -> None:
    header(
        "Scale",
        "firms",
        "iterations",
        "solve, 1 thread",
        "solve, 2 threads",
        "speed-up",
        "read + write",
        "peak bytes an unknown",
    )
    sizes = [200, 2000] if smoke else [200, 5000, 50_000, 100_000, 1_000_000]
    lines: dict[str, list[float]] = {
        "solve, 1 thread": [],
        "solve, 2 threads": [],
        "read + write, 2 threads": [],
    }
    for firms in sizes:
        shutil.rmtree(WORK / "market", ignore_errors=True)
        subprocess.check_output([PROGRAM, "generate", WORK / "market", f"--firms={firms}", "--commodities=5"])
        runs = [(measure(1), measure(2)) for _ in range(1 if smoke else 3 if firms > 500_000 else 9)]
        subprocess.check_output([PROGRAM, "check", WORK / "market", WORK / "out"])
        one, two = (
            {name: statistics.median(pair[k][name] for pair in runs) for name in runs[0][k]} for k in range(2)
        )
        seconds = [one["solving"], two["solving"], two["reading"] + two["writing"]]
        for line, value in zip(lines.values(), seconds, strict=True):
            line.append(value)
        row(
            f"{firms:,}",
            int(two["iterations"]),
            duration(seconds[0]),
            duration(seconds[1]),
            f"{seconds[0] / seconds[1]:.2f}",
            duration(seconds[2]),
            f"{1024 * two['peak'] / (5 * firms):,.0f}",
        )
    for name in ("market", "out"):
        shutil.rmtree(WORK / name)
    plot(sizes, lines)
