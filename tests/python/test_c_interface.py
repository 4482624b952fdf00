"""The C library through ctypes, as Julia, R and MATLAB load it. It imports no other part of semistar."""

import ctypes
import platform
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT

LIBRARY = Path(shutil.which("semistar")).parents[1] / "lib/libsemistar_c.so.1"
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, *[ctypes.POINTER(ctypes.c_double)] * 2)


@pytest.fixture
def library():
    library = ctypes.CDLL(str(LIBRARY))
    library.semistar_create.restype = ctypes.c_void_p
    library.semistar_message.restype = library.semistar_version.restype = ctypes.c_char_p
    return library


def test_a_string_on_an_obstacle_with_callbacks_on_the_calling_thread(library):
    n = 19_999  # Enough for the solver to use its threads.
    h = 2 / (n + 1)
    threads = set()

    @CALLBACK
    def f(_, x, values):
        threads.add(threading.get_ident())
        u = np.pad(np.ctypeslib.as_array(x, (n,)), 1)
        np.ctypeslib.as_array(values, (n,))[:] = -np.diff(u, 2) / h + 8 * h
        return 0

    @CALLBACK
    def jacobian(_, x, values):
        np.ctypeslib.as_array(values, (3 * n - 2,))[:] = np.where(rows == columns, 2, -1) / h
        return 0

    i = np.arange(n, dtype=np.intc)
    rows, columns = np.concatenate([i, i[1:], i[:-1]]), np.concatenate([i, i[:-1], i[1:]])
    floor, x = np.full(n, -1.0), np.zeros(n)
    problem = ctypes.c_void_p(library.semistar_create(n, 0))
    assert library.semistar_set_function(problem, f, None) == 0
    assert library.semistar_set_jacobian(problem, len(rows), rows.ctypes, columns.ctypes, jacobian, None) == 0
    assert library.semistar_set_bounds(problem, floor.ctypes, None) == 0
    assert library.semistar_set_option(problem, b"threads", b"2") == 0
    assert library.semistar_solve(problem, x.ctypes, None) == 0, library.semistar_message(problem)
    library.semistar_free(problem)
    place = np.linspace(-1, 1, n + 2)[1:-1]
    assert x == pytest.approx(4 * np.maximum(abs(place) - 0.5, 0) ** 2 - 1, abs=1e-6)
    assert threads == {threading.get_ident()}


def test_a_callback_cannot_solve_its_own_problem(library):
    problem, x, codes = ctypes.c_void_p(library.semistar_create(1, 0)), np.zeros(1), set()

    @CALLBACK
    def f(_, point, values):
        codes.add(library.semistar_solve(problem, x.ctypes, None))
        values[0] = point[0] - 3
        return 0

    library.semistar_set_function(problem, f, None)
    assert library.semistar_solve(problem, x.ctypes, None) == 0
    assert codes == {-1} and x[0] == pytest.approx(3)
    assert library.semistar_message(problem).startswith(b"solved")
    library.semistar_free(problem)


def test_it_exports_what_the_header_declares_and_no_more(library):
    declared = re.findall(
        r"^SEMISTAR_API .*?(\w+)\(", (ROOT / "include/semistar.h").read_text(), re.MULTILINE
    )
    symbols = subprocess.run(["nm", "-D", "--defined-only", LIBRARY], capture_output=True, text=True).stdout
    assert sorted(line.split()[-1] for line in symbols.splitlines()) == sorted(declared)
    assert f"semistar VERSION {library.semistar_version().decode()}" in (ROOT / "CMakeLists.txt").read_text()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="few other processors can trap")
def test_a_host_that_traps_floating_point_exceptions(tmp_path):
    program = tmp_path / "host"
    subprocess.run(
        ["cc", ROOT / "tests/c/trapping_host.c", "-I", ROOT / "include", "-ldl", "-lm", "-o", program],
        check=True,
    )
    done = subprocess.run([program, LIBRARY], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "2.71828 7.38906\n"), done.stderr
