"""WRF's files, simulated from an atmosphere whose fields are known everywhere."""

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr

import pyoi
from pyoi.base import AnalysisWarning, InputError
from pyoi.cli import main
from pyoi.data.background import Background
from pyoi.io.fields.read import read_grid

MASS = ("Time", "south_north", "west_east")
TIMES = ("2021-01-01_00:00:00", "2021-01-01_06:00:00")
SIX = "2021-01-01T06"
SCALE_HEIGHT = 287 * 260 / 9.81  # of air at 260 K throughout
WIND = 10 + 5j


def column(dim, staggered=None):
    return ("Time", dim, *(d + "_stag" * (d == staggered) for d in MASS[1:]))


def lambert(x, y, sign):
    """Latitude, longitude, and the direction of x as east + i north."""
    cone = pyproj.Proj(
        proj="lcc", lat_1=30 * sign, lat_2=60 * sign, lat_0=50 * sign, lon_0=-30, R=6370e3
    )
    x, y = np.meshgrid(2e6 + 5e4 * x, 5e4 * y)
    lon, lat = cone(x, y, inverse=True)
    azimuth, *_ = pyproj.Geod(a=6370e3, f=0).inv(lon, lat, *cone(x + 1, y, inverse=True))
    return lat, lon, np.exp(1j * np.radians(90 - azimuth))


def wrfout(times=TIMES, moving=False, sign=1):
    x, y, fields = np.arange(7.0), np.arange(6.0), []
    faces = 1e5 * np.linspace(1, 0.3, 29)[:, None, None] * np.ones((6, 7))
    p = (faces[1:] + faces[:-1]) / 2
    for number in range(len(times)):
        shift = 2 * number * moving
        lat, lon, direction = lambert(x + shift, y, sign)
        u = (WIND / lambert(np.arange(8) - 0.5 + shift, y, sign)[2]).real
        v = (WIND / lambert(x + shift, np.arange(7) - 0.5, sign)[2]).imag
        theta, flat = 260 * (1e5 / p) ** (2 / 7), np.ones((6, 7))
        at_ground = {
            "XLAT": lat, "XLONG": lon, "COSALPHA": direction.real, "SINALPHA": direction.imag,
            "T2": (280 + number) * flat, "PSFC": 1e5 * flat, "Q2": 0.003822 * flat, "MU": 0 * flat,
            "U10": (WIND / direction).real, "V10": (WIND / direction).imag,
            "HGT": 1500 * (x > 3) * flat, "LANDMASK": flat,
        }  # fmt: skip
        aloft = {"P": 0.01 * p, "PB": 0.99 * p, "T": theta - 300, "QVAPOR": 0.001 + 0 * p}
        aloft["THM"] = theta * (1 + 0.001 * 461.6 / 287) - 300
        phi = 9.81 * SCALE_HEIGHT * np.log(1e5 / faces)
        fields.append(
            {name: (MASS, values) for name, values in at_ground.items()}
            | {name: (column("bottom_top"), values) for name, values in aloft.items()}
            | {
                "PH": (column("bottom_top_stag"), 0.1 * phi),
                "PHB": (column("bottom_top_stag"), 0.9 * phi),
            }
            | {"U": (column("bottom_top", "west_east"), np.tile(u, (28, 1, 1)))}
            | {"V": (column("bottom_top", "south_north"), np.tile(v, (28, 1, 1)))}
        )
    ds = xr.Dataset(
        {
            n: (dims, np.float32([f[n][1] for f in fields]), {"MemoryOrder": "XYZ"})
            for n, (dims, _) in fields[0].items()
        },
        attrs={"MAP_PROJ": 1, "STAND_LON": -30.0, "TRUELAT1": 30.0 * sign, "TRUELAT2": 60.0 * sign},
    )
    ds["Times"] = xr.Variable(
        "Time", np.array(times, "S19"), encoding={"char_dim_name": "DateStrLen"}
    )
    return ds


def met_em():
    out = wrfout(TIMES[1:])
    p = np.array([100_500, 100_000, 85_000, 50_000.0])[:, None, None] * np.ones((1, 1, 6, 7))
    dims = column("num_metgrid_levels")
    ds = out[["Times", "XLAT", "XLONG", "HGT", "U", "V"]].isel(bottom_top=slice(4))
    ds = ds.rename(XLAT="XLAT_M", XLONG="XLONG_M", HGT="HGT_M", U="UU", V="VV", bottom_top=dims[1])
    ds["HGT_M"].attrs["units"], ds["XLAT_M"].attrs["units"] = "meters MSL", "degrees latitude"
    height = SCALE_HEIGHT * np.log(1e5 / p)
    pmsl = (MASS, np.full((1, 6, 7), 101_000.0), {"units": "Pa"})
    return ds.assign(PRES=(dims, p), TT=(dims, 180 + p / 1000), GHT=(dims, height), PMSL=pmsl)


def saved(ds, path):
    plain = {name: {"_FillValue": None} for name in ds.data_vars if name != "Times"}
    ds.to_netcdf(path, format="NETCDF3_64BIT", unlimited_dims=["Time"], encoding=plain)
    return path


