"""Files as JuMP and AMPL lay them out, and the options of PATH's driver."""

import math
import os
import shutil

import pytest

from helpers import FAULTS, run
from nl_oracle import natural_residual, read_solution


def solve(path, *options, **environment):
    done = run(path, "-AMPL", *options, env=os.environ | environment)
    return *read_solution(path.with_suffix(".sol")), done.stdout + done.stderr


def copy_of(name, folder):
    return folder / shutil.copy(FAULTS / f"nl/{name}.nl", folder)


def linear_model(folder, bounds, rows, extra=""):
    """A row is its line in the r segment, its constant and its coefficients by variable."""
    conditions = sum(kind.startswith("5") for kind, _, _ in rows)
    ends = [sum(j <= last for _, _, row in rows for j in row) for last in range(len(bounds))]
    lines = [
        f"g3 1 1 0\n {len(bounds)} {len(rows)} 1 0 0 0\n 0 1 {conditions} 0 0 0\n 0 0\n 0 0 0\n 0 0 0 1",
        f" 0 0 0 0 0\n {ends[-1]} 0\n 0 0\n 0 0 0 0 0{extra}",
        *(f"C{i}\nn{constant}" for i, (_, constant, _) in enumerate(rows)),
        "O0 0\nn0\nr",
        *(kind for kind, _, _ in rows),
        "b",
        *bounds,
        f"k{len(bounds) - 1}",
        *map(str, ends[:-1]),
    ]
    for i, (_, _, row) in enumerate(rows):
        lines += [f"J{i} {len(row)}", *(f"{j} {value}" for j, value in row.items())]
    (folder / "model.nl").write_text("\n".join(lines) + "\n")
    return folder / "model.nl"


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("constant-in-linear-row", [2]),
        ("constant-row", [2, 0]),
        ("logit-price", [2.5671433]),
        ("tiny-f", [math.log(100)]),
        ("huge-f", [math.sqrt(2)]),
    ],
)
@pytest.mark.parametrize("tol", ["1e-6", "1e-14"])
def test_known_solutions(name, solution, tol, tmp_path):
    code, x, _ = solve(copy_of(name, tmp_path), f"tol={tol}")
    assert code == 0 and x[: len(solution)] == pytest.approx(solution, abs=1e-7)


def test_a_price_that_runs_away(tmp_path):
    code, _, text = solve(copy_of("demand-without-supply", tmp_path))
    assert code == 500 and "ran away" in text


def test_a_fixed_numeraire_gets_its_remedy(tmp_path):
    code, _, text = solve(copy_of("fixed-numeraire", tmp_path))
    assert code == 500 and "equal bounds" in text


def test_constants_with_every_kind_of_bound(tmp_path):
    path = linear_model(
        tmp_path,
        ["2 1", "2 1", "1 4", "1 4", "0 -1 3", "0 -1 3", "3", "4 6", "3", "0 2 5"],
        [
            ("5 1 1", -2, {0: 1}),
            ("5 1 2", 2, {1: 1}),
            ("5 2 3", -3, {2: 1}),
            ("5 2 4", -9, {3: 1}),
            ("5 3 5", -7, {4: 1}),
            ("5 3 6", 1, {0: -1, 5: 2}),
            ("5 0 7", 5, {6: 1}),
            ("5 3 8", 1, {7: 1}),
            ("4 10", 3, {7: 1, 8: 1}),
            ("5 3 10", -1, {}),
        ],
    )
    code, x, _ = solve(path)
    assert code == 0 and x == pytest.approx([2, 1, 3, 4, 3, 0.5, -5, 6, 1, 5], abs=1e-12)
    assert natural_residual(path, x) <= 1e-12


def with_side_inequality(folder, upper):
    return linear_model(folder, ["2 0"], [("5 1 1", -2, {0: 1}), (f"1 {upper}", 1, {0: 1})])


def test_side_inequalities_are_checked_at_the_end(tmp_path):
    code, x, text = solve(with_side_inequality(tmp_path, 5))
    assert (code, x) == (0, [2]) and "side inequalities" in text
    code, _, text = solve(with_side_inequality(tmp_path, 2.5))
    assert code == 500 and "0.5 above its upper bound" in text


def test_sideineq(tmp_path):
    path = with_side_inequality(tmp_path, 5)
    code, _, text = solve(path, "sideineq=0")
    assert code == 0 and "side inequalities" not in text
    assert solve(path, "sideineq=2")[0] == 500
    run(path, "-AMPL", "sideineq=3", status=1)


def test_sqwarn(tmp_path):
    for right_side, code in ((2, 0), (3, 500)):
        path = linear_model(tmp_path, ["2 0"], [("5 1 1", -2, {0: 1}), (f"4 {right_side}", 0, {0: 1})])
        assert solve(path)[0] == 500
        assert solve(path, "sqwarn=1")[0] == code


def test_paths_options(tmp_path):
    path = copy_of("logit-price", tmp_path)
    (tmp_path / "path.opt").write_text("* A comment\nmaj_ite_lim 1;\nlemke_start always\n")
    assert solve(path, path_options="major_iteration_limit=1")[0] == 400
    assert solve(path, path_options=f"optfile={tmp_path / 'path.opt'}")[0] == 400
    assert solve(path, "max_iterations=999", path_options="major_iteration_limit=1")[0] == 0
    code, _, text = solve(path, "version", "sqwarn=1")
    assert code == 0 and text.startswith("semistar 1.")


@pytest.mark.parametrize("names", [("sosno", "ref"), ("sos", "sosref")])
def test_ordered_sets_are_refused(names, tmp_path):
    suffixes = f"\nS0 2 {names[0]}\n0 1\n1 1\nS4 2 {names[1]}\n0 1\n1 2"
    path = linear_model(tmp_path, ["2 0"] * 2, [("5 1 1", -2, {0: 1}), ("5 1 2", -3, {1: 1})], suffixes)
    code, _, text = solve(path)
    assert code == 500 and "SOS" in text
