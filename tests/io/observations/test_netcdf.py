"""Observations in NetCDF: CF's geometries, missing values and flags, MADIS and IODA."""

import gzip

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyoi
from pyoi import InputError

NORTH, EAST = {"units": "degrees_N"}, {"units": "degrees_E"}
HOURS = {"units": "hours since 2020-01-01 00:00:0.0"}
AIR = {"standard_name": "air_temperature", "units": "K"}
SEA = {"standard_name": "sea_water_temperature", "units": "degC"}
LEVEL = {"standard_name": "air_pressure", "units": "Pa"}
DEPTH = {"standard_name": "depth", "units": "m", "positive": "down"}
THREE = {"y": ("n", [50.0, 51, 52], NORTH), "x": ("n", [0.0, 1, 2], EAST)}
TWO = {"lat": ("s", [50.0, 60], NORTH), "lon": ("s", [8.0, 9], EAST)}
ONE = {"lat": ("", 50.0, NORTH), "lon": ("", 8.0, EAST)}
FILL = netCDF4.default_fillvals["f8"]
NAN = np.nan


def write(path, variables, form="NETCDF4", **attrs):
    """Each variable is (dimensions, values as stored, attributes). Text becomes characters."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(attrs)
        for name, (dims, values, own) in variables.items():
            dims, values, own = dims.split(), np.asarray(values), dict(own)
            if values.dtype.kind == "U":
                values = values.astype("S")[..., None].view("S1")
                dims.append(f"length{values.shape[-1]}")
            values = values.astype("i4") if values.dtype == "i8" else values
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            fill = own.pop("_FillValue", None)
            variable = file.createVariable(name, values.dtype, dims, fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values
    return path


@pytest.fixture
def points(tmp_path):
    def points(variables, feature="", **options):
        path = write(tmp_path / "obs.nc", variables, **{"featureType": feature} if feature else {})
        return pyoi.read_observations(path, **options)

    return points


def of(table, variable, column="value"):
    return table.loc[table["variable"] == variable, column].tolist()


def hours(table):
    return ((table["time"] - pd.Timestamp("2020-01-01")) / pd.Timedelta("1h")).tolist()


PROFILES = {
    "contiguous": {
        "z": ("o", [85000.0, 50000, 85000, FILL], LEVEL),
        "a": ("o", [280.0, 250, 270, FILL], AIR),
        "n": ("s", [2, 1], {"sample_dimension": "o"}),
    },
    "indexed": {
        "z": ("o", [85000.0, 50000, 85000, FILL], LEVEL),
        "a": ("o", [280.0, 250, 270, FILL], AIR),
        "i": ("o", [0, 0, 1, -1], {"instance_dimension": "s", "_FillValue": -1}),
    },
    "orthogonal": {
        "z": ("z", [85000.0, 50000], LEVEL),
        "a": ("z s", [[280, 270], [250, NAN]], AIR),
    },
    "incomplete": {
        "z": ("s o", [[85000, 50000], [85000, FILL]], LEVEL),
        "a": ("s o", [[280, 250], [270, FILL]], AIR),
    },
    "nested": {
        "time": ("p", [12, 12, 12], HOURS),
        "i": ("p", [1, 1, 0], {"instance_dimension": "s"}),
        "n": ("p", [1, 0, 2], {"sample_dimension": "o"}),
        "z": ("o", [85000.0, 85000, 50000], LEVEL),
        "a": ("o", [270.0, 280, 250], AIR),
    },
    "a dimension for each variable": {
        "z": ("z_obs", [85000.0, 50000, 85000], LEVEL),
        "z_size": ("s", [2, 1], {"sample_dimension": "z_obs"}),
        "a": ("a_obs", [280.0, 250, 270], AIR),
        "a_size": ("s", [2, 1], {"sample_dimension": "a_obs"}),
    },
}


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("layout", PROFILES)
def test_profiles(tmp_path, layout, form):
    place = {"name": ("s", ["007", "B"], {"cf_role": "profile_id"}), "time": ("s", [12, 12], HOURS)}
    path = write(tmp_path / "a.nc", TWO | place | PROFILES[layout], form)
    table = pyoi.read_observations(path).sort_values(["lat", "value"])
    expected = [[50, 8, 500, 250], [50, 8, 850, 280], [60, 9, 850, 270]]
    assert_allclose(table[["lat", "lon", "pressure", "value"]], expected)
    assert of(table, "temperature", "station") == ["007", "007", "B"]
    assert hours(table) == [12, 12, 12]
    path.write_bytes(path.read_bytes().rstrip(b"\0")[:-12])
    with pytest.raises(InputError, match="cut short"):
        pyoi.read_observations(path)


def test_a_small_file_with_a_long_header_is_sound(tmp_path):
    for length in range(3000, 9000, 500):
        variables = THREE | {"a": ("n", [280.0, 281, 282], AIR | {"comment": "x" * length})}
        path = write(tmp_path / "a.nc", variables, "NETCDF3_CLASSIC", history="y" * 900)
        assert len(pyoi.read_observations(path)) == 3


def test_a_single_station_and_a_single_sample(points):
    series = {"time": ("time", [0, 1, 2], HOURS), "t": ("time", [11.1, 11.3, 11.2], SEA)}
    assert of(points(ONE | series), "sea_water_temperature") == [11.1, 11.3, 11.2]
    lone = {"a": ("o", [280.0], AIR), "i": ("o", [1], {"instance_dimension": "s"})}
    assert points(TWO | lone)["lat"].tolist() == [60]


def test_trajectories_and_their_precise_positions(points):
    track = {
        "lat": ("k o", [[1.0, 2], [3, FILL]], NORTH),
        "lon": ("k o", [[5.0, 6], [7, FILL]], EAST),
        "home": ("k", [0.0, 0], {"standard_name": "latitude"}),
        "a": ("k o", [[280.0, 281], [282, FILL]], AIR | {"coordinates": "lat lon"}),
    }
    assert points(track, "trajectory")["lat"].tolist() == [1, 2, 3]


def test_oceansites_dimensions_and_flags(points):
    flag = {"conventions": "OceanSITES reference table 2"}
    table = points(
        {
            "TIME": ("TIME", [0, 1, 2], HOURS),
            "LATITUDE": ("LATITUDE", [1.0, 2, 3], NORTH),
            "LONGITUDE": ("LONGITUDE", [1.0, 2, 3], EAST),
            "POSITION_QC": ("POSITION", [1, 1, 4], flag),
            "DRYT": ("TIME DEPTH", [[280.0], [281], [282]], AIR),
            "DRYT_QC": ("TIME DEPTH", np.array([[b"3"], [b"1"], [b"1"]]), flag),
        }
    )
    assert table["flag_reason"].tolist() == [
        "flagged probably_bad by DRYT_QC",
        "",
        "flagged bad by POSITION_QC",
    ]


def test_a_stations_own_datum_is_not_repeated_at_each_level(points):
    pressure = {"slp": ("s", [1000.0, 1010], {"units": "hPa"})}
    for layout in ("contiguous", "orthogonal"):
        table = points(TWO | PROFILES[layout] | pressure)
        assert of(table, "sea_level_pressure") == [1000, 1010]
        assert len(of(table, "temperature")) == 3


def test_scalar_coordinates_belong_to_the_variables_that_name_them(points):
    table = points(
        THREE
        | {"p1": ("", 85000.0, LEVEL), "a": ("n", [270.0] * 3, AIR | {"coordinates": "p1"})}
        | {"p2": ("", 50000.0, LEVEL), "b": ("n", [250.0] * 3, AIR | {"coordinates": "p2"})}
        | {"h": ("", 2.0, {"standard_name": "height", "units": "m"})}
        | {"c": ("n", [280.0] * 3, AIR | {"coordinates": "h"})}
    )
    assert of(table, "temperature", "pressure") == [850] * 3 + [500] * 3
    assert of(table, "temperature_2m") == [280] * 3


def test_a_pressure_axis_without_a_standard_name(points):
    axis = {"units": "Pa", "axis": "Z", "positive": "down"}
    data = {"isobaric3": ("n", [85000.0, 50000, 25000], axis)}
    data["Temperature_isobaric"] = "n", [280.0, 255, 222], {"units": "K"}
    assert of(points(THREE | data), "temperature", "pressure") == [850, 500, 250]


CASTS = {
    "z": ("z_obs", [0.0, 100, 0, 0, 100], DEPTH),
    "z_size": ("n", [2, 1, 2], {"sample_dimension": "z_obs", "_FillValue": 0}),
    "T": ("T_obs", [21.0, 17, 20, 16], SEA),
    "T_size": ("n", [2, 0, 2], {"sample_dimension": "T_obs", "_FillValue": 0}),
}
OTHER_AXES = {
    "casts": (THREE | CASTS, [50, 50, 52, 52], [0, 100, 0, 100]),
    "mooring": (
        ONE | {"z": ("", 7.0, DEPTH), "T": ("t", [11.1, 11.3, 11.2], SEA)},
        [50] * 3,
        [7] * 3,
    ),
    "altitude": (
        ONE
        | {"z": ("z", [100.0, 3000, 9000], {"standard_name": "altitude", "units": "m"})}
        | {"a": ("z", [285.0, 268, 230], AIR)},
        [50] * 3,
        [100, 3000, 9000],
    ),
    "float": (
        TWO
        | {"DIRECTION": ("s", np.array([b"A", b"A"]), {})}
        | {"z": ("s o", [[5.0, 500]] * 2, {"standard_name": "sea_water_pressure", "units": "dbar"})}
        | {"TEMP": ("s o", [[28.0, 8]] * 2, SEA)},
        [50, 50, 60, 60],
        [4.96, 495.1, 4.95, 494.7],  # by TEOS-10
    ),
}


@pytest.mark.parametrize("kind", OTHER_AXES)
def test_depths_and_altitudes_unpack(points, kind):
    variables, latitudes, levels = OTHER_AXES[kind]
    table = points(variables)
    assert table["altitude" if kind == "altitude" else "depth"].tolist() == pytest.approx(
        levels, abs=0.1
    )
    assert table["lat"].tolist() == latitudes
    assert points(variables, columns={"z": "ignore"})["lat"].tolist() == latitudes


def test_counts_that_do_not_fit_and_grids_are_refused(points):
    with pytest.raises(InputError, match="add up to more"):
        points(TWO | PROFILES["contiguous"] | {"n": ("s", [4, 1], {"sample_dimension": "o"})})
    axes = {"lat": ("lat", [0.0, 1], {}), "lon": ("lon", [0.0, 1], {})}
    with pytest.raises(InputError, match="as the background"):
        points(axes | {"t": ("lat lon", np.ones((2, 2)), {})})


def test_each_group_is_read_with_the_coordinates_above_it(points):
    table = points(THREE | {"a/t": ("n", [280.0] * 3, AIR), "b/t": ("n", [11.0] * 3, SEA)})
    assert table["variable"].value_counts().tolist() == [3, 3]


PACKED = {"scale_factor": np.float32(0.01), "add_offset": 280.0}


@pytest.mark.parametrize(
    ("stored", "attrs"),
    [
        ([280.0, FILL, 282], {}),
        ([280.0, 0, 282], {"valid_min": 200.0}),
        ([280.0, 340, 282], {"valid_range": [200.0, 330]}),
        (np.float32([280, -9.9, 282]), {"missing_value": [-1, -9.9]}),
        (np.int16([0, -32767, 200]), PACKED),
        (np.int16([0, 3000, 200]), PACKED | {"valid_range": np.int16([-200, 200])}),
        (np.int16([0, 3000, 200]), PACKED | {"valid_max": 282.0}),
        (np.int8([-116, -1, -115]), {"_Unsigned": "true", "_FillValue": -1, "scale_factor": 2.0}),
    ],
)
def test_missing_values(points, stored, attrs):
    assert_allclose(points(THREE | {"a": ("n", stored, AIR | attrs)})["value"], [280, 282])


def test_a_missing_position_sets_its_row_aside(points):
    place = {"y": ("n", [50.0, -1, 52], NORTH | {"_FillValue": -1.0})}
    table = points(THREE | place | {"T": ("n", [10.5, 9.4, 8.3], {"units": "celsius"})})
    assert_allclose(table["value"], [283.65, 282.55, 281.45])
    assert table["lat"].isna().tolist() == [False, True, False]


def test_attributes_outweigh_names(points):
    assert of(points(THREE | {"TEMP": ("n", [10.0, 11, 12], SEA)}), "sea_water_temperature")
    highest = {"tx": ("n", [290.0] * 3, AIR | {"cell_methods": "time: maximum"})}
    assert "max" in points(THREE | highest)["variable"][0]
    wind = {"wspd": ("n", [10.0] * 3, {"units": "m s-1"})}
    wind["wdir"] = "n", [90.0] * 3, {"standard_name": "wind_to_direction", "units": "degree"}
    assert_allclose(of(points(THREE | wind), "u_10m"), 10)


@pytest.mark.parametrize(
    ("stored", "attrs"),
    [
        ([0, 1, 0], {"flag_values": [0, 1], "flag_meanings": "good bad"}),
        ([1, 3, 2], {"flag_values": "1, 2, 3", "flag_meanings": "PASS NOT_EVALUATED SUSPECT"}),
        ([0, 1, 2], {"flag_values": [0, 1, 2], "flag_meanings": "no_error spike spike_passed"}),
        ([1, 3, 0], {"flag_masks": [1, 2], "flag_meanings": "daytime sensor_fault"}),
        ([2, 7, 4], {"flag_masks": [6, 6], "flag_values": [2, 6], "flag_meanings": "ok failed"}),
        (
            [1, 2, 0],
            {"flag_masks": [1, 2], "flag_meanings": "a b", "flag_assessments": "Indeterminate Bad"},
        ),
    ],
)
def test_flags_and_standard_errors(points, stored, attrs):
    data = {"ta": ("n", [280.0, 290, 281], AIR | {"ancillary_variables": "sig mark"})}
    data["sig"] = "n", [0.2, 0.3, 0.4], AIR | {"standard_name": "air_temperature standard_error"}
    table = points(THREE | data | {"mark": ("n", stored, attrs)})
    assert of(table, "temperature_2m", "error") == [0.2, 0.3, 0.4]
    assert (table["flag_reason"] != "").tolist() == [False, True, False]


def test_the_calendar_of_a_time(points):
    time = {"time": ("n", [0, 1, 2], HOURS | {"calendar": "julian"})}
    time["date"] = "n", [20200101] * 3, {}
    assert hours(points(THREE | time | {"a": ("n", [280.0] * 3, AIR)})) == [312, 313, 314]


def records(**variables):
    return {name: ("recNum", values, attrs) for name, (values, attrs) in variables.items()}


SECONDS = {"units": "seconds since (1970-1-1 00:00:0.0)"}
MADIS = records(
    latitude=([41.0, 41, 43], NORTH),
    longitude=([-93.0, -93, -95], EAST),
    temperature=([283.0, 282, 300], {"units": "kelvin"}),
    temperatureDD=(np.array([b"V", b"S", b"Q"]), {}),
)


@pytest.mark.parametrize(
    ("station", "time"), [("stationName", "timeObs"), ("stationId", "observationTime")]
)
def test_madis_stations(points, station, time):
    table = points(
        MADIS
        | records(
            **{station: (["KDSM", "KDSM", "KFOD"], {}), time: ([1577836800.0] * 3, SECONDS)},
            timeReceived=([1577840400.0] * 3, SECONDS),
            elevation=([290.0] * 3, {"units": "meter"}),
            correction=([0, 1, 0], {}),
            windDir=([270.0] * 3, {"units": "degree"}),
            windDirDD=(np.array([b"X", b"Z", b"C"]), {}),
            windSpeed=([5.0] * 3, {"units": "meter/sec"}),
        )
    )
    assert set(hours(table)) == {0}
    assert of(table, "temperature_2m", "station") == ["KDSM", "KDSM", "KFOD"]
    assert of(table, "temperature_2m", "flag_reason") == ["", "", "flagged Q by MADIS"]
    assert of(table, "v_10m", "flag_reason") == ["flagged X by MADIS", "", ""]
    assert of(table, "u_10m", "unused_reason") == ["superseded by a correction", "", ""]


def test_madis_aircraft_and_soundings(points):
    flight = records(timeObs=([0.0] * 3, SECONDS), altitude=([5574.0] * 3, {"units": "meter"}))
    assert_allclose(of(points(MADIS | flight), "temperature", "pressure"), 500, atol=1)
    sounding = records(staLat=([41.0], NORTH), staLon=([-93.0], EAST), synTime=([0.0], SECONDS))
    for name, values in {"prMan": [850.0, 500], "tpMan": [280.0, 250], "tdMan": [2.0, 9]}.items():
        sounding[name] = "recNum level", [values], {"units": "hPa" if name == "prMan" else "K"}
    table = points(sounding)
    assert (of(table, "dewpoint"), of(table, "dewpoint", "pressure")) == ([278, 241], [850, 500])


def ioda(columns, old=False):
    place = {"MetaData/latitude": [41.0, 42], "MetaData/longitude": [266.0, 267]}
    return {
        "@".join(name.split("/")[::-1]) if old else name: ("Location", values, {})
        for name, values in (place | columns).items()
    }


@pytest.mark.parametrize(("name", "old"), [("airTemperature", False), ("air_temperature", True)])
def test_ioda_aloft(points, name, old):
    groups = {"ObsValue": [280.0, 250], "ObsError": [1.0, 2], "hofx": [281.0, 251], "PreQC": [2, 9]}
    columns = {f"{group}/{name}": values for group, values in groups.items()}
    columns["MetaData/air_pressure" if old else "MetaData/pressure"] = [85000.0, 50000]
    columns["MetaData/datetime"] = ["2020-01-01T03:00:00Z"] * 2
    table = points(ioda(columns, old))
    expected = [[850, 280, 1, 281], [500, 250, 2, 251]]
    assert_allclose(table[["pressure", "value", "error", "background"]], expected)
    assert of(table, "temperature", "flag_reason") == ["", "flagged 9 by PreQC"]
    assert hours(table) == [3, 3]


def test_ioda_at_the_surface(points):
    columns = {"ObsValue/airTemperature": [283.0, 282]}
    assert of(points(ioda(columns)), "temperature_2m") == [283, 282]
    columns |= {"MetaData/pressure": [98000.0, 85000], "MetaData/height": [292.0, 1502]}
    table = points(ioda(columns | {"MetaData/stationElevation": [290.0, 1500]}))
    assert of(table, "temperature_2m", "elevation") == [290, 1500]


def test_real_madis_against_netcdf4_and_in_an_analysis(real_data):
    path = real_data / "archives/madis_2005082600_metar.nc.gz"
    with netCDF4.Dataset("madis", memory=gzip.decompress(path.read_bytes())) as file:
        kelvin, names = file["temperature"][:], netCDF4.chartostring(file["stationName"][:])
    table = pyoi.read_observations(path)
    table = table[table["variable"] == "temperature_2m"]
    assert table["value"].tolist() == kelvin.compressed().tolist()
    assert table["station"].tolist() == names[~kelvin.mask].tolist()
    assert (len(table), (table["flag_reason"] == "flagged Q by MADIS").sum()) == (3274, 66)
    axes = {"lat": np.arange(35.0, 46), "lon": np.arange(-100.0, -84)}
    field = ("lat", "lon"), np.full((11, 16), 299.0), {"units": "K"}
    feedback = pyoi.analyze(table, xr.Dataset({"t2m": field}, axes)).feedback
    assert (feedback["status"] == "used").sum() > 200
    assert set(feedback["status"][feedback["flag_reason"] != ""]) == {"unused"}


def test_ioda_offsets_need_the_time_of_their_cycle(tmp_path):
    variables = ioda({"ObsValue/air_temperature": [283.0, 282], "MetaData/time": [-1.0, 2]}, True)
    path = write(tmp_path / "a.nc", variables, date_time=2020010112)
    assert hours(pyoi.read_observations(path)) == [11, 14]
    with pytest.raises(InputError, match="cannot count times"):
        pyoi.read_observations(write(path, variables))
    table = pyoi.read_observations(path, units={"time": "hours since 2020-01-01"})
    assert hours(table) == [-1, 2]
