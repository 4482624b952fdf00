import os
import shutil
from pathlib import Path

import pytest

from helpers import ROOT

# The tests find `semistar` on the path, as users and Pyomo do.
os.environ["PATH"] = os.pathsep.join(
    [os.environ.get("SEMISTAR_BIN", str(ROOT / "build/release/bin")), os.environ["PATH"]]
)


@pytest.fixture
def academic(tmp_path):
    return Path(shutil.copytree(ROOT / "examples/academic", tmp_path / "academic"))
