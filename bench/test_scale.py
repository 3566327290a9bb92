"""Time and peak memory of large analyses, each in a new process that holds nothing else.

The rates by stage are those of the estimate in docs/cluster.md.
"""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pyoi
from pyoi.studies.simulation import simulate
from pyoi.studies.simulation.verification import true_errors

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")

# VmHWM starts anew with the program, where getrusage would carry over the parent's peak.
_CHILD = """
import json, pickle, re, sys, time
from pathlib import Path
from pyoi import analyze

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6

idle = peak()
with open(sys.argv[1], "rb") as file:
    arguments = pickle.load(file)
start = time.perf_counter()
result = analyze(**arguments)
print(json.dumps({
    "seconds": time.perf_counter() - start, "idle": idle, "peak": peak(), "stages": result.timings,
    "values": sum(a.size for a in result.fields.data_vars.values()) // 3,
    "passed": float(result.feedback["status"].isin(["used", "merged"]).mean()),
}))
"""
_SHARED = ("check", "solve", "feedback")  # stages that a cluster takes, and that go by the data
_GRIDDED = ("grid", "errors")


@pytest.fixture
def measure(tmp_path, figure):
    def run(group, name, **arguments):
        (path := tmp_path / "case.pickle").write_bytes(pickle.dumps(arguments))
        line = [sys.executable, "-c", _CHILD, path]
        found = json.loads(subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout)
        assert found["passed"] > 0.9
        note = f"{len(arguments['observations']):,} simulated data, {found['values']:,} grid values"
        figure(group, f"{name}: time", found["seconds"], note)
        figure(group, f"{name}: peak memory", found["peak"], f"{found['idle']:.0f} idle", unit="MB")
        print(name, found)
        return found

    return run


def scalar_data(count):
    """Spread evenly over the globe, with about six within a correlation length of each."""
    rng = np.random.default_rng(0)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(0, 360, count)
    length = 6371 * np.sqrt(24 / count)
    phi, lam, value = np.radians(lat), np.radians(lon), rng.normal(0, 0.5, count)
    at = 6371 * np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], 1)
    for wave in rng.normal(0, 1 / length, (32, 3)):
        value += np.cos(at @ wave + rng.uniform(0, 2 * np.pi)) / 4
    table = pd.DataFrame({"lat": lat, "lon": lon, "value": value, "error": 0.5})
    return table, pyoi.ScalarErrors(pyoi.Gaussian(length), std=1.0)


def test_a_million_data_onto_a_tenth_of_a_degree(measure, figure, smoke):
    count, degrees = (5000, 2.0) if smoke else (10**6, 0.1)
    table, errors = scalar_data(count)
    group = "10⁶ scalar data onto a global 0.1° grid"
    found = measure(group, "all", observations=table, errors=errors, grid=degrees)
    stages = found["stages"]
    shared, gridded = (sum(stages.get(name, 0) for name in own) for own in (_SHARED, _GRIDDED))
    figure(group, "a: on the client, a datum", (found["seconds"] - shared - gridded) / count)
    figure(group, "b: on the workers, a datum", shared / count)
    figure(group, "c: on the workers, a grid value", gridded / found["values"])
    each = (found["peak"] - found["idle"]) * 1e6 / count
    figure(group, "m: memory, a datum", each, "with the grid's", unit="bytes")
    assert found["peak"] < 2000


def test_ten_times_the_demos_data(measure, figure, smoke):
    group, found = "Ten times the demo's data", []
    for times in (1, 10):
        case = simulate(scale=0.03 * times, degrees=10) if smoke else simulate(scale=times)
        inputs = {"observations": case.observations, "background": case.background}
        found.append(measure(group, f"{times}×", **inputs, errors=true_errors(case)))
    small, large = found
    ratios = {
        "time": large["seconds"] / small["seconds"],
        "peak memory": large["peak"] / small["peak"],
        "memory above idle": (large["peak"] - large["idle"]) / (small["peak"] - small["idle"]),
    }
    for name, ratio in ratios.items():
        verdict = "met" if ratio <= 12 else "missed"
        figure(group, f"ratio of {name}", ratio, f"at most 12: {verdict}", unit="times")