def report(ds, variable, value, **more):
    lat, lon = (float(ds.get(name, ds.get(name + "_M"))[-1, 3, 2]) for name in ("XLAT", "XLONG"))
    return {"lat": [lat], "lon": [lon], "variable": variable, "value": value, **more}


def analysis_of(**increments):
    """Uniform increments over the whole earth."""
    coords = {"level": [1000.0, 500, 200], "lat": [-90.0, 90], "lon": [0.0, 120, 240]}
    ds = xr.Dataset(coords=coords | {"time": np.datetime64(SIX, "ns")})
    ds["level"].attrs["units"] = "hPa"
    for name, value in increments.items():
        dims = ("lat", "lon") if name.endswith(("m", "pressure")) else tuple(coords)
        values = np.full([ds.sizes[dim] for dim in dims], float(value))
        ds[name + "_increment"] = (dims, values, {"pyoi_variable": name})
    return ds


def test_upper_air_fields_are_the_atmospheres_own():
    background = Background.from_dataset(wrfout(), SIX)
    expected = {"temperature": 260, "u": 10, "v": 5, "height": SCALE_HEIGHT * np.log(1000 / 500)}
    for variable, value in expected.items():
        field = background.find(variable, True)
        np.testing.assert_allclose(field.values[field.pressure == 500], value, rtol=5e-4)
    height = background.find("height", True)
    np.testing.assert_allclose(height.values[height.pressure == 1000], 0, atol=1)
    assert (height.pressure.min(), height.pressure.max()) == (325, 1025)
    np.testing.assert_allclose(background.find("dewpoint_2m", False).values, 273.15, atol=0.05)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("source", ["angles", "projection", "positions"])
def test_winds_are_turned_to_east_and_north(source, sign):
    ds = wrfout(sign=sign)
    if source != "angles":
        ds["COSALPHA"] = ds["SINALPHA"] = 0 * ds["HGT"]
    if source != "projection":
        ds.attrs = {}
    background = Background.from_dataset(ds, SIX)
    for variable, value in (("u_10m", 10), ("v_10m", 5)):
        np.testing.assert_allclose(background.find(variable, False).values, value, atol=0.01)


@pytest.mark.parametrize("opened", [pyoi.read_background, xr.load_dataset])
@pytest.mark.parametrize("moving", [False, True])
def test_the_chosen_time_has_its_own_grid_and_values(tmp_path, opened, moving):
    ds = wrfout(moving=moving)
    background = opened(saved(ds, tmp_path / "wrfout"))
    result = pyoi.analyze(report(ds, "temperature_2m", 282.0), background, time=SIX)
    assert result.feedback["background"].item() == pytest.approx(281)
    np.testing.assert_array_equal(result.fields["XLONG"].squeeze(), ds["XLONG"][1])


def test_a_file_for_each_time_joins(tmp_path):
    paths = [saved(wrfout().isel(Time=[n]), tmp_path / f"wrfout{n}") for n in (0, 1)]
    background = Background.from_dataset(pyoi.read_background(paths), SIX)
    np.testing.assert_allclose(background.find("temperature_2m", False).values, 281)
    np.testing.assert_allclose(background.find("u", True).values, 10, atol=0.01)


def test_another_time_or_an_unreadable_one_is_refused():
    with pytest.raises(InputError, match="2021-01-01T00:00"):
        Background.from_dataset(wrfout(TIMES[:1]), "2021-07-01T12")
    with pytest.raises(InputError, match="Times: cannot read"):
        Background.from_dataset(wrfout(["the first of July"]))


def test_xtime_tells_apart_times_that_repeat():
    ds = wrfout(TIMES[1:] * 2).assign_coords(
        XTIME=("Time", np.array(["2021-01-01", SIX], "M8[ns]"))
    )
    assert (
        Background.from_dataset(ds, "2021-01-01T00").find("temperature_2m", False).values.max()
        == 280
    )


def test_potential_temperature_without_pressure_is_no_temperature():
    background = Background.from_dataset(wrfout().drop_vars("PB"), SIX)
    assert background.find("temperature", True) is None
    assert "P and PB" in " ".join(background.notes)


def test_met_em_has_the_surface_as_level_0():
    background = Background.from_dataset(met_em())
    temperature = background.find("temperature", True)
    assert temperature.pressure.tolist() == [1000, 850, 500]
    np.testing.assert_allclose(temperature.values[:, 0, 0], [280, 265, 230])
    for variable, value in {
        "temperature_2m": 280.5,
        "v_10m": 5,
        "sea_level_pressure": 1010,
    }.items():
        np.testing.assert_allclose(background.find(variable, False).values, value, atol=0.01)
    assert background.find("orography", False).values.max() == 1500


