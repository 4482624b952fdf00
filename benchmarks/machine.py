"""What one core of this machine can do at best, to set beside the solvers' times."""

import os
import tempfile

import numpy as np

from harness import BUILD, header, row, timed


def run(smoke: bool) -> None:
    side, count = (200, 1 << 18) if smoke else (2000, 1 << 26)
    matrix, source, target = np.ones((side, side)), np.ones(count), np.ones(count)

    def write() -> None:
        with tempfile.TemporaryFile(dir=BUILD) as file:
            source.tofile(file)
            os.fsync(file.fileno())

    header("The machine", "work", "rate")
    for work, unit, amount, action in [
        ("a large product of matrices, by OpenBLAS", "Gflop/s", 2 * side**3, lambda: matrix @ matrix),
        ("reading an array that is beyond the caches", "GB/s", source.nbytes, lambda: source @ source),
        (
            "copying it, with both directions counted",
            "GB/s",
            2 * source.nbytes,
            lambda: np.copyto(target, source),
        ),
        ("filling new memory", "GB/s", source.nbytes, lambda: np.ones(count)),
        ("writing a file to the disk", "GB/s", source.nbytes, write),
    ]:
        row(work, f"{amount / timed(action, lambda _: True, 5).seconds / 1e9:.2g} {unit}")
