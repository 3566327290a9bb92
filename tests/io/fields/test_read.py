"""Zarr, archives, several files together, and the habits of the large archives."""

import bz2
import gzip
import sys
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from gribs import grid, message

from pyoi import AnalysisWarning, InputError, read_background
from pyoi.data.background import Background
from pyoi.data.cf.forecast_selection import forecasts
from pyoi.io.fields.read import kind_of, open_background

SIX = "2020-01-01T06"


@pytest.fixture
def whole():
    coords = {
        "member": [1, 2],
        "time": pd.date_range("2020-01-01", periods=2, freq="6h"),
        "level": ("level", [500, 850], {"units": "hPa"}),
        "lat": np.arange(40.0, 45),
        "lon": np.arange(10.0, 17),
    }
    t, u = np.random.default_rng(0).uniform(0, 10, (2, 2, 2, 2, 5, 7))
    fields = {"t": (250 + t, "K"), "u": (u, "m s-1")}
    return xr.Dataset({n: (list(coords), v, {"units": s}) for n, (v, s) in fields.items()}, coords)


@pytest.fixture
def saved(tmp_path):
    def saved(*datasets):
        paths = [tmp_path / f"{i}.nc" for i in range(len(datasets))]
        for dataset, path in zip(datasets, paths, strict=True):
            dataset.to_netcdf(path)
        return paths

    return saved


def assert_same(found, expected):
    xr.testing.assert_equal(found.squeeze().transpose(*expected.dims), expected)


@pytest.mark.parametrize("scalar", [True, False])
@pytest.mark.parametrize("dim", ["member", "time", "level"])
def test_files_split_by_field_and_along_an_axis_are_joined(whole, saved, dim, scalar):
    parts = [whole[[name]].isel({dim: i if scalar else [i]}) for name in "tu" for i in (1, 0)]
    paths = saved(*parts)
    assert_same(read_background(paths), whole)
    assert_same(read_background(paths, SIX, member=2), whole.sel(time=SIX, member=2))


def test_fields_keep_their_own_levels_and_grids(whole, saved):
    one = whole.sel(member=1, drop=True)
    other = one[["u"]].assign_coords(level=[20_000, 30_000], lat=one.lat + 0.5).rename(time="time1")
    other.level.attrs["units"] = "Pa"
    terrain = xr.Dataset({"orog": one.t[:1, 0].drop_vars("level").assign_attrs(units="m")})
    terrain["time"] = [np.datetime64("1979-01-01", "ns")]
    dataset = read_background(saved(terrain, one[["t"]], other), SIX)
    find = Background.from_dataset(dataset).find
    assert find("temperature", True).at(41, 12, 850) == one.t[1, 1, 1, 2]
    assert find("u", True).at(41.5, 12, 300) == one.u[1, 1, 1, 2]
    assert find("orography", False).at(41, 12) == one.t[0, 0, 1, 2]


def test_files_that_disagree_are_refused_or_noted(whole, saved):
    t = whole[["t"]]
    for other, words in [
        (t.assign(t=t.t.copy(data=t.t + 1)), "do not fit together"),
        (t.assign(t=t.t.assign_attrs(units="degC")), "different units"),
        (t.assign_coords(lat=t.lat + 10), "different grids"),
        (whole[["u"]].isel(time=0), "not at the same times"),
    ]:
        with pytest.raises(InputError, match=words):
            read_background(saved(t, other))
    with pytest.warns(AnalysisWarning, match=r"1\.nc has nothing for the chosen forecast in u"):
        assert "u" not in read_background(saved(t, whole[["u"]].isel(time=0)), SIX)
    with pytest.raises(InputError, match="states no run"):
        read_background(saved(t), run=SIX)


def test_grib_joins_netcdf_at_its_valid_time(whole, saved, tmp_path):
    (tmp_path / "a.grib").write_bytes(message("gh", 5500) + message("gh", 5506, step=6))
    dataset = read_background([*saved(whole), tmp_path / "a.grib"], SIX, member=1)
    background = Background.from_dataset(dataset)
    assert background.time == np.datetime64(SIX)
    assert background.find("height", True).at(41, 12, 500) == 5506
    assert background.find("u", True).at(41, 12, 500) == whole.u[0, 1, 0, 1, 2]


def test_the_choices_are_listed_without_reading(whole, saved):
    runs = whole.rename(time="reftime").expand_dims(step=[0.0, 6.0, 12.0])
    runs.step.attrs["units"] = "hours"
    with open_background(paths := saved(runs)) as (source,):
        table = forecasts(source.dataset)
    assert table.nunique().to_dict() == {"time": 4, "run": 2, "step": 3, "member": 2}
    assert (len(table), (table.time - table.run == table.step).all()) == (12, True)
    chosen = read_background(paths, "2020-01-01T12", step=6, member=1)
    np.testing.assert_array_equal(chosen.t, whole.t[0, 1])


