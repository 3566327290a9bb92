import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from pyoi import InputError
from pyoi.data.background import Background, new_field
from pyoi.data.grids.factory import grid_of
from pyoi.io.fields.read import read_background
from pyoi.io.output.netcdf import write_analysis

KINDS = ("analysis", "increment", "error")
BOB = "1991-08-19T12"


@pytest.fixture
def forecast():
    coords = {
        "time": pd.date_range("2020-01-01", periods=2, freq="6h"),
        "level": [850, 500],
        "lat": np.arange(50.0, 30, -1),
        "lon": np.arange(30.0),
    }
    values = np.random.default_rng(0).uniform(250, 260, (2, 2, 20, 30))
    return xr.Dataset({"t": (list(coords), values, {"units": "K"})}, coords)


def analysed(field, increment):
    arrays = [field.restore(np.full(field.values.shape, increment), kind) for kind in KINDS]
    return xr.Dataset({array.name: array for array in arrays})


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_each_form_is_read_whole_or_refused(forecast, tmp_path, form):
    path = tmp_path / "forecast"
    forecast.to_netcdf(path, format=form, engine="netcdf4")
    xr.testing.assert_equal(read_background(path), forecast)
    xr.testing.assert_equal(read_background(path, "2020-01-01T06"), forecast.isel(time=1))
    whole = path.read_bytes()
    for length in (10, 100, len(whole) // 2, len(whole) - 16):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            read_background(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "no such file"), (b"", "empty"), (b"lat,lon\n", "not a NetCDF"), (b"BUFR....", "BUFR")],
)
def test_other_files_are_named_and_refused(tmp_path, content, message):
    path = tmp_path / "wrong.nc"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"wrong\.nc: .*{message}"):
        read_background(path)


def test_a_later_format_is_refused(forecast, tmp_path):
    forecast.assign_attrs(pyoi_format_version=2).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="upgrade"):
        read_background(tmp_path / "a.nc")


def test_an_analysis_outgrows_its_packing_and_is_the_next_background(forecast, tmp_path):
    packing = {"dtype": "i2", "scale_factor": 2e-4, "add_offset": 255.0, "_FillValue": -32768}
    forecast.to_netcdf(tmp_path / "f.nc", encoding={"t": packing})
    first = Background.from_dataset(read_background(tmp_path / "f.nc"), "2020-01-01T06")
    field = first.find("temperature", True)
    write_analysis(analysed(field, 20), tmp_path / "a.nc")
    second = Background.from_dataset(read_background(tmp_path / "a.nc"))
    again = second.find("temperature", True)
    assert second.time == first.time
    np.testing.assert_array_equal(again.values, field.values + 20)
    assert [(part.values == 20).all() for part in second.previous(again)] == [True, True]
    assert first.previous(field) is None


def test_the_file_is_labelled_and_the_dataset_unchanged(forecast, tmp_path):
    forecast.attrs = {"checked": True, "source": None, "sizes": [1, 2]}
    before = forecast.copy(deep=True)
    write_analysis(forecast, tmp_path / "a.nc")
    xr.testing.assert_identical(forecast, before)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert (file.Conventions, file.pyoi_format_version, file.checked) == ("CF-1.8", 1, "True")
        assert [file[name].units for name in ("lat", "level")] == ["degrees_north", "hPa"]
        assert "_FillValue" not in file["lat"].ncattrs()
        assert all(variable.dtype != np.int64 for variable in file.variables.values())


