"""Times, masks and the meaning of fields, in a file and in a Dataset that is not yet decoded."""

import numpy as np
import pytest
import xarray as xr

import pyoi
from pyoi import AnalysisWarning, InputError
from pyoi.cli import main
from pyoi.data.background import Background
from pyoi.data.cf.meaning import stated
from pyoi.io.output.netcdf import write_analysis

LAT, LON = np.arange(50.0, 56), np.arange(7.0)
LAND = np.broadcast_to(LON > 4, (6, 7))
HOURS = {"units": "hours since 2021-01-01"}
ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)


def field(value=280.0, along=None, **attrs):
    dims = {**(along or {}), "lat": 6, "lon": 7}
    return tuple(dims), np.broadcast_to(value, tuple(dims.values())).copy(), attrs


def dataset(coords=None, **fields):
    return xr.Dataset(fields, {"lat": LAT, "lon": LON} | (coords or {}))


def series(values, name="time", **attrs):
    steps = 280.0 + np.arange(len(values))[:, None, None]
    t2m = field(steps, {name: len(values)}, units="K")
    return dataset({name: (name, values, attrs)}, t2m=t2m)


def reports(variable="temperature_2m", value=281.0, **columns):
    places = {"lat": [52.0, 53.0], "lon": [1.0, 3.5]}
    return places | {"variable": variable, "value": value, "error": 0.5} | columns


@pytest.fixture(params=["file", "dataset"])
def given(request, tmp_path):
    def read(ds, time=None):
        if request.param == "dataset":
            return ds
        ds.to_netcdf(tmp_path / "background.nc")
        return pyoi.read_background(tmp_path / "background.nc", time)

    return read


@pytest.fixture
def opened(given):
    return lambda ds, time=None: Background.from_dataset(given(ds, time), time)


def test_an_undecodable_variable_costs_the_time_nothing(opened):
    ds = series([0.0, 3.0], **HOURS)
    ds["tau"] = ("time", [0.0, 3.0], {"units": "hours since analysis"})
    ds.coords["month"] = ("month", [0.0, 1.0], {"units": "months since 2020-01-01"})
    assert opened(ds, "2021-01-01T03").find("temperature_2m", False).at(52, 2) == 281
    with pytest.raises(InputError, match="2 times"):
        opened(ds)
    with pytest.raises(InputError, match=r"no time.*2021-01-01T00:00"):
        opened(ds.isel(time=[0]), "2021-07-01T12")


@pytest.mark.parametrize(
    ("value", "attrs", "expected"),
    [
        (0.0, {"units": "hours since 2020-01-01", "calendar": "julian"}, "2020-01-14"),
        (59.0, {"units": "days since 2020-01-01", "calendar": "NOLEAP"}, "2020-03-01"),
        (0.5, {"units": "days since 2300-01-01"}, "2300-01-01T12"),
        (12.5, {"units": "months since 1960-01-01"}, "1961-01-16T12"),
        (2.5, {"units": "months since 1960-01-01", "calendar": "360"}, "1960-03-16"),
        (20210701.5, {"units": "day as %Y%m%d.%f"}, "2021-07-01T12"),
        ("2021-07-01T12:00:00Z", {"standard_name": "time"}, "2021-07-01T12"),
    ],
)
def test_times_in_any_calendar_and_under_any_name(opened, value, attrs, expected):
    assert opened(series([value], "when", **attrs)).time == np.datetime64(expected)


def test_a_time_that_is_stored_as_data(opened):
    ds = series([0, 1], "record").drop_vars("record").assign(stamp=("record", [0.0, 6.0], HOURS))
    assert opened(ds, "2021-01-01T06").find("temperature_2m", False).at(52, 2) == 281


@pytest.mark.parametrize(("value", "units"), [(6, "h"), (360, "min"), (0.25, "d"), (21600, "s")])
def test_a_forecast_period_in_any_unit(opened, value, units):
    coords = {
        "reftime": ((), 0.0, HOURS | {"standard_name": "forecast_reference_time"}),
        "ahead": ((), value, {"standard_name": "forecast_period", "units": units}),
    }
    ds = dataset(coords, t2m=field(units="K"))
    assert opened(ds).time == np.datetime64("2021-01-01T06")
    ds["ahead"].attrs["units"] = "steps"
    with pytest.raises(InputError, match="valid time is not known"):
        opened(ds)