@pytest.mark.parametrize("role", ["background", "wrfout", "dataset", "geo_em"])
def test_terrain_serves_the_elevation_factor(tmp_path, role):
    ds = wrfout()
    geo_em = met_em()[["XLAT_M", "XLONG_M", "HGT_M"]].assign(
        Times=("Time", [b"0000-00-00_00:00:00"])
    )
    path = saved(geo_em if role == "geo_em" else ds, tmp_path / "file")
    given = (
        {"background": ds} if role == "background" else {"grid": ds if role == "dataset" else path}
    )
    errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=500), std=1.0, elevation_scale_m=300)
    data = report(ds, "temperature_2m", 282.0, elevation=0.0, background=281.0)
    fields = pyoi.analyze(data, errors=errors, time=SIX, **given).fields
    (increment,) = (a.squeeze() for name, a in fields.items() if name.endswith("_increment"))
    assert increment[:, :4].min() > 0.1
    assert increment[:, 4:].max() < 0.01


def test_a_moving_grid_is_taken_at_the_time_or_with_a_warning(tmp_path):
    path = saved(ds := wrfout(moving=True), tmp_path / "wrfout")
    np.testing.assert_array_equal(read_grid(path, SIX)["XLONG"], ds["XLONG"][1])
    with pytest.warns(AnalysisWarning, match="the grid moves"):
        np.testing.assert_array_equal(read_grid(path)["XLONG"], ds["XLONG"][0])


def test_inspect_describes_it(tmp_path, capsys):
    assert main(["inspect", str(saved(wrfout(moving=True), tmp_path / "wrfout"))]) == 0
    said = capsys.readouterr().out
    assert "a background (NetCDF, WRF)" in said
    assert "temperature_2m" in said


def test_increments_reach_wrfs_own_variables():
    old = wrfout()
    new = pyoi.add_increments(old, analysis_of(temperature=2, u=3, v=-1, u_10m=1, v_10m=2))
    old = old.isel(Time=[1])
    to_theta = (1e5 / (old.P + old.PB)) ** (2 / 7)
    np.testing.assert_allclose(new["T"] - old["T"], 2 * to_theta, atol=1e-4)
    np.testing.assert_allclose(new.THM + 300, (new["T"] + 300) * (1 + 0.4616 / 287), rtol=1e-6)
    np.testing.assert_allclose(new.PH + new.PHB, (old.PH + old.PHB) * 262 / 260, rtol=1e-6)
    after = Background.from_dataset(new)
    for variable, value in {"u": 13, "v": 4, "u_10m": 11, "v_10m": 7}.items():
        np.testing.assert_allclose(
            after.find(variable, len(variable) == 1).values, value, atol=0.02
        )
    assert new.P.equals(old.P)


def test_a_height_increment_adds_mass_and_lifts_the_pressure_levels():
    old = wrfout(TIMES[1:])
    new = pyoi.add_increments(old, analysis_of(height=20))
    np.testing.assert_allclose(new.PSFC, 1e5 * np.exp(20 / SCALE_HEIGHT), rtol=1e-5)
    np.testing.assert_allclose(new.MU, new.PSFC - 1e5, atol=0.02)
    before, after = (Background.from_dataset(ds).find("height", True) for ds in (old, new))
    np.testing.assert_allclose(after.values[2:] - before.values[2:], 20, atol=0.5)


def test_a_dew_point_increment_moistens():
    old = wrfout(TIMES[1:])
    new = pyoi.add_increments(old, analysis_of(dewpoint=1, dewpoint_2m=2))
    for variable, aloft, change in (("dewpoint", True, 1), ("dewpoint_2m", False, 2)):
        before, after = (Background.from_dataset(ds).find(variable, aloft) for ds in (old, new))
        np.testing.assert_allclose(after.values - before.values, change, atol=1e-3)


def test_increments_reach_met_em():
    old = met_em()
    new = pyoi.add_increments(
        old, analysis_of(temperature=2, temperature_2m=1, sea_level_pressure=3)
    )
    np.testing.assert_allclose((new.TT - old.TT)[0, :, 0, 0], [1, 2, 2, 2])
    np.testing.assert_allclose(new.PMSL, 101_300)


@pytest.mark.parametrize(
    ("warming", "said"), [(2, "Added increments to T, THM, PH\n"), (0, "Changed nothing")]
)
def test_the_command_keeps_the_files_form_and_names_what_changed(tmp_path, capsys, warming, said):
    old, new = saved(wrfout(), tmp_path / "wrfout"), tmp_path / "new.nc"
    analysis_of(temperature=warming, u=0, v=0).to_netcdf(tmp_path / "analysis.nc")
    assert main(["increment", str(old), str(tmp_path / "analysis.nc"), "-o", str(new)]) == 0
    assert said in capsys.readouterr().out
    with netCDF4.Dataset(old) as before, netCDF4.Dataset(new) as after:
        assert (after.data_model, vars(after)) == (before.data_model, vars(before))
        assert after.dimensions["Time"].isunlimited()
        assert list(after.variables) == list(before.variables)
        for name, a in before.variables.items():
            b = after[name]
            assert (a.dimensions, a.dtype, vars(a)) == (b.dimensions, b.dtype, vars(b))
            assert np.array_equal(a[1:], b[:]) != bool(warming and name in ("T", "THM", "PH"))
