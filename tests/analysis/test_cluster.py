"""Regions on Dask workers, lazy fields and large files, each against one machine's result."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyoi
from pyoi._core import threads
from pyoi.analysis.output import row_chunks, target_grid
from pyoi.analysis.run import prepare_and_check, settings_of
from pyoi.cli import main
from pyoi.data.sites import read_sites
from pyoi.interpolation.solvers import volumes
from pyoi.interpolation.targets import coarse_error, evaluation
from pyoi.interpolation.volumes import subdomains
from pyoi.io.output.netcdf import write_analysis
from pyoi.studies.simulation import simulate
from pyoi.studies.simulation.verification import true_errors

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

SMALL = pyoi.Volumes(32)
ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(150), std=1.0)
TIMES = ["2020-01-01T00", "2020-01-01T12"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        dask.config.set({"temporary-directory": str(tmp_path_factory.mktemp("dask"))}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch, tmp_path):
    """So that small cases have several bands and pieces. All cutting is done by the client."""
    monkeypatch.setattr(target_grid, "_CHUNK", 1)
    monkeypatch.setattr(volumes, "MOST_TARGETS", 128)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def scalar():
    """Simulated data with gross errors, and a background in °C with its axes in an odd order."""
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(40, 60, 600), rng.uniform(0, 30, 600)
    value = 283 + np.sin(lat / 2) * np.cos(lon / 3) + rng.normal(0, 0.3, 600)
    value[::50] += 3.5
    table = pd.DataFrame({"lat": lat, "lon": lon, "value": value, "error": 0.3})
    coords = {"lon": np.linspace(0, 30, 61), "lat": np.linspace(60, 40, 50)}
    values = rng.normal(10, 0.05, (61, 50)).astype(np.float32)
    values[3, 4] = np.nan
    background = xr.Dataset({"t2m": (("lon", "lat"), values, {"units": "degC"})}, coords)
    return table.assign(variable="temperature_2m"), background


@pytest.fixture(scope="module")
def ensemble(scalar):
    table, background = scalar
    times = pd.to_datetime(TIMES)
    shift = xr.DataArray([[0, 0.2], [0.4, 0.6]], {"time": times, "number": [1, 2]})
    tables = [table[i::2].assign(time=time) for i, time in enumerate(times)]
    field = (background["t2m"] + shift).assign_attrs(units="degC")
    return pd.concat(tables, ignore_index=True), field.to_dataset(name="t2m")


def assert_same(found, expected):
    xr.testing.assert_identical(found.fields.compute(), expected.fields)
    pd.testing.assert_frame_equal(found.feedback, expected.feedback, check_exact=True)


def tasks_run(stream):
    return {
        (task["key"].split("-")[1], task["worker"])
        for task in stream.data
        if task["key"][:5] == "pyoi-"
    }


@pytest.mark.parametrize(
    ("method", "fatal"),
    [(SMALL, ("region", 3)), ("sparse", ("kept", 12))],
    ids=["volumes", "sparse"],
)
def test_height_and_wind_on_two_workers_of_which_one_is_then_killed(
    client, tmp_path, method, fatal
):
    case = simulate(scale=0.04, degrees=10)
    inputs = case.observations, case.background, true_errors(case)
    options = {"method": method, "config": {"check": {"tolerance": 2.5}}}
    expected = pyoi.analyze(*inputs, **options)
    assert (expected.feedback["reason"] == "failed the statistical check").any()
    client.wait_for_workers(2)
    with distributed.get_task_stream(client) as stream:
        assert_same(pyoi.analyze(*inputs, **options, client=client), expected)
    for wanted in {"region", fatal[0]}:
        assert len({worker for kind, worker in tasks_run(stream) if kind == wanted}) == 2

    class Dies(distributed.WorkerPlugin):
        """The first worker to start so many tasks of a kind ends on the spot."""

        name, started = "dies", 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing" and key.startswith(f"pyoi-{fatal[0]}")
            if self.started == fatal[1]:
                try:
                    (tmp_path / "died").touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    before = set(client.nthreads())
    client.register_plugin(Dies())
    assert_same(pyoi.analyze(*inputs, **options, client=client), expected)
    assert (tmp_path / "died").exists()
    assert len(before - set(client.nthreads())) == 1


def test_the_factor_and_the_sums_are_left_to_the_workers(client, scalar, monkeypatch):
    expected = pyoi.analyze(*scalar, ERRORS, method="sparse")
    # The workers are other processes, and keep these.
    monkeypatch.delattr("pyoi._core.sparse.factor_blocks")
    monkeypatch.delattr("pyoi._core.sparse.apply_blocks")
    monkeypatch.delattr("pyoi.interpolation.sums.tree.TreeSum.at_data")
    assert_same(pyoi.analyze(*scalar, ERRORS, method="sparse", client=client), expected)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "exact"},
        {"method": pyoi.Iterative()},
        {"method": "sparse"},
        {"method": SMALL, "grid": 0.7},
        {"method": SMALL, "grid": {"lat": np.linspace(30, 70, 40), "lon": 9}},
        {"config": {"limits": {"temperature_2m": {"overshoot": True, "lower_bound": 283}}}},
    ],
    ids=["exact", "iterative", "sparse", "regridded", "points", "limited"],
)
def test_a_cluster_and_a_lazy_background_change_nothing(client, scalar, options):
    table, background = scalar
    expected = pyoi.analyze(table, background, ERRORS, **options)
    assert_same(pyoi.analyze(table, background, ERRORS, client=client, **options), expected)
    lazy = pyoi.analyze(table, background.chunk(lat=7, lon=40), ERRORS, **options)
    assert all(array.chunks for array in lazy.fields.data_vars.values())
    assert_same(lazy, expected)


def test_bands_change_nothing_and_share_one_coarse_grid(scalar, monkeypatch):
    monkeypatch.setattr(coarse_error, "_WORTH_IT", 0)
    monkeypatch.setattr(coarse_error, "_CHUNK", 2000)
    tables, find = [], evaluation.coarse_errors
    monkeypatch.setattr(
        evaluation, "coarse_errors", lambda *a: tables.append(find(*a)) or tables[-1]
    )
    banded = pyoi.analyze(*scalar, ERRORS, grid=0.125)
    monkeypatch.setattr(target_grid, "_CHUNK", 2**30)
    assert_same(banded, pyoi.analyze(*scalar, ERRORS, grid=0.125))
    assert [table is None for table in tables] == [False, False]


def test_a_lazy_background_is_never_gathered(scalar):
    from dask.callbacks import Callback

    table, background = scalar
    sizes = []
    with Callback(posttask=lambda key, result, *_: sizes.append(getattr(result, "size", 0))):
        lazy = background.chunk(lat=10).map(lambda a: a.copy(data=a.data + 0), keep_attrs=True)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("pyoi.data.grids.field.Field.values", property(pytest.fail))
            result = pyoi.analyze(table[:100], lazy, ERRORS)
            result.fields["t2m"].max().compute()
    assert 0 < max(sizes) < background["t2m"].size / 3


@pytest.mark.parametrize("method", [SMALL, "sparse"], ids=["volumes", "sparse"])
def test_cross_validation_on_a_cluster(client, scalar, method):
    found, expected = (
        pyoi.cross_validate(*scalar, ERRORS, method=method, client=own) for own in (client, None)
    )
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_region_holds_only_its_halo(scalar):
    run = prepare_and_check(*scalar, ERRORS, None, settings_of(None, SMALL, None, None))
    problem = run.groups[0].system.solver.problem
    corner = read_sites({"lat": [41, 42], "lon": [1, 2]}, "targets")
    region, halo, members = subdomains.cut(problem, subdomains.reaching(problem.volumes, [corner]))
    assert 0 < len(region.data) < len(problem.data) / 4
    np.testing.assert_array_equal(halo[region.volumes.member], problem.volumes.member[members])


def test_a_workers_refusal_reaches_the_caller(client, scalar):
    def std(lat, lon, pressure):
        return np.where(lat == 60, -1.0, 1.0)  # only on the grid

    with pytest.raises(pyoi.InputError, match="std holds -1"):
        pyoi.analyze(*scalar, pyoi.ScalarErrors(pyoi.Gaussian(150), std), client=client)
    with pytest.raises(pyoi.InputError, match="client is a str"):
        pyoi.analyze(*scalar, client="a name")


def test_an_interrupt_leaves_no_work_on_the_cluster(client, scalar):
    def interrupt(done, total):
        raise KeyboardInterrupt

    token = threads.progress.set(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            pyoi.analyze(*scalar, ERRORS, method=SMALL, client=client)
    finally:
        threads.progress.reset(token)
    assert not client.futures


def test_times_and_members_side_by_side(client, ensemble):
    table, forecast = ensemble
    found = pyoi.analyze_many(
        table, forecast.chunk(time=1), ERRORS, times=TIMES, members=[1, 2], client=client
    )
    assert list(found) == [(time, member) for time in TIMES for member in (1, 2)]
    for (time, member), result in found.items():
        assert_same(result, pyoi.analyze(table, forecast.sel(number=member), ERRORS, time=time))
    in_turn = pyoi.analyze_many(table, forecast, ERRORS, members=[2], time=TIMES[1])
    assert_same(in_turn[2], found[TIMES[1], 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "neither times nor members"),
        ({"times": TIMES[0]}, "give a list"),
        ({"members": [1, "1"]}, "has a repeat"),
        ({"times": TIMES, "members": [3]}, "member 3: the background has no member 3"),
        ({"times": TIMES}, "has 2 members"),
    ],
)
def test_bad_times_and_members(ensemble, options, message):
    with pytest.raises(pyoi.InputError, match=message):
        pyoi.analyze_many(*ensemble, **options)


def command(inputs, line):
    if not Path("obs.csv").exists():
        inputs[0].to_csv("obs.csv", index=False)
        inputs[1].to_netcdf("fc.nc")
    return main(f"analyze obs.csv -b fc.nc -q {line}".split())


def in_python(**options):
    background = pyoi.read_background("fc.nc", **options)
    return pyoi.analyze(pyoi.read_observations("obs.csv"), background).fields


def test_a_file_written_as_it_comes_is_that_written_whole(scalar):
    assert command(scalar, "-o streamed.nc") == 0
    write_analysis(in_python(), "whole.nc")
    found, expected = (xr.load_dataset(f, decode_cf=False) for f in ("streamed.nc", "whole.nc"))
    del found.attrs["pyoi_inputs"]
    xr.testing.assert_identical(found, expected)


def test_zarr_is_written_by_the_workers_and_replaces_only_a_store(client, scalar, capsys):
    assert command(scalar, "--grid 5 -o a.zarr") == 0
    with distributed.get_task_stream(client) as stream:
        assert command(scalar, f"-o a.zarr --scheduler {client.scheduler.address}") == 0
    assert any("store" in str(task["key"]) for task in stream.data)
    xr.testing.assert_equal(pyoi.read_background("a.zarr"), in_python())
    Path("b.zarr").mkdir()
    assert command(scalar, "-o b.zarr") == 2
    assert "is not a Zarr store" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["a.zarr", "b.zarr", "fc.nc", "obs.csv"]


@pytest.mark.parametrize("output", ["a.zarr", "a.nc"])
def test_a_failure_part_way_leaves_the_earlier_result(scalar, monkeypatch, output):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    def second_fails(band, *inputs, compute=row_chunks.RowChunk.compute):
        if band.targets.columns["lat"].min() == 40:
            raise MemoryError
        return compute(band, *inputs)

    assert command(scalar, f"--grid 5 -o {output}") == 0
    before = contents()
    monkeypatch.setattr(row_chunks.RowChunk, "compute", second_fails)
    assert command(scalar, f"-o {output}") == 2
    assert contents() == before


def test_the_command_runs_times_and_members_side_by_side(client, ensemble, capsys):
    line = f"--times {' '.join(TIMES)} --members 1 2 --scheduler {client.scheduler.address}"
    assert command(ensemble, line + " -o {time}-{member}.nc") == 0
    assert len(list(Path().glob("2020*.nc"))) == 4
    found, expected = xr.load_dataset("20200101T1200-2.nc"), in_python(time=TIMES[1], member=2)
    np.testing.assert_array_equal(found["t2m"], expected["t2m"])
    assert command(ensemble, line + " -o {time}.nc") == 2
    assert "put {member} in its name" in capsys.readouterr().err
    assert command(ensemble, f"--time {TIMES[0]} --members 3 1 -o m{{member}}.nc") == 2
    assert "1 of 2 analyses failed" in capsys.readouterr().err
    assert Path("m1.nc").exists()