@pytest.mark.parametrize("attrs", [{"units": "hours since analysis"}, {}])
def test_an_unreadable_time_is_not_no_time(given, attrs):
    ds = series([2021010100.0], **attrs)
    with pytest.raises(InputError, match="cannot be read as a date"):
        pyoi.analyze(reports(), given(ds, "2021-07-01"), time="2021-07-01")
    with pytest.raises(InputError, match="cannot be read as a date"):
        pyoi.analyze(reports(time="2021-07-01"), given(ds))
    assert "was not checked" in " ".join(pyoi.analyze(reports(), given(ds), ERRORS).notes)


def test_each_day_of_a_360_day_year_can_be_named(opened):
    ds = series([57.5, 58.5, 59.5, 60.5], units="days since 2021-01-01", calendar="360_day")
    for number, day in enumerate(["02-28", "02-29", "02-30", "03-01"]):
        assert opened(ds, f"2021-{day}T12").find("temperature_2m", False).at(52, 2) == 280 + number
    with pytest.raises(InputError, match=r"4 times.*02-29T12:00, 2021-02-30T12:00"):
        opened(ds)
    with pytest.raises(InputError, match="no time 2021-02-30"):
        opened(series([0.0], **HOURS), "2021-02-30T12")


@pytest.mark.parametrize("grid", [None, 2.0])
@pytest.mark.parametrize(("day", "calendar"), [("2300-01-01", "noleap"), ("2021-02-30", "360_day")])
def test_the_output_keeps_the_date_and_calendar(given, tmp_path, grid, day, calendar):
    ds = series([0.5], "t", units=f"days since {day}", calendar=calendar)
    write_analysis(pyoi.analyze(reports(), given(ds), ERRORS, grid=grid).fields, tmp_path / "a.nc")
    written = pyoi.read_background(tmp_path / "a.nc")
    (date,) = [coord.item() for coord in written.coords.values() if coord.dtype.kind == "O"]
    assert (date.isoformat(), date.calendar) == (f"{day}T12:00:00", calendar)


def test_a_mean_serves_with_a_note_and_a_maximum_does_not(opened):
    mean = opened(dataset(tas=field(units="K", cell_methods="area: time: mean")))
    assert mean.find("temperature_2m", False).name == "tas"
    assert "a mean over time" in mean.notes[0]
    highest = opened(dataset(tas=field(units="K", cell_methods="time: maximum")))
    assert highest.find("temperature_2m", False) is None


def sea(land, dtype="f4", water=10, **attrs):
    return field(np.where(LAND, land, water).astype(dtype), units="degC", **attrs)


@pytest.mark.parametrize(
    "fields",
    [
        {"sst": sea(-999, "i2", 1000, scale_factor=0.01, valid_min=np.int16(-300))},
        {"sst": sea(900, "i2", -1000, scale_factor=-0.01, valid_max=np.int16(300))},
        {"sst": sea(-999, "i2", 1000, scale_factor=0.01, valid_range=[-3.0, 45.0])},
        {"sst": sea(50, valid_range=[-3, 45])},
        {"sst": sea(-32767, "i2", 1000, scale_factor=0.01)},
        {"sst": sea(9.96921e36)},
        {"sst": sea(0), "mask_rho": field(1.0 - LAND)},
        {"sst": sea(0), "tmask": field(np.stack([~LAND, 0 * LAND]).astype("i1"), {"z": 2})},
        {"sst": sea(0), "lsm": field(1.0 * LAND)},
    ],
)
def test_nothing_leaks_from_land_into_the_sea(given, fields):
    observations = reports("sst", 11.0, units="degC") | {"lon": [1.0, 4.5]}
    result = pyoi.analyze(observations, given(dataset(**fields)), ERRORS)
    sst = result.fields["sst"].values
    np.testing.assert_array_equal(np.isnan(sst), LAND)
    assert 9.999 < np.nanmin(sst) < np.nanmax(sst) < 11


def test_a_sea_mask_leaves_the_air_alone(opened):
    air = 280 + np.random.default_rng(0).random((6, 7))
    ds = dataset(t2m=field(units="K"), flux=field(air), dye=sea(0), mask_rho=field(1.0 - LAND))
    asked = [opened(ds).find(name, False) for name in ("temperature_2m", "flux", "dye")]
    assert [np.isnan(found.values).sum() for found in asked] == [0, 0, LAND.sum()]


def test_an_undeclared_code_is_missing_but_a_true_depth_is_not(opened):
    with pytest.warns(AnalysisWarning, match="-9999 at 12 points"):
        found = opened(dataset(t2m=field(np.where(LAND, -9999, 280.0), units="K"))).find(
            "temperature_2m", False
        )
    np.testing.assert_array_equal(np.isnan(found.values[0]), LAND)
    floor = opened(dataset(floor=field(np.linspace(-999, 0, 7)))).find("floor", False)
    assert floor.values.min() == -999


