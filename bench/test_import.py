"""What `import pyoi` adds to importing numpy and scipy.linalg, in a new interpreter."""

import os
import subprocess
import sys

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
assert not {"pandas", "xarray", "matplotlib"} & set(sys.modules)
"""


def test_import(figure, smoke, tmp_path):
    # Bytecode is kept from the first round, as pip compiles it for an installed package.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    times = [
        float(
            subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment)
        )
        for _ in range(1 if smoke else 7)
    ]
    figure("import, after numpy and scipy.linalg", "pyoi", min(times))
