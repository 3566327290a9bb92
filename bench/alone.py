"""An analysis in a new process that holds nothing else, by this pyoi or by an earlier build.

As a script it uses only what every release makes public, and prints its measurements as JSON.
"""

import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Call(NamedTuple):
    """Stands for one of pyoi's objects, whose pickle another release could not read."""

    name: str
    arguments: tuple


def call(name, *arguments):
    return Call(name, arguments)


def _plain(value):
    if isinstance(value, Call):
        return {"call": value.name, "arguments": list(map(_plain, value.arguments))}
    return value


def analyse(arguments, simd, build=None, rounds=1, report=False):
    """`arguments` are those of `pyoi.analyze`. `build` is a folder that holds another pyoi."""
    environment = os.environ | {"PYOI_SIMD": simd, "OPENBLAS_NUM_THREADS": "1"}
    if build:
        # An editable install would come before the path.
        skipped = [str(f.path) for f in sys.meta_path if "Mesonpy" in type(f).__name__]
        environment |= {"PYTHONPATH": str(build), "MESONPY_EDITABLE_SKIP": os.pathsep.join(skipped)}
    with tempfile.TemporaryDirectory() as folder:
        job = {name: _plain(value) for name, value in arguments.items()}, rounds, report
        (path := Path(folder, "job.pickle")).write_bytes(pickle.dumps(job))
        line = [sys.executable, __file__, path]
        found = json.loads(subprocess.check_output(line, env=environment))
    assert not build or Path(found["from"]).is_relative_to(build), f"{found['from']} was run"
    return found


def _made(pyoi, value):
    if not (isinstance(value, dict) and "call" in value):
        return value
    return getattr(pyoi, value["call"])(*(_made(pyoi, each) for each in value["arguments"]))


def _peak():
    """In MB. VmHWM starts anew with the program, where getrusage would carry over the parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6


def _main(path):
    import pyoi

    few = {"lat": [50, 51], "lon": [0, 2], "value": [1.0, 2.0], "background": 0, "error": 1}
    pyoi.analyze(few, None, pyoi.ScalarErrors(pyoi.SOAR(100)), grid=1)  # which loads the modules
    found = {"from": pyoi.__file__, "idle": _peak(), "seconds": [], "processor": []}
    arguments, rounds, report = pickle.loads(path.read_bytes())
    arguments = {name: _made(pyoi, value) for name, value in arguments.items()}
    for _ in range(rounds):
        start = time.perf_counter(), time.process_time()
        result = pyoi.analyze(**arguments)
        if report:  # it must load Matplotlib, as the command does
            start = time.perf_counter(), time.process_time()
            pyoi.plot.write_report(result, path.with_suffix(".html"))
            found["pictures"] = path.with_suffix(".html").read_text("utf-8").count("<img")
        found["seconds"].append(time.perf_counter() - start[0])
        found["processor"].append(time.process_time() - start[1])
        found.setdefault("peak", _peak())
    status = result.feedback["status"]
    found |= {
        "stages": result.timings,
        "notes": result.notes,
        "values": sum(a.size for n, a in result.fields.data_vars.items() if n.endswith("_error")),
        "used": int(status.isin(["used", "merged"]).sum()),
        "rejected": (status == "rejected").to_numpy().nonzero()[0].tolist(),
    }
    print(json.dumps(found))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