def test_points_and_projections_survive(forecast, tmp_path):
    points = new_field("height", grid_of({"lat": [1, 2, 4], "lon": [5, 7, 6]}), [500], 5500)
    write_analysis(analysed(points, 1), tmp_path / "points.nc")
    again = Background.from_dataset(read_background(tmp_path / "points.nc")).find("height", True)
    assert again.at(2, 7, 500) == 5501

    forecast["crs"] = ((), 0, {"grid_mapping_name": "latitude_longitude"})
    forecast.t.attrs["grid_mapping"] = "crs"
    field = Background.from_dataset(forecast, "2020-01-01").find("temperature", True)
    write_analysis(analysed(field, 1), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file[file["t_error"].grid_mapping].grid_mapping_name == "latitude_longitude"


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(RuntimeError("NetCDF: HDF error"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_earlier_file(forecast, tmp_path, monkeypatch, fault, raised):
    def fail(self, path, **options):
        path.write_bytes(b"half")
        raise fault

    (tmp_path / "a.nc").write_bytes(b"earlier")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    with pytest.raises(raised):
        write_analysis(forecast, tmp_path / "a.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize(
    ("file", "time", "variable", "name", "scale"),
    [
        ("bob-1991/forecast_latlon.nc", BOB, "height", "z", 1),
        ("bob-1991/forecast_latlon.nc", BOB, "v", "v", 1),
        ("formats/NCEP_06_climo.nc", None, "height", "Z3", 1),
        ("formats/NCEP_06_climo.nc", None, "u", "U", 1),
        ("formats/ecmwf_zt_20070101.nc", None, "height", "z", 1 / 9.80665),
        ("formats/ecmwf_zt_20070101.nc", None, "temperature", "t", 1),
    ],
)
def test_real_files_match_scipy(real_data, tmp_path, file, time, variable, name, scale):
    with xr.open_dataset(real_data / file, decode_times=bool(time)) as ds:
        direct = (ds[name].sel(time=time) if time else ds[name][0]).load()
    level, lat, lon = (direct[dim].values.astype(float) for dim in direct.dims)
    axes, rng = (np.log(level), lat, lon), np.random.default_rng(0)
    log_p, y, x = (rng.uniform(axis.min(), axis.max(), 500) for axis in axes)
    expected = RegularGridInterpolator(axes, scale * direct.values.astype(float))((log_p, y, x))
    field = Background.from_dataset(read_background(real_data / file, time)).find(variable, True)
    np.testing.assert_allclose(field.at(y, x - 360, np.exp(log_p)), expected, rtol=1e-9, atol=1e-9)

    write_analysis(analysed(field, 0), tmp_path / "a.nc")
    assert read_background(tmp_path / "a.nc")[name].values.tobytes() == direct.values.tobytes()


def test_the_native_grid_matches_scipy_in_its_own_plane(real_data):
    path = real_data / "bob-1991/forecast_native.nc"
    with xr.open_dataset(path) as ds:
        z = ds.z.sel(time=BOB, level=500).load().astype(float)

    def plane(lat, lon):  # polar stereographic about 105W
        radius, angle = np.tan(np.radians(90 - lat) / 2), np.radians(lon + 105)
        return -radius * np.cos(angle), radius * np.sin(angle)

    y, x = plane(z.lat.values.astype(float), z.lon.values.astype(float))
    scipy = RegularGridInterpolator((y.mean(axis=1), x.mean(axis=0)), z.values, bounds_error=False)
    lat, lon = np.random.default_rng(0).uniform([0, -180], [90, 0], (1000, 2)).T
    field = Background.from_dataset(read_background(path, BOB)).find("height", True)
    np.testing.assert_allclose(field.at(lat, lon, 500), scipy(plane(lat, lon)), atol=0.3)


def test_real_surface_fields_and_separate_level_axes(real_data):
    ncep = Background.from_dataset(read_background(real_data / "formats/NCEP_06_climo.nc"))
    asked = ["sea_level_pressure", "surface_pressure", "temperature_2m"]
    assert [ncep.find(variable, False).name for variable in asked] == ["PSL", "PS", "TREFHT"]
    assert [ncep.find(name, True).pressure.size for name in ("T", "OMEGA", "SHUM")] == [17, 12, 8]
    assert ncep.find("T", True).grid.is_global
