"""A signal at each of the worst moments ends the run, and leaves whole files and no others."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PROGRAM = """
import os, signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def send():
    signal.raise_signal(signal.{name})
def after(owner, name, action=send):
    old = getattr(owner, name)
    def new(*args, **more):
        result = old(*args, **more)
        action()
        return result
    setattr(owner, name, new)
def writing():
    return [name for name in os.listdir() if name.startswith(".pyoi-") and "." in name[1:]]
{moment}
from pyoi.cli import main
sys.exit(main({arguments}))
"""
MOMENTS = {
    "import": "sys.addaudithook(lambda e, a: e == 'import' and a[0] == 'numpy' and send())",
    # xarray has taken the first of two locks, and will need both to close the file.
    "lock": """
from xarray.backends import locks
from pyoi.analysis.output.gridding import Stream
blocks = Stream.blocks
def armed(self):
    after(locks, "acquire")
    after(locks.SerializableLock, "__enter__")
    yield from blocks(self)
Stream.blocks = armed
""",
    "clean-up": "import shutil; after(os, 'fsync', lambda: (after(shutil, 'rmtree'), send()))",
    "swallowed": """
class Dying:
    def __del__(self):
        send()
after(os, "fsync", Dying)
""",
    "renames": "after(os, 'replace', lambda: writing() and send())",
    # A thread goes on adding chunks, and makes their folder if it is missing.
    "zarr": """
import xarray
def chunks(folder):
    while True:
        os.makedirs(f"{folder}/{time.time_ns()}", exist_ok=True)
def start():
    threading.Thread(target=chunks, args=writing(), daemon=True).start()
    time.sleep(0.01)
    send()
after(xarray.Dataset, "to_zarr", start)
""",
}


@pytest.mark.parametrize(
    ("moment", "name", "whole_process"),
    [
        ("import", "SIGINT", True),
        ("lock", "SIGTERM", True),
        ("lock", "SIGINT", False),
        ("clean-up", "SIGINT", True),
        ("clean-up", "SIGTERM", False),
        ("swallowed", "SIGINT", False),
        ("renames", "SIGTERM", True),
        ("zarr", "SIGTERM", True),
    ],
)
def test_a_signal_ends_the_run_cleanly(tmp_path, moment, name, whole_process):
    (tmp_path / "obs.csv").write_text("lat,lon,t2m_K\n50,0,280\n51,1,281\n52,0,279\n")
    outputs = [tmp_path / "a.nc", tmp_path / "a.csv"]
    for path in outputs:
        path.write_text("earlier")
    output = "a.nc"
    if moment == "zarr":
        pytest.importorskip("zarr")
        output = "a.zarr"
    arguments = "None" if whole_process else "sys.argv[1:]"
    program = PROGRAM.format(name=name, moment=MOMENTS[moment], arguments=arguments)
    line = f"analyze obs.csv --grid 1 -q -o {output} --feedback a.csv".split()
    done = subprocess.run(
        [sys.executable, "-c", program, *line], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert done.returncode == {"SIGINT": 130, "SIGTERM": 143}[name], done.stderr
    assert sorted(os.listdir(tmp_path)) == ["a.csv", "a.nc", "obs.csv"]
    assert [path.read_bytes() == b"earlier" for path in outputs] == [moment != "renames"] * 2