@pytest.mark.filterwarnings("ignore:.*not plausible")
def test_era5_has_two_fields_called_z_and_two_versions(whole, saved):
    attrs = {"units": "m**2 s**-2", "standard_name": "geopotential"}
    z = (whole.t[0] * 200).drop_vars("member").rename(time="valid_time").assign_attrs(attrs)
    ground = (z[:, 0] / 10).drop_vars("level").assign_attrs(attrs, GRIB_typeOfLevel="surface")
    versions = xr.concat([z.where(z.valid_time == when) for when in z.valid_time.values], "expver")
    paths = saved(
        xr.Dataset({"z": versions}),
        xr.Dataset({"z": ground, "t2m": whole.t[0, 0, 0].drop_vars(["member", "time", "level"])}),
    )
    find = Background.from_dataset(read_background(paths, SIX)).find
    np.testing.assert_allclose(find("height", True).values, z[1] / 9.80665)
    np.testing.assert_allclose(find("orography", False).values[0], ground[1] / 9.80665)


@pytest.mark.parametrize("flip", [1, -1])
def test_netcdf_winds_along_a_projection_are_turned(tmp_path, flip):
    for flags in (48, 56):
        on = grid("lambert", resolutionAndComponentFlags=flags)
        (tmp_path / f"{flags}").write_bytes(message("u", 3, on) + message("v", 4, on))
    raw, expected = (read_background(tmp_path / f"{flags}") for flags in (48, 56))
    fields = {
        f"{axis}_wind_pl": raw[name].assign_attrs(standard_name=f"{axis}_wind")
        for name, axis in ["ux", "vy"]
    }
    dataset = xr.Dataset(fields).isel(y=slice(None, None, flip)).transpose(..., "x", "y")
    found = Background.from_dataset(dataset).find("v", True)
    bare = raw.assign(u=(raw.u.dims, raw.u.values, {"units": "m/s"}))
    assert "took u to blow east" in Background.from_dataset(bare).notes[0]
    assert abs(expected.v - 4).min() > 0.3
    np.testing.assert_allclose(found.at(raw.latitude, raw.longitude, 500), expected.v[0], atol=1e-5)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_read_or_refused(whole, tmp_path, version, monkeypatch):
    path = tmp_path / "fc.zarr"
    whole.to_zarr(path, zarr_format=version, consolidated=False)
    assert_same(read_background(path, SIX, member=1), whole.sel(time=SIX, member=1))
    chunk = next(p for p in (path / "t").rglob("0*") if p.is_file())
    chunk.write_bytes(chunk.read_bytes()[:50])
    with pytest.raises(InputError, match=r"fc\.zarr: the Zarr store is damaged"):
        read_background(path)
    with pytest.raises(InputError, match="not a Zarr store"):
        read_background(tmp_path)
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(InputError, match=r"pyoi\[zarr\]"):
        read_background(path)


def test_archives_are_opened(whole, saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "download", "w") as archive:
        for path in saved(whole[["t"]], whole[["u"]]):
            archive.write(path, path.name)
    assert_same(read_background(tmp_path / "download"), whole)
    for module in (gzip, bz2):
        (tmp_path / "a").write_bytes(module.compress(message()))
        assert (read_background(tmp_path / "a").t == 250).all()
        assert kind_of(tmp_path / "a") == "GRIB"
    (tmp_path / "a").write_bytes(gzip.compress(message()[:-9]))
    with pytest.raises(InputError, match="/a: the GRIB file is cut short"):
        read_background(tmp_path / "a")


@pytest.mark.parametrize(
    ("size", "words"), [(10**6, "points, and the"), (10**10, "entries, and the")]
)
def test_a_small_file_that_declares_huge_fields_is_refused(tmp_path, size, words):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, size)
            file.createVariable(name, "f4", (name,), chunksizes=(1000,))
        file.createVariable("t", "f4", ("lat", "lon"), chunksizes=(10, 10))
    with pytest.raises(InputError, match=words):
        read_background(tmp_path / "a.nc")


def test_only_the_fields_that_can_matter_are_read(whole, saved):
    paths = saved(whole.assign(q=whole.u * 2, ozone=whole.u * 3))
    assert set(read_background(paths, variables=["q"]).data_vars) == {"t", "u", "q"}
