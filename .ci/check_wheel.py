"""Fails unless a wheel has its types and nothing that only the build needs."""

import sys
from zipfile import ZipFile

with ZipFile(sys.argv[1]) as wheel:
    names = set(wheel.namelist())
compiled = {name.split(".")[0] for name in names if name.endswith((".so", ".pyd"))}
stubs = {f"{module}.pyi" for module in compiled - {"pyoi/_core/_cython"}}
missing = {"pyoi/py.typed", *stubs} - names
stray = {name for name in names if name.endswith((".pyx", ".pxd", ".c")) or "__pycache__" in name}
if missing or stray:
    sys.exit(f"{sys.argv[1]} lacks {sorted(missing)} and should not hold {sorted(stray)}")
