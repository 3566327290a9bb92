"""What only a process of its own can show."""

import subprocess
import sys
import textwrap

import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, signals and rusage")

START = """
import os, signal, sys, threading, time
import numpy as np
import pyoi

def case(n, length, method):
    lat, lon, departures = np.random.default_rng(0).uniform(-1, 1, (3, n))
    sites = {"lat": 60 * lat, "lon": 180 * lon, "error": 0.5}
    errors = pyoi.ScalarErrors(pyoi.Gaussian(length))
    return pyoi.Interpolator(sites, errors, method, workers=2), departures, sites
"""


def run(code):
    command = [sys.executable, "-c", START + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_array_classes_load_no_heavy_package():
    loaded = run("""
        for method in ("exact", "volumes", "lorenc"):
            oi, departures, sites = case(50, 500, method)
            oi.increment(departures, sites), oi.error(sites), oi.check(departures)
        pyoi.HeightWindErrors(pyoi.SOAR(9), {500: 1}, 1).covariance(sites | {"variable": "u"})
        pyoi.linalg.Cholesky([[1]]).inverse()
        print(sorted({"pandas", "xarray", "matplotlib"} & set(sys.modules)))
    """)
    assert loaded == "[]"


@posix
def test_many_data_need_no_array_of_all_pairs():
    megabytes = run("""
        import resource, tracemalloc
        tracemalloc.start()
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        oi, departures, sites = case(200_000, 50, "auto")
        assert np.corrcoef(oi.increment(departures, sites), departures)[0, 1] > 0.7
        grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        grown *= 1 if sys.platform == "darwin" else 1024
        print(max(grown, tracemalloc.get_traced_memory()[1]) / 1e6)
    """)
    assert float(megabytes) < 600


@posix
def test_a_forked_child_can_analyse():
    status = run("""
        oi, departures, sites = case(5000, 300, "volumes")
        first = oi.increment(departures, sites)
        if not os.fork():
            signal.alarm(60)
            again = case(5000, 300, "volumes")[0]
            same = [np.array_equal(x.increment(departures, sites), first) for x in (oi, again)]
            os._exit(not all(same))
        print(os.wait()[1])
    """)
    assert status == "0"


@posix
@pytest.mark.parametrize(("n", "method"), [(10_000, "'exact'"), (30_000, "pyoi.Volumes(1000)")])
def test_ctrl_c_stops_a_long_run(n, method):
    # Processor time, which a busy machine does not stretch.
    seconds = run(f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        oi, departures, sites = case({n}, 300, {method})

        def interrupt():
            global sent
            sent = time.process_time()
            os.kill(os.getpid(), signal.SIGINT)

        threading.Timer(0.3, interrupt).start()
        try:
            oi.check(departures), oi.error(sites)
        except KeyboardInterrupt:
            print(time.process_time() - sent)
    """)
    assert float(seconds) < 1
