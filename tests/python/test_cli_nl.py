import os
import random
import shutil
import struct
import subprocess

import pytest

from helpers import run, shared
from nl_oracle import natural_residual, read_solution

MODELS = [
    "cammcp",
    "gemmcp",
    "hansmcp",
    "kormcp",
    "oligomcp",
    "qp6",
    "spatequ",
    "traffic",
    "transmcp",
    "two3mcp",
    "vonthmcp",
    "wallmcp",
]

# 0 ≤ x ⊥ x² + y - 11 ≥ 0 with the equation y = 2 and a constant objective, as JuMP writes it.
HEADER = "3 1 1 0\n 2 2 1 0 1\n 1 0 0 1 0 0\n 0 0\n 1 0 0\n 0 0 {} 1\n 0 0 0 0 0\n 3 0\n 0 0\n 0 0 0 0 0\n"
TEXT = (
    "g"
    + HEADER.format(0)
    + "C0\no0\no5\nv0\nn2\nn-11\nC1\nn0\nO0 0\nn7\n"
    + "x1\n0 1\nr\n5 1 1\n4 2\nb\n2 0\n3\nk1\n1\nJ0 2\n0 0\n1 1\nJ1 1\n1 1\n"
)


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.nl").write_text(TEXT)
    return tmp_path / "model.nl"


@pytest.mark.parametrize("name", MODELS)
def test_the_gams_library(tmp_path, name):
    path = tmp_path / f"{name}.nl"
    shutil.copyfile(shared(f"mcp/{name}.nl"), path)
    run(path, "-AMPL")
    code, x = read_solution(path.with_suffix(".sol"))
    assert code == 0 and natural_residual(path, x) <= 1e-6
    assert natural_residual(path, [value * 1.01 + 0.01 for value in x]) > 1e-3, (
        "the oracle must be able to fail"
    )


def test_ampl_passes_a_stub_and_options_in_the_environment(model):
    run(model.with_suffix(""), "-AMPL")
    assert read_solution(model.with_suffix(".sol")) == (0, pytest.approx([3, 2], abs=1e-9))
    environment = os.environ | {"semistar_options": "max_iterations 0 crash_method=none"}
    assert "crash_method is for PATH" in run(model, "-AMPL", env=environment).stdout
    assert read_solution(model.with_suffix(".sol"))[0] == 400
    run(model, "-AMPL", "max_iterations=50", 'method="heuristic"', env=environment)
    assert read_solution(model.with_suffix(".sol"))[0] == 0
    assert 'did you mean "time_limit"' in run(model, "-AMPL", "timelimit=3").stdout
    assert read_solution(model.with_suffix(".sol"))[0] == 500


def test_solve_shows_the_models_own_names(model):
    model.with_suffix(".col").write_text("output\nstock\n")
    model.with_suffix(".row").write_text("profit\nbalance\nnothing\n")
    done = run("solve", model, "--verbose")
    assert [line.split() for line in done.stdout.splitlines()[-2:]] == [["output", "3"], ["stock", "2"]]
    assert "profit" in done.stderr and not model.with_suffix(".sol").exists()


def test_binary_files(model):
    fields = [
        ("cicicicicdcd", b"C", 0, b"o", 0, b"o", 5, b"v", 0, b"n", 2, b"n", -11),
        ("cicdciicd", b"C", 1, b"n", 0, b"O", 0, 0, b"n", 7),
        ("ciid", b"x", 1, 0, 1),
        ("cciicd", b"r", b"5", 1, 1, b"4", 2),
        ("ccdccii", b"b", b"2", 0, b"3", b"k", 1, 1),
        ("ciiididciiid", b"J", 0, 2, 0, 0, 1, 1, b"J", 1, 1, 1, 1),
    ]
    data = ("b" + HEADER.format(1)).encode() + b"".join(
        struct.pack("<" + form, *values) for form, *values in fields
    )
    model.write_bytes(data)
    assert [float(line.split()[1]) for line in run("solve", model).stdout.splitlines()[-2:]] == pytest.approx(
        [3, 2]
    )
    run(model, "-AMPL")
    assert model.with_suffix(".sol").read_bytes()[4:10] == b"binary"
    model.write_bytes(data[:-9])
    assert "truncated or damaged" in run("solve", model, status=2).stderr


def test_every_truncation_gives_a_message(model):
    ends = [k + 1 for k, letter in enumerate(TEXT[:-1]) if letter == "\n"]
    for end in [0, 5, len(TEXT) - 1, *ends]:
        model.write_text(TEXT[:end])
        assert "model.nl: " in run(model, "-AMPL", status=2).stderr
    assert not model.with_suffix(".sol").exists()


def test_foreign_and_damaged_files_never_crash(model):
    for text in ("firm,commodity\n", "good morning\n", "bytes\n"):
        model.write_text(text)
        run("solve", model, status=2)
    assert "no such file" in run("solve", model.with_name("absent.nl"), status=2).stderr
    generator = random.Random(1)
    for _ in range(60):
        letters = list(TEXT)
        letters[generator.randrange(len(letters))] = generator.choice("0123456789-onvCJ\n")
        model.write_text("".join(letters))
        done = subprocess.run(
            ["semistar", "solve", model, "--max-iterations", "20"], capture_output=True, timeout=60
        )
        assert done.returncode in (0, 1, 2), "".join(letters)


def test_crossed_bounds_are_infeasible(model):
    model.write_text(TEXT.replace("b\n2 0\n", "b\n0 2 1\n"))
    assert "lower bound is above the upper for _svar[1]" in run(model, "-AMPL").stdout
    assert read_solution(model.with_suffix(".sol"))[0] == 200