@pytest.mark.parametrize("placeholder", [-1.0, 0.0, np.nan, -999.0])
@pytest.mark.parametrize("where", [np.s_[4:, 5:], np.s_[5, 6]])
def test_placeholder_positions_belong_to_no_cell(given, placeholder, where):
    lat, lon = np.meshgrid(LAT, LON, indexing="ij")
    lat[where] = lon[where] = placeholder
    coords = {"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)}
    ds = xr.Dataset({"sst": (("y", "x"), np.full((6, 7), 10.0), {"units": "degC"})}, coords)
    result = pyoi.analyze(reports("sst", 11.0) | {"lat": [52.5, 30.0]}, given(ds), ERRORS)
    np.testing.assert_allclose(result.feedback["background"], [10, np.nan])
    assert np.isnan(result.fields["sst"].values[where]).all()
    np.testing.assert_array_equal(result.fields["nav_lat"], lat)


def test_degrees_west(opened):
    ds = dataset({"lon": ("lon", LON, {"units": "degrees_west"})}, t2m=field(280 + LON, units="K"))
    np.testing.assert_array_equal(
        opened(ds).find("temperature_2m", False).at(52, [-2, 2]), [282, np.nan]
    )


def test_a_field_that_is_not_needed_refuses_nothing(given):
    ds = dataset(
        zeta=field(0.5, units="meter"),
        temp=field(8.0, {"s_rho": 3}, units="Celsius"),
        sp=field(3.0, units="kg"),
    )
    result = pyoi.analyze(reports("zeta", 0.6), given(ds))
    assert (result.feedback["status"] == "used").all()


def test_thredds_fields_are_taken_at_their_standard_heights(given):
    axis = "height_above_ground3"
    steps = np.array([0.0, 1, 2])[:, None, None]
    fields = {
        "Temperature_height_above_ground": field(280 + steps, {axis: 3}, units="K"),
        "u-component_of_wind_height_above_ground": field(5 + steps, {axis: 3}, units="m/s"),
    }
    ds = given(dataset({axis: (axis, [2.0, 10, 80], {"units": "m"})}, **fields))
    result = pyoi.analyze(reports(["temperature_2m", "u_10m"], [281, 7]), ds)
    assert result.feedback["background"].tolist() == [280, 6]
    assert Background.from_dataset(result.fields).find("u_10m", False) is not None


@pytest.mark.parametrize(
    ("name", "words", "value", "units", "variable", "expected"),
    [
        ("T2M", "2-meter_air_temperature", 280, "K", "temperature_2m", 280),
        ("U10M", "10-meter_eastward_wind", 5, "m s-1", "u_10m", 5),
        ("SLP", "sea_level_pressure", 101000, "Pa", "sea_level_pressure", 1010),
        ("PS", "surface_pressure", 99000, "Pa", "surface_pressure", 990),
        ("PHIS", "surface geopotential height", 980.665, "m+2 s-2", "orography", 100),
        ("FRLAND", "fraction_of_land", 0.5, "1", "land_fraction", 0.5),
        ("H", "edge_heights", 5500, "m", "height", 5500),
    ],
)
def test_merra2(opened, name, words, value, units, variable, expected):
    along = {"lev": 1} if name == "H" else None
    array = field(value, along, units=units, standard_name=words, long_name=words)
    background = opened(dataset({"lev": ("lev", [500], {"units": "hPa"})}, **{name: array}))
    np.testing.assert_allclose(background.find(variable, name == "H").values, expected)


@pytest.mark.parametrize(
    ("axis", "value"), [("depth", 0.0), ("s_rho", -0.01), ("hybrid", 0.99), ("height", 100.0)]
)
def test_another_level_is_not_the_surface(opened, axis, value):
    ds = dataset({axis: [value]}, temperature=field(280.0, {axis: 1}, units="K"))
    assert opened(ds).find("temperature_2m", False) is None


def test_only_the_top_of_the_sea_serves_as_its_surface(opened):
    ds = dataset({"depth": [0.5, 500]}, salinity=field(35.0, {"depth": 2}))
    assert opened(ds.isel(depth=[0])).find("salinity", False).at(52, 2) == 35
    for part in (ds, ds.isel(depth=[1])):
        with pytest.raises(InputError, match=r"at depth .*500 m"):
            opened(part).find("salinity", False)


@pytest.mark.parametrize(
    ("name", "value", "units", "cure"),
    [("t2m", 280, "C", "t2m=K"), ("t2m", 12, "K", "t2m=degC"), ("msl", 101300, "hPa", "msl=Pa")],
)
def test_values_that_belie_their_unit(opened, name, value, units, cure):
    variable = {"t2m": "temperature_2m", "msl": "sea_level_pressure"}[name]
    ds = dataset(**{name: field(float(value), units=units)})
    with pytest.raises(InputError, match=f"--field-unit '{cure}'"):
        opened(ds).find(variable, False)
    assert opened(stated(ds, {}, dict([cure.split("=")]))).find(variable, False).name == name


def test_a_tie_names_the_option_that_settles_it(opened):
    ds = dataset(t2m=field(units="K"), tas=field(units="K"))
    with pytest.raises(InputError, match="--field t2m=temperature_2m"):
        opened(ds).find("temperature_2m", False)
    assert opened(stated(ds, {"tas": "t2m"}, {})).find("temperature_2m", False).name == "tas"


@pytest.mark.parametrize("name", ["z", "HGT"])
def test_a_flat_height_is_orography_unless_it_is_a_pressure_surface(opened, name):
    assert opened(dataset(**{name: field(1500.0 * LAND, units="m")})).find("orography", False)
    assert not opened(dataset(**{name: field(5500 + LON, units="m")})).find("orography", False)


def test_the_command_on_case_reasons_and_limits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rain.csv").write_text("lat,lon,RAIN_MM\n52,2,2.0\n")
    skin = field(units="K", standard_name="surface_temperature")
    dataset(rain=field(1.0, units="mm"), t2m=field(units="K"), t=skin).to_netcdf("b.nc")
    assert main(["analyze", "rain.csv", "-b", "b.nc", "-o", "a.nc"]) == 0
    assert xr.load_dataset("a.nc")["rain"].max() > 1
    assert main(["inspect", "b.nc"]) == 0
    shown = capsys.readouterr().out
    assert "by its name" in shown
    assert "not temperature: its standard name is surface_temperature" in shown


def test_a_grid_beyond_the_limit_is_refused_before_it_is_read(tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "big.nc", "w") as file:
        for name, size in (("lat", 12000), ("lon", 24000)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.linspace(0, 80, size)
        file.createVariable("t2m", "f4", ("lat", "lon"), zlib=True)
    with pytest.raises(InputError, match="288,000,000 points, and the limit is 200,000,000"):
        pyoi.read_background(tmp_path / "big.nc")


def test_data_aloft_do_not_meet_a_surface_field(given):
    ds = dataset(tas=field(units="K", standard_name="air_temperature"))
    with pytest.warns(AnalysisWarning):
        result = pyoi.analyze(reports("temperature", pressure=500), given(ds))
    assert (result.feedback["status"] == "unused").all()


def test_an_ocean_models_mask_is_no_land_fraction(opened):
    ds = dataset(zeta=field(0.5), mask_rho=field(1.0 - LAND, long_name="land-sea mask"))
    assert opened(ds).find("land_fraction", False) is None


def test_patches_of_zero_kelvin_give_a_warning(opened):
    with pytest.warns(AnalysisWarning, match="0 K in places"):
        opened(dataset(t2m=field(280.0 * ~LAND, units="K"))).find("temperature_2m", False)


def test_the_command_is_told_a_fields_meaning_and_unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("lat,lon,t2m\n52,2,281.15\n")
    dataset(screen=field(7.0, units="K"), t2m=field(250.0, units="K")).to_netcdf("b.nc")
    options = ["--field", "screen=temperature_2m", "--field-unit", "screen=degC"]
    assert main(["analyze", "t.csv", "-b", "b.nc", "-o", "a.nc", *options]) == 0
    assert 7.3 < xr.load_dataset("a.nc")["screen"].sel(lat=52, lon=2) < 8
    assert main(["analyze", "t.csv", "-b", "b.nc", "-o", "c.nc", "--field", "x=t2m"]) == 2


def test_a_target_grids_z_serves_the_elevation_factor():
    errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=500), std=1.0, elevation_scale_m=300)
    terrain = dataset(z=field(1500.0 * LAND, units="m"))
    result = pyoi.analyze(reports(elevation=0), dataset(t2m=field(units="K")), errors, grid=terrain)
    increment = result.fields["t2m_increment"].values
    assert increment[LAND].max() < 0.01 < 0.3 < increment[~LAND].min()
