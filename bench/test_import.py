"""What `import pyoi` adds to importing numpy and scipy.linalg, in a new interpreter."""

import compileall
import subprocess
import sys
from pathlib import Path

import pyoi

# An editable install runs its build tool once in each interpreter, which an installed pyoi does
# not. Looking for the package sets that off before the clock starts, and imports nothing.
SCRIPT = """
import importlib.util, sys, time
import numpy, scipy.linalg
importlib.util.find_spec("pyoi")
assert "pyoi" not in sys.modules
start = time.perf_counter()
import pyoi
print(time.perf_counter() - start)
pyoi.Interpolator, pyoi.ScalarErrors, pyoi.Gaussian
print(time.perf_counter() - start)
assert not {"pandas", "xarray", "matplotlib"} & set(sys.modules)
"""


def test_import(figure, smoke, tmp_path):
    # pip compiles an installed package to bytecode, and an editable install never does.
    compileall.compile_dir(Path(pyoi.__file__).parent, quiet=1)
    line = [sys.executable, "-c", SCRIPT]
    runs = [subprocess.check_output(line, cwd=tmp_path).split() for _ in range(1 if smoke else 5)]
    bare, ready = (min(map(float, times)) for times in zip(*runs, strict=True))
    figure("import, after numpy and scipy.linalg", "pyoi", bare)
    figure("import, after numpy and scipy.linalg", "with the array classes", ready)
