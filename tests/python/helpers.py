import csv
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
FAULTS = ROOT / "tests/faults"
WINDOWS_BIN = os.environ.get("SEMISTAR_WINDOWS_BIN")  # Set if `semistar` is the Windows build, under Wine.
posix_only = pytest.mark.skipif(bool(WINDOWS_BIN), reason="Windows has no such thing")

TABLE_3 = np.array(
    [
        [54.40933378, 54.61787178, 20.60651776, 50.84881466, 45.27226030],
        [67.87851618, 66.17170985, 30.56885443, 58.18341350, 50.62367770],
        [47.8, 84.96953033, 48.82462781, 70.66711338, 60.00427696],
    ]
).T


def shared(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"no outside test data at {path}")
    return path


def run(*arguments, status=0, **keywords):
    done = subprocess.run(
        ["semistar", *map(str, arguments)], capture_output=True, text=True, errors="replace", **keywords
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    return done


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return np.array([float(row[name]) for row in rows(path)])


def write_market(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def three_nodes(capacity=25, conduct=1):
    """The tables of Hobbs (2001)."""
    return {
        "demand": {"node": [1, 2, 3], "intercept": [40, 40, 32], "slope": [0.08, 0.08, 0.0516]},
        "supply": {"firm": ["A", "B"], "node": [1, 2], "unit_cost": [15, 20], "conduct": conduct},
        "lines": {
            "line": ["a", "b", "c"],
            "from": [1, 1, 2],
            "to": [2, 3, 3],
            "capacity": [capacity, np.inf, np.inf],
            "reactance": 1,
        },
    }
