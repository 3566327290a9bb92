"""The demo's analysis: beside NumPy and LAPACK, on two workers, and outside the kernels."""

import inspect
import sys
import time
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES

import lapack_volumes
import numpy as np
import pytest
from results import DEFAULT_SET, on

import pyoi
from pyoi._core.selection import find_homes
from pyoi.analysis.pipeline import system_of
from pyoi.analysis.run import prepare_and_check, settings_of
from pyoi.interpolation import leave_one_out_check
from pyoi.studies.simulation import simulate
from pyoi.studies.simulation.verification import against_truth, true_errors

LIMITS = 4.0, 0.1  # the check's tolerance and allowance
_MAY_BE_SUBCLASSED = 1 << 10  # Py_TPFLAGS_BASETYPE
WITH_ERRORS = pytest.mark.parametrize("errors", [True, False], ids=["whole", "no_errors"])


@pytest.fixture(scope="module")
def case(smoke):
    return simulate(scale=0.1, degrees=7.5) if smoke else simulate()


def analyse(case, method=None, errors=True, workers=None):
    inputs = case.observations, case.background, true_errors(case)
    # NumPy solves for the error at every point, so beside it pyoi must too.
    config = {"output": {"errors": errors, "coarse_errors": method != "lorenc"}}
    return pyoi.analyze(*inputs, method=method, workers=workers, config=config)


@pytest.fixture(scope="module")
def by_pyoi(case):
    """With Lorenc's preset, on the default instruction set."""
    return analyse(case, "lorenc")


def title(errors):
    if errors:
        return "demo, Lorenc's preset: the whole analysis"
    return "demo, Lorenc's preset, without the estimated errors"


@WITH_ERRORS
def test_pyoi(benchmark, record, case, by_pyoi, simd, errors):
    benchmark.group = title(errors)
    rounds = 3 if simd == DEFAULT_SET else 1
    result = benchmark.pedantic(analyse, (case, "lorenc", errors), rounds=rounds)
    np.testing.assert_allclose(result.fields["z"], by_pyoi.fields["z"], atol=1e-5)
    record(on(simd), "from the table and the background to the result")


@cache
def _prepared(case):
    """The merged data, their volumes and homes, and the final verdicts, which NumPy gets free."""
    settings = settings_of(None, "lorenc", None, None)
    run = prepare_and_check(case.observations, case.background, true_errors(case), None, settings)
    (checked,) = run.groups
    system = system_of(checked.solved, checked.statistics, settings)
    volumes = system.solver.problem.volumes
    home = (
        np.searchsorted(volumes.start, find_homes(system.solver.problem.data, volumes), "right") - 1
    )
    role = np.zeros(system.count, int)
    failed = leave_one_out_check.check(system, checked.solved.departure, role, *LIMITS).rejected
    return checked.solved.take(system.rows), volumes, home, failed[system.rows]


def by_numpy(case, sites, errors):
    data, volumes, home, _ = _prepared(case)
    lat, lon, pressure = (case.background[name].values for name in ("lat", "lon", "level"))
    columns = [
        (
            data.north,
            data.east,
            data.are("u") + 2 * data.are("v"),
            data.pressure,
            data.pressure_bottom,
        ),
        sites,
    ]
    levels = np.unique(np.concatenate([pressure, *(end for c in columns for end in c[3:])]))
    model = lapack_volumes.Model(case, levels[levels > 0])
    points, targets = (model.points(*column) for column in columns)
    analysis = lapack_volumes.Analysis(model, points, data.error, data.departure, volumes)
    rejected = analysis.check(home, *LIMITS)
    return rejected, *analysis.analyse(data.active, lat, lon, pressure, targets, errors)


def misfit(found, expected):
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


