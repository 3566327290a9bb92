"""The regional, small and global cases, from plain arrays to increments, beside other tools."""

import timeit
from importlib import metadata

import cases
import numpy as np
import peers
import pytest
from results import DEFAULT_SET, on

import pyoi

WITH_ERRORS = "regional, with errors"


class Job:
    def __init__(self, name, step, smoke):
        self.name, self.case = name, cases.make(name, shrunk=smoke)
        # The thinning leaves a peer a similar number of points in each case.
        self.step = {"regional": step, "global": max(step // 3, 1), "small": 1}[name]
        self.shape = self.case.grid_lat.size, self.case.grid_lon.size
        self.title = f"{name}: {len(self.case.lat):,} data, {self.shape[0]}×{self.shape[1]} points"

    @property
    def exact(self):
        return cases.exact(self.case, self.step)

    def thinned(self, field):
        return field[:: self.step, :: self.step]

    def interpolator(self, method="auto", workers=None):
        return pyoi.Interpolator(self.case.sites, self.case.errors, method, workers=workers)

    def increment(self, *arguments):
        return self.interpolator(*arguments).increment(self.case.departures, self.case.targets())


@pytest.fixture
def job(request, pytestconfig, benchmark, smoke):
    job = Job(getattr(request, "param", "regional"), pytestconfig.getoption("peer_step"), smoke)
    benchmark.group = job.title
    return job


def on_cases(*names):
    return pytest.mark.parametrize("job", names or ["regional", "small", "global"], indirect=True)


@on_cases()
def test_pyoi(benchmark, record, job, simd):
    found = benchmark.pedantic(job.increment, rounds=7 if simd == DEFAULT_SET else 3)
    error = job.exact.misfit(job.thinned(found))
    record(on(simd), repr(job.interpolator()), error=error)
    assert error < 0.005


@on_cases("small")
def test_pyoi_by_volumes(benchmark, record, job):
    error = job.exact.misfit(benchmark.pedantic(job.increment, ("volumes",), rounds=7))
    record("pyoi by volumes", repr(job.interpolator("volumes")), error=error)
    assert error < 0.03


@on_cases()
def test_replacement(benchmark, record, job):
    replacement = pytest.importorskip("pyoi.compat.gridpp")
    found = benchmark.pedantic(peers.by_gridpp, (replacement, job.case, 1), rounds=3)
    error = job.exact.misfit(job.thinned(found))
    record("pyoi's replacement", f"nearest {job.case.neighbours}", error=error)
    assert error < 0.5


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("turn", range(7))
def test_workers(benchmark, record, job, workers, turn, monkeypatch):
    benchmark.group = "two workers: regional"
    monkeypatch.setenv("PYOI_NUM_THREADS", str(workers))
    found = benchmark.pedantic(job.increment, ("auto", workers), rounds=2)
    np.testing.assert_array_equal(found, job.increment("auto", 1))
    record("pyoi" if workers == 2 else "one worker", "on two workers" * (workers == 2))


def installed(name):
    module = pytest.importorskip(name.lower(), reason=f"{name} is not installed")
    if name == "gridpp":
        module.set_omp_threads(1)
    if name == "pyinterp" and not hasattr(module, "OptimalInterpolation"):
        pytest.skip(f"pyinterp {module.__version__} has no OptimalInterpolation")
    return module


def time_peer(benchmark, job, function, module):
    """Its result, a note, and the function that scales its time to the whole grid."""
    case, step, points = job.case, job.step, np.prod(job.shape)
    rounds = 1 if step < 4 and points > 1e5 else 2
    found = benchmark.pedantic(function, (module, case, step), rounds=rounds)
    version = metadata.version(module.__name__)
    note = f"version {version}, nearest {case.neighbours}"
    if step == 1:
        return found, note, lambda seconds: seconds
    # Indexing the data costs the same on any grid, so it is timed on one point and not scaled.
    fixed = min(timeit.repeat(lambda: function(module, case, points), number=1, repeat=2))
    done = case.mesh(step)[0].size
    note += f"; scaled from {done:,} points"
    return found, note, lambda seconds: fixed + (seconds - fixed) * points / done


PEERS = {
    "gridpp": peers.by_gridpp,
    "NumPy": peers.by_numpy,
    "pyinterp": peers.by_pyinterp,
    "PyKrige": peers.by_pykrige,
}


@on_cases()
@pytest.mark.parametrize("name", PEERS)
def test_peer(benchmark, record, job, name):
    found, note, scaled = time_peer(benchmark, job, PEERS[name], installed(name))
    error = job.exact.misfit(found)
    record("batched NumPy" if name == "NumPy" else name, note, scaled, error=error)
    assert error < 0.5, f"{name} was given a different problem"


def record_errors(record, job, name, increment, error, note, *adjust):
    rms, worst = job.exact.error_misfit(error)
    note += f"; the error is the error field's, at worst {worst:.1%}; "
    record(name, f"{note}the increments' is {job.exact.misfit(increment):.2%}", *adjust, error=rms)
    return rms


def test_pyoi_with_errors(benchmark, record, job, simd):
    def run():
        oi = job.interpolator()
        return oi.increment(case.departures, case.targets()), oi.error(case.targets())

    benchmark.group, case = WITH_ERRORS, job.case
    fields = map(job.thinned, benchmark.pedantic(run, rounds=5 if simd == DEFAULT_SET else 2))
    note = "default options"
    assert record_errors(record, job, on(simd), *fields, note) < 0.04


def test_pyoi_with_errors_at_every_point(benchmark, record, job):
    def run():
        oi, targets = job.interpolator(), job.case.targets()
        return oi.increment(job.case.departures, targets), oi.error(targets, coarse=False)

    benchmark.group = WITH_ERRORS
    fields = map(job.thinned, benchmark.pedantic(run, rounds=2))
    assert record_errors(record, job, "pyoi, every point", *fields, "the whole grid") < 0.04


def test_gridpp_with_errors(benchmark, record, job):
    benchmark.group = WITH_ERRORS
    gridpp = installed("gridpp")
    fields, note, scaled = time_peer(benchmark, job, peers.by_gridpp_with_errors, gridpp)
    assert record_errors(record, job, "gridpp", *fields, note, scaled) < 0.5
