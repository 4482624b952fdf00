"""Power markets on grids, from Pyomo's files and as polyhedra, against PIQP on their quadratic programs."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.mpec import Complementarity, complements

from harness import BUILD, DATA, header, ratio, require_solved, row, summary, timed_in_turns, times
from power_grid import grid_market
from quadratic_programs import QuadraticProgram


def write_conditions(qp: QuadraticProgram, path: Path) -> list[int]:
    """The optimality conditions as a modeller states them for PATH: the equations in any order and sign.

    Returns each unknown's number in the file.
    """
    matrix, offset, box = qp.box
    matrix, lower, upper = matrix.tocsr(), np.asarray(box.lower), np.asarray(box.upper)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(offset)), bounds=lambda _, i: (lower[i], upper[i]))

    def condition(i: int, sign: float = 1) -> LinearExpression:
        span = slice(*matrix.indptr[i : i + 2])
        return LinearExpression(
            constant=sign * offset[i],
            linear_coefs=(sign * matrix.data[span]).tolist(),
            linear_vars=[model.x[j] for j in matrix.indices[span].tolist()],
        )

    random = np.random.default_rng(0)
    free = random.permutation(np.flatnonzero(np.isinf(lower))).tolist()
    model.equation = pyo.Constraint(free, rule=lambda _, i: condition(i, random.choice([-1.0, 1.0])) == 0)
    model.pair = Complementarity(
        np.flatnonzero(np.isfinite(lower)).tolist(),
        rule=lambda m, i: complements(m.x[i] >= lower[i], condition(i) >= 0),
    )
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    symbols = model.solutions.symbol_map[model.write(str(path))[1]].byObject
    return [int(symbols[id(model.x[i])][1:]) for i in range(len(qp.cost))]


def read_answer(path: Path, numbers: list[int]) -> np.ndarray:
    """NaN unless it is solved."""
    with path.open() as file:
        count = int(file.readlines(1000)[1].split()[0])
    *values, status = path.with_suffix(".sol").read_text().splitlines()[-count - 1 :]
    return np.array(values, float)[numbers] * (1 if status == "objno 0 0" else np.nan)


def compare(name: str, hours: int, repeats: int) -> None:
    qp = grid_market(DATA / "networks" / name, hours)
    optimum, polyhedron = qp.objective(qp.by_piqp()), qp.polyhedron
    with tempfile.TemporaryDirectory() as folder:
        path, memory = Path(folder, "market.nl"), Path(folder, "memory")
        numbers = write_conditions(qp, path)
        command = ["time", "-f%M", f"-o{memory}", BUILD / "bin/semistar", path, "-AMPL", "threads=1"]
        runs = timed_in_turns(
            {
                "file": lambda: subprocess.check_output(command),
                "polyhedron": lambda: qp.by_semistar(polyhedron),
                "PIQP": qp.by_piqp,
            },
            lambda x: qp.is_optimal(read_answer(path, numbers) if isinstance(x, bytes) else x, optimum),
            repeats,
        )
        peak = f"{int(memory.read_text()) / 1024:.0f} MB"
    require_solved([runs["file"], runs["polyhedron"]], name)
    ratios = (times(ratio([runs[form]], [runs["PIQP"]])) for form in ("file", "polyhedron"))
    row(name, hours, f"{len(qp.box[1]):,}", *(summary([run]) for run in runs.values()), *ratios, peak)


def run(smoke: bool) -> None:
    header(
        "Power markets on grids",
        *("grid", "hours", "unknowns", "from Pyomo's file", "as a polyhedron", "PIQP"),
        *("ratio, file", "ratio, polyhedron", "memory, file"),
    )
    cases = [("rts-week", 17), ("rts-week", 170), ("germany-grid", 2), ("germany-grid", 20)]
    for name, hours in [("rts-week", 2)] if smoke else cases:
        compare(name, hours, 1 if smoke else 3)
