"""Records what a release publishes and stores. Usage, with that release on both paths: record.py FOLDER

FOLDER/market and FOLDER/network must hold tables that together use every column. The program there is
not recorded: it uses what the release adds to the C++ interface.
"""

import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import semistar

RESULTS = {"market": "results", "network": "network_results", "starter.xlsx": "starter_results"}


def parameters(function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def interface():
    """Each public name and flag, with its parameters."""
    names = {}
    for name in semistar.__all__:
        thing = getattr(semistar, name)
        names[name] = parameters(thing)
        for member in dir(thing) if inspect.isclass(thing) else ():
            is_inherited = any(hasattr(base, member) for base in (tuple, Exception))
            if not member.startswith("_") and not is_inherited:
                names[f"{name}.{member}"] = parameters(getattr(thing, member))
    for command in ("solve", "check", "new", "generate"):
        text = subprocess.check_output(["semistar", command, "--help"], text=True)
        names |= {f"semistar {command} {flag}": [] for flag in re.findall(r"--[a-z-]+", text)}
    return names


def stored_objects(market, network):
    """Each term is there with the point that it finds for f(x) = x − (3, 4)."""
    terms = [
        semistar.Zero(),
        semistar.Box(0, 1),
        semistar.L1(1, 0.5),
        semistar.ElasticNet(1, 1),
        semistar.PiecewiseLinear(0, [1], [5], 0, 9, semistar.Polyhedron([[1, 0]], 0.5, 0.5)),
        semistar.Blocks([(1, semistar.Simplex(2)), (1, semistar.EuclideanNorm(1))]),
        semistar.GroupNorm(2, 2.5),
        semistar.Ball(1, 0),
        semistar.SecondOrderCone(),
    ]
    return {
        "market": market,
        "from_arrays": semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 40]),
        "equilibrium": market.solve(compare="competitive"),
        "verdict": market.check(1),
        "network": network,
        "network_equilibrium": network.solve(compare="competitive"),
        "contact": semistar.solve_contact([[1, 0], [0, 1]], [-1, 2], [0.5]),
        "terms": [(term, semistar.solve_affine([[1, 0], [0, 1]], [-3, -4], term)) for term in terms],
        "identities": [semistar.DiagonalPlusLowRank(1, [0, 0]), semistar.DiagonalPlusTotals(1, 0)],
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = (f"{json.dumps(name)}: {json.dumps(listed)}" for name, listed in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    markets = (semistar.Market.read(folder / name) for name in ("market", "network"))
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored_objects(*markets)))
    subprocess.check_call(["semistar", "new", "starter.xlsx", "--network"], cwd=folder)
    for market, results in RESULTS.items():
        subprocess.check_call(
            ["semistar", "solve", market, "--out", results, "--compare", "competitive"], cwd=folder
        )