@WITH_ERRORS
def test_numpy_and_lapack(benchmark, record, case, by_pyoi, errors):
    benchmark.group = title(errors)
    table = by_pyoi.feedback.dropna(subset="analysis")
    component = np.select([table["variable"] == "u", table["variable"] == "v"], [1, 2])
    lat, lon, top, bottom = table[["lat", "lon", "pressure", "pressure_bottom"]].to_numpy().T
    sites, failed = (lat, lon, component, top, bottom), _prepared(case)[-1]
    rejected, grid, listed = benchmark.pedantic(by_numpy, (case, sites, errors), rounds=2)

    assert failed.any()
    np.testing.assert_array_equal(rejected, failed)
    fields = by_pyoi.fields
    increments = [misfit(grid[0, i], fields[f"{n}_increment"].values) for i, n in enumerate("zuv")]
    increments.append(misfit(listed[0], (table["analysis"] - table["background"]).to_numpy()))
    assert max(increments) < 1e-5  # fields may be stored in single precision
    note = f"the same rejections, and increments within {max(increments):.0e} of pyoi's"
    if errors:
        sizes = [misfit(grid[1, i], fields[f"{n}_error"].values) for i, n in enumerate("zuv")]
        sizes.append(misfit(listed[1], table["analysis_error"].to_numpy()))
        assert max(sizes) < 1e-5
        note += f"; errors within {max(sizes):.0e}"
    record("NumPy and LAPACK", note)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("turn", range(3))
def test_workers(benchmark, record, case, workers, turn, monkeypatch):
    benchmark.group = "two workers: demo"
    monkeypatch.setenv("PYOI_NUM_THREADS", str(workers))
    result = benchmark.pedantic(analyse, (case,), {"workers": workers})
    scores = against_truth(case, result)
    assert (scores["analysis"] < scores["background"]).all()
    record("pyoi" if workers == 2 else "one worker", "on two workers" * (workers == 2))


def _timed(entry, spent):
    """A compiled function or class that adds its time to `spent`."""
    if isinstance(entry, type):
        if not entry.__flags__ & _MAY_BE_SUBCLASSED:
            return entry  # its time would count as outside
        names = [n for n, m in vars(entry).items() if inspect.isroutine(m) and n[0] != "_"]
        methods = {name: _timed(getattr(entry, name), spent) for name in (*names, "__init__")}
        return type(entry.__name__, (entry,), methods)

    def timed(*arguments, **keywords):
        start = time.perf_counter()
        try:
            return entry(*arguments, **keywords)
        finally:
            spent.append(time.perf_counter() - start)

    return timed


@pytest.fixture
def in_kernels(by_pyoi, monkeypatch):
    """The time of each call of a kernel. The analysis before has loaded every module."""
    modules = [module for name, module in sys.modules.items() if name.startswith("pyoi.")]
    kernels = {
        module.__name__
        for module in modules
        if (getattr(module, "__file__", None) or "").endswith(tuple(EXTENSION_SUFFIXES))
    } - {"pyoi._core.structs"}  # which only holds arrays
    spent = []
    for module in modules:
        for name, entry in list(vars(module).items()):
            if callable(entry) and getattr(entry, "__module__", None) in kernels and name[0] != "_":
                monkeypatch.setattr(module, name, _timed(entry, spent))
    return spent


@pytest.mark.parametrize("method", [None, "lorenc"])
def test_time_outside_compiled_code(figure, case, in_kernels, method):
    """NumPy, SciPy and pandas count as outside, though much of them is compiled too."""
    runs = []
    for _ in range(2 if method else 1):
        in_kernels.clear()
        start = time.perf_counter()
        analyse(case, method)
        runs.append((time.perf_counter() - start, sum(in_kernels)))
    whole, inside = min(runs)
    assert 0 < inside < whole
    name = "Lorenc's preset" if method else "default method"
    note = f"{whole - inside:.2f} s of {whole:.2f} s; NumPy and pandas count as outside"
    figure("demo: outside compiled code", name, 1 - inside / whole, note, unit="share")
